"""Solutions in groups or waves that converge, but at scales that mean nothing.

Binary items link the groups' scales only through their differences in difficulty. If those are
slight, the fit can shrink one group's responses towards a point, and so absorb any item's bias.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.errors import IdentificationWarning, listing, warn
from semfuzzy.structural.fitting.solution import Solution

_MOST_RATIO = 5.0
_MOST_LOG_SE = 0.5  # from here, the scale's own interval reaches 0


def scale_ratios(solution: Solution) -> dict[str, tuple[float, float]]:
    """Each later latent response's SD over the first's, and the standard error of its logarithm."""
    structure, state = solution.problem.structure, solution.state
    table, model_options = structure.table, structure.table.model_options
    later = [
        x for x in table.nodes if x[1] in model_options.thresholds and model_options.is_later(*x)
    ]
    if not (later and solution.is_regular):
        return {}
    later_nodes = [table.nodes[node] for node in later]
    first = [table.nodes[0, model_options.first_wave.get(name, name)] for _, name in later]
    u, v = state.directions(structure.places)
    slopes = (u * v) @ structure.value_jacobian(state) * state.scale[:, None] ** 2
    slopes = slopes[later_nodes] - slopes[first]
    errors = np.sqrt(np.abs((slopes @ solution.parameter_covariance * slopes).sum(axis=1)))
    names = (table.in_group(name, group) for group, name in later)
    ratios = state.scale[first] / state.scale[later_nodes]
    return dict(zip(names, zip(ratios, errors, strict=True), strict=True))


def degenerate_items(solution: Solution) -> dict[str, float]:
    """Those whose scale the data do not settle, each with its ratio of SDs."""
    return {
        name: ratio
        for name, (ratio, error) in scale_ratios(solution).items()
        if max(ratio, 1 / ratio) > _MOST_RATIO or error > _MOST_LOG_SE
    }


def warn_of_degeneracy(solution: Solution) -> list[str]:
    ratios = degenerate_items(solution)
    cases = listing(f"{name} ({ratio:.2g})" for name, ratio in ratios.items())
    problem = (
        "The solution is degenerate: the data barely identify the SDs of these items' latent "
        f"responses, relative to the first group or wave: {cases}. Its test can miss a "
        "non-invariant item, and its means and variances should not be interpreted."
    )
    remedy = (
        "This happens with binary items of similar difficulty. To identify the SDs, also hold "
        "'residuals' equal, in the theta parameterisation."
    )
    table = solution.problem.structure.table
    items = dict.fromkeys(x for group, x in table.nodes if table.in_group(x, group) in ratios)
    return [warn(IdentificationWarning, problem, remedy, items)] if ratios else []
