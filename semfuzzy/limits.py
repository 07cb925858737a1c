"""Sizes past which a job is refused at once, before it takes memory."""

from __future__ import annotations

from semfuzzy.errors import LimitError

MAX_ITEMS = 500
MAX_CATEGORIES = 30
MAX_ROWS = 1_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 25_000_000
MAX_FILE_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_REPEATS = 100_000
MAX_ARRAY_NUMBERS = 500_000_000
MAX_DERIVATIVES = 125_000_000
MAX_SPARSE_DERIVATIVES = 250_000_000
MAX_MODEL_VARIABLES = 600
MAX_MODEL_CHARACTERS = 200_000
MAX_MODEL_PARAMETERS = 5_000


def check(what: str, size: int, limit: int, remedy: str) -> None:
    """Refuse a `size` of `what` that is past its limit."""
    if size > limit:
        raise LimitError(f"Too many {what}: {size:,}, and the limit is {limit:,}.", remedy)


def check_table(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check("rows", rows, MAX_ROWS, "Analyse a random sample of the respondents.")
    check("columns", columns, MAX_COLUMNS, "Keep only the columns you analyse.")
    check("cells", rows * columns, MAX_CELLS, "Keep only the columns you analyse.")
