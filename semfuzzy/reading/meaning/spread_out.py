"""Exports that give each answer option a column, which is filled where that option was chosen."""

from __future__ import annotations

import os
import re

import numpy as np
import pandas as pd

from semfuzzy.reading.meaning.columns import Columns
from semfuzzy.reading.meaning.naming import numbered

_FEWEST_OPTIONS, _FEWEST_ROWS = 3, 10
_MARKS = ("x", "1", "1.0", "✓", "true")


def gathered(table: Columns, keep: set[str]) -> pd.DataFrame | None:
    """The table with each such run of columns as one; None if it has none.

    Unlike check boxes, a run has at most one answer in a row.
    """
    runs: list[dict[str, object]] = [{}]
    answered = np.zeros(len(table.rows), bool)
    for name in table.names if len(table.rows) >= _FEWEST_ROWS else ():
        option, is_chosen = (None, ~answered) if name in keep else table.only_answer(name)
        if not is_chosen.any():
            continue
        is_repeat = option in runs[-1].values() and str(option).casefold() not in _MARKS
        if option is None or is_repeat or (answered & is_chosen).any():
            if answered.mean() < 0.5:
                runs.pop()
            runs.append({})
            answered[:] = False
        if option is not None:
            runs[-1][name] = option
            answered |= is_chosen
    runs = [run for run in runs if len(run) >= _FEWEST_OPTIONS]
    if not runs:
        return None
    columns = {name: table.series(name) for name in table.names}
    names = {name: name for name in table.names}
    for run in runs:
        first, shared = next(iter(run)), os.path.commonprefix(list(run))  # noqa: RUF071
        shared = re.sub(
            r"(?<=[ _.:\[(-])[^\W_]+$", "", shared
        )  # not the start of "Never" and "Not"
        are_marks = len({*run.values()}) == 1  # the headers then say what was chosen
        joined = np.full(len(table.rows), None, object)
        for name, option in run.items():
            joined[table.only_answer(name)[1]] = (
                name[len(shared) :].strip(" ])") if are_marks else option
            )
        columns = {name: x for name, x in columns.items() if name == first or name not in run}
        columns[first], shared = pd.Series(joined, table.rows), shared.rstrip(" -_.:[(")
        names[first] = (shared + "]" * (shared.count("[") > shared.count("]"))) or first
    return pd.DataFrame(columns).set_axis(numbered(names[x] for x in columns), axis=1)
