"""One pair's fuzzy frequency table, and its fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semfuzzy import errors, limits
from semfuzzy.arrays import Floats
from semfuzzy.correlation.diagnostics import warn_about_items, warn_about_pairs
from semfuzzy.correlation.kernels import codes
from semfuzzy.correlation.packing import METHOD_CODES, Method
from semfuzzy.correlation.record import STATUS_NAMES, PairRecord, thresholds_from_shares
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data
from semfuzzy.data.degrees import CategoryChoice
from semfuzzy.errors import DataError, OptionError, choose

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class TableFit:
    """ρ, the thresholds of the rows and of the columns, and how the estimation ended."""

    rho: float
    thresholds: tuple[Floats, Floats]
    converged: bool
    status: str
    iterations: int


class FuzzyTable:
    """Fuzzy counts: membership[r, c, n] is the possibility that cell (r, c) holds n people."""

    def __init__(self, membership: ArrayLike, items: tuple[str, str] = ("rows", "columns")) -> None:
        try:
            values = np.array(membership, dtype=float)
        except (TypeError, ValueError):
            raise DataError("membership must be an array of numbers, (R, C, I + 1).") from None
        if values.ndim != 3 or not values.size:
            raise DataError(f"membership must have shape (R, C, I + 1), not {values.shape}.")
        limits.check("categories", max(values.shape[:2]), limits.MAX_CATEGORIES, "Merge some.")
        highest = values.max(axis=2)
        at_fault = ~((values.min(axis=2) >= 0) & (highest > 0) & (highest <= 1))
        if at_fault.any():
            row, column = np.argwhere(at_fault)[0]
            raise DataError(
                f"membership[{row}, {column}] must lie in [0, 1] and be positive somewhere. "
                "An empty cell has possibility 1 for the count 0."
            )
        values.flags.writeable = False
        self.membership: Floats = values
        self.items = items

    @property
    def n_obs(self) -> int:
        """The number of respondents."""
        return self.membership.shape[2] - 1

    def fit(self, method: Method = "fem") -> TableFit:
        """Estimate ρ and the thresholds, by one of `polychoric`'s methods."""
        from semfuzzy.correlation.kernels.table import solve_table

        method = choose("method", method, Method)
        rows, columns, length = self.membership.shape
        if method == "published" and rows != columns:
            raise OptionError(
                f"method='published' needs a square table, not {rows} x {columns}. Use 'fem'."
            )
        # The kernel takes each cell up to its last possible count, with no zeros in between.
        cells = self.membership.reshape(-1, length)
        possible, counts = cells > 0, np.arange(length)
        least, end = possible.argmax(axis=1), length - possible[:, ::-1].argmax(axis=1)
        cells, counts = cells[:, : end.max()], counts[: end.max()]
        scaled = np.maximum(cells / cells.max(axis=1, keepdims=True), 1e-300)
        xi = np.where(counts < least[:, None], 0.0, scaled)[counts < end[:, None]]
        first = np.r_[0, np.cumsum(end)].astype(np.int64)

        start = cells @ counts / cells.sum(axis=1) if method == "mean" else cells.argmax(axis=1)
        shares, by_cell = np.empty((2, max(rows, columns))), np.empty((2, rows * columns))
        rho, status, steps = solve_table(
            start.astype(float), xi, first, self.n_obs, rows, columns, METHOD_CODES[method],
            codes.NO_INFLUENCE, shares, by_cell,
        )  # fmt: skip
        record = PairRecord(*(np.array([x]) for x in (rho, self.n_obs, status, steps, 0, 0)))
        warn_about_pairs(self.items, record, np.zeros(2, bool))
        thresholds = (
            thresholds_from_shares(shares[0, :rows]),
            thresholds_from_shares(shares[1, :columns]),
        )
        return TableFit(rho, thresholds, status <= codes.AT_BOUND, STATUS_NAMES[status], steps)

    def plot(self) -> Figure:
        """Each cell's fuzzy count."""
        from semfuzzy.report.plots import table_plot

        return table_plot(self)

    def __repr__(self) -> str:
        rows, columns, _ = self.membership.shape
        return f"<FuzzyTable: {rows} x {columns}, {self.n_obs} respondents>"


def fuzzy_table(
    data: FuzzyData | pd.DataFrame, x: str, y: str, categories: CategoryChoice = None
) -> FuzzyTable:
    """The fuzzy counts of items x (rows) and y (columns), among those who answered both."""
    if x == y:
        raise OptionError(f"A table needs two different items, and both are '{x}'.")
    if not isinstance(data, FuzzyData):
        data = as_fuzzy_data(data, [x, y])
    items = data._coded(categories, [x, y])
    both = items[0].answered & items[1].answered
    if not both.any():
        raise errors.PairError(f"Nobody answered both '{x}' and '{y}', so they have no table.")
    constant = np.array([item.is_constant for item in items])
    warn_about_items(items, constant)
    rows, columns = (item.matrix[both].T for item in items)
    size = len(rows) * len(columns) * int(both.sum())
    limits.check("numbers in the table", size, limits.MAX_CELLS * 4, "Use fewer categories.")

    falling = -np.sort(-np.minimum(rows[:, None], columns[None]), axis=2)
    at_least = np.concatenate([falling[..., :1], falling], axis=2)
    at_most = 1 - np.concatenate([falling, np.zeros_like(falling[..., :1])], axis=2)
    membership = np.minimum(at_least, at_most)
    membership[falling[..., 0] == 0, 0] = 1.0
    return FuzzyTable(membership / membership.max(axis=2, keepdims=True), (x, y))
