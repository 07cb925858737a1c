"""The classes of an item of degrees: what its columns call them, and the order of those words."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from semfuzzy.answers.doubts import Doubt
from semfuzzy.answers.items import Item
from semfuzzy.errors import LayoutError, MissingCodeWarning, listing
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.bands import order_of_bands
from semfuzzy.reading.meaning.labels import is_non_answer, known_order_of_classes, normalise
from semfuzzy.reading.meaning.vocabulary import languages

SEPARATORS = "_. -:[]()/"
# A word ends at a separator, between a digit and a letter, and inside camelCase.
_WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[^\W\d_](?:(?![A-Z])[^\W\d_])*|[<>+]")

_UNUSUAL = Doubt(
    "The classes of degrees were used in the order given, which is unusual: {}.",
    "List them from lowest to highest.",
)
_ABSENT = Doubt(
    "These classes have no column, so the classes above them count as one place lower: {}.",
    "Add a column of zeros for each.",
)
_NO_ANSWER = Doubt(
    "These classes look like missing answers, but were read as categories: {}.",
    "Name them in `missing=`.",
    MissingCodeWarning,
)


def words_of(name: str) -> list[re.Match[str]]:
    return list(_WORD.finditer(name))


def split_names(columns: Sequence[str]) -> tuple[str, list[str]]:
    """The words with which all these names begin, or else end; and what is left of each."""
    each = [words_of(column) for column in columns]

    def shared(direction: int) -> int:
        """Every name keeps at least one word."""
        same = [
            len({word[0].casefold() for word in words}) == 1
            for words in zip(*(name_words[::direction][:-1] for name_words in each), strict=False)
        ]
        return [*same, False].index(False)

    if count := shared(1):
        stem = columns[0][: each[0][count - 1].end()]
        rests = [
            x[name_words[count - 1].end() :] for x, name_words in zip(columns, each, strict=True)
        ]
    elif count := shared(-1):
        stem = columns[0][each[0][-count].start() :]
        rests = [
            x[: name_words[-count].start()] for x, name_words in zip(columns, each, strict=True)
        ]
    else:
        return "", list(columns)
    return stem, [x[1:] if re.match(r"[_. ]-\d", x) else x.strip(SEPARATORS) for x in rests]


def _spelt_out(name: str) -> str:
    return normalise(" ".join(word[0] for word in words_of(name))).replace("don t", "dont")


def order_by_words(names: Sequence[str]) -> list[int]:
    """The classes' places, lowest first; empty unless words or bands of numbers decide it."""
    spelt = [_spelt_out(name) for name in names]
    if len(set(spelt)) < len(spelt):
        return []
    # Two letters alone, such as l and m, could stand for anything.
    are_letters = len(spelt) < 3 and all(len(x) == 1 for x in spelt)
    in_full = languages()[0].file["class_abbreviations"]
    for written in (spelt, [x if are_letters else in_full.get(x, x) for x in spelt]):
        if len(set(written)) == len(written) and (order := known_order_of_classes(written)):
            return [written.index(x) for x in order]
    return order_of_bands(names, are_listed=True)


def order_by_labels(names: Sequence[str], scale: Sequence[str]) -> list[int]:
    """The same by the user's labels; empty unless they hold every class."""
    spelt, labels = [_spelt_out(x) or x for x in names], [_spelt_out(x) or x for x in scale]
    if len(set(spelt)) < len(spelt):
        spelt, labels = list(names), list(scale)
    return [spelt.index(x) for x in labels if x in spelt] if set(spelt) <= set(labels) else []


def arranged_classes(
    name: str, columns: Sequence[str], book: Codebook
) -> tuple[tuple[str, ...], list[str], bool]:
    """An item's columns and their classes' names, lowest first; and whether the order is sure."""
    entry = book.entry(name)
    dropped = {_spelt_out(x) for x in book.missing_codes(name) if isinstance(x, str)}
    named = zip(columns, split_names(columns)[1], strict=True)
    classes = {column: x for column, x in named if x.isdigit() or _spelt_out(x) not in dropped}
    columns, names = list(classes), list(classes.values())
    scales = [entry.labels] if entry.labels else book.labels
    order = next(filter(None, (order_by_labels(names, scale) for scale in scales)), [])
    if entry.labels and not order:
        if len(entry.labels) != len(names):
            raise LayoutError(
                f"Item '{name}' has the classes {listing(names, 12)}, but {len(entry.labels)} "
                "labels.",
                "Give those classes from lowest to highest, or one new name for each.",
                [name],
            )
        return tuple(columns), list(entry.labels), False
    if not (order or entry.columns):
        order = order_by_words(names)
    places = order or range(len(names))
    return tuple(columns[k] for k in places), [names[k] for k in places], bool(order)


def doubts_about_absent_classes(name: str, classes: Sequence[str], book: Codebook) -> list[Doubt]:
    """A table of counts often has no column for an answer that nobody gave."""
    scales = [book.entry(name).labels] if book.entry(name).labels else book.labels
    scale: Sequence[str] = next((x for x in scales if order_by_labels(classes, x)), ())
    if not scale and all(re.fullmatch(r"-?\d{1,2}", x) for x in classes):
        numbers = sorted(map(int, classes))
        # Classes such as 0, 5, 10 have no gaps, and nor have -2, -1, 1, 2.
        if min(np.diff(numbers), default=0) == 1:
            scale = [str(k) for k in range(numbers[0], numbers[-1] + 1) if k or 0 in numbers]
    present = {_spelt_out(x) or x for x in classes}
    absent = [x for x in scale if (_spelt_out(x) or x) not in present]
    return [replace(_ABSENT, before=f"'{x}' in ") for x in absent]


def are_misaligned(classes: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two items have a class in common, but not at the same place."""
    first, second = ([x.casefold() for x in names] for names in (classes, others))
    return any(x in second and second.index(x) != place for place, x in enumerate(first))


def with_given_classes(item: Item, columns: pd.Index) -> Item:
    """Degrees from a table whose columns are said to run from the lowest class to the highest."""
    if columns.inferred_type == "string":
        item, order = with_classes(item, list(columns)), order_by_words(list(columns))
        is_unusual = order == list(range(len(columns)))[::-1]
    else:
        is_unusual = columns.dtype.kind in "if" and not columns.is_monotonic_increasing
    doubt = replace(_UNUSUAL, after=f" ({' < '.join(map(str, columns))})")
    return item.doubted(doubt) if is_unusual else item


def with_classes(item: Item, names: Sequence[str], is_sure: bool = False) -> Item:
    """An item of degrees with its classes' names, in the order in which it has them."""
    order, rising = [] if is_sure else order_by_words(names), list(range(len(names)))
    non_answers = [] if is_sure else [x for x in names if is_non_answer(_spelt_out(x))]
    doubts = [replace(_NO_ANSWER, before=f"'{x}' in ") for x in non_answers]
    if order and order not in (rising, rising[::-1]):
        doubts.append(replace(_UNUSUAL, after=f" ({' < '.join(names)})"))
    only_count = list(names) == [str(k + 1) for k in rising]
    measure = "ordinal" if is_sure or order else ""
    return item.recoded(labels=() if only_count else tuple(names), measure=measure).doubted(*doubts)
