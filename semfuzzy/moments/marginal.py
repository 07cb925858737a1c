"""The whole sample's moments, from those given the covariates.

With residual covariances C, slopes B and the covariates' covariances M, they are C + B M Bᵀ.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array

from semfuzzy.arrays import Floats, Matrix, pair_indices, scaled_rows
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.group_estimates import PAIR, SLOPE, VARIANCE, GroupEstimates
from semfuzzy.moments.sample_statistics import Statistics, item_sd, item_slopes, statistics_of


def joint_covariances(estimates: GroupEstimates) -> Floats:
    """Of the items and then the covariates."""
    sd, slopes, among = item_sd(estimates), item_slopes(estimates), estimates.covariate_covariance
    effects = np.vstack([slopes, np.eye(len(among))])
    joint = effects @ among @ effects.T
    joint[: len(sd), : len(sd)] += estimates.matrix * np.outer(sd, sd)
    return joint


def total_correlations(estimates: GroupEstimates) -> Floats:
    p = len(estimates.names)
    total = joint_covariances(estimates)[:p, :p]
    return total / np.sqrt(np.outer(total.diagonal(), total.diagonal()))


def total_jacobian(estimates: GroupEstimates, statistics: Statistics, group: int) -> csr_array:
    """The derivatives (p * p, statistics) of the items' covariances, row by row."""
    p, in_group = len(estimates.names), statistics.group == group
    plain = np.flatnonzero(in_group & np.isin(statistics.kind, (PAIR, VARIANCE)))
    slopes = np.repeat(np.flatnonzero(in_group & (statistics.kind == SLOPE)), p)
    others = np.arange(len(slopes)) % p
    with_covariates = item_slopes(estimates) @ estimates.covariate_covariance
    through = with_covariates[others, statistics.second[slopes]]
    columns, second = np.r_[plain, slopes], np.r_[statistics.second[plain], others]
    first = statistics.first[columns]
    values = np.r_[np.where(statistics.kind[plain] == PAIR, 1.0, 0.5), through]
    entries = np.r_[first * p + second, second * p + first]
    return csr_array((np.tile(values, 2), (entries, np.tile(columns, 2))), (p * p, len(in_group)))


def covariate_errors(estimates: GroupEstimates) -> Iterator[Floats]:
    """Independent errors (q, q) of M, each of one SD, as for normal covariates.

    They are independent of the other statistics', which are conditional on the covariates.
    """
    cholesky = np.linalg.cholesky(estimates.covariate_covariance).T / estimates.n_effective**0.25
    for a, b in combinations_with_replacement(range(len(cholesky)), 2):
        product = np.outer(cholesky[a], cholesky[b])
        yield (product + product.T) * (0.5**0.5 if a == b else 1)


def whole_sample(estimates: GroupEstimates) -> GroupEstimates:
    """Only the total correlations, with their covariance."""
    if not estimates.recipe.covariates:
        return estimates
    p, (first, second) = len(estimates.names), pair_indices(len(estimates.names))
    rho = total_correlations(estimates)[first, second]
    statistics = statistics_of([estimates], with_means=False, absent=True)
    covariance = None
    if isinstance(statistics.covariance, Covariance):
        variance, slopes = joint_covariances(estimates).diagonal(), item_slopes(estimates)

        def of_correlations(of_entries: Matrix) -> Matrix:
            scale = (variance[first] * variance[second]) ** -0.5
            moves = scaled_rows(of_entries[first * p + second], scale)
            for end in (first, second):
                by_variance = np.nan_to_num(rho) / (2 * variance[end])
                moves = moves - scaled_rows(of_entries[end * (p + 1)], by_variance)
            return moves

        jacobian = of_correlations(total_jacobian(estimates, statistics, 0))
        conditional = statistics.covariance.transformed(jacobian)
        errors = np.array([(slopes @ x @ slopes.T).ravel() for x in covariate_errors(estimates)])
        added, values = of_correlations(errors.T), conditional.values
        values = np.hstack([values, added]) if conditional.is_root else values + added @ added.T
        covariance = Covariance(values, conditional.is_root)
    return GroupEstimates(
        names=estimates.names,
        n_obs=estimates.n_obs,
        pairs=replace(estimates.pairs, rho=rho),
        covariance=covariance,
        warnings=estimates.warnings,
        n_clusters=estimates.n_clusters,
    )
