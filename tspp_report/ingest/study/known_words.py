"""What a label probably means, for catching a study file that says otherwise."""

import re

from tspp_report.labels import fold, natural, slip_of, slips

__all__ = ["natural", "slip_of", "slips"]

BLANK = re.compile(r"n/?a|n\.a\.|#n/a|<na>|nan|null|none|nil|missing|unknown|[-–—.?]+")
FAILED = re.compile(
    r".*\b(invalid|fail(ed|ure)?|qns|insufficient|(un|non[- ]?|not )evaluable|no result|"
    r"not (done|tested|run)|cancell?ed)\b.*"
)
UNCLEAR = re.compile(r"indeterminate|inconclusive|equivocal|borderline|pending")
NEGATIVE = re.compile(
    r"neg(ative)?\.?|-ve|(.* )?(not |un)detected|no (cancer )?signal.*|non?[-_ ]?cancer"
)
POSITIVE = re.compile(
    r"(test |screen )?pos(itives?|\.)?|\+(ve)?|((cancer )?signal |cancer )?detected|cancer|yes|y|"
    r"true|1|(cancer )?signal|reactive|abnormal"
)
ANY_CANCER = re.compile(
    r"((any|all|invasive) )?(cancers?( cases?)?|cases?|malignan(t|cy)|diseased?|positive)"
)
CONTROL = re.compile(r"(.* )?controls?|ctrl|healthy|normal|benign|non?[-_ ]?cancer|cancer[- ]free")
NO_TISSUE = re.compile(r"(not |non[- ]?|un)locali[sz]ed")
REMARKS = re.compile(r"(.* )?(notes?|comments?|remarks?|sources?|descriptions?)")
TOTAL = re.compile(r"(grand |row |column |sub-? ?)?totals?( \(?n\)?)?:?|sum")
LEUKAEMIA = "ALL"
# These are totals only if they add up.
PERHAPS_TOTAL = re.compile(r"all( .*)?|overall|both( sexes)?|combined|any|n|.* total|total .*")


def means(meaning: re.Pattern[str], label: str) -> bool:
    return bool(meaning.fullmatch(fold(label)))
