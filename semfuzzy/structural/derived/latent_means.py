"""Factors' means against the first group's and wave's: intercepts plus all that paths add."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.intervals import critical_value, p_value
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.specification.syntax import CONSTANT

MEANS_COLUMNS = ["factor", "group", "est", "se", "z", "pvalue", "ci_lower", "ci_upper", "std"]


def latent_means(solution: Solution) -> pd.DataFrame:
    """A row for each mean that the equalities identify. `std` is in the first one's SDs."""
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
