"""Tables as factor_analyzer's users give them: every column is an item, and often standardised."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from semfuzzy.answers.degrees import are_filled_steps, has_few_fractions
from semfuzzy.arrays import Floats
from semfuzzy.correlation.polychoric import as_correlation
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data, responses_of
from semfuzzy.data.options import Options
from semfuzzy.errors import DataError, ReadingWarning, listing, warn
from semfuzzy.keywords import Incomplete
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.reading.formats.foreign_frames import as_pandas

_ENOUGH_ROWS = 10


def as_frame(table: Any, fewest: int = 2) -> pd.DataFrame:
    """An array's columns are named x0, x1 and so on, as in scikit-learn."""
    if hasattr(table, "columns"):
        return as_pandas(table).rename(columns=_name)
    if isinstance(table, np.ma.MaskedArray):
        table = np.ma.filled(table.astype(float), np.nan)
    values = check_array(
        table, ensure_all_finite="allow-nan", ensure_min_samples=fewest, ensure_min_features=fewest
    )
    return pd.DataFrame(values).rename(columns=_name)


def _name(column: object) -> str:
    return column if isinstance(column, str) else f"x{column}"


def bare_matrix(frame: pd.DataFrame) -> LatentCorrelation:
    """Of an unknown sample size, which is recorded as 0."""
    if frame.index.inferred_type != "string":
        frame = frame.reset_index(drop=True)
    estimates = estimates_of(LatentCorrelation.from_matrix(frame, 2))
    return LatentCorrelation(replace(estimates, n_obs=0))


def correlations_of(
    source: FuzzyData | pd.DataFrame, incomplete: Incomplete | None = None
) -> LatentCorrelation:
    """Ratings that were standardised are still ratings."""
    options = Options.of({"incomplete": incomplete}).without_covariance()
    if isinstance(source, pd.DataFrame):
        source = as_fuzzy_data(source, [name.strip() for name in source.columns])
    items = responses_of(source).items
    rescaled = [
        name for name, x in items.items() if has_few_fractions(x) and not are_filled_steps(x)
    ]
    return as_correlation(source, None, replace(options, ordinal=frozenset(rescaled)))


def levels_in(frame: pd.DataFrame, cor: LatentCorrelation) -> dict[str, Floats]:
    """The values of each column of numbers that was analysed as ordinal."""
    is_continuous = estimates_of(cor).is_continuous
    return {
        name: np.sort(column.dropna().unique().astype(float))
        for (name, column), skipped in zip(frame.items(), is_continuous, strict=True)
        if column.dtype.kind in "iuf" and not skipped
    }


def at_nearest_levels(frame: pd.DataFrame, levels: Mapping[str, Floats]) -> pd.DataFrame:
    """Under cross-validation, a rare answer may be absent from the rows that were fitted."""
    snapped, unseen = {}, {}
    for name, marks in levels.items():
        if frame[name].dtype.kind in "iuf":
            answers = frame[name].to_numpy(float, na_value=np.nan)
            nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, answers)]
            snapped[name] = np.where(np.isfinite(answers), nearest, answers)
            unseen[name] = int(np.sum(np.abs(answers - nearest) > np.diff(marks).min() / 4))
    names = [name for name, count in unseen.items() if count]
    cases = listing(f"{name} ({unseen[name]})" for name in names)
    if len(frame) >= _ENOUGH_ROWS and 2 * sum(unseen.values()) > len(frame) * len(unseen):
        raise DataError(
            f"Most of these answers did not occur in the fitted sample: {cases}.",
            "Code and scale them as they were then.",
            names,
        )
    if cases:
        problem = (
            f"Nobody in the fitted sample gave some of these answers: {cases}. Each was treated as "
            "the nearest answer that did occur."
        )
        remedy = "If they are codes for missing answers, make them NaN."
        warn(ReadingWarning, problem, remedy, names)
    return frame.assign(**snapped)
