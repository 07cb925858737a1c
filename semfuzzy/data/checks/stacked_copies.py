"""Rows that are the same respondents several times over, as in a file of multiple imputations."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from semfuzzy.answers.items import Item
from semfuzzy.arrays import Ints
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ReadingWarning, warn
from semfuzzy.reading.meaning.column_types import names_an_identifier

_NUMBERS_THE_COPIES = re.compile(r"_mi_m|_mj|_mult_|\.imp|_?imputation_?", re.IGNORECASE)
_MOST_COPIES, _FEWEST_ROWS = 200, 20
_LEAST_KAPPA = 0.8  # the same people on two occasions agree far less


def warn_of_stacked_copies(
    responses: Responses, items: Mapping[str, Item], sorting: Collection[str]
) -> list[str]:
    """Whoever made the column a group or a cluster, and so is `sorting` by it, knows of it."""
    most_copies = min(_MOST_COPIES, len(responses.rows) // _FEWEST_ROWS + 1)
    for name, column in responses.reading.background.items():
        if name in sorting:
            continue
        is_named = bool(_NUMBERS_THE_COPIES.fullmatch(name))
        if names_an_identifier(name) and column.series.duplicated().mean() >= 0.5:
            if warnings := _warn_of_repeated_people(name, column.levels()[0], items):
                return warnings
            continue
        if not (is_named or 1 < column.series.nunique() <= most_copies):
            continue
        copy, levels = column.levels()
        if len(levels) > 1 and (is_named or _are_copies(copy, items)):
            problem = (
                f"'{name}' numbers {len(levels)} copies of the same respondents, as in stacked "
                f"imputations. All {len(copy)} rows were counted as respondents, so standard "
                "errors are too small."
            )
            remedy = (
                f"Keep the original rows, as with data.subset({{{name!r}: [{levels[0]!r}]}}), and "
                "give `incomplete='impute'`."
            )
            return [warn(ReadingWarning, problem, remedy, [name])]
    return []


def _warn_of_repeated_people(name: str, person: Ints, items: Mapping[str, Item]) -> list[str]:
    copy = pd.Series(person).groupby(person).cumcount().to_numpy()
    problem = (
        f"Each '{name}' has several rows with much the same answers, as in stacked imputations."
    )
    remedy = "They were counted as different respondents, so keep one row for each."
    return [warn(ReadingWarning, problem, remedy, [name])] if _are_copies(copy, items) else []


def _are_copies(copy: Ints, items: Mapping[str, Item]) -> bool:
    """Whether the last two levels' rows, in their order, give much the same answers."""
    first, second = np.flatnonzero(copy == copy.max() - 1), np.flatnonzero(copy == copy.max())
    if not len(first) == len(second) >= _FEWEST_ROWS:
        return False
    values = np.column_stack([item.values[:, 0] for item in items.values()])
    ours, theirs = values[first], values[second]
    both = ~np.isnan(ours + theirs)
    agreement = np.sum(ours == theirs) / max(both.sum(), 1)
    by_chance = np.mean(ours == np.roll(theirs, len(theirs) // 2, axis=0))
    return bool(agreement - by_chance > _LEAST_KAPPA * (1 - by_chance))
