"""Tables with one row an answer, turned into tables with one row a respondent."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import LayoutError, listing
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.columns import Columns
from semfuzzy.reading.layouts import ALL_BOUNDS, BOUND_NAMES, require_column

_ROLES = {
    "respondent": ("respondent", "respondent_id", "participant", "participant_id", "subject",
                   "subject_id", "person", "rater", "id"),
    "item": ("item", "item_id", "question", "variable"),
}  # fmt: skip
_ANSWER_NAMES = [*BOUND_NAMES, ("value",), ("answer",), ("response",), ("rating",), ("score",)]


def widen(table: Columns, book: Codebook) -> tuple[pd.DataFrame, Codebook, list[str]] | None:
    """The wide table, a codebook for it, and the columns left behind; None if not long form."""
    asked = book.layout == "long" or bool(book.long)
    if not asked and book.layout not in ("auto", "likert"):
        return None
    by_name = {name.casefold().replace(" ", "_"): name for name in table.names}
    roles = dict(book.long) or {
        role: next((by_name[name] for name in names if name in by_name), "")
        for role, names in _ROLES.items()
    }
    bounds = next((names for names in _ANSWER_NAMES if set(names) <= set(by_name)), ())
    answer_columns = [by_name[name] for name in bounds]
    if not asked and not (
        all(roles.values()) and table.series(roles["respondent"]).duplicated().any()
    ):
        return None
    if not all(roles.values()):
        raise LayoutError(
            "Long form needs a column named respondent (or id) and one named item. Rename them, "
            'or put long = {respondent = "...", item = "..."} in a codebook.'
        )
    for column in roles.values():
        require_column(table, column, "The codebook's long")
    others = [name for name in table.names if name not in (*roles.values(), *book.ignore)]
    if not answer_columns and (asked or len(others) == 1):
        answer_columns = others
    lone_bound = len(answer_columns) == 1 and answer_columns[0].casefold() in ALL_BOUNDS
    if lone_bound or not 1 <= len(answer_columns) <= 4:
        raise LayoutError(
            f"This looks like long form, but the other columns ({listing(others)}) do not make "
            "one answer. Name its columns value, or lower and upper, or a to d."
        )

    (person, people), (item, items) = (_keys(table, roles[role], role) for role in _ROLES)
    limits.check("items", len(items), limits.MAX_ITEMS, "Keep only those you analyse.")
    limits.check_table(len(people), len(items) * len(answer_columns))
    repeated = pd.Series(person * len(items) + item).duplicated().to_numpy()
    if repeated.any():
        at = int(np.argmax(repeated))
        raise LayoutError(
            f"Row {table.rows[at]}: respondent {people[person[at]]} answers '{items[item[at]]}' "
            "a second time. Delete one of the rows, or give each occasion its own item name."
        )

    source = np.full((len(items), len(people)), -1)
    source[item, person] = np.arange(len(item))
    wide, entries = {}, dict(book.items)
    names = [f"item{name}" if name.isdigit() else name for name in items]
    for name, rows in zip(names, source, strict=True):
        columns = tuple(f"{name}: {column}" for column in answer_columns)
        for wide_name, column in zip(columns, answer_columns, strict=True):
            wide[wide_name] = table.series(column).reset_index(drop=True).reindex(rows).array
        entries[name] = replace(book.entry(name), columns=columns)
    left = [name for name in table.names if name not in (*roles.values(), *answer_columns)]
    first_rows = np.unique(person, return_index=True)[1]
    for column in (name for name in left if name not in (*book.ignore, *names)):
        if table.series(column).astype(str).groupby(person).nunique().max() == 1:
            wide[column] = table.series(column).iloc[first_rows].array  # it describes the person
    frame = pd.DataFrame(wide, index=[f"of respondent {name}" for name in people])
    layout = "likert" if book.layout == "likert" else "auto"
    beside = tuple(name for name in left if name in wide)
    return frame, replace(book, layout=layout, items=entries, ignore=(), beside=beside), left


def _keys(table: Columns, column: str, role: str) -> tuple[np.ndarray, list[str]]:
    series = table.series(column)
    keys = series.astype(str).str.strip().str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    blank = (series.isna() | (keys == "")).to_numpy()
    if blank.any():
        raise LayoutError(f"Row {table.rows[np.argmax(blank)]} has no {role}. Fill in '{column}'.")
    index, distinct = pd.factorize(keys)
    return index, list(distinct)
