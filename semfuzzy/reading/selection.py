"""Which groups of columns are items, and why the others are set aside."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from semfuzzy.errors import DataError, LayoutError, listing, suggestion
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.columns import Columns
from semfuzzy.reading.labels import is_known, known_order, normalise
from semfuzzy.reading.layouts import WIDTHS, Group, by_position

_IDENTIFIER = (
    r"(.*[_. ]|response|respondent|subject|participant|case|user)?id|respondent|subject"
    r"|participant|person|case|row|index|n[or]\.?|name|e-?mail"
)
_BACKGROUND = re.compile(
    rf"{_IDENTIFIER}|sex|gender|age|education|group"
    r"|city|country|language|(start|end|recorded)?[_ ]?(date|time)|timestamp|duration.*|comments?"
    r"|status|ip ?address|progress|finished|recipient.*|externalreference|location(lat|long)itude"
    r"|distributionchannel|userlanguage"
    r"|notes?|remarks?|unnamed: \d+|",
    re.IGNORECASE,
)
_FREE_TEXT_FROM = 16
_RUNNING_FROM = 20
_UNORDERED = "text whose order is unknown"
_EMPTY, _DATES, _FREE_TEXT, _TWIN = "empty", "dates", "free text", "the name of a fuzzy item"
# Reasons to set a column aside that could cost the user an item.
WARNED_OF = (_UNORDERED, _EMPTY, _DATES, _FREE_TEXT, _TWIN)
_HAS_ROLE = "a covariate, group or cluster"
_NOT_CHOSEN = "not among the chosen items"


class UnknownItem(DataError):
    """Carries the names, so that a model can point at its own line."""

    name: str
    known: list[str]


def choose_items(
    table: Columns, groups: list[Group], book: Codebook, set_aside: dict[str, str]
) -> list[Group]:
    """The groups that are items. The others' columns go into `set_aside`."""
    singles = [g for g in groups if g.layout == "cell" and g.name not in book.items]
    reasons = {group: _why_not_an_item(table, group, book) for group in singles}
    reasons |= {g: _HAS_ROLE for g in groups if g.layout == "cell" and g.name in book.not_items}
    reasons |= {g: set_aside[g.name] for g in singles if g.name in book.beside}
    reasons |= {g: "" for g in singles if g.name in book.continuous}
    if book.layout in (*WIDTHS, "membership"):
        loose = [group for group in singles if not reasons[group]]
        if any(group.layout != "cell" for group in groups):
            reasons |= dict.fromkeys(loose, f"not in the layout '{book.layout}'")
        elif book.layout == "membership":
            raise LayoutError(
                "layout='membership' needs numbered columns, such as Sun1, Sun2, Sun3. "
                "Rename them, or name each item's columns in a codebook."
            )
        else:
            paired = by_position([group.name for group in loose], book.layout)
            groups = [group for group in groups if group not in loose] + paired

    # A crisp column may share its name with the fuzzy item that it summarises.
    for name, count in Counter(group.name for group in groups).items():
        if count > 1:
            twins = [group for group in groups if group.name == name]
            if count > 2 or not any(group.columns == (name,) for group in twins):
                raise LayoutError(f"Two sets of columns make an item '{name}'. Rename one set.")
            groups.remove(Group(name, "cell", (name,)))
            set_aside[name] = _TWIN

    by_name = {group.name: group for group in groups}
    for name in (*book.items, *(book.chosen or ()), *book.predictors, *book.not_items):
        if name not in by_name:
            error = UnknownItem(f"There is no item '{name}'. {suggestion(name, by_name)}")
            error.name, error.known = name, list(by_name)
            raise error
    if book.chosen is None:
        chosen = [group for group in groups if not reasons.get(group)]
        _require_orders(table, [g for g in groups if reasons.get(g) == _UNORDERED], chosen, book)
    else:
        names = [name for name in book.chosen if reasons.get(by_name[name]) != _HAS_ROLE]
        names += [x for x in book.predictors if _predicts_as_item(table, by_name[x], book, reasons)]
        chosen = [by_name[name] for name in dict.fromkeys(names)]
        reasons = dict.fromkeys(groups, _NOT_CHOSEN)
    for group in groups:
        if group not in chosen:
            set_aside.update(dict.fromkeys(group.columns, reasons[group]))
    if not chosen:
        raise LayoutError(
            f"None of the columns ({listing(table.names)}) holds answers. Check the header row "
            "and the separator, or name the items with items=."
        )
    return chosen


def _predicts_as_item(
    table: Columns, group: Group, book: Codebook, reasons: Mapping[Group, str]
) -> bool:
    """Words may name groups rather than steps, and are judged when a model uses them."""
    if group not in reasons:
        return True
    series, words = table.series(group.columns[0]), table.words(group.columns[0], ())
    given = {normalise(label) for label in book.labels} & set(words)
    has_levels = isinstance(series.dtype, pd.CategoricalDtype) or bool(words)
    is_scale = given or is_ordered(series) or (words and known_order(words, [words]))
    return not reasons[group] and bool(is_scale or not has_levels)


def _why_not_an_item(table: Columns, group: Group, book: Codebook) -> str:
    column, missing = group.columns[0], book.missing_codes(group.name)
    series = table.series(column)
    if _BACKGROUND.fullmatch(column):
        return "an identifier or background variable"
    if series.dtype.kind in "mM":
        return _DATES
    if is_ordered(series):
        return ""
    words = table.words(column, missing)
    if table.has_numbers(column, missing) and len(words) < _FREE_TEXT_FROM:
        return "a running number" if not words and _counts_rows(table, column) else ""
    if not words:
        return _EMPTY
    given = {normalise(label) for label in book.labels}
    if any(word in given or is_known(word) for word in words):
        return ""
    return _FREE_TEXT if len(words) >= _FREE_TEXT_FROM else _UNORDERED


def is_identifier(name: str, series: pd.Series) -> bool:
    if re.fullmatch(_IDENTIFIER, name, re.IGNORECASE):
        return True
    return (
        series.dtype.kind not in "fmM"
        and series.notna().all()
        and not series.astype(str).duplicated().any()
    )


def is_ordered(series: pd.Series) -> bool:
    return isinstance(series.dtype, pd.CategoricalDtype) and bool(series.dtype.ordered)


def _counts_rows(table: Columns, column: str) -> bool:
    try:
        start = table.numbers(column, column, ())[:_RUNNING_FROM]
    except DataError:
        return False
    return len(start) == _RUNNING_FROM and bool((start[1:] == start[:-1] + 1).all())


def _require_orders(
    table: Columns, unordered: Sequence[Group], chosen: Sequence[Group], book: Codebook
) -> None:
    """Labels that several columns share are a scale, and setting them aside would lose it."""
    words = {
        group: table.words(group.columns[0], book.missing_codes(group.name)) for group in unordered
    }
    uses = Counter(word for found in words.values() for word in found)
    for group, found in words.items():
        if not chosen or sum(uses[word] > 1 for word in found) > 1:
            raise unknown_order(table, group, found)


def unknown_order(table: Columns, group: Group, words: Mapping[str, str]) -> LayoutError:
    strangers = [word for word in words if not is_known(word)] or list(words)
    shown = listing((f"'{words[word]}'" for word in strangers), 12)
    return LayoutError(
        f"Item '{group.name}' has labels whose order is unknown, first in row "
        f"{table.first_row(group.columns[0], strangers[0])}: {shown}. Give all its labels from "
        "lowest to highest with labels=, name non-answers in missing=, or leave it out with items=."
    )
