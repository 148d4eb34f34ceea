"""The `simulation` section."""

from tspp_report.settings.base import Section


class Simulation(Section):
    """A simulation study."""
