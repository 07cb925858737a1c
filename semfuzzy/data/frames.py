"""From a table and a codebook to items, with an account of what became of each column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.data.codebook import Codebook
from semfuzzy.data.columns import Codes, Columns
from semfuzzy.data.items import Item, likert_items, membership_item, shaped_item
from semfuzzy.data.labels import is_known, known_order, normalise
from semfuzzy.data.layouts import WIDTHS, Group, by_position, group_columns
from semfuzzy.data.long_form import widen
from semfuzzy.data.missing_codes import flag_missing_codes
from semfuzzy.errors import DataError, LayoutError, ReadingWarning, listing, suggestion, warn

_BACKGROUND = re.compile(
    r"(.*[_. ]|response|respondent|subject|participant|case|user)?id|respondent|subject"
    r"|participant|person|case|row|index|n[or]\.?|name|e-?mail|sex|gender|age|education|group"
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
_NOT_CHOSEN = "not among the chosen items"


@dataclass(frozen=True)
class Reading:
    """How a table became items."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    set_aside: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    items_not_chosen: tuple[str, ...] = ()

    def joined(self, other: Reading) -> Reading:
        return Reading(
            {**self.columns, **other.columns},
            {**self.set_aside, **other.set_aside},
            self.notes + other.notes,
            self.warnings + other.warnings,
            self.items_not_chosen + other.items_not_chosen,
        )


class UnknownItem(DataError):
    """Carries the names, so that a model can point at its own line."""

    name: str
    known: list[str]


def read_frame(
    frame: pd.DataFrame, book: Codebook, dots_are_decimal: bool = True
) -> tuple[dict[str, Item], pd.Index, Reading]:
    """The items, the rows' labels, and the account."""
    table = Columns(frame, book.decimal, dots_are_decimal)
    notes: list[str] = []
    set_aside = dict.fromkeys(book.ignore, "ignored by the codebook")
    if long_form := widen(table, book):
        frame, book, left_behind = long_form
        set_aside = dict.fromkeys(left_behind, "not part of the long form") | set_aside
        table = Columns(frame, book.decimal, dots_are_decimal)
        notes.append("Long form: one row an answer.")
    gave_labels = bool(book.labels)
    if isinstance(book.scale, Mapping) and not gave_labels:
        book = replace(book, labels=tuple(k for k in book.scale if isinstance(k, str)))

    candidates = group_columns(table, book, notes)
    groups = _choose(table, list(candidates), book, set_aside)
    limits.check("items", len(groups), limits.MAX_ITEMS, "Choose some with items=.")
    vocabularies = [table.words(g.columns[0], _missing(g, book)) for g in groups]
    items = {group.name: _build(table, group, book, vocabularies) for group in groups}
    warnings = flag_missing_codes(items, table.rows) + _flag_orders(items)
    if lost := [f"{name} ({why})" for name, why in set_aside.items() if why in WARNED_OF]:
        message = (
            f"Columns were set aside: {listing(lost)}. To use one, name it in items=, and give "
            "any labels from lowest to highest with labels=."
        )
        warnings.append(warn(ReadingWarning, message))
    if (
        gave_labels
        and book.chosen is None
        and not any(x.labels == book.labels for x in items.values())
    ):
        message = f"No column holds the labels {listing(book.labels)}, so they were not used."
        warnings.append(warn(ReadingWarning, message))
    if "," in table.decimal_marks:
        notes.append("Commas are decimal marks.")

    columns = {group.name: group.columns for group in groups}
    spare = tuple(group.name for group in candidates if group.name not in columns)
    reading = Reading(columns, set_aside, tuple(notes), tuple(warnings), spare)
    return _apply_codebook(items, book, table.rows), table.rows, reading


def _missing(group: Group, book: Codebook) -> Codes:
    return (*book.missing, *book.entry(group.name).missing)


def _choose(
    table: Columns, groups: list[Group], book: Codebook, set_aside: dict[str, str]
) -> list[Group]:
    """The groups that are items. The others' columns go into `set_aside`."""
    singles = [g for g in groups if g.layout == "cell" and g.name not in book.items]
    reasons = {group: _why_not_an_item(table, group, book) for group in singles}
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
    for name in (*book.items, *(book.chosen or ())):
        if name not in by_name:
            error = UnknownItem(f"There is no item '{name}'. {suggestion(name, by_name)}")
            error.name, error.known = name, list(by_name)
            raise error
    if book.chosen is None:
        chosen = [group for group in groups if not reasons.get(group)]
        _require_orders(table, [g for g in groups if reasons.get(g) == _UNORDERED], chosen, book)
    else:
        chosen = [by_name[name] for name in book.chosen]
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


def _why_not_an_item(table: Columns, group: Group, book: Codebook) -> str:
    column, missing = group.columns[0], _missing(group, book)
    series = table.series(column)
    if _BACKGROUND.fullmatch(column):
        return "an identifier or background variable"
    if series.dtype.kind in "mM":
        return _DATES
    if _is_ordered(series):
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


def _is_ordered(series: pd.Series) -> bool:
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
    words = {group: table.words(group.columns[0], _missing(group, book)) for group in unordered}
    uses = Counter(word for found in words.values() for word in found)
    for group, found in words.items():
        if not chosen or sum(uses[word] > 1 for word in found) > 1:
            raise _unknown_order(table, group, found)


def _unknown_order(table: Columns, group: Group, words: Mapping[str, str]) -> LayoutError:
    strangers = [word for word in words if not is_known(word)] or list(words)
    shown = listing((f"'{words[word]}'" for word in strangers), 12)
    return LayoutError(
        f"Item '{group.name}' has labels whose order is unknown, first in row "
        f"{table.first_row(group.columns[0], strangers[0])}: {shown}. Give all its labels from "
        "lowest to highest with labels=, name non-answers in missing=, or leave it out with items=."
    )


def _build(
    table: Columns, group: Group, book: Codebook, vocabularies: Sequence[Mapping[str, str]]
) -> Item:
    name, missing = group.name, _missing(group, book)
    if group.layout != "cell":
        values = np.column_stack([table.numbers(name, column, missing) for column in group.columns])
        build = membership_item if group.layout == "membership" else shaped_item
        return build(name, values, table.rows)

    column = group.columns[0]
    if order := _label_order(table, group, book, vocabularies):
        ranks = table.ranks(name, column, missing, order)
        return Item("crisp", ranks[:, None], tuple(map(str, order)))
    return shaped_item(name, table.answers(name, column, missing), table.rows)


def _label_order(
    table: Columns, group: Group, book: Codebook, vocabularies: Sequence[Mapping[str, str]]
) -> Sequence[object]:
    """The labels of a one-column item from lowest to highest; none if it holds numbers."""
    column, missing = group.columns[0], _missing(group, book)
    series, words = table.series(column), table.words(column, missing)
    if own := book.entry(group.name).labels:
        return own
    if any(normalise(label) in words for label in book.labels):
        return book.labels
    if _is_ordered(series):
        return table.declared_order(column, missing)
    if not words or table.has_numbers(column, missing):
        return ()
    order = known_order(words, vocabularies)
    if not order:
        raise _unknown_order(table, group, words)
    written = {word: text for found in (*vocabularies, words) for word, text in found.items()}
    return [written[word] for word in order]


def _flag_orders(items: Mapping[str, Item]) -> list[str]:
    """A declared order is obeyed, but an alphabetical one is usually an accident."""
    odd = []
    for name, item in items.items():
        labels = [normalise(label) for label in item.labels]
        usual = known_order(labels) if labels else []
        if usual and labels not in (usual, usual[::-1]):
            odd.append(f"{name} ({' < '.join(item.labels)})")
    if not odd:
        return []
    message = f"Labels were used in an unusual order: {listing(odd, 3)}. Correct it with labels=."
    return [warn(ReadingWarning, message)]


def _apply_codebook(items: dict[str, Item], book: Codebook, rows: pd.Index) -> dict[str, Item]:
    likert = {
        n: item for n, item in items.items() if (book.entry(n).layout or book.layout) == "likert"
    }
    if fuzzy := [name for name, item in likert.items() if item.kind != "crisp"]:
        raise LayoutError(f"Item '{fuzzy[0]}' is already fuzzy, so its layout cannot be 'likert'.")
    if book.scale is not None and not likert:
        raise LayoutError("The codebook has a scale, but no item has the layout 'likert'. Add it.")
    if likert:
        items = items | likert_items(likert, book.scale, rows)
    for name, item in items.items():
        entry = book.entry(name)
        shared = None if item.kind == "membership" else book.categories
        choices = (entry.categories, shared, item.categories)
        categories = next((choice for choice in choices if choice is not None), None)
        if entry.reverse or categories is not item.categories:
            items[name] = replace(item, categories=categories, reverse_keyed=entry.reverse)
    return items
