"""How large an input may be, well above real use. docs/files.md and study-data.md list them."""

from tspp_report.errors import UserError

MEGABYTE = 1_000_000

FILE_BYTES = 4_000 * MEGABYTE
SMALL_FILE_BYTES = 100 * MEGABYTE  # a file that is held whole, such as a matrix or a registry's
PROSE_BYTES = MEGABYTE  # a study file, narrative or template
WORKBOOK_BYTES = 1_000 * MEGABYTE  # once unzipped
WORKBOOK_CELLS = 50_000_000
LINE_CHARACTERS = 1_000_000
ROWS = 20_000_000
SMALL_FILE_ROWS = 1_000_000
COLUMNS = 20_000
PARTICIPANTS = 1_000_000_000
LABELS = 2_000  # diagnoses, tissues or stages as typed, before any grouping
LABEL_CHARACTERS = 200
STATES = 200  # cancer states, and positive readouts, after grouping
STAGES = 30
LEVELS = 1_000
CROSSED_STRATA = 5_000_000


def refuse_over(limit: int, found: int, things: str, where: str, remedy: str) -> None:
    """Stop if `found` is past `limit`."""
    if found > limit:
        raise UserError(f"{where}: has more than the limit of {limit:,} {things}. {remedy}")
