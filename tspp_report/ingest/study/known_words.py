"""Names that the registries' room still imports from here."""

from tspp_report.ingest.study.roles import LEUKAEMIA, means

ANY_CANCER = "any_cancer"
__all__ = ["ANY_CANCER", "LEUKAEMIA", "means"]
