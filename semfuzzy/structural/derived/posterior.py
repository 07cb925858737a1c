"""The most probable factors of respondents whose latent responses lie between bounds.

The responses are A u + e, with u standard normal and e independent. The posterior of u is
log-concave, so Newton's method finds its mode, and its curvature there gives the standard errors.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import log_ndtr

from semfuzzy.arrays import Floats
from semfuzzy.errors import ModelError
from semfuzzy.parallel import batches

# Of a response's SD. Exact values and empty residuals are given this much room.
_NARROWEST, _LEAST_NOISE = 1e-4, 1e-2
_NUMBERS_PER_BATCH = 100_000
_MOST_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class Measurement:
    """With p responses, f factors, and k independent causes u of both."""

    loadings: Floats  # (p, k): A
    noise: Floats  # (p,): the SD of e
    factors: Floats  # (f, k): the factors are this times u

    @classmethod
    def of(cls, joint: Floats, p: int) -> Measurement:
        """From the covariances of the responses and then the factors."""
        sd = np.sqrt(np.abs(joint.diagonal())) + 1e-300
        corr = joint / sd / sd[:, None]
        if np.linalg.eigvalsh(corr)[0] < -1e-8:
            raise ModelError(
                "This solution has a negative variance or a correlation past 1, so it implies no "
                "scores.",
                "Mend the model first; see its warnings.",
            )
        factors = _matrix_root(corr[p:, p:])
        loadings = corr[:p, p:] @ np.linalg.pinv(factors).T
        residual = corr[:p, :p] - loadings @ loadings.T
        noise = residual.diagonal().copy()
        # Residuals that correlate get further causes, until what is left of them does not.
        block = connected_components(np.abs(residual) > 1e-8, directed=False)[1]
        for number in np.flatnonzero(np.bincount(block) > 1):
            members = np.flatnonzero(block == number)
            among = residual[np.ix_(members, members)]
            among_corr = among / np.sqrt(np.outer(noise[members], noise[members]))
            noise[members] *= np.linalg.eigvalsh(among_corr)[0]
            further = _matrix_root(among - np.diag(noise[members]))
            loadings = np.c_[loadings, np.eye(p)[:, members] @ further]
        factors = np.pad(factors, [(0, 0), (0, loadings.shape[1] - factors.shape[1])])
        noise = np.sqrt(np.maximum(noise, _LEAST_NOISE**2))
        return cls(loadings * sd[:p, None], noise * sd[:p], factors * sd[p:, None])

    def modes(self, bounds: Floats) -> tuple[Floats, Floats]:
        """The factors (n, f) and their SEs, from bounds (2, n, p) that are NaN if unanswered."""
        size = _NUMBERS_PER_BATCH // bounds.shape[2]
        tasks = batches(bounds.shape[1], size)
        parts = [self._modes(bounds[:, some.start : some.stop]) for some in tasks]
        return np.vstack([x for x, _ in parts]), np.vstack([x for _, x in parts])

    def _modes(self, bounds: Floats) -> tuple[Floats, Floats]:
        slopes, k = self.loadings / self.noise[:, None], self.loadings.shape[1]
        low, high = np.where(np.isnan(bounds), [[[-np.inf]], [[np.inf]]], bounds / self.noise)
        high = np.maximum(high, low + _NARROWEST)
        squares = (slopes[:, :, None] * slopes[:, None, :]).reshape(len(slopes), -1)
        u, curvature = np.zeros((len(low), k)), np.empty((len(low), k, k))
        move, height = np.zeros_like(u), np.full(len(u), -np.inf)
        active = np.arange(len(u))
        for _ in range(_MOST_ITERATIONS):
            trial = u[active] + move[active]
            means = trial @ slopes.T
            fit, score, information = _interval_terms(low[active] - means, high[active] - means)
            fit = fit.sum(axis=1) - (trial**2).sum(axis=1) / 2
            rose = fit >= height[active] - 1e-9
            improved = active[rose]
            u[improved], height[improved] = trial[rose], fit[rose]
            curvature[improved] = (information[rose] @ squares).reshape(-1, k, k) + np.eye(k)
            move[active[~rose]] /= 2
            gradient = score[rose] @ slopes - u[improved]
            move[improved] = np.linalg.solve(curvature[improved], gradient[..., None])[..., 0]
            active = active[np.abs(move[active]).max(axis=1) > 1e-6]
            if not len(active):
                break
        covariance = np.linalg.inv(curvature)
        spread = np.einsum("fj,njk,fk->nf", self.factors, covariance, self.factors, optimize=True)
        return (u + move) @ self.factors.T, np.sqrt(spread)


def _matrix_root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, values > 1e-10] * np.sqrt(values[values > 1e-10])


def _interval_terms(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """log(Φ(high) - Φ(low)), its slope as the mean rises, and minus its curvature."""
    side = np.where(low > 0, -1.0, 1.0)
    low, high = np.minimum(side * low, side * high), np.maximum(side * low, side * high)
    upper = log_ndtr(high)
    log_mass = upper + np.log(-np.expm1(log_ndtr(low) - upper))
    ends = np.clip([low, high], -1e8, 1e8)
    lower_density, upper_density = np.exp(-0.5 * ends**2 - log_mass) / np.sqrt(2 * np.pi)
    score = lower_density - upper_density
    information = np.clip(score**2 + ends[1] * upper_density - ends[0] * lower_density, 0.0, 1.0)
    return log_mass, side * score, np.where(high - low < 0.01, 1.0, information)
