"""Tables of estimates, plain and standardised, and of latent means, with delta-method errors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.intervals import critical_value, fisher_interval, p_value
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.fitting.state import State
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.expressions import Dual
from semfuzzy.structural.specification.syntax import CONSTANT

DRAWS = 40_000
_MOST_UNDEFINED = 0.025
MEANS_COLUMNS = ["factor", "group", "est", "se", "z", "pvalue", "ci_lower", "ci_upper", "std"]


def estimate_tables(solution: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The parameter estimates, and the completely standardised solution."""
    structure, state = solution.problem.structure, solution.state
    jacobian = structure.value_jacobian(state)
    with np.errstate(all="ignore"):
        plain = _table(solution, state.values, jacobian, structure.row_unit)
        standardised = _table(solution, *_standardise(structure, solution.marginal, jacobian), 1.0)
    if any(x.needs_fisher_intervals for x in estimates_by_group(solution.correlation)):
        _use_fisher_intervals(structure, plain, standardised)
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
    columns = zip(*rows, strict=True)
    names: dict[str, Any] = dict(zip(("lhs", "op", "rhs", "label"), columns, strict=True))
    if len(table.groups) > 1:
        labels = [table.groups[p.group] for p in table.parameters]
        names["group"] = pd.Series(labels + [None] * len(table.definitions), dtype=object)
    n_clusters = structure.statistics.n_clusters
    half_width = critical_value(n_clusters) * se
    numbers = {"est": values, "se": se, "z": z, "pvalue": p_value(z, n_clusters)}
    interval = {"ci_lower": values - half_width, "ci_upper": values + half_width}
    for row, ci in monte_carlo_intervals(solution, values, jacobian).items():
        interval["ci_lower"][row], interval["ci_upper"][row] = ci
    return pd.DataFrame({**names, **numbers, **interval})


def _use_fisher_intervals(
    structure: Structure, plain: pd.DataFrame, standardised: pd.DataFrame
) -> None:
    """Put the intervals of parameters that are correlations on Fisher's z scale, in place.

    They are covariances, and paths into a variable with no other cause. With 60 respondents a
    symmetric interval covers a loading only about 90% of the time.
    """
    places, n_clusters = structure.places, structure.statistics.n_clusters
    is_cause = np.array([p.op in ("=~", "~") for p in structure.table.parameters])
    n_causes = np.bincount(places.row[is_cause], minlength=len(structure.table.nodes))
    covaries = places.is_covariance & (places.row != places.column)
    rows = np.flatnonzero(covaries | (is_cause & (n_causes[places.row] == 1)))
    rho, se = standardised[["est", "se"]].to_numpy()[rows].T
    for table in (plain, standardised):
        same = np.isclose(table[["est", "se"]].to_numpy()[rows], np.c_[rho, se]).all(axis=1)
        is_correlation = same & (np.abs(rho) < 1) & (se > 0)
        ci = fisher_interval(rho[is_correlation], se[is_correlation], n_clusters)
        table.loc[rows[is_correlation], ["ci_lower", "ci_upper"]] = np.column_stack(ci)


def standardised_by_factors(solution: Solution) -> Floats:
    """lavaan's std.lv: the observed variables keep their units."""
    structure, state = solution.problem.structure, solution.marginal
    is_observed = [name not in structure.table.latent for _, name in structure.table.nodes]
    sigma, psi, observed = state.sigma.copy(), state.psi.copy(), np.flatnonzero(is_observed)
    sigma[observed, observed] = psi[observed, observed] = 1.0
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
    """The proportion of variance explained, for every variable with a path into it."""
    table, state = solution.problem.structure.table, solution.marginal
    paths = [p for p in table.parameters if p.op in ("=~", "~")]
    caused = sorted({(p.group, table.nodes[p.group, p.ends[0]], p.ends[0]) for p in paths})
    nodes = [node for _, node, _ in caused]
    with np.errstate(all="ignore"):
        explained = 1 - state.psi.diagonal()[nodes] / state.sigma.diagonal()[nodes]
    if len(table.groups) == 1:
        return pd.Series(explained, [name for *_, name in caused], name="r2")
    index = [(table.groups[group], name) for group, _, name in caused]
    return pd.Series(explained, pd.MultiIndex.from_tuples(index, names=["group", None]), name="r2")


def monte_carlo_intervals(
    solution: Solution, values: Floats, jacobian: Floats
) -> dict[int, Floats]:
    """95% limits by row, for the definitions that are not linear, from normal draws of the labels.

    A product's errors are skewed, unlike the delta method's.
    `values` and `jacobian` have the table's rows and then the definitions'.
    """
    table = solution.problem.structure.table
    used = {label for definition in table.definitions for label in definition.expression.labels}
    rows = {
        p.label: row for row, p in reversed(list(enumerate(table.parameters))) if p.label in used
    }
    slopes = jacobian[list(rows.values())]
    covariance = slopes @ solution.parameter_covariance @ slopes.T
    if not rows or not np.isfinite(covariance).all():
        return {}
    sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    random = np.random.default_rng(solution.seed)
    errors = Covariance(covariance / sd / sd[:, None], is_root=False).draw(DRAWS // 2, random) * sd
    # So that a definition that is nearly linear gets the t interval of the parameters.
    n_clusters = solution.problem.structure.statistics.n_clusters
    errors *= critical_value(n_clusters) / critical_value(None)
    known: dict[str, Dual] = {
        label: (values[row] + np.r_[error, -error], 0.0)
        for (label, row), error in zip(rows.items(), errors.T, strict=True)
    }
    for definition in table.evaluation_order:
        known[definition.name] = definition.expression.evaluate(known)

    intervals = {}
    for row, definition in enumerate(table.definitions, len(table.parameters)):
        draws = np.broadcast_to(known[definition.name][0], DRAWS)
        # Opposite draws of a linear definition cancel, and its delta interval is exact.
        second_difference = draws[: DRAWS // 2] + draws[DRAWS // 2 :] - 2 * values[row]
        if not np.abs(second_difference).max() <= 1e-9 * np.abs(draws).max():
            finite = draws[np.isfinite(draws)]
            enough = len(finite) >= (1 - _MOST_UNDEFINED) * DRAWS
            intervals[row] = np.quantile(finite, [0.025, 0.975]) if enough else np.full(2, np.nan)
    return intervals


def latent_means(solution: Solution) -> pd.DataFrame:
    """A row for each mean that the equalities identify. `std` is in the first one's SDs.

    A mean is an intercept plus all that paths add, against the first group's and wave's.
    """
    structure, state = solution.problem.structure, solution.state
    table, all_estimates = structure.table, estimates_by_group(solution.correlation)
    later = table.equalities.comparable
    later_nodes = [table.nodes[node] for node in later]
    first = [table.nodes[0, table.model_options.first_wave.get(name, name)] for _, name in later]

    # Each node's mean is its total effects times the means of the constant and the covariates.
    cause_means, noise = np.zeros(len(table.nodes)), []
    contrasts = state.total[later_nodes] - state.total[first]
    for group, estimates in enumerate(all_estimates):
        covariates = [table.nodes[group, name] for name in table.covariates]
        cause_means[table.nodes[group, CONSTANT]] = 1.0
        cause_means[covariates] = estimates.centre - structure.statistics.origin
        noise.append(contrasts[:, covariates] @ estimates.errors_of_means)
    places = structure.places
    by_path = contrasts[:, places.row] * (state.total @ cause_means)[places.column] * places.is_path
    slopes = by_path @ structure.value_jacobian(state)
    sampled: Floats = np.sum(noise, axis=0) if all_estimates[0].recipe.cluster else np.hstack(noise)
    variance = (slopes @ solution.parameter_covariance * slopes).sum(axis=1)
    est, se = contrasts @ cause_means, np.sqrt(variance + (sampled**2).sum(axis=1))
    n_clusters = structure.statistics.n_clusters
    half_width = critical_value(n_clusters) * se
    columns = {
        "factor": [name for _, name in later],
        "group": pd.Series([table.groups[group] for group, _ in later], dtype=object),
        "est": est,
        "se": se,
        "z": est / se,
        "pvalue": p_value(est / se, n_clusters),
        "ci_lower": est - half_width,
        "ci_upper": est + half_width,
        "std": est / np.sqrt(solution.marginal.sigma.diagonal()[first]),
    }
    return pd.DataFrame(columns)
