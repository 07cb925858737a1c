"""Tables with one row an answer, turned into tables with one row a respondent."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import LayoutError, ReadingWarning, listing, warn
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.cells import as_numbers, tidy
from semfuzzy.reading.meaning.columns import Columns
from semfuzzy.reading.meaning.layouts import ALL_BOUNDS, BOUND_NAMES, require_column, stem_and_bound

# A role's column has one of these words in its name, with at most "id" or the like beside it.
_ROLES = {
    "respondent": (
        "respondent", "participant", "subject", "subj", "person", "rater", "user", "case", "pid", ""
    ),
    "item": ("item", "question", "variable", "stimulus"),
}  # fmt: skip
_NO_CASE = ["", "nan", "n/a", "#n/a", "null"]
_ID_WORDS = {"id", "no", "nr", "num", "number", "code", "name"}
_ANSWER_NAMES = [
    *BOUND_NAMES,
    ("value",),
    ("answer",),
    ("response",),
    ("rating",),
    ("score",),
    ("label",),
]


def _role_word(name: str) -> str | None:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)
    telling = [word.lower() for word in words if word.lower() not in _ID_WORDS]
    if name.lower() != "id" and len(telling) != 1:
        return None
    return "".join(telling).removesuffix("id") if telling != ["pid"] else "pid"


def _answer_columns(table: Columns, others: Sequence[str], item: str) -> list[str]:
    """Bounds, bare or after a stem, that vary within an item. The scale's own ends do not."""
    by_stem: dict[str, dict[str, str]] = defaultdict(dict)
    for name in others:
        stem, bound = stem_and_bound(name) or ("", "")
        by_stem[""][name.casefold().replace(" ", "_")] = by_stem[stem or "?"][bound] = name
    options = [
        [columns[name] for name in names]
        for columns in by_stem.values()
        for names in _ANSWER_NAMES
        if set(names) <= set(columns)
    ]
    items = table.series(item).to_numpy()
    varying = (x for x in options if table.series(x[0]).groupby(items).nunique().max() > 1)
    # Bounds that never vary are those of the scale, unless the table is too small to tell.
    return next(varying, options[0] if options and len(table.rows) < 20 else [])


def widen(
    table: Columns, book: Codebook, is_file: bool, warnings: list[str]
) -> tuple[pd.DataFrame, Codebook, list[str]] | None:
    """The wide table, a codebook for it, and the columns left behind; None if not long form.

    The table's index holds the respondents, and the codebook's `long` names their column.
    """
    asked = book.layout == "long" or bool(book.long)
    if not asked and book.layout not in ("auto", "likert"):
        return None
    by_word = {_role_word(name): name for name in reversed(table.names)}
    roles = dict(book.long) or {
        role: next((by_word[word] for word in words if word in by_word), "")
        for role, words in _ROLES.items()
    }
    has_roles = all(roles.values()) and len(roles) == 2
    if not asked and not (has_roles and table.series(roles["respondent"]).duplicated().any()):
        return None
    if not has_roles:
        raise LayoutError(
            "Long form needs a column named respondent (or id) and one named item.",
            'Rename them, or put long = {respondent = "...", item = "..."} in a codebook.',
        )
    for column in roles.values():
        require_column(table, column, "The codebook's long")
    others = [name for name in table.names if name not in (*roles.values(), *book.ignore)]
    answer_columns = _answer_columns(table, others, roles["item"])
    if not answer_columns and (asked or len(others) == 1):
        answer_columns = others
    if not (answer_columns or asked) and len(others) > 6:
        return None
    lone_bound = len(answer_columns) == 1 and answer_columns[0].casefold() in ALL_BOUNDS
    if lone_bound or not 1 <= len(answer_columns) <= 4:
        raise LayoutError(
            f"This looks like long form, but the other columns ({listing(others)}) do not make "
            "one answer.",
            "Name its columns value, or lower and upper, or a to d. If one of them names several "
            "raters, give it as `rater=`.",
        )

    (person, people), (item, items) = (
        keys_of(table, roles[role], role, warnings) for role in _ROLES
    )
    limits.check("items", len(items), limits.MAX_ITEMS, "Keep only those you analyse.")
    limits.check_table(len(people), len(items) * len(answer_columns))
    repeated = pd.Series(person * len(items) + item).duplicated().to_numpy()
    if repeated.any():
        at = int(np.argmax(repeated))
        raise LayoutError(
            f"Row {table.rows[at]}: respondent {people[person[at]]} answers '{items[item[at]]}' a "
            "second time.",
            "Delete one of the rows."
            if book.rater
            else "If the rows are different raters', name their column with `rater=`. Otherwise "
            "delete one of them, or give each occasion its own item name.",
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
    index = as_numbers(people) if is_file else table.series(roles["respondent"]).iloc[first_rows]
    frame = pd.DataFrame(wide, index=pd.Index(index, name="respondent"))
    layout = "likert" if book.layout == "likert" else "auto"
    beside = tuple(name for name in left if name in wide)
    book = replace(book, layout=layout, items=entries, ignore=(), beside=beside, long=roles)
    return frame, book, left


def keys_of(
    table: Columns, column: str, role: str, warnings: list[str]
) -> tuple[np.ndarray, list[str]]:
    series = table.series(column)
    cells, written = pd.factorize(series.astype(str).where(series.notna(), ""))
    keys = written.map(tidy).str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    blank = keys.str.casefold().isin(_NO_CASE if role == "case" else [""])[cells]
    if blank.any():
        problem = f"Row {table.rows[np.argmax(blank)]} has no {role}."
        raise LayoutError(problem, f"Fill in '{column}'.", [column])
    index, distinct = pd.factorize(keys)
    index = index[cells]
    same, _ = pd.factorize(distinct.str.casefold().str.replace(" ", ""))
    if role == "item" and same.max() + 1 < len(distinct):
        names = distinct[np.bincount(same)[same] > 1]
        twins = listing(f"'{x}'" for x in names)
        problem = f"Items that differ only in case or spaces were taken as one: {twins}."
        warnings.append(warn(ReadingWarning, problem, "If they are not, rename one.", names))
        index, distinct = same[index], distinct[np.unique(same, return_index=True)[1]]
    return index, list(distinct)
