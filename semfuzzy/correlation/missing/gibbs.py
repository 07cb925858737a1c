"""Completed samples, for answers whose absence depends on the answers that were given.

An answer places its latent response within an interval of normal scores. A Gibbs sampler draws the
responses, missing ones freely, and then their mean and covariance. A missing answer becomes a copy
of the observed answer that stands where its response fell, so any kind of answer stays of its
kind. A continuous variable is its own response.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from threading import Lock

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtri, ndtr, ndtri

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.answers.normal_scores import normal_scores
from semfuzzy.arrays import Floats, Ints
from semfuzzy.data.analysed.sample import Sample
from semfuzzy.data.analysed.sampling_weights import effective_size, weighted_moments

IMPUTATIONS, _BURN_IN, _SPACING = 60, 60, 3
_MOST_CODES = 20


def _positions(item: ItemDegrees) -> Floats:
    return np.where(item.answered, item.steps if item.values is None else item.values, np.nan)


def _finer(item: ItemDegrees) -> Floats:
    """What tells answers at one position apart."""
    return np.sum([x.matrix @ np.sqrt(np.arange(x.n_categories)) for x in item.codings], axis=0)


def _as_it_predicts(column: Floats, items: Sequence[ItemDegrees]) -> Floats:
    """An auxiliary column, or its dummies if it has a few codes whose order some item belies."""
    levels = np.unique(column[known := ~np.isnan(column)])
    for item in items if 2 < len(levels) <= _MOST_CODES else ():
        scores, values = normal_scores(item)[known[item.answered]], column[known & item.answered]
        by_code = pd.Series(scores).groupby(values).transform("mean").to_numpy()
        in_order = ndtri(pd.Series(values).rank().to_numpy() / (len(values) + 1))
        design = np.c_[np.ones(len(values)), in_order]
        missed = np.sum((by_code - design @ np.linalg.lstsq(design, by_code)[0]) ** 2)
        if missed > max(chdtri(len(levels) - 2, 1e-4), 0.01 * len(values)) * scores.var():
            return np.where(known, column == levels[1:, None], np.nan)
    return column[None]


class _Ranked:
    """A column of which only the order counts. `bounds` (2, n) are those of its responses."""

    def __init__(self, positions: Floats, weights: Floats, random: np.random.Generator) -> None:
        self._lacking, self._weights = np.flatnonzero(np.isnan(positions)), weights
        # Ties are shuffled, since they may differ in what their position does not show.
        order = np.lexsort([random.random(len(positions)), positions])
        self._rising = order[: len(positions) - len(self._lacking)]
        observed = positions[self._rising]
        ties = np.array([np.searchsorted(observed, positions, x) for x in ("left", "right")])
        ties[:, self._lacking] = [[0], [len(observed)]]
        self._borders = np.unique(ties)
        self._between = np.searchsorted(self._borders, ties)
        self._tie, self._rising_weights = self._between[0, self._rising], weights[self._rising]
        self._tie_weights = np.bincount(self._tie, self._rising_weights)
        self._place(self._rising_weights)

    def _place(self, masses: Floats) -> None:
        running = np.concatenate([[0], np.cumsum(masses)])
        self._below = running / running[-1]
        self.bounds = ndtri(self._below[self._borders]).take(self._between)

    def completed(self, responses: Floats) -> Ints:
        """The row whose answer each row gets. The bounds then follow the completed margin."""
        ranks = np.searchsorted(self._below[1:-1], ndtr(responses[self._lacking]))
        rows = np.arange(len(responses), dtype=np.int32)
        rows[self._lacking] = self._rising[ranks]
        if len(ranks):
            # Ties share alike, or the answers that were copied once would be copied ever more.
            totals = self._tie_weights
            added = np.bincount(self._tie[ranks], self._weights[self._lacking], len(totals))
            self._place(self._rising_weights * (1 + added / totals)[self._tie])
        return rows


class _Measured:
    """A continuous variable. Copies of its values could never pass the largest that was seen."""

    def __init__(self, values: Floats) -> None:
        self._values, self._mean, self._sd = values, np.nanmean(values), np.nanstd(values)
        scores = (values - self._mean) / self._sd
        self.bounds = np.where(np.isnan(values), [[-np.inf], [np.inf]], scores)

    def completed(self, responses: Floats) -> Floats:
        return np.where(np.isnan(self._values), self._mean + self._sd * responses, self._values)


def _parameters(
    responses: Floats, weights: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """A draw of the mean and the precision of (p, n) responses, under a weak Wishart prior."""
    p, n = len(responses), effective_size(weights)
    mean, covariance = weighted_moments(responses.T, weights)
    scatter_root = np.linalg.cholesky(n * covariance + np.eye(p))
    bartlett = np.tril(random.standard_normal((p, p)), -1)
    np.fill_diagonal(bartlett, np.sqrt(random.chisquare(n + p - np.arange(p))))
    factor = solve_triangular(scatter_root.T, bartlett)
    return mean + np.linalg.solve(factor.T, random.standard_normal(p)) / n**0.5, factor @ factor.T


def _chain(
    columns: Sequence[_Ranked | _Measured], weights: Floats, random: np.random.Generator
) -> Iterator[list[np.ndarray]]:
    from semfuzzy.correlation.kernels.truncated import scatter_within

    responses = np.zeros((len(columns), len(weights)))
    for response, column in zip(responses, columns, strict=True):
        scatter_within(response, 1.0, column.bounds, random)
    for sweep in range(1, _BURN_IN + IMPUTATIONS * _SPACING + 1):
        mean, precision = _parameters(responses, weights, random)
        for j, column in enumerate(columns):
            responses[j] -= (precision[j] @ responses - precision[j] @ mean) / precision[j, j]
            scatter_within(responses[j], precision[j, j] ** -0.5, column.bounds, random)
        if not sweep % _SPACING:
            completions = [column.completed(responses[j]) for j, column in enumerate(columns)]
            if sweep > _BURN_IN:
                yield completions


class Completions:
    """The chain's samples.

    It takes columns and rows in an order that the data decide, so that the user's does not matter,
    and two models of the same items meet the same completed samples.
    """

    def __init__(self, sample: Sample, seed: int) -> None:
        self._items = items = sample.items
        covariates, random = sample.covariates.values.T, np.random.default_rng(seed)
        auxiliary = [x for column in sample.auxiliary for x in _as_it_predicts(column, items)]
        columns = np.array([*map(_positions, items), *auxiliary, *covariates])
        # A dummy shifts the other responses' means. It is no cut normal response of its own.
        are_dummies = [len(np.unique(x[~np.isnan(x)])) == 2 for x in auxiliary]
        is_measured = [x.is_continuous for x in items] + are_dummies
        is_measured += [True] * len(covariates)
        ranks = np.nan_to_num(pd.DataFrame(columns.T).rank(pct=True).to_numpy() - 0.5)
        order = np.argsort(((ranks.T @ ranks / len(ranks)) ** 2).sum(axis=0).round(12))
        finer = [_finer(items[j]).round(7) for j in order if j < len(items)]
        self._rows = rows = np.lexsort([*finer, *np.nan_to_num(columns[order], nan=np.inf)])
        weights = np.ones(len(rows)) if sample.weights is None else sample.weights[rows]
        arranged = [
            _Measured(columns[j, rows])
            if is_measured[j]
            else _Ranked(columns[j, rows], weights, random)
            for j in order
        ]
        self._places, self._back = np.argsort(order)[: len(items)], np.argsort(rows)
        self._chain, self._lock = _chain(arranged, weights, random), Lock()
        self._drawn: list[list[np.ndarray]] = []
        self._is_empty = ~np.any([x.answered for x in items], axis=0)

    def _draws(self, number: int) -> list[np.ndarray]:
        """The chain runs as far as it is needed, so other threads can estimate meanwhile."""
        with self._lock:
            while len(self._drawn) <= number:
                completions = next(self._chain)
                self._drawn.append([completions[j] for j in self._places])
        return self._drawn[number]

    def items(
        self, number: int, recoded: Mapping[str, ItemDegrees] | None = None
    ) -> list[ItemDegrees]:
        """One completed sample, or the same with some items in other categories.

        Those who gave no answer at all stay without.
        """
        filled, is_empty = [], self._is_empty
        items = [(recoded or {}).get(x.name, x) for x in self._items]
        for item, drawn in zip(items, self._draws(number), strict=True):
            answers = drawn[self._back]
            if item.values is None:
                donors = np.where(is_empty, np.arange(len(answers)), self._rows[answers])
                filled.append(item.take(donors))
            else:
                values = np.where(is_empty, item.values, answers)
                filled.append(replace(item, values=values, category=-is_empty.astype(np.int8)))
        return filled
