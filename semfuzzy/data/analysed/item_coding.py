"""Putting an analysis's items into their categories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import (
    ItemDegrees,
    are_filled_steps,
    are_rescaled_steps,
    as_censored,
    as_continuous,
    default_categories,
    has_many_values,
    item_degrees,
    one_for_each_value,
    resolve_categories,
)
from semfuzzy.answers.ecdf import Ecdf, positions
from semfuzzy.answers.items import DRAWN, Item, common_labels, relabelled
from semfuzzy.answers.partition import Categories
from semfuzzy.answers.ratings import Ratings
from semfuzzy.arrays import Ints
from semfuzzy.data.analysed.groups import with_shared_steps
from semfuzzy.data.options import Options
from semfuzzy.data.recipe import Recipe, Variable, reach_of
from semfuzzy.errors import (
    DataError,
    OptionError,
    ReadingWarning,
    SmallSampleWarning,
    listing,
    warn,
)
from semfuzzy.reading.degrees.classes import are_misaligned


def code_items(
    items: Mapping[str, Item],
    options: Options,
    waves: Sequence[Sequence[str]],
    rows: pd.Index,
    group: Ints,
    places: Sequence[str],
    warnings: list[str],
) -> tuple[list[ItemDegrees], Recipe]:
    """Decide whether each item is continuous or ordinal, and put the ordinal ones in categories.

    Categories are placed on the pooled answers of all groups, and of all of an item's waves.
    """
    roles, choices = options.roles, resolve_categories(items, options.categories)
    as_published = options.method == "published"  # the source paper's triangles
    if as_published and "interleaved" in choices.values():
        raise OptionError(
            "`method='published'` repeats the source paper, which has no interleaved categories.",
            "Use `method='fem'`, or `categories='given'`.",
        )
    for name in roles.continuous or ():
        if name in items and (items[name].kind != "crisp" or items[name].labels):
            problem = f"'{name}' does not hold plain numbers."
            raise OptionError(problem, "Leave it out of `continuous=`.", [name])
        if isinstance(options.categories, Mapping) and name in options.categories:
            raise OptionError(f"'{name}' is in both `continuous=` and `categories=`.", "Keep one.")
    linked = {name: tuple(names) for names in waves for name in names}
    for over_time in waves:  # a factor in R has only the levels that its wave used
        if scale := common_labels([items[name].labels for name in over_time]):
            items = {**items, **{name: relabelled(items[name], scale) for name in over_time}}
    coded, variables, merges, whole_scale = {}, {}, [], {}
    merged: list[str] = []
    guessed: dict[str, Item] = {}
    for names in dict.fromkeys(linked.get(name, (name,)) for name in items):
        item = _pooled(names, items, choices)
        if choices[names[0]] is None and not options.ordinal.isdisjoint(names):
            choices |= dict.fromkeys(names, one_for_each_value(item))
        is_continuous = any(name in (roles.continuous or ()) for name in names) or (
            choices[names[0]] is None
            and roles.continuous != ()
            and not as_published
            and has_many_values(item)
        )
        if is_continuous:
            pooled = as_continuous(names[0], item)
            guessed |= {x: items[x] for x in names if x not in (roles.continuous or ())}
        elif options.method == "censored" and item.kind in DRAWN:
            pooled = as_censored(names[0], item)
            if spanning := np.count_nonzero(item.answered & ~pooled.answered):
                whole_scale[names[0]] = f"{names[0]} ({spanning})"
        else:
            labels = rows.append([rows] * (len(names) - 1)) if len(names) > 1 else rows
            choice = choices[names[0]] or default_categories(item, options.method)
            pooled = item_degrees(names[0], item, choice, labels)
        if len(names) * len(places) > 1:
            cell = np.concatenate([wave * len(places) + group for wave in range(len(names))])
            cell_names = [f"{name}{place}" for name in names for place in places]
            pooled, new_merges = with_shared_steps(pooled, item, cell, cell_names)
            merges += new_merges
            merged += names if new_merges else []
        ecdf = partial(_ecdf, item, pooled)
        has_unit = is_continuous or item.kind in (*DRAWN, "ratings") or has_many_values(item)
        reach = reach_of(positions(item)) if has_unit else ()
        for wave, name in enumerate(names):
            in_wave = wave * len(rows) + np.arange(len(rows))
            coded[name] = replace(pooled.take(in_wave) if len(names) > 1 else pooled, name=name)
            coding = replace(items[name].coding, categories=choices[name])
            variables[name] = Variable(name, items[name].kind, coding, reach=reach, ecdf=ecdf)
            if ratings := items[name].ratings:
                variables[name] = _with_raters(variables[name], ratings)
    warnings += _warn_of_continuous(guessed)
    if whole_scale:
        message = (
            "Answers that span the whole scale say nothing under the censored reading, and count "
            f"as missing: {listing(whole_scale.values())}."
        )
        warnings.append(warn(ReadingWarning, message, subjects=whole_scale))
    if merges:
        message = (
            "Categories unused in one group were merged with a neighbour, for all groups and "
            f"waves alike: {'; '.join(merges[:12])}{'; and more' if len(merges) > 12 else ''}."
        )
        warnings.append(warn(SmallSampleWarning, message, subjects=merged))
    recipe = Recipe(items=tuple(variables[name] for name in items), merged=tuple(merged))
    return [coded[name] for name in items], recipe


def _warn_of_continuous(items: Mapping[str, Item]) -> list[str]:
    """Of items that were taken as continuous, though they were ratings."""
    histories = {
        are_rescaled_steps: (
            "ratings that were standardised or rescaled",
            "Give the answers as they were recorded, or add a line DEFINE(ordinal) a b to a model",
        ),
        are_filled_steps: (
            "ratings with a few fractions among them, as when blanks are filled with means",
            "Leave the blanks empty, or make the fractions missing",
        ),
    }
    return [
        warn(
            ReadingWarning,
            f"These look like {what}, and were taken as continuous: {listing(names)}. Their "
            "correlations are Pearson's, which are weaker than the latent ones.",
            f"{remedy}. If they are measurements, confirm that with `continuous=`.",
            names,
        )
        for fits, (what, remedy) in histories.items()
        if (names := [name for name, item in items.items() if fits(item)])
    ]


def _with_raters(variable: Variable, ratings: Ratings) -> Variable:
    reliability = ratings.reliability()
    return replace(
        variable,
        raters=ratings.raters_per_case,
        reliability=None if np.isnan(reliability) else reliability,
        is_panel=ratings.is_panel,
    )


def _ecdf(item: Item, coded: ItemDegrees) -> Ecdf:
    return Ecdf.of(item, None if coded.is_continuous or coded.is_censored else coded.steps)


def _pooled(
    names: Sequence[str], items: Mapping[str, Item], choices: Mapping[str, Categories | None]
) -> Item:
    first = items[names[0]]
    if len(names) == 1:
        return first
    waves = {name: items[name] for name in names}
    forms = {(x.values.shape[1], x.labels, x.coding.reverse, choices[n]) for n, x in waves.items()}
    if len(forms) > 1:
        raise DataError(
            f"{listing(names)} are one item over time, but differ in their form, labels, "
            "categories or keying.",
            "Give them all the same.",
            names,
        )
    for name in names:
        if first.kind == "membership" and are_misaligned(first.classes, items[name].classes):
            raise DataError(
                f"{names[0]} and {name} are one item over time, but have the classes "
                f"{listing(first.classes, 12)} and {listing(items[name].classes, 12)}.",
                "Give both a column for every class, with zeros where nobody chose it.",
                [names[0], name],
            )
    return replace(first, values=np.vstack([items[name].values for name in names]))
