"""What a model leaves of the correlations, and how much of that is sampling error."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.errors import OptionError
from semfuzzy.moments.sample_statistics import PAIR
from semfuzzy.structural.derived.fit_indices import stacked_by_group
from semfuzzy.structural.fitting.discrepancy import LeastSquares, gamma_factor
from semfuzzy.structural.fitting.solution import Solution


def standardised_residuals(solution: Solution) -> pd.DataFrame:
    """Each residual over its standard error; 0 where the model reproduces it whatever the data."""
    solution.require_regular()
    problem, weights, span = solution.problem, solution.problem.discrepancy, solution.span
    if not isinstance(weights, LeastSquares):
        raise OptionError("ML does not know the errors of polychoric correlations.", "Use WLSMV.")
    statistics, table = weights.statistics, problem.structure.table
    assert statistics.covariance is not None
    basis = span.vectors(np.eye(solution.jacobian.shape[1]))
    whole = statistics.covariance.diagonal() * gamma_factor(statistics)
    if weights.is_efficient:
        variance = whole - ((weights.root @ basis) ** 2).sum(axis=1)
    else:
        absorbed = basis * (2 * weights.gamma_times(basis) - basis @ solution.meat)
        variance = whole - absorbed.sum(axis=1) / weights.root**2
    gaps = statistics.value - problem.structure.moments.implied(solution.state)
    z = gaps * np.sqrt(
        gamma_factor(statistics) / np.where(variance > 1e-8 * whole, variance, np.inf)
    )
    frames = []
    for group in range(len(table.groups)):
        own = (statistics.group == group) & (statistics.kind == PAIR)
        first, second = statistics.first[own], statistics.second[own]
        square = np.where(np.eye(len(table.observed)), 0.0, np.nan)
        square[first, second] = square[second, first] = z[own]
        frames.append(pd.DataFrame(square, table.observed, table.observed))
    return stacked_by_group(frames, table)
