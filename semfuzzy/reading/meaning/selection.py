"""Which groups of columns are items, and why the others are set aside."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from semfuzzy.answers.items import Item
from semfuzzy.errors import DataError, LayoutError, suggestion
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning import column_types
from semfuzzy.reading.meaning.batteries import Scale, strays, totals
from semfuzzy.reading.meaning.column_types import given_scale, is_ordered, why_not_an_item
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.labels import is_customary, known_order, normalise
from semfuzzy.reading.meaning.layouts import WIDTHS, by_position

_STRAY, TOTAL = "fits no battery of items", "a total of other items"
TICKED, NOMINAL = "a check box of a question with several answers", "declared nominal"
_HAS_ROLE, _NOT_CHOSEN = "a covariate, group, cluster or weight", "not among the chosen items"
_CHECK_BOX = re.compile(r".+___\w+|.+\(choice=.*\)|.+\[.+\]")


class UnknownItem(DataError):
    """Carries the names, so that a model can point at its own line."""

    known: list[str]


def candidates(
    table: Columns, groups: list[Group], book: Codebook, set_aside: dict[str, str]
) -> list[Group]:
    """Those that could be items, each by itself. The other columns go into `set_aside`."""
    singles = [g for g in groups if g.layout == "cell" and g.name not in book.items]
    is_open = book.chosen is None or book.layout != "auto"
    reasons = {
        g: why_not_an_item(table, g, book) for g in singles if is_open or g.name in book.predictors
    }
    reasons |= {g: _HAS_ROLE for g in groups if g.layout == "cell" and g.name in book.not_items}
    reasons |= {
        g: set_aside.get(g.name, "kept beside the items") for g in singles if g.name in book.beside
    }
    reasons |= {g: "" for g in singles if g.name in (book.roles.continuous or ())}
    if book.layout in (*WIDTHS, "membership", "spread"):
        loose = [group for group in singles if not reasons[group]]
        reasons |= dict.fromkeys(loose, f"not in the layout '{book.layout}'")
        if all(group.layout == "cell" for group in groups):
            if book.layout not in WIDTHS:
                raise LayoutError(
                    f"`layout='{book.layout}'` needs columns such as Sun1, Sun2 or size_small, "
                    "size_large for degrees, or q_mid, q_spr.",
                    "Rename them, or name each item's columns in a codebook.",
                )
            paired = by_position(table, [group.name for group in loose], book)
            taken = {column for group in paired for column in group.columns}
            groups = [group for group in groups if group.name not in taken] + paired

    by_name: dict[str, Group] = {}
    for group in groups:
        twin = by_name.setdefault(group.name, group)
        # A crisp column may share its name with the fuzzy item that it summarises.
        if twin is not group and "cell" in (twin.layout, group.layout):
            by_name[group.name] = group if twin.layout == "cell" else twin
            set_aside[group.name] = "the name of a fuzzy item"
        elif twin is not group:
            problem = f"Two sets of columns make an item '{group.name}'."
            by_name[group.name] = replace(twin, problem=problem, remedy="Rename one set.")
    for name in (*book.items, *(book.chosen or ()), *book.predictors, *book.not_items):
        is_product = name in book.not_items and set(name.split(":")) <= set(by_name)
        if name not in by_name and not is_product:
            error = UnknownItem(f"There is no item '{name}'.", suggestion(name, by_name), [name])
            error.known = list(by_name)
            raise error
    if book.chosen is None:
        names = [name for name, group in by_name.items() if not reasons.get(group)]
        # If most of the table shares labels or brackets, they are its scale.
        has_no_order = (column_types.UNORDERED, column_types.BRACKETS)
        unread = [x for x, group in by_name.items() if reasons.get(group) in has_no_order]
        sharing = sharing_answers(dict.fromkeys(unread, table), book)
        if len(names) < min(len(sharing), 3):
            names += sharing
        elif not names:
            names += unread
        names += [x for x in sharing if len(sharing) > 2 and not table.words(x, ())]
        known = {word for x in names if x in table.names for word in table.words(x, ())}
        names += [
            x for x in unread if len(words := table.words(x, ())) > 1 and words.keys() <= known
        ]
        names = [name for name in by_name if name in names]
    else:
        names = [name for name in book.chosen if reasons.get(by_name[name]) != _HAS_ROLE]
        names += [x for x in book.predictors if _predicts_as_item(table, by_name[x], book, reasons)]
        reasons = dict.fromkeys(by_name.values(), _NOT_CHOSEN)
    for name, group in by_name.items():
        if name not in names:
            set_aside.update(dict.fromkeys(group.columns, reasons[group]))
    return [by_name[name] for name in dict.fromkeys(names)]


def sharing_answers(columns: Mapping[str, Columns], book: Codebook) -> list[str]:
    """Those of which two answers are also another's."""
    answers = {
        x: [*table.words(x, book.missing_codes(x)), *table.ranges(x)]
        for x, table in columns.items()
    }
    uses = Counter(answer for of_column in answers.values() for answer in of_column)
    return [
        x for x, of_column in answers.items() if sum(uses[answer] > 1 for answer in of_column) > 1
    ]


def out_of_company(items: Mapping[str, Item], book: Codebook, is_file: bool) -> dict[str, str]:
    """Why some are set aside. Whoever passes a DataFrame has usually chosen its columns."""
    scales = {name: Scale.of(item) for name, item in items.items()}
    numbers = {x: items[x].values[:, 0] for x in items if scales[x].kind in ("steps", "numbers")}
    lost = dict.fromkeys(totals(numbers, scales), TOTAL)
    labels = {x: {normalise(text) for _, text in items[x].coding.value_labels} for x in items}
    uses = Counter(label for of_item in labels.values() for label in of_item)
    for name, item in items.items():
        is_own = labels[name] and sum(uses[x] > 1 for x in labels[name]) < 2
        if item.coding.measure == "nominal" and is_own and not known_order(labels[name]):
            lost[name] = NOMINAL
    boxes = [
        name
        for name, item in items.items()
        if scales[name].count in (1, 2)
        and _CHECK_BOX.fullmatch(item.coding.question or name)
        and (is_customary(item.labels) and len(item.labels) <= 2 and scales[name].high <= 1)
    ]
    if is_file and len(scales) - len(boxes) > 2:
        lost |= dict.fromkeys(boxes, TICKED)
    unlike = strays({name: scale for name, scale in scales.items() if name not in lost})
    lost |= {name: _STRAY for name in unlike if is_file or items[name].problem}
    asked_for = (*book.items, *(book.roles.continuous or ()))
    return {x: why for x, why in lost.items() if x not in asked_for}


def _predicts_as_item(
    table: Columns, group: Group, book: Codebook, reasons: Mapping[Group, str]
) -> bool:
    """Words may name groups rather than steps, and are judged when a model uses them."""
    if group not in reasons:
        return True
    series, words = table.series(group.columns[0]), table.words(group.columns[0], ())
    has_levels = isinstance(series.dtype, pd.CategoricalDtype) or bool(words)
    is_scale = given_scale(table, group, book) or is_ordered(series) or known_order(words)
    return not reasons[group] and bool(is_scale or not has_levels)
