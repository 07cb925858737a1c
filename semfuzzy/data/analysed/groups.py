"""Sorting respondents into groups, and giving every group and wave the same categories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.answers.items import Item, as_ticked, tick_text
from semfuzzy.arrays import Ints
from semfuzzy.data.recipe import Label
from semfuzzy.errors import DataError, SmallSampleWarning, listing, warn

_MOST_GROUPS = 60
_FEWEST_IN_GROUP, _SMALL_GROUP = 10, 50


def require_few_levels(name: str, n_levels: int, n_rows: int) -> None:
    if n_levels > min(_MOST_GROUPS, max(n_rows / _FEWEST_IN_GROUP, 2)):
        raise DataError(
            f"'{name}' has {n_levels} different values in {n_rows} rows, so it is an identifier "
            "or a measurement rather than a group.",
            "Name another column; for schools or the like, use `cluster=`.",
            [name],
        )


def in_order_met(
    name: str, index: Ints, levels: Sequence[Label], warnings: list[str]
) -> tuple[Ints, list[Label]]:
    """The groups in the order in which the rows meet them, which is lavaan's."""
    index, met = pd.factorize(index)
    labels, sizes = [levels[k] for k in met], np.bincount(index)
    if len(labels) < 2 <= len(levels):
        problem = f"Only one {name}, {labels[0]}, is left once the incomplete rows are dropped."
        raise DataError(problem, "Leave out the variable that the others lack.", [name])
    if len(labels) < 2:
        problem = f"Everyone has the same {name}, so there are no groups."
        raise DataError(problem, "Leave out `group=`.", [name])

    def smaller_than(least: int) -> str:
        return listing(f"{x} ({n})" for x, n in zip(labels, sizes, strict=True) if n < least)

    if tiny := smaller_than(_FEWEST_IN_GROUP):
        raise DataError(
            f"These groups of {name} are too small to estimate anything in: {tiny}.",
            "Merge them with others, or leave their rows out by naming them in `missing=`.",
            [name],
        )
    if small := smaller_than(_SMALL_GROUP):
        message = (
            f"These groups of {name} have fewer than {_SMALL_GROUP} respondents: {small}. Their "
            "estimates are rough, and so are tests between groups."
        )
        warnings.append(warn(SmallSampleWarning, message, subjects=[name]))
    return index, labels


def with_shared_steps(
    pooled: ItemDegrees, item: Item, cell: Ints, cell_names: Sequence[str]
) -> tuple[ItemDegrees, list[str]]:
    """Merge each category that some group or wave left empty, and say which they were.

    `cell` gives each row's group or wave. Thresholds can be compared only where all have them.
    """
    answered = pooled.answered
    for number, where in enumerate(cell_names):
        if pooled.take(np.flatnonzero(cell == number)).is_constant:
            problem = (
                f"{where} has no answers, or the same from everyone, so it cannot be compared."
            )
            raise DataError(problem, "Leave it out.", [pooled.name])
    if pooled.is_continuous:
        return pooled, []
    steps = pooled.steps
    counts = np.zeros((len(cell_names), steps.max() + 1), int)
    np.add.at(counts, (cell[answered], steps[answered]), 1)
    merged, merges = np.arange(counts.shape[1]), []

    def name_of(step: int) -> str:
        row, ticked = np.argmax(answered & (merged[steps] == step)), as_ticked(item)
        if item.kind != "likert" and (item.kind != "crisp" or pooled.partition is not None):
            return f"category {pooled.names(item)[pooled.category[row]]}"
        text = tick_text(ticked, ticked.values[row, 0])
        return f"'{text}'" if ticked.labels else text

    while len(empty := np.argwhere(counts.T == 0)):
        step, where = empty[0]
        beside = [k for k in (step - 1, step + 1) if 0 <= k < counts.shape[1]]
        other = min(beside, key=lambda k: counts[:, k].sum())
        merges.append(f"{cell_names[where]} has no {name_of(step)}, which joins {name_of(other)}")
        counts[:, other] += counts[:, step]
        counts = np.delete(counts, step, axis=1)
        merged -= merged >= max(step, other)
    if counts.shape[1] < 2:
        raise DataError(
            f"The answers to '{pooled.name}' overlap too little between groups or waves to share "
            "a threshold.",
            "Leave it out.",
            [pooled.name],
        )
    steps = np.where(answered, merged[steps], -1).astype(np.int8)
    if pooled.fuzzy is None and not pooled.is_interleaved:
        return (ItemDegrees(pooled.name, counts.shape[1], steps) if merges else pooled), merges
    return replace(pooled, merged_steps=steps), [] if pooled.is_interleaved else merges
