"""One item from its columns, with its doubts; or with the problem that prevents it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from semfuzzy.answers.coding import Coding, spellings_in
from semfuzzy.answers.doubts import Doubt, Unreadable
from semfuzzy.answers.items import Item, beta_item, locate, membership_item, shaped_item
from semfuzzy.arrays import Flags, Floats, Ints
from semfuzzy.errors import DataError, LayoutError, MissingCodeWarning, listing
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.degrees.classes import (
    arranged_classes,
    doubts_about_absent_classes,
    with_classes,
)
from semfuzzy.reading.meaning import labels as wording
from semfuzzy.reading.meaning.cells import numeric_codes
from semfuzzy.reading.meaning.column_types import Scale, given_scale, is_ordered
from semfuzzy.reading.meaning.columns import NAME_IT, Columns, Group
from semfuzzy.reading.meaning.layouts import WIDTHS
from semfuzzy.reading.meaning.missing_codes import ordinary_values
from semfuzzy.reading.meaning.scales import remedy_for

_HIGHEST_SCORE, _ROWS_TO_TELL = 10, 10
_FEW = 0.2  # more impossible answers than this are a misreading, and no slips
_OR_DROP = "To count such answers as missing, give `impossible='missing'`."
_DROPPED = Doubt("Answers that are impossible or incomplete were made missing: {}.")
_ZEROS = Doubt(
    "Blank classes beside filled ones were read as 0: {}.", "Write 0 there to confirm that."
)
_MISSPELT = Doubt(
    "These labels were taken for misspellings: {}.", "If not, place them with `labels=`."
)
_UNUSUAL = Doubt("Labels were used in an unusual order: {}.", "Correct it with `labels=`.")
_CONTRADICTS = Doubt(
    "The codes contradict their words, and the codes' order was used: {}.",
    "To follow the words, give them from lowest to highest with `labels=`.",
)
_CODED = Doubt(
    "These values were read as codes for a missing answer: {}.",
    "Confirm that with `missing=`, or list every answer in `labels=`.",
    MissingCodeWarning,
)
_UNDECLARED = Doubt(
    "These look like missing answers, but were read as answers: {}.",
    "Name them in `missing=`; or, if they are real answers, list the whole scale in `labels=`.",
    MissingCodeWarning,
)
_MIDDLE = Doubt(
    "These were read as missing, but may be the middle of their scale: {}.",
    "If so, give the whole scale with `labels=`; if not, name them in `missing=`.",
)


def rows_to_share_out(values: Floats) -> Flags:
    """Which rows (n, K) hold counts, percentages or scores, and so are divided by their sum.

    A stray number among degrees is none, and nor is a code for a missing answer.
    """
    filled = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    if filled.max(initial=0) <= 1:
        return np.zeros(len(values), bool)
    is_far = values > (ordinary_values(filled).max() if len(filled) >= _ROWS_TO_TELL else np.inf)
    is_code = is_far.all(axis=1) | (is_far & (values > _HIGHEST_SCORE)).any(axis=1)
    is_usual = (values >= 0).all(axis=1) & np.isfinite(values).all(axis=1) & ~is_code
    is_usual &= values.any(axis=1)
    if (usual := values[is_usual]).max(initial=0) <= 1:
        return np.zeros(len(values), bool)
    are_scores = not (usual % 1).any() and usual.max() <= _HIGHEST_SCORE
    return np.asarray(is_usual & (are_scores or np.mean(usual.max(axis=1) > 1) > 0.5))


def build_item(table: Columns, group: Group, book: Codebook, scale: Scale) -> Item:
    doubts = []
    for code in scale.codes:
        if (table.plain_numbers(group.columns[0], ())[0] == code).any():
            doubts.append(replace(_CODED, before=f"{code:g} in "))
    book = replace(book, missing=(*book.missing, *scale.codes)) if scale.codes else book
    try:
        if group.layout == "membership" and not group.problem:
            return _degrees(table, group, book)
        item = _answers(table, group, book, scale).doubted(*doubts)
    except DataError as error:
        again = partial(_from_rows, table.part(group.columns), group, book, scale)
        if error.message.remedy == NAME_IT and scale.strangers:  # one remedy for the battery
            error = DataError(error.message.problem, remedy_for([scale]), [group.name])
        problem = Unreadable(error, again)
        item = Item("crisp", np.full((len(table.rows), 1), np.nan), problem=problem)
    return replace(
        item,
        coding=coding_of(table, group, book, labels=item.labels, spellings=item.coding.spellings),
    )


def _from_rows(table: Columns, group: Group, book: Codebook, scale: Scale, rows: Ints) -> Item:
    return build_item(table.part(table.names, rows), group, book, scale)


def _degrees(table: Columns, group: Group, book: Codebook) -> Item:
    columns, names, is_sure = arranged_classes(group.name, group.columns, book)
    group = replace(group, columns=columns)
    item = replace(_answers(table, group, book, Scale()), coding=coding_of(table, group, book))
    doubts = doubts_about_absent_classes(group.name, names, book)
    return with_classes(item, names, is_sure).doubted(*doubts)


def coding_of(table: Columns, group: Group, book: Codebook, **known: Any) -> Coding:
    codes = book.missing_codes(group.name)
    return replace(
        book.entry(group.name),
        columns=group.columns,
        layout=group.layout,
        missing=tuple(float(x) if isinstance(x, Real) else str(x) for x in codes if x == x),
        decimal=table.decimal,
        **known,
    )


def _answers(table: Columns, group: Group, book: Codebook, scale: Scale) -> Item:
    name, column, missing = group.name, group.columns[0], book.missing_codes(group.name)
    if group.problem:
        raise LayoutError(group.problem, group.remedy, [name])
    is_cell, lenient = group.layout == "cell", book.impossible == "missing"
    if is_cell and (order := _label_order(table, group, book, scale)) is not None:
        item = _labelled(table, group, book, order, scale)
        return item.doubted(*_doubts_about_labels(table, group, book, item))

    if is_cell:
        values = table.answers(name, column, missing, lenient)
    else:
        values = np.column_stack([table.numbers(name, x, missing, lenient) for x in group.columns])
    zeros = np.zeros(values.shape, bool)
    if group.layout == "membership":
        zeros = _blanks_for_zeros(table, group, values) & (not lenient)
        values[zeros] = 0.0
        scored = rows_to_share_out(values)
        values[scored] /= values[scored].sum(axis=1, keepdims=True)
    if group.layout == "spread":
        centre, left, right = values[:, 0], values[:, 1], values[:, -1]
        peak = [centre] if values.shape[1] > 2 else []
        values = np.column_stack([centre - left, *peak, centre + right]).round(10)
    dropped = _impossible(values, group.layout)
    if dropped.any() and not lenient:  # but a missing code in one corner stands for the answer
        written = [table.plain_numbers(x, ())[0] for x in group.columns]
        dropped &= np.isin(written, numeric_codes(missing)).any(axis=0)
    values[dropped] = np.nan
    build = {"membership": membership_item, "beta": beta_item}.get(group.layout, shaped_item)
    try:
        item = build(name, values, table.rows)
    except DataError as error:
        are_few = _impossible(values, group.layout).mean() <= _FEW or len(values) < _ROWS_TO_TELL
        remedies = [error.message.remedy, *([_OR_DROP] if are_few else [])]
        if not is_cell:
            remedies.append("If the columns are separate items, give `layout='crisp'`.")
        if group.layout in WIDTHS and book.layout == "auto" and np.mean(values == 0) > 0.1:
            remedies.append("If they are degrees or votes, give `layout='membership'`.")
        if group.layout == "membership" and np.ptp(np.isnan(values).astype(int), axis=1).any():
            remedies.append("If a blank is a degree of 0, write 0 there.")
        raise DataError(error.message.problem, " ".join(remedies).strip(), [name]) from None
    if zeros.any():
        item = item.doubted(_ZEROS)
    if dropped.any():
        where = f" (row {listing(table.rows[dropped], 3)})"
        item = item.doubted(replace(_DROPPED, before=f"{dropped.sum()} in ", after=where))
    return item.doubted(*_doubts_about_labels(table, group, book, item)) if is_cell else item


def _blanks_for_zeros(table: Columns, group: Group, values: Floats) -> Flags:
    """A pivot table leaves blank the classes that got no votes, and so holds no zero at all."""
    is_blank = np.column_stack([np.isnan(table.plain_numbers(x, ())[0]) for x in group.columns])
    is_blank &= ~np.isnan(values).all(axis=1, keepdims=True)
    is_habit = not (values == 0).any() and is_blank.any(axis=1).mean() > 0.2
    return np.asarray(is_blank & is_habit)


def _impossible(values: Floats, layout: str) -> Flags:
    if values.shape[1] == 1 and layout == "cell":
        return np.isinf(values[:, 0])
    is_wrong = np.diff(np.nan_to_num(values, posinf=0, neginf=0), axis=1) < 0
    if layout in ("membership", "beta"):
        is_wrong = (values < 0) | (values > ([1, np.inf] if layout == "beta" else 1))
    is_blank = np.isnan(values).all(axis=1)
    return np.asarray(~is_blank & (~np.isfinite(values).all(axis=1) | is_wrong.any(axis=1)))


def _label_order(
    table: Columns, group: Group, book: Codebook, scale: Scale
) -> Sequence[object] | None:
    """The labels of a one-column item from lowest to highest; None if it holds numbers."""
    column, missing = group.columns[0], book.missing_codes(group.name)
    if given := given_scale(table, group, book):
        return given
    if is_ordered(table.series(column)):
        return table.declared_order(column, missing)
    words = table.words(column, missing)
    is_worded = scale.order or not scale.has_order or not table.has_numbers(column, missing)
    if not (words and is_worded) and not (scale.are_bands and scale.has_words):
        return None
    if np.isinf(table.ranks(column, missing, scale.order)).any() and not table.has_numbers(
        column, missing
    ):
        # Its battery's trouble may lie in another column, or in rows that are gone.
        return [words[x] for x in wording.known_order(words)] or scale.order
    return scale.order


def _labelled(
    table: Columns, group: Group, book: Codebook, order: Sequence[object], scale: Scale
) -> Item:
    name, column, missing = group.name, group.columns[0], book.missing_codes(group.name)
    ranks = table.ranks(column, missing, order)
    if (is_strange := np.isinf(ranks)).any():
        labels = listing(map(repr, table.texts(column, is_strange)), 5)
        problem = f"{locate(name, table.rows, is_strange)}: {labels} is not among the labels."
        if not order:
            problem = f"Item '{name}' has labels whose order is unknown: {labels}."
        raise LayoutError(problem, remedy_for([scale]), [name])
    coding = Coding(labels=tuple(map(str, order)), spellings=spellings_in(order))
    meant, words = dict(coding.spellings), table.words(column, missing)
    slips = [x for x in scale.misspelt if x in words and x in meant]
    doubts = (replace(_MISSPELT, before=f"'{words[x]}' for '{meant[x]}' in ") for x in slips)
    return Item("crisp", ranks[:, None], coding).doubted(*doubts)


def _doubts_about_labels(
    table: Columns, group: Group, book: Codebook, item: Item
) -> Iterator[Doubt]:
    column = group.columns[0]
    named = [wording.normalise(str(x)) for x in book.missing_codes(group.name)]
    labelled = {} if item.labels else table.labels_of_codes(column)
    by_code = [labelled[x] for x in item.distinct.tolist() if x in labelled] if labelled else []
    is_plain = table.is_numeric(column) and not (labelled or item.labels)
    if is_plain or given_scale(table, group, book):
        return
    # A declared order is obeyed, but an alphabetical one is usually an accident.
    if wording.is_unusual_order(item.labels):
        yield replace(_UNUSUAL, after=f" ({' < '.join(item.labels)})")
    if wording.is_unusual_order(by_code):
        yield replace(_CONTRADICTS, after=f" ({' < '.join(by_code)})")
    for text in item.labels or by_code:
        is_stray = wording.is_non_answer(text) and (column in table.value_labels or item.labels)
        is_stray = is_stray and not wording.shares_its_word(text, item.labels or by_code)
        if is_stray or text == wording.beyond_the_ends(by_code):
            yield replace(_UNDECLARED, before=f"'{text}' in ")
    scale = [wording.normalise(x) for x in item.labels]
    for text in table.non_answers(column):
        if (label := wording.normalise(text)) not in named and wording.may_be_middle(label, scale):
            yield replace(_MIDDLE, before=f"'{text}' in ")
