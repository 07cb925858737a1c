"""Tables of estimates, plain and standardised, with delta-method standard errors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.intervals import critical_value, fisher_interval, p_value
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.structural.derived.monte_carlo import monte_carlo_limits
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.fitting.state import State
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.syntax import CONSTANT


def estimate_tables(solution: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The parameter estimates, and the completely standardised solution."""
    structure, state = solution.problem.structure, solution.state
    jacobian = structure.value_jacobian(state)
    with np.errstate(all="ignore"):
        plain = _table(solution, state.values, jacobian, structure.row_unit)
        standardised = _table(solution, *_standardise(structure, solution.marginal, jacobian), 1.0)
    if any(
        estimates.needs_fisher_intervals for estimates in estimates_by_group(solution.correlation)
    ):
        _bend_intervals(structure, plain, standardised)
    return plain.assign(std=standardised["est"]), standardised


def _table(
    solution: Solution, values: Floats, jacobian: Floats, unit: Floats | float
) -> pd.DataFrame:
    structure, table = solution.problem.structure, solution.problem.structure.table
    negligible = 1e-10 * np.r_[np.broadcast_to(unit, len(values)), np.zeros(len(table.definitions))]
    values, jacobian = structure.with_definitions(values, jacobian)
    variance = ((jacobian @ solution.parameter_covariance) * jacobian).sum(axis=1)
    se = np.sqrt(np.maximum(variance, 0.0))
    se[(se < np.where(negligible, negligible, 1e-14)) | ~jacobian.any(axis=1)] = 0.0
    z = np.where(se > 0, values / se, np.nan)
    rows = [(p.lhs, str(p.op), p.written_rhs, p.label) for p in table.parameters]
    rows += [(d.name, ":=", d.expression.text, d.name) for d in structure.table.definitions]
    names: dict[str, Any] = dict(
        zip(("lhs", "op", "rhs", "label"), zip(*rows, strict=True), strict=True)
    )
    if len(table.groups) > 1:
        labels = [table.groups[p.group] for p in table.parameters]
        names["group"] = pd.Series(labels + [None] * len(table.definitions), dtype=object)
    n_clusters = structure.statistics.n_clusters
    reach = critical_value(n_clusters) * se
    numbers = {"est": values, "se": se, "z": z, "pvalue": p_value(z, n_clusters)}
    interval = {"ci_lower": values - reach, "ci_upper": values + reach}
    for row, limits in monte_carlo_limits(solution, values, jacobian).items():
        interval["ci_lower"][row], interval["ci_upper"][row] = limits
    return pd.DataFrame({**names, **numbers, **interval})


def _bend_intervals(structure: Structure, plain: pd.DataFrame, standardised: pd.DataFrame) -> None:
    """Put the intervals of parameters that are correlations on Fisher's z scale, in place.

    They are covariances, and paths into a variable with no other cause. With 60 respondents a
    symmetric interval covers a loading only about 90% of the time.
    """
    places = structure.places
    is_cause = np.array([p.op in ("=~", "~") for p in structure.table.parameters])
    n_causes = np.bincount(places.row[is_cause], minlength=len(structure.table.nodes))
    covaries = places.is_covariance & (places.row != places.column)
    rows = np.flatnonzero(covaries | (is_cause & (n_causes[places.row] == 1)))
    rho, se = standardised[["est", "se"]].to_numpy()[rows].T
    for table in (plain, standardised):
        same = np.isclose(table[["est", "se"]].to_numpy()[rows], np.c_[rho, se]).all(axis=1)
        bent = same & (np.abs(rho) < 1) & (se > 0)
        limits = fisher_interval(rho[bent], se[bent], structure.statistics.n_clusters)
        table.loc[rows[bent], ["ci_lower", "ci_upper"]] = np.column_stack(limits)


def standardised_by_factors(solution: Solution) -> Floats:
    """lavaan's std.lv: the observed variables keep their units."""
    structure, state = solution.problem.structure, solution.marginal
    is_observed = [name not in structure.table.latent for _, name in structure.table.nodes]
    sigma, psi, kept = state.sigma.copy(), state.psi.copy(), np.flatnonzero(is_observed)
    sigma[kept, kept] = psi[kept, kept] = 1.0
    jacobian = np.zeros((len(state.values), structure.n_free))
    with np.errstate(all="ignore"):
        values = _standardise(structure, replace(state, sigma=sigma, psi=psi), jacobian)[0]
    values = np.where(structure.places.is_scale, state.values, values)
    return structure.with_definitions(values, jacobian)[0]


def _standardise(structure: Structure, state: State, jacobian: Floats) -> tuple[Floats, Floats]:
    """Paths and variances go by total variances; covariances by residual ones, as in lavaan."""
    places = structure.places
    u, v = state.directions(places)
    total, residual = state.sigma.diagonal().copy(), state.psi.diagonal()
    total[[node for (_, name), node in structure.table.nodes.items() if name == CONSTANT]] = 1.0
    is_variance = places.is_covariance & (places.row == places.column)
    residual_jacobian = np.zeros((len(total), structure.n_free))
    residual_jacobian[places.row[is_variance]] = jacobian[is_variance]

    # The scale of each row is a product of two variances, each to the power of ±1/2.
    variances = np.r_[
        np.where(total > 0, total, np.nan), np.where(residual, np.abs(residual), np.nan)
    ]
    log_slopes = np.vstack(
        [2 * (u * v) @ jacobian / total[:, None], residual_jacobian / residual[:, None]]
    )
    offset = np.where(places.is_covariance & ~is_variance, len(total), 0)
    first, second = places.row + offset, places.column + offset
    power = np.select([places.is_path, places.is_covariance], [0.5, -0.5], 0.0)
    scale = variances[first] ** -0.5 * variances[second] ** power
    log_slope = -0.5 * log_slopes[first] + power[:, None] * log_slopes[second]
    values = np.where(places.is_scale, 1.0, state.values * scale)
    slopes = scale[:, None] * (jacobian + state.values[:, None] * log_slope)
    slopes[places.is_scale] = 0.0
    return values, slopes


def r_squared(solution: Solution) -> pd.Series:
    """The share of variance explained, for every variable with a path into it."""
    table, state = solution.problem.structure.table, solution.marginal
    caused = sorted(
        {
            (p.group, table.nodes[p.group, p.ends[0]], p.ends[0])
            for p in table.parameters
            if p.op in ("=~", "~")
        }
    )
    nodes = [node for _, node, _ in caused]
    with np.errstate(all="ignore"):
        explained = 1 - state.psi.diagonal()[nodes] / state.sigma.diagonal()[nodes]
    if len(table.groups) == 1:
        return pd.Series(explained, [name for *_, name in caused], name="r2")
    index = [(table.groups[group], name) for group, _, name in caused]
    return pd.Series(explained, pd.MultiIndex.from_tuples(index, names=["group", None]), name="r2")
