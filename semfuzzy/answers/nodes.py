"""Quadrature over trapezoids: ∫ A(z) f(z) dz for each answer A, with f like a normal density."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import roots_jacobi

from semfuzzy.arrays import Floats, Ints

_MOST_NODES = 64
_NODES_PER_SD = 1.5
_TAIL = 22.0  # an open end stops where z² has grown by this much
_NO_WIDTH = 1e-7


@dataclass(frozen=True, eq=False)
class Nodes:
    """Answer i has those from begin[i] up to begin[i + 1]; a missing one has none."""

    at: Floats
    weight: Floats
    begin: Ints

    @property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.begin) - 1), np.diff(self.begin))

    def moments(self, highest: int) -> Floats:
        """(highest, n): of each answer's response, if responses are standard normal."""
        owner, n = self.owner, len(self.begin) - 1
        nearest = np.full(n, np.inf)
        np.minimum.at(nearest, owner, self.at**2)
        term, sums = self.weight * np.exp((nearest[owner] - self.at**2) / 2), []
        for _ in range(highest + 1):
            sums.append(np.bincount(owner, term, n))
            term = term * self.at
        return np.array(sums[1:]) / np.where(sums[0] > 0, sums[0], np.nan)


@cache
def _rules() -> Floats:
    """(2, 3, nodes + 1, nodes): Gauss's nodes and weights on (0, 1), rising, flat and falling."""
    rules = np.zeros((2, 3, _MOST_NODES + 1, _MOST_NODES))
    for count in range(1, _MOST_NODES + 1):
        for part, powers in enumerate([(0, 1), (0, 0), (1, 0)]):
            at, node_weights = roots_jacobi(count, *powers)
            rules[:, part, count, :count] = (at + 1) / 2, node_weights / 2 ** (1 + sum(powers))
    return rules


def nodes_of(corners: Floats, spread: float) -> Nodes:
    """For corners (n, 4) that may be infinite, and an f whose SD is `spread` or more."""
    corners = corners.copy()
    for side, outer, inner in ((1, slice(2, 4), 1), (-1, slice(0, 2), 2)):
        far = side * np.sqrt(np.maximum(side * corners[:, [inner]], 0) ** 2 + _TAIL)
        corners[:, outer] = np.where(np.isinf(corners[:, outer]), far, corners[:, outer])
    lengths = np.nan_to_num(np.diff(corners, axis=1))
    counts = np.minimum(2 + _NODES_PER_SD * lengths / spread, _MOST_NODES).astype(np.intp)
    counts[lengths < _NO_WIDTH] = 0
    is_point = ~counts.any(axis=1) & ~np.isnan(corners[:, 0])
    counts[is_point, 1] = 1
    piece = np.repeat(np.arange(counts.size), counts.ravel())
    number = np.arange(len(piece)) - (np.cumsum(counts) - counts.ravel())[piece]
    row, part = np.divmod(piece, 3)
    at, node_weights = _rules()[:, part, counts[row, part], number]
    length = lengths[row, part]
    return Nodes(
        corners[row, part] + length * at,
        np.where(is_point[row], 1.0, length * node_weights),
        np.r_[0, np.cumsum(counts.sum(axis=1))].astype(np.int64),
    )
