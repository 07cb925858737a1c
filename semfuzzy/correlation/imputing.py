"""Completed samples, for answers whose absence depends on the answers that were given.

An answer places its latent response within an interval of normal scores. A Gibbs sampler draws the
responses, missing ones freely, and then their mean and covariance. These are free, since the
observed margins are the selected ones. A missing answer becomes a copy of the observed answer that
stands where its response fell, so any kind of answer stays of its kind.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtr, ndtri

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import Floats, Ints

IMPUTATIONS, _BURN_IN, _SPACING = 60, 60, 3


def positions_of(item: ItemDegrees) -> Floats:
    return np.where(item.answered, item.steps if item.values is None else item.values, np.nan)


def _finer(item: ItemDegrees) -> Floats:
    """What tells answers at one position apart."""
    return np.sum([x.matrix @ np.sqrt(np.arange(x.n_categories)) for x in item.codings], axis=0)


def _intervals(positions: Floats) -> Floats:
    """(2, n): the normal scores that an answer's ties span; all of them for a missing one."""
    given = np.sort(positions[~np.isnan(positions)])
    shares = [np.searchsorted(given, positions, side) / len(given) for side in ("left", "right")]
    return np.where(np.isnan(positions), [[-np.inf], [np.inf]], ndtri(shares))


def _within(mean: Floats, sd: float, limits: Floats, random: np.random.Generator) -> Floats:
    """Normal draws between the limits, taken on the side on which Φ is precise."""
    limits = (limits - mean) / sd
    side = np.where(limits[0] > 0, -1.0, 1.0)
    start, end = ndtr(side * limits)
    drawn = ndtri(np.clip(start + (end - start) * random.random(len(mean)), 1e-300, 1 - 1e-16))
    return np.asarray(mean + sd * np.clip(side * drawn, *limits))


def _parameters(responses: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """A draw of the mean and the precision of (p, n) responses, under a weak Wishart prior."""
    (p, n), mean = responses.shape, responses.mean(axis=1)
    centred = responses - mean[:, None]
    root = np.linalg.cholesky(centred @ centred.T + np.eye(p))
    bartlett = np.tril(random.standard_normal((p, p)), -1)
    np.fill_diagonal(bartlett, np.sqrt(random.chisquare(n + p - np.arange(p))))
    factor = solve_triangular(root.T, bartlett)
    return mean + np.linalg.solve(factor.T, random.standard_normal(p)) / n**0.5, factor @ factor.T


def donors(items: Sequence[ItemDegrees], auxiliary: Floats, covariates: Floats, seed: int) -> Ints:
    """(samples, items, n): the row whose answer each row gets.

    The chain takes columns and rows in an order that the data decide, so that the user's does not
    matter, and two models of the same items meet the same completed samples.
    """
    columns = np.array([*map(positions_of, items), *auxiliary, *covariates.T])
    ranks = np.array([ndtr(_intervals(x)).mean(axis=0) - 0.5 for x in columns])
    order = np.argsort(((ranks @ ranks.T / ranks.shape[1]) ** 2).sum(axis=0).round(12))
    finer = [_finer(items[j]).round(7) for j in order if j < len(items)]
    rows = np.lexsort([*finer, *np.nan_to_num(columns[order], nan=np.inf)])
    is_imputed = order < len(columns) - covariates.shape[1]
    imputed, given = (columns[np.ix_(order[x], rows)] for x in (is_imputed, ~is_imputed))
    places, back = np.argsort(order[is_imputed])[: len(items)], np.argsort(rows)
    chain = _chain(list(imputed), given.T, np.random.default_rng(seed))
    return np.array([rows.astype(np.int32)[np.array(x)[places][:, back]] for x in chain])


def _chain(
    columns: Sequence[Floats], covariates: Floats, random: np.random.Generator
) -> Iterator[list[Ints]]:
    """For each completed sample and column of positions, the row whose answer each row gets.

    `covariates` (n, q) are complete, and enter as they are.
    """
    limits = [_intervals(x) for x in columns]
    start = [_within(np.zeros(len(covariates)), 1.0, x, random) for x in limits]
    responses = np.vstack(
        [*start, ((covariates - covariates.mean(axis=0)) / covariates.std(axis=0)).T]
    )
    lacking = [np.flatnonzero(np.isnan(x)) for x in columns]
    # Ties are shuffled, since they may differ in what their position does not show.
    orders = [np.lexsort([random.random(len(x)), x])[: np.sum(~np.isnan(x))] for x in columns]
    for sweep in range(1, _BURN_IN + IMPUTATIONS * _SPACING + 1):
        mean, precision = _parameters(responses, random)
        for j, own in enumerate(limits):
            pull = (precision[j] @ responses - precision[j] @ mean) / precision[j, j]
            responses[j] = _within(responses[j] - pull, precision[j, j] ** -0.5, own, random)
        if sweep > _BURN_IN and not sweep % _SPACING:
            found: list[Ints] = [np.arange(len(covariates)) for _ in columns]
            for j, (rows, order) in enumerate(zip(lacking, orders, strict=True)):
                rank = (ndtr(responses[j, rows]) * len(order)).astype(int)
                found[j][rows] = order[np.minimum(rank, len(order) - 1)]
            yield found
