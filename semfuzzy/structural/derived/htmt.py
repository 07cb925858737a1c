"""The heterotrait-monotrait ratio of each pair of factors."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from semfuzzy.arrays import Floats
from semfuzzy.errors import ModelError, PairError
from semfuzzy.moments.checks import warn_of_absent_in_scale
from semfuzzy.moments.marginal import total_correlations
from semfuzzy.moments.result import estimates_by_group
from semfuzzy.structural.derived.fit_indices import stacked_by_group
from semfuzzy.structural.derived.reliability import indicators
from semfuzzy.structural.fitting.solution import Solution


def htmt(solution: Solution, geometric: bool) -> pd.DataFrame:
    """From the sizes of the whole sample's correlations, as in semTools."""
    table, frames = solution.problem.structure.table, []

    def mean(sizes: Floats) -> float:
        sizes = sizes[~np.isnan(sizes)]
        with np.errstate(all="ignore"):
            total = np.log(sizes).sum() if geometric else sizes.sum()
            return float(np.exp(total / len(sizes)) if geometric else total / len(sizes))

    for group, estimates in enumerate(estimates_by_group(solution.correlation)):
        names = estimates.names
        sizes = pd.DataFrame(np.abs(total_correlations(estimates)), names, names)
        items = {f: x for f in table.latent if len(x := indicators(table, f, group, True)) > 1}
        if len(items) < 2:
            raise ModelError(
                "HTMT compares factors, and needs two with two or more items of their own."
            )
        for factor, scale in items.items():
            warn_of_absent_in_scale(
                estimates, scale, f"The HTMT of {factor}", "It averages the rest."
            )
        within = {
            f: mean(sizes.loc[x, x].to_numpy()[np.triu_indices(len(x), 1)])
            for f, x in items.items()
        }
        frame = pd.DataFrame(np.eye(len(items)), list(items), list(items))
        for a, b in combinations(items, 2):
            are_distinct = np.not_equal.outer(items[a], items[b])
            between = sizes.loc[items[a], items[b]].to_numpy()[are_distinct]
            if np.isnan([mean(between), within[a], within[b]]).any():
                raise PairError(
                    f"{estimates.where}The HTMT of {a} and {b} rests on items that were never "
                    "asked together.",
                    "Leave one of the factors out.",
                    [a, b],
                )
            frame.at[a, b] = frame.at[b, a] = mean(between) / np.sqrt(within[a] * within[b])
        frames.append(frame)
    return stacked_by_group(frames, table)
