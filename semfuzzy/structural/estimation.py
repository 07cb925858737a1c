"""Fitting a model to a latent correlation matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semfuzzy import errors, limits
from semfuzzy.arrays import Floats
from semfuzzy.correlation.bootstrap import RESAMPLES
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.correlation.result import LatentCorrelation
from semfuzzy.correlation.smoothing import smallest_eigenvalue
from semfuzzy.errors import listing, warn
from semfuzzy.structural.discrepancy import (
    Discrepancy,
    Estimator,
    LeastSquares,
    Likelihood,
    free_jacobian,
)
from semfuzzy.structural.engine import Engine, SolverResult, solve
from semfuzzy.structural.identification import require_identified, undetermined
from semfuzzy.structural.scoring import Problem
from semfuzzy.structural.starts import informed_start, random_start
from semfuzzy.structural.structure import State, Structure

_RESTARTS = 6
_BAD_RESIDUAL = 0.1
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
        cor = cor._for_model("The model").smoothed()
        discrepancy = Likelihood(cor._matrix * (cor.n_obs - 1) / cor.n_obs, cor.n_obs)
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
        require_identified(problem)
        start = _past_singularity(problem, informed_start(problem.structure, cor._matrix))
        outcome = minimise(problem, start, solver)
    state = problem.evaluate(outcome.x)[1]
    if state is None:
        raise errors.ModelError(
            "No starting values imply a positive definite matrix. Check the model's fixed "
            "variances and covariances, or give start() values."
        )
    outcome.name_obj, outcome.name_method = estimator, "Fisher scoring"
    basis, jacobian = problem.basis(state.free), problem.jacobian(state)
    trouble = _trouble(problem, outcome, state, basis)
    warnings += trouble or _impossible_values(problem.structure, state)
    warnings += _undefined(problem.structure, state)
    return Solution(
        problem, estimator, cor, state, outcome, basis, jacobian @ basis, not trouble,
        (*cor.warnings, *warnings),
    )  # fmt: skip


def _least_squares(cor: LatentCorrelation, estimator: Estimator) -> tuple[LeastSquares, list[str]]:
    cor._require_covariance(estimator, "use estimator='ML'")
    assert cor._record.covariance is not None
    covariance, n = cor._record.covariance.compact(), cor.n_obs
    warnings: list[str] = []
    if estimator == "WLS":
        root, warnings = _full_weights(covariance, n, cor.acov_method)
    else:
        root = (n * covariance.diagonal()) ** (-0.5 if estimator == "WLSMV" else 0.0)
    return LeastSquares(cor._matrix, n, root, covariance), warnings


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


def _past_singularity(problem: Problem, start: Floats) -> Floats:
    """The likelihood of a smoothed matrix is a narrow valley. Shrinking ridges lead into it."""
    discrepancy = problem.discrepancy
    if isinstance(discrepancy, Likelihood) and smallest_eigenvalue(discrepancy.sample) < 1e-4:
        for ridge in 10.0 ** -np.arange(1, 9):
            sample = discrepancy.sample + ridge * np.eye(len(discrepancy.sample))
            eased = Problem(problem.structure, replace(discrepancy, sample=sample))
            start = eased.fisher_scoring(None, start).x
    return start


def minimise(problem: Problem, start: Floats, solver: str | None = None) -> SolverResult:
    """Score from `start`, and from seeded starts if that fails or fits badly.

    Local minima belong to badly fitting models, such as one factor for two sets of items.
    One of semopy's named solvers, if asked for, goes first; scoring then finishes its work.
    """
    if solver is not None and len(start):
        try:
            start = solve(solver, problem.objective, problem.gradient, start).x
        except (ValueError, TypeError) as error:
            raise errors.OptionError(f"solver={solver!r} cannot be used: {error}.") from None
    random = np.random.default_rng(1)
    best = solve(problem.fisher_scoring, problem.objective, problem.gradient, start)
    for attempt in range(_RESTARTS):
        if best.success and not _fits_badly(problem, best.x):
            break
        start = random_start(problem.structure, random, signed=attempt > 0)
        other = solve(problem.fisher_scoring, problem.objective, problem.gradient, start)
        # A minimum that an unconverged run has beaten is only a local one.
        if other.fun < best.fun + (1e-7 if other.success and not best.success else -1e-7):
            best = other
    return best


def _fits_badly(problem: Problem, free: Floats) -> bool:
    sample = problem.discrepancy.sample
    implied = problem.structure.state(free).sigma[: len(sample), : len(sample)]
    return bool(np.sqrt(np.mean((sample - implied) ** 2)) > _BAD_RESIDUAL)


def _trouble(problem: Problem, outcome: SolverResult, state: State, basis: Floats) -> list[str]:
    withheld = "There are no standard errors or fit measures."
    if not outcome.success:
        runaway = problem.structure.names(np.flatnonzero(np.abs(outcome.x) > 10))
        hint = f" These grow without limit: {listing(runaway)}." if runaway else ""
        message = (
            f"The model did not converge, and its estimates are only the last step.{hint} "
            f"{withheld} Simplify the model, choose other markers, or give start() values."
        )
        return [warn(errors.ConvergenceWarning, message)]
    if names := undetermined(problem.structure, free_jacobian(problem.structure, state), basis):
        message = (
            f"These data do not determine: {listing(names, 12)}. {withheld} A factor may have no "
            "variance, or two indicators and no link to the rest; simplify that part."
        )
        return [warn(errors.IdentificationWarning, message)]
    return []


def _impossible_values(structure: Structure, state: State) -> list[str]:
    names, p = structure.table.variables, structure.n_observed
    messages = []
    residual = state.psi.diagonal()
    negative = [f"{names[i]} ({residual[i]:.3f})" for i in np.flatnonzero(residual < -1e-8)]
    if negative:
        messages.append(f"Some variances are negative: {listing(negative)}.")
    for what, matrix, first in (("latent", state.sigma[p:, p:], p), ("residual", state.psi, 0)):
        kept = np.flatnonzero(matrix.diagonal() > 1e-8)
        scale = np.sqrt(matrix.diagonal()[kept])
        corr = matrix[np.ix_(kept, kept)] / np.outer(scale, scale)
        past = [
            f"{names[first + kept[a]]} ~~ {names[first + kept[b]]} ({corr[a, b]:.3f})"
            for a, b in np.argwhere(np.triu(np.abs(corr) > 1 + 1e-8))
        ]
        if past:
            messages.append(f"Some {what} correlations are past 1: {listing(past)}.")
            break
        if len(kept) and not negative and np.linalg.eigvalsh(corr)[0] < -1e-8:
            messages.append(f"The {what} covariance matrix is not positive definite.")
            break
    remedy = "No population has such values: the model is misspecified, or the sample too small."
    return [warn(errors.HeywoodWarning, f"{message} {remedy}") for message in messages]


def _undefined(structure: Structure, state: State) -> list[str]:
    known = structure.labelled(state.values, np.zeros((len(state.values), 0)))
    names = [d.name for d in structure.table.definitions if not np.isfinite(known[d.name][0])]
    message = (
        f"These definitions have no value at the estimates: {listing(names)}. Check them for a "
        "division by 0, or the root or logarithm of a negative number."
    )
    return [warn(errors.ModelWarning, message)] if names else []
