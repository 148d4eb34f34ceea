"""The `pooling` section."""

from tspp_report.settings.base import Section


class Pooling(Section):
    """Pooled specimens."""
