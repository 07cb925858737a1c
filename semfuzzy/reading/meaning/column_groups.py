"""The columns that make one item."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.columns import Columns


@dataclass(frozen=True)
class Group:
    """An item's name, layout and columns. The layout "cell" is any item in one column."""

    name: str
    layout: str
    columns: tuple[str, ...]
    problem: str = ""


def complete_rows(table: Columns, group: Group, book: Codebook) -> Floats:
    """The rows in which all the group's columns hold numbers."""
    missing = book.missing_codes(group.name)
    values = np.array([table.plain_numbers(x, missing)[0] for x in group.columns])
    values = values[~np.isnan(values).all(axis=1)]  # an empty column must not hide the layout
    complete = np.isfinite(values).all(axis=0)
    return values.T if complete.all() else values.T[complete]
