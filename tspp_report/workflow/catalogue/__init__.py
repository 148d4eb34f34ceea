"""Every analysis and figure, with what each depends on. A new one is one `Entry`."""

from tspp_report.workflow.catalogue import markers, simulations, study, two_by_two

ANALYSES = [*study.ANALYSES, *two_by_two.ANALYSES, *markers.ANALYSES, *simulations.ANALYSES]
FIGURES = [*study.FIGURES, *two_by_two.FIGURES, *markers.FIGURES, *simulations.FIGURES]
# For `tspp-report check`: a section of the study file, and the `module:function` that reads its
# inputs and returns what it understood as (aspect, reading) pairs.
CHECKS = markers.CHECKS | simulations.CHECKS
