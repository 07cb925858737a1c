"""What each estimator minimises, in one form, and the weight matrices of least squares.

Each discrepancy F comes with whitened residuals e and a whitened Jacobian D, such that the
gradient of F is -2 Dᵀe and its expected Hessian is 2 DᵀD.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular

from semfuzzy import errors
from semfuzzy.arrays import Floats, Ints, Matrix, dense, scaled_rows
from semfuzzy.correlation.variance.bootstrap import RESAMPLES
from semfuzzy.errors import OptionError, choose, warn
from semfuzzy.messages import Message
from semfuzzy.moments.group_estimates import PAIR, GroupEstimates
from semfuzzy.moments.sample_statistics import Statistics, item_sd
from semfuzzy.structural.fitting.implied_statistics import entries
from semfuzzy.structural.fitting.state import Places, State
from semfuzzy.structural.fitting.structure import Structure

Estimator = Literal["WLSMV", "ULSMV", "WLS", "ML"]
_RESPONDENTS_PER_STATISTIC_FOR_WLS = 10
_UNLIKE_UNITS = 30  # a ratio of SDs


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """(s - σ)ᵀ W (s - σ). `weight_root` is the diagonal of W^½, or the Cholesky factor of Γ."""

    statistics: Statistics
    weight_root: Floats
    unit: float = 1.0  # without weights, F is in the variables' unit to the fourth power

    @property
    def n_obs(self) -> int:
        return int(self.statistics.n_obs.sum())

    @property
    def multiplier(self) -> int:
        """The test statistic is this times F."""
        return self.n_obs - len(self.statistics.n_obs)

    @property
    def is_efficient(self) -> bool:
        """Whether the weights are Γ⁻¹, so that nothing needs a sandwich or scaling."""
        return self.weight_root.ndim == 2

    @cached_property
    def gamma_root(self) -> Floats:
        """What turns a statistic's standard error into that of its whitened residual, times √n."""
        return self.weight_root * np.sqrt(gamma_factor(self.statistics))

    def whiten(self, by_statistic: Matrix) -> Matrix:
        if not self.is_efficient:
            return scaled_rows(by_statistic, self.weight_root)
        return solve_triangular(
            self.weight_root, dense(by_statistic), lower=True, check_finite=False
        )

    def unwhiten_slopes(self, by_whitened: Floats) -> Floats:
        """From a gradient by the whitened statistics, to one by the statistics."""
        if not self.is_efficient:
            return by_whitened * self.weight_root
        return np.asarray(solve_triangular(self.weight_root.T, by_whitened))

    def gamma_times(self, whitened: Floats) -> Floats:
        """The covariance of the whitened residuals, scaled by n, times a matrix."""
        if self.is_efficient:
            return whitened
        assert self.statistics.covariance is not None
        gamma_root = self.gamma_root[:, None]
        return gamma_root * self.statistics.covariance.times(gamma_root * whitened)

    def residuals(self, structure: Structure, state: State) -> Floats:
        return self.whiten(self.statistics.value - structure.moments.implied(state))

    def value(self, structure: Structure, state: State) -> float:
        return float(np.sum(self.residuals(structure, state) ** 2))

    def jacobian(self, structure: Structure, state: State, places: Places) -> Matrix:
        return self.whiten(structure.moment_jacobian(state, places))


def group_proportions(statistics: Statistics) -> Floats:
    """The weight of each statistic's group. Its part of the test is n - 1 times its own F."""
    return ((statistics.n_obs - 1) / (statistics.n_obs - 1).sum())[statistics.group]


def gamma_factor(statistics: Statistics) -> Floats:
    """Γ is the covariance times this: n, for one group."""
    return statistics.n_obs[statistics.group] / group_proportions(statistics)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The Wishart discrepancy. `sample` is already rescaled by (n - 1) / n."""

    sample: Floats
    n_obs: int

    is_efficient, unit = True, 1.0

    @property
    def multiplier(self) -> int:
        return self.n_obs

    def gamma_times(self, whitened: Floats) -> Floats:
        return whitened

    def _whitener(self, state: State) -> Floats:
        p = len(self.sample)
        return np.linalg.inv(np.linalg.cholesky(state.sigma[:p, :p]))

    def _moments(self) -> tuple[Ints, Ints, Floats]:
        first, second = np.triu_indices(len(self.sample))
        return first, second, np.where(first == second, np.sqrt(0.5), 1.0)

    def residuals(self, _: Structure, state: State) -> Floats:
        whitener, (first, second, multipliers) = self._whitener(state), self._moments()
        excess = whitener @ self.sample @ whitener.T - np.eye(len(whitener))
        return excess[first, second] * multipliers

    def value(self, _: Structure, state: State) -> float:
        whitener = self._whitener(state)
        excess = np.linalg.eigvalsh(whitener @ self.sample @ whitener.T) - 1
        if excess[0] > -0.5:  # near a perfect fit, this form keeps its precision
            return float(np.sum(excess - np.log1p(excess)))
        log_ratio = np.linalg.slogdet(self.sample)[1] + 2 * np.log(whitener.diagonal()).sum()
        return float(excess.sum() - log_ratio)

    def jacobian(self, structure: Structure, state: State, places: Places) -> Floats:
        whitener, (first, second, multipliers) = self._whitener(state), self._moments()
        u, v = (whitener @ side[: len(whitener)] for side in state.directions(places))
        return entries(u, v, first, second) * multipliers[:, None]


Discrepancy = LeastSquares | Likelihood


def estimator_named(name: object) -> Estimator:
    """lavaan's users are told what stands for the estimators that are not here."""
    if str(name).upper() in ("MLR", "MLM", "MLMV", "MLMVS", "MLF", "FIML", "GLS"):
        raise OptionError(
            f"`estimator={name!r}` is for continuous data, and is not offered.",
            "Leave it out: the default, WLSMV, also has robust standard errors and a scaled test. "
            "To treat ratings as numbers, name them in `continuous=`. In place of FIML, give "
            "`incomplete='impute'`.",
        )
    return choose("estimator", name, Estimator)


def least_squares(
    statistics: Statistics, estimator: Estimator, estimates: GroupEstimates
) -> tuple[LeastSquares, list[str]]:
    """With any warning. `estimates` is any group's, and says how the covariance was found."""
    assert statistics.working_variance is not None
    if estimator == "WLSMV":
        gamma_diagonal = gamma_factor(statistics) * statistics.working_variance
        return LeastSquares(statistics, gamma_diagonal**-0.5), []
    if estimator == "ULSMV":
        unit = item_sd(estimates).min() ** 4
        discrepancy = LeastSquares(statistics, np.sqrt(group_proportions(statistics)), unit)
        if cause := unlike_unit(estimates):
            problem = f"{cause.problem} The results depend on that scale."
            return discrepancy, [warn(errors.ModelWarning, problem, cause.remedy, cause.subjects)]
        return discrepancy, []
    gamma_root, warnings = _full_weights(statistics, estimates)
    return LeastSquares(statistics, gamma_root), warnings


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
    situation = (
        f"Full WLS inverts the covariance matrix of {size} {what}, estimated from {count} {unit}"
    )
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
        warnings.append(warn(errors.SmallSampleWarning, problem, "Use WLSMV."))
    return np.linalg.cholesky(square * np.outer(factor, factor)), warnings


def unlike_unit(estimates: GroupEstimates) -> Message | None:
    """Words for a variable that would rule or vanish from a fit without weights, if there is one.

    A covariance weighs by its variables' units, and a slope against its covariate's.
    """
    sizes = np.r_[item_sd(estimates), estimates.covariate_covariance.diagonal() ** -0.5]
    gaps = np.abs(np.log(sizes / np.median(item_sd(estimates))))
    name = (*estimates.names, *estimates.recipe.covariate_names)[gaps.argmax()]
    problem = (
        f"ULSMV is sensitive to the variables' units, and '{name}' is on a very different scale "
        "from the others."
    )
    message = Message(errors.ModelWarning, problem, "Rescale it, or use WLSMV.", [name])
    return message if gaps.max() > np.log(_UNLIKE_UNITS) else None
