"""What a reader must know about how the correlations were made."""

from __future__ import annotations

from collections import defaultdict

import pandas as pd

from semfuzzy.data.recipe import Recipe
from semfuzzy.errors import listing
from semfuzzy.moments.group_estimates import SMALL_SAMPLE, GroupEstimates
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, estimates_of

_MOST_CUT_OFF = 0.25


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
        how = "Drawn, in the default categories" if item.is_interleaved else how
        how = "Placed by position, in interleaved categories" if item.name in by_position else how
        how = "Rated by several raters" if item.name in rated else how
        how = "Drawn, with the response anywhere within" if item.is_censored else how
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
            f"Many intervals end at an end of the scale: {listing(cut)}. If it cut them off, their "
            "correlations are too near 0, by up to about 0.08, and no interval allows for that."
        )
    if any(x.is_censored for x in items):
        notes.append(
            "The censored reading takes each response to lie anywhere within its answer. If "
            "people draw around their response instead, these correlations are too strong. "
            "A sensitivity table shows both."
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
    if overlapping and cor.method == "fem" and cor.n_obs >= SMALL_SAMPLE:
        notes.append(
            "These answers' degrees sum to more than 1, which pulls fuzzy EM towards 0, by up to "
            "about 0.06. That also lowers loadings, alpha and omega, and no interval allows for "
            "it. To check, use the default categories for drawn answers, "
            "`categories='interleaved'` for degrees, and crisp categories otherwise."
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
        f"classical polychorics of the ticked boxes by {gaps.abs().mean():.3f} on average, and "
        f"are {abs(shift):.3f} {'nearer to' if shift < 0 else 'further from'} 0. The largest gap "
        f"is {abs(gaps[worst]):.3f}, for {pairs['x'][worst]} ~~ {pairs['y'][worst]} "
        f"({rho[worst]:.3f} against {ticked[worst]:.3f}). No interval allows for this; the "
        "classical ones are the unbiased estimates."
    ]


def interleaved_by_default(estimates: GroupEstimates) -> list[str]:
    """The items of degrees that were interleaved because they form no fuzzy partition."""
    unasked = {x.name for x in estimates.recipe.items if x.coding.categories is None}
    return [name for name in estimates.placed_by_position if name in unasked]


def population(recipe: Recipe) -> str:
    """What the intervals of a consensus speak of."""
    if all(x.is_panel for x in recipe.rated):
        return (
            "The intervals refer to the population of cases, and take the panel's raters as "
            "typical: a taste that they all share counts as consensus."
        )
    return "The intervals refer to the population of cases, as judged by raters like these."


def category_notes(cor: LatentCorrelation) -> list[str]:
    estimates, notes = estimates_by_group(cor)[0], []
    items = estimates.items.degrees if estimates.items else ()
    if names := interleaved_by_default(estimates):
        notes.append(
            f"The degrees of {listing(names)} are no fuzzy partition: some answer lies in more "
            "than two neighbouring categories, or its degrees do not sum to 1. Fuzzy EM on their "
            "given table would be biased, so each answer was placed by its position, the mean of "
            "its categories' numbers. `categories='given'` uses the table all the same."
        )
    degrees = {x.name for x in estimates.recipe.items if x.kind == "membership"}
    names = [x.name for x in items if x.name in degrees and not x.is_crisp]
    if names and cor.method in ("fem", "censored"):
        notes.append(
            f"The degrees of {listing(names)} were used in their given table, as in the source "
            "paper. `categories='interleaved'` also uses where an answer lies within its "
            "category, and has smaller errors."
        )
    if cor.method == "consensus":
        notes.append(f"{population(estimates.recipe)} The thresholds shown are the mean ratings'.")
    elif any(x.shifted for x in items):
        what = (
            "Answers" if estimates.placed_by_position or estimates.recipe.rated else "Drawn answers"
        )
        notes.append(
            f"{what} were coded in two interleaved sets of crisp categories, and a correlation is "
            "the mean over its pair's tables. The categories and thresholds shown are the first "
            "set's."
        )
    return notes


def turned_notes(items: list[str]) -> list[str]:
    note = f"Turned round for omega, since they load against the rest: {listing(items, 60)}."
    return [note] if items else []


def has_missing_answers(cor: LatentCorrelation) -> bool:
    return any((x.pairs.n < x.n_obs).any() for x in estimates_by_group(cor))
