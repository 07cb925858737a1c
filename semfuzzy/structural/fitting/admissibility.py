"""Warnings about a fitted model's solution."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from semfuzzy import errors
from semfuzzy.arrays import Floats
from semfuzzy.errors import listing, warn
from semfuzzy.structural.fitting.identification import undetermined
from semfuzzy.structural.fitting.optimiser import Problem
from semfuzzy.structural.fitting.state import State
from semfuzzy.structural.fitting.structure import Structure

if TYPE_CHECKING:
    from semfuzzy.structural.fitting.engine import SolverResult


def warn_of_irregularities(
    problem: Problem, outcome: SolverResult, state: State, basis: Floats
) -> list[str]:
    """What rules out inference: no convergence, or parameters that the data leave open."""
    withheld = "There are no standard errors or fit measures."
    if not outcome.success:
        runaway = problem.structure.names(np.flatnonzero(np.abs(outcome.x) > 10))
        hint = f" These grow without limit: {listing(runaway)}." if runaway else ""
        fault = (
            "The model did not converge, and its estimates are only those of the last "
            f"iteration.{hint}"
        )
        has_markers = not problem.structure.table.model_options.std_lv
        markers = " choose other marker indicators," if has_markers else ""
        remedy = f"Simplify the model,{markers} or give start() values."
        return [warn(errors.ConvergenceWarning, f"{fault} {withheld}", remedy, runaway)]
    if not all(block.is_at_optimum(state.values) for block in problem.blocks):
        fault = f"The rotation did not converge. {withheld}"
        return [warn(errors.ConvergenceWarning, fault, "Try another rotation, or fewer factors.")]
    if names := undetermined(problem.structure, problem.structure.free_jacobian(state), basis):
        fault = (
            f"These data do not identify the following parameters: {listing(names, 12)}. {withheld}"
        )
        remedy = (
            "A factor may have no variance, or only two indicators and no correlation with other "
            "factors. Simplify that part of the model."
        )
        return [warn(errors.IdentificationWarning, fault, remedy, names)]
    return []


def warn_of_impossible_values(structure: Structure, state: State) -> list[str]:
    names, p = structure.table.node_names, structure.n_observed
    units = np.outer(structure.node_unit, structure.node_unit)
    sigma, psi = state.sigma / units, state.psi / units
    faults: dict[str, Iterable[str]] = {}  # each with its subjects
    residual = state.psi.diagonal()
    if negative := {names[i]: residual[i] for i in np.flatnonzero(psi.diagonal() < -1e-8)}:
        cases = (f"{x} ({y:{'.3f' if y < -0.01 else '.2g'}})" for x, y in negative.items())
        faults[f"Some variances are negative: {listing(cases)}."] = negative
    for what, matrix, first in (("latent", sigma[p:, p:], p), ("residual", psi, 0)):
        varying = np.flatnonzero(matrix.diagonal() > 1e-8)
        scale = np.sqrt(matrix.diagonal()[varying])
        corr = matrix[np.ix_(varying, varying)] / np.outer(scale, scale)
        past = {
            f"{names[first + varying[a]]} ~~ {names[first + varying[b]]}": corr[a, b]
            for a, b in np.argwhere(np.triu(np.abs(corr) > 1 + 1e-8))
        }
        if past:
            cases = (f"{pair} ({value:.3f})" for pair, value in past.items())
            faults[f"Some {what} correlations are beyond +/-1: {listing(cases)}."] = past
            break
        if len(varying) and not negative and np.linalg.eigvalsh(corr)[0] < -1e-8:
            faults[f"The {what} covariance matrix is not positive definite."] = ()
            break
    remedy = (
        "Such values are impossible (a Heywood case): the model is misspecified, or the sample is "
        "too small."
    )
    return [warn(errors.HeywoodWarning, x, remedy, subjects) for x, subjects in faults.items()]


def warn_of_undefined_definitions(structure: Structure, state: State) -> list[str]:
    known = structure.labelled(state.values, np.zeros((len(state.values), 0)))
    names = [d.name for d in structure.table.definitions if not np.isfinite(known[d.name][0])]
    problem = (
        f"These defined parameters (:=) cannot be computed from the estimates: {listing(names)}."
    )
    remedy = "Check them for a division by 0, or the root or logarithm of a negative number."
    return [warn(errors.ModelWarning, problem, remedy, names)] if names else []
