"""The `planning` section."""

from tspp_report.settings.base import Section


class Planning(Section):
    """Sample sizes for a future study."""
