"""What becomes of answers that span the whole scale, and when an analysis speaks of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.items import Item
from semfuzzy.answers.whole_scale import largest_effect, scale_ends, spans, without_spanning
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ReadingWarning, choose, listing, warn
from semfuzzy.parallel import one_blas_thread
from semfuzzy.reading.frames import Reading

_LEAST_EFFECT = 0.05


def with_whole_scale(
    items: Mapping[str, Item], reading: Reading, choice: str | None
) -> tuple[Mapping[str, Item], Reading]:
    if choice is None:
        return items, reading
    if choose("whole_scale", choice, Literal["middle", "missing"]) == "middle":
        return items, reading.joined(Reading(keeps_whole_scale=True))
    changed = {x: without_spanning(items[x], ends) for x, ends in scale_ends(items).items()}
    lost = {x: int(items[x].answered.sum() - item.answered.sum()) for x, item in changed.items()}
    counted = listing(f"{name} ({count})" for name, count in lost.items() if count) or "none"
    note = f"Answers that span the whole scale were made missing: {counted}."
    account = Reading(notes=(note,), keeps_whole_scale=True)
    if not any(lost.values()):
        ends = listing(sorted({f"{a:g} to {b:g}" for a, b in scale_ends(items).values()}))
        problem = (
            f"`whole_scale='missing'` changed nothing: no drawn answer spans {ends or 'a scale'}."
        )
        remedy = "If that is not the scale, correct the answers that lie outside it."
        account = replace(account, warnings=(warn(ReadingWarning, problem, remedy),))
    return {**items, **changed}, reading.joined(account)


def warn_of_whole_scale(responses: Responses, items: Mapping[str, Item]) -> list[str]:
    """Only if leaving them out would move some correlation by enough to matter."""
    if responses.reading.keeps_whole_scale or len(items) < 2:
        return []
    ends = {x: span for x, span in scale_ends(responses.items).items() if x in items}
    none, names = np.zeros(len(responses.rows), bool), list(items)
    flags = [spans(item.values, ends[x]) if x in ends else none for x, item in items.items()]
    if not np.any(flags):
        return []
    centres = np.column_stack([x.coding.sign * positions(x) for x in items.values()])
    with one_blas_thread():
        first, second, with_them, without = largest_effect(centres, np.column_stack(flags))
    if abs(with_them - without) < max(_LEAST_EFFECT, 0.5 / len(centres) ** 0.5):
        return []
    message = (
        f"{np.count_nonzero(flags)} answers span the whole scale, as a slider that nobody moved "
        f"does, and count as its middle. Without them the rank correlation of {names[first]} and "
        f"{names[second]} goes from {with_them:.2f} to {without:.2f}."
    )
    remedy = (
        "When reading, give `whole_scale='missing'` to leave them out, or `whole_scale='middle'` "
        "to keep them."
    )
    return [warn(ReadingWarning, message, remedy, [names[first], names[second]])]
