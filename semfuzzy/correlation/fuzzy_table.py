"""One pair's fuzzy frequency table, and its fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semfuzzy import errors, limits
from semfuzzy.answers.degrees import CategoryChoice, default_categories
from semfuzzy.answers.items import IN_GIVEN_CATEGORIES
from semfuzzy.arrays import Floats
from semfuzzy.correlation.diagnostics import warn_of_items, warn_of_pairs
from semfuzzy.correlation.estimators.packing import METHOD_CODES
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data, responses_of
from semfuzzy.errors import DataError, OptionError, choose
from semfuzzy.keywords import Method
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import (
    STATUS_NAMES,
    PairEstimates,
    thresholds_from_proportions,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class TableFit:
    """The estimates from one fuzzy table. Get them from `FuzzyTable.fit`.

    Attributes:
        rho: The latent correlation.
        thresholds: Those of the rows, and those of the columns.
        converged: Whether the estimation came to an end.
        status: How it ended: "ok", "at bound", "not converged", "one category",
            "too few answers" or "sparse".
        iterations: The number of EM steps.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> fit = sf.fuzzy_table(data, "calm", "rested").fit()
        >>> print(f"{fit.rho:.2f}", fit.status)
        0.58 ok
    """

    rho: float
    thresholds: tuple[Floats, Floats]
    converged: bool
    status: str
    iterations: int


class FuzzyTable:
    """Fuzzy counts: membership[r, c, n] is the possibility that cell (r, c) holds n people.

    Get one from `sf.fuzzy_table`, or make one of fuzzy counts from elsewhere.

    Args:
        membership: An array (rows, columns, respondents + 1) of possibilities between 0 and 1.
        items: The names of the rows' item and of the columns'.

    Attributes:
        membership, items: As above. The array is read-only.
        categories: The names of the rows and of the columns.
        caption: Which categories these are, if the items have others too.
        n_obs: The number of respondents.

    Examples:
        >>> counts = np.array([[20, 10], [10, 20]])
        >>> table = sf.FuzzyTable(counts[:, :, None] == np.arange(61))
        >>> print(f"{table.fit().rho:.2f}")
        0.50
    """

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
                f"membership[{row}, {column}] must lie in [0, 1] and be positive somewhere.",
                "An empty cell has possibility 1 for the count 0.",
            )
        values.flags.writeable = False
        self.membership: Floats = values
        self.items = items
        self.caption: str | None = None  # says which categories, if the items have others too
        self.categories = tuple(tuple(map(str, range(1, k + 1))) for k in values.shape[:2])
        self._no_partitions: list[str] = []  # items of degrees for which fuzzy EM is wrong
        # How many answers lie most in each cell. Fuzzy counts from elsewhere do not tell.
        is_crisp = (np.count_nonzero(values, axis=2) == 1).all()
        self._best_counts = values.argmax(axis=2) if is_crisp else None
        self._sparse_correction = codes.ON_FAILURE

    @property
    def n_obs(self) -> int:
        """The number of respondents."""
        return self.membership.shape[2] - 1

    def fit(self, method: Method = "fem") -> TableFit:
        """Estimate ρ and the thresholds, by one of `polychoric`'s methods for categories.

        Args:
            method: "fem" is fuzzy EM. "max" and "mean" defuzzify the counts. "published" repeats
                the source paper's scripts, and needs a square table.

        Returns:
            A `TableFit`.
        """
        from semfuzzy.correlation.kernels.table import is_too_sparse, solve_table

        method = choose("method", method, Method)
        if method in ("censored", "consensus"):
            raise OptionError(
                f"`method={method!r}` needs the answers, and a table has only their counts.",
                "Give it to polychoric.",
            )
        rows, columns, length = self.membership.shape
        if method == "published" and rows != columns:
            raise OptionError(
                f"`method='published'` needs a square table, not {rows} x {columns}.", "Use 'fem'."
            )
        if method == "fem" and self._no_partitions:
            errors.warn(
                errors.CategoryWarning,
                f"The degrees of {errors.listing(self._no_partitions)} are no fuzzy partition, so "
                "fuzzy EM on their table is biased.",
                "Use polychoric, which interleaves them.",
                self._no_partitions,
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
        proportions, by_cell = np.empty((2, max(rows, columns))), np.empty((2, rows * columns))

        def solve(counts: Floats, xi: Floats) -> tuple[float, int, int]:
            shape, code = (self.n_obs, rows, columns), METHOD_CODES[method]
            return solve_table(
                counts, xi, first, *shape, code, codes.NO_INFLUENCE, True, proportions, by_cell
            )

        rho, status, n_iter = solve(start.astype(float), xi)
        if self._best_counts is not None and method != "published":
            best = self._best_counts.ravel().astype(float)
            if is_too_sparse(status, best, rows, columns, self._sparse_correction):
                estimate, crisp_status, _ = solve(best, xi[:0])
                if crisp_status in codes.WITH_VARIANCE:
                    rho, status = estimate, max(crisp_status, codes.BY_BEST_CATEGORY)
        estimates = PairEstimates(*(np.array([x]) for x in (rho, self.n_obs, status, n_iter, 0, 0)))
        warn_of_pairs(self.items, estimates, np.zeros(2, bool))
        by_row = thresholds_from_proportions(proportions[0, :rows])
        thresholds = by_row, thresholds_from_proportions(proportions[1, :columns])
        return TableFit(rho, thresholds, status in codes.SETTLED, STATUS_NAMES[status], n_iter)

    def plot(self) -> Figure:
        """Draw each cell's fuzzy count.

        Returns:
            The Matplotlib figure.
        """
        from semfuzzy.report.plots.answers import table_plot

        return table_plot(self)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import fuzzy_table_html

        return fuzzy_table_html(self)

    def __repr__(self) -> str:
        rows, columns, _ = self.membership.shape
        which = f"; {self.caption}" if self.caption else ""
        return f"<FuzzyTable: {rows} x {columns}, {self.n_obs} respondents{which}>"


def fuzzy_table(
    data: FuzzyData | pd.DataFrame, x: str, y: str, categories: CategoryChoice = None
) -> FuzzyTable:
    """The fuzzy counts of items x (rows) and y (columns), among those who answered both.

    Interleaved categories give a pair four tables, and this is the first.

    Args:
        data: The answers. A DataFrame goes through `FuzzyData.from_frame`.
        x: The item whose categories are the rows.
        y: The item whose categories are the columns.
        categories: As for `polychoric`: a `Partition`, a number of triangles, "interleaved",
            "given", or a dict of these by item.

    Returns:
        A `FuzzyTable`.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> table = sf.fuzzy_table(data, "calm", "rested")
        >>> table.n_obs
        283
    """
    x, y = str(x), str(y)
    if x == y:
        raise OptionError(f"A table needs two different items, and both are '{x}'.")
    if not isinstance(data, FuzzyData):
        data = as_fuzzy_data(data, [x, y])
    items = responses_of(data).coded(categories, [x, y])
    both = items[0].answered & items[1].answered
    if not both.any():
        problem = f"Nobody answered both '{x}' and '{y}', so they have no table."
        raise errors.PairError(problem, subjects=[x, y])
    constant = np.array([item.is_constant for item in items])
    recorded = responses_of(data).variables([x, y])
    have_own_categories = [name for name in (x, y) if recorded[name].kind in IN_GIVEN_CATEGORIES]
    warn_of_items(items, constant, "", have_own_categories)
    rows, columns = (item.matrix[both].T for item in items)
    size = len(rows) * len(columns) * int(both.sum())
    limits.check("numbers in the table", size, limits.MAX_CELLS * 4, "Use fewer categories.")

    falling = -np.sort(-np.minimum(rows[:, None], columns[None]), axis=2)
    at_least = np.concatenate([falling[..., :1], falling], axis=2)
    at_most = 1 - np.concatenate([falling, np.zeros_like(falling[..., :1])], axis=2)
    membership = np.minimum(at_least, at_most)
    membership[falling[..., 0] == 0, 0] = 1.0
    table = FuzzyTable(membership / membership.max(axis=2, keepdims=True), (x, y))
    table.caption = "; ".join(f"{i.name}: {i.caption}" for i in items if i.caption) or None
    if any(item.is_interleaved for item in items):
        table._sparse_correction = codes.ALSO_ON_STAIRCASE
    table.categories = (items[0].names(recorded[x]), items[1].names(recorded[y]))
    table._no_partitions = [
        coded.name
        for coded in items
        if not coded.is_interleaved and default_categories(recorded[coded.name], "fem")
    ]
    table._best_counts = np.zeros((len(rows), len(columns)), np.int64)
    np.add.at(table._best_counts, tuple(item.category[both] for item in items), 1)
    return table
