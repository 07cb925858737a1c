"""Correlations whose likelihood differs from one respondent to the next.

They are polyserial and Pearson correlations, and any correlation given covariates. This is the
second stage of Muthén (1984): ρ maximises the likelihood with both margins held fixed, and its
influence function adds what the margins pass on to it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from semfuzzy.arrays import Flags, Floats
from semfuzzy.correlation.estimators.univariate import Residuals, density, mass_between
from semfuzzy.moments import codes

# From (ρ, whether all are needed) to the terms of `kernels.rectangles`, divided by the mass.
Terms = Callable[[float, bool], Floats]

# The terms' rows are derivatives: by ρ, by ρ twice, by the four bounds, and by ρ and each of these.
SCORE, SECOND, BY_BOUNDS, MIXED, N_TERMS = 0, 1, slice(2, 6), slice(6, 10), 10
X_LOW, X_HIGH, Y_LOW, OF_X, OF_Y = 0, 1, 2, slice(0, 2), slice(2, 4)  # among the bounds

_LAST_STEP = 1e-4  # Newton's method leaves about its square


@dataclass(frozen=True, eq=False)
class PairFit:
    rho: float
    status: int
    influence: Floats  # (n rows,)


def _two_ordinal(bounds: Floats) -> Terms:
    from semfuzzy.correlation.kernels.rectangles import fill_rectangles

    below = ndtr(bounds)

    def terms(rho: float, in_full: bool) -> Floats:
        rows = np.empty((1 + N_TERMS, bounds.shape[1]))
        fill_rectangles(bounds, below, rho, in_full, rows)
        return rows[1:] / rows[0]  # the first row is the mass

    return terms


def number_and_ordinal(bounds: Floats) -> Terms:
    z, ends = bounds[X_LOW], np.clip(bounds[OF_Y], -1e6, 1e6)

    def terms(rho: float, _: bool) -> Floats:
        sd = np.sqrt(1 - rho**2)  # of the response, given the number
        x, dx_drho = (ends - rho * z) / sd, (rho * ends - z) / sd**3
        by_x = density(x) / mass_between(*x) * [[-1.0], [1.0]]
        rows = np.zeros((N_TERMS, len(z)))
        by_bound, mixed = rows[BY_BOUNDS], rows[MIXED]
        rows[SCORE] = (by_x * dx_drho).sum(axis=0)
        second = ends / sd**3 + 3 * rho * dx_drho / sd**2 - x * dx_drho**2
        rows[SECOND] = (by_x * second).sum(axis=0)
        by_bound[X_LOW], by_bound[OF_Y] = -z - rho / sd * by_x.sum(axis=0), by_x / sd
        mixed[X_LOW] = (by_x * (x * dx_drho * rho / sd - sd**-3)).sum(axis=0) - z * rows[SCORE]
        mixed[OF_Y] = by_x * (rho / sd**3 - x * dx_drho / sd)
        return rows

    return terms


def maximise(
    terms: Terms, weights: Floats, rho: float, bound: float = codes.BOUND
) -> tuple[float, Floats | None]:
    """Newton's method within a bracket. There are no terms if ρ runs to its bound."""
    low, high, step = -1.0, 1.0, 1.0
    for _ in range(100):
        in_full = abs(step) < 0.01
        rows = terms(rho, in_full)
        score, curvature = weights @ rows[SCORE], weights @ (rows[SECOND] - rows[SCORE] ** 2)
        score = score or rho  # all that is left of a slope towards the bound has underflowed
        low, high = (rho, high) if score > 0 else (low, rho)
        if low >= bound or high <= -bound:
            break
        step = -score / curvature if curvature < 0 else np.inf
        if abs(step) < _LAST_STEP:
            return rho + step, rows if in_full else terms(rho, True)
        if not low < rho + step < high:
            step = (low + high) / 2 - rho
        rho = float(np.clip(rho + step, -bound, bound))
    return float(np.copysign(bound, rho)), None


@dataclass(frozen=True, eq=False)
class JointAnswers:
    """Those of the respondents who answered both items."""

    x: Residuals
    y: Residuals
    both: Flags  # (n rows,)
    bounds: Floats  # (4, n): x's and then y's
    weights: Floats  # (n,)

    @classmethod
    def of(cls, x: Residuals, y: Residuals, weights: Floats | None = None) -> JointAnswers:
        both = ~(np.isnan(x.bounds[0]) | np.isnan(y.bounds[0]))
        bounds = np.vstack([x.bounds, y.bounds]).compress(both, axis=1)
        return cls(x, y, both, bounds, np.ones(both.sum()) if weights is None else weights[both])

    def hopeless(self) -> PairFit | None:
        """The outcome, if they are too few or one item is the same in all of them."""
        if self.bounds.shape[1] < codes.FEWEST_RESPONDENTS:
            return self.without_variance(np.nan, codes.TOO_FEW)
        if any((side == side[:, :1]).all() for side in (self.bounds[OF_X], self.bounds[OF_Y])):
            return self.without_variance(np.nan, codes.ONE_CATEGORY)
        return None

    def rough_rho(self) -> float:
        """From the expected residuals, allowing for what their coarseness loses."""
        x, y = self.x.expected[self.both], self.y.expected[self.both]
        x, y = x - x.mean(), y - y.mean()
        return float(np.clip(len(x) * (x @ y) / max((x @ x) * (y @ y), 1e-300), -0.95, 0.95))

    def influence(self, terms: Floats, hessian: float = 1.0) -> Floats:
        """With `hessian` 0, products of scores stand in for second derivatives."""
        score, both, weights = terms[SCORE], self.both, self.weights
        total, by_bound = np.zeros(len(both)), np.zeros((4, len(both)))
        by_bound[:, both] = weights * (hessian * terms[MIXED] - score * terms[BY_BOUNDS])
        total[both] = weights * score
        for side, slopes in ((self.x, by_bound[OF_X]), (self.y, by_bound[OF_Y])):
            total += slopes.ravel() @ side.slopes.reshape(slopes.size, -1) @ side.influence
        return total / (weights @ (score**2 - hessian * terms[SECOND]))

    def without_variance(self, rho: float, status: int) -> PairFit:
        return PairFit(rho, status, np.zeros(len(self.both)))

    def at_bound(self, rho: float) -> PairFit:
        return self.without_variance(float(np.copysign(codes.BOUND, rho)), codes.AT_BOUND)


def fit_pair(
    x: Residuals, y: Residuals, weights: Floats | None, use_opg: bool, is_rare: bool
) -> PairFit:
    """`use_opg` gives lavaan's variance, and `is_rare` never gives less than that."""
    if x.is_ordinal and not y.is_ordinal:
        x, y = y, x
    joint = JointAnswers.of(x, y, weights)
    if failure := joint.hopeless():
        return failure
    bounds = joint.bounds
    if y.is_ordinal:
        terms = _two_ordinal(bounds) if x.is_ordinal else number_and_ordinal(bounds)
        rho, rows = maximise(terms, joint.weights, joint.rough_rho())
        if rows is None:
            return joint.at_bound(rho)
    else:
        influence: Floats = np.zeros(len(joint.both))
        rho, influence[joint.both] = _pearson(bounds[X_LOW], bounds[Y_LOW], joint.weights)
        if abs(rho) >= 1 - 1e-9:
            return joint.at_bound(rho)
        if not use_opg:
            return PairFit(rho, codes.CONVERGED, influence)
        rows = _two_numbers(bounds[X_LOW], bounds[Y_LOW], rho)
    influence = joint.influence(rows, 0.0 if use_opg else 1.0)
    if is_rare and not use_opg:
        other = joint.influence(rows, 0.0)
        influence *= np.sqrt(max(1.0, float(other @ other / (influence @ influence))))
    return PairFit(rho, codes.CONVERGED, influence)


def _pearson(x: Floats, y: Floats, weights: Floats) -> tuple[float, Floats]:
    proportions = weights / weights.sum()
    x, y = x - proportions @ x, y - proportions @ y
    x, y = x / np.sqrt(proportions @ x**2), y / np.sqrt(proportions @ y**2)
    rho = float(proportions @ (x * y))
    return rho, proportions * (x * y - rho * (x * x + y * y) / 2)


def _two_numbers(x: Floats, y: Floats, rho: float) -> Floats:
    """Only the first derivatives, which are all that lavaan's variance needs."""
    spread, terms = 1 - rho**2, np.zeros((N_TERMS, len(x)))
    terms[SCORE] = (rho + x * y - rho * (x * x - 2 * rho * x * y + y * y) / spread) / spread
    terms[BY_BOUNDS][[X_LOW, Y_LOW]] = (rho * y - x) / spread, (rho * x - y) / spread
    return terms
