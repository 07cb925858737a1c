"""Each item by itself, given the covariates: an ordered probit, or a linear regression.

This is the first stage of Muthén (1984). A fuzzy item enters by the finest crisp category that
each answer lies in most. An influence function is each respondent's share of an estimate's error.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Floats, Ints
from semfuzzy.data.analysed.covariates import Covariates, require_independent
from semfuzzy.errors import DataError, listing
from semfuzzy.moments.group_estimates import MEAN, SLOPE, THRESHOLD, VARIANCE

_MOST_ITERATIONS = 25


def density(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


def mass_between(low: Floats, high: Floats) -> Floats:
    """Φ(high) - Φ(low), precise in both tails."""
    side = np.where(low > 0, -1.0, 1.0)
    return np.maximum(side * (ndtr(side * high) - ndtr(side * low)), 1e-290)


@dataclass(frozen=True, eq=False)
class Residuals:
    """Where each respondent's standardised residual lies, for the second stage."""

    bounds: Floats  # (2, n): low and high, which are equal for a number; NaN if unanswered
    slopes: Floats  # (2, n, k): their derivatives by the margin's working parameters
    influence: Floats  # (k, n): on those parameters

    @cached_property
    def is_ordinal(self) -> bool:
        return bool(np.isinf(self.bounds).any())

    @cached_property
    def expected(self) -> Floats:
        """(n,): each residual's mean within its bounds."""
        low, high = self.bounds
        return (density(low) - density(high)) / mass_between(low, high) if self.is_ordinal else low


@dataclass(frozen=True, eq=False)
class Margin:
    """An item's k statistics."""

    kind: Ints
    number: Ints
    value: Floats
    influence: Floats  # (k, n)
    residuals: Residuals | None = None
    by_cluster: Floats | None = None  # (k, clusters): the influence of each as a whole


def plain_thresholds(item: ItemDegrees, weights: Floats | None = None) -> Margin:
    """What `fit_margin` gives without covariates, in closed form and without the residuals."""
    steps = item.steps
    counts = np.bincount(steps + 1, weights)[1:]
    below, number = np.cumsum(counts)[:-1] / counts.sum(), np.arange(len(counts) - 1)
    tau = ndtri(below)
    by_step = np.zeros((len(tau), 1 + len(counts)))  # the first column is for no answer
    by_step[:, 1:] = (np.arange(len(counts)) <= number[:, None]) - below[:, None]
    by_step /= counts.sum() * density(tau)[:, None]
    influence = by_step.take(steps + 1, axis=1)
    if weights is not None:
        influence *= weights
    return Margin(np.full(len(tau), THRESHOLD), number, tau, influence)


def fit_margin(
    item: ItemDegrees,
    covariates: Covariates,
    weights: Floats,
    use_opg: bool,
    clusters: csr_array | None,
    where: str,
) -> Margin:
    """With `use_opg`, products of scores stand in for the Hessian, as they do in lavaan.

    `clusters` (clusters, n) marks the members of each.
    """
    answered, q = item.answered, len(covariates.names)
    predictors = covariates.values[answered]
    if not answered.all():
        among = f"{where}Among those who answered {item.name}: "
        require_independent(covariates.names, predictors, among)
    weights = weights[answered]
    centre, spread = np.average(predictors, 0, weights), predictors.std(axis=0)
    x = (predictors - centre) / spread
    fit, sign = (_probit, 1.0) if item.values is None else (_regression, -1.0)
    theta, bounds, slopes, scores, left, right = fit(item, x, weights, covariates, where)
    kinds = [THRESHOLD] * (len(theta) - q) if item.values is None else [MEAN, VARIANCE]
    influence = np.zeros((len(theta), len(answered)))
    weighted, left = scores * weights[:, None], left * weights[:, None]
    information = (
        weighted.T @ scores if use_opg else np.einsum("snj,snk->jk", left, right, optimize=True)
    )
    scale = np.sqrt(np.outer(information.diagonal(), information.diagonal()))

    def inverse(matrix: Floats) -> Floats:
        return np.linalg.pinv(matrix / scale, rtol=1e-10, hermitian=True) / scale

    influence[:, answered] = inverse(information) @ weighted.T
    by_cluster = None
    if clusters is not None and not use_opg:
        # Leaving a cluster out takes its information along. A covariate that varies between a few
        # clusters would otherwise get too small a standard error.
        members = clusters[:, np.flatnonzero(answered)]
        parts = [members @ np.einsum("sn,snk->nk", left[:, :, j], right) for j in range(len(theta))]
        without = inverse(information - np.stack(parts, axis=1))
        by_cluster = np.einsum("gjk,gk->jg", without, members @ weighted)

    # Back from standardised covariates to their own units.
    kind = np.array(kinds + [SLOPE] * q)
    back = np.diag(np.r_[np.ones(len(kinds)), 1 / spread])
    back[np.isin(kind, (THRESHOLD, MEAN)), len(kinds) :] = sign * centre / spread
    number = np.r_[np.arange(len(kinds)) if item.values is None else [0, 0], np.arange(q)]
    residuals = Residuals(
        np.full((2, len(answered)), np.nan), np.zeros((2, len(answered), len(theta))), influence
    )
    residuals.bounds[:, answered], residuals.slopes[:, answered] = bounds, slopes
    by_cluster = None if by_cluster is None else back @ by_cluster
    return Margin(kind, number, back @ theta, back @ influence, residuals, by_cluster)


def _probit(
    item: ItemDegrees, x: Floats, weights: Floats, covariates: Covariates, where: str
) -> tuple[Floats, ...]:
    """The parameters, bounds, their slopes and the scores, by Newton's method.

    The last two (terms, n, k) give each respondent's information as a sum of outer products.
    """
    steps = item.steps[item.answered].astype(np.intp)
    counts = np.bincount(steps, weights)
    size = len(counts) - 1
    theta = np.r_[ndtri(np.cumsum(counts)[:-1] / counts.sum()), np.zeros(x.shape[1])]
    slopes = np.array([np.c_[steps[:, None] == np.arange(size) + up, -x] for up in (1, 0)])

    def bounds_at(theta: Floats) -> Floats:
        edges = np.r_[-np.inf, theta[:size], np.inf]
        return edges[[steps, steps + 1]] - x @ theta[size:]

    def fit_at(theta: Floats) -> float:
        return float(weights @ np.log(mass_between(*bounds_at(theta))))

    for _ in range(_MOST_ITERATIONS):
        bounds = bounds_at(theta)
        by_bound = density(bounds) / mass_between(*bounds) * [[-1.0], [1.0]]
        scores = np.einsum("sn,snk->nk", by_bound, slopes)
        curvatures = by_bound * np.where(np.isinf(bounds), 0.0, bounds)
        information = scores.T * weights @ scores
        information += sum(slopes[s].T * (curvatures[s] * weights) @ slopes[s] for s in (0, 1))
        move = np.linalg.solve(information + 1e-13 * np.eye(len(theta)), weights @ scores)
        if np.abs(move).max() < 1e-9:
            left = np.concatenate([scores[None], slopes * curvatures[..., None]])
            return theta, bounds, slopes, scores, left, np.concatenate([scores[None], slopes])
        fit, length = fit_at(theta), 1.0
        while length > 1e-6 and not fit_at(theta + length * move) >= fit - 1e-9:
            length /= 2
        theta = theta + length * move
    # The likelihood is concave, so Newton's method fails only if it has no maximum.
    raise DataError(
        f"{where}The covariate '{covariates.names[np.abs(move[size:]).argmax()]}' separates the "
        f"answers to '{item.name}': its value tells some of them for certain, so the slope is "
        "infinite.",
        f"If '{item.name}' only predicts, as a product of other predictors does, name it in "
        "`covariates=`. Otherwise leave out one of the two, or merge the covariate's rare values.",
        [item.name],
    )


def _regression(
    item: ItemDegrees, x: Floats, weights: Floats, covariates: Covariates, where: str
) -> tuple[Floats, ...]:
    """The same for the mean, the residual variance and the slopes."""
    assert item.values is not None
    y, n = item.values[item.answered], len(x)
    mean, root_weights = np.average(y, weights=weights), np.sqrt(weights)
    coefficients = np.linalg.lstsq(x * root_weights[:, None], (y - mean) * root_weights)[0]
    errors = y - mean - x @ coefficients
    variance = np.average(errors**2, weights=weights)
    if variance < 1e-12 * y.var():
        raise DataError(
            f"{where}'{item.name}' follows exactly from the covariates "
            f"({listing(covariates.names)}).",
            "Leave out one of them.",
            [item.name],
        )
    sd = np.sqrt(variance)
    z = errors / sd
    slopes = -np.c_[np.ones(n), z / (2 * sd), x] / sd
    scores = -z[:, None] * slopes
    scores[:, 1] -= 0.5 / variance
    information_roots = np.array([slopes, 0 * slopes])
    information_roots[:, :, 1] = [[0.0], [np.sqrt(0.5) / variance]]
    theta = np.r_[mean, variance, coefficients]
    bounds, bound_slopes = np.array([z, z]), np.array([slopes, 0 * slopes])
    return theta, bounds, bound_slopes, scores, information_roots, information_roots
