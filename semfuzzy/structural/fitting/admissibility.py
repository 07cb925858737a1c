"""Warnings about a fitted model's solution."""

from __future__ import annotations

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


def irregularities(
    problem: Problem, outcome: SolverResult, state: State, basis: Floats
) -> list[str]:
    """What rules out inference: no convergence, or parameters that the data leave open."""
    withheld = "There are no standard errors or fit measures."
    if not outcome.success:
        runaway = problem.structure.names(np.flatnonzero(np.abs(outcome.x) > 10))
        hint = f" These grow without limit: {listing(runaway)}." if runaway else ""
        message = (
            f"The model did not converge, and its estimates are only the last step.{hint} "
            f"{withheld} Simplify the model, choose other markers, or give start() values."
        )
        return [warn(errors.ConvergenceWarning, message)]
    if not all(block.is_at_optimum(state.values) for block in problem.blocks):
        message = f"The rotation did not converge. {withheld} Try another, or fewer factors."
        return [warn(errors.ConvergenceWarning, message)]
    if names := undetermined(problem.structure, problem.structure.free_jacobian(state), basis):
        message = (
            f"These data do not determine: {listing(names, 12)}. {withheld} A factor may have no "
            "variance, or two indicators and no link to the rest; simplify that part."
        )
        return [warn(errors.IdentificationWarning, message)]
    return []


def impossible_values(structure: Structure, state: State) -> list[str]:
    names, p = structure.table.node_names, structure.n_observed
    units = np.outer(structure.node_unit, structure.node_unit)
    sigma, psi = state.sigma / units, state.psi / units
    messages = []
    residual = state.psi.diagonal()
    negative = [
        f"{names[i]} ({format(residual[i], '.3f' if residual[i] < -0.01 else '.2g')})"
        for i in np.flatnonzero(psi.diagonal() < -1e-8)
    ]
    if negative:
        messages.append(f"Some variances are negative: {listing(negative)}.")
    for what, matrix, first in (("latent", sigma[p:, p:], p), ("residual", psi, 0)):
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


def undefined_definitions(structure: Structure, state: State) -> list[str]:
    known = structure.labelled(state.values, np.zeros((len(state.values), 0)))
    names = [d.name for d in structure.table.definitions if not np.isfinite(known[d.name][0])]
    problem = f"These definitions have no value at the estimates: {listing(names)}."
    remedy = "Check them for a division by 0, or the root or logarithm of a negative number."
    return [warn(errors.ModelWarning, problem, remedy)] if names else []
