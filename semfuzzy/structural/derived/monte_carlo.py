"""Intervals for defined parameters. A product's errors are skewed, unlike the delta method's."""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.intervals import critical_value
from semfuzzy.moments.acov import Covariance
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.specification.expressions import Dual

DRAWS = 40_000
_MOST_UNDEFINED = 0.025


def monte_carlo_limits(solution: Solution, values: Floats, jacobian: Floats) -> dict[int, Floats]:
    """95% limits by row, for the definitions that are not linear, from normal draws of the labels.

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
    errors *= critical_value(solution.problem.structure.statistics.n_clusters) / critical_value(
        None
    )
    known: dict[str, Dual] = {
        label: (values[row] + np.r_[error, -error], 0.0)
        for (label, row), error in zip(rows.items(), errors.T, strict=True)
    }
    for definition in table.evaluation_order:
        known[definition.name] = definition.expression.evaluate(known)

    limits = {}
    for row, definition in enumerate(table.definitions, len(table.parameters)):
        draws = np.broadcast_to(known[definition.name][0], DRAWS)
        # Opposite draws of a linear definition cancel, and its delta interval is exact.
        bend = draws[: DRAWS // 2] + draws[DRAWS // 2 :] - 2 * values[row]
        if not np.abs(bend).max() <= 1e-9 * np.abs(draws).max():
            finite = draws[np.isfinite(draws)]
            enough = len(finite) >= (1 - _MOST_UNDEFINED) * DRAWS
            limits[row] = np.quantile(finite, [0.025, 0.975]) if enough else np.full(2, np.nan)
    return limits
