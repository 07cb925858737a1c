"""Solutions in groups or waves that converge, but at scales that mean nothing.

Binary items link the groups' scales only through their differences in difficulty. If those are
slight, the fit can shrink one group's responses towards a point, and so absorb any item's bias.
"""

from __future__ import annotations

import numpy as np

from semfuzzy.errors import listing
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
    own = [table.nodes[node] for node in later]
    first = [table.nodes[0, model_options.first_wave.get(name, name)] for _, name in later]
    u, v = state.directions(structure.places)
    slopes = (u * v) @ structure.value_jacobian(state) * state.scale[:, None] ** 2
    slopes = slopes[own] - slopes[first]
    errors = np.sqrt(np.abs((slopes @ solution.parameter_covariance * slopes).sum(axis=1)))
    names = (table.in_group(name, group) for group, name in later)
    return dict(
        zip(names, zip(state.scale[first] / state.scale[own], errors, strict=True), strict=True)
    )


def degeneracy(solution: Solution) -> str:
    """What is wrong, or nothing."""
    lost = [
        f"{name} ({ratio:.2g})"
        for name, (ratio, error) in scale_ratios(solution).items()
        if max(ratio, 1 / ratio) > _MOST_RATIO or error > _MOST_LOG_SE
    ]
    if not lost:
        return ""
    return (
        "The solution is degenerate: the data do not settle these items' SDs, against the first "
        f"group's or wave's: {listing(lost)}. Its test can hide a biased item, and its means and "
        "variances say nothing. This happens with binary items of like difficulty; holding "
        "'residuals' equal too, under theta, settles them."
    )
