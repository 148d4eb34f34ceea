"""The words that registries use for columns, totals, sexes and units."""

import re
from functools import lru_cache

from tspp_report.labels import fold

SITE, SEX, AGE, YEAR, RACE, STAGE = "site", "sex", "age", "year", "race", "stage"
CASES, POPULATION, RATE, ADJUSTED = "cases", "population", "rate", "adjusted_rate"
AGE_FROM, AGE_TO, CODE = "age_from", "age_to", "code"
MEASURES = (CASES, POPULATION, RATE, ADJUSTED)
FEMALE, MALE, BOTH = "Female", "Male", "Both sexes"

_UNIT = r"( ?(per|x) ?(\d[\d ]*k?|million|thousand|person)| percent)?( (person years?|py|people))?"

# Matched against the whole of a column's name in `words` form; the first role to match wins.
_ROLES = {
    ADJUSTED: r"(age (adjusted|standardi[sz]ed)|adjusted|standardi[sz]ed)( incidence)?( rate)?"
    + rf"{_UNIT}|asi?r( \w+)?",
    RATE: rf"(annual )?(crude )?(incidence rate|incidence|rate|ir|crude){_UNIT}|per 100 ?(000|k)",
    CASES: r"(new |incident |number of |no of |n )?cases|(case )?counts?|number|n",
    POPULATION: r"pop(ulation)?( size| at risk)?|person years?( at risk)?|py|pyears|denominator",
    SITE: r"(leading |primary )?(cancer |tumou?r )?sites?( name| group)?|site recode.*"
    r"|cancer( type| name)?|tumou?r( type)?|type of cancer|seer draw|childhood cancers?",
    SEX: r"(a|biological |birth )?sex( at birth)?|gender",
    AGE_FROM: r"age (from|min|start|low(er)?)|(min|start|from) age",
    AGE_TO: r"age (to|max|end|high|upper)|(max|end|to) age",
    AGE: r"(a|baseline |pooled )?ages?( ?(gr(ou)?p?s?|cat(egory|egories)?|bands?|range|class|bins?|"
    r"strat(um|a))( ?\d)?)?( ?(years|yrs|recode.*))?"
    r"( at (diagnosis|baseline|enroll?ment|screening|consent|entry|(blood )?draw))?",
    YEAR: r"years?( of diagnosis| dx)?|(diagnosis|calendar) year|period",
    RACE: r"(a|single )?race( ?(gr(ou)?p?|cat(egory)?) ?\d?| ethnicity| recode.*| and origin.*)?",
    STAGE: r"(.* )?stage( .*)?",
}
ROLES = (*_ROLES, CODE)
_STATISTIC = re.compile(
    r"\b(c i|ci|confidence|lower|upper|lcl|ucl|se|standard error|std err|modell?ed|"
    r"cumulative|notes?|comments?|flags?)\b"
)
_PEOPLE = re.compile(
    r"\b(states?|country|county|region|division|registry|area|msa|population|ethnicity|origin|"
    r"rate type|smok\w+|cohort)\b"
)
_TUMOURS = re.compile(r"\b(net|histolog\w+|morphology|subtypes?|grade|behaviou?r|laterality)\b")
_SEXES = {
    FEMALE: r"f|w|females?|wom[ae]n",
    MALE: r"m|males?|m[ae]n",
    BOTH: r"|both( sexes| genders)?( combined)?|(all|any)( sex(es)?| persons| people)?|total|"
    r"overall|persons|everyone|"
    r"combined|m f|males? (and )?females?|females? (and )?males?|men and women",
}
_FEMALE_SITE = re.compile(
    r"\b(female|women|ovar\w+|uter\w+|cervix|cervical|endometri\w+|vulva\w*|vagina\w*|"
    r"fallopian|placenta|gyna?ecolog\w+)\b"
)
_MALE_SITE = re.compile(r"\b(male|men|prostat\w+|test[ie]s|testicular|penis|penile)\b")


@lru_cache(maxsize=4096)
def words(label: str) -> str:
    """A label as lower-case words, without punctuation."""
    spaced = fold(label).replace("%", " percent ").replace("&", " and ")
    return " ".join(re.findall(r"[^\W_]+", spaced))


def role_of(column: str) -> str | None:
    """What a column of this name holds, if the name says."""
    name = words(column)
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, name)), None)


def is_statistic(column: str) -> bool:
    """Whether a column holds limits, errors or remarks, which never tell rows apart."""
    return bool(_STATISTIC.search(words(column)))


def divides_people(column: str) -> bool:
    return bool(_PEOPLE.search(words(column)))


def divides_tumours(column: str) -> bool:
    return bool(_TUMOURS.search(words(column)))


def is_total(label: str) -> bool:
    """Whether a level such as 'All races' covers the other levels of its column."""
    return bool(re.fullmatch(r"all( (?!other).*)?|(grand )?total|overall|combined", words(label)))


def is_unknown(label: str) -> bool:
    return bool(re.fullmatch(r"u|unknown.*|not (stated|known)|missing", words(label)))


@lru_cache(maxsize=4096)
def sex_of(label: str) -> str | None:
    """FEMALE, MALE or BOTH, however it was typed."""
    text = words(label)
    return next((sex for sex, names in _SEXES.items() if re.fullmatch(names, text)), None)


def only_sex_of(site: str) -> str | None:
    """The one sex that can have cancer of this site, if its name says so."""
    name = words(site)
    female, male = bool(_FEMALE_SITE.search(name)), bool(_MALE_SITE.search(name))
    if female == male or "breast and" in name:
        return None
    return FEMALE if female else MALE


@lru_cache(maxsize=4096)
def usual_sex_of(site: str) -> str | None:
    """As `only_sex_of`, but with breast cancer, which registries often give for women alone."""
    name = words(site)
    is_breast = "breast" in name and not _MALE_SITE.search(name)
    return only_sex_of(site) or (FEMALE if is_breast else None)


def unit_in(text: str) -> float | None:
    """The person-years that a heading such as 'Rate per 1,000' says its rates are per."""
    name = words(text)
    if match := re.search(r"(?:per|\bx) ?(1(?: ?0){0,9})(k| ?million)?\b", name):
        scale = {"": 1, "k": 1e3, "million": 1e6}[(match[2] or "").strip()]
        return int(match[1].replace(" ", "")) * scale
    named = {"per million": 1e6, "per thousand": 1e3, "percent": 100.0, "per person": 1.0}
    return next((unit for phrase, unit in named.items() if phrase in name), None)
