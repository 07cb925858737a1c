"""Items laid out as the kernels take them, and the one call into the kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from semfuzzy.arrays import Flags, Floats, Ints, pair_indices
from semfuzzy.correlation.kernels import codes
from semfuzzy.data.degrees import ItemDegrees

Method = Literal["fem", "max", "mean", "published"]

METHOD_CODES = {
    "fem": codes.FEM,
    "published": codes.PUBLISHED,
    "max": codes.MAX,
    "mean": codes.MEAN,
}


@dataclass(frozen=True, eq=False)
class PackedItems:
    """With p items, n respondents and T categories over all items.

    The last three arrays are empty when every item is crisp.
    """

    category: Ints  # (p, n), as in ItemDegrees
    crisp: Flags  # (p,)
    begin: Ints  # (p + 1,): where each item's categories begin among the T
    degrees: Floats  # (T, n)
    ranking: Ints  # (T, n): respondents by falling degree
    n_positive: Ints  # (T,): how many have a positive degree

    @property
    def n_rows(self) -> int:
        return self.category.shape[1]

    def pair_cost(self) -> float:
        """A rough number of operations for one pair, by which work is cut into tasks."""
        cells = float(np.diff(self.begin).mean()) ** 2
        if self.crisp.all():
            return 2 * self.n_rows + 600 * cells
        return (8 * self.n_rows + 8000) * cells


@dataclass(frozen=True, eq=False)
class Estimates:
    """For P pairs and B samples."""

    rho: Floats  # (P, B)
    outcome: Ints  # (P, B, 3): status, respondents, EM steps
    shares: Floats  # (P, 2, most categories): category probabilities, from the last sample


def pack(items: Sequence[ItemDegrees]) -> PackedItems:
    category = np.array([item.category for item in items], dtype=np.int8)
    crisp = np.array([item.fuzzy is None for item in items])
    begin = np.cumsum([0, *(item.n_categories for item in items)], dtype=np.int64)
    shape = (0 if crisp.all() else int(begin[-1]), category.shape[1])
    degrees, ranking = np.empty(shape), np.empty(shape, np.int32)
    if len(degrees):
        for item, low, high in zip(items, begin[:-1], begin[1:], strict=True):
            degrees[low:high] = item.matrix.T
            ranking[low:high] = np.argsort(-degrees[low:high], axis=1)
    n_positive = np.count_nonzero(degrees, axis=1).astype(np.int64)
    return PackedItems(category, crisp, begin, degrees, ranking, n_positive)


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
    times: Ints | None = None,
    influence_kind: int = codes.NO_INFLUENCE,
    influence: Floats | None = None,
) -> Estimates:
    """Fit pairs (P, 2) on one thread. See `kernels.pairs.fit_pairs` for the arguments."""
    from semfuzzy.correlation.kernels.pairs import fit_pairs

    if times is None:
        times = np.ones((1, items.n_rows), np.int64)
    found = Estimates(
        np.empty((len(pairs), len(times))),
        np.empty((len(pairs), len(times), 3), np.int64),
        np.empty((len(pairs), 2, int(np.diff(items.begin).max()))),
    )
    # Arrays that come from another process can be read-only, which the kernel's types are not.
    arrays = (items.category, items.crisp, items.begin, items.degrees, items.ranking)
    inputs = [np.require(a, None, ["C", "W"]) for a in (*arrays, items.n_positive, pairs, times)]
    outputs = [
        found.rho,
        found.outcome,
        found.shares,
        np.empty((0, 0)) if influence is None else influence,
    ]
    arguments: list[Any] = [*inputs, METHOD_CODES[method], influence_kind, *outputs]
    fit_pairs(*arguments)
    return found
