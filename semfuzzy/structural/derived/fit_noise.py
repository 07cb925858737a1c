"""How bad the robust indices would look by chance, if the fitted model were true.

A polychoric matrix errs much like the Pearson matrix of responses that were measured with error,
and then disattenuated. That error is set so that the simulated matrices are as noisy, on average,
as the estimates' covariance says. The model follows each matrix to first order. Normal draws from
the covariance itself come near singularity too often, and would excuse bad models.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.moments.group_estimates import PAIR
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.derived.fit_indices import matrices
from semfuzzy.structural.derived.robust_indices import RobustFormulas
from semfuzzy.structural.fitting.discrepancy import LeastSquares
from semfuzzy.structural.fitting.solution import Solution

LEAST_CFI, MOST_RMSEA = 0.95, 0.06  # Hu and Bentler's (1999)
DRAWS = 400
_LEAST_DRAWS = 20
_QUANTILE = 0.975  # for each of two indices
_NUMBERS = 1_000_000  # fewer draws for a large model, whose indices vary little


@dataclass(frozen=True)
class Noise:
    """What nearly all a true model's samples stay within; NaN if too few of them have indices."""

    cfi: float
    rmsea: float

    def verdict(self, cfi: float, rmsea: float) -> Literal["meets", "undecided", "misses"]:
        if cfi >= LEAST_CFI and rmsea <= MOST_RMSEA:
            return "meets"
        least_cfi, most_rmsea = np.minimum(LEAST_CFI, self.cfi), np.maximum(MOST_RMSEA, self.rmsea)
        is_beyond = cfi < least_cfi or rmsea > most_rmsea
        return "misses" if is_beyond else "undecided"


@one_blas_thread()
def noise_of(solution: Solution) -> Noise:
    """For a model that has robust indices, and degrees of freedom."""
    truths, formulas = np.array([x for _, x in matrices(solution)]), RobustFormulas.of(solution)

    @cache
    def simulated(error: float) -> tuple[Floats, Floats, float]:
        samples, fitted = _simulated(solution, truths, error)
        residuals = np.linalg.inv(truths) @ (samples - fitted)
        squares = np.einsum("dgij,dgji->g", residuals, residuals) / len(samples)
        return samples, fitted, float(formulas.n_obs @ squares / 2)

    def excess(error: float) -> float:
        *_, chance = simulated(error)
        return float(np.sqrt(chance) - np.sqrt(formulas.chance))

    error = 0.0
    if excess(0.0) < 0:  # it is nearly linear in the error, so two secant steps are enough
        error = excess(0.0) / (excess(0.0) - excess(1.0))
        error *= excess(0.0) / (excess(0.0) - excess(error))
    samples, fitted, chance = simulated(error)
    formulas, indices = replace(formulas, chance=chance), []
    has_indices = (np.linalg.eigvalsh([samples, fitted])[..., 0] > 0).all(axis=(0, 2))
    for draw in np.flatnonzero(has_indices):
        chisq, base = formulas.chi_squares(zip(samples[draw], fitted[draw], strict=True))
        indices.append([1 - formulas.cfi(chisq, base), formulas.rmsea(chisq - chance)])
    if len(indices) < _LEAST_DRAWS:
        return Noise(np.nan, np.nan)
    shortfall, rmsea = np.quantile(indices, _QUANTILE, axis=0)
    return Noise(float(1 - shortfall), float(rmsea))


def _simulated(solution: Solution, truths: Floats, error: float) -> Floats:
    """(2, draws, groups, p, p): sample matrices, and what the model would imply for them."""
    discrepancy, span = solution.problem.discrepancy, solution.span
    assert isinstance(discrepancy, LeastSquares)
    statistics, random = discrepancy.statistics, np.random.default_rng(solution.seed)
    count = int(np.clip(_NUMBERS // truths.size, 5 * _LEAST_DRAWS, DRAWS))
    attenuated = (truths + error * np.eye(truths.shape[1])) / (1 + error)
    pearson = [
        normal_correlations(truth, n, count, random)
        for truth, n in zip(attenuated, statistics.n_obs, strict=True)
    ]
    gaps = (1 + error) * (np.stack(pearson, axis=1) - attenuated)
    pairs, errors = statistics.kind == PAIR, np.zeros((len(statistics.value), count))
    cells = statistics.group[pairs], statistics.first[pairs], statistics.second[pairs]
    errors[pairs] = gaps[:, *cells].T
    absorbed = span.vectors(span.coordinates(discrepancy.whiten(errors)))
    followed = absorbed / discrepancy.weight_root[:, None]
    moves = np.zeros_like(gaps)
    moves[:, *cells] = followed[pairs].T
    return truths + np.array([gaps, moves + moves.mT])


def normal_correlations(truth: Floats, n: int, count: int, random: np.random.Generator) -> Floats:
    """Pearson matrices (count, p, p), by Bartlett's factor, whose size does not grow with n."""
    size, rank = len(truth), min(len(truth), n - 1)
    bartlett = np.tril(random.standard_normal((count, size, rank)), -1)
    squares = random.chisquare(n - 1 - np.arange(rank), (count, rank))
    bartlett[:, range(rank), range(rank)] = np.sqrt(squares)
    bartlett = np.linalg.cholesky(truth) @ bartlett
    bartlett /= np.linalg.norm(bartlett, axis=2, keepdims=True)
    return bartlett @ bartlett.mT
