"""Which columns hold one item's degrees: by their names, and by their rows' constant sums."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from semfuzzy.answers.items import SUM_TOLERANCE
from semfuzzy.errors import listing
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.degrees.classes import SEPARATORS, order_by_words, split_names, words_of
from semfuzzy.reading.degrees.row_sums import constant_sum, runs_with_constant_sum, sums_differ
from semfuzzy.reading.meaning.columns import Columns, Group, complete_rows

_NUMBERED = re.compile(r"(.*?\D)[_. -]*?((?:(?<=[_.])-)?\d{1,3})")
_DOTTED = re.compile(r"(.+)\.[^.]+")

_SUMMARIES = ("total", "sum", "mean", "sd", "majority", "raters", "votes")
_FIRST_ROWS, _ROWS_TO_TELL = 100, 2000

Test = Callable[[Sequence[str]], bool]


def totals_among(table: Columns, free: Sequence[str], book: Codebook) -> list[str]:
    """Columns such as size_total or size_mean, which are named like classes but sum them up."""
    totals = []
    numeric = [x for x in free if table.has_numbers(x, ())]
    for block in blocks_by_name(numeric, 1, lambda _: True):
        values = np.column_stack([table.plain_numbers(x, book.missing)[0] for x in block])
        values = np.nan_to_num(values[:_ROWS_TO_TELL])
        values = values[values.any(axis=1)]
        for place, name in enumerate(split_names(block)[1]):
            column, rest = values[:, place], np.delete(values, place, axis=1)
            if name.isdigit() or len(block) < 3 or len(column) < 3 or np.mean(column > 0) < 0.9:
                continue
            is_sum = np.allclose(column, rest.sum(axis=1))
            if is_sum or name.casefold() in _SUMMARIES or constant_sum(rest):
                totals.append(block[place])
    return totals


def named_degrees(table: Columns, free: Sequence[str], book: Codebook) -> list[Group]:
    """Blocks such as size_small, size_large that their values show to be degrees.

    These come first, since q_low, q_mid, q_high would otherwise be a triangle's bounds.
    """

    def are_degrees(columns: Sequence[str]) -> bool:
        first = np.array([table.first_numbers(x, _FIRST_ROWS) for x in columns]).sum(axis=0)
        if sums_differ(first) or not all(table.has_numbers(x, ()) for x in columns):
            return False
        if (total := constant_sum(values := complete_rows(table, _group(columns), book))) is None:
            return False
        is_shared_out = abs(total - 1) < SUM_TOLERANCE and bool((values % 1).any())
        are_votes = total > 1 + SUM_TOLERANCE and bool(order_by_words(split_names(columns)[1]))
        return is_shared_out or are_votes or book.layout == "membership"

    # Numbered columns have their own rule, which also orders them.
    numbered = {frozenset(group.columns) for group in _numbered(free, book)}
    blocks: list[Sequence[str]] = []
    for direction in (1, -1):
        taken = {column for block in blocks for column in block}
        blocks += blocks_by_name([x for x in free if x not in taken], direction, are_degrees)
    return [_group(columns) for columns in blocks if frozenset(columns) not in numbered]


def other_degrees(
    table: Columns, free: Sequence[str], book: Codebook, notes: list[str]
) -> list[Group]:
    """Numbered columns that hold degrees; and under layout="membership", any that could."""
    groups = _numbered(free, book)
    if book.layout != "membership":
        degrees = [x for group in groups if (x := _as_degrees(table, group, book, notes))]
        # Beside batteries of ratings, columns with one 1 a row are dummies.
        are_meant = len(degrees) == len(groups) and not book.predictors
        if are_meant:
            return degrees
        chosen = book.chosen or ()
        return [x for x in degrees if x.name in chosen or (complete_rows(table, x, book) % 1).any()]

    def left() -> list[str]:
        taken = {column for group in groups for column in group.columns}
        # A column such as size_confidence stands beside size_1 and size_2.
        stems = tuple(group.name + mark for group in groups for mark in "_. ")
        others = (x for x in free if x not in taken and not x.startswith(stems))
        return [x for x in others if not table.words(x, book.missing)]

    def could_be_degrees(columns: Sequence[str]) -> bool:
        """Unlike two background columns such as body_mass and body_length."""
        if _group(columns).name in (book.chosen or ()) or order_by_words(split_names(columns)[1]):
            return True
        values = complete_rows(table, _group(columns), book)
        return bool(values.size and (np.mean(values <= 1) > 0.8 or (values == 0).mean() > 0.1))

    for direction in (1, -1):
        groups += map(_group, blocks_by_name(left(), direction, could_be_degrees))
    columns = {x: table.plain_numbers(x, book.missing)[0] for x in left()}
    return groups + [_group(run) for run in runs_with_constant_sum(columns)]


def blocks_by_name(
    columns: Sequence[str], direction: int, passes: Test, depth: int = 1
) -> Iterator[Sequence[str]]:
    """Those that share their first words, or with direction -1 their last, and pass a test.

    A block is split by its next word if all its parts pass, as trait_size_* and trait_flow_* do.
    """
    for block in _by_word(columns, direction, depth):
        if len(block) < 2:
            continue
        parts = list(blocks_by_name(block, direction, passes, depth + 1))
        is_split = sum(map(len, parts)) == len(block)
        yield from parts if is_split or not passes(block) else [block]


def _by_word(columns: Sequence[str], direction: int, depth: int) -> list[list[str]]:
    blocks = defaultdict(list)
    for column in columns:
        if len(words := words_of(column)[::direction]) > depth:
            blocks[words[depth - 1][0].casefold()].append(column)
    return list(blocks.values())


def _group(columns: Sequence[str]) -> Group:
    stem = split_names(columns)[0].strip(SEPARATORS) or columns[0]
    return Group(f"item{stem}" if stem.isdigit() else stem, "membership", tuple(columns))


def _numbered(free: Sequence[str], book: Codebook) -> list[Group]:
    """Such as Sun1, Sun2, in the order of their numbers. The layout also allows egg.small."""
    stems: dict[str, str] = {}
    numbered: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for column in free:
        counted = _NUMBERED.fullmatch(column)
        if match := counted or (book.layout == "membership" and _DOTTED.fullmatch(column)):
            stem = stems.setdefault(match[1].rstrip("_. -").casefold(), match[1].rstrip("_. -"))
            numbered[stem].append((int(counted[2]) if counted else len(numbered[stem]), column))
    return [
        Group(stem, "membership", tuple(column for _, column in sorted(columns)))
        for stem, columns in numbered.items()
        if len(columns) > 1
    ]


def _as_degrees(table: Columns, group: Group, book: Codebook, notes: list[str]) -> Group | None:
    first = [table.plain_numbers(x, book.missing_codes(group.name))[0][:200] for x in group.columns]
    if np.mean(np.greater(first, 1)) > 0.5:  # as in any battery of ratings
        return None
    values = complete_rows(table, group, book)
    if not values.size or ((values >= 0) & (values <= 1)).mean() < 0.8:
        return None
    values = values[values.any(axis=1)]
    sums_to_one = np.abs(values.sum(axis=1) - 1) < SUM_TOLERANCE
    if (values == np.round(values)).all():  # one 1 a row, or else yes-or-no items
        are_enough = len(values) >= max(10, len(table.rows) / 1.2)
        return group if are_enough and sums_to_one.all() else None
    signs = np.sign(np.diff(values, axis=1))
    rises_again = (np.minimum.accumulate(signs, axis=1) < 0) & (signs > 0)
    if sums_to_one.mean() >= 0.8:
        return group
    if (values == 0).mean() > 0.15 and not rises_again.any():
        notes.append(f"The degrees of {group.name} do not sum to 1, and are used as they are.")
        return group
    return replace(
        group,
        problem=f"The columns {listing(group.columns)} lie between 0 and 1, but their rows do "
        "not sum to 1.",
        remedy="Give `layout='membership'` if they are one item's degrees, or `layout='crisp'` if "
        "they are separate items.",
    )
