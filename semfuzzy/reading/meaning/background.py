"""Columns that are not items. They are kept as they came, and read when an analysis names them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.items import Item, ticks_of
from semfuzzy.arrays import Ints
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.cells import as_numbers
from semfuzzy.reading.meaning.column_types import Scale, is_ordered
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.item_building import build_item

_MOST_STEPS = 11


@dataclass(frozen=True, eq=False)
class Background:
    name: str
    table: Columns  # of this column alone
    book: Codebook
    coding: Coding
    is_from_file: bool
    scale: Scale

    @property
    def series(self) -> pd.Series:
        return self.table.series(self.name)

    @cached_property
    def item(self) -> Item:
        """As numbers or ordered labels, or with its problem."""
        item = build_item(self.table, Group(self.name, "cell", (self.name,)), self.book, self.scale)
        return replace(
            item,
            coding=replace(
                self.coding,
                labels=item.labels,
                spellings=item.coding.spellings,
                missing=item.coding.missing,
            ),
        )

    @cached_property
    def codes_among_values(self) -> list[float]:
        """The table's general missing codes that occur here, between or next to real values."""
        return codes_among_values(self.table, self.name, self.book)

    @property
    def is_nominal(self) -> bool:
        """Declared so, or words in no known order. Numbers with a stray word are not."""
        is_factor = isinstance(self.series.dtype, pd.CategoricalDtype)
        if (
            self.name in self.book.nominal
            or self.scale.are_bands
            or (is_factor and not is_ordered(self.series))
        ):
            return True
        if self.item.labels or self.table.is_numeric(self.name):
            return False
        wordy = self.table.plain_numbers(self.name, self.book.missing_codes(self.name))[1]
        return wordy > 0.5

    def levels(self) -> tuple[Ints, list[object]]:
        """Each row's level (-1 if missing), and the levels as written.

        They are in their scale's order, or as declared, or else sorted.
        """
        if not self.table.is_numeric(self.name) and self.item.labels:
            return ticks_of(self.item)
        index, written = self.table.levels(self.name, self.book.missing_codes(self.name))
        if isinstance(self.series.dtype, pd.CategoricalDtype):
            order = np.argsort(self.series.cat.categories.get_indexer(written))
        else:
            written = as_numbers(written) if self.is_from_file else written
            are_numbers = all(isinstance(x, Real) for x in written)
            keys: Any = written if are_numbers else [str(x).strip().casefold() for x in written]
            order = np.argsort(keys, kind="stable")
        return np.r_[np.argsort(order), -1][index], [written[k] for k in order]


def codes_among_values(table: Columns, name: str, book: Codebook) -> list[float]:
    """A 99 that marks missing answers can be a real score, age or school in another column."""
    codes = [x for code in book.missing for x in as_numbers([code]) if isinstance(x, int | float)]
    if not codes:
        return []
    values = np.unique(table.plain_numbers(name, book.entry(name).missing)[0])
    real = values[~np.isin(values, codes) & ~np.isnan(values)]
    if len(real) <= _MOST_STEPS:  # on a short scale, a code may well be its next number
        return []
    return [x for x in codes if x in values and max(real[0] - 1, 0) < x <= real[-1] + 1]
