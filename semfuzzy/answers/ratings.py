"""Several raters' answers to one item, and the reliability of their mean."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.arrays import Floats, Ints

_PANEL_FROM = 0.95  # the share of all possible ratings that one panel gives


@dataclass(frozen=True, eq=False)
class Ratings:
    """Each case has a row, in which its raters have one place each. Empty places hold NaN."""

    values: Floats  # (n, most raters of a case)
    raters: Ints  # likewise: each place's rater among `names`, or -1
    names: tuple[str, ...]

    @cached_property
    def counts(self) -> Ints:
        return np.asarray(np.count_nonzero(~np.isnan(self.values), axis=1))

    @property
    def means(self) -> Floats:
        return np.nansum(self.values, axis=1) / np.where(self.counts, self.counts, np.nan)

    @property
    def raters_per_case(self) -> float:
        return float(self.counts.sum() / max(np.count_nonzero(self.counts), 1))

    @property
    def is_panel(self) -> bool:
        """Whether the same raters judged every case, but for a few gaps."""
        n_raters = np.count_nonzero(np.bincount(self.raters[~np.isnan(self.values)]))
        return bool(self.raters_per_case >= _PANEL_FROM * n_raters)

    def take(self, rows: Ints) -> Ratings:
        return replace(self, values=self.values[rows], raters=self.raters[rows])

    def reliability(self) -> float:
        """Of the mean rating: Shrout and Fleiss's ICC(3, k) for a panel, and else ICC(1, k)."""
        rated = self.take(np.flatnonzero(self.counts))
        is_given, counts = ~np.isnan(rated.values), rated.counts
        within_df = counts.sum() - len(counts)
        if len(counts) < 2 or not within_df:
            return np.nan
        if self.is_panel:  # a rater's own level is the same for every case, and so is no error
            raters = rated.raters[is_given]
            sizes = np.bincount(raters)
            levels = np.bincount(raters, rated.values[is_given]) / np.maximum(sizes, 1)
            rated = replace(rated, values=rated.values - levels[rated.raters])
            within_df -= np.count_nonzero(sizes) - 1
        # Cases count alike, so that one which everybody rated does not stand for the others.
        between = np.var(rated.means, ddof=1) / np.mean(1 / counts)
        within = np.nansum((rated.values - rated.means[:, None]) ** 2) / max(within_df, 1)
        return float(1 - within / between) if between > 1e-12 * within else np.nan


def gather_ratings(
    cases: Ints, raters: Sequence[str], columns: Sequence[Floats], n_cases: int
) -> list[Ratings]:
    """From rows of one case and rater each. A rater has the same place in all the items."""
    rater, names = pd.factorize(np.asarray(raters, object), sort=True)
    order = np.lexsort([rater, cases])
    place = np.empty(len(cases), int)
    place[order] = np.arange(len(cases)) - np.searchsorted(cases[order], cases[order])
    shape = n_cases, int(place.max(initial=0)) + 1
    what, remedy = "cases times items times the most raters of a case", "Keep fewer of each."
    limits.check(what, shape[0] * shape[1] * len(columns), 4 * limits.MAX_CELLS, remedy)
    by_place = np.full(shape, -1)
    by_place[cases, place] = rater
    gathered = [Ratings(np.full(shape, np.nan), by_place, tuple(names)) for _ in columns]
    for ratings, column in zip(gathered, columns, strict=True):
        ratings.values[cases, place] = column
    return gathered


def in_same_places(items: Sequence[Ratings]) -> list[Ratings]:
    """Items that were read apart, and then joined, may have other raters."""
    if all(x.names == items[0].names and np.array_equal(x.raters, items[0].raters) for x in items):
        return list(items)
    columns = []
    for ratings in items:
        is_used = ratings.raters >= 0
        keys = np.nonzero(is_used)[0], np.array(ratings.names, object)[ratings.raters[is_used]]
        columns.append(pd.Series(ratings.values[is_used], pd.MultiIndex.from_arrays(keys)))
    table = pd.concat(columns, axis=1)
    cases, raters = (table.index.get_level_values(level).to_numpy() for level in (0, 1))
    return gather_ratings(cases, raters.tolist(), list(table.to_numpy().T), len(items[0].values))
