"""Whether a run of columns is a battery of ratings.

Words that are understood show one. Numbers show one by the pattern of their names, or by
correlating, which the codes of background questions seldom do.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from semfuzzy.reading.meaning.batteries import (
    Run,
    is_labelled,
    n_steps,
    pooled_words,
    runs_of,
    shares_answers,
    usual_top,
)
from semfuzzy.reading.meaning.column_types import (
    LABELS,
    NUMBERS,
    RANGES,
    STEPS,
    Answers,
    is_bookkeeping,
)
from semfuzzy.reading.meaning.labels import has_yes_and_no, known_order
from semfuzzy.reading.meaning.relations import Relations
from semfuzzy.reading.meaning.vocabulary import in_any_language, unaccented

BATTERY_FROM, _TEST_FROM = 3, 5  # columns; yes-or-no ones need more
_LEAST_ALPHA = 0.6
_AS_A_SCORE = 0.7  # a measurement that correlates so with one item is probably made from it
_LONGEST_SCALE = 11


def _is_patterned(run: Run) -> bool:
    return 3 * sum(bool(x.stem) for x in run) >= 2 * len(run)


def is_known(run: Run) -> bool:
    """Whether its words are the steps of a scale. Bands and yes or no are seldom ratings."""
    words, scale = pooled_words(run), run[0].scale
    has_order = scale.order and not scale.are_bands if run[0].kind == LABELS else known_order(words)
    return bool(has_order) and len(words) > 1 and not is_binary(run)


def is_binary(run: Run) -> bool:
    """Yes or no, perhaps with a third answer, unless that makes a battery's middle step."""
    if has_yes_and_no(pooled_words(run)):
        return n_steps(run) == 2 or len(run) < BATTERY_FROM + (not run[0].scale.order)
    is_graded = run[0].kind == LABELS and run[0].scale.order and not run[0].has_ticks
    return run[0].kind != NUMBERS and n_steps(run) == 2 and not is_graded


def are_boxes(run: Run) -> bool:
    return n_steps(run) <= 2 <= len(run) < 2 * sum(x.is_box for x in run)


def is_ranking(run: Run) -> bool:
    """Nobody gives one number twice, in a ranking or in a first, second and third choice."""
    if run[0].kind != STEPS or len(run) < BATTERY_FROM or n_steps(run) < 3:
        return False
    first = np.array([x.values for x in run[:BATTERY_FROM]])
    gaps = first - np.roll(first, 1, axis=0)
    do_overlap = min(x.top for x in run) > max(x.distinct[0] for x in run[:BATTERY_FROM])
    return do_overlap and np.isfinite(gaps).sum() > 50 * max(np.sum(gaps == 0), 1)


def trimmed(run: Run, relations: Relations) -> Run:
    """Without the background questions at its ends, whose codes fit its answers by chance."""
    if not run or run[0].kind not in (STEPS, NUMBERS) or all(map(is_labelled, run)):
        return run
    top, core = usual_top(run), [x for x in run if not x.is_background or x.stem]
    stems = Counter(x.stem for x in run)

    def is_outsider(column: Answers) -> bool:
        is_on_scale = column.top == top or column.kind == NUMBERS
        if column.stem and stems[column.stem] > 1 and not is_bookkeeping(column.name):
            return column.is_background and column.kind == NUMBERS
        if column.is_background:
            return not (column.kind == STEPS and is_on_scale and relations.strength(column, core))
        is_odd = not is_on_scale or _is_patterned(run) or relations.stands_apart(column, run)
        return is_odd and (column.top > top + 2 or not relations.strength(column, core))

    inside = [k for k, column in enumerate(run) if not is_outsider(column)]
    kept = run[inside[0] : inside[-1] + 1] if inside else []
    return [x for x in kept if not (is_bookkeeping(x.name) and is_outsider(x))]


def is_rating(run: Run, relations: Relations) -> bool:
    """Whether it is a battery of ratings with several steps, be it readable or not."""
    first, is_long = run[0], len(run) >= BATTERY_FROM
    if first.kind == RANGES:
        return not first.is_background
    if len(run) < 2 or n_steps(run) < 2 or is_binary(run):
        return False
    top = usual_top(run)
    at_top = sum(x.top == top for x in run) / len(run)
    if first.kind == NUMBERS:  # sliders, which people push to the scale's end
        return is_long and top in (1, 10, 50, 100) and at_top > 0.5 and relations.cohere(run)
    if is_labelled(first):
        if is_known(run):
            return not all(x.is_background or len(x.distinct) < 2 for x in run)
        has_other = any(map(in_any_language("other").fullmatch, map(unaccented, pooled_words(run))))
        could_be = (
            is_long
            and 2 <= np.median([len(x.words) for x in run]) <= _LONGEST_SCALE
            and not has_other
        )
        could_be = could_be and (_is_patterned(run) or not first.scale.are_bands)
        return bool(could_be) and (first.kind == LABELS or relations.cohere(run))
    if _is_patterned(run):  # but the options of a quiz do not correlate at all
        is_alike = at_top > 0.5 and (top > 3 or len(run) < _TEST_FROM)
        return is_alike or (is_long and relations.alpha(run) > 0)
    alpha = relations.alpha(run)
    is_one_scale = top >= 4 and at_top > 0.8 and alpha > _LEAST_ALPHA / 2
    return is_long and (
        is_one_scale
        or (
            relations.cohere(run)
            and (at_top > 0.5 or (alpha > _LEAST_ALPHA and top <= _LONGEST_SCALE))
        )
    )


def is_taken_too(run: Run, rated: Sequence[Run], relations: Relations) -> bool:
    """Yes-or-no answers and measurements are items if there are no ratings, or like them."""
    is_long = len(run) >= BATTERY_FROM
    is_numbered = is_long and all(x.stem and x.title[-1].isdigit() for x in run)
    if run[0].kind != NUMBERS:
        if not is_long or run[0].values is None or are_boxes(run):
            return False
        # The options of a question are mostly numbered after it, as Q5_1 and Q5_2 are.
        least = 0.85 if any(x.stem[-1:].isdigit() for x in run) else 0.45
        is_test = (
            is_numbered
            and is_binary(run)
            and len(run) > BATTERY_FROM
            and relations.alpha(run) > least
        )
        return is_test or (
            not rated and (is_binary(run) or _is_patterned(run) or run[0].scale.are_bands)
        )
    if not rated:
        return is_long or (len(run) == 2 and _is_patterned(run))
    members = [x for each in rated for x in each]
    strengths = (relations.strength(x, members) for x in run)
    return (
        is_numbered
        and all(x.has_fractions for x in run)
        and all(0 < x < _AS_A_SCORE for x in strengths)
    )


def is_akin(column: Answers, items: Run, relations: Relations) -> bool:
    """Whether it correlates with the items as another indicator would, and less than a score."""
    could_be = column.kind in (STEPS, NUMBERS) and not (column.is_background or column.is_box)
    most = 1.0 if column.kind == STEPS else _AS_A_SCORE
    return could_be and 0 < relations.strength(column, items) <= most


def home_of(
    column: Answers, rated: Sequence[Run], relations: Relations, has_codes: bool
) -> Run | None:
    """The battery that a column belongs to, though it stands apart or left an end unused.

    Unless a file `has_codes` for its background questions, numbers on a scale are ratings.
    """
    for run in (
        () if column.is_background or column.scale.are_bands or column.scale.strangers else rated
    ):
        is_named_alike = bool(column.stem) and any(x.stem == column.stem for x in run)
        if column.kind == run[0].kind == NUMBERS:
            is_near = any(shares_answers([x], column) for x in run[:30])
            is_akin = not _is_patterned(run) and relations.strength(column, run) > 0
            belongs = is_named_alike or (
                all(x[0].kind == NUMBERS for x in rated) and (is_near or is_akin)
            )
        elif is_labelled(column) and is_labelled(run[0]) and not is_named_alike:
            belongs = len(column.words) > 2 and is_known(run) and shares_answers(run, column)
        elif column.kind in (STEPS, LABELS) and run[0].kind != NUMBERS:
            top = usual_top(run)
            is_on_scale = column.kind == STEPS and column.top == top > 2 and not is_labelled(column)
            is_sibling = is_named_alike and len(column.distinct) > 1 and column.top <= top + 2
            is_asked = is_on_scale and not has_codes and len(column.title.split()) > 3
            belongs = (
                is_sibling or is_asked or (is_on_scale and relations.strength(column, run) > 0)
            )
        else:
            continue
        if belongs:
            return run
    return None


def scattered(columns: Run, relations: Relations, has_codes: bool) -> list[Run]:
    """Ratings on one scale that stand one by one among other questions."""
    rated = []
    for run in runs_of([x for x in columns if not x.is_background], math.inf):
        if is_labelled(run[0]):
            is_coded = run[0].kind == STEPS and is_rating(run, relations)
            members = [x for x in run if is_coded or (is_known([x]) and not x.scale.strangers)]
        else:
            top = usual_top(run)
            on_scale = [x for x in run if x.kind == STEPS and 4 <= x.top == top <= _LONGEST_SCALE]
            members = [x for x in on_scale if not has_codes or relations.strength(x, on_scale)]
        if len(members) >= BATTERY_FROM - is_labelled(run[0]):
            rated.append(members)
    return rated


def question_about(run: Run, relations: Relations) -> str:
    """For a run that stays out, if only the user can tell what it is."""
    if len(run) < BATTERY_FROM or run[0].values is None or n_steps(run) < 2:
        return ""
    if not is_binary(run):
        could_be = run[0].kind != NUMBERS or (_is_patterned(run) and usual_top(run) <= 100)
        return "If these are ratings, name them in `items=`." if could_be else ""
    could_be = len(run) >= _TEST_FROM or (_is_patterned(run) and relations.cohere(run))
    if could_be and (not are_boxes(run) or relations.alpha(run) > 0.75):
        return "If these are a scale's items, and not check boxes, name them in `items=`."
    return ""
