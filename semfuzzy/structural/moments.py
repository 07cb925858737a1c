"""What a model implies for each of the sample's statistics."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.record import MEAN, SLOPE, THRESHOLD
from semfuzzy.correlation.statistics import Statistics
from semfuzzy.structural.parameters import CONSTANT, ParameterTable
from semfuzzy.structural.state import Places, State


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
        column = np.select(
            [kind == SLOPE, np.isin(kind, (THRESHOLD, MEAN))], [p + other, p + q], other
        )
        self.first, self.second = lookup[group, statistics.first], lookup[group, column]
        self.thresholds = np.flatnonzero(kind == THRESHOLD)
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

    def rescale(self, state: State, places: Places, jacobian: Floats, growth: Floats) -> Floats:
        """From the derivatives of the entries, and of each node's log scale, to the statistics'."""
        jacobian[self.thresholds] *= -1
        jacobian[self._own_thresholds(places)] = 1.0
        if (state.scale != 1).any():
            jacobian *= (state.scale[self.first] * state.scale[self.second])[:, None]
        moving = np.flatnonzero(growth.any(axis=0))
        growth = growth[:, moving]
        jacobian[:, moving] += self.implied(state)[:, None] * (
            growth[self.first] + growth[self.second]
        )
        return jacobian
