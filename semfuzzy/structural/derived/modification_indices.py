"""Modification indices: the score test of each parameter that the model leaves out."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats, scaled_rows
from semfuzzy.parallel import batches
from semfuzzy.structural.fitting.discrepancy import LeastSquares
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.fitting.state import Places
from semfuzzy.structural.specification.parameters import Parameter, ParameterTable

_NUMBERS_PER_BATCH = 3_000_000


def _candidates(table: ParameterTable) -> list[Parameter]:
    measured = {p.rhs for p in table.parameters if p.op == "=~"}
    regressed = {name for p in table.parameters if p.op == "~" for name in p.ends}
    structural = [name for name in table.variables if name in regressed or name in table.latent]
    candidates = [
        Parameter(factor, "=~", item)
        for factor in table.latent
        for item in table.observed
        if item in measured
    ]
    for group in (table.observed, table.latent):
        candidates += [Parameter(a, "~~", b) for a, b in combinations(group, 2)]
    if regressed:
        paths = [*permutations(structural, 2), *product(table.observed, table.covariates)]
        candidates += [Parameter(a, "~", b) for a, b in paths if a not in table.covariates]
    fixed = [p for p in table.parameters if p.fixed is not None and not p.is_variance]
    candidates = fixed + [replace(p, group=g) for g in range(len(table.groups)) for p in candidates]

    unseen = {(p.group, p.key): p for p in reversed(candidates)}
    for parameter in table.parameters:
        if parameter.fixed is None:
            unseen.pop((parameter.group, parameter.key), None)
    return list(unseen.values())[::-1]


def _score_tests(solution: Solution, places: Places) -> Floats:
    """(3, k): the score, information and variance of what each parameter adds to the span."""
    problem, span = solution.problem, solution.span
    discrepancy, residuals = problem.discrepancy, problem.residuals(solution.state)
    residuals = residuals - span.vectors(span.coordinates(residuals))
    acov_root, size = None, _NUMBERS_PER_BATCH // len(residuals)
    if isinstance(discrepancy, LeastSquares) and not discrepancy.is_efficient:
        assert discrepancy.statistics.covariance is not None
        acov_root, scale = discrepancy.statistics.covariance.acov_root(), discrepancy.gamma_root
        spanned = span.orthonormalised(scaled_rows(span.columns, scale).T @ acov_root)
        size = _NUMBERS_PER_BATCH // max(*spanned.shape, len(solution.state.total))

    def test(batch: range) -> Floats:
        some = places[batch.start : batch.stop]
        whole = discrepancy.jacobian(problem.structure, solution.state, some)
        shared, length = span.coordinates(whole), (whole * whole).sum(axis=0)
        novel = length - np.sum(shared**2, axis=0)
        variance = novel
        if acov_root is not None:
            moves = scaled_rows(whole, scale).T @ acov_root - shared.T @ spanned
            variance = np.einsum("ij,ij->i", moves, moves)
        # A parameter that adds no new direction would leave the model unidentified.
        information = np.where(novel > 1e-9 * length + 1e-20, novel, np.nan)
        return np.array([whole.T @ residuals, information, variance])

    parts = solution.parallel.map(test, batches(len(places.row), size), "Modification indices")
    return np.hstack([np.empty((3, 0)), *parts])


def modification_indices(solution: Solution) -> pd.DataFrame:
    structure, discrepancy = solution.problem.structure, solution.problem.discrepancy
    candidates = _candidates(structure.table)
    places = Places.of(candidates, structure.table)
    score, information, variance = _score_tests(solution, places)
    testable = np.flatnonzero(~np.isnan(information))
    score, information, variance = score[testable], information[testable], variance[testable]
    n = discrepancy.multiplier
    step = n / discrepancy.n_obs * score / information  # lavaan's score has this factor
    columns = {
        "lhs": [candidates[k].lhs for k in testable],
        "op": [candidates[k].op for k in testable],
        "rhs": [candidates[k].written_rhs for k in testable],
        "mi": n * score * step,
        "mi_scaled": n * score**2 / variance,
        "epc": step,
    }
    table = pd.DataFrame(columns)
    if len(groups := structure.table.groups) > 1:
        table.insert(3, "group", [groups[candidates[k].group] for k in testable])
    return table.iloc[np.argsort(-table["mi"].round(6), kind="stable")].reset_index(drop=True)
