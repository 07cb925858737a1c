"""A table's items: those that the user named, or else its rating batteries and fuzzy answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from semfuzzy.errors import DataError, LayoutError, suggestion
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.batteries import find_runs
from semfuzzy.reading.meaning.column_types import (
    ANSWER_KINDS,
    LABELS,
    NUMBERS,
    STEPS,
    Answers,
    Scale,
    is_bookkeeping,
)
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.labels import known_order
from semfuzzy.reading.meaning.layouts import WIDTHS, by_position
from semfuzzy.reading.meaning.naming import expanded
from semfuzzy.reading.meaning.selection import Selection, select_items

_HAS_ROLE, _NOT_CHOSEN = "a covariate, group, cluster or weight", "not among the chosen items"


class UnknownItem(DataError):
    """Carries the names, so that a model can point at its own line."""

    known: list[str]


def choose_items(
    table: Columns,
    groups: list[Group],
    book: Codebook,
    titles: Mapping[str, str],
    is_file: bool,
    rated: Sequence[str],
) -> tuple[list[Group], Selection, dict[str, Scale]]:
    """The items in their order, what became of the other columns, and each column's scale.

    `rated` are known to hold ratings, so they need no battery.
    """
    fuzzy = {x.name for x in groups if x.layout != "cell"}
    singles = [x for x in groups if x.layout == "cell" and x.name not in fuzzy]
    runs, columns = find_runs(table, singles, book, titles)
    reserved = dict.fromkeys(_declared_nominal(columns, table), "declared nominal")
    reserved |= dict.fromkeys(book.beside, "kept beside the items")
    reserved |= dict.fromkeys(book.not_items, _HAS_ROLE)
    if book.layout in (*WIDTHS, "membership", "spread"):
        free = (x for x in columns if x.name not in (*book.items, *reserved))
        loose = [x.name for x in free if x.kind in (STEPS, NUMBERS) and not is_bookkeeping(x.name)]
        reserved |= {
            x.name: f"not in the layout '{book.layout}'" for x in columns if x.name not in reserved
        }
        groups = _in_the_layout(table, groups, loose, book)
    by_name, twins = _by_name(groups)
    fuzzy = {name for name, group in by_name.items() if group.layout != "cell"}
    selection = select_items(runs, columns, reserved, is_file, len(fuzzy))
    by_column = {x.name: x for x in columns}

    in_battery = {x.name: x.items for x in selection.batteries}
    chosen = expanded(book.chosen or (), list(by_name), in_battery)
    for name in (*book.items, *chosen, *book.predictors, *book.not_items):
        is_product = name in book.not_items and set(name.split(":")) <= set(by_name)
        if name not in by_name and not is_product:
            error = UnknownItem(f"There is no item '{name}'.", suggestion(name, by_name), [name])
            error.known = list(by_name)
            raise error
    if book.chosen is None:
        wanted = {*selection.items, *fuzzy, *book.items, *(book.roles.continuous or ())}
        wanted |= set(rated) - {*reserved, *selection.copies}
        names = [name for name in by_name if name in wanted]
    else:
        others = (x for x in book.predictors if x not in book.beside)
        names = chosen + [
            x
            for x in others
            if x in (*fuzzy, *book.items) or _predicts_as_item(by_column[x], table)
        ]
    with_role = {x for x in book.not_items if x not in fuzzy}
    names = [x for x in dict.fromkeys(names) if x not in with_role]
    if book.chosen is not None:
        left = (group for name, group in by_name.items() if name not in names)
        selection.set_aside = {column: _NOT_CHOSEN for group in left for column in group.columns}
    used = {*names, *(column for name in names for column in by_name[name].columns)}
    selection.set_aside = {x: why for x, why in selection.set_aside.items() if x not in used}
    selection.set_aside |= dict.fromkeys(twins, "the name of a fuzzy item")
    selection.doubtful = [x for x in selection.doubtful if x not in names]
    return [by_name[name] for name in names], selection, {x.name: x.scale for x in columns}


def _declared_nominal(columns: Sequence[Answers], table: Columns) -> list[str]:
    """SPSS calls rating scales nominal too, so only labels of its own make a column so."""
    return [
        x.name
        for x in columns
        if table.measures.get(x.name) == "nominal"
        and x.kind == STEPS
        and x.words
        and not known_order(x.words)
        and not any(len(x.words.keys() & y.words.keys()) > 1 for y in columns if y is not x)
    ]


def _in_the_layout(
    table: Columns, groups: list[Group], loose: Sequence[str], book: Codebook
) -> list[Group]:
    """If no names show the layout that was asked for, it takes neighbouring columns."""
    if any(group.layout != "cell" for group in groups):
        return groups
    if book.layout not in WIDTHS:
        raise LayoutError(
            f"`layout='{book.layout}'` needs columns such as Sun1, Sun2 or size_small, "
            "size_large for degrees, or q_mid, q_spr.",
            "Rename them, or name each item's columns in a codebook.",
        )
    paired = by_position(table, loose, book)
    taken = {column for group in paired for column in group.columns}
    return [group for group in groups if group.name not in taken] + paired


def _by_name(groups: Sequence[Group]) -> tuple[dict[str, Group], list[str]]:
    """Also the crisp columns that share a name with the fuzzy item that they summarise."""
    by_name, twins = dict[str, Group](), []
    for group in groups:
        twin = by_name.setdefault(group.name, group)
        if twin is not group and "cell" in (twin.layout, group.layout):
            by_name[group.name] = group if twin.layout == "cell" else twin
            twins.append(group.name)
        elif twin is not group:
            problem = f"Two sets of columns make an item '{group.name}'."
            by_name[group.name] = replace(twin, problem=problem, remedy="Rename one set.")
    return by_name, twins


def _predicts_as_item(column: Answers, table: Columns) -> bool:
    """Words may name groups rather than steps, and are judged when a model uses them."""
    scale, series = column.scale, table.series(column.group.columns[0])
    if is_bookkeeping(column.name) or column.kind not in ANSWER_KINDS:
        return False
    if column.kind == LABELS:
        return bool(column.given or (scale.order and not scale.strangers and not scale.are_bands))
    return not (scale.strangers or isinstance(series.dtype, pd.CategoricalDtype))
