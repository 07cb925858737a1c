"""The methods paragraph's account of how correlations were made, from their recipe."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.answers.items import show_answer
from semfuzzy.correlation.missing.gibbs import IMPUTATIONS
from semfuzzy.correlation.variance.bootstrap import RESAMPLES
from semfuzzy.correlation.variance.exact_jackknife import REFITTED_BELOW, is_refitted
from semfuzzy.data.recipe import Recipe
from semfuzzy.errors import listing
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.result import LatentCorrelation, effective_n, estimates_by_group
from semfuzzy.report.notes import has_missing_answers, interleaved_by_default, population
from semfuzzy.report.text.layout import counted

_FUZZY_METHODS = {
    "fem": "fuzzy EM",
    "censored": "fuzzy EM",
    "consensus": "fuzzy EM",
    "max": "the most possible counts of their fuzzy tables",
    "mean": "the mean counts of their fuzzy tables",
    "published": "the fuzzy EM of the source paper's scripts, with its exchanged thresholds",
}
COVARIANCES = {
    "jackknife": "by a linearised jackknife",
    "bootstrap": f"from {RESAMPLES} bootstrap resamples",
    "muthen": "under latent normality (Muthén, 1984)",
    "given": "elsewhere",
}
_EVERY = 600


def account(cor: LatentCorrelation) -> tuple[str, ...]:
    """Its first sentence lacks a subject."""
    all_estimates = estimates_by_group(cor)
    if all_estimates[0].items is None:
        return (f"took a given correlation matrix of {cor.n_obs} respondents.",)
    recipe, items = all_estimates[0].recipe, all_estimates[0].items.degrees
    return (
        *_sample(cor),
        *_coding(recipe),
        *_positions(all_estimates[0]),
        *_raters(recipe, str(cor.method)),
        *_estimators(items, recipe, str(cor.method)),
        *_pairs(cor),
    )


def _sample(cor: LatentCorrelation) -> Iterator[str]:
    all_estimates, recipe, groups = estimates_by_group(cor), estimates_by_group(cor)[0].recipe, ""
    if recipe.group and len(all_estimates) == 1:
        groups = f", those whose {recipe.group.name} is {all_estimates[0].label}"
    elif recipe.group:
        sizes = listing((f"{x.label}: n = {x.n_obs}" for x in all_estimates), _EVERY)
        groups = f", in groups of {recipe.group.name} ({sizes})"
    yield f"took {cor.n_obs} {'cases' if recipe.rated else 'respondents'}{groups}."
    yield from recipe.subsets
    if recipe.rows_dropped and recipe.incomplete == "listwise":
        why = "were incomplete" + (" or had no weight" if recipe.weights else "")
        yield f"A further {recipe.rows_dropped} {why}, and were left out listwise."
    elif recipe.rows_dropped:
        yield f"A further {recipe.rows_dropped} lacked {recipe.needed}, and were left out."
    if recipe.weights:
        yield (
            f"Respondents were weighted by {recipe.weights.name}, which left an effective sample "
            f"size of {effective_n(cor):.0f} (Kish, 1965)."
        )


def _coding(recipe: Recipe) -> Iterator[str]:
    by_mapping = defaultdict(list)
    for item in recipe.items:
        if item.kind == "likert":
            by_mapping[_mapping(item.coding)].append(item.name)
    for mapping, names in by_mapping.items():
        yield f"The answers to {listing(names, _EVERY)} were mapped to fuzzy numbers{mapping}."
    treated: dict[str, list[str]] = {}
    for item in recipe.items:
        for what, applies in _treatments(item.coding, item.name in recipe.merged).items():
            treated.setdefault(what, []).extend([item.name] if applies else [])
    yield from (f"{what}: {listing(names, _EVERY)}." for what, names in treated.items() if names)


def _treatments(coding: Coding, is_merged: bool) -> dict[str, object]:
    """Whether each was applied to an item."""
    feature, layout = coding.feature, coding.layout
    is_centre, has_degrees = feature == "centre", layout == "membership"
    is_log_area = feature == "adjusted width"
    return {
        "These were reverse-keyed": coding.reverse,
        "These beta fuzzy numbers were read as their nearest trapezoids": layout == "beta",
        "In these, answers that spanned the whole scale were taken as missing": coding.blank_span,
        "These were the centres of drawn answers": is_centre and not has_degrees,
        "These were mean categories, weighted by degrees of membership": is_centre and has_degrees,
        "These were the areas of drawn answers": feature == "width",
        "These were log areas of drawn answers, adjusted for the scale's ends": is_log_area,
        "These had a category that a group or wave left empty merged with its neighbour": is_merged,
    }


def _mapping(coding: Coding) -> str:
    parts = [
        f"{coding.labels[int(value) - 1] if coding.labels else format(value, 'g')} to "
        + show_answer(np.array([a, b, d] if b == c else [a, b, c, d]))
        for value, (a, b, c, d) in coding.likert
    ]
    return f": {', '.join(parts)}" if parts else ""


def _positions(estimates: GroupEstimates) -> Iterator[str]:
    if not (names := estimates.placed_by_position):
        return
    if unasked := interleaved_by_default(estimates):
        yield (
            f"The degrees of membership of {listing(unasked, _EVERY)} did not form a fuzzy "
            "partition, as fuzzy EM on their table requires."
        )
    yield (
        f"Each answer to {'these items' if unasked == names else listing(names, _EVERY)} was "
        "placed by its position: the mean of its categories' numbers weighted by its degrees, or "
        "the centre of its fuzzy number. Positions were coded in two interleaved sets of crisp "
        "categories, cut at their quantiles, or in one category each if there were few. A pair's "
        "estimate was the mean of its tables' two-step polychorics (Olsson, 1979)."
    )


def _raters(recipe: Recipe, method: str) -> Iterator[str]:
    if not (rated := recipe.rated):
        return

    def span(values: Sequence[float], form: str) -> str:
        return " to ".join(dict.fromkeys(format(x, form) for x in (min(values), max(values))))

    is_panel = all(x.is_panel for x in rated)
    whom = "one panel of {} raters" if is_panel else "an average of {} raters"
    names = (
        "every item"
        if len(rated) == len(recipe.items)
        else listing((x.name for x in rated), _EVERY)
    )
    whom = whom.format(span([x.raters for x in rated], ".3g"))
    yield f"Each case was rated on {names} by {whom}."
    if known := [x.reliability for x in rated if x.reliability is not None]:
        forms = " or ".join(sorted({"ICC(3, k)" if x.is_panel else "ICC(1, k)" for x in rated}))
        values = span(known, ".2f")
        yield f"The reliability of the mean ratings, {forms}, was {values} (Shrout & Fleiss, 1979)."
    if method == "consensus":
        yield (
            "Correlations were corrected for rater error. For each pair of items, the latent "
            "correlation between different raters of the same case was divided by the geometric "
            "mean of the latent correlations between raters on each item."
        )
        yield population(recipe)
    else:
        yield (
            "Each case's mean rating was coded in two interleaved sets of ordered categories, or "
            "in one category for each value if there were few, and a pair's correlation was the "
            "mean of its tables' two-step polychoric correlations (Olsson, 1979). These "
            "correlations were not corrected for rater error."
        )


def _estimators(items: Sequence[ItemDegrees], recipe: Recipe, method: str) -> Iterator[str]:
    tabled = [x for x in items if not (x.is_censored or x.is_continuous)]
    n_continuous = sum(x.is_continuous for x in items)
    if any(x.is_censored for x in items):
        yield (
            "Each drawn answer's response was taken to lie anywhere within it, and correlations "
            "maximised the likelihood of the fuzzy answers (Denœux, 2011), on scales bent to make "
            "the answers' centres normal."
        )
    if sum(x.is_crisp and not x.is_interleaved for x in tabled) > 1:
        yield "Ordinal items' correlations were two-step polychorics (Olsson, 1979)."
    if len(tabled) > 1 and not all(x.is_crisp for x in tabled):
        yield (
            f"Fuzzy items' latent correlations were estimated by {_FUZZY_METHODS[method]} "
            "(Calcagnì, 2024)."
        )
    by_position = {*recipe.have_own_categories, *(x.name for x in recipe.rated)}
    if any(x.shifted and x.name not in by_position for x in tabled):
        yield (
            "Drawn answers were narrowed about their centres and coded in two interleaved sets of "
            "crisp categories, cut at quantiles of the centres, and the estimates from a pair's "
            "tables were averaged."
        )
    if named := [x for x in tabled if not (x.is_crisp or x.is_interleaved)]:
        counts = listing(sorted({x.n_categories for x in named}))
        yield f"{counted(len(named), 'item')} had degrees of membership in {counts} categories."
    if n_continuous > 1:
        yield "Continuous variables had Pearson correlations."
    if n_continuous and tabled and method != "consensus":
        yield "Continuous and ordinal variables had polyserial correlations (Olsson et al., 1982)."
    if recipe.covariates:
        notes = ", ".join(x.note for x in recipe.covariates)
        yield f"All were conditioned on {notes}{' (Muthén, 1984)' if tabled else ''}."


def _pairs(cor: LatentCorrelation) -> Iterator[str]:
    all_estimates, is_incomplete = estimates_by_group(cor), has_missing_answers(cor)
    recipe = all_estimates[0].recipe
    if is_incomplete and recipe.incomplete == "impute":
        auxiliary = listing(recipe.auxiliary, _EVERY)
        helped = f", with the help of {auxiliary}" if recipe.auxiliary else ""
        yield (
            f"Missing answers were imputed {IMPUTATIONS} times from a multivariate normal model of "
            f"the latent responses{helped}, and the statistics were pooled by Rubin's rules."
        )
    elif is_incomplete:
        yield "Each correlation used everyone who answered both of its items."
    if sparse := sum(int(np.isin(x.pairs.status, codes.SPARSE).sum()) for x in all_estimates):
        yield (
            f"Sparse tables ({sparse}) were kept from their bound by expecting half a respondent "
            "in their empty cells."
        )
    if absent := sum(int(np.isnan(x.pairs.rho).sum()) for x in all_estimates):
        yield f"Some pairs ({absent}) had no estimate."
    if cor.acov_method is not None:
        how = COVARIANCES[cor.acov_method]
        if cor.method == "consensus":
            how = "from each case's influence function"
        elif cor.acov_method == "jackknife" and any(
            x.items and is_refitted(x.items.degrees) for x in all_estimates
        ):
            how += f", or with under {REFITTED_BELOW} respondents by refitting without each"
        if recipe.cluster:
            how += f", allowing for the clusters of {recipe.cluster.name}, and intervals used t"
        yield f"The estimates' covariance was found {how}."
