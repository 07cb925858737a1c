"""From a table and a codebook to items, with an account of what became of each column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.items import Item, likert_items, membership_item, shaped_item
from semfuzzy.errors import LayoutError, ReadingWarning, listing, warn
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.columns import Columns
from semfuzzy.reading.labels import is_unusual_order, known_order, normalise
from semfuzzy.reading.layouts import Group, group_columns
from semfuzzy.reading.long_form import widen
from semfuzzy.reading.missing_codes import flag_missing_codes
from semfuzzy.reading.selection import WARNED_OF, choose_items, is_ordered, unknown_order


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
    groups = choose_items(table, list(candidates), book, set_aside)
    limits.check("items", len(groups), limits.MAX_ITEMS, "Choose some with items=.")
    vocabularies = [table.words(g.columns[0], book.missing_codes(g.name)) for g in groups]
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


def _build(
    table: Columns, group: Group, book: Codebook, vocabularies: Sequence[Mapping[str, str]]
) -> Item:
    name, missing = group.name, book.missing_codes(group.name)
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
    column, missing = group.columns[0], book.missing_codes(group.name)
    series, words = table.series(column), table.words(column, missing)
    if own := book.entry(group.name).labels:
        return own
    if any(normalise(label) in words for label in book.labels):
        return book.labels
    if is_ordered(series):
        return table.declared_order(column, missing)
    if not words or table.has_numbers(column, missing):
        return ()
    order = known_order(words, vocabularies)
    if not order:
        raise unknown_order(table, group, words)
    written = {word: text for found in (*vocabularies, words) for word, text in found.items()}
    return [written[word] for word in order]


def _flag_orders(items: Mapping[str, Item]) -> list[str]:
    """A declared order is obeyed, but an alphabetical one is usually an accident."""
    odd = [
        f"{name} ({' < '.join(item.labels)})"
        for name, item in items.items()
        if is_unusual_order(item.labels)
    ]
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
