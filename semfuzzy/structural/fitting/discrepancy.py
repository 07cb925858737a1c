"""What each estimator minimises, in one form.

Each discrepancy F comes with whitened residuals e and a whitened Jacobian D, such that the
gradient of F is -2 Dᵀe and its expected Hessian is 2 DᵀD.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular

from semfuzzy.arrays import Floats, Ints, Matrix, dense, scaled_rows
from semfuzzy.errors import OptionError, choose
from semfuzzy.moments.sample_statistics import Statistics
from semfuzzy.structural.fitting.implied_statistics import entries
from semfuzzy.structural.fitting.state import Places, State
from semfuzzy.structural.fitting.structure import Structure

Estimator = Literal["WLSMV", "ULSMV", "WLS", "ML"]


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """(s - σ)ᵀ W (s - σ). `root` is the diagonal of W^½, or the Cholesky factor of Γ."""

    statistics: Statistics
    root: Floats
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
        return self.root.ndim == 2

    @cached_property
    def gamma_root(self) -> Floats:
        """What turns a statistic's standard error into that of its whitened residual, times √n."""
        return self.root * np.sqrt(gamma_factor(self.statistics))

    def whiten(self, by_statistic: Matrix) -> Matrix:
        if not self.is_efficient:
            return scaled_rows(by_statistic, self.root)
        return solve_triangular(self.root, dense(by_statistic), lower=True, check_finite=False)

    def unwhiten_slopes(self, by_whitened: Floats) -> Floats:
        """From a gradient by the whitened statistics, to one by the statistics."""
        if not self.is_efficient:
            return by_whitened * self.root
        return np.asarray(solve_triangular(self.root.T, by_whitened))

    def gamma_times(self, whitened: Floats) -> Floats:
        """The covariance of the whitened residuals, scaled by n, times a matrix."""
        if self.is_efficient:
            return whitened
        assert self.statistics.covariance is not None
        root = self.gamma_root[:, None]
        return root * self.statistics.covariance.times(root * whitened)

    def residuals(self, structure: Structure, state: State) -> Floats:
        return self.whiten(self.statistics.value - structure.moments.implied(state))

    def value(self, structure: Structure, state: State) -> float:
        return float(np.sum(self.residuals(structure, state) ** 2))

    def jacobian(self, structure: Structure, state: State, places: Places) -> Matrix:
        return self.whiten(structure.moment_jacobian(state, places))


def group_shares(statistics: Statistics) -> Floats:
    """The weight of each statistic's group. Its part of the test is n - 1 times its own F."""
    return ((statistics.n_obs - 1) / (statistics.n_obs - 1).sum())[statistics.group]


def gamma_factor(statistics: Statistics) -> Floats:
    """Γ is the covariance times this: n, for one group."""
    return statistics.n_obs[statistics.group] / group_shares(statistics)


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
        whitener, (first, second, weights) = self._whitener(state), self._moments()
        excess = whitener @ self.sample @ whitener.T - np.eye(len(whitener))
        return excess[first, second] * weights

    def value(self, _: Structure, state: State) -> float:
        whitener = self._whitener(state)
        excess = np.linalg.eigvalsh(whitener @ self.sample @ whitener.T) - 1
        if excess[0] > -0.5:  # near a perfect fit, this form keeps its precision
            return float(np.sum(excess - np.log1p(excess)))
        log_ratio = np.linalg.slogdet(self.sample)[1] + 2 * np.log(whitener.diagonal()).sum()
        return float(excess.sum() - log_ratio)

    def jacobian(self, structure: Structure, state: State, places: Places) -> Floats:
        whitener, (first, second, weights) = self._whitener(state), self._moments()
        u, v = (whitener @ side[: len(whitener)] for side in state.directions(places))
        return entries(u, v, first, second) * weights[:, None]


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
