"""Spotting codes for missing answers that nobody declared."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.answers.doubts import Doubt
from semfuzzy.answers.items import Item
from semfuzzy.arrays import Floats
from semfuzzy.errors import MissingCodeWarning
from semfuzzy.reading.meaning.labels import is_non_answer, known_order, normalise

USUAL_CODES = (
    -9999, -999, -99, -98, -97, -88, -77, -66, -9, -8, -7, -1,
    8, 9, 66, 77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9999,
)  # fmt: skip


def ordinary_values(values: Floats) -> Floats:
    """The distinct values, without usual codes that stand far from the others."""
    distinct = np.unique(values[np.isfinite(values)])
    others = (
        distinct
        if len(distinct) and 0 <= distinct[0] <= distinct[-1] < 8
        else distinct[~np.isin(distinct, USUAL_CODES)]
    )
    if len(others) in (0, len(distinct)):
        return distinct
    gap = np.maximum(others[0] - distinct, distinct - others[-1])
    if np.ptp(others) > 7:
        return distinct[gap <= max(2, np.ptp(others) / 4)]
    return distinct[gap <= (2 if others[-1] == 7 else 1)]  # 8 and 9 may end a nine-point scale


def _zero_is_a_code(answers: Floats) -> bool:
    """Whether the zeros of a battery (n, p) behave like skipped answers, not like the lowest."""
    zero, positive = answers == 0, answers > 0
    if (
        not (zero.any() and (answers == 1).any())
        or np.nanmin(answers) < 0
        or np.nanmax(answers) < 3
    ):
        return False
    count, others = zero.sum(axis=1), positive.sum(axis=1)
    whole = (count > 2) & (others == 0)
    # Where 0 is an answer, rows of nothing else come with rows of mostly 0.
    if 4 * np.sum((count >= others) & (others > 0)) < whole.sum():
        return True

    means = np.where(positive, answers, 0).sum(axis=0) / np.maximum(positive.sum(axis=0), 1)
    centred = np.where(positive, answers - means, 0.0)
    among = centred.T @ centred
    foretold = centred @ (among - np.diag(among.diagonal()))
    zeros, ones = foretold[zero & (others > 0)[:, None]], foretold[answers == 1]
    if not len(zeros) or zeros.mean() <= ones.mean() / 2:
        return False
    margin = 3 * foretold.std() * np.sqrt(1 / len(zeros) + 1 / len(ones))
    is_clear = zeros.mean() - ones.mean() > margin
    are_few = 2 * len(zeros) < positive.sum() / 2 and (count <= others).mean() > 0.8
    is_rare = 10 * len(zeros) < len(ones)
    return bool(are_few and is_clear) or (is_rare and np.nanmax(answers) in (5, 7, 9))


def _doubt(code: float, where: str) -> Doubt:
    problem = "These look like codes for a missing answer, but were read as answers: {}."
    remedy = "If they are codes, name them in `missing=`."
    return Doubt(problem, remedy, MissingCodeWarning, f"{code:g} in ", f" ({where})")


def doubts_about_codes(
    items: Mapping[str, Item],
    rows: pd.Index,
    batteries: Sequence[Sequence[str]] = (),
    mapped: Sequence[float] = (),
) -> Iterator[tuple[str, Doubt]]:
    """Usual codes that are far from their battery's answers, and have no label of a scale.

    Those that the user has `mapped` to fuzzy numbers are answers.
    """
    ordinary: dict[str, tuple[Any, Any]] = {}
    suspects: dict[str, np.ndarray] = {}
    company = {name: battery for battery in batteries if len(battery) > 1 for name in battery}
    for name, item in items.items():
        if item.labels or item.kind == "membership" or not item.answered.any():
            continue
        ordinary[name] = np.nanmin(item.values), np.nanmax(item.values)
        if any(float(end) in USUAL_CODES for end in ordinary[name]):
            coded = np.isin(item.values, USUAL_CODES)
            others = item.values[~coded & ~np.isnan(item.values)]
            if len(others):
                ordinary[name] = others.min(), others.max()
                suspects[name] = np.setdiff1d(item.values[coded], [*_labelled(item), *mapped])

    for name, codes in suspects.items():
        low, high = ordinary[name]
        ranges = [ordinary[x] for x in company.get(name, ordinary) if x in ordinary]
        lowest, highest = min(x[0] for x in ranges), max(x[1] for x in ranges)
        for code in codes:
            gap = max(low - code, code - high)
            beyond_all = max(lowest - code, code - highest) >= max(2, (highest - lowest) / 4)
            follows_on = code == 9 and high == 7 and 8 in codes  # a nine-point scale
            follows_on |= code == _next_even_step(items[name], high)  # such as 1, 3, 5, 7, 9
            if (gap > max(high - low, 3) or beyond_all) and not follows_on:
                first = rows[np.argmax((items[name].values == code).any(axis=1))]
                yield name, _doubt(code, f"row {first}; otherwise {low:g} to {high:g}")
    for battery in (x for x in batteries if len(x) > 2 and {*x} <= {*ordinary}):
        top = np.median([ordinary[x][1] for x in battery])
        for name in (x for x in battery if top in range(3, 11) and ordinary[x][1] > 20):
            if (is_far := items[name].values[:, 0] > 20).mean() < 0.02:
                yield (
                    name,
                    _doubt(
                        ordinary[name][1],
                        f"row {rows[np.argmax(is_far)]}; the others end at {top:g}",
                    ),
                )
    for battery in batteries:
        # A yes-or-no item's zeros are answers, whatever scale its neighbours have.
        crisp = (x for x in battery if x in ordinary and items[x].kind == "crisp")
        names = [x for x in crisp if 1 < ordinary[x][1] <= 10]
        if len(names) > 2 and any(ordinary[x][0] == 0 not in _labelled(items[x]) for x in names):
            answers = np.hstack([items[x].values for x in names])
            if _zero_is_a_code(np.where(np.isin(answers, range(11)), answers, np.nan)):
                row = rows[np.argmax((answers == 0).any(axis=1))]
                top = np.nanmax(answers[answers <= 10])
                doubt = _doubt(0, f"row {row}; otherwise 1 to {top:g}")
                yield from ((x, doubt) for x in names if ordinary[x][0] == 0)


def _next_even_step(item: Item, high: float) -> float | None:
    gaps = np.diff(item.distinct[item.distinct <= high])
    return high + gaps[0] if len(gaps) > 1 and not np.ptp(gaps) else None


def _labelled(item: Item) -> list[float]:
    """The codes whose labels are understood, and have been judged as words."""
    labels = item.coding.value_labels
    is_judged = known_order([normalise(text) for _, text in labels if not is_non_answer(text)])
    return [
        x for x, text in labels if not isinstance(x, str) and (is_judged or is_non_answer(text))
    ]
