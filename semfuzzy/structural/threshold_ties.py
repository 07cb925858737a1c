"""Thresholds that a model's own text holds equal across items, as in a growth curve.

They mean something only if they part the same answers. An item's thresholds are numbered among
the categories that someone chose, so a wave that lacks the lowest has them all one off.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from semfuzzy.answers.degrees import ItemDegrees, default_categories
from semfuzzy.answers.ecdf import Ecdf
from semfuzzy.answers.items import DRAWN, IN_GIVEN_CATEGORIES, common_labels
from semfuzzy.arrays import Floats
from semfuzzy.data.options import Options
from semfuzzy.data.recipe import Variable
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ModelWarning, listing, warn
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.structural.specification.syntax import Formula, Syntax


def _ties(syntax: Syntax) -> list[list[Formula]]:
    """The thresholds of several items that share a label or a value, or that an == equates."""
    same = DisjointSet()
    for c in syntax.constraints:
        if len(c.left.postfix) == len(c.right.postfix) == 1 and len(c.labels) == 2:
            _join(same, [("label", label) for label in c.labels])
    thresholds = [f for f in syntax.formulas if f.op == "|"]
    for f in thresholds:
        _join(same, [f, *(x for each in f.modifiers for x in each if x[0] in ("label", "fixed"))])
    ties = defaultdict(list)
    for f in thresholds:
        ties[same[f]].append(f)
    return [tie for tie in ties.values() if len({f.lhs for f in tie}) > 1]


def _join(sets: DisjointSet, things: Iterable[Hashable]) -> None:
    first, *others = things
    sets.add(first)
    for other in others:
        sets.add(other)
        sets.merge(first, other)


def _linked_items(syntax: Syntax) -> list[list[str]]:
    sets = DisjointSet()
    for tie in _ties(syntax):
        _join(sets, [f.lhs for f in tie])
    return [sorted(names) for names in sets.subsets()]


def sharing_categories(syntax: Syntax, responses: Responses, options: Options) -> list[list[str]]:
    """Items whose categories are ours to place get the same ones, as one item's waves do."""
    sharing = []
    for names in _linked_items(syntax):
        items = {x: responses.items[x] for x in names if x in responses.items}
        drawn = [name for name, item in items.items() if item.kind in (*DRAWN, "ratings")]
        asked = options.categories
        choices = asked if isinstance(asked, Mapping) else dict.fromkeys(items, asked)
        by_position = any(
            (choices.get(x) or item.coding.categories or default_categories(item, options.method))
            == "interleaved"
            and item.kind in IN_GIVEN_CATEGORIES
            for x, item in items.items()
        )
        forms = {(x.kind, x.values.shape[1], x.labels, x.coding.reverse) for x in items.values()}
        is_placed = (by_position or isinstance(options.categories, int)) and len(forms) == 1
        sharing.append(drawn or (list(items) if is_placed else []))
    return [names for names in sharing if len(names) > 1]


def _gaps(variable: Variable, coded: ItemDegrees, ecdf: Ecdf, labels: tuple[str, ...]) -> Floats:
    """For each threshold, the highest answer below it and the lowest above."""
    has_own_categories = variable.kind == "membership" or (
        variable.kind != "likert" and variable.coding.categories
    )
    used = np.unique(coded.category[coded.answered])
    if has_own_categories and not coded.is_interleaved and len(used) == len(ecdf.at_thresholds) + 1:
        return np.c_[used[:-1], used[1:]].astype(float)
    marks, sign = ecdf.support, variable.coding.sign
    if labels:
        item_labels = variable.coding.labels
        positions = [labels.index(item_labels[int(sign * x) - 1]) for x in marks]
        marks = sign * np.array(positions, float)
    above = np.abs(ecdf.cumulative[1:-1] - ecdf.at_thresholds[:, None]).argmin(axis=1) + 1
    return np.c_[marks[above - 1], marks[above]]


def _are_aligned(ties: Iterable[list[Formula]], gaps: Mapping[str, Floats]) -> bool:
    for tie in ties:
        if any(f.threshold > len(gaps[f.lhs]) for f in tie):
            return False
        low, high = np.array([gaps[f.lhs][f.threshold - 1] for f in tie]).T
        if low.max() >= high.min():
            return False
    return True


def aligned(syntax: Syntax, estimates: GroupEstimates) -> tuple[Syntax, list[str]]:
    """With thresholds numbered on the whole scale, if the text means that; and any warnings."""
    if estimates.items is None:
        return syntax, []
    variables = {x.name: x for x in estimates.recipe.items}
    coded = {x.name: x for x in estimates.items.degrees}
    messages: list[str] = []
    for names in _linked_items(syntax):
        ecdfs = {x: ecdf() for x in names if x in variables and (ecdf := variables[x].ecdf)}
        if len(ecdfs) < len(names) or not all(len(x.at_thresholds) for x in ecdfs.values()):
            continue
        are_boxes = not any(coded[x].is_interleaved for x in names)
        scales = [v.coding.labels if (v := variables[x]).kind == "crisp" else () for x in names]
        labels = common_labels(scales)
        gaps = {x: _gaps(variables[x], coded[x], ecdfs[x], labels) for x in names}
        ties = [tie for tie in _ties(syntax) if tie[0].lhs in names]
        is_one_scale = bool(labels) or not any(scales)
        if is_one_scale and _are_aligned(ties, gaps):
            continue
        if are_boxes and is_one_scale and (renumbered := _renumbered(syntax, ties, gaps)):
            syntax, lacking = renumbered
            problem = (
                f"Nobody chose some of the categories of {listing(lacking)}. Threshold numbers in "
                "the model (t1, t2, ...) were taken to refer to the whole scale, so that "
                "thresholds held equal separate the same categories. Thresholds that an item lacks "
                "were dropped, and the results renumber the rest."
            )
            messages.append(warn(ModelWarning, problem, subjects=lacking))
            continue
        remedy = (
            "If an item lacks a category, name all the scale's thresholds for each item."
            if are_boxes
            else "Fit the model to the raw data, so that these items share their categories."
        )
        problem = (
            f"The thresholds of {listing(names)} that the model holds equal lie at different "
            "points of the scale, which can create a spurious change or hide a real one."
        )
        messages.append(warn(ModelWarning, problem, remedy, names))
    return syntax, messages


def _renumbered(
    syntax: Syntax, ties: list[list[Formula]], gaps: Mapping[str, Floats]
) -> tuple[Syntax, list[str]] | None:
    """None unless the items plainly share one scale, and the text counts on it."""
    starts = np.unique(np.concatenate([x[:, 0] for x in gaps.values()]))
    ends = np.unique(np.concatenate([x[:, 1] for x in gaps.values()]))
    named = max(f.threshold for tie in ties for f in tie)
    is_one_scale = len(starts) == len(ends) == max(named, *map(len, gaps.values()))
    if not is_one_scale or any(len({f.threshold for f in tie}) > 1 for tie in ties):
        return None
    whole, formulas = np.c_[starts, ends], []
    for f in syntax.formulas:
        if f.op != "|" or f.lhs not in gaps or f.threshold > len(whole):
            formulas.append(f)
        elif (is_same := (gaps[f.lhs] == whole[f.threshold - 1]).all(axis=1)).any():
            formulas.append(replace(f, threshold=int(is_same.argmax()) + 1))
    lacking = [name for name, item_gaps in gaps.items() if len(item_gaps) < len(whole)]
    # An == that names a threshold which is gone now names one that was tied to it.
    remaining = {label for f in formulas for label in _labels(f)}
    heirs = {
        label: heir
        for tie in ties
        for labels in [[label for f in tie for label in _labels(f)]]
        for label, heir in product(set(labels) - remaining, sorted(remaining & set(labels)))
    }
    constraints = [c.renamed(heirs) for c in syntax.constraints]
    return replace(syntax, formulas=formulas, constraints=constraints), lacking


def _labels(formula: Formula) -> list[str]:
    return [name for each in formula.modifiers for key, name in each if key == "label"]
