"""A covariate's origin must decide nothing, though thresholds and intercepts are shown at it.

At year 0 they are far extrapolations. So a model is fitted with its covariates centred, and its
thresholds and intercepts are then moved to where the user's covariates are 0.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.arrays import Floats, Ints, dense
from semfuzzy.errors import ModelWarning, warn
from semfuzzy.moments.group_estimates import MEAN, THRESHOLD, GroupEstimates
from semfuzzy.moments.sample_statistics import is_extrapolated
from semfuzzy.structural.fitting.optimiser import Problem
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.parameters import ParameterTable

UNKNOWN_ORIGIN = (
    "These correlations were saved without the covariates' means. Factor scores, and tests of "
    "thresholds or means, therefore depend on the covariates' zero points.",
    "Estimate the correlations again.",
)
_LAVAANS_ORIGIN = (
    "As in lavaan, `acov='muthen'` weights the thresholds where the covariates are 0, which is "
    "far from their means. Tests and factor scores then depend on that origin, and the tests can "
    "miss a non-invariant item.",
    "Centre the covariates, or use `acov='auto'`.",
)


def warn_of_origin(structure: Structure, estimates: GroupEstimates) -> list[str]:
    """For a fit at covariates of 0. It matters if there are fewer locations than the data have."""
    located = np.isin(structure.statistics.kind, (THRESHOLD, MEAN))
    if structure.statistics.origin.any() or len(_locations(structure)) >= located.sum():
        return []
    if estimates.covariate_means is None and estimates.recipe.covariates:
        return [warn(ModelWarning, *UNKNOWN_ORIGIN)]
    return [warn(ModelWarning, *_LAVAANS_ORIGIN)] if is_extrapolated(estimates) else []


def _locations(structure: Structure) -> Ints:
    """The free parameters that are thresholds or intercepts, and nothing else."""
    others = [structure.table.parameters[row].op not in ("|", "~1") for row in structure.free_rows]
    return np.setdiff1d(np.arange(structure.n_free), structure.free_number[others])


def speaks_of_locations(table: ParameterTable) -> bool:
    """Whether the text fixes or labels a threshold or an intercept, and so means its own origin."""
    return any(
        p.op in ("|", "~1")
        and p.line
        and not p.default
        and (p.fixed is not None or p.label[:2] not in ("", ".p"))
        for p in table.parameters
    )


def relocated(problem: Problem, free: Floats) -> Floats:
    """With the thresholds and intercepts that are best for the rest, in which they are linear."""
    structure, located = problem.structure, _locations(problem.structure)
    state, free = structure.state(free), free.copy()
    columns, wanted = dense(problem.jacobian(state)), problem.residuals(state)
    if structure.table.constraints:
        gaps, slopes = structure.violations(free)
        columns, wanted = np.vstack([columns, slopes]), np.r_[wanted, -gaps]
    free[located] += np.linalg.lstsq(columns[:, located], wanted)[0]
    return free
