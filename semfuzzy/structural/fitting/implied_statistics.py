"""What a model implies for each of the sample's statistics."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, csr_array

from semfuzzy.arrays import Floats, Ints, scaled_rows
from semfuzzy.moments.group_estimates import MEAN, SLOPE, THRESHOLD
from semfuzzy.moments.sample_statistics import Statistics
from semfuzzy.structural.fitting.state import Places, State
from semfuzzy.structural.specification.parameters import ParameterTable
from semfuzzy.structural.specification.syntax import CONSTANT


def entries(u: Floats, v: Floats, first: Ints, second: Ints) -> Floats:
    """Those of u vᵀ + v uᵀ, for each column of u and v."""
    return u[first] * v[second] + v[first] * u[second]


class Moments:
    """A statistic is an entry of `State.reach` times its two nodes' scales.

    A threshold is its parameter minus such an entry, the item's mean, and is scaled likewise.
    """

    def __init__(self, table: ParameterTable, places: Places, statistics: Statistics) -> None:
        def nodes(names: tuple[str, ...]) -> Ints:
            groups = range(len(table.groups))
            return np.array([[table.nodes.get((g, x), 0) for x in names] for g in groups])

        kind, group, other = statistics.kind, statistics.group, statistics.second
        p, q = len(statistics.variables), len(statistics.covariates)
        lookup = nodes((*statistics.variables, *statistics.covariates, CONSTANT))
        is_location = np.isin(kind, (THRESHOLD, MEAN))
        column = np.select([kind == SLOPE, is_location], [p + other, p + q], other)
        self.first, self.second = lookup[group, statistics.first], lookup[group, column]
        self.thresholds = np.flatnonzero(kind == THRESHOLD)
        self._picks: csr_array | None = None  # takes the statistics from a flattened square
        self._numbers = other[self.thresholds]
        self._threshold_rows = self._own_thresholds(places)[1]

    def _own_thresholds(self, places: Places) -> tuple[Ints, ...]:
        """The statistics that are thresholds, and which of the parameters each is."""
        same_item = self.first[self.thresholds, None] == places.row
        which, parameter = np.nonzero(same_item & (self._numbers[:, None] == places.number))
        return self.thresholds[which], parameter

    def implied(self, state: State) -> Floats:
        plain = state.reach[self.second, self.first]
        plain[self.thresholds] = state.values[self._threshold_rows] - plain[self.thresholds]
        return plain * state.scale[self.first] * state.scale[self.second]

    def sparse_entries(self, u: Floats, v: Floats) -> csr_array:
        """As `entries`, from only the products that are not 0. A loading has one row's worth."""
        size, count = u.shape
        left, right = csc_array(u), csc_array(v)
        across, down = np.diff(left.indptr), np.diff(right.indptr)
        begin = np.r_[0, np.cumsum(across * down)]
        column = np.repeat(np.arange(count), across * down)
        a, b = np.divmod(np.arange(begin[-1]) - begin[column], down[column])
        a, b = a + left.indptr[column], b + right.indptr[column]
        cells = left.indices[a].astype(np.int64) * size + right.indices[b]
        outer = csc_array((left.data[a] * right.data[b], cells, begin), (size**2, count))
        if self._picks is None:
            ways = np.c_[self.first * size + self.second, self.second * size + self.first].ravel()
            rows = np.arange(0, len(ways) + 1, 2)
            self._picks = csr_array((np.ones(len(ways)), ways, rows), (len(self.first), size**2))
        return self._picks @ outer

    def rescale_sparse(
        self, state: State, places: Places, jacobian: csr_array, growth: Floats
    ) -> csr_array:
        """As `rescale`."""
        scale, signs = state.scale[self.first] * state.scale[self.second], np.ones(len(self.first))
        signs[self.thresholds] = -1.0
        cells = self._own_thresholds(places)
        jacobian = scaled_rows(jacobian, signs * scale)
        jacobian += csr_array((scale[cells[0]], cells), jacobian.shape)
        if growth.any():
            moving = csr_array(growth)
            jacobian += scaled_rows(moving[self.first] + moving[self.second], self.implied(state))
        return jacobian

    def rescale(self, state: State, places: Places, jacobian: Floats, growth: Floats) -> Floats:
        """From the derivatives of the entries, and of each node's log scale, to the statistics'."""
        jacobian[self.thresholds] *= -1
        jacobian[self._own_thresholds(places)] = 1.0
        if (state.scale != 1).any():
            jacobian *= (state.scale[self.first] * state.scale[self.second])[:, None]
        moving = np.flatnonzero(growth.any(axis=0))
        growth = growth[:, moving]
        of_both = growth[self.first] + growth[self.second]
        jacobian[:, moving] += self.implied(state)[:, None] * of_both
        return jacobian
