"""The correlations that endlessly many raters would give, with their influence functions.

A rating is a step function of a normal response, which is the case's consensus plus the rater's
error. Two different raters share nothing but the case. So the covariance C of their ratings of two
items is free of rater error, and of the generosity that one rater shows on both.

By Mehler's formula C = Σ a_k b_k r^k, where a and b are the Hermite coefficients of the two step
functions, and r is the correlation of the responses. This is solved for r, also for each item with
itself, and the consensus correlation is r_xy / √(r_xx r_yy). Each C and each threshold is a mean
over cases, so the delta method gives every case's influence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ndtr, ndtri

from semfuzzy.answers.ratings import Ratings
from semfuzzy.arrays import Flags, Floats, Ints

_TERMS, _HALVINGS = 300, 45
_CUT_LEVELS = ndtr(np.linspace(-2.5, 2.5, 41))  # for ratings of more values than this
_OWN_LEVEL_FROM = 10  # cases, from which a rater's own mean is taken out


@dataclass(frozen=True, eq=False)
class Scored:
    """An item's ratings as centred scores, and their step function."""

    scores: Floats  # (n, M), and 0 in an empty place
    is_given: Flags  # (n, M)
    coefficients: Floats  # (terms,): a_1, a_2 and so on
    margin: Floats  # (n, J): each case's influence on what the coefficients depend on
    gradients: Floats  # (J, terms): of the coefficients
    is_rated: bool  # or else it describes the case, and has one place
    uncentred: Floats  # the scores before each rater's own mean was taken out
    teams_differ: bool = False  # so those means hold real differences between cases too


@dataclass(frozen=True, eq=False)
class Estimate:
    value: float
    influence: Floats  # (n,)

    @property
    def se(self) -> float:
        return float(np.sqrt(np.sum(self.influence**2)))


def _hermite(points: Floats) -> Floats:
    """He_k / √k! at the points (J,), for k from 0: (J, terms + 1)."""
    values = [np.ones(len(points)), points]
    for k in range(1, _TERMS):
        values.append((points * values[k] - np.sqrt(k) * values[k - 1]) / np.sqrt(k + 1))
    return np.column_stack(values)


def _steps(answers: Floats) -> Ints:
    """Each answer's rank among the distinct values, or among bins if those are many."""
    cuts = np.unique(answers)
    if len(cuts) > len(_CUT_LEVELS):
        low, high = (np.quantile(answers, _CUT_LEVELS, method=x) for x in ("lower", "higher"))
        bins = np.searchsorted(np.unique(low), answers, "left") + np.searchsorted(
            np.unique(high), answers, "right"
        )
        return np.asarray(np.unique(bins, return_inverse=True)[1])
    return np.searchsorted(cuts, answers)


def score(values: Floats, ratings: Ratings | None = None) -> Scored:
    """For ordinal values (n, M), which are `ratings` or else describe the case."""
    is_given = ~np.isnan(values)
    steps, cases = _steps(values[is_given]), np.nonzero(is_given)[0]
    counts = np.bincount(
        cases * (steps.max() + 1) + steps, minlength=len(values) * (steps.max() + 1)
    )
    counts, sizes = counts.reshape(len(values), -1), is_given.sum(axis=1)
    shares = counts / np.maximum(sizes, 1)[:, None] / np.count_nonzero(sizes)
    proportions = shares.sum(axis=0)
    thresholds = ndtri(np.cumsum(proportions)[:-1])
    density = np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    # Any rising scores would estimate the same r. The response's mean in each step loses least.
    by_step = -np.diff(np.r_[0, density, 0]) / proportions
    jumps, hermite, orders = np.diff(by_step), _hermite(thresholds), np.arange(1, _TERMS + 1)
    coefficients = (jumps * density) @ hermite[:, :-1] / np.sqrt(orders)
    margin = np.cumsum(shares - np.outer(shares.sum(axis=1), proportions), axis=1)[:, :-1]
    scores = np.zeros(values.shape)
    scores[is_given] = by_step[steps]
    gradients = -jumps[:, None] * hermite[:, 1:]
    if ratings is None:
        return Scored(scores, is_given, coefficients, margin, gradients, False, scores)
    raters, centred = ratings.raters[is_given], scores.copy()
    centred[is_given] = _without_raters_levels(scores[is_given], raters)
    teams_differ = _teams_differ(scores, centred, sizes, raters)
    return Scored(centred, is_given, coefficients, margin, gradients, True, scores, teams_differ)


def score_numbers(values: Floats) -> Scored:
    """For a continuous variable (n, 1), whose only coefficient is its SD."""
    is_given = ~np.isnan(values)
    scores = np.where(is_given, (values - np.nanmean(values)) / np.nanstd(values), 0.0)
    linear = np.eye(1, _TERMS)
    margin = is_given * (scores**2 - 1) / 2 / is_given.sum()
    return Scored(scores, is_given, linear[0], margin, linear, False, scores)


def _without_raters_levels(scores: Floats, raters: Ints) -> Floats:
    """Raters who meet again and again would otherwise add their own means to every case."""
    sizes = np.bincount(raters)[raters]
    levels = np.bincount(raters, scores)[raters] / sizes
    centred = (scores - levels) * np.sqrt(sizes / np.maximum(sizes - 1, 1))
    return np.where(sizes >= _OWN_LEVEL_FROM, centred, scores)


def _teams_differ(scores: Floats, centred: Floats, sizes: Ints, raters: Ints) -> bool:
    """Whether raters of the same cases share their means, by more than a random share-out gives.

    With K teams, the covariance that centring removes has an SD of √(2K) / n of the variance of
    the cases' means.
    """
    if not (has_pair := sizes > 1).any():
        return False
    sizes = sizes[has_pair]

    def covariance(values: Floats) -> float:
        products = values.sum(axis=1) ** 2 - np.sum(values**2, axis=1)
        return float(np.mean(products / (sizes * (sizes - 1))))

    shared = covariance(scores[has_pair])
    n_teams = np.count_nonzero(np.bincount(raters) > 1) / sizes.mean()
    noise = np.var(scores[has_pair].sum(axis=1) / sizes) * np.sqrt(2 * n_teams) / len(sizes)
    return bool(shared - covariance(centred[has_pair]) > max(5 * noise, 0.05 * abs(shared)))


def between_raters(x: Scored, y: Scored) -> tuple[Estimate, int]:
    """The correlation of different raters' responses, and the cases that have such a pair."""
    products = x.scores.sum(axis=1) * y.scores.sum(axis=1)
    n_pairs = x.is_given.sum(axis=1) * y.is_given.sum(axis=1)
    if x.is_rated and y.is_rated:
        products -= np.einsum("ij,ij->i", x.scores, y.scores)
        n_pairs -= np.count_nonzero(x.is_given & y.is_given, axis=1)
    if (n := int(np.count_nonzero(n_pairs))) < 3:
        return Estimate(np.nan, np.zeros(len(products))), n
    by_case = products / np.maximum(n_pairs, 1)
    covariance = by_case.sum() / n
    series, powers = np.r_[0, x.coefficients * y.coefficients], np.arange(_TERMS + 1)
    low, high = -1.0, 1.0
    for _ in range(_HALVINGS):
        r = (low + high) / 2
        low, high = (r, high) if series @ r**powers < covariance else (low, r)
    influence = (n_pairs > 0) * (by_case - covariance) / np.sqrt(n * (n - 1))
    for one, other in ((x, y), (y, x)):
        influence -= one.margin @ (one.gradients @ (other.coefficients * r ** powers[1:]))
    slope = max(polynomial.polyval(r, polynomial.polyder(series)), 1e-3 * series[1])
    return Estimate(r, influence / slope), n


def consensus(between: Estimate, agreements: Sequence[Estimate]) -> Estimate:
    """From r_xy, and the r_xx of those of the two items that were rated."""
    scale = np.sqrt(np.prod([x.value for x in agreements]))
    value = float(between.value / scale)
    of_scale = sum(x.influence / x.value for x in agreements) / 2
    return Estimate(value, between.influence / scale - value * of_scale)
