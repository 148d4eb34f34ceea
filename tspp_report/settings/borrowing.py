"""The `borrowing` section."""

from tspp_report.settings.base import Section


class Borrowing(Section):
    """Borrowing from a second population."""
