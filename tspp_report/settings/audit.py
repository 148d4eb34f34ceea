"""The `audit` section."""

from tspp_report.settings.base import Section


class Audit(Section):
    """The coverage audit."""
