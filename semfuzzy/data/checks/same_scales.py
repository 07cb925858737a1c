"""Whether new answers are on the scales of those that were fitted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.items import DRAWN, Item, locate
from semfuzzy.data.recipe import Variable
from semfuzzy.errors import DataError, ReadingWarning, listing, warn

_ENOUGH_ROWS = 10
_MOST_UNSEEN = 0.2
# By how many times the fitted range an answer may pass it, and how many times smaller than the
# usual one all answers may be. A drawn answer's scale has ends, and a number's has none.
_DRAWN_BOUNDS, _NUMBER_BOUNDS = (0.25, 4), (1.0, 20)
_SURELY_SEEN = 30  # answers, expected
_REMEDY = "Code the answers as they were then."


def require_same_scales(
    variables: Sequence[Variable], items: Mapping[str, Item], rows: pd.Index
) -> None:
    answered = [x for x in variables if items[x.name].answered.any()]
    for variable in (x for x in answered if x.codes):
        item = items[variable.name]
        if (unseen := item.answered & ~np.isin(positions(item), variable.codes)).any():
            raise DataError(
                f"{locate(variable.name, rows, unseen)}: it was fitted with only the values "
                f"{variable.codes[0]:g} and {variable.codes[1]:g}.",
                _REMEDY,
                [variable.name],
            )
    _require_same_units([x for x in answered if x.reach], items)
    ratings = [x for x in answered if x.kind in ("crisp", "likert") and not x.reach]
    _require_same_steps(ratings, items, rows)


def _require_same_units(variables: Sequence[Variable], items: Mapping[str, Item]) -> None:
    """A few rows may be extreme in one variable. Many are not, nor is anyone in most of them."""
    off, doubts = {}, {}
    for variable in variables:
        item, (low, high, usual) = items[variable.name], variable.reach
        answers = positions(item)[item.answered]
        furthest, shrinkage = _DRAWN_BOUNDS if variable.kind in DRAWN else _NUMBER_BOUNDS
        is_beyond = np.maximum(low - answers, answers - high) > furthest * (high - low)
        size, is_many = np.abs(answers).max(), len(answers) >= _ENOUGH_ROWS
        is_tiny = variable.kind in DRAWN and 0 < size < usual / 50
        is_narrow = np.ptp(answers) > 0 and size < usual / shrinkage
        is_shrunk = is_narrow if is_many else is_tiny and size < low
        problem = (
            f"'{variable.name}' runs from {answers.min():.4g} to {answers.max():.4g}, and was "
            f"fitted from {low:.4g} to {high:.4g}"
        )
        if is_shrunk or is_beyond.mean() > 0.5:
            off[variable.name] = problem
            if is_many or 2 * len(off) > len(variables):
                cases = listing(off.values(), 3)
                raise DataError(f"These answers are on another scale: {cases}.", _REMEDY, off)
        if is_beyond.any() or is_tiny or answers.min() <= -1 < 0 <= low:
            doubts[variable.name] = problem
    if doubts:
        cases = listing(doubts.values(), 3)
        problem = f"Some answers lie far from those that were fitted: {cases}."
        warn(ReadingWarning, problem, "Check their unit, and name any codes in `missing=`.", doubts)


def _require_same_steps(
    variables: Sequence[Variable], items: Mapping[str, Item], rows: pd.Index
) -> None:
    ecdfs = [
        (x, ecdf) for x in variables if x.ecdf and len((ecdf := x.ecdf()).support) in range(1, 31)
    ]
    steps = np.concatenate([[], *(x.coding.sign * ecdf.support for x, ecdf in ecdfs)])
    expected, seen = 0.0, 0
    for variable, ecdf in ecdfs:
        item, marks = items[variable.name], variable.coding.sign * ecdf.support
        answers = positions(item)
        expected += item.answered.sum() * np.diff(ecdf.cumulative)[marks == steps.max()].sum()
        seen += int(np.count_nonzero(answers == steps.max()))
        if not (unseen := item.answered & ~np.isin(answers, marks)).any():
            continue
        name, coding = variable.name, variable.coding
        problem = f"{locate(name, rows, unseen)}: nobody in the fitted sample gave this answer"
        is_on_scale = coding.labels or coding.likert or np.isin(answers[unseen], steps).all()
        if not is_on_scale or unseen.sum() > max(_MOST_UNSEEN * len(answers), 5):
            remedy = f"{_REMEDY} If it is a code, name it in `missing=`."
            raise DataError(f"{problem}.", remedy, [name])
        problem += ", so it counts as the nearest that someone did."
        warn(ReadingWarning, problem, subjects=[name])
    if expected >= _SURELY_SEEN and not seen:
        message = (
            f"Nobody here gave the highest fitted answer, though about {expected:.0f} such answers "
            "were expected. If this scale is shorter than the fitted one, the scores are wrong."
        )
        warn(ReadingWarning, message)
