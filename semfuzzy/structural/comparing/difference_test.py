"""The difference test of two nested models."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtrc

from semfuzzy.arrays import Floats, Ints, dense
from semfuzzy.errors import ModelError, silently
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.structural.derived.fit_indices import degrees_of_freedom, scale_and_shift
from semfuzzy.structural.fitting.discrepancy import LeastSquares
from semfuzzy.structural.fitting.optimiser import Problem
from semfuzzy.structural.fitting.restarts import minimise
from semfuzzy.structural.fitting.solution import Solution, estimate
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.table_building import build_table


class NotNestedError(ModelError):
    """The ladder goes on without that step."""


def difference_test(one: Solution, other: Solution) -> pd.Series:
    """Satorra's (2000) scaled and shifted test under WLSMV and ULSMV; the plain one otherwise."""
    wide, narrow = sorted((_like(one, other), _like(other, one)), key=degrees_of_freedom)
    order = _require_comparable(wide, narrow)
    df = degrees_of_freedom(narrow) - degrees_of_freedom(wide)
    if df == 0:
        raise ModelError("The models have the same degrees of freedom, so neither is nested.")
    _require_nested(wide, narrow.problem.structure.moments.implied(narrow.state)[order])

    discrepancy = wide.problem.discrepancy
    unscaled = discrepancy.multiplier * max(narrow.outcome.fun - wide.outcome.fun, 0.0)
    scale, shift = 1.0, 0.0
    if not discrepancy.is_efficient:
        # As in lavaan, the narrow model's moves are matched to the wide one's without weights.
        (wide_basis, triangle), span = np.linalg.qr(_unweighted(wide)), wide.span
        matched = solve_triangular(triangle, wide_basis.T @ _unweighted(narrow)[order])
        shared = span.triangle @ matched
        extra = np.linalg.qr(shared, mode="complete")[0][:, -df:]
        inner = extra.T @ wide.meat @ extra
        n_clusters = wide.problem.structure.statistics.n_clusters
        scale, shift = scale_and_shift(df, np.trace(inner), np.sum(inner**2), n_clusters)
    chisq = unscaled / scale + shift
    pvalue = chdtrc(df, max(chisq, 0.0))
    return pd.Series({"chisq": chisq, "df": df, "pvalue": pvalue, "chisq_unscaled": unscaled})


def _like(solution: Solution, other: Solution) -> Solution:
    """With free thresholds and intercepts if the other has them. That changes no test."""
    table = solution.problem.structure.table
    lacks_them = other.problem.structure.table.has_means and not table.has_means
    margins = estimates_by_group(solution.correlation)[0].margins
    if not (lacks_them and margins and solution.estimator != "ML"):
        return solution
    table = build_table(table.syntax, replace(table.model_options, has_means=True))
    with silently():
        return estimate(table, solution.correlation, solution.estimator, None)


def _unweighted(solution: Solution) -> Floats:
    """Free of the variables' units, unless lavaan's very numbers are asked for."""
    discrepancy, structure = solution.problem.discrepancy, solution.problem.structure
    assert isinstance(discrepancy, LeastSquares)
    unit = 1.0 if solution.correlation.acov_method == "muthen" else structure.statistic_unit
    return dense(solution.jacobian) / (discrepancy.weight_root * unit)[:, None]


def _require_comparable(wide: Solution, narrow: Solution) -> Ints:
    """Where each of the wide model's statistics stands among the narrow one's."""
    if wide.estimator != narrow.estimator:
        raise ModelError(
            f"One fit is {wide.estimator} and one {narrow.estimator}.", "Use the same."
        )
    if not (wide.is_regular and narrow.is_regular):
        raise ModelError("A model that did not converge, or is not identified, cannot be tested.")
    a, b = wide.problem.structure.statistics, narrow.problem.structure.statistics
    if odd := {*a.variables, *a.covariates} ^ {*b.variables, *b.covariates}:
        raise ModelError(
            f"Only one model has '{min(odd)}'.", "Keep it in both, with its paths fixed at 0."
        )
    different = ModelError(
        "The models were fitted to different correlations.",
        "Fit both to one result, such as the stricter fit's correlation.",
    )
    if not np.array_equal(a.n_obs, b.n_obs):
        raise different
    position = {key: number for number, key in enumerate(b.keys())}
    order = np.array([position.get(key, -1) for key in a.keys()])  # noqa: SIM118
    if len(order) != len(position) or (order < 0).any():
        raise different
    tables = [(a.value, b.value)]
    if a.covariance is not None and b.covariance is not None:
        tables.append((a.covariance.diagonal() ** 0.5, b.covariance.diagonal() ** 0.5))
    if not all(np.allclose(x, y[order], rtol=1e-6, atol=1e-6) for x, y in tables):
        raise different
    return order


def _require_nested(wide: Solution, implied: Floats) -> None:
    """Bentler and Satorra's check: the wide model must reproduce the narrow one's statistics."""
    old, discrepancy, sample = wide.problem.structure, wide.problem.discrepancy, None
    statistics = replace(old.statistics, value=implied)
    if isinstance(discrepancy, LeastSquares):
        discrepancy = replace(discrepancy, statistics=statistics)
    else:
        sample = np.empty_like(discrepancy.sample)
        sample[statistics.first, statistics.second] = implied
        sample[statistics.second, statistics.first] = implied
        discrepancy = replace(discrepancy, sample=sample)
    engine = type(old.engine)(old.table)
    structure = Structure(engine, statistics, old.units, sample, old.is_centred)
    with np.errstate(all="ignore"):
        misfit = minimise(Problem(structure, discrepancy), wide.state.free).fun
    if not misfit < 1e-6 * discrepancy.unit:
        raise NotNestedError(
            "The models are not nested: the one with more parameters cannot reproduce the other's "
            "implied correlations.",
            "Compare their fit indices instead.",
        )
