"""Repeating a seeded experiment, and judging its intervals."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import semfuzzy as sf
from semfuzzy.parallel import batches, map_with_joblib

Sample = Callable[[int], dict[str, Any]]


def _quietly(one_sample: Sample, seeds: range) -> list[dict[str, Any]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SemfuzzyWarning)
        return [one_sample(seed) for seed in seeds]


def repeat(one_sample: Sample, samples: int) -> pd.DataFrame:
    """One row for each seed."""
    work = partial(_quietly, one_sample)
    parts = map_with_joblib(work, batches(samples, 10), -1, True, "Samples", "processes")
    return pd.DataFrame([row for part in parts for row in part])


def covered(table: pd.DataFrame, truth: Any) -> pd.Series:
    return (table["ci_lower"] <= truth) & (truth <= table["ci_upper"])


def covers(table: pd.DataFrame, truth: Any) -> float:
    return float(covered(table, truth).mean())


def percentages(runs: pd.DataFrame) -> dict[str, str]:
    return {str(name): f"{share:.1%}" for name, share in runs.mean().items()}
