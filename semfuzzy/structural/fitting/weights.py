"""The weights of least squares."""

from __future__ import annotations

import numpy as np

from semfuzzy import errors
from semfuzzy.arrays import Floats
from semfuzzy.correlation.variance.bootstrap import RESAMPLES
from semfuzzy.errors import warn
from semfuzzy.moments.group_estimates import PAIR, GroupEstimates
from semfuzzy.moments.sample_statistics import Statistics, item_sd
from semfuzzy.structural.fitting.discrepancy import (
    Estimator,
    LeastSquares,
    gamma_factor,
    group_shares,
)

_RESPONDENTS_PER_STATISTIC_FOR_WLS = 10
_UNLIKE_UNITS = 30  # a ratio of SDs


def least_squares(
    statistics: Statistics, estimator: Estimator, estimates: GroupEstimates
) -> tuple[LeastSquares, list[str]]:
    """With any warning. `estimates` is any group's, and says how the covariance was found."""
    assert statistics.working_variance is not None
    if estimator == "WLSMV":
        return LeastSquares(
            statistics, (gamma_factor(statistics) * statistics.working_variance) ** -0.5
        ), []
    if estimator == "ULSMV":
        weights = LeastSquares(
            statistics, np.sqrt(group_shares(statistics)), item_sd(estimates).min() ** 4
        )
        if problem := unlike_unit(estimates):
            message = f"{problem} The fit depends on it. Rescale it, or use WLSMV."
            return weights, [warn(errors.ModelWarning, message)]
        return weights, []
    root, warnings = _full_weights(statistics, estimates)
    return LeastSquares(statistics, root), warnings


def _full_weights(statistics: Statistics, estimates: GroupEstimates) -> tuple[Floats, list[str]]:
    assert statistics.covariance is not None
    size, count, unit = np.bincount(statistics.group).max(), statistics.n_obs.min(), "respondents"
    if estimates.recipe.weights:
        count, unit = min(count, round(estimates.n_effective)), "effective respondents"
    if estimates.acov_method == "bootstrap" and count > RESAMPLES:
        count, unit = RESAMPLES, "resamples"
    if estimates.n_clusters is not None:
        count, unit = estimates.n_clusters, "clusters"
    what = "correlations" if (statistics.kind == PAIR).all() else "statistics"
    situation = f"Full WLS inverts the covariance of {size} {what}, from {count} {unit}"
    too_few = errors.ModelError(f"{situation}. That is too few: it is singular.", "Use WLSMV.")
    if count <= size:
        raise too_few
    factor, square = np.sqrt(gamma_factor(statistics)), statistics.covariance.square()
    se = np.sqrt(square.diagonal())
    values = np.linalg.eigvalsh(square / np.outer(se, se))
    if values[0] <= 1e-12 * values[-1]:
        raise too_few
    warnings: list[str] = []
    if count < (enough := _RESPONDENTS_PER_STATISTIC_FOR_WLS * size):
        problem = (
            f"{situation}. With fewer than {enough}, its standard errors are too small and its "
            "test rejects too often."
        )
        remedy = "Use WLSMV."
        warnings.append(warn(errors.SmallSampleWarning, problem, remedy))
    return np.linalg.cholesky(square * np.outer(factor, factor)), warnings


def unlike_unit(estimates: GroupEstimates) -> str:
    """Words for a variable that would rule or vanish from a fit without weights; else empty.

    A covariance weighs by its variables' units, and a slope against its covariate's.
    """
    sizes = np.r_[item_sd(estimates), estimates.covariate_covariance.diagonal() ** -0.5]
    gaps = np.abs(np.log(sizes / np.median(item_sd(estimates))))
    name = (*estimates.names, *estimates.recipe.covariate_names)[gaps.argmax()]
    problem = (
        f"ULSMV weighs variables by their units, and that of '{name}' is far from the others'."
    )
    return problem * bool(gaps.max() > np.log(_UNLIKE_UNITS))
