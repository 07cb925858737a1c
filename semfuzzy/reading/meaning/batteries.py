"""Batteries: runs of neighbouring columns that share one set of answers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.column_types import (
    ANSWER_KINDS,
    LABELS,
    NUMBERS,
    STEPS,
    Answers,
    Scale,
    answers_of,
    is_bookkeeping,
    speaks_of_background,
)
from semfuzzy.reading.meaning.columns import Columns, Group
from semfuzzy.reading.meaning.labels import known_order
from semfuzzy.reading.meaning.scales import with_scale

Run = list[Answers]

_WIDEST_GAP = 3  # a run passes over fewer other columns than this, such as a box for comments
_FIRM = 0.15  # with so many answers at its top, a column's scale ends there
_STEMS = [
    re.compile(r"(.+?) ?(?:\[| - |—).+"),
    re.compile(r"(\S*?(?:[^\W\d_]|\d(?=[\W_]+\d)))[\W_]*\d+[^\W\d_]?(?:[_. :-]+\D.*)?"),
    re.compile(r"(\S+?)[_./]\S+|(\S*\d)[a-z]|([^\W\d_]{6})[^\W\d_]{3,}"),
]
_OF_ANY_QUESTION = re.compile(
    r"\w{1,2}|question|item|var|frage|preg\w*|dom\w*|soru|spm|vraag", re.IGNORECASE
)
_CHECK_BOX = re.compile(
    r".+___\w+|.+\(choice=.*\)|\S+/[^\d\s]+|.+[^\s(]\(.+\)|.+\[.+\]|.*(all that|多选).*"
)


@dataclass(frozen=True, eq=False)
class Battery:
    name: str
    items: tuple[str, ...]
    answers: str  # their set, in words
    scale: Scale
    question: str = ""  # for the user, if it stays out
    top: float = 0.0


def stem_of(title: str) -> str:
    """What the names in one battery have in common; empty if this one shows no pattern."""
    match = next(filter(None, (pattern.fullmatch(title[:500]) for pattern in _STEMS)), None)
    return match[match.lastindex or 1] if match else ""


def find_runs(
    table: Columns, groups: Sequence[Group], book: Codebook, titles: Mapping[str, str]
) -> tuple[list[Run], Run]:
    """The runs, each with its scale; and all the columns. `titles` were shortened to names."""
    columns = [_named(answers_of(table, x, book), titles.get(x.name, x.name)) for x in groups]
    uses = Counter(x.stem for x in columns)
    columns = [x if uses[x.stem] > 1 else replace(x, stem="") for x in columns]
    runs = runs_of(columns)
    # The Q of Q1 to Q40 says nothing, if they are all the questions of a survey.
    spread = Counter(stem for run in runs for stem in {x.stem for x in run} if stem)
    is_survey = any(
        n_steps(x) == 2 or (x[0].kind == LABELS and not known_order(pooled_words(x))) for x in runs
    )
    if vague := {
        stem
        for stem, count in spread.items()
        if count > 2 and is_survey and _OF_ANY_QUESTION.fullmatch(stem)
    }:
        runs = runs_of(columns := [replace(x, stem="") if x.stem in vague else x for x in columns])
    known = [x for run in runs if run[0].kind == LABELS and known_order(x := pooled_words(run))]
    runs = [with_scale(run, known, table, book) for run in runs]
    in_runs = {x.group: x for run in runs for x in run}
    return runs, [in_runs.get(x.group, x) for x in columns]


def _named(column: Answers, title: str) -> Answers:
    is_background = is_bookkeeping(title) or speaks_of_background(title)
    is_box = column.has_ticks or bool(_CHECK_BOX.fullmatch(title[:500]))
    stem = stem_of(title)
    return replace(column, title=title, stem=stem, is_background=is_background, is_box=is_box)


def _firm_top(column: Answers) -> float | None:
    """The end of its scale; 0 if so few reach its top that the scale may go on."""
    if column.kind != STEPS or column.values is None:
        return None
    at_top = np.count_nonzero(column.values == column.top)
    return column.top if at_top >= _FIRM * np.count_nonzero(column.values == column.values) else 0


def usual_top(run: Run) -> float:
    """The top of most of its columns, or else the highest."""
    top, count = Counter(x.top for x in run).most_common(1)[0]
    return top if 2 * count > len(run) else max(x.top for x in run)


def pooled_words(run: Run) -> dict[str, str]:
    return {word: text for column in reversed(run) for word, text in column.words.items()}


def n_steps(run: Run) -> int:
    return len(pooled_words(run) if run[0].kind == LABELS else {v for x in run for v in x.distinct})


def is_labelled(column: Answers) -> bool:
    """Whether all its answers have words, and not just the ends."""
    return column.kind == LABELS or (
        column.kind == STEPS and len(column.words) >= len(column.distinct)
    )


def shares_answers(run: Run, column: Answers) -> bool:
    last = run[-1]
    is_named_alike = bool(column.stem) and column.stem == last.stem
    if column.kind != last.kind or column.given != last.given:
        return False
    if column.is_box != last.is_box and n_steps([last, column]) <= 2:
        return False
    if is_labelled(column) or is_labelled(last):
        ours, theirs = column.words.keys(), pooled_words(run[-30:]).keys()
        common, fewer = len(ours & theirs), min(len(ours), len(theirs))
        if (common == fewer > 0 or 2 * common >= fewer > 2) and len(ours) - common < 5:
            return True
        if column.kind == LABELS:
            return bool((common or is_named_alike) and known_order(ours | theirs))
        if not is_named_alike:
            return False
    if column.kind not in (STEPS, NUMBERS):
        return True
    low, top = min(x.distinct[0] for x in run[-30:]), max(x.top for x in run[-30:])
    if column.kind == NUMBERS:
        overlap = min(top, column.top) - max(low, column.distinct[0])
        return is_named_alike or overlap >= 0.6 * (
            max(top, column.top) - min(low, column.distinct[0])
        )
    if bool((column.distinct % 1).any()) != bool((last.distinct % 1).any()):
        return False
    if column.top in (top, usual_top(run[-30:])):
        return True
    if column.stem and last.stem and not is_named_alike:
        return False
    if column.top < top:
        return column.distinct[0] >= low - is_named_alike and not _firm_top(column)
    return (is_named_alike or (len(run) < 3 and column.top <= top + 2)) and not any(
        map(_firm_top, run[-30:])
    )


def runs_of(columns: Sequence[Answers], widest_gap: float = _WIDEST_GAP) -> list[Run]:
    """Every column that holds answers, in one run. Empty ones and free text leave no gap."""
    runs: list[Run] = []
    open_runs: list[tuple[Run, int]] = []
    for place, column in enumerate(x for x in columns if x.kind in ANSWER_KINDS):
        open_runs = [(run, end) for run, end in open_runs[-50:] if place - end <= widest_gap]
        run = next((x for x, _ in reversed(open_runs) if shares_answers(x, column)), None)
        if run is None:
            runs.append(run := [])
        run.append(column)
        open_runs = [*(x for x in open_runs if x[0] is not run), (run, place)]
    return runs


def battery_of(run: Run, taken: Collection[str], question: str = "") -> Battery:
    """It is named by its columns' stem, or else as the range from its first to its last."""
    stems = {stem_of(x.name) for x in run}
    scale = next((x.scale for x in run if x.scale.strangers), run[0].scale)
    name = stems.pop() if len(stems) == 1 else ""
    if (
        not (name and all(x.name[len(name) :][:1] in "_./ 0123456789" for x in run))
        or name in taken
    ):
        name = f"{run[0].name}:{run[-1].name}" if run[1:] else run[0].name
    if run[0].kind != LABELS:
        answers = f"{min(x.distinct[0] for x in run):.4g} to {max(x.top for x in run):.4g}"
    elif scale.order:
        answers = f"{scale.order[0]} to {scale.order[-1]}"
    else:
        answers = f"{len(scale.strangers)} labels"
    return Battery(name, tuple(x.name for x in run), answers, scale, question, usual_top(run))
