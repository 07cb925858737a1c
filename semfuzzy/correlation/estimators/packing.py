"""Items laid out as the kernels take them, and the one call into the kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Flags, Floats, Ints, pair_indices
from semfuzzy.moments import codes

METHOD_CODES = {
    "fem": codes.FEM,
    "published": codes.PUBLISHED,
    "max": codes.MAX,
    "mean": codes.MEAN,
    "censored": codes.FEM,  # for the pairs without a drawn item
    "consensus": codes.FEM,  # for the pairs without a rated item
}
# How a table ended, by status, from best to worst.
_RANK = np.array([0, 2, 3, 4, 5, 0, 1, 1])


@dataclass(frozen=True, eq=False)
class PackedItems:
    """With n respondents, p codings (one or two an item) and T categories over all codings.

    The three arrays over T are empty when every item is crisp. An answer that lies wholly in one
    category is not ranked, and has the degree 2 there, so that it is never the smaller of two.
    """

    category: Ints  # (p, n), as in ItemDegrees
    sole_category: Ints  # (p, n): the same, but -1 unless the answer lies wholly in it
    crisp: Flags  # (p,)
    begin: Ints  # (p + 1,): where each coding's categories begin among the T
    degrees: Floats  # (T, n)
    ranking: Ints  # (T, n): respondents with a positive degree, by falling degree
    n_ranked: Ints  # (T,): how many those are
    first_coding: Ints  # (items + 1,): where each item's codings begin among the p
    narrowed: Flags  # (items,)

    @property
    def n_rows(self) -> int:
        return self.category.shape[1]

    def pair_cost(self) -> float:
        """A rough number of operations for one pair, by which work is cut into tasks."""
        cells = float(np.diff(self.begin).mean()) ** 2
        tables = float(np.diff(self.first_coding).mean()) ** 2
        if self.crisp.all():
            return tables * (2 * self.n_rows + 600 * cells)
        return tables * (8 * self.n_rows + 8000) * cells

    def tables(self, pairs: Ints) -> tuple[Ints, Ints]:
        """The pairs of codings (tables, 2) behind pairs of items, and how many each pair has."""
        across, down = np.diff(self.first_coding)[pairs].T
        sizes = across * down
        number = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        within = np.column_stack(np.divmod(number, np.repeat(down, sizes)))
        return np.repeat(self.first_coding[pairs], sizes, axis=0) + within, sizes


@dataclass(frozen=True, eq=False)
class PairFits:
    """For P pairs and B samples."""

    rho: Floats  # (P, B)
    outcome: Ints  # (P, B, 3): by codes.STATUS, RESPONDENTS and EM_STEPS
    proportions: Floats  # (P, 2, most categories): of the first table, from the last sample

    @property
    def status(self) -> Ints:
        """(P,): in the first sample. It is a view, so it can be written to."""
        return self.outcome[:, 0, codes.STATUS]

    @property
    def n(self) -> Ints:
        return self.outcome[:, 0, codes.RESPONDENTS]


def pack(coded: Sequence[ItemDegrees]) -> PackedItems:
    first_coding = np.cumsum([0, *(len(item.codings) for item in coded)], dtype=np.int64)
    items = [coding for item in coded for coding in item.codings]
    category = np.array([item.category for item in items], dtype=np.int8)
    crisp = np.array([item.fuzzy is None for item in items])
    begin = np.cumsum([0, *(item.n_categories for item in items)], dtype=np.int64)
    shape = (0 if crisp.all() else int(begin[-1]), category.shape[1])
    degrees, ranking, sole = np.empty(shape), np.zeros(shape, np.uint32), category.copy()
    n_ranked = np.zeros(len(degrees), np.int64)
    for number, item in enumerate(items if len(degrees) else ()):
        item_rows = degrees[begin[number] : begin[number + 1]]
        by_category = item.matrix.T
        positive = by_category > 0
        is_sole = (positive.sum(axis=0, dtype=np.int8) == 1) & (by_category == 1).any(axis=0)
        np.putmask(sole[number], ~is_sole, -1)
        np.multiply(by_category, 1.0 + is_sole, out=item_rows)
        for row, is_listed in enumerate(positive & ~is_sole, begin[number]):
            (listed,) = is_listed.nonzero()
            n_ranked[row] = len(listed)
            ranking[row, : len(listed)] = listed[degrees[row][listed].argsort()[::-1]]
    narrowed = np.array([item.is_interleaved for item in coded])
    return PackedItems(
        category, sole, crisp, begin, degrees, ranking, n_ranked, first_coding, narrowed
    )


def all_pairs(n_items: int) -> Ints:
    """Every pair (P, 2), as `estimate_pairs` takes them."""
    return np.column_stack(pair_indices(n_items)).astype(np.int64)


def load_kernels() -> None:
    """Compile in the calling thread, where Ctrl-C can stop it, before workers need them."""
    import semfuzzy.correlation.kernels.pairs  # noqa: F401


def estimate_pairs(
    items: PackedItems,
    pairs: Ints,
    method: str,
    case_weights: Floats | None = None,
    influence_kind: int = codes.NO_INFLUENCE,
    influence: Floats | None = None,
    sparse_correction: Flags | bool = True,
) -> PairFits:
    """Fit pairs of items (P, 2) on one thread. See `kernels.pairs.fit_pairs` for the arguments."""
    from semfuzzy.correlation.kernels.pairs import fit_pairs
    from semfuzzy.correlation.kernels.table import solve_table

    if case_weights is None:
        case_weights = np.ones((1, items.n_rows))
    tables, sizes = items.tables(pairs)
    when = np.where(items.narrowed[pairs].any(axis=1), codes.ALSO_ON_STAIRCASE, codes.ON_FAILURE)
    when = np.where(sparse_correction & (method != "published"), when, codes.NEVER)
    fits = PairFits(
        np.empty((len(tables), len(case_weights))),
        np.empty((len(tables), len(case_weights), 3), np.int64),
        np.empty((len(tables), 2, int(np.diff(items.begin).max()))),
    )
    by_table = np.empty((0, 0)) if influence is None else influence
    if influence is not None and len(tables) > len(pairs):
        by_table = np.zeros((len(tables), items.n_rows))
    # Arrays that come from another process can be read-only, which the kernel's types are not.
    arrays = [items.category, items.sole_category, items.crisp, items.begin, items.degrees]
    arrays += [items.ranking, items.n_ranked, tables, np.repeat(when, sizes), case_weights]
    inputs = [np.require(array, None, ["C", "W"]) for array in arrays]
    outputs = [fits.rho, fits.outcome, fits.proportions, by_table]
    arguments: list[Any] = [solve_table, *inputs, METHOD_CODES[method], influence_kind, *outputs]
    fit_pairs(*arguments)
    if len(tables) == len(pairs):
        return fits
    fits, table_weights = _average(fits, sizes)
    if influence is not None:
        pair_of_table = np.repeat(np.arange(len(pairs)), sizes)
        for pair, weight, row in zip(pair_of_table, table_weights[:, 0], by_table, strict=True):
            influence[pair] += weight * row
    return fits


def _average(tables: PairFits, sizes: Ints) -> tuple[PairFits, Floats]:
    """Each pair's mean over those of its tables that ended best, and the tables' weights.

    Duplicated items reach the bound only in the half of their tables whose cuts coincide.
    """
    starts = np.cumsum(sizes) - sizes
    status = tables.outcome[..., codes.STATUS]
    rank = _RANK[status]
    at_bound = 2 * np.add.reduceat(status == codes.AT_BOUND, starts) >= sizes[:, None]
    best = np.where(at_bound, _RANK[codes.AT_BOUND], np.minimum.reduceat(rank, starts))
    used = rank == np.repeat(best, sizes, axis=0)
    outcome = np.maximum.reduceat(tables.outcome, starts)
    outcome[..., codes.STATUS] = np.minimum.reduceat(np.where(used, status, len(_RANK)), starts)
    table_weights = used / np.repeat(np.add.reduceat(used, starts), sizes, axis=0)
    rho = np.add.reduceat(np.where(used, table_weights * tables.rho, 0.0), starts)
    return PairFits(rho, outcome, tables.proportions[starts]), table_weights
