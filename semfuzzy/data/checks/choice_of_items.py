"""What an analysis of "all the items" says, if the reader chose them and could be wrong."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, groupby, pairwise

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.items import Item, as_ticked
from semfuzzy.arrays import Floats
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ReadingWarning, listing, warn
from semfuzzy.reading.meaning import column_types, selection
from semfuzzy.reading.meaning.batteries import Scale, stem_of
from semfuzzy.reading.meaning.labels import normalise

_FIRM_PROPORTION, _FIRM_COUNT = 0.15, 10  # so many at an end show that the scale stops there
_FEWEST_ROWS, _KEY_COLUMNS, _MOST_LISTED = 20, 4, 12


def warn_of_choice_of_items(responses: Responses, names: Sequence[str]) -> list[str]:
    reading = responses.reading
    items = {x: as_ticked(responses.items[x]) for x in names if x in reading.unasked}
    if not items:
        return []
    sentences = []
    by_reason = defaultdict(list)
    for name in likely_items(responses):
        by_reason[reading.set_aside[name]].append(name)
    for why, left_out in by_reason.items():
        sentences.append(
            f"{len(left_out)} {'columns' if len(left_out) > 1 else 'column'} that may hold items "
            f"stayed out ({why}): {_as_ranges(left_out, reading.order)}."
        )
    if sentences:
        sentences.append("Name those in `items=` to use them, or to learn what they need.")
    sentences += _other_layouts(responses, items)
    varying = {name: item for name, item in items.items() if len(item.distinct) > 1}
    batteries = _batteries(varying, is_chosen=reading.has_index and not reading.set_aside)
    if not (sentences or len(batteries) > 1):
        return []
    batteries = batteries or [list(items)]
    listed = [f"{_as_ranges(x, reading.order)} ({_scale_in_words(items, x)})" for x in batteries]
    if len(listed) > _MOST_LISTED:
        listed[_MOST_LISTED:] = [f"and {len(listed) - _MOST_LISTED} more"]
    sentences.append(f"All {len(names)} items were analysed together: {'; '.join(listed)}.")
    remedy = "Choose among them, or confirm them, with `items=` when reading."
    return [warn(ReadingWarning, " ".join(sentences), remedy, items)]


def _as_ranges(names: Sequence[str], order: Sequence[str]) -> list[str]:
    place = {name: number for number, name in enumerate(order)}
    numbered = enumerate(sorted(names, key=lambda name: place.get(name, 0)))
    runs = groupby(numbered, lambda x: place.get(x[1], 2 * x[0] + len(order)) - x[0])
    neighbours = ([name for _, name in run] for _, run in runs)
    return [x for run in neighbours for x in ([f"{run[0]}:{run[-1]}"] if len(run) > 2 else run)]


def _scale_in_words(items: Mapping[str, Item], names: Sequence[str]) -> str:
    first = items[names[0]]
    if first.labels:
        return f"{first.labels[0]} to {first.labels[-1]}"
    if first.kind != "crisp":
        return first.kind
    values = np.concatenate([items[name].distinct for name in names])
    return f"{values.min():.4g} to {values.max():.4g}" if len(values) else "empty"


def _are_alike(item: Item, widest: Item, scale: Scale, other: Scale) -> bool:
    """An item may leave an end of its scale unused, but not stop there with many answers."""
    if scale.kind != other.kind or scale.kind == "fuzzy":
        return scale.kind == other.kind
    if scale.kind == "labels":
        may_fit = scale.count > 2 or other.count < 3 or scale.labels <= other.labels
        return may_fit and scale.labels <= {normalise(label) for label in widest.labels}
    if scale.kind == "numbers":
        return 1 / 5 < (scale.high - scale.low) / (other.high - other.low or 1) < 5
    enough = max(_FIRM_COUNT, _FIRM_PROPORTION * item.answered.sum())
    ends = [end for end, far in ((scale.low, other.low), (scale.high, other.high)) if end != far]
    is_within = other.low - 1 <= scale.low and scale.high <= other.high + 1
    return is_within and all(np.count_nonzero(item.values == end) < enough for end in ends)


def _batteries(items: Mapping[str, Item], is_chosen: bool) -> list[list[str]]:
    """One list if the items plainly belong together: by their scale, and by their kind of name.

    `is_chosen` says that they are all the columns of a DataFrame.
    """
    scales = {name: Scale.of(item) for name, item in items.items()}
    on_scale: dict[str, list[str]] = {}
    for name in sorted(items, key=lambda x: -scales[x].count):
        alike = (x for x in on_scale if _are_alike(items[name], items[x], scales[name], scales[x]))
        on_scale.setdefault(next(alike, name), []).append(name)
    uses = Counter(map(stem_of, items))
    stems = {x: stem_of(x) if uses[stem_of(x)] > 1 else "" for x in items}
    # A few columns outside the others' pattern of names are often background variables.
    has_outsiders = 0 < 3 * sum(not x for x in stems.values()) <= len(items)
    first = {name: widest for widest, names in on_scale.items() for name in names}
    # Where every battery mixes lengths of scale, and none is the usual one, that is its design.
    n_scales = Counter(stem for stem, _ in {(stems[x], first[x]) for x in items})
    is_mixed = all(stem and count > 1 for stem, count in n_scales.items()) and all(
        2 * len(names) <= len(items) and scales[x].kind == "steps" for x, names in on_scale.items()
    )
    if len(items) < 4 or (len(on_scale) == 1 and not has_outsiders) or (is_chosen and is_mixed):
        return [list(items)] if items else []
    batteries = defaultdict(list)
    for name in items:
        batteries[first[name], stems[name]].append(name)
    return list(batteries.values())


def _other_layouts(responses: Responses, items: Mapping[str, Item]) -> Iterator[str]:
    """Tables that were read as they stand, but may have been meant another way."""
    crisp = {x: y.values[:, 0] for x, y in items.items() if y.kind == "crisp" and not y.labels}
    pairs = [(a, b) for a, b in pairwise(crisp) if _are_bounds(crisp[a], crisp[b])]
    # Among many short ratings, an easy and a hard one can be in order by chance.
    are_many = 8 * len(pairs) >= len(crisp)
    if bounds := [f"{a} and {b}" for a, b in pairs if are_many or has_many_values(items[a])]:
        yield (
            f"These are in order in every row, as an answer's bounds are: {listing(bounds, 3)}. "
            "If they are, give `layout='interval'`, or 'triangle' or 'trapezoid' for more columns."
        )
    spellings = defaultdict(list)
    for name in items:
        spellings["".join(name.casefold().split())].append(name)
    if twins := [" and ".join(x) for x in spellings.values() if len(x) > 1]:
        yield f"These differ only in case or spaces: {listing(twins)}. If they are one, merge them."
    if crossed := _crossed_keys(responses):
        yield (
            "Each {0} has one row for each {1}, as in long form. If that is what this is, put "
            'long = {{respondent = "{0}", item = "{1}"}} in a codebook.'.format(*crossed)
        )


def _are_bounds(low: Floats, high: Floats) -> bool:
    """Scales that lie apart are in order too, so the two must overlap."""
    if np.count_nonzero(low > high) > len(low) / 100:
        return False
    both = ~np.isnan(low + high)
    low, high = low[both], high[both]
    if len(low) < _FEWEST_ROWS or len({*low}) < 3 or not 0.3 < np.ptp(high) / np.ptp(low) < 3:
        return False
    slips, by_chance = np.sum(low > high), np.mean(np.searchsorted(np.sort(high), low))
    return bool(
        slips <= len(low) / 100 and by_chance > 3 + 20 * slips and np.mean(low < high) > 0.3
    )


def _crossed_keys(responses: Responses) -> tuple[str, str] | None:
    """In long form two columns cross: everyone has one row for each item."""
    n, order = len(responses.rows), responses.reading.order
    codes = {}
    for name in order[:_KEY_COLUMNS] if len(order) < 12 and n >= 30 else ():
        if name in responses.reading.background:
            codes[name] = responses.reading.background[name].levels()[0]
        elif name in responses.items:
            codes[name] = pd.factorize(responses.items[name].values[:, 0])[0]
    for (a, first), (b, second) in combinations(codes.items(), 2):
        sizes = first.max() + 1, second.max() + 1
        if sizes[0] * sizes[1] == n and min(sizes) > 1 and len({*(first * n + second)}) == n:
            return a, b
    return None


_SETTLED = (selection.TOTAL, selection.NOMINAL, column_types.DATES, column_types.FREE_TEXT)
_MANY_BOXES = 5  # from here they may be a battery of yes-or-no items


def likely_items(responses: Responses) -> list[str]:
    reading, items = responses.reading, responses.items
    columns = {
        name: column
        for name, column in reading.background.items()
        if name in reading.order
        and reading.set_aside.get(name, column_types.DATES) not in _SETTLED
        and name not in (*items, *column.book.beside, *column.book.not_items)
        and column.book.chosen is None
        and not column_types.names_an_identifier(name)
    }
    if not columns:
        return []
    of_text = {x: y.table for x, y in columns.items() if not y.table.is_numeric(x)}
    sharing = selection.sharing_answers(of_text, next(iter(columns.values())).book)
    places = [number for number, name in enumerate(reading.order) if name in items] or [0]
    stems, scales = {stem_of(x) for x in items} - {""}, {Scale.of(x) for x in items.values()}
    ticked = [x for x in columns if reading.set_aside[x] == selection.TICKED]
    boxes = [x for x in ticked if len(columns[x].item.distinct) > 1]

    others = (Scale.of(y.item) for x, y in columns.items() if not column_types.is_background(x))
    ranges = Counter((x.low, x.high) for x in others)

    def is_likely(name: str) -> bool:
        why, scale = reading.set_aside[name], Scale.of(columns[name].item)
        is_inside = places[0] < reading.order.index(name) < places[-1]
        is_rating = scale.kind in ("steps", "labels") and scale.count > 2
        if name in ticked:
            return len(boxes) >= _MANY_BOXES and name in boxes
        if column_types.is_background(name):
            return is_rating and scale in scales and (is_inside or len(items) < 3)
        if why in (column_types.UNORDERED, column_types.BRACKETS):
            return name in sharing or (is_inside and 2 < len(columns[name].levels()[1]) < 8)
        if why == column_types.EMPTY:
            return stem_of(name) in stems and not name.endswith("_TEXT")
        has_peer = scale.count > 3 and ranges[scale.low, scale.high] > 1
        is_near = is_inside or stem_of(name) in stems or scale.kind == "labels" or has_peer
        return scale.kind in ("unread", "fuzzy") or (is_rating and is_near)

    return list(filter(is_likely, columns))
