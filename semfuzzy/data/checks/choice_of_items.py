"""What an analysis of "all the items" says, if the reader chose them and could be wrong."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.items import Item, as_ticked
from semfuzzy.arrays import Floats
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ReadingWarning, listing, warn
from semfuzzy.reading.meaning.batteries import stem_of
from semfuzzy.reading.meaning.scales import remedy_for
from semfuzzy.reading.meaning.selection import COPY

_RATER = re.compile(r"(rater|coder|judge|annotator)[_. ]?(id|name|no)?", re.IGNORECASE)
_FEWEST_ROWS, _KEY_COLUMNS = 20, 4


def warn_of_choice_of_items(responses: Responses, names: Sequence[str]) -> list[str]:
    reading = responses.reading
    items = {x: as_ticked(responses.items[x]) for x in names if x in reading.unasked}
    if not items:
        return []
    warnings: list[str] = [warn(ReadingWarning, *line) for line in _left_out(responses)]
    warnings += [warn(ReadingWarning, x, "", items) for x in _other_layouts(responses, items)]
    varying = [name for name, item in items.items() if len(item.distinct) > 1]
    tops = {x.top for x in reading.batteries if not {*x.items}.isdisjoint(varying)}
    # Whoever passes a DataFrame of numbered items and nothing else has chosen them.
    is_chosen = (
        reading.has_index
        and not reading.set_aside
        and len({*map(stem_of, items)} - {""}) <= len(items) / 2
        and all(map(stem_of, items))
    )
    loose = [x for x in varying if x in reading.loose]
    if len(varying) > 3 and (loose or (len(tops) > 1 and not is_chosen)):
        problem = f"All {len(names)} items were analysed together, "
        problem += (
            f"with {listing(loose, 3)}, which fit no battery." if loose else "on different scales."
        )
        warnings.append(warn(ReadingWarning, problem, "To choose some, give `items=`.", items))
    return warnings


def warn_of_unpooled_raters(responses: Responses, spoken_for: Container[object]) -> list[str]:
    """`spoken_for` are the columns of the groups and clusters, by which the user allows for it."""
    rater, beside = _raters_column(responses), responses.reading.background
    if not rater or rater in spoken_for:
        return []
    raters = beside[rater].series.to_numpy()
    columns = {name: column.series.to_numpy() for name, column in beside.items()}
    keys = {x: pd.DataFrame({"case": y, "rater": raters}) for x, y in columns.items()}
    keys = {name: rows for name, rows in keys.items() if rows.duplicated().mean() < 0.2}
    cases = [name for name, rows in keys.items() if rows["case"].duplicated().mean() > 0.1]
    # A key that does not repeat shows that each case has one row. Without a key, we cannot tell.
    if keys and all(name in spoken_for for name in cases):
        return []
    case = next((name for name in cases if name not in spoken_for), "case")
    problem = f"Each row counts as a respondent, though one {case} can have several."
    remedy = f"If those rows are several raters' answers, give `rater={rater!r}`"
    remedy += "." if keys else ", with a column that names the case."
    return [warn(ReadingWarning, problem, remedy, [rater])]


def _raters_column(responses: Responses) -> str:
    beside = responses.reading.background
    return next(
        (x for x in beside if _RATER.fullmatch(x) and beside[x].series.duplicated().any()), ""
    )


def _left_out(responses: Responses) -> Iterator[tuple[str, str, list[str]]]:
    """The problem, the remedy and the columns of each line."""
    waiting = [x for x in responses.reading.batteries if x.scale.strangers or x.question]
    waiting = [x for x in waiting if {*x.items}.isdisjoint(responses.items)]
    if unread := [x for x in waiting if not x.question]:
        problem = f"{listing((x.name for x in unread), 3)} cannot be read yet, and stayed out."
        yield problem, remedy_for([x.scale for x in unread]), [y for x in unread for y in x.items]
    if copies := [x for x, why in responses.reading.set_aside.items() if why == COPY]:
        yield f"Reversed copies of items stayed out: {listing(copies, 2)}.", "", copies
    unsure = {x.name: x.items for x in waiting if x.question}
    unsure |= {name: (name,) for name in responses.reading.doubtful}
    if unsure:
        problem = f"These could be ratings, but stayed out: {listing(unsure, 3)}."
        yield (
            problem,
            "To use them, name them in `items=`.",
            [y for x in unsure.values() for y in x],
        )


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
    if not _raters_column(responses) and (crossed := _crossed_keys(responses)):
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
