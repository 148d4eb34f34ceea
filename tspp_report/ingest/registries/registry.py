"""Each site's rate in a selection: tumours are added up, and groups of people averaged."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import product

from tspp_report.errors import UserError
from tspp_report.ingest.registries import terms as t
from tspp_report.ingest.registries.amounts import (
    HIDDEN,
    OMITTED,
    OTHER_SEX,
    Amount,
    add_tumours,
    added,
    combined,
)
from tspp_report.ingest.registries.entries import Entries, Entry, levels_of
from tspp_report.ingest.registries.export import Export
from tspp_report.ingest.registries.layout import Cell, Layout
from tspp_report.ingest.registries.populations import Sizes
from tspp_report.ingest.registries.request import Question, line, weights_line
from tspp_report.ingest.registries.selection import Selection, Weights
from tspp_report.labels import listing

NEEDS_SEXES = (
    "is given by sex, and there are no populations of women and men to average over. Under "
    f"`incidence`, choose one sex with {line('where', t.SEX, t.FEMALE)}, or give the intended "
    "population's shares, as in `weights: {sex: {Female: 51, Male: 49}}`. Or add a total row for "
    "each site, with the sex Both and the rate per 100,000 people of both sexes."
)


@dataclass
class Registry:
    """The rows that may be used, indexed by site, group of people and sex."""

    entries: Entries
    rows: list[Entry]
    layout: Layout
    sizes: Sizes
    weights: Weights
    whole: Selection  # the intended population
    # The study's columns: to the key of each that divides the registry's people, and to the entry
    # of `incidence.weights` for each that only the weights divide.
    keys: dict[str, str] = field(default_factory=dict)
    weights_apart: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.request = self.entries.request
        self.zero_suppressed = self.request.source.suppressed == "zero"
        self.by_site: dict[str, dict[tuple[Cell, str], list[Entry]]] = {}
        self.covered: dict[Cell, set[Export]] = defaultdict(set)  # the files with rows for a cell
        self.first: dict[str, Entry] = {}
        self.sexes: dict[str, set[str]] = defaultdict(set)
        for row in self.rows:
            cell = self.layout.cell(row)
            self.by_site.setdefault(row.site, {}).setdefault((cell, row.sex), []).append(row)
            self.covered[cell].add(row.export)
            self.first.setdefault(row.site, row)
            self.sexes[row.site].add(row.sex)
        self.sites = list(self.first)
        self.is_unnamed = not all(row.export.names_site for row in self.first.values())

    def levels(self, key: str) -> list[str]:
        return levels_of(self.rows, key)

    def amounts(self, selection: Selection) -> dict[str, Amount]:
        shares = self._shares(selection)
        amounts = {}
        for site in self.sites:
            if any(
                (cell, sex) in self.by_site[site] for cell in shares for sex in self.sexes[site]
            ):
                parts = [
                    (w, self._in_cell(site, cell, selection.sex)) for cell, w in shares.items()
                ]
                amounts[site] = self._with_orphans(site, combined(parts), selection, shares)
            else:
                amounts[site] = self._absent(site)
        return amounts

    def person_years(self, selection: Selection) -> float | None:
        """None where the rates are not simply cases over person-years."""
        sizes = [self.sizes.get((cell, selection.sex)) for cell in self.cells(selection)]
        return None if self.weights or None in sizes else math.fsum(filter(None, sizes))

    def people(self, selection: Selection, keys: list[str]) -> dict[Cell, float] | None:
        """The selected people's shares by these columns; None if the sexes' are not known."""
        people: dict[Cell, float] = defaultdict(float)
        for cell, share in self._shares(selection).items():
            sexes = {selection.sex: 1.0}
            if share and t.SEX in keys and selection.sex == t.BOTH:
                if (women := self._share_of_women(cell)) is None:
                    return None
                sexes = {t.FEMALE: women, t.MALE: 1 - women}
            for sex, part in sexes.items():
                labels = dict(zip(self.layout.people, cell, strict=True)) | {t.SEX: sex}
                people[tuple(labels[key] for key in keys)] += share * part
        return people

    def cells(self, selection: Selection) -> list[Cell]:
        """Every year and age of every selected population, whether or not it has rows."""
        people = self.layout.people
        crossed = [at for at, key in enumerate(people) if key in (t.YEAR, t.AGE)]
        chosen = [set(selection.levels[key]) for key in people]
        # Other columns may be nested, like counties in states, so only those seen are crossed.
        others = dict.fromkeys(
            tuple("" if at in crossed else label for at, label in enumerate(cell))
            for cell in self.covered
            if all(at in crossed or label in chosen[at] for at, label in enumerate(cell))
        )
        cells = []
        for other in others:
            axes = [
                selection.levels[people[at]] if at in crossed else [label]
                for at, label in enumerate(other)
            ]
            for cell in product(*axes):
                if cell not in self.covered:
                    raise self._no_population(cell, selection.sex)
                cells.append(cell)
        if not cells:
            raise self.request.error("has no row for the selected people. Check `incidence.where`.")
        return cells

    def _shares(self, selection: Selection) -> dict[Cell, float]:
        """Each group's share of the selected people."""
        cells, people = self.cells(selection), self.layout.people
        pooled = [key for key in people if len(selection.levels[key]) > 1]
        weighted = [people.index(key) for key in pooled if key in self.weights]
        sizes = {cell: self._size(cell, selection.sex) for cell in cells}
        if None in sizes.values():
            self._allow_no_sizes(selection, pooled, sizes)
            sizes = dict.fromkeys(cells, 1.0)
        groups: dict[Cell, float] = defaultdict(float)
        for cell in cells:
            # Weights are of the whole population, so a sex keeps its own make-up within them.
            whole = self.sizes.get((cell, t.BOTH)) if selection.is_part else None
            groups[tuple(cell[at] for at in weighted)] += whole or sizes[cell] or 0
        shares = {}
        for cell in cells:
            weight = math.prod(self._weight(people[at], cell[at]) for at in weighted)
            group = groups[tuple(cell[at] for at in weighted)]
            shares[cell] = weight * (sizes[cell] or 0) / group if group else 0.0
        total = math.fsum(shares.values())
        if not total:
            raise self.request.error(
                "the selected rows have a population of 0, so they give no rate. Choose others "
                "with `incidence.where`."
            )
        return {cell: share / total for cell, share in shares.items()}

    def _size(self, cell: Cell, sex: str) -> float | None:
        size = self.sizes.get((cell, sex))
        if size is None and sex == t.BOTH and t.SEX in self.weights:
            return self.sizes.get((cell, t.FEMALE)) or self.sizes.get((cell, t.MALE))
        return size

    def _weight(self, key: str, label: str) -> float:
        if label not in self.weights[key]:
            name = self.entries.names[key]
            raise self.request.setting_error("weights", f"has no size for {name} {label}. Add it.")
        return self.weights[key][label]

    def _allow_no_sizes(
        self, selection: Selection, pooled: list[str], sizes: dict[Cell, float | None]
    ) -> None:
        unweighted = [key for key in pooled if key not in self.weights]
        unknown = [cell for cell, size in sizes.items() if size is None]
        has_some = any((cell, sex) in self.sizes for cell in sizes for sex in (*t.SEXES, t.BOTH))
        if has_some and (unweighted or len(unknown) < len(sizes)):
            raise self._no_population(unknown[0], selection.sex)
        for key in unweighted:
            name, levels = self.entries.names[key], selection.levels[key]
            if key == t.YEAR:
                self.request.problems.note(
                    "The pooled years have equal weights, for want of populations."
                )
                continue
            one = "`ages`" if key == t.AGE else line("where", name, levels[0])
            raise self.request.error(
                f"has rates but no populations, so it cannot be averaged over '{name}' "
                f"({listing(levels)}). Under `incidence`, choose one group with {one}, or give "
                f"each group's size in the intended population: {weights_line(name, levels)}. "
                f"Or add a total row for each site, with All as its '{name}'.",
                Question(("weights", name), None, "Each group's share of those tested?", levels),
            )

    def _no_population(self, cell: Cell, sex: str) -> UserError:
        return self.request.error(
            f"gives no population for {self._people(cell, sex)}, and a missing row is not a "
            "smaller population. Export the file with zero and suppressed rows shown, or leave "
            "those people out with `incidence.ages` or `incidence.where`."
        )

    def _people(self, cell: Cell, sex: str) -> str:
        names = [self.entries.names[key] for key in self.layout.people]
        parts = [
            f"{name} {label}" for name, label in zip(names, cell, strict=True) if label != t.TOTAL
        ]
        return ", ".join([*parts, sex.lower()])

    def _share_of_women(self, cell: Cell) -> float | None:
        given = self.weights.get(t.SEX)
        women, men = (given[sex] if given else self.sizes.get((cell, sex)) for sex in t.SEXES)
        return (
            women / (women + men) if women is not None and men is not None and women + men else None
        )

    def _in_cell(self, site: str, cell: Cell, sex: str) -> Amount:
        if sex != t.BOTH:
            return self._in_one_sex(site, cell, sex)
        rows = self.by_site[site]
        both = self._summed(rows[cell, sex]) if (cell, sex) in rows else None
        if t.BOTH in self.sexes[site] and not any((cell, one) in rows for one in t.SEXES):
            return both or self._omitted(site, cell, sex)
        is_reweighted = t.SEX in self.weights and (cell, sex) in self.sizes
        if both and not both.gap and not is_reweighted:
            return both
        share = self._share_of_women(cell)
        if share is None:
            if sum((cell, one) in self.sizes for one in t.SEXES) == 1 and len(self.sexes[site]) > 1:
                raise self._no_population(
                    cell, t.MALE if (cell, t.FEMALE) in self.sizes else t.FEMALE
                )
            return both or Amount(gap=NEEDS_SEXES)
        women, men = (self._in_one_sex(site, cell, one) for one in t.SEXES)
        size = self.sizes.get((cell, t.BOTH))
        if size and t.SEX not in self.weights:  # so that the rate is exactly cases over people
            return combined(
                [(self.sizes[cell, t.FEMALE] / size, women), (self.sizes[cell, t.MALE] / size, men)]
            )
        return combined([(share, women), (1 - share, men)])

    def _in_one_sex(self, site: str, cell: Cell, sex: str) -> Amount:
        rows, only = self.by_site[site], self.first[site].only_sex
        own = self._summed(rows[cell, sex]) if (cell, sex) in rows else None
        if only not in (None, sex) and (own is None or own.gap or own.zeroed):
            return Amount()
        if own:
            return own
        if (cell, t.BOTH) in rows:
            share = self._share_of_women(cell)
            if only and share and share < 1 and self.sizes.get((cell, t.BOTH)):
                scale = 1 / (share if sex == t.FEMALE else 1 - share)
                return combined([(scale, self._summed(rows[cell, t.BOTH]))])
            return Amount(gap="is not given by sex. Use a file that is split by sex.")
        if self.first[site].usual_sex not in (None, sex) and sex not in self.sexes[site]:
            return Amount(zeroed=Counter([OTHER_SEX]))
        return self._omitted(site, cell, sex)

    def _omitted(self, site: str, cell: Cell, sex: str) -> Amount:
        """A table of counts may leave out its zeros; a table of rates may not."""
        first = self.first[site]
        is_covered = first.export in self.covered[cell] and (cell, sex) in self.sizes
        if is_covered and (first.cases is not None or first.export.hides_small_counts):
            return Amount(zeroed=Counter([HIDDEN if first.export.hides_small_counts else OMITTED]))
        return Amount(
            gap=f"has no row for {self._people(cell, sex)}. Add it, or leave those people out "
            "with `incidence.ages` or `incidence.where`."
        )

    def _absent(self, site: str) -> Amount:
        hides = self.first[site].export.hides_small_counts
        if hides and self.zero_suppressed:
            return Amount(zeroed=Counter([HIDDEN]))
        remedy = (
            "CDC WONDER hides rows with under 16 cases: pool more years" if hides else "Add one"
        )
        return Amount(gap=f"has no row for the selected people. {remedy}, or leave the site out.")

    def _with_orphans(
        self, site: str, amount: Amount, selection: Selection, shares: dict[Cell, float]
    ) -> Amount:
        """Cases of unknown race have no population of their own, but are among the others'."""
        empty = [cell for cell, share in shares.items() if not share]
        person_years = self.person_years(selection) if empty else None
        if not person_years:
            return amount
        sexes = [selection.sex] if selection.sex in self.sexes[site] else t.SEXES
        rows = [self.by_site[site].get((cell, sex), []) for cell in empty for sex in sexes]
        pooled = [[replace(r, rate=(r.cases or 0) / person_years) for r in rs] for rs in rows if rs]
        return added([amount, *map(self._summed, pooled)])

    def _summed(self, rows: list[Entry]) -> Amount:
        return add_tumours(rows, self.layout.tumours, self.zero_suppressed)
