"""Correlations whose likelihood differs from one respondent to the next.

They are polyserial and Pearson correlations, and any correlation given covariates. This is the
second stage of Muthén (1984): ρ maximises the likelihood with both margins held fixed, and its
influence adds what the margins pass on to it.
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

_LAST_STEP = 1e-4  # Newton's method leaves about its square


@dataclass(frozen=True, eq=False)
class PairFit:
    rho: float
    status: int
    influence: Floats  # (n rows,)


def _two_ordinal(limits: Floats) -> Terms:
    from semfuzzy.correlation.kernels.rectangles import fill_rectangles

    below = ndtr(limits)

    def terms(rho: float, in_full: bool) -> Floats:
        found = np.empty((11, limits.shape[1]))
        fill_rectangles(limits, below, rho, in_full, found)
        return found[1:] / found[0]

    return terms


def number_and_ordinal(limits: Floats) -> Terms:
    z, ends = limits[0], np.clip(limits[2:], -1e6, 1e6)

    def terms(rho: float, _: bool) -> Floats:
        root = np.sqrt(1 - rho**2)
        x, speed = (ends - rho * z) / root, (rho * ends - z) / root**3
        pull = density(x) / mass_between(*x) * [[-1.0], [1.0]]
        found = np.zeros((10, len(z)))
        found[0] = (pull * speed).sum(axis=0)
        bend = ends / root**3 + 3 * rho * speed / root**2 - x * speed**2
        found[1] = (pull * bend).sum(axis=0)
        found[2], found[4:6] = -z - rho / root * pull.sum(axis=0), pull / root
        found[6] = (pull * (x * speed * rho / root - root**-3)).sum(axis=0) - z * found[0]
        found[8:] = pull * (rho / root**3 - x * speed / root)
        return found

    return terms


def maximise(
    terms: Terms, weights: Floats, rho: float, bound: float = codes.BOUND
) -> tuple[float, Floats | None]:
    """Newton's method within a bracket. There are no terms if ρ runs to its bound."""
    low, high, step = -1.0, 1.0, 1.0
    for _ in range(100):
        in_full = abs(step) < 0.01
        found = terms(rho, in_full)
        score, curvature = weights @ found[0], weights @ (found[1] - found[0] ** 2)
        score = score or rho  # all that is left of a slope towards the bound has underflowed
        low, high = (rho, high) if score > 0 else (low, rho)
        if low >= bound or high <= -bound:
            break
        step = -score / curvature if curvature < 0 else np.inf
        if abs(step) < _LAST_STEP:
            return rho + step, found if in_full else terms(rho, True)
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
    limits: Floats  # (4, n): x's and then y's
    weights: Floats  # (n,)

    @classmethod
    def of(cls, x: Residuals, y: Residuals, weights: Floats | None = None) -> JointAnswers:
        both = ~(np.isnan(x.limits[0]) | np.isnan(y.limits[0]))
        limits = np.vstack([x.limits, y.limits]).compress(both, axis=1)
        return cls(x, y, both, limits, np.ones(both.sum()) if weights is None else weights[both])

    def hopeless(self) -> PairFit | None:
        """The outcome, if they are too few or one item is the same in all of them."""
        if self.limits.shape[1] < codes.FEWEST_RESPONDENTS:
            return self.without_variance(np.nan, codes.TOO_FEW)
        if any((side == side[:, :1]).all() for side in (self.limits[:2], self.limits[2:])):
            return self.without_variance(np.nan, codes.ONE_CATEGORY)
        return None

    def rough_rho(self) -> float:
        """From the expected residuals, allowing for what their coarseness loses."""
        x, y = self.x.expected[self.both], self.y.expected[self.both]
        x, y = x - x.mean(), y - y.mean()
        return float(np.clip(len(x) * (x @ y) / max((x @ x) * (y @ y), 1e-300), -0.95, 0.95))

    def influence(self, terms: Floats, hessian: float = 1.0) -> Floats:
        """With `hessian` 0, products of scores stand in for second derivatives."""
        score, both, weights = terms[0], self.both, self.weights
        total, by_limit = np.zeros(len(both)), np.zeros((4, len(both)))
        by_limit[:, both] = weights * (hessian * terms[6:] - score * terms[2:6])
        total[both] = weights * score
        for side, slopes in ((self.x, by_limit[:2]), (self.y, by_limit[2:])):
            total += slopes.ravel() @ side.slopes.reshape(slopes.size, -1) @ side.influence
        return total / (weights @ (score**2 - hessian * terms[1]))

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
    if outcome := joint.hopeless():
        return outcome
    limits = joint.limits
    if y.is_ordinal:
        terms = _two_ordinal(limits) if x.is_ordinal else number_and_ordinal(limits)
        rho, found = maximise(terms, joint.weights, joint.rough_rho())
        if found is None:
            return joint.at_bound(rho)
    else:
        influence: Floats = np.zeros(len(joint.both))
        rho, influence[joint.both] = _pearson(limits[0], limits[2], joint.weights)
        if abs(rho) >= 1 - 1e-9:
            return joint.at_bound(rho)
        if not use_opg:
            return PairFit(rho, codes.CONVERGED, influence)
        found = _two_numbers(limits[0], limits[2], rho)
    influence = joint.influence(found, 0.0 if use_opg else 1.0)
    if is_rare and not use_opg:
        other = joint.influence(found, 0.0)
        influence *= np.sqrt(max(1.0, float(other @ other / (influence @ influence))))
    return PairFit(rho, codes.CONVERGED, influence)


def _pearson(x: Floats, y: Floats, weights: Floats) -> tuple[float, Floats]:
    shares = weights / weights.sum()
    x, y = x - shares @ x, y - shares @ y
    x, y = x / np.sqrt(shares @ x**2), y / np.sqrt(shares @ y**2)
    rho = float(shares @ (x * y))
    return rho, shares * (x * y - rho * (x * x + y * y) / 2)


def _two_numbers(x: Floats, y: Floats, rho: float) -> Floats:
    """Only the first derivatives, which are all that lavaan's variance needs."""
    spread, terms = 1 - rho**2, np.zeros((10, len(x)))
    terms[0] = (rho + x * y - rho * (x * x - 2 * rho * x * y + y * y) / spread) / spread
    terms[2], terms[4] = (rho * y - x) / spread, (rho * x - y) / spread
    return terms
