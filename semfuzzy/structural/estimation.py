"""Fitting a model to a latent correlation matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semfuzzy import errors, limits
from semfuzzy.arrays import Floats
from semfuzzy.correlation.bootstrap import RESAMPLES
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.correlation.requirements import (
    require_covariance,
    require_estimates,
    usable,
    warn_of_absent,
)
from semfuzzy.correlation.result import LatentCorrelation, record_of
from semfuzzy.errors import listing, warn
from semfuzzy.structural.discrepancy import (
    Discrepancy,
    Estimator,
    LeastSquares,
    Likelihood,
)
from semfuzzy.structural.engine import Engine, SolverResult
from semfuzzy.structural.identification import require_identified
from semfuzzy.structural.scoring import Problem
from semfuzzy.structural.search import minimise, past_singularity
from semfuzzy.structural.starts import informed_start
from semfuzzy.structural.structure import State, Structure
from semfuzzy.structural.trouble import impossible_values, irregularities, undefined_definitions

_RESPONDENTS_PER_PAIR_FOR_WLS = 10


@dataclass(frozen=True, eq=False)
class Solution:
    """`is_regular` says that the fit converged and is identified, so that inference holds."""

    problem: Problem
    estimator: Estimator
    correlation: LatentCorrelation
    state: State
    outcome: SolverResult
    basis: Floats  # (q, k): the directions that the constraints leave free
    jacobian: Floats  # (moments, k), whitened, in those directions
    is_regular: bool
    warnings: tuple[str, ...]

    @cached_property
    def span(self) -> tuple[Floats, Floats]:
        """The Jacobian's QR factors."""
        orthonormal, triangle = np.linalg.qr(self.jacobian)
        return orthonormal, triangle

    @cached_property
    def parameter_covariance(self) -> Floats:
        """The sandwich, (q, q). Under WLS and ML its filling cancels."""
        if not self.is_regular:
            return np.full((len(self.basis), len(self.basis)), np.nan)
        discrepancy, (orthonormal, triangle) = self.problem.discrepancy, self.span
        bread = self.basis @ np.linalg.inv(triangle)
        filling = orthonormal.T @ discrepancy.gamma_times(orthonormal)
        return bread @ filling @ bread.T / discrepancy.multiplier


def estimate(
    engine: Engine, cor: LatentCorrelation, estimator: Estimator, solver: str | None
) -> Solution:
    """`cor` holds the model's observed variables, in the model's order."""
    size = len(cor.items) ** 2 // 2 * len(engine.table.parameters)
    limits.check("derivatives", size, limits.MAX_ARRAY_NUMBERS // 4, "Fit a smaller model.")
    discrepancy: Discrepancy
    warnings: list[str] = []
    if estimator == "ML":
        require_estimates(record_of(cor), "ML", ", or use WLSMV, which can do without some")
        cor = LatentCorrelation(usable(record_of(cor), "The model")).smoothed()
        discrepancy = Likelihood(record_of(cor).matrix * (cor.n_obs - 1) / cor.n_obs, cor.n_obs)
        problem = Problem(Structure(engine, discrepancy.sample), discrepancy)
    else:
        structure = Structure(engine, None)
        discrepancy, warnings = _least_squares(cor, estimator)
        problem = Problem(structure, discrepancy)
    if pairs := engine.table.uncorrelated_predictors:
        message = (
            "As in lavaan, a predictor named in a ~~ formula loses its automatic covariances, so "
            f"these are fixed at 0: {listing(f'{a} ~~ {b}' for a, b in pairs)}. Add them to the "
            "model to free them, or write a ~~ 0*b to confirm."
        )
        warnings.append(warn(errors.ModelWarning, message))

    with np.errstate(all="ignore"):
        _require_identified(problem, cor)
        start = past_singularity(problem, informed_start(problem.structure, record_of(cor).matrix))
        outcome = minimise(problem, start, solver)
    state = problem.evaluate(outcome.x)[1]
    if state is None:
        raise errors.ModelError(
            "No starting values imply a positive definite matrix. Check the model's fixed "
            "variances and covariances, or give start() values."
        )
    outcome.name_obj, outcome.name_method = estimator, "Fisher scoring"
    basis, jacobian = problem.basis(state.free), problem.jacobian(state)
    trouble = irregularities(problem, outcome, state, basis)
    warnings += trouble or impossible_values(problem.structure, state)
    warnings += undefined_definitions(problem.structure, state)
    return Solution(
        problem, estimator, cor, state, outcome, basis, jacobian @ basis, not trouble,
        (*cor.warnings, *warnings),
    )  # fmt: skip


def _require_identified(problem: Problem, cor: LatentCorrelation) -> None:
    """If absent pairs are what leaves the model open, the error names them."""
    try:
        require_identified(problem)
    except errors.IdentificationError:
        if isinstance(problem.discrepancy, LeastSquares) and np.isnan(record_of(cor).rho).any():
            with_all = replace(problem.discrepancy, kept=slice(None))
            require_identified(Problem(problem.structure, with_all))
            require_estimates(record_of(cor), "To be identified, the model")
        raise


def _least_squares(cor: LatentCorrelation, estimator: Estimator) -> tuple[LeastSquares, list[str]]:
    require_covariance(record_of(cor), estimator, "use estimator='ML'")
    assert record_of(cor).covariance is not None
    consequence = "Its degrees of freedom count only those, and it is untested for the rest."
    warnings = warn_of_absent(record_of(cor), "The model", consequence)
    kept = np.flatnonzero(~np.isnan(record_of(cor).rho))
    covariance, n = record_of(cor).covariance.select(kept).compact(), cor.n_obs
    if estimator == "WLS":
        root, too_few = _full_weights(covariance, n, cor.acov_method)
        warnings += too_few
    else:
        root = (n * covariance.diagonal()) ** (-0.5 if estimator == "WLSMV" else 0.0)
    chosen = kept if len(kept) < len(record_of(cor).rho) else slice(None)
    return LeastSquares(record_of(cor).matrix, n, root, covariance, chosen), warnings


def _full_weights(covariance: Covariance, n: int, method: str | None) -> tuple[Floats, list[str]]:
    pairs = len(covariance.values)
    count, unit = n, "respondents"
    if method == "bootstrap" and n > RESAMPLES:
        count, unit = RESAMPLES, "resamples"
    situation = f"Full WLS inverts the covariance of {pairs} correlations, from {count} {unit}"
    gamma = n * covariance.square() if count > pairs else np.zeros((1, 1))
    values = np.linalg.eigvalsh(gamma)
    if values[0] <= 1e-12 * values[-1]:
        raise errors.ModelError(f"{situation}. That is too few: it is singular. Use WLSMV.")
    warnings = []
    if count < _RESPONDENTS_PER_PAIR_FOR_WLS * pairs:
        message = (
            f"{situation}. With fewer than {_RESPONDENTS_PER_PAIR_FOR_WLS * pairs}, its standard "
            "errors are too small and its test rejects too often. Use WLSMV."
        )
        warnings.append(warn(errors.SmallSampleWarning, message))
    return np.linalg.cholesky(gamma), warnings
