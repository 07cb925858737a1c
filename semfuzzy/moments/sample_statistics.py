"""The hand-over to models: one labelled vector of statistics, with its covariance."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from semfuzzy.arrays import Flags, Floats, Ints, pair_indices
from semfuzzy.moments.acov import BlockCovariance, Covariance
from semfuzzy.moments.group_estimates import MEAN, PAIR, SLOPE, THRESHOLD, VARIANCE, GroupEstimates

_EXTRAPOLATED_SHARE = 0.8  # d² / (1 + d²), at a distance d of two SDs


@dataclass(frozen=True, eq=False)
class Statistics:
    """The arrays from `kind` to `value` have one entry a statistic, group by group."""

    variables: tuple[str, ...]
    covariates: tuple[str, ...]
    is_ordinal: Flags  # by variable: its latent response has no scale of its own
    n_obs: Ints  # by group
    kind: Ints
    group: Ints
    first: Ints  # a variable
    second: Ints  # a variable, a covariate, or the number of a threshold
    value: Floats
    covariance: Covariance | BlockCovariance | None = None
    working_variance: Floats | None = None  # for weights: as if there were no clusters
    n_clusters: int | None = None
    # The covariates' values at which the thresholds and the means are.
    origin: Floats = field(default_factory=lambda: np.empty(0))

    def keys(self) -> list[Hashable]:
        """What each statistic is, in any order of the variables."""

        def key(kind: int, group: int, first: int, second: int) -> Hashable:
            name = self.variables[first]
            if kind in (PAIR, VARIANCE):
                return kind, group, frozenset([name, self.variables[second]])
            return kind, group, name, self.covariates[second] if kind == SLOPE else second

        return list(map(key, self.kind, self.group, self.first, self.second))

    def only(self, rows: Ints) -> Statistics:
        working = self.working_variance
        return replace(
            self,
            **{x: getattr(self, x)[rows] for x in ("kind", "group", "first", "second", "value")},
            covariance=self.covariance and self.covariance.select(rows),
            working_variance=None if working is None else working[rows],
        )


def item_sd(estimates: GroupEstimates) -> Floats:
    """Given the covariates; 1 for a latent response."""
    sd = np.ones(len(estimates.names))
    if (margins := estimates.margins) is not None:
        variances = margins.kind == VARIANCE
        sd[margins.item[variances]] = np.sqrt(margins.value[variances])
    return sd


def item_slopes(estimates: GroupEstimates) -> Floats:
    """Item by covariate."""
    slopes = np.zeros((len(estimates.names), len(estimates.recipe.covariate_names)))
    if (margins := estimates.margins) is not None:
        rows = margins.kind == SLOPE
        slopes[margins.item[rows], margins.number[rows]] = margins.value[rows]
    return slopes


def as_covariance_matrix(names: Sequence[str], matrix: Floats, n_obs: int) -> Statistics:
    """The upper triangle of a matrix, with its diagonal, as ML sees it."""
    first, second = np.triu_indices(len(names))
    return Statistics(
        variables=tuple(names),
        covariates=(),
        is_ordinal=np.zeros(len(names), bool),
        n_obs=np.array([n_obs]),
        kind=np.where(first == second, VARIANCE, PAIR),
        group=np.zeros_like(first),
        first=first,
        second=second,
        value=matrix[first, second],
    )


def statistics_of(
    all_estimates: Sequence[GroupEstimates],
    with_means: bool,
    absent: bool = False,
    origin: Floats | None = None,
) -> Statistics:
    """Pairs without an estimate are left out, unless `absent`. The default `origin` is 0."""
    origin = np.zeros(len(all_estimates[0].centre)) if origin is None or not with_means else origin
    parts = [_of_group(estimates, with_means, absent, origin) for estimates in all_estimates]
    blocks = [part.covariance for part in parts if isinstance(part.covariance, Covariance)]
    covariance: Covariance | BlockCovariance | None = None
    if len(blocks) > 1 and all_estimates[0].recipe.cluster is None:
        covariance = BlockCovariance(tuple(block.compact() for block in blocks))
    elif len(blocks) > 1:  # clusters can span groups, and the roots have a column for each
        covariance = Covariance(np.vstack([block.values for block in blocks]), True).compact()
    elif blocks:
        covariance = blocks[0].compact()

    n_clusters = all_estimates[0].n_clusters
    if len(blocks) > 1 and n_clusters:
        n_clusters = blocks[0].values.shape[1]

    def joined(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in parts])

    return replace(
        parts[0],
        **{name: joined(name) for name in ("n_obs", "kind", "first", "second", "value")},
        group=np.repeat(np.arange(len(parts)), [len(part.value) for part in parts]),
        covariance=covariance,
        working_variance=joined("working_variance") if blocks else None,
        n_clusters=n_clusters,
    )


def _of_group(
    estimates: GroupEstimates, with_means: bool, absent: bool, origin: Floats
) -> Statistics:
    first, second = pair_indices(len(estimates.names))
    sd, covariance = item_sd(estimates), estimates.covariance
    working = estimates.unclustered_variance
    kind, value = np.full(len(first), PAIR), estimates.rho * sd[first] * sd[second]
    if (margins := estimates.margins) is not None:
        if covariance is not None and estimates.is_continuous.any():
            covariance = covariance.transformed(to_covariances(estimates))
        other = np.where(margins.kind == VARIANCE, margins.item, margins.number)
        kind, value = np.r_[kind, margins.kind], np.r_[value, margins.value]
        first, second = np.r_[first, margins.item], np.r_[second, other]
        if origin.any():
            move = to_origin(estimates, origin)
            value, covariance = move @ value, covariance and covariance.transformed(move)
    whole = Statistics(
        variables=estimates.names,
        covariates=estimates.recipe.covariate_names,
        is_ordinal=~estimates.is_continuous,
        n_obs=np.array([estimates.n_obs]),
        kind=kind,
        group=np.zeros_like(kind),
        first=first,
        second=second,
        value=value,
        origin=origin,
        covariance=covariance,
        working_variance=covariance.diagonal() if covariance and working is None else working,
    )
    wanted = with_means | ~np.isin(kind, (THRESHOLD, MEAN))
    return whole.only(np.flatnonzero(wanted & (absent | ~np.isnan(value))))


def to_covariances(estimates: GroupEstimates) -> csr_array:
    """The Jacobian of the statistics by the estimates, in which pairs are correlations."""
    margins, n_pairs, sd = estimates.margins, len(estimates.rho), item_sd(estimates)
    assert margins is not None
    size, ends = n_pairs + len(margins.value), pair_indices(len(sd))
    scale = sd[ends[0]] * sd[ends[1]]
    jacobian = csr_array(eye_array(size) * np.r_[scale, np.ones(size - n_pairs)])
    variance_row = np.full(len(sd), -1)
    variances = np.flatnonzero(margins.kind == VARIANCE)
    variance_row[margins.item[variances]] = n_pairs + variances
    for end in ends:
        pairs = np.flatnonzero((variance_row[end] >= 0) & ~np.isnan(estimates.rho))
        slopes = (estimates.rho * scale / (2 * sd[end] ** 2))[pairs]
        jacobian += csr_array((slopes, (pairs, variance_row[end[pairs]])), (size, size))
    return jacobian


def to_origin(estimates: GroupEstimates, origin: Floats) -> csr_array:
    """What takes the estimates from covariates of 0 to these values of them."""
    margins, n_pairs = estimates.margins, len(estimates.rho)
    assert margins is not None
    size = n_pairs + len(margins.value)
    sign = (margins.kind == MEAN) * 1.0 - (margins.kind == THRESHOLD)
    slopes = np.flatnonzero(margins.kind == SLOPE)
    is_same_item = margins.item[:, None] == margins.item[slopes]
    located, which = np.nonzero((sign != 0)[:, None] & is_same_item)
    moves = sign[located] * origin[margins.number[slopes[which]]]
    shift = csr_array((moves, (n_pairs + located, n_pairs + slopes[which])), (size, size))
    return csr_array(eye_array(size) + shift)


def is_extrapolated(estimates: GroupEstimates) -> bool:
    """Whether 0 is over two SDs from the covariates' means, as the estimates' errors show.

    The errors of the slopes then make up most of a threshold's.
    """
    margins = estimates.margins
    if margins is None or estimates.covariance is None or not estimates.recipe.covariates:
        return False
    of_first = margins.item == margins.item[0]
    located = np.flatnonzero(of_first & np.isin(margins.kind, (THRESHOLD, MEAN)))
    rows = np.r_[located[len(located) // 2], np.flatnonzero(of_first & (margins.kind == SLOPE))]
    square = estimates.covariance.select(len(estimates.rho) + rows).square()
    corr = square / np.sqrt(np.outer(square.diagonal(), square.diagonal()))
    return bool(corr[0, 1:] @ np.linalg.lstsq(corr[1:, 1:], corr[0, 1:])[0] > _EXTRAPOLATED_SHARE)
