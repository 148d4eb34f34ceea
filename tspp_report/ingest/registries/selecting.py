"""Choose the people whose incidence is wanted: one year, one population, a span of ages."""

from dataclasses import dataclass
from itertools import pairwise

from tspp_report.ingest.registries import vocabulary as v
from tspp_report.ingest.registries.account import Account, as_yaml, entry
from tspp_report.ingest.registries.ages import OLDEST, Span, label_of, span_of, tiling, years_in
from tspp_report.ingest.registries.layout import Layout, levels_of
from tspp_report.ingest.registries.populations import Sizes
from tspp_report.ingest.registries.records import TOTAL, Record, Table, column_key
from tspp_report.labels import listing, suggestion
from tspp_report.settings.incidence import IncidenceSource

Weights = dict[str, dict[str, float]]  # by column key, then level
_OPEN_ENDED_FROM = 99


@dataclass(frozen=True)
class Selection:
    """The levels to pool in each of Layout.people, and a sex."""

    levels: dict[str, list[str]]
    sex: str
    is_part: bool = False  # one sex's stratum of a selection of both


def read_weights(table: Table, source: IncidenceSource, account: Account) -> Weights:
    weights: Weights = {}
    for name, sizes in source.weights.items():
        key = column_key(table, name, "weights", account)
        known = [v.FEMALE, v.MALE] if key == v.SEX else levels_of(table.records, key)
        known = [level for level in known if level != TOTAL]
        weights[key] = {table.label(key, level): size for level, size in sizes.items()}
        for level in weights[key]:
            if level not in known:
                raise account.setting_error(
                    f"weights.{name}",
                    f"has '{level}', but the groups of {account.files} are "
                    f"{listing(known, most=30, quote=True)}.{suggestion(level, known)}",
                )
        if not any(sizes.values()) or (key == v.SEX and len(weights[key]) < 2):
            raise account.setting_error(
                f"weights.{name}", "needs the size of each group, as in {Female: 51, Male: 49}."
            )
        shown = ", ".join(f"{level} {size:g}" for level, size in weights[key].items())
        account.describe("Weights", f"{table.names[key]}, from the study file: {shown}")
    return weights


@dataclass
class Selector:
    """Works out the Selection, and says what it was."""

    table: Table
    records: list[Record]  # after `where`
    wanted: dict[str, list[str]]
    weights: Weights
    strata: list[str]  # keys of the columns of analysis.strata
    source: IncidenceSource
    account: Account

    def select(self, layout: Layout, sizes: Sizes) -> Selection:
        if self.source.ages and v.AGE not in layout.people:
            raise self.account.setting_error(
                "ages",
                f"is given, but {self.account.files} has no age groups. Remove the key if the file "
                "is already of those ages, or name the column, as in `columns: {age: NAME}`.",
            )
        levels: dict[str, list[str]] = {}
        for key in sorted(layout.people, key=lambda key: key == v.AGE):
            present = levels_of(self.records, key)
            levels[key] = self._ages(present) if key == v.AGE else self._levels(key, present)
            # Age groups that are hidden in the chosen year may be there in others.
            self.records = [r for r in self.records if key == v.AGE or r.labels[key] in levels[key]]
            self._describe(key, levels[key], present)
        return Selection(levels, self._sex(any(sex == v.BOTH for _, sex in sizes)))

    def _levels(self, key: str, present: list[str]) -> list[str]:
        name = self.table.names[key]
        if key in self.wanted:
            chosen = self.wanted[key]
        elif key in self.weights:
            chosen = list(self.weights[key])
        elif len(present) == 1:
            chosen = present
        elif TOTAL in present and key != v.YEAR:
            chosen = [TOTAL]
        elif key in self.strata and key != v.YEAR:
            chosen = present
        else:
            example = max(present) if key == v.YEAR else present[0]
            raise self.account.error(
                f"'{name}' has {len(present)} values ({listing(present, most=30)}), which must not "
                f"be mixed unasked. Under `incidence`, choose one, as in "
                f"{entry('where', name, example)}, or list those to pool, as in "
                f"{entry('where', name, present[-2:])}."
            )
        years = [year for label in chosen for year in years_in(label)] if key == v.YEAR else []
        if len(chosen) > 1 and (TOTAL in chosen or len(set(years)) < len(years)):
            raise self.account.setting_error(
                f"where.{name}",
                f"lists {listing(chosen, quote=True)}, which overlap and would count some people "
                "twice. Keep either the total or its parts.",
            )
        if len(chosen) > 1 and key == v.RACE and _mixes_race_and_origin(chosen):
            self.account.warn(
                f"The pooled groups {listing(chosen, quote=True)} may overlap: Hispanic people "
                "are also counted under their race."
            )
        return chosen

    def _ages(self, present: list[str]) -> list[str]:
        groups = [label for label in present if not v.is_unknown(label) and label != TOTAL]
        if v.AGE in self.weights and not self.source.ages:
            groups = list(self.weights[v.AGE])
        elif (
            not self.source.ages and TOTAL in present and self.wanted.get(v.AGE, [TOTAL]) == [TOTAL]
        ):
            return [TOTAL]
        spans = sorted(filter(None, map(span_of, groups)))
        if self.source.ages:
            first, last = self.source.ages
            weighted = tiling_of((first, last), list(self.weights.get(v.AGE, {})))
            return weighted or self._tiled((first, last), groups)
        is_listed = v.AGE in self.weights or {v.AGE, v.AGE_FROM, v.AGE_TO} & set(self.wanted)
        if spans and len(spans) == len(groups) and not is_listed:
            return self._tiled((spans[0][0], max(last for _, last in spans)), groups)
        overlap = any(a[1] >= b[0] for a, b in pairwise(spans))
        if not groups or overlap or TOTAL in self.wanted.get(v.AGE, []):
            raise self.account.error(
                f"the age groups {listing(present, most=30, quote=True)} overlap or are unknown. "
                "Choose a span under `incidence`, as in `ages: [50, 79]`."
            )
        return sorted(groups, key=lambda label: span_of(label) or (OLDEST, OLDEST))

    def _tiled(self, span: Span, groups: list[str]) -> list[str]:
        if chosen := tiling_of(span, groups):
            return chosen
        groups = sorted(groups, key=lambda label: span_of(label) or (OLDEST, OLDEST))
        hidden = " (CDC WONDER leaves out groups with under 16 cases)" * self._hides_rows()
        raise self.account.error(
            f"its age groups do not make up ages {label_of(span)} exactly. They are "
            f"{listing(groups, most=30) or 'all ages together'}{hidden}. Set `incidence.ages` to "
            "the first age of one group and the last age of another, with none missing between "
            "them; write 99 for an open-ended last group."
        )

    def _hides_rows(self) -> bool:
        return any(record.export.hides_small_counts for record in self.records)

    def _describe(self, key: str, chosen: list[str], present: list[str]) -> None:
        name = "Ages" if key == v.AGE else self.table.names[key]
        reading = "all" if chosen == [TOTAL] else listing(chosen, most=30)
        if key == v.AGE and (span := whole_span(chosen)):
            reading = label_of(span)
            if self._hides_rows() and span[0] and not self.source.ages and len(chosen) > 1:
                self.account.warn(
                    f"The incidence is that of ages {reading} only: CDC WONDER leaves out younger "
                    "groups that have under 16 cases. Set `incidence.ages` to the intended span."
                )
        if len(chosen) > 1:
            reading += f" ({len(chosen)} groups, pooled)"
            if key != v.AGE:
                self.account.note(f"The incidence pools {name} {listing(chosen, most=30)}.")
        elif key == v.YEAR and len(years_in(reading)) > 1:
            self.account.note(f"The registry's figures pool the years {reading}.")
            reading += " (pooled by the registry)"
        self.account.describe(name[:1].upper() + name[1:], reading)
        if TOTAL in present and TOTAL not in chosen:
            self.account.describe("Set aside", f"the rows that total '{self.table.names[key]}'")
        if key == v.AGE and chosen != [TOTAL] and any(map(v.is_unknown, present)):
            self.account.describe("Set aside", "the rows of unknown age")

    def _sex(self, knows_both: bool) -> str:
        present = levels_of(self.records, v.SEX)
        for record in self.records:
            if not v.sex_of(record.sex):
                if not v.is_unknown(record.sex):
                    raise self.account.error(
                        f"row {record.number} has the sex '{record.sex[:60]}'. Write Female, Male "
                        "or Both sexes."
                    )
                self.account.warn("Registry rows of unknown sex are left out of the incidence.")
        if v.SEX in self.wanted:
            sex = self.wanted[v.SEX][0] if len(self.wanted[v.SEX]) == 1 else v.BOTH
        elif knows_both or v.SEX in self.weights or present not in ([v.FEMALE], [v.MALE]):
            sex = v.BOTH
        else:
            sex = present[0]
            people = "women" if sex == v.FEMALE else "men"
            self.account.warn(
                f"The incidence is per 100,000 {people}, not people of both sexes, so the "
                f"predictive values hold for {people} only. Confirm this with "
                f"{entry('where', v.SEX, sex)} under `incidence`, or for both sexes give "
                "`weights: {sex: {Female: 51, Male: 49}}` with the intended population's shares."
            )
        self.account.describe("Sex", sex.lower() if present != [v.BOTH] else _sexless(self.records))
        return sex


def _sexless(records: list[Record]) -> str:
    is_stated = any(record.export.one_sex_rates or record.population for record in records)
    return "both sexes" if is_stated else "not split by sex; taken to be the whole population"


def _mixes_race_and_origin(labels: list[str]) -> bool:
    names = [v.words(label) for label in labels]
    has_hispanic = any(name.startswith("hispanic") for name in names)
    return has_hispanic and any(name in ("white", "black") for name in names)


def tiling_of(span: Span, groups: list[str]) -> list[str] | None:
    """As `tiling`, but a last age of 99 or more runs to the end of the oldest group."""
    lasts = [last for _, last in filter(None, map(span_of, groups))]
    oldest = max(lasts, default=0)
    is_open = span[1] >= _OPEN_ENDED_FROM and oldest >= _OPEN_ENDED_FROM
    return tiling(span, groups) or (tiling((span[0], oldest), groups) if is_open else None)


def whole_span(groups: list[str]) -> Span | None:
    """The span that these age groups cover, if they follow one another."""
    spans = sorted(filter(None, map(span_of, groups)))
    if not spans or len(spans) < len(groups):
        return None
    span = (spans[0][0], spans[-1][1])
    return span if tiling(span, groups) else None


def weights_example(name: str, levels: list[str]) -> str:
    sizes = ", ".join(f"{as_yaml(level)}: SIZE" for level in levels[:30])
    return f"`weights: {{{as_yaml(name)}: {{{sizes}}}}}`"
