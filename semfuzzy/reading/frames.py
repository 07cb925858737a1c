"""From a table and a codebook to items, with an account of what became of each column."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.coding import Coding
from semfuzzy.answers.degrees import is_open_to, resolve_categories
from semfuzzy.answers.doubts import Doubt, Unreadable
from semfuzzy.answers.items import Item, likert_items
from semfuzzy.errors import DataError, LayoutError, ReadingWarning, listing, warn
from semfuzzy.keywords import NO_ROLES, ROLES, Roles
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.degrees.classes import order_by_labels
from semfuzzy.reading.degrees.separate_items import doubts_about_separate_items
from semfuzzy.reading.formats.foreign_frames import as_pandas
from semfuzzy.reading.formats.grid import FileTable
from semfuzzy.reading.meaning.background import Background, codes_among_values
from semfuzzy.reading.meaning.batteries import Battery
from semfuzzy.reading.meaning.cells import as_numbers, numeric_codes, parse_cell
from semfuzzy.reading.meaning.choosing import choose_items
from semfuzzy.reading.meaning.column_types import (
    Scale,
    given_scale,
    is_bookkeeping,
    is_identifier,
    names_an_identifier,
)
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.item_building import build_item, coding_of, rows_to_share_out
from semfuzzy.reading.meaning.layouts import group_columns, may_be_bounds
from semfuzzy.reading.meaning.long_form import widen
from semfuzzy.reading.meaning.missing_codes import doubts_about_codes
from semfuzzy.reading.meaning.naming import expanded, is_question, numbered, short_names
from semfuzzy.reading.meaning.spread_out import gathered
from semfuzzy.reading.raters import (
    agreed_codes,
    by_case_and_rater,
    case_columns,
    pooled,
    warn_of_second_key,
)

OUTSIDE_LONG_FORM = "no item, and not constant within a respondent or case"
_COPIES = Doubt(
    "These are reversed copies of other items: {}.", "Analyse one of each, with `items=`."
)


@dataclass(frozen=True)
class Reading:
    """How a table became items."""

    set_aside: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # about the table. Items carry their own
    order: tuple[str, ...] = ()  # of all that items= could name, and so of its ranges
    unasked: tuple[str, ...] = ()  # the items that the reader chose, and not the user
    subsets: tuple[str, ...] = ()  # how rows were chosen
    earlier_rows: tuple[pd.Index, ...] = ()  # before each subset
    background: Mapping[str, Background] = field(default_factory=dict)
    roles: Roles = NO_ROLES  # the codebook's
    questions: Mapping[str, str] = field(default_factory=dict)  # by short name
    ranges: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # before any subset
    keeps_whole_scale: bool = False  # the user has said what such answers are
    is_long: bool = False  # the table had one row an answer
    shortened: tuple[str, ...] = ()  # the short names that were made of questions
    has_index: bool = False  # the rows' labels are a DataFrame's own, and do not just count them
    batteries: tuple[Battery, ...] = ()
    loose: tuple[str, ...] = ()  # items that stand beside the rating batteries
    doubtful: tuple[str, ...] = ()  # columns that could be ratings, but were set aside

    @property
    def identifiers(self) -> list[str]:
        """The columns beside the items that tell respondents apart."""
        return [x for x, column in self.background.items() if is_identifier(x, column.series)]

    def joined(self, other: Reading) -> Reading:
        """Where they differ, this one holds."""

        def both(ours: Any, others: Any) -> Any:
            if isinstance(ours, Mapping):
                return {**ours, **{key: x for key, x in others.items() if key not in ours}}
            if isinstance(ours, Roles):
                return Roles(*map(both, vars(ours).values(), vars(others).values()))
            if isinstance(ours, tuple):
                return ours + tuple(x for x in others or () if x not in ours)
            return ours or others

        theirs = replace(other, earlier_rows=())
        return Reading(*map(both, vars(self).values(), vars(theirs).values()))


def read_frame(
    frame: Any, book: Codebook, source: FileTable | None = None
) -> tuple[dict[str, Item], pd.Index, Reading]:
    """The items, the rows' labels, and the account. `source` is given for a file."""
    dots_are_decimal = source is None or source.dots_are_decimal
    notes: list[str] = []
    warnings: list[str] = []
    frame = as_pandas(frame)
    if source and not book.rater and book.layout in ("auto", "likert") and frame.columns.is_unique:
        whole = gathered(Columns(frame, book.decimal, dots_are_decimal), book.names)
        if whole is not None:
            frame = whole
            notes.append("Columns that each hold one answer option were joined by question.")
    frame, questions, twice = _named(frame, book, source, notes)
    if not len(frame):
        raise DataError("There are no answers.", "Give at least one item and one respondent.")
    table = Columns(frame, book.decimal, dots_are_decimal)
    set_aside = dict.fromkeys(book.ignore, "ignored by the codebook")
    long_form, rated = None, None
    if book.rater:
        frame, book, left_behind, rated = by_case_and_rater(
            table, book, source is not None, warnings
        )
        set_aside = dict.fromkeys(left_behind, OUTSIDE_LONG_FORM) | set_aside
        table = Columns(frame, book.decimal, dots_are_decimal)
    elif long_form := widen(table, book, source is not None, warnings):
        frame, book, left_behind = long_form
        set_aside = dict.fromkeys(left_behind, OUTSIDE_LONG_FORM) | set_aside
        table = Columns(frame, book.decimal, dots_are_decimal)
        notes.append("The table is in long form, with one row for each answer.")
    if source:
        table.value_labels, table.measures = source.value_labels, source.measures
    given_labels, book = book.labels, _with_scales_labels(book)
    book = replace(book, ignore=tuple(expanded(book.ignore, table.names)))
    groups = [_unless_twin(g, twice, book) for g in group_columns(table, book, notes)]
    titles = {x: text for x, text in questions.items() if source and x not in source.questions}
    codes = agreed_codes(table, rated, set(table.names) - set(book.ignore)) if rated else []
    chosen, selection, scales = choose_items(table, groups, book, titles, source is not None, codes)
    set_aside = selection.set_aside | set_aside
    scales = defaultdict(Scale, scales)

    def described(name: str, coding: Coding) -> Coding:
        return replace(
            coding,
            question=questions.get(name, ""),
            value_labels=tuple(table.labels_of_codes(name).items()) if name in table.names else (),
            measure=coding.measure or table.measures.get(name, ""),
        )

    items = {x.name: build_item(table, x, book, scales[x.name]) for x in chosen}
    items = {name: replace(x, coding=described(name, x.coding)) for name, x in items.items()}
    if book.layout == "auto":
        outcomes = {x: item for x, item in items.items() if x not in book.predictors}
        for name, doubt in doubts_about_separate_items(outcomes):
            items[name] = items[name].doubted(doubt)
    if book.chosen is None:
        used = {given_scale(table, group, book) for group in groups} if given_labels else set()
        classes = [item.classes for item in items.values() if item.kind == "membership"]
        used |= {x for x in given_labels if any(order_by_labels(names, x) for names in classes)}
        for scale in (x for x in given_labels if x not in used):
            message = f"No column holds the labels {listing(scale)}, so they were not used."
            warnings.append(warn(ReadingWarning, message))
    limits.check("items", len(items), limits.MAX_ITEMS, "Choose some with `items=`.")
    company = [[x for x in battery.items if x in items] for battery in selection.batteries]
    mapped = numeric_codes(list(book.scale)) if isinstance(book.scale, Mapping) else ()
    for name, doubt in doubts_about_codes(items, table.rows, company, mapped):
        items[name] = items[name].doubted(doubt)
    for name in selection.copies.keys() & items.keys():
        original = selection.copies[name]
        items[name] = items[name].doubted(
            replace(_COPIES, after=f" (of {original})", beside=original)
        )

    others = book.beside if long_form else table.names
    tables = {x: table.part([x]) for x in others if x not in (*items, *book.ignore)}
    if long_form:
        key = book.long["respondent"]
        tables[key] = Columns(table.rows.to_frame(name=key), None, True)
    notes += _notes(table, items, book)
    if rated:
        beside = list(tables)
        items, tables = pooled(items, rated), case_columns(table, beside, rated)
        marks = [x for x, item in items.items() if item.ratings and x in table.names]
        warnings += warn_of_second_key(table, rated, marks, [x for x in beside if x not in tables])
        set_aside |= {
            x: OUTSIDE_LONG_FORM for x in set_aside if x in table.names and x not in tables
        }
        notes.append(f"The ratings of each {rated.columns[1]} were pooled over {book.rater}.")
    rows = rated.labels if rated else table.rows
    books = {x: _sparing_identifiers(part, x, book) for x, part in tables.items()}
    codings = {x: coding_of(part, Group(x, "cell", (x,)), books[x]) for x, part in tables.items()}
    is_open = book.chosen is None
    reading = Reading(
        set_aside=set_aside,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(warnings),
        order=tuple(group.name for group in groups),
        unasked=tuple(x for x in items if is_open and (long_form or x not in book.names)),
        background={
            x: Background(x, tables[x], books[x], described(x, coding), bool(source), scales[x])
            for x, coding in codings.items()
        },
        has_index=source is None,
        is_long=bool(long_form or (rated and rated.columns[2:])),
        shortened=tuple(titles),
        batteries=tuple(selection.batteries),
        loose=tuple(selection.loose),
        doubtful=tuple(selection.doubtful) if is_open else (),
        roles=Roles(**{key: value for key in ROLES if (value := getattr(book.roles, key))}),
        questions=questions,
    )
    return _apply_codebook(items, book, rows), rows, reading


def _sparing_identifiers(table: Columns, name: str, book: Codebook) -> Codebook:
    """Respondent 99 is no missing value."""
    if not (book.missing and names_an_identifier(name) and table.series(name).is_unique):
        return book
    real = codes_among_values(table, name, book)
    return replace(book, missing=tuple(x for x in book.missing if as_numbers([x])[0] not in real))


def _with_scales_labels(book: Codebook) -> Codebook:
    """The words of a Likert mapping are labels too."""
    if book.labels or not isinstance(book.scale, Mapping):
        return book
    words = tuple(x for x in book.scale if isinstance(parse_cell(x, "."), str))
    return replace(book, labels=(words,))


def _named(
    frame: pd.DataFrame, book: Codebook, source: FileTable | None, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, str], dict[str, str]]:
    """The frame with usable names, the questions by name, and each repeat's first column.

    A file's questions get short names, but for any that the user has named as they stand.
    """
    written = [str(name).strip() for name in frame.columns]
    names = numbered(written)
    twice = {new: old for new, old in zip(names, written, strict=True) if new != old}
    if twice:
        notes.append(f"Repeated names were numbered: {listing(twice)}.")
    short = {}
    if source is not None:
        unchanged = book.names | may_be_bounds(names)
        open_to_it = [x for x in names if x not in unchanged and not is_bookkeeping(x)]
        short = short_names(open_to_it, names)
    if short:
        notes.append("Questions were given short names.")
    questions = dict(source.questions if source else {}) | {new: old for old, new in short.items()}
    return frame.set_axis([short.get(x, x) for x in names], axis=1), questions, twice


def _unless_twin(group: Group, twice: Mapping[str, str], book: Codebook) -> Group:
    """A question may be asked twice, and so may a battery. Otherwise one name twice is a slip."""
    repeats = [new for new, old in twice.items() if old == group.name and not is_question(old)]
    if (
        not repeats
        or len({*twice.values()}) > 2
        or repeats[0] in (*(book.chosen or ()), *book.ignore)
    ):
        return group
    problem = f"Two columns are named '{group.name}'."
    return replace(group, problem=problem, remedy="Rename or delete one.")


def _notes(table: Columns, items: Mapping[str, Item], book: Codebook) -> Iterator[str]:
    declined: Counter[str] = Counter()
    scored, reordered = list[str](), list[str]()
    for name, item in items.items():
        counts = table.non_answers(item.coding.columns[0])
        declined.update({text: count for text, count in counts.items() if text not in item.labels})
        if item.coding.layout == "spread":
            yield "Columns of a centre and its spreads were turned into bounds."
        if item.kind == "membership":
            written = [table.plain_numbers(x, item.coding.missing)[0] for x in item.coding.columns]
            if rows_to_share_out(np.array(written).T).any():
                scored.append(name)
            places = [table.names.index(x) for x in item.coding.columns]
            if item.coding.measure == "ordinal" and places != sorted(places):
                reordered.append(name)
    if scored:
        yield f"The scores of {listing(scored, 30)} were divided by their sum in each row."
    if reordered:
        yield f"The classes of {listing(reordered, 30)} were put in order by their names."
    if counted := [f"'{text}' ({count})" for text, count in declined.most_common()]:
        yield f"Read as missing: {listing(counted)}."
    if "," in table.decimal_marks:
        yield "Commas are decimal marks."


def _apply_codebook(items: dict[str, Item], book: Codebook, rows: pd.Index) -> dict[str, Item]:
    likert = {x: y for x, y in items.items() if (book.entry(x).layout or book.layout) == "likert"}
    if fuzzy := [name for name, item in likert.items() if item.kind != "crisp"]:
        raise LayoutError(f"Item '{fuzzy[0]}' is already fuzzy, so its layout cannot be 'likert'.")
    if book.scale is not None and not likert:
        problem = "The codebook has a scale, but no item has the layout 'likert'."
        raise LayoutError(problem, "Add it.")
    for name, item in list(likert.items()):
        if item.problem:  # read again by itself, it would lack the mapping
            items[name] = replace(likert.pop(name), problem=Unreadable(item.problem.error))
    for name in [x for x in likert if x in book.own_scales and book.scale is None]:
        items = items | likert_items({name: likert.pop(name)}, book.own_scales[name], rows)
    if likert:
        items = items | likert_items(likert, book.scale, rows)
    if isinstance(book.categories, str) and book.chosen is None:
        resolve_categories(items, book.categories)  # refuses a word that is for none of them
    for name, item in items.items():
        entry = book.entry(name)
        shared = book.categories if is_open_to(item, book.categories) else None
        choices = (entry.categories, shared, item.coding.categories)
        categories = next((choice for choice in choices if choice is not None), None)
        if categories is not item.coding.categories:
            items[name] = item.recoded(categories=categories)
    return items
