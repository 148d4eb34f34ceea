"""What a simulation or a plan takes as true."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tspp_report.formatting import counted
from tspp_report.labels import fold
from tspp_report.settings.base import Many, Section, Text

Chance = Annotated[float, Field(ge=0, le=1)]
People = Annotated[int, Field(ge=1, le=1_000_000_000)]
Studies = Annotated[int, Field(ge=100, le=100_000_000)]
Assume = Literal["concentrated", "spread", "observed"]
AUDITED: tuple[Assume, ...] = ("concentrated", "spread")
# Lets thirds be typed as 0.3333.
_SLACK = 0.00051


class AssumedTruth(Section):
    """A true test and population. Without a `matrix`, what is left out comes from `data`."""

    matrix: list[list[Chance]] | None = None
    """P(readout given state): a row for each state, controls first, with the negative first."""
    states: list[Text] | None = None
    """Names for the matrix's rows. With `readouts`, a cancer's own readout has its name."""
    readouts: list[Text] | None = None
    """Names for the matrix's columns."""
    assume: Assume | None = None
    """How `data` becomes a matrix: as in the audit, or `observed`, which keeps its zeros."""
    false_positives: Many[Chance] = []
    """Replaces the controls' row: one chance for all positive readouts, or one for each."""
    case_mix: Many[Chance] = []
    """Each cancer's share of the cases that a study enrols."""
    overall_per_100k: Annotated[float, Field(gt=0, lt=100_000)] | None = None
    """The incidence of all cancers together, which are then mixed as in `case_mix`."""
    rates_per_100k: Many[Annotated[float, Field(ge=0, lt=100_000)]] = []
    """Instead, a registry's incidence of each cancer."""
    incidence_mode: Literal["estimated", "registry"] | None = None
    """Whether a study estimates the case mix or is told it; by default, as incidence is given."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.overall_per_100k and self.rates_per_100k:
            raise ValueError("give either `overall_per_100k` or `rates_per_100k`, and not both")
        if self.rates_per_100k and not 0 < sum(self.rates_per_100k) < 100_000:
            raise ValueError("`rates_per_100k` should add up to more than 0 and less than 100,000")
        if self.rates_per_100k and self.incidence_mode == "estimated":
            raise ValueError(
                "`rates_per_100k` is a registry, but `incidence_mode` is 'estimated'. Give "
                "`overall_per_100k`, or remove the mode"
            )
        if self.case_mix:
            _require_one("`case_mix`", self.case_mix)
        if self.matrix is not None:
            self._check_matrix(self.matrix)
        elif self.states or self.readouts:
            raise ValueError("`states` and `readouts` name a `matrix`. Add one, or remove them")
        return self

    def _check_matrix(self, matrix: list[list[float]]) -> None:
        if len(matrix) < 2 or len(matrix[0]) < 2:
            raise ValueError(
                "`matrix` needs a row for controls and one for each cancer, each with the chance "
                "of a negative and then of each positive readout"
            )
        for number, row in enumerate(matrix, 1):
            if len(row) != len(matrix[0]):
                raise ValueError(
                    f"row {number} of `matrix` has {len(row)} values, but row 1 has "
                    f"{len(matrix[0])}. Give every row one for each readout"
                )
            _require_one(f"row {number} of `matrix`", row)
        if self.assume:
            raise ValueError("`assume` applies to `data`, not to a `matrix`. Remove one of them")
        if not self.case_mix and len(matrix) > 2:
            raise ValueError("add `case_mix`, with a share for each cancer's row of `matrix`")
        if not (self.overall_per_100k or self.rates_per_100k):
            raise ValueError("add the incidence, as `overall_per_100k` or `rates_per_100k`")
        for key, names in (("states", self.states), ("readouts", self.readouts)):
            require_distinct(f"`{key}`", names or [])
        self.check_shape(len(matrix), len(matrix[0]))

    def check_shape(self, states: int, readouts: int) -> None:
        """Raises ValueError unless each list fits a matrix of this shape."""
        per_readout = self.false_positives * (readouts - 1 if len(self.false_positives) == 1 else 1)
        for key, given, wanted, each in [
            ("states", self.states, states, "state, controls first"),
            ("readouts", self.readouts, readouts, "readout, the negative first"),
            ("case_mix", self.case_mix, states - 1, "cancer"),
            ("rates_per_100k", self.rates_per_100k, states - 1, "cancer"),
            ("false_positives", per_readout, readouts - 1, "positive readout"),
        ]:
            if given and len(given) != wanted:
                raise ValueError(
                    f"`{key}` has {counted(len(given), 'value')}, but needs {wanted}. "
                    f"Give one for each {each}"
                )
        if sum(per_readout) > 1:
            raise ValueError(
                f"`false_positives` add up to {sum(per_readout):g} over all readouts. Give "
                "chances on the 0-1 scale, such as 0.0005 for 0.05%"
            )


def require_distinct(what: str, labels: list[str]) -> None:
    seen = set()
    for label in labels:
        if fold(label) in seen:
            raise ValueError(f"{what} has '{label}' twice. Change or remove one")
        seen.add(fold(label))


def _require_one(what: str, chances: list[float]) -> None:
    if abs(sum(chances) - 1) > _SLACK:
        raise ValueError(f"{what} adds up to {sum(chances):g}. Make it add up to 1")
