"""Separate items that may be the classes of one item of degrees."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from semfuzzy.answers.doubts import Doubt
from semfuzzy.answers.items import Item
from semfuzzy.reading.degrees.blocks import blocks_by_name
from semfuzzy.reading.degrees.classes import order_by_words, split_names
from semfuzzy.reading.degrees.row_sums import runs_with_constant_sum

_REMEDY = (
    "If each block is one item's degrees, give `layout='membership'`. If not, confirm that with "
    "`layout='crisp'`."
)
_CONSTANT = (
    "These were read as separate items, but their rows have a constant sum, which forces negative "
    "correlations: {}."
)
_COUNTS = "These were read as separate items, but look like degrees, votes or affinity scores: {}."
_ROWS_TO_CHECK = 2000


def doubts_about_separate_items(items: Mapping[str, Item]) -> Iterator[tuple[str, Doubt]]:
    columns = {
        name: item.values[:_ROWS_TO_CHECK, 0]
        for name, item in items.items()
        if item.kind == "crisp" and not (item.labels or item.problem)
    }
    # An item beside its reversed copy has a constant sum too, and its own warning.
    runs = [
        run
        for run in runs_with_constant_sum(columns)
        if len(run) > 2
        or items[run[0]].distinct[:1].sum() < 1
        or (items[run[0]].distinct % 1).any()
    ]
    left = {x: values for x, values in columns.items() if not any(x in run for run in runs)}
    for problem, blocks in ((_CONSTANT, runs), (_COUNTS, _counts(left))):
        for first, *_, last in blocks:
            # Once for a block, and only if both its ends are used. Dummies are mostly predictors.
            are_dummies = set(items[first].distinct) <= {0, 1}
            yield first, Doubt(problem, _REMEDY, after=f":{last}", beside=last, waits=are_dummies)


def _counts(columns: Mapping[str, np.ndarray]) -> list[Sequence[str]]:
    """The items of a scale rise together, but classes compete for their row's total."""
    blocks = list(blocks_by_name(list(columns), 1, lambda _: True))
    sure, possible = [], []
    for block in blocks:
        values = np.array([columns[x] for x in block]).T
        if (zeros := np.mean(values == 0)) < 0.1:
            continue
        values = values[np.isfinite(values).all(axis=1)]
        are_degrees = len(values) and (values % 1).any() and 0 <= values.min() <= values.max() <= 1
        if are_degrees and order_by_words(split_names(block)[1]):  # which may have lost a class
            sure.append(block)
        if len(values) < 10 or (values % 1).any() or values.min() < 0 or values.max() < 2:
            continue
        spread = values.sum(axis=1).var() / max(values.var(axis=0).sum(), 1e-9)
        if len(block) > 2 and (spread < 0.3 or order_by_words(split_names(block)[1])):
            sure.append(block)
        elif zeros > 0.3 and spread < 1.2:
            possible.append(block)
    is_usual = len(sure) + len(possible) > max(1, len(blocks) / 2)
    return sure + possible if is_usual else sure
