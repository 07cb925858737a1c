"""The bare arrays behind a `LatentCorrelation`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from semfuzzy.answers.degrees import ItemDegrees, count_respondents
from semfuzzy.arrays import Flags, Floats, Ints, pair_positions, square_from_pairs
from semfuzzy.data.analysed.sampling_weights import effective_size
from semfuzzy.data.recipe import Label, Recipe
from semfuzzy.data.responses import Responses
from semfuzzy.errors import silently
from semfuzzy.keywords import Acov, Method
from semfuzzy.moments import codes
from semfuzzy.moments.acov import Covariance

SMALL_SAMPLE = 200
# In the order of the status codes in `codes`.
STATUS_NAMES = (
    *("ok", "at bound", "not converged", "one category", "too few answers"),
    *("sparse" for _ in codes.SPARSE),
    *("no agreement", "past 1"),
)


@dataclass(frozen=True, eq=False)
class PairEstimates:
    """Each array is (P,), in the order of `pair_indices`."""

    rho: Floats
    n: Ints
    status: Ints
    iterations: Ints
    empty_categories: Ints
    failed_resamples: Ints


@dataclass(frozen=True, eq=False)
class ItemEstimates:
    """What is known of the p items when the matrix came from data."""

    proportions: Floats  # (p, most categories): estimated category probabilities, padded with 0
    degrees: tuple[ItemDegrees, ...]  # for the permutations of parallel analysis


# The kinds of statistic. PAIR is a correlation or, beside a continuous item, a covariance.
PAIR, THRESHOLD, MEAN, VARIANCE, SLOPE = range(5)


@dataclass(frozen=True, eq=False)
class MarginEstimates:
    """The m statistics of single items, given the covariates. Each array is (m,)."""

    kind: Ints
    item: Ints
    number: Ints  # which threshold, or which covariate; from 0
    value: Floats


@dataclass(frozen=True, eq=False)
class SourceData:
    """The answers behind a group's estimates. Files do not keep them."""

    responses: Responses
    rows: Ints  # those of this group that were analysed
    estimate: Callable[[Sequence[str], Acov], GroupEstimates]  # from some of the items, and an acov


@dataclass(frozen=True, eq=False)
class GroupEstimates:
    """One group's estimates. `covariance` has a row for each pair, then one for each margin."""

    names: tuple[str, ...]
    n_obs: int
    pairs: PairEstimates
    covariance: Covariance | None = None
    items: ItemEstimates | None = None
    method: Method | None = None
    acov_method: str | None = None
    seed: int | None = None
    warnings: tuple[str, ...] = ()
    smoothed_rho: Floats | None = None
    ticked_rho: Floats | None = None  # with Likert items as ticked; NaN for pairs without one
    margins: MarginEstimates | None = None
    recipe: Recipe = field(default_factory=Recipe)
    covariate_covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))
    covariate_means: Floats | None = None  # in this group; files before version 3 lack them
    label: Label | None = None  # the group's
    clusters: Ints | None = None  # (n,): each row's
    intraclass: Floats | None = None  # (p,): the share of each item's variance between clusters
    # (q, all clusters): of the centred covariates. With only weights, a root of their squares.
    covariate_sums: Floats | None = None
    weights: Floats | None = None  # (n,): each row's, with a mean of 1
    n_clusters: int | None = None
    unclustered_variance: Floats | None = None  # by row; the weights of least squares use it
    missing_information: float | None = None  # the largest share of a variance due to imputing
    is_centred: bool = False  # for a model, even under lavaan's covariance
    source_data: SourceData | None = None
    muthen: Covariance | None = None  # lavaan's covariance, from a file that has no answers

    def with_muthen(self) -> GroupEstimates | None:
        """The same with lavaan's covariance; None if that does not apply or cannot be had."""
        items = self.degrees
        applies = self.acov_method in ("jackknife", "bootstrap") and self.recipe.cluster is None
        applies &= self.recipe.incomplete != "impute"
        if not (items and applies and all(x.is_crisp and not x.is_interleaved for x in items)):
            return None
        if self.muthen is None and self.source_data is None:
            return None
        covariance = self.muthen or self.again("muthen").covariance
        return replace(self, covariance=covariance, acov_method="muthen") if covariance else None

    def again(self, acov: Acov) -> GroupEstimates:
        """Estimated afresh from its answers, with another covariance."""
        assert self.source_data is not None and self.items is not None
        with silently():
            return self.source_data.estimate([x.name for x in self.items.degrees], acov)

    @property
    def degrees(self) -> tuple[ItemDegrees, ...]:
        """The coded items; none for a matrix from elsewhere."""
        return self.items.degrees if self.items else ()

    @property
    def is_continuous(self) -> Flags:
        if self.items is None:
            return np.zeros(len(self.names), bool)
        return np.array([item.is_continuous for item in self.items.degrees])

    @property
    def pair_covariance(self) -> Covariance | None:
        return self.covariance and self.covariance.select(np.arange(len(self.pairs.rho)))

    @property
    def centre(self) -> Floats:
        """Where this group's covariates lie, as far as that is known."""
        return self.recipe.origin if self.covariate_means is None else self.covariate_means

    @property
    def n_effective(self) -> float:
        """`n_obs`, less what unequal weights cost."""
        if self.weights is None or self.items is None:
            return self.n_obs
        return effective_size(self.weights[np.any([x.answered for x in self.items.degrees], 0)])

    @property
    def errors_of_means(self) -> Floats:
        """A root of the covariance of `covariate_means`."""
        if self.covariate_sums is None:
            return np.linalg.cholesky(self.covariate_covariance) / np.sqrt(self.n_obs)
        few = np.sqrt(self.n_clusters / (self.n_clusters - 1)) if self.n_clusters else 1.0
        return self.covariate_sums / self.n_obs * few

    @property
    def model_origin(self) -> Floats:
        """The covariates' values at which a model meets the thresholds. lavaan's are 0."""
        return self.recipe.origin * (self.is_centred or self.acov_method != "muthen")

    @property
    def where(self) -> str:
        """What begins a message about this group."""
        return self.recipe.where(self.label)

    @property
    def rho(self) -> Floats:
        return self.pairs.rho if self.smoothed_rho is None else self.smoothed_rho

    @property
    def matrix(self) -> Floats:
        return square_from_pairs(self.rho, len(self.names), 1.0)

    @cached_property
    def se(self) -> Floats:
        covariance, pairs = self.pair_covariance, self.pairs
        variance = np.zeros(len(pairs.rho)) if covariance is None else covariance.diagonal()
        known = np.isin(pairs.status, codes.WITH_VARIANCE) & (variance > 0)
        return np.sqrt(np.where(known, variance, np.nan))

    @property
    def lacks_se(self) -> Flags:
        return np.isnan(self.se) & ~np.isnan(self.pairs.rho)

    @property
    def needs_fisher_intervals(self) -> bool:
        """Whether models should make their intervals for correlations on Fisher's z scale.

        Symmetric ones cover too seldom here. Otherwise they stay as lavaan makes them.
        """
        is_drawn = any(x.is_interleaved or x.is_censored for x in self.degrees)
        size = round(self.n_effective)
        is_weighted = size < self.n_obs and self.acov_method != "muthen"
        return (is_drawn and size < SMALL_SAMPLE) or is_weighted or bool(self.missing_information)

    @property
    def placed_by_position(self) -> list[str]:
        """The items of degrees, or of mapped Likert answers, that were interleaved."""
        names = self.recipe.have_own_categories
        return [x.name for x in self.degrees if x.is_interleaved and x.name in names]

    def warned(self, *messages: str) -> GroupEstimates:
        return replace(self, warnings=(*self.warnings, *messages))

    def select(self, chosen: Sequence[int]) -> GroupEstimates:
        pairs = pair_positions(len(self.names), np.array(chosen))
        rows, margins = pairs, self.margins
        if margins is not None:
            by_item = [np.flatnonzero(margins.item == i) for i in chosen]
            item = np.repeat(np.arange(len(chosen)), [len(x) for x in by_item])
            at = np.concatenate(by_item)
            rows = np.r_[pairs, len(self.rho) + at]
            margins = MarginEstimates(margins.kind[at], item, margins.number[at], margins.value[at])
        unclustered = self.unclustered_variance
        estimates = replace(
            self,
            names=tuple(self.names[i] for i in chosen),
            pairs=PairEstimates(*(getattr(self.pairs, x.name)[pairs] for x in fields(self.pairs))),
            covariance=self.covariance and self.covariance.select(rows),
            margins=margins,
            recipe=self.recipe.select(chosen),
            intraclass=None if self.intraclass is None else self.intraclass[list(chosen)],
            muthen=self.muthen and self.muthen.select(rows),
            unclustered_variance=None if unclustered is None else unclustered[rows],
            smoothed_rho=None if self.smoothed_rho is None else self.smoothed_rho[pairs],
            ticked_rho=None if self.ticked_rho is None else self.ticked_rho[pairs],
        )
        if self.items is None:
            return estimates
        degrees = tuple(self.items.degrees[i] for i in chosen)
        most = max(item.n_categories for item in degrees)
        items = ItemEstimates(self.items.proportions[list(chosen), :most], degrees)
        estimates = replace(estimates, items=items, n_obs=count_respondents(degrees))
        is_incomplete = (estimates.pairs.n < self.n_obs).any()
        return estimates if is_incomplete else replace(estimates, missing_information=None)


def thresholds_from_proportions(proportions: Floats) -> Floats:
    """The K - 1 thresholds of K category probabilities; infinite beside an empty end."""
    if not proportions.sum() > 0:
        return np.full(len(proportions) - 1, np.nan)
    below, above = np.cumsum(proportions)[:-1], np.cumsum(proportions[::-1])[::-1][1:]
    return ndtri(below / (below + above))
