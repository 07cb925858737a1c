"""Whether the answers bear out the order of their labels.

Those who chose the next label up should score higher on the related items. That is tested for
each two neighbouring labels, pooled over the items that share the scale.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.items import Item, as_ticked
from semfuzzy.errors import ReadingWarning, listing, warn
from semfuzzy.parallel import one_blas_thread
from semfuzzy.reading.meaning.label_proposal import likeliest_order
from semfuzzy.reading.meaning.labels import known_order, normalise

_ALARM, _FEWEST = -2.5, 3
_MOST_ROWS = 5000
_COMMON_COUNT, _COMMON_PROPORTION = 10, 0.05


def _steps(item: Item) -> tuple[tuple[float, str], ...]:
    """Its values with their labels. Plain numbers are doubted only for a gap, or a last 8 or 9."""
    if item.labels:
        return tuple(enumerate(item.labels, 1))
    if item.kind == "membership" and not item.coding.measure and not np.nansum(item.values % 1):
        return tuple(enumerate(item.classes))  # as good as ticked, so no overlap shows an order
    if item.kind != "crisp" or has_many_values(item) or len(item.distinct) < 3:
        return ()
    labels, has_gap = dict(item.coding.value_labels), item.distinct[-1] - item.distinct[-2] > 1
    steps = tuple((x, labels.get(x, f"{x:g}")) for x in item.distinct.tolist())
    return steps if labels or has_gap or item.distinct[-1] in (8, 9) else ()


def warn_of_gaps(items: Mapping[str, Item]) -> list[str]:
    """A survey tool numbers its options as they were made, so one added later comes last."""
    gaps = {}
    for name, item in items.items():
        codes = item.distinct if item.kind == "crisp" and not item.labels else np.empty(0)
        if len(codes) > 3 and (np.diff(codes[:-1]) == 1).all() and 1 < codes[-1] - codes[-2] < 4:
            fewest = min(np.count_nonzero(item.values == code) for code in codes[-2:])
            if fewest >= max(_COMMON_COUNT, _COMMON_PROPORTION * item.answered.sum()):
                gaps[name] = f"{name} ({codes[-2]:g}, then {codes[-1]:g})"
    problem = (
        f"The codes skip a number between two common answers: {listing(gaps.values(), 5)}. "
        "Survey tools do that for an option that was added later."
    )
    remedy = "Check that the last code is the highest answer."
    return [warn(ReadingWarning, problem, remedy, gaps)] if gaps else []


def warn_of_alphabetical_orders(items: Mapping[str, Item]) -> list[str]:
    """Labels are seldom meant to run as the alphabet does, unless the answers bear that out."""
    warnings: list[str] = []
    for labels in dict.fromkeys(x.labels for x in items.values() if len(x.labels) > 3):
        words = [normalise(x) for x in labels]
        names = [name for name, item in items.items() if item.labels == labels]
        is_sorted = words == sorted(words) or [*labels] == sorted(labels)
        if (
            not is_sorted
            or len(names) < 2
            or known_order(words)
            or all(len(x) < 3 or x[0].isdigit() for x in words)
        ):
            continue
        codes = np.hstack([items[name].values - 1 for name in names])
        proposal = [labels[k] for k in likeliest_order(codes, len(labels), {})]
        if [*labels] not in (proposal, proposal[::-1]):
            problem = f"The labels of {listing(names, 3)} were used in alphabetical order."
            remedy = f"The answers suggest `labels={proposal}`, or its reverse."
            warnings.append(warn(ReadingWarning, problem, remedy, names))
    return warnings


@one_blas_thread()
def warn_of_label_orders(items: Mapping[str, Item]) -> list[str]:
    ticked = [as_ticked(item) for item in items.values()]
    scales = defaultdict(list)
    for number, item in enumerate(ticked):
        scales[_steps(item)].append(number)
    if len(items) < 3 or all(len(labels) < 3 for labels in scales):
        return []
    values = np.ma.masked_invalid(np.column_stack([positions(x)[:_MOST_ROWS] for x in ticked]))
    scores = ((values - values.mean(axis=0)) / values.std(axis=0)).filled(0.0)
    covariances = scores.T @ scores
    np.fill_diagonal(covariances, 0.0)
    related, names, reversals = scores @ covariances, list(items), []
    subjects: dict[str, None] = {}
    related /= np.maximum(related.std(axis=0), 1e-300)
    for labels, numbers in scales.items():
        for (below, lower), (above, higher) in pairwise(labels) if len(labels) > 2 else ():
            rise = precision = 0.0
            for k in numbers:
                low, high = (related[values.data[:, k] == x, k] for x in (below, above))
                if min(len(low), len(high)) >= _FEWEST:
                    pair_precision = 1 / (1 / len(low) + 1 / len(high))
                    rise += pair_precision * (high.mean() - low.mean())
                    precision += pair_precision
            if precision and (z := rise / precision**0.5) < _ALARM:
                on_scale = [names[k] for k in numbers]
                subjects |= dict.fromkeys(on_scale)
                reversals.append(
                    f"'{higher}' after '{lower}' in {listing(on_scale, 3)} (z = {z:.1f})"
                )
    problem = (
        f"The answers contradict the order of these labels: {listing(reversals, 4)}. Those who "
        "chose the higher one score lower on the related items."
    )
    remedy = (
        "Check the order, and give it with `labels=`; or, if one is not part of the scale, name it "
        "in `missing=`."
    )
    return [warn(ReadingWarning, problem, remedy, subjects)] if reversals else []
