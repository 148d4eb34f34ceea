"""What every format is turned into: a table of text, and what the file says about it."""

from dataclasses import dataclass, field

from tspp_report.errors import UserError
from tspp_report.ingest.files.delimited import Row
from tspp_report.ingest.files.grid import Grid


@dataclass
class Export:
    """One incidence file as a long table."""

    grid: Grid
    format: str
    header: list[str]
    rows: list[Row]
    roles: dict[str, str] = field(default_factory=dict)  # role to column, where names do not say
    ignored: list[str] = field(default_factory=list)  # columns that only repeat another
    rate_per: float | None = None
    one_sex_rates: bool = False  # a sex-specific site is always per person of that sex
    hides_small_counts: bool = False
    facts: list[tuple[str, str]] = field(default_factory=list)  # for the description
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        width = len(self.header)
        for number, cells in self.rows:
            if any(cells[width:]):
                raise UserError(
                    f"{self.shown}, row {number}: has more cells than the table's {width} columns. "
                    "Put quotes round any value that holds the delimiter."
                )
        self.rows = [
            Row(number, (cells + [""] * width)[:width]) for number, cells in self.rows if any(cells)
        ]
        if not self.rows:
            raise UserError(f"{self.shown}: has no rows of figures. Export it again.")

    @property
    def shown(self) -> str:
        return self.grid.shown

    def column(self, position: int) -> list[str]:
        return [row.cells[position] for row in self.rows]

    def add_column(self, name: str, value: str) -> None:
        """Give every row a value that the file states once, in its title or footer."""
        self.header = [*self.header, name]
        for row in self.rows:
            row.cells.append(value)

    def relabel(self, position: int, labels: dict[str, str]) -> None:
        """Replace a column's codes with their labels."""
        for row in self.rows:
            row.cells[position] = labels.get(
                row.cells[position].removesuffix(".0"), row.cells[position]
            )


def prose(row: Row) -> str:
    """A title or footnote, put back together if its commas were taken for delimiters."""
    return ", ".join(row.filled)


def not_incidence(shown: str, what: str) -> UserError:
    return UserError(
        f"{shown}: holds no incidence rates; it shows '{what[:120]}'. Download a view of "
        "incidence (new cases) instead."
    )
