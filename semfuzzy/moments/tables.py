"""One group's estimates as labelled tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.arrays import pair_indices, square_from_pairs
from semfuzzy.intervals import fisher_interval
from semfuzzy.moments import codes
from semfuzzy.moments.from_matrix import pair_labels
from semfuzzy.moments.group_estimates import (
    MEAN,
    SLOPE,
    STATUS_NAMES,
    THRESHOLD,
    GroupEstimates,
    thresholds_from_proportions,
)
from semfuzzy.moments.sample_statistics import statistics_of


def corr(estimates: GroupEstimates) -> pd.DataFrame:
    return pd.DataFrame(estimates.matrix, list(estimates.names), list(estimates.names))


def se(estimates: GroupEstimates) -> pd.DataFrame:
    names = list(estimates.names)
    return pd.DataFrame(square_from_pairs(estimates.se, len(names), 0.0), names, names)


def acov(estimates: GroupEstimates) -> pd.DataFrame:
    assert estimates.pair_covariance is not None
    square, absent = estimates.pair_covariance.square(), np.isnan(estimates.se)
    square[absent] = square[:, absent] = np.nan
    labels = pair_labels(estimates.names)
    return pd.DataFrame(square, labels, labels, copy=False)


def pairs(estimates: GroupEstimates) -> pd.DataFrame:
    pairs, names = estimates.pairs, np.array(estimates.names, dtype=object)
    first, second = pair_indices(len(names))
    lower, upper = fisher_interval(pairs.rho, estimates.se, estimates.n_clusters)
    lower[(pairs.status == codes.OPEN_BELOW) & ~np.isnan(lower)] = -1.0
    upper[(pairs.status == codes.OPEN_ABOVE) & ~np.isnan(upper)] = 1.0
    table = {
        "x": names[first],
        "y": names[second],
        "rho": estimates.rho,
        "se": estimates.se,
        "ci_lower": lower,
        "ci_upper": upper,
        "n": pairs.n,
        "converged": np.isin(pairs.status, codes.SETTLED),
        "status": np.array(STATUS_NAMES, dtype=object)[pairs.status],
        "iterations": pairs.iterations,
        "empty_categories": pairs.empty_categories,
        "failed_resamples": pairs.failed_resamples,
    }
    if estimates.smoothed_rho is not None:
        table["rho_unsmoothed"] = pairs.rho
    if estimates.ticked_rho is not None:
        table["rho_as_ticked"] = estimates.ticked_rho
    return pd.DataFrame(table)


def thresholds(estimates: GroupEstimates) -> pd.DataFrame:
    items = estimates.items
    if items is None:
        return pd.DataFrame(index=list(estimates.names))
    table = np.full((len(estimates.names), items.proportions.shape[1] - 1), np.nan)
    for row, proportions, item in zip(table, items.proportions, items.degrees, strict=True):
        row[: item.n_categories - 1] = thresholds_from_proportions(proportions[: item.n_categories])
    interleaved = any(item.shifted for item in items.degrees)
    caption = "first of two interleaved sets" if interleaved else None
    columns = pd.Index([f"t{k + 1}" for k in range(table.shape[1])], name=caption)
    return pd.DataFrame(table, list(estimates.names), columns)


def _coding(item: ItemDegrees) -> str:
    if item.is_censored:
        return "censored"
    return "continuous" if item.is_continuous else "crisp" if item.is_crisp else "fuzzy"


def described(estimates: GroupEstimates) -> pd.DataFrame:
    if estimates.items is None:
        return pd.DataFrame(index=list(estimates.names))
    items, by_position = estimates.items.degrees, estimates.placed_by_position
    table = {
        "kind": [x.kind for x in estimates.recipe.items],
        "categories": [0 if x.is_continuous or x.is_censored else x.n_categories for x in items],
        "coding": [_coding(item) for item in items],
        "answered": [int(item.answered.sum()) for item in items],
        "unplaced": [item.unplaced_proportion for item in items],
        "interleaved": [item.shifted is not None or item.name in by_position for item in items],
    }
    return pd.DataFrame(table, pd.Index(estimates.names, name="item"))


def statistics(estimates: GroupEstimates) -> pd.DataFrame:
    sample = statistics_of([estimates], with_means=True)

    def written(kind: int, first: int, second: int) -> tuple[str, str, str]:
        name = sample.variables[first]
        if kind in (THRESHOLD, MEAN):
            return (name, "|", f"t{second + 1}") if kind == THRESHOLD else (name, "~1", "")
        if kind == SLOPE:
            return name, "~", sample.covariates[second]
        return name, "~~", sample.variables[second]

    table = pd.DataFrame(
        map(written, sample.kind, sample.first, sample.second), columns=["lhs", "op", "rhs"]
    )
    variance = sample.covariance.diagonal() if sample.covariance else np.zeros(len(table))
    return table.assign(est=sample.value, se=np.sqrt(np.where(variance > 0, variance, np.nan)))
