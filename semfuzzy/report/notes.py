"""What a reader must know about how the correlations were made."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

import pandas as pd

from semfuzzy.data.recipe import Recipe
from semfuzzy.errors import listing
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, estimates_of

_MOST_CUT_OFF = 0.25
_SHORTEST_RUN = 4


def in_prose(things: Iterable[object], most: int = 600) -> str:
    """As in "a, b and c". Those past `most` are counted."""
    words = [str(thing) for thing in things]
    if not 1 < len(words) <= most:
        return listing(words, most)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def in_runs(names: Iterable[str]) -> str:
    """As `in_prose`, but q1, q2, q3 and q4 are "q1–q4" if no other name is a numbered q."""
    shown, by_stem = {name: name for name in names}, defaultdict(list)
    for name in shown:
        if numbered := re.fullmatch(r"(.*?)([0-9]{1,9})", name):
            by_stem[numbered[1]].append((int(numbered[2]), name))
    for members in by_stem.values():
        numbers, run = zip(*sorted(members), strict=True)
        if len(run) >= _SHORTEST_RUN and numbers == tuple(range(numbers[0], numbers[0] + len(run))):
            shown |= dict.fromkeys(run, f"{run[0]}–{run[-1]}")
    return in_prose(dict.fromkeys(shown.values()))


def named_or_counted(names: Collection[str], room: int = 150, noun: str = "items") -> str:
    """`room` is in characters."""
    return text if len(text := in_runs(names)) <= room or len(names) < 2 else f"{len(names)} {noun}"


def items_were(names: Collection[str]) -> str:
    """The start of a sentence, which keeps a name's own letter case."""
    listed = in_runs(names)
    return f"The items {listed} were" if len(names) > 1 else f"The item {listed} was"


def by_group(cor: LatentCorrelation) -> list[tuple[str, LatentCorrelation]]:
    """Each group's result, with what ends the titles of its tables."""
    group = estimates_by_group(cor)[0].recipe.group
    titled = [(f" ({group.name} {x})", one) for x, one in cor.groups.items() if group]
    return titled or [("", cor)]


def variable_account(cor: LatentCorrelation, most: int | None = None) -> list[str]:
    """How each variable was treated. `most` limits the names in a sentence."""
    estimates, treated = estimates_by_group(cor)[0], defaultdict(list)
    by_position, rated = estimates.placed_by_position, {x.name for x in estimates.recipe.rated}
    for item in estimates.items.degrees if estimates.items else ():
        how = "Ordinal" if item.is_crisp else "Fuzzy"
        how = "Drawn, in the default interleaved categories" if item.is_interleaved else how
        how = "Placed by position, in interleaved categories" if item.name in by_position else how
        how = "Rated by several raters" if item.name in rated else how
        how = "Drawn, treated as censored" if item.is_censored else how
        treated["Continuous" if item.is_continuous else how].append(item.name)
    sentences = [f"{how}: {listing(names, most or len(names))}." for how, names in treated.items()]
    if notes := [x.note for x in estimates.recipe.covariates]:
        sentences.append(f"Covariates, conditioned on: {', '.join(notes)}.")
    return sentences


def bias_notes(cor: LatentCorrelation) -> list[str]:
    """What is known to pull these correlations from the truth."""
    notes = [text for _, one in by_group(cor) for text in _overlap_notes(one)]
    estimates = estimates_by_group(cor)[0]
    items = estimates.items.degrees if estimates.items else ()
    if cut := [f"{x.name} ({x.cut_off:.0%})" for x in items if x.cut_off > _MOST_CUT_OFF]:
        notes.append(
            f"Many drawn intervals reach an end of the scale: {listing(cut)}. If the scale cut "
            "them off, these items' correlations are biased towards 0, by up to about 0.08. The "
            "confidence intervals do not allow for this bias."
        )
    if any(x.is_censored for x in items):
        notes.append(
            "The censored method assumes that each response lies anywhere within the drawn answer. "
            "If people instead centre their drawing on their response, these correlations are too "
            "strong. A sensitivity analysis compares the two assumptions."
        )
    return list(dict.fromkeys(notes))


def _overlap_notes(cor: LatentCorrelation) -> list[str]:
    """What overlapping categories do to this result: as measured, or else in general."""
    items, pairs, notes = estimates_of(cor).items, cor.pairs, []
    if items is None:
        return []
    overlapping = [
        variable.kind
        for x, variable in zip(items.degrees, estimates_of(cor).recipe.items, strict=True)
        if x.fuzzy is not None and x.fuzzy.sum() >= 1.03 * x.answered.sum()
    ]
    if "rho_as_ticked" in pairs:
        overlapping = [kind for kind in overlapping if kind != "likert"]
        notes += [estimates_of(cor).where + text for text in _distance_from_boxes(pairs)]
    if overlapping and cor.method == "fem":
        notes.append(
            "These answers' degrees of membership sum to more than 1, which tends to bias fuzzy EM "
            "correlations towards 0, by up to about 0.06 at a correlation of 0.5. This also lowers "
            "loadings, alpha and omega, and the confidence intervals do not allow for it. To "
            "check, use the default categories for drawn answers, `categories='interleaved'` for "
            "degrees, and crisp categories otherwise."
        )
    return notes


def _distance_from_boxes(pairs: pd.DataFrame) -> list[str]:
    rho = pairs.get("rho_unsmoothed", pairs["rho"])
    ticked = pairs["rho_as_ticked"]
    gaps = (rho - ticked).dropna()
    if gaps.empty:
        return []
    worst, shift = gaps.abs().idxmax(), (rho.abs() - ticked.abs()).mean()
    return [
        "The Likert answers were mapped to fuzzy numbers. These correlations differ from the "
        f"ordinary polychoric correlations of the original answers by {gaps.abs().mean():.3f} on "
        f"average, and are {abs(shift):.3f} {'nearer to' if shift < 0 else 'further from'} 0. The "
        f"largest gap is {abs(gaps[worst]):.3f}, for {pairs['x'][worst]} ~~ {pairs['y'][worst]} "
        f"({rho[worst]:.3f} against {ticked[worst]:.3f}). The ordinary polychoric correlations are "
        "the unbiased estimates, and the confidence intervals do not allow for the difference."
    ]


def interleaved_by_default(estimates: GroupEstimates) -> list[str]:
    """The items of degrees that were interleaved because they form no fuzzy partition."""
    unasked = {x.name for x in estimates.recipe.items if x.coding.categories is None}
    return [name for name in estimates.placed_by_position if name in unasked]


def population(recipe: Recipe) -> str:
    """What the intervals of a consensus speak of."""
    if all(x.is_panel for x in recipe.rated):
        return (
            "Confidence intervals referred to the population of cases. The panel's raters were "
            "treated as typical, so any preference that they all shared counted as consensus."
        )
    return (
        "Confidence intervals referred to the population of cases, as judged by raters similar to "
        "those in the study."
    )


def category_notes(cor: LatentCorrelation) -> list[str]:
    estimates, notes = estimates_by_group(cor)[0], []
    items = estimates.items.degrees if estimates.items else ()
    if names := interleaved_by_default(estimates):
        notes.append(
            f"The degrees of membership of {listing(names)} are not a fuzzy partition: some answer "
            "spreads beyond two adjacent categories, or its degrees do not sum to 1. Fuzzy EM "
            "would be biased on such degrees, so each answer was scored by its position (its "
            "degree-weighted mean category). To use the degrees anyway, give `categories='given'`."
        )
    degrees = {x.name for x in estimates.recipe.items if x.kind == "membership"}
    names = [x.name for x in items if x.name in degrees and not x.is_crisp]
    if names and cor.method in ("fem", "censored"):
        notes.append(
            f"The degrees of membership of {listing(names)} were used as given, as in the paper "
            "that introduced fuzzy EM correlations. `categories='interleaved'` also uses where an "
            "answer lies within its category, and gives more precise estimates."
        )
    if cor.method == "consensus":
        notes.append(
            f"{population(estimates.recipe)} The thresholds shown are those of the mean ratings."
        )
    elif any(x.shifted for x in items):
        what = (
            "Answers" if estimates.placed_by_position or estimates.recipe.rated else "Drawn answers"
        )
        notes.append(
            f"{what} were coded in two interleaved sets of ordered categories (with alternating "
            "cut points), and each correlation is the mean over the resulting contingency tables. "
            "The categories and thresholds shown are those of the first set."
        )
    return notes


def turned_notes(items: list[str]) -> list[str]:
    note = (
        f"{items_were(items)} reverse-scored for omega, because "
        f"{'they' if len(items) > 1 else 'it'} loaded in the opposite direction to the other items."
    )
    return [note] if items else []


def has_missing_answers(cor: LatentCorrelation) -> bool:
    return any((x.pairs.n < x.n_obs).any() for x in estimates_by_group(cor))
