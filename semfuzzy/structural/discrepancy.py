"""What each estimator minimises, in one form.

Each discrepancy F comes with whitened residuals e and a whitened Jacobian D, such that the
gradient of F is -2 Dᵀe and its expected Hessian is 2 DᵀD.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular

from semfuzzy.arrays import Floats, Ints, pair_indices
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.structural.structure import Places, State, Structure

Estimator = Literal["WLSMV", "ULSMV", "WLS", "ML"]


def _entries(u: Floats, v: Floats, first: Ints, second: Ints) -> Floats:
    return u[first] * v[second] + v[first] * u[second]


def moment_jacobian(structure: Structure, state: State, places: Places) -> Floats:
    """Unweighted derivatives of the fitted moments by the parameters at `places`."""
    u, v = state.directions(places)
    if not structure.unit_diagonal:
        return _entries(u, v, *np.triu_indices(structure.n_observed))
    first, second = pair_indices(structure.n_observed)
    jacobian = _entries(u, v, first, second)
    columns, change = structure.compensation(state, u, v)
    # A residual variance reaches a correlation only if its variable has effects of its own.
    spreads = np.count_nonzero(columns, axis=0) > 1
    return jacobian + (columns[:, spreads][first] * columns[:, spreads][second]) @ change[spreads]


def free_jacobian(structure: Structure, state: State) -> Floats:
    """The same, by the free parameters."""
    by_row = moment_jacobian(structure, state, structure.places[structure.free_rows])
    return by_row @ structure.sharing


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """(r - σ)ᵀ W (r - σ) over the pairs that are `kept`, which the other fields are limited to.

    `root` is the diagonal of W^½, or Γ's Cholesky factor.
    """

    sample: Floats
    n_obs: int
    root: Floats
    covariance: Covariance
    kept: Ints | slice

    @property
    def multiplier(self) -> int:
        """The test statistic is this times F."""
        return self.n_obs - 1

    @property
    def is_efficient(self) -> bool:
        """Whether the weights are Γ⁻¹, so that nothing needs a sandwich or scaling."""
        return self.root.ndim == 2

    def whiten(self, by_any_pair: Floats) -> Floats:
        return self._weigh(by_any_pair[self.kept])

    def _weigh(self, by_pair: Floats) -> Floats:
        if self.is_efficient:
            return np.asarray(solve_triangular(self.root, by_pair, lower=True, check_finite=False))
        return (by_pair.T * self.root).T

    def gamma_times(self, whitened: Floats) -> Floats:
        """The covariance of the whitened residuals, scaled by n, times a matrix."""
        if self.is_efficient:
            return whitened
        return self.n_obs * self._weigh(self.covariance.times(self._weigh(whitened)))

    def residuals(self, state: State) -> Floats:
        pairs = pair_indices(len(self.sample))
        return self.whiten(self.sample[pairs] - state.sigma[pairs])

    def value(self, state: State) -> float:
        return float(np.sum(self.residuals(state) ** 2))

    def jacobian(self, structure: Structure, state: State, places: Places) -> Floats:
        return self.whiten(moment_jacobian(structure, state, places))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The Wishart discrepancy. `sample` is already rescaled by (n - 1) / n."""

    sample: Floats
    n_obs: int

    is_efficient = True

    @property
    def kept(self) -> slice:
        return slice(None)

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

    def residuals(self, state: State) -> Floats:
        whitener, (first, second, weights) = self._whitener(state), self._moments()
        excess = whitener @ self.sample @ whitener.T - np.eye(len(whitener))
        return excess[first, second] * weights

    def value(self, state: State) -> float:
        whitener = self._whitener(state)
        excess = np.linalg.eigvalsh(whitener @ self.sample @ whitener.T) - 1
        if excess[0] > -0.5:  # near a perfect fit, this form keeps its precision
            return float(np.sum(excess - np.log1p(excess)))
        log_ratio = np.linalg.slogdet(self.sample)[1] + 2 * np.log(whitener.diagonal()).sum()
        return float(excess.sum() - log_ratio)

    def jacobian(self, structure: Structure, state: State, places: Places) -> Floats:
        whitener, (first, second, weights) = self._whitener(state), self._moments()
        u, v = (whitener @ side[: len(whitener)] for side in state.directions(places))
        return _entries(u, v, first, second) * weights[:, None]


Discrepancy = LeastSquares | Likelihood
