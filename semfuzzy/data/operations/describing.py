"""The answers' descriptive statistics, and each person's mean answer on a scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from semfuzzy.answers.descriptives import STATISTICS, corners_of, descriptives, range_of
from semfuzzy.answers.items import Item
from semfuzzy.data.analysed.groups import require_few_levels
from semfuzzy.data.analysed.levels import levels_of
from semfuzzy.data.checks.class_order import warn_of_class_orders
from semfuzzy.data.recipe import Label
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, OptionError, ReadingWarning, listing, names_in, warn
from semfuzzy.reading.frames import Reading

_UNLIKE = 4.0  # the ratio of two ranges from which their units are doubted
RATER_COLUMNS = ["raters", "reliability", "icc"]
_FACTS = ["kind", "columns", "answered", "missing", "reversed", "labels", "question"]


def in_groups(responses: Responses, by: str) -> dict[Label, Responses]:
    index, levels = levels_of(responses, by, [])
    require_few_levels(by, len(levels), len(index))
    if lacking := np.count_nonzero(index < 0):
        warn(ReadingWarning, f"{lacking} rows have no {by}, and are in no group.", subjects=[by])
    return {x: responses.take(np.flatnonzero(index == k)) for k, x in enumerate(levels)}


def described(responses: Responses, by: str | None = None) -> pd.DataFrame:
    if by is not None:
        tables = {label: described(part) for label, part in in_groups(responses, by).items()}
        return pd.concat(tables, names=[by, "item"]).drop(by, level="item", errors="ignore")
    rows = [
        {
            "kind": "unreadable" if item.problem else item.kind,
            "columns": ", ".join(item.coding.columns),
            "answered": int(item.answered.sum()),
            "missing": int((~item.answered).sum()),
            "reversed": item.coding.reverse,
            "labels": " < ".join(
                item.coding.labels if item.kind in ("membership", "ratings") else item.labels
            ),
            "question": item.coding.question,
            **descriptives(item),
            **_of_raters(item),
        }
        for item in responses.items.values()
    ]
    of_raters = RATER_COLUMNS if any(x.ratings for x in responses.items.values()) else []
    return pd.DataFrame(rows, list(responses.items), _FACTS + STATISTICS + of_raters).rename_axis(
        "item"
    )


def _of_raters(item: Item) -> dict[str, object]:
    if (ratings := item.ratings) is None:
        return {"icc": ""}
    facts = ratings.raters_per_case, ratings.reliability(), "ICC3k" if ratings.is_panel else "ICC1k"
    return dict(zip(RATER_COLUMNS, facts, strict=True))


def scale_means(responses: Responses, scales: Mapping[str, Sequence[str]]) -> Responses:
    if not isinstance(scales, Mapping) or not scales:
        raise OptionError("Give each scale's items by its name: {'mood': ['calm', 'rested']}.")
    means, notes = {}, []
    for name, names in scales.items():
        items = responses.variables(responses.expanded(names_in("scales", names)))
        warn_of_class_orders(items)
        means[str(name)], note = _mean_answer(str(name), items, responses.reading.ranges)
        notes.append(note)
    roles = responses.reading.roles
    continuous = tuple(x for x in roles.continuous or () if x not in responses.items) or None
    reading = replace(responses.reading, unasked=(), roles=replace(roles, continuous=continuous))
    return Responses(means, responses.rows, reading.joined(Reading(notes=tuple(notes))))


def _mean_answer(
    name: str, items: Mapping[str, Item], earlier: Mapping[str, tuple[float, ...]]
) -> tuple[Item, str]:
    kinds = {item.kind for item in items.values()}
    if not items:
        raise DataError(f"The scale '{name}' has no items.", "Name some.", [name])
    corners = np.stack([corners_of(item) for item in items.values()])
    note = f"{name} is the mean answer to {listing(items, 30)}"
    ranges = np.array([earlier.get(x) or range_of(y) or (np.nan,) * 2 for x, y in items.items()])
    if np.isnan(ranges).all():
        raise DataError(f"Nobody answered the items of '{name}'.", "Leave that scale out.", [name])
    low, high = np.nanmin(ranges), np.nanmax(ranges)
    is_short = np.ptp(ranges, axis=1) < (high - low) / _UNLIKE
    if short := list(compress(items, is_short)):
        problem = (
            f"The items of '{name}' run from {low:g} to {high:g}, but these cover little of that: "
            f"{listing(short)}."
        )
        remedy = "If they are on another scale, their mean says nothing; rescale them."
        warn(ReadingWarning, problem, remedy, short)
    if labels := next((x.labels for x in items.values() if x.labels), ()):
        note += f", counting {' < '.join(labels)} as 1 to {len(labels)}"
    are_degrees = np.array([x.kind == "membership" for x in items.values()])
    if are_degrees.any():
        note += ", counting degrees as their mean category, from 1"
    if len(counts := {x.values.shape[1] for x in items.values() if x.kind == "membership"}) > 1:
        problem = (
            f"The items of '{name}' have from {min(counts)} to {max(counts)} classes, so their "
            "positions are on different scales."
        )
        remedy = "If a class that nobody chose has no column, add one of zeros."
        warn(ReadingWarning, problem, remedy, items)
    if (is_reversed := np.array([x.coding.reverse for x in items.values()])).any():
        ends = np.where(are_degrees, ranges.sum(axis=1), low + high)[is_reversed, None, None]
        corners[is_reversed] = ends - corners[is_reversed][..., ::-1]
        within = "their categories" if are_degrees[is_reversed].all() else f"{low:g} to {high:g}"
        note += f", with the reverse-keyed ones reversed within {within}"
    count = np.count_nonzero(~np.isnan(corners[..., 0]), axis=0)
    is_enough = 2 * count >= len(items)
    mean = np.nansum(corners, axis=0) / np.where(is_enough, count, np.nan)[:, None]
    if partial := np.count_nonzero(count < len(items)):
        note += f"; {partial} rows lack some, and the {np.sum(~is_enough)} that lack most have none"
    if kinds <= {"crisp", "membership", "ratings"}:
        return Item("crisp", mean[:, :1]), f"{note}."
    a, b, c, d = mean[is_enough].T
    if (a == b).all() and (c == d).all():
        return Item("interval", mean), f"{note}."
    return Item("triangle" if (b == c).all() else "trapezoid", mean), f"{note}."
