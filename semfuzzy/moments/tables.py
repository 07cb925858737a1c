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
    Record,
    thresholds_from_shares,
)
from semfuzzy.moments.sample_statistics import statistics_of


def corr(record: Record) -> pd.DataFrame:
    return pd.DataFrame(record.matrix, list(record.names), list(record.names))


def se(record: Record) -> pd.DataFrame:
    names = list(record.names)
    return pd.DataFrame(square_from_pairs(record.se, len(names), 0.0), names, names)


def acov(record: Record) -> pd.DataFrame:
    assert record.pair_covariance is not None
    square, absent = record.pair_covariance.square(), np.isnan(record.se)
    square[absent] = square[:, absent] = np.nan
    labels = pair_labels(record.names)
    return pd.DataFrame(square, labels, labels, copy=False)


def pairs(record: Record) -> pd.DataFrame:
    pairs, names = record.pairs, np.array(record.names, dtype=object)
    first, second = pair_indices(len(names))
    lower, upper = fisher_interval(pairs.rho, record.se, record.n_clusters)
    lower[(pairs.status == codes.OPEN_BELOW) & ~np.isnan(lower)] = -1.0
    upper[(pairs.status == codes.OPEN_ABOVE) & ~np.isnan(upper)] = 1.0
    table = {
        "x": names[first],
        "y": names[second],
        "rho": record.rho,
        "se": record.se,
        "ci_lower": lower,
        "ci_upper": upper,
        "n": pairs.n,
        "converged": np.isin(pairs.status, codes.SETTLED),
        "status": np.array(STATUS_NAMES, dtype=object)[pairs.status],
        "iterations": pairs.iterations,
        "empty_categories": pairs.empty_categories,
        "failed_resamples": pairs.failed_resamples,
    }
    if record.smoothed_rho is not None:
        table["rho_unsmoothed"] = pairs.rho
    if record.boxes_rho is not None:
        table["rho_as_ticked"] = record.boxes_rho
    return pd.DataFrame(table)


def thresholds(record: Record) -> pd.DataFrame:
    items = record.items
    if items is None:
        return pd.DataFrame(index=list(record.names))
    table = np.full((len(record.names), items.shares.shape[1] - 1), np.nan)
    for row, shares, item in zip(table, items.shares, items.degrees, strict=True):
        row[: item.n_categories - 1] = thresholds_from_shares(shares[: item.n_categories])
    interleaved = any(item.shifted for item in items.degrees)
    caption = "first of two interleaved sets" if interleaved else None
    columns = pd.Index([f"t{k + 1}" for k in range(table.shape[1])], name=caption)
    return pd.DataFrame(table, list(record.names), columns)


def _coding(item: ItemDegrees) -> str:
    if item.is_censored:
        return "censored"
    return "continuous" if item.is_continuous else "crisp" if item.is_crisp else "fuzzy"


def described(record: Record) -> pd.DataFrame:
    if record.items is None:
        return pd.DataFrame(index=list(record.names))
    items, by_position = record.items.degrees, record.placed_by_position
    table = {
        "kind": [x.kind for x in record.recipe.items],
        "categories": [0 if x.is_continuous or x.is_censored else x.n_categories for x in items],
        "coding": [_coding(item) for item in items],
        "answered": [int(item.answered.sum()) for item in items],
        "unplaced": [item.unplaced_share for item in items],
        "interleaved": [item.shifted is not None or item.name in by_position for item in items],
    }
    return pd.DataFrame(table, pd.Index(record.names, name="item"))


def statistics(record: Record) -> pd.DataFrame:
    found = statistics_of([record], with_means=True)

    def written(kind: int, first: int, second: int) -> tuple[str, str, str]:
        name = found.variables[first]
        if kind in (THRESHOLD, MEAN):
            return (name, "|", f"t{second + 1}") if kind == THRESHOLD else (name, "~1", "")
        if kind == SLOPE:
            return name, "~", found.covariates[second]
        return name, "~~", found.variables[second]

    table = pd.DataFrame(
        map(written, found.kind, found.first, found.second), columns=["lhs", "op", "rhs"]
    )
    variance = found.covariance.diagonal() if found.covariance else np.zeros(len(table))
    return table.assign(est=found.value, se=np.sqrt(np.where(variance > 0, variance, np.nan)))
