"""Fitting a model to the sample statistics, and the sandwich behind its standard errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import solve_triangular

from semfuzzy import errors, limits
from semfuzzy.arrays import Floats, Matrix, dense, scaled_rows
from semfuzzy.errors import listing, silently, warn
from semfuzzy.moments.checks import (
    never_asked_together,
    require_covariance,
    require_estimates,
    usable,
    warn_of_absent,
)
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.marginal import joint_covariances
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, estimates_of
from semfuzzy.moments.sample_statistics import as_covariance_matrix, item_sd, statistics_of
from semfuzzy.parallel import ParallelOptions
from semfuzzy.structural.fitting.admissibility import (
    warn_of_impossible_values,
    warn_of_irregularities,
    warn_of_undefined_definitions,
)
from semfuzzy.structural.fitting.discrepancy import (
    Estimator,
    Likelihood,
    least_squares,
    unlike_unit,
)
from semfuzzy.structural.fitting.identification import require_identified
from semfuzzy.structural.fitting.optimiser import Problem
from semfuzzy.structural.fitting.origin import relocated, speaks_of_locations, warn_of_origin
from semfuzzy.structural.fitting.restarts import RESTARTS, minimise, past_singularity
from semfuzzy.structural.fitting.starting_values import informed_start
from semfuzzy.structural.fitting.state import State
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.parameters import ParameterTable

if TYPE_CHECKING:
    from semfuzzy.structural.fitting.engine import Engine, SolverResult


@dataclass(frozen=True, eq=False)
class Span:
    """A Jacobian as Q R. Q is `columns`, times R⁻¹ (`inverse`) if that keeps them sparse."""

    columns: Matrix
    triangle: Floats
    inverse: Floats | None = None

    @classmethod
    def of(cls, jacobian: Matrix) -> Span:
        if isinstance(jacobian, np.ndarray):
            return cls(*np.linalg.qr(jacobian))
        triangle = np.linalg.cholesky(dense(jacobian.T @ jacobian)).T
        return cls(jacobian, triangle, solve_triangular(triangle, np.eye(len(triangle))))

    def orthonormalised(self, by_column: Floats) -> Floats:
        """From columnsᵀ x to Qᵀ x."""
        return by_column if self.inverse is None else self.inverse.T @ by_column

    def inner(self, by_columns: Floats) -> Floats:
        """From columnsᵀ X columns to Qᵀ X Q, for a symmetric X."""
        return self.orthonormalised(self.orthonormalised(by_columns).T)

    def coordinates(self, vectors: Matrix) -> Floats:
        return self.orthonormalised(dense(self.columns.T @ vectors))

    def coefficients(self, coordinates: Floats) -> Floats:
        """Those of `columns` that make Q times the coordinates."""
        return coordinates if self.inverse is None else self.inverse @ coordinates

    def vectors(self, coordinates: Floats) -> Floats:
        return np.asarray(self.columns @ self.coefficients(coordinates))


@dataclass(frozen=True, eq=False)
class Solution:
    """`is_regular` says that the fit converged and is identified, so that inference holds."""

    problem: Problem
    estimator: Estimator
    correlation: LatentCorrelation
    state: State
    outcome: SolverResult
    basis: Floats  # (q, k): the directions that the constraints leave free
    jacobian: Matrix  # (moments, k), whitened, in those directions
    is_regular: bool
    warnings: tuple[str, ...]
    parallel: ParallelOptions = field(default_factory=ParallelOptions)
    seed: int = 0
    uncentred: Solution | None = None  # the same model at the covariates' own origin, if it is one

    @property
    def shown(self) -> Solution:
        """The form whose parameters the user sees."""
        return replace(self.uncentred, seed=self.seed) if self.uncentred else self

    def require_regular(self) -> None:
        if not self.is_regular:
            raise errors.ModelError(
                "The model did not converge or is not identified; see its warnings."
            )

    @cached_property
    def span(self) -> Span:
        return Span.of(self.jacobian)

    @cached_property
    def meat(self) -> Floats:
        """Qᵀ G Q, where G is the weighted covariance of the statistics, W^½ Γ W^½, and QR is the
        weighted Jacobian W^½ Δ. Under WLS and ML it is the identity.
        """
        discrepancy = self.problem.discrepancy
        if isinstance(discrepancy, Likelihood) or discrepancy.is_efficient:
            return np.eye(self.jacobian.shape[1])
        assert discrepancy.statistics.covariance is not None
        columns = scaled_rows(self.span.columns, discrepancy.gamma_root)
        return self.span.inner(discrepancy.statistics.covariance.between(columns))

    def over_sample(self, state: State) -> State:
        """With the covariates varying as in the sample: the total, not the conditional, moments."""
        table, psi, total = self.problem.structure.table, state.psi.copy(), state.total
        if not table.covariates:
            return replace(state, reach=state.sigma)
        for group, estimates in enumerate(estimates_by_group(self.correlation)):
            nodes = [table.nodes[group, name] for name in table.covariates]
            psi[np.ix_(nodes, nodes)] = estimates.covariate_covariance
        sigma = total @ psi @ total.T
        return replace(state, psi=psi, sigma=sigma, reach=sigma)

    @cached_property
    def marginal(self) -> State:
        return self.over_sample(self.state)

    @cached_property
    def parameter_covariance(self) -> Floats:
        """The sandwich (ΔᵀWΔ)⁻¹ ΔᵀWΓWΔ (ΔᵀWΔ)⁻¹ / n, computed as R⁻¹ meat R⁻ᵀ / n."""
        if not self.is_regular:
            return np.full((len(self.basis), len(self.basis)), np.nan)
        bread = self.basis @ np.linalg.inv(self.span.triangle)
        return bread @ self.meat @ bread.T / self.problem.discrepancy.multiplier


def estimate(
    table: ParameterTable,
    cor: LatentCorrelation,
    estimator: Estimator,
    solver: str | None,
    restarts: int = RESTARTS,
) -> Solution:
    """`cor` holds the model's observed variables, in the model's order."""
    size = len(table.groups) * len(table.observed) ** 2 // 2 * len(table.parameters)
    is_sparse = estimator in ("WLSMV", "ULSMV") and not table.is_constrained
    most = limits.MAX_SPARSE_DERIVATIVES if is_sparse else limits.MAX_DERIVATIVES
    hint = "" if is_sparse else ", or use WLSMV without == or efa()"
    limits.check("derivatives", size, most, f"Fit a smaller model{hint}.")
    warnings: list[str] = []
    if estimator == "ML":
        require_estimates(estimates_of(cor), "ML", ", or use WLSMV, which can do without some")
        cor = LatentCorrelation(usable(estimates_of(cor), "The model")).smoothed()
        problem, samples = _by_likelihood(table, estimates_of(cor))
    else:
        problem, samples, warnings = _by_least_squares(table, estimates_by_group(cor), estimator)
    if pairs := table.uncorrelated_predictors:
        names = [f"{a} ~~ {b}" for a, b in pairs]
        fault = (
            "As in lavaan, a predictor named in a ~~ formula loses its automatic covariances, so "
            f"these are fixed at 0: {listing(names)}."
        )
        remedy = "Add them to the model to free them, or write a ~~ 0*b to confirm."
        warnings.append(warn(errors.ModelWarning, fault, remedy, names))

    with np.errstate(all="ignore"):
        _require_identified(problem, estimates_by_group(cor))
        centred = _centred(problem, estimates_by_group(cor), estimator)
        start = past_singularity(centred, informed_start(centred.structure, samples))
        outcome = minimise(centred, start, solver, restarts)
        if centred is problem or not np.isfinite(outcome.fun):
            return _solution(centred, outcome, estimator, cor, warnings)
        moved = relocated(problem, outcome.x)
        is_same = np.isclose(problem.evaluate(problem.satisfy(moved))[0], outcome.fun, 1e-6, 1e-12)
        is_at_zero = not estimates_by_group(cor)[0].model_origin.any()
        if is_at_zero or (speaks_of_locations(table) and not is_same):
            return _solution(problem, minimise(problem, moved, None, 0), estimator, cor, warnings)
    solution = _solution(centred, outcome, estimator, cor, warnings)
    if not is_same:
        return solution
    state = problem.structure.state(moved)
    basis = problem.basis(moved, is_rotated=True)
    jacobian = problem.jacobian(state) @ basis if table.is_constrained else problem.jacobian(state)
    uncentred = replace(solution, problem=problem, state=state, basis=basis, jacobian=jacobian)
    return replace(solution, uncentred=uncentred)


def _centred(
    problem: Problem, all_estimates: Sequence[GroupEstimates], estimator: Estimator
) -> Problem:
    """The same model with its covariates centred; or this very one, if that makes no difference."""
    old, origin = problem.structure, all_estimates[0].recipe.origin
    if not (old.table.has_means and origin.any()):
        return problem
    statistics, discrepancy = old.statistics, problem.discrepancy
    if not statistics.origin.any():  # lavaan's weights are at 0, so this only finds a start
        statistics = statistics_of(all_estimates, True, origin=origin)
        with silently():
            discrepancy = least_squares(statistics, estimator, all_estimates[0])[0]
    return Problem(Structure(old.engine, statistics, old.units, is_centred=True), discrepancy)


def _solution(
    problem: Problem,
    outcome: SolverResult,
    estimator: Estimator,
    cor: LatentCorrelation,
    earlier_warnings: Sequence[str],
) -> Solution:
    table, warnings = problem.structure.table, list(earlier_warnings)
    with np.errstate(all="ignore"):
        state = problem.evaluate(outcome.x)[1]
    if state is None:
        raise errors.ModelError(
            "No starting values imply a positive definite matrix.",
            "Check the model's fixed variances and covariances, or give start() values.",
        )
    has_failed = estimator == "ULSMV" and not outcome.success
    if has_failed and (cause := unlike_unit(estimates_by_group(cor)[0])):
        fault = f"The model did not converge. {cause.problem}"
        raise errors.ModelError(fault, cause.remedy, cause.subjects)
    outcome.name_obj, outcome.name_method = estimator, "Fisher scoring"
    basis, jacobian = problem.basis(state.free, is_rotated=True), problem.jacobian(state)
    irregular = warn_of_irregularities(problem, outcome, state, basis)
    warnings += irregular or warn_of_impossible_values(problem.structure, state)
    warnings += warn_of_undefined_definitions(problem.structure, state)
    return Solution(
        problem=problem,
        estimator=estimator,
        correlation=cor,
        state=state,
        outcome=outcome,
        basis=basis,
        jacobian=jacobian @ basis if table.is_constrained else jacobian,
        is_regular=not irregular,
        warnings=(*cor.warnings, *warnings),
    )


def _engine(table: ParameterTable) -> Engine:
    """semopy takes seconds to import, so work that fits no model must not load it."""
    from semfuzzy.structural.fitting.engine import Engine

    return Engine(table)


def _units(all_estimates: Sequence[GroupEstimates]) -> dict[str, float]:
    """Over all groups, so that it does not matter which comes first."""
    first, sd = all_estimates[0], np.mean([item_sd(x) for x in all_estimates], axis=0)
    spread = np.sqrt(np.mean([x.covariate_covariance.diagonal() for x in all_estimates], axis=0))
    units = {first.names[i]: sd[i] for i in np.flatnonzero(first.is_continuous)}
    return units | dict(zip(first.recipe.covariate_names, spread, strict=True))


def _by_likelihood(
    table: ParameterTable, estimates: GroupEstimates
) -> tuple[Problem, list[Floats]]:
    """The covariates are among the table's observed variables here, as fixed predictors."""
    names = (*estimates.names, *estimates.recipe.covariate_names)
    order = [names.index(name) for name in table.observed]
    joint, n = joint_covariances(estimates)[np.ix_(order, order)], estimates.n_obs
    # As lavaan rescales a matrix. Variances of numbers are already sums of squares over n.
    units = _units([estimates])
    shrink = np.where(np.isin(table.observed, list(units)), 1.0, np.sqrt((n - 1) / n))
    sample = joint * np.outer(shrink, shrink)
    statistics = as_covariance_matrix(table.observed, sample, n)
    structure = Structure(_engine(table), statistics, units, sample)
    return Problem(structure, Likelihood(sample, n)), [joint]


def _by_least_squares(
    table: ParameterTable, all_estimates: Sequence[GroupEstimates], estimator: Estimator
) -> tuple[Problem, list[Floats], list[str]]:
    statistics = statistics_of(all_estimates, table.has_means, origin=all_estimates[0].model_origin)
    consequence = (
        "The test of fit and its degrees of freedom cover only the correlations that were used."
    )
    warnings = []
    for estimates in all_estimates:
        require_covariance(estimates, estimator, "use `estimator='ML'`")
        warnings += warn_of_absent(estimates, "The model", consequence)
        if apart := never_asked_together(estimates):
            fault = (
                "The signs of estimates that link different sets of items are arbitrary, since "
                f"{apart}."
            )
            remedy = "Fit each set by itself."
            warnings.append(warn(errors.IdentificationWarning, estimates.where + fault, remedy))
    structure = Structure(_engine(table), statistics, _units(all_estimates))
    discrepancy, too_few = least_squares(statistics, estimator, all_estimates[0])
    samples = [x.matrix * np.outer(item_sd(x), item_sd(x)) for x in all_estimates]
    warnings += too_few + warn_of_origin(structure, all_estimates[0])
    return Problem(structure, discrepancy), samples, warnings


def _require_identified(problem: Problem, all_estimates: Sequence[GroupEstimates]) -> None:
    """If absent pairs are what leaves the model open, the error names them."""
    try:
        require_identified(problem)
    except errors.IdentificationError:
        if any(np.isnan(estimates.rho).any() for estimates in all_estimates):
            old = problem.structure
            with_all = statistics_of(all_estimates, old.table.has_means, absent=True)
            structure = Structure(old.engine, with_all, old.units)
            require_identified(replace(problem, structure=structure))
            for estimates in all_estimates:
                require_estimates(estimates, "To be identified, the model")
        raise
