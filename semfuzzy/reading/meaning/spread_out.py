"""Exports that give each answer option a column, which is filled where that option was chosen."""

from __future__ import annotations

import os

import numpy as np
import pandas as pd

from semfuzzy.reading.meaning.columns import Columns
from semfuzzy.reading.meaning.naming import numbered

_FEWEST_OPTIONS, _FEWEST_ROWS = 3, 10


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
        if option is None or option in runs[-1].values() or (answered & is_chosen).any():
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
    for first, *others in runs:
        for other in others:
            columns[first] = (
                columns[first].astype(object).mask(table.only_answer(other)[1], columns.pop(other))
            )
        shared = os.path.commonprefix([first, *others])  # noqa: RUF071
        shared = (
            shared.rstrip(" -_.:[(")
            if not shared[-1:].isalnum() or others[0][len(shared) :].isdigit()
            else ""
        )
        names[first] = (shared + "]" * (shared.count("[") > shared.count("]"))) or first
    return pd.DataFrame(columns).set_axis(numbered(names[x] for x in columns), axis=1)
