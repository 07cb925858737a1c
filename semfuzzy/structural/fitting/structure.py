"""From free parameters to a model's state, and the derivatives of what it implies.

A latent response has no scale of its own. Under the delta parameterisation its variance is
1 / scale², which is usually 1, and its residual variance is solved for and is not free. Under theta
the residual variance is a parameter, and the scale follows from the variance.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from semfuzzy.arrays import Floats, Ints, Matrix, scaled_rows
from semfuzzy.moments.sample_statistics import Statistics
from semfuzzy.structural.fitting.determined_variances import determined_rows
from semfuzzy.structural.fitting.implied_statistics import Moments, entries
from semfuzzy.structural.fitting.state import Places, State
from semfuzzy.structural.specification.expressions import Dual
from semfuzzy.structural.specification.syntax import CONSTANT

if TYPE_CHECKING:
    from semfuzzy.structural.fitting.engine import Engine

SPARSE_FROM = 200_000  # derivatives; below that, dense arrays are quicker


class Structure:
    """A table's parameters sorted into free, fixed, and determined by the items' scales.

    `units` gives the SD of each variable that has a unit. The free parameters are measured in
    those, so that a variable's unit cannot trouble the optimiser. `sample` is given under ML,
    where the predictors' moments are fixed at their sample values as in lavaan. If `is_centred`,
    intercepts and thresholds hold at the statistics' origin, and otherwise at covariates of 0.
    """

    def __init__(
        self,
        engine: Engine,
        statistics: Statistics,
        units: Mapping[str, float],
        sample: Floats | None = None,
        is_centred: bool = False,
    ) -> None:
        self.engine, self.statistics, self.units = engine, statistics, units
        self.is_centred = is_centred
        self.table = table = engine.table
        parameters = table.parameters
        self.n_observed = len(table.observed) * len(table.groups)
        self.places = places = Places.of(parameters, table)
        self.moments = Moments(table, places, statistics)
        self.ordinal = np.flatnonzero(np.tile(statistics.is_ordinal, len(table.groups)))
        n_random = self.n_observed + len(table.latent) * len(table.groups)
        self.conditioned = np.arange(n_random, len(table.nodes))  # covariates and constants
        held = [] if table.theta else [list(table.nodes)[node] for node in self.ordinal]
        self.determined = np.array(determined_rows(table, held), dtype=int)
        self.fixed_values = np.array([p.fixed or 0.0 for p in parameters])
        self.from_sample = np.array(
            [p.default == "predictor" and sample is not None for p in parameters]
        )
        if sample is not None:
            fixed = places[np.flatnonzero(self.from_sample)]
            self.fixed_values[self.from_sample] = sample[fixed.row, fixed.column]

        numbers: dict[object, int] = {}
        taken = {*self.determined, *np.flatnonzero(self.from_sample)}
        free = [
            (row, numbers.setdefault(p.label or row, len(numbers)))
            for row, p in enumerate(parameters)
            if p.fixed is None and row not in taken
        ]
        self.n_free = len(numbers)
        self.free_rows, self.free_number = np.array(free, dtype=int).reshape(-1, 2).T
        self._first_use = np.unique(self.free_number, return_index=True)[1]
        self.node_unit = self._node_units()
        power = np.select([places.is_path, places.is_covariance], [-1, 1], 0)
        self.row_unit = self.node_unit[places.row] * self.node_unit[places.column] ** power
        self.free_unit = self.row_unit[self.free_rows[self._first_use]]

    def _node_units(self) -> Floats:
        """A factor has its marker's unit."""
        units = dict(self.units)
        markers = [p for p in self.table.parameters if p.op == "=~" and p.fixed] if units else []
        for _ in self.table.latent:
            for marker in markers:
                if marker.rhs in units:
                    units.setdefault(marker.lhs, units[marker.rhs])
        return np.array([units.get(name, 1.0) for _, name in self.table.nodes])

    def by_free(self, by_free_row: Matrix) -> Matrix:
        """From derivatives by the rows that are free, to those by the free parameters."""
        if not isinstance(by_free_row, np.ndarray):
            return by_free_row @ self._free_rows_jacobian
        summed = by_free_row
        if len(self.free_rows) > self.n_free:
            summed = by_free_row[:, self._first_use]
            for use in np.setdiff1d(np.arange(len(self.free_rows)), self._first_use):
                summed[:, self.free_number[use]] += by_free_row[:, use]
        return summed * self.free_unit if self.units else summed

    @cached_property
    def _free_rows_jacobian(self) -> csr_array:
        return csr_array(self._direct_jacobian()[self.free_rows])

    def free_from(self, values: Floats) -> Floats:
        """The free parameters nearest to these values of the rows."""
        totals = np.bincount(self.free_number, values[self.free_rows], self.n_free)
        return totals / np.bincount(self.free_number, minlength=self.n_free) / self.free_unit

    def values(self, free: Floats) -> Floats:
        values = self.fixed_values.copy()
        values[self.free_rows] = (free * self.free_unit)[self.free_number]
        return values

    def _direct_jacobian(self) -> Floats:
        jacobian = np.zeros((len(self.fixed_values), self.n_free))
        jacobian[self.free_rows, self.free_number] = self.free_unit[self.free_number]
        return jacobian

    def state(self, free: Floats) -> State:
        """Raises LinAlgError where the model implies no covariances."""
        values, places = self.values(free), self.places
        path, both, row, column = places.is_path, places.is_covariance, places.row, places.column
        beta, psi = self.engine.mx_beta, self.engine.mx_psi
        beta[row[path], column[path]] = values[path]
        psi[row[both], column[both]] = psi[column[both], row[both]] = values[both]
        if self.statistics.origin.any():  # as paths from the constant to the covariates
            for group in range(len(self.table.groups)):
                *covariates, constant = (
                    self.table.nodes[group, x] for x in (*self.table.covariates, CONSTANT)
                )
                beta[covariates, constant] = 0.0 if self.is_centred else self.statistics.origin
        total, scale = self.engine.total_effects(), np.ones(len(psi))
        scale[row[places.is_scale]] = values[places.is_scale]
        if len(self.determined):
            held, solved_for = total[self.ordinal], row[self.determined]
            psi[solved_for, solved_for] = 0.0
            left = scale[self.ordinal] ** -2.0 - ((held @ psi) * held).sum(axis=1)
            values[self.determined] = np.linalg.solve(held[:, solved_for] ** 2, left)
            psi[solved_for, solved_for] = values[self.determined]
        sigma = total @ psi @ total.T
        if self.table.theta:
            scale[self.ordinal] = sigma.diagonal()[self.ordinal] ** -0.5
        if not (scale > 0).all():
            raise np.linalg.LinAlgError
        reach = sigma.copy()
        reach[self.conditioned] = total[:, self.conditioned].T
        return State(free.copy(), values, total, psi.copy(), sigma, reach, scale)

    def _response(
        self, state: State, places: Places, u: Floats, v: Floats
    ) -> tuple[Floats, Floats]:
        """How parameters move the determined variances, and the logarithm of each node's scale."""
        ordinal, growth = self.ordinal, np.zeros_like(u)
        scales = np.flatnonzero(places.is_scale)
        growth[places.row[scales], scales] = 1 / state.scale[places.row[scales]]
        spread, variance = 2 * u[ordinal] * v[ordinal], state.scale[ordinal, None] ** -2.0
        if not len(self.determined):
            growth[ordinal] = -0.5 * spread / variance
            return np.empty((0, u.shape[1])), growth
        columns = state.total[np.ix_(ordinal, self.places.row[self.determined])]
        return -np.linalg.solve(columns**2, spread + 2 * variance * growth[ordinal]), growth

    def moment_jacobian(self, state: State, places: Places) -> Matrix:
        """Unweighted derivatives of the implied statistics by the parameters at `places`."""
        u, v = state.directions(places)
        moments, first, second = self.moments, self.moments.first, self.moments.second
        change, growth = self._response(state, places, u, v)
        # A residual variance reaches other statistics only if its variable has effects of its own.
        columns = state.total[:, self.places.row[self.determined]]
        spreads = np.count_nonzero(columns, axis=0) > 1
        columns, change = columns[:, spreads], change[spreads]
        if len(first) * u.shape[1] >= SPARSE_FROM:
            sparse = moments.sparse_entries(u, v)
            if spreads.any():
                sparse += moments.sparse_entries(columns, columns / 2) @ csr_array(change)
            return moments.rescale_sparse(state, places, sparse, growth)
        jacobian = entries(u, v, first, second)
        if spreads.any():
            jacobian += (columns[first] * columns[second]) @ change
        return moments.rescale(state, places, jacobian, growth)

    def free_jacobian(self, state: State) -> Matrix:
        """The same by the free parameters, with each statistic in its variables' units."""
        by_row = self.moment_jacobian(state, self.places[self.free_rows])
        return scaled_rows(self.by_free(by_row), 1 / self.statistic_unit)

    @property
    def statistic_unit(self) -> Floats:
        first, second = self.node_unit[self.moments.first], self.node_unit[self.moments.second]
        is_conditioned = np.isin(self.moments.second, self.conditioned)
        return np.where(is_conditioned, first / second, first * second)

    def value_jacobian(self, state: State) -> Floats:
        """Every row's derivative by the free parameters, (rows, q)."""
        jacobian, places = self._direct_jacobian(), self.places[self.free_rows]
        change = self.by_free(self._response(state, places, *state.directions(places))[0])
        jacobian[self.determined] = np.where(np.abs(change) < 1e-14, 0.0, change)
        return jacobian

    def labelled(self, values: Floats, jacobian: Floats) -> dict[str, Dual]:
        """Each label's and each definition's value and gradient."""
        known: dict[str, Dual] = {}
        for row, parameter in enumerate(self.table.parameters):
            if parameter.label:
                known.setdefault(parameter.label, (values[row], jacobian[row]))
        for definition in self.table.evaluation_order:
            known[definition.name] = definition.expression.evaluate(known)
        return known

    def with_definitions(self, values: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
        """The rows' values and Jacobian, followed by those of the definitions."""
        known = self.labelled(values, jacobian)
        defined = [known[definition.name] for definition in self.table.definitions]
        gradients = [np.broadcast_to(gradient, self.n_free) for _, gradient in defined]
        return np.r_[values, [value for value, _ in defined]], np.vstack([jacobian, *gradients])

    def violations(self, free: Floats) -> tuple[Floats, Floats]:
        """By how much each `==` fails, and the Jacobian of that."""
        values, jacobian = self.values(free), self._direct_jacobian()
        known = self.labelled(values, jacobian)
        gaps = np.empty(len(self.table.constraints))
        slopes = np.empty((len(gaps), self.n_free))
        for number, constraint in enumerate(self.table.constraints):
            gaps[number], slopes[number] = constraint.gap(known)
        return gaps, slopes

    def names(self, free_numbers: Ints) -> list[str]:
        rows = self.free_rows[np.isin(self.free_number, free_numbers)]
        return [self.table.in_group(p := self.table.parameters[row], p.group) for row in rows]
