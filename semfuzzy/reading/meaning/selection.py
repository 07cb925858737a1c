"""Which of a table's single columns are items, and why the others are set aside."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from semfuzzy.reading.meaning import column_types as kinds
from semfuzzy.reading.meaning import ratings
from semfuzzy.reading.meaning.batteries import Battery, Run, battery_of, n_steps, runs_of, stem_of
from semfuzzy.reading.meaning.column_types import LABELS, STEPS, Answers, is_bookkeeping
from semfuzzy.reading.meaning.relations import Relations

COPY = "a reversed copy of another item"


@dataclass
class Selection:
    items: set[str]
    set_aside: dict[str, str]
    doubtful: list[str]  # set aside, but they could be ratings
    batteries: list[Battery]
    loose: list[str]  # items, though they are in none of the rating batteries
    copies: dict[str, str]  # reversed ones, each with its original


def select_items(
    runs: Sequence[Run], columns: Run, reserved: Mapping[str, str], is_file: bool, n_fuzzy: int
) -> Selection:
    """`reserved` says why some cannot be items.

    A file's items are its rating batteries. In a DataFrame, whose columns the user has usually
    chosen, and in a file that has no battery, they are all the columns that can be read.
    """
    relations = Relations(columns)
    copies = {x: y for x, y in relations.reversed_copies().items() if is_file or y in x}
    reasons = dict.fromkeys(copies if is_file else (), COPY)
    reasons |= {x.name: "a total of other items" for x in relations.totals()}
    reasons |= {
        x.name: "a ranking" for run in runs if is_file and ratings.is_ranking(run) for x in run
    }
    reasons |= reserved
    runs = [ratings.trimmed([x for x in run if x.name not in reasons], relations) for run in runs]
    free = [x for x in columns if x.name not in reasons and x.kind in kinds.ANSWER_KINDS]

    rated = _rated([*filter(None, runs)], free, relations)
    has_battery = max(n_fuzzy, *map(len, rated), 0) >= ratings.BATTERY_FROM
    members = [x for run in rated for x in run]
    # A table that was prepared for its analysis has only items, whatever their scales.
    strays = (x for x in _outside(rated, free) if not kinds.names_an_identifier(x.name))
    is_prepared = all(ratings.is_akin(x, members, relations) for x in strays)
    takes_all = not (is_file and has_battery)
    n_rated = len(rated)
    if takes_all or is_prepared:
        loose = (
            x for x in _outside(rated, free) if not (is_bookkeeping(x.name) or x.scale.are_bands)
        )
        rated += runs_of(
            [x for x in loose if not x.scale.strangers or (x.scale.has_order and not has_battery)]
        )

    def is_ready(run: Run) -> bool:
        return all(not x.scale.strangers or (takes_all and x.scale.has_order) for x in run)

    items = [x for run in rated if is_ready(run) for x in run]
    if len(items) + n_fuzzy < 2:  # an analysis then stops, and says what the others need
        unordered = [x for x in free if x.kind == LABELS and not is_bookkeeping(x.name)]
        items = [x for run in rated for x in run] or ([] if n_fuzzy else unordered)

    left = [rest for run in runs if (rest := _outside(rated, run))]
    reasons |= {x.name: kinds.TICKED for run in left if ratings.are_boxes(run) for x in run}
    asked = [
        (run, question) for run in left if (question := ratings.question_about(run, relations))
    ]
    listed = [*((run, "") for run in rated), *asked]
    unsettled = _outside(
        [items, *(run for run, _ in listed)], [x for x in columns if x.name not in reasons]
    )
    return Selection(
        items={x.name for x in items},
        set_aside={x.name: reasons.get(x.name) or _reason(x) for x in _outside([items], columns)},
        doubtful=[
            x.name
            for x in unsettled
            if _could_be_rating(x, items, is_file)
            or (x.distinct[2:].size and ratings.is_akin(x, items, relations))
        ],
        batteries=_in_order(listed, columns),
        loose=[
            x.name
            for x in _outside(rated[:n_rated], items)
            if has_battery and not (stem_of(x.name) and relations.strength(x, members))
        ],
        copies=copies,
    )


def _outside(runs: Sequence[Run], columns: Run) -> Run:
    placed = {x for run in runs for x in run}
    return [x for x in columns if x not in placed]


def _rated(runs: Sequence[Run], free: Run, relations: Relations) -> list[Run]:
    rated = [[*run] for run in runs if ratings.is_rating(run, relations)]
    rated += [
        [*run] for run in runs if run not in rated and ratings.is_taken_too(run, rated, relations)
    ]
    has_words = any(x.kind == LABELS and not x.scale.order for x in free)
    has_codes = not has_words or any(x.kind == STEPS and ratings.is_binary([x]) for x in free)
    homes = {x: ratings.home_of(x, rated, relations, has_codes) for x in _outside(rated, free)}
    for column, home in homes.items():
        if home is not None:
            home.append(column)
    return rated + ratings.scattered(_outside(rated, free), relations, has_codes)


def _in_order(listed: Sequence[tuple[Run, str]], columns: Run) -> list[Battery]:
    place = {x.name: k for k, x in enumerate(columns)}
    batteries: list[Battery] = []
    for run, question in sorted(listed, key=lambda pair: place[pair[0][0].name]):
        taken = {*place, *(x.name for x in batteries)}
        batteries.append(battery_of(sorted(run, key=lambda x: place[x.name]), taken, question))
    return batteries


def _could_be_rating(column: Answers, items: Run, is_file: bool) -> bool:
    if column.kind == kinds.RANGES_AS_DATES or (
        column.stem and column.stem in {x.stem for x in items}
    ):
        return column.kind in (
            *kinds.ANSWER_KINDS,
            kinds.EMPTY,
            kinds.RANGES_AS_DATES,
        ) and not is_bookkeeping(column.name)
    if column.kind not in (STEPS, LABELS) or kinds.names_an_identifier(column.name):
        return False
    is_on_scale = column.kind == STEPS and (not items or column.top in {x.top for x in items})
    if is_file:
        is_background = column.is_background and len(column.title.split()) < 4
        is_like = is_on_scale or ratings.is_known([column])
        return n_steps([column]) > 2 and is_like and not is_background
    if column.kind == STEPS:
        return is_on_scale or len(column.distinct) > 2
    is_plain = not (column.is_background or column.scale.are_bands)
    return ratings.is_known([column]) or (1 < len(column.words) < 12 and is_plain)


def _reason(column: Answers) -> str:
    if is_bookkeeping(column.name):
        return "an identifier or background variable"
    if column.kind not in kinds.ANSWER_KINDS:
        return column.kind
    if column.scale.are_bands:
        return kinds.BRACKETS
    if column.scale.strangers:
        return "text whose order is unknown" if column.kind == LABELS else "numbers with some text"
    return "fits no battery of items"
