"""The one order of a battery's labels, or else all that the user must say about them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations

import numpy as np

from semfuzzy.answers.coding import LabelOrder
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.bands import order_of_bands
from semfuzzy.reading.meaning.column_types import LABELS, ROWS_TO_RELATE, STEPS, Answers, Scale
from semfuzzy.reading.meaning.columns import Columns
from semfuzzy.reading.meaning.label_proposal import likeliest_order
from semfuzzy.reading.meaning.labels import MOST_LABELS, known_order, normalise, understood
from semfuzzy.reading.meaning.missing_codes import ordinary_values
from semfuzzy.reading.meaning.vocabulary import unaccented

_MOST_OFFERED = 40


def remedy_for(scales: Sequence[Scale]) -> str:
    """What makes these batteries readable, ready to paste."""
    scales = list({frozenset(map(normalise, (*x.order, *x.strangers))): x for x in scales}.values())
    unknown = [list(x.proposal) for x in scales if x.proposal and not x.has_order]
    strangers = [*dict.fromkeys(label for x in scales if x.has_order for label in x.strangers)]
    placed = [list(x.proposal) for x in scales if x.proposal and x.has_order]
    sentences = []
    if unknown:
        sentences.append(
            f"The answers suggest `labels={unknown if unknown[1:] else unknown[0]}`. Check that "
            "this runs from lowest to highest, and move any non-answer to `missing=`."
        )
    if strangers:
        sentences.append(f"For non-answers or slips, give `missing={strangers[:_MOST_OFFERED]}`.")
    if strangers and not placed and any(x.order for x in scales):
        sentences.append("For real steps, give the whole scale with `labels=`.")
    if placed:
        sentences.append(
            f"For real steps, check and give `labels={placed if placed[1:] else placed[0]}`."
        )
    return " ".join(sentences) or "Give the labels from lowest to highest with `labels=`."


def order_of(words: Collection[str]) -> list[str]:
    """Normalised labels, lowest first: by their words, or as words that stand among numbers."""
    numbers = sorted(int(x) for x in words if x.isdecimal() and len(x) < 3)
    order = known_order([x for x in words if not (x.isdecimal() and len(x) < 3)])
    if not numbers:
        return order
    places = range(numbers[0] - 1, numbers[-1] + 2)
    if len(order) + len(numbers) != len(places):
        return []
    worded = iter(order)
    return [str(place) if place in numbers else next(worded) for place in places]


def with_scale(
    run: Sequence[Answers], others: Sequence[Mapping[str, str]], table: Columns, book: Codebook
) -> list[Answers]:
    """`others` are the other batteries' labels. A step that only they used counts here too."""
    scale = _scale_of(run, others, table, book)

    def ranked(column: Answers) -> Answers:
        ranks = table.ranks(column.group.columns[0], book.missing_codes(column.name), scale.order)
        values = np.where(np.isinf(ranks), np.nan, ranks)[:ROWS_TO_RELATE]
        return replace(column, values=values, distinct=np.arange(1.0, len(scale.order) + 1))

    if run[0].kind == LABELS:
        return [replace(ranked(x) if scale.order else x, scale=scale) for x in run]
    # A column with stray text may yet prove to be no part of the battery.
    clean = replace(scale, strangers=())
    has_text = (table.words(x.group.columns[0], book.missing_codes(x.name)) for x in run)
    return [replace(x, scale=scale if y else clean) for x, y in zip(run, has_text, strict=True)]


def _scale_of(
    run: Sequence[Answers], others: Sequence[Mapping[str, str]], table: Columns, book: Codebook
) -> Scale:
    cells = [(x.group.columns[0], book.missing_codes(x.name)) for x in run]
    if run[0].kind != LABELS:
        strays = (
            x for cell in cells for x in table.words(*cell).values() if book.impossible == "error"
        )
        return Scale(strangers=tuple(dict.fromkeys(strays)), codes=_missing_codes(run, table, book))
    counts = sum((table.answer_counts(*cell) for cell in cells), Counter[str]())
    if given := run[0].given:
        lost = (
            x for cell in cells for x in table.texts(cell[0], np.isinf(table.ranks(*cell, given)))
        )
        return Scale(given, strangers=tuple(dict.fromkeys(lost)))

    written = {normalise(text): text for text, _ in reversed(counts.most_common())}
    spellings, slips = _spellings([normalise(text) for text, _ in counts.most_common()], run)
    words = [*dict.fromkeys(spellings.get(x := normalise(text), x) for text in counts)]

    def as_written(order: Sequence[str]) -> LabelOrder:
        alike = ((x, written.get(meant, meant)) for x, meant in spellings.items() if meant in order)
        return LabelOrder([written.get(x, x) for x in order], alike)

    pooled = {*words}
    for other in sorted(others, key=lambda x: (-len(pooled & {*x}), -len(x))):
        if pooled & {*other} and not {*other} <= pooled and known_order(pooled | {*other}):
            pooled, written = pooled | {*other}, {**other, **written}
    doubles = [x for x in words if ";" in x and {*x.split(";")} <= pooled]  # two boxes were ticked
    if not doubles and (order := order_of(pooled)):
        return Scale(as_written(order), misspelt=slips)
    if bands := order_of_bands(words):
        has_words = any(table.words(*cell) for cell in cells)
        return Scale(as_written([words[k] for k in bands]), are_bands=True, has_words=has_words)

    # A few rare answers among known ones are probably no answers. Common ones are steps.
    places = understood([x for x in words if x not in doubles])
    n_known = sum(
        count for text, count in counts.items() if spellings.get(x := normalise(text), x) in places
    )
    partial = known_order(places) if len(places) > 2 and n_known > 0.75 * counts.total() else []
    proposal: list[int] = []
    if len(run) > 1 and len(words) <= MOST_LABELS and not (partial and doubles):
        codes = np.column_stack([table.ranks(*cell, as_written(words)) - 1 for cell in cells])
        known = {words.index(x): place for x, place in places.items() if len(places) > 2}
        proposal = likeliest_order(codes, len(words), known)
        heights = [places[words[k]] for k in proposal if words[k] in places]
        proposal = proposal[::-1] if heights and heights[0] > heights[-1] else proposal
    return Scale(
        as_written(partial),
        misspelt=slips,
        strangers=tuple(written[x] for x in words if x not in partial),
        proposal=tuple(as_written([words[k] for k in proposal])),
        has_order=bool(partial),
    )


def _spellings(
    words: Sequence[str], run: Sequence[Answers]
) -> tuple[dict[str, str], tuple[str, ...]]:
    """What each spelling means, and which are slips. `words` has the commonest first."""
    places = {} if order_of(words) else understood(words)
    spellings = _slips([x for x in words if x not in places], places)
    slips = tuple(spellings)
    for first, other in combinations(words[:MOST_LABELS], 2):
        # Such as "neutral" in some columns and "undecided" in the others.
        are_rivals = any({first, other} <= x.words.keys() for x in run)
        are_synonyms = first in places and places[first] == places.get(other) and not are_rivals
        if first not in spellings and (are_synonyms or unaccented(first) == unaccented(other)):
            spellings.setdefault(other, first)
    return {x: spellings.get(meant, meant) for x, meant in spellings.items()}, slips


def _slips(strangers: Sequence[str], known: Collection[str]) -> dict[str, str]:
    """What each label means, if it is one letter away from words that are understood."""

    def corrected(text: str, among: Collection[str]) -> str:
        near = [x for x in among if abs(len(x) - len(text)) < 2 < len(x) - 2]
        meant = get_close_matches(text, near, 2, max(0.8, 1 - 1.6 / max(len(text), 1)))
        return meant[0] if len(meant) == 1 and text not in among else text

    words = {word for label in known for word in label.split()}
    slips = {
        x: corrected(" ".join(corrected(y, words) for y in x.split()), known) for x in strangers
    }
    return {
        x: y for x, y in slips.items() if len(known) > 2 and y != x and known_order({*known, y})
    }


def _missing_codes(run: Sequence[Answers], table: Columns, book: Codebook) -> tuple[float, ...]:
    """Codes such as -9 or 99 that lie far from a battery's steps. A 0 is only doubted."""
    if len(run) < 3 or run[0].kind != STEPS or isinstance(book.scale, Mapping):
        return ()
    steps, codes = {v for x in run for v in x.distinct}, {v for x in run for v in x.codes}
    labelled = {code for x in run for code in table.labels_of_codes(x.group.columns[0])}
    # Where every other step has a label, one that has none is no step.
    bare = (steps | codes) - labelled
    if len(labelled & steps) > 3 and bare and all(x <= 0 or x in codes for x in bare):
        return tuple(
            sorted(x for x in bare if not min(labelled & steps) < x < max(labelled & steps))
        )
    far = codes - {*ordinary_values(np.array([*steps, *codes]))} - labelled if codes else codes
    return (
        tuple(
            sorted(
                x
                for x in far
                if not 0 <= x <= 10
                or (3 < len(steps) > max(steps) - min(steps) and max(steps) < x - 2)
            )
        )
        if len(steps) > 2
        else ()
    )
