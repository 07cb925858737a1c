"""From a table and a codebook to items, with an account of what became of each column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.items import Item, likert_items
from semfuzzy.errors import LayoutError, ReadingWarning, listing, warn
from semfuzzy.reading.background import Background
from semfuzzy.reading.building import build_item
from semfuzzy.reading.codebook import ROLES, Codebook
from semfuzzy.reading.columns import Columns
from semfuzzy.reading.labels import is_unusual_order
from semfuzzy.reading.layouts import group_columns
from semfuzzy.reading.long_form import widen
from semfuzzy.reading.missing_codes import flag_missing_codes
from semfuzzy.reading.selection import WARNED_OF, choose_items, is_identifier


@dataclass(frozen=True)
class Reading:
    """How a table became items."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    set_aside: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    items_not_chosen: tuple[str, ...] = ()
    background: Mapping[str, Background] = field(default_factory=dict)
    roles: Mapping[str, Any] = field(default_factory=dict)  # the codebook's group and the like

    @property
    def identifiers(self) -> list[str]:
        """The columns beside the items that tell respondents apart."""
        return [
            name for name, column in self.background.items() if is_identifier(name, column.series)
        ]

    def joined(self, other: Reading) -> Reading:
        return Reading(
            {**self.columns, **other.columns},
            {**self.set_aside, **other.set_aside},
            self.notes + other.notes,
            self.warnings + other.warnings,
            self.items_not_chosen + other.items_not_chosen,
            {**other.background, **self.background},
            {**other.roles, **self.roles},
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
    items = {group.name: build_item(table, group, book, vocabularies) for group in groups}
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
    decimal = next(iter(table.decimal_marks)) if len(table.decimal_marks) == 1 else None
    background = {
        g.name: Background(
            g.name, table.series(g.columns[0]).copy(), book, decimal, dots_are_decimal
        )
        for g in candidates
        if g.layout == "cell" and g.name in set_aside and g.name not in items
    }
    roles = {key: value for key in ROLES if (value := getattr(book, key))}
    reading = Reading(columns, set_aside, tuple(notes), tuple(warnings), spare, background, roles)
    return _apply_codebook(items, book, table.rows), table.rows, reading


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
