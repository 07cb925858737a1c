"""Rotating exploratory blocks, as lavaan does, and the conditions that a rotation meets.

A model is fitted with each block's factors uncorrelated, and never moves along their rotations.
Its standard errors are those of a model that is constrained to the criterion's optimum.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from semfuzzy.arrays import Floats, Ints
from semfuzzy.gradient_projection import (
    Criterion,
    geomin,
    quartimin,
    rotate_stack,
    towards,
    varimax,
)
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.parameters import ModelOptions
from semfuzzy.structural.specification.syntax import Term

STARTS = 30
_MOST_ITERATIONS = 20_000
_CRITERIA = {"geomin": geomin, "oblimin": quartimin, "varimax": varimax}


@dataclass(frozen=True, eq=False)
class ExploratoryBlock:
    """Where a block of k factors and p items has its parameters among the table's rows."""

    structure: Structure
    nodes: Ints  # (k,)
    loadings: Ints  # (p, k)
    phi: Ints  # (k, k)
    residuals: Ints  # (p,)
    target: Floats | None  # (p, k), with NaN where a loading is free

    @classmethod
    def of(cls, structure: Structure, factors: Sequence[str]) -> ExploratoryBlock:
        table = structure.table
        row = {p.key: number for number, p in enumerate(table.parameters)}
        items = [p.rhs for p in table.parameters if (p.lhs, p.op) == (factors[0], "=~")]
        targets = table.model_options.targets
        return cls(
            structure,
            np.array([table.nodes[0, f] for f in factors]),
            np.array([[row[Term(f, "=~", x).key] for f in factors] for x in items]),
            np.array([[row[Term(f, "~~", g).key] for f in factors] for g in factors]),
            np.array([row[Term(x, "~~", x)] for x in items]),
            np.array([targets[f] for f in factors], float).T if factors[0] in targets else None,
        )

    @property
    def _model_options(self) -> ModelOptions:
        return self.structure.table.model_options

    @property
    def _criterion(self) -> Criterion:
        """A block of one factor has no target, and any criterion leaves it alone."""
        if self.target is not None:
            return towards(self.target)
        return _CRITERIA.get(self._model_options.rotation, geomin)

    def standardised(self, values: Floats, as_lavaan: bool = False) -> Floats:
        """The loadings that the criterion sees: standardised, or by Kaiser for varimax."""
        loadings = values[..., self.loadings]
        # lavaan's standard errors leave Φ out of the variances, though its rotation does not.
        structure = loadings if as_lavaan else loadings @ values[..., self.phi]
        variances = (structure * loadings).sum(axis=-1)
        if self._model_options.rotation != "varimax":
            variances = variances + values[..., self.residuals]
        return loadings / np.sqrt(variances)[..., None]

    def _transformed(self, values: Floats, rotation_matrix: Floats) -> Floats:
        """The same model, in factors that are `rotation_matrix` times the present ones."""
        places, size = self.structure.places, len(self.structure.table.nodes)
        mix, (beta, psi) = np.eye(size), np.zeros((2, size, size))
        mix[np.ix_(self.nodes, self.nodes)] = rotation_matrix
        path, both, row, column = places.is_path, places.is_covariance, places.row, places.column
        beta[row[path], column[path]] = values[path]
        psi[row[both], column[both]] = psi[column[both], row[both]] = values[both]
        beta, psi = mix @ beta @ np.linalg.inv(mix), mix @ psi @ mix.T
        return np.select([path, both], [beta[row, column], psi[row, column]], values)

    def uncorrelated(self, values: Floats) -> Floats:
        return self._transformed(values, np.linalg.inv(np.linalg.cholesky(values[self.phi])))

    def rotated(self, values: Floats) -> Floats:
        """From uncorrelated factors to the best rotation of several starts."""
        loadings, size = self.standardised(values), len(self.nodes)
        if not np.isfinite(loadings).all():
            return values
        # The starts turn the principal axes, so that they do not depend on how the fit ended.
        axes = np.linalg.svd(loadings, full_matrices=False)[2].T
        axes = axes * np.where((loadings @ axes).sum(axis=0) < 0, -1, 1)
        starts = axes @ np.linalg.qr(np.random.default_rng(0).normal(size=(STARTS, size, size)))[0]
        criterion = self._criterion
        if self.target is not None:  # values give signs, which random starts may all miss
            left, _, right = np.linalg.svd(loadings.T @ np.nan_to_num(self.target))
            starts[0] = left @ right
        rotated, rotation_matrices, _ = rotate_stack(
            loadings @ starts, criterion, self._model_options.is_oblique, _MOST_ITERATIONS
        )
        best = np.argmin(criterion(rotated)[0])
        rotation_matrix = (starts[best] @ rotation_matrices[best]).T
        return self._transformed(values, _in_order(rotated[best], self.target) @ rotation_matrix)

    def _conditions(self, values: Floats, as_lavaan: bool = False) -> Floats:
        """What is 0 at the criterion's optimum, for each row of values (Jennrich, 1973)."""
        loadings = self.standardised(values, as_lavaan)
        gradient = loadings.mT @ self._criterion(loadings)[1]
        below = np.tri(len(self.nodes), k=-1, dtype=bool)
        if not self._model_options.is_oblique:
            return (gradient - gradient.mT)[..., below]
        diagonal = np.diagonal(gradient, axis1=-2, axis2=-1)[..., None]
        return (gradient - diagonal * values[..., self.phi])[..., below | below.T]

    def is_at_optimum(self, values: Floats) -> bool:
        return bool(np.abs(self._conditions(values)).max(initial=0) < 1e-3)

    def keeping_the_optimum(self, values: Floats) -> Floats:
        """The conditions' derivatives by the rows. An imaginary step gives them exactly."""
        rows = np.unique(np.r_[self.loadings.ravel(), self.phi.ravel(), self.residuals])
        moved: Any = np.tile(values + 0j, (len(rows), 1))
        moved[range(len(rows)), rows] += 1e-30j
        derivatives = self._conditions(moved, self._model_options.as_lavaan).imag.T * 1e30
        slopes = np.zeros((len(derivatives), len(values)))
        slopes[:, rows] = derivatives
        return slopes

    def keeping_still(self, values: Floats) -> Floats:
        """Rows against any step that would rotate the factors, or make them correlate."""
        pairs = list(combinations(range(len(self.nodes)), 2))
        slopes = np.zeros((2, len(pairs), len(values)))
        scaled = values[self.loadings] / self.structure.row_unit[self.loadings] ** 2
        for number, (a, b) in enumerate(pairs):
            slopes[0, number, self.loadings[:, a]] = scaled[:, b]
            slopes[0, number, self.loadings[:, b]] = -scaled[:, a]
            slopes[1, number, self.phi[a, b]] = 1.0
        return slopes.reshape(-1, len(values))


def _in_order(loadings: Floats, target: Floats | None) -> Floats:
    """What signs each factor to load positively, and orders them by where their best items are.

    A target decides the order, and the sign of each factor to which it gives values.
    """
    signs = np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
    if target is not None:
        return np.diag(np.where(np.nan_to_num(target).any(axis=0), 1.0, signs))
    is_best = np.abs(loadings) >= 0.8 * np.abs(loadings).max(axis=0)
    places = np.arange(len(loadings)) @ is_best / is_best.sum(axis=0)
    return np.diag(signs)[np.argsort(places, kind="stable")]
