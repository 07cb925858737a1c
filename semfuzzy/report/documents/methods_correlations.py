"""The methods paragraph's account of how correlations were made, from their recipe."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.degrees import ItemDegrees
from semfuzzy.answers.items import DRAWN, IN_GIVEN_CATEGORIES, partition_of, show_answer
from semfuzzy.answers.partition import Partition
from semfuzzy.correlation.missing.gibbs import IMPUTATIONS
from semfuzzy.correlation.variance.bootstrap import RESAMPLES
from semfuzzy.correlation.variance.exact_jackknife import REFITTED_BELOW, is_refitted
from semfuzzy.data.recipe import Recipe, Variable
from semfuzzy.moments import codes
from semfuzzy.moments.group_estimates import GroupEstimates
from semfuzzy.moments.result import LatentCorrelation, effective_n, estimates_by_group
from semfuzzy.report.notes import (
    has_missing_answers,
    in_prose,
    in_runs,
    interleaved_by_default,
    items_were,
    named_or_counted,
    population,
)

_FUZZY_EM = "with the fuzzy EM algorithm"
_FUZZY_METHODS = {
    "fem": _FUZZY_EM,
    "censored": _FUZZY_EM,
    "consensus": _FUZZY_EM,
    "max": "from fuzzy frequency tables in which each count was set to its most possible value",
    "mean": "from fuzzy frequency tables in which each count was set to its mean",
    "published": (
        f"{_FUZZY_EM} as implemented in its author's scripts, including their exchange of the two "
        "items' thresholds"
    ),
}
_COVARIANCES = {
    "jackknife": "by a linearised jackknife",
    "bootstrap": f"from {RESAMPLES} bootstrap resamples",
    "muthen": "under the assumption of normal latent responses (Muthén, 1984)",
    "given": "from an external source",
}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def _number(count: int) -> str:
    """Journals write numbers under ten as words."""
    return _NUMBERS[count] if count < len(_NUMBERS) else str(count)


def spelt(count: int, noun: str) -> str:
    return f"{_number(count)} {noun}{'' if count == 1 else 's'}"


def units(cor: LatentCorrelation) -> str:
    return "cases" if estimates_by_group(cor)[0].recipe.rated else "respondents"


def account(cor: LatentCorrelation) -> tuple[str, ...]:
    """Its first sentence starts in lower case, so that a phrase can go before it."""
    all_estimates = estimates_by_group(cor)
    if all_estimates[0].items is None:
        return (f"the input was a correlation matrix based on {cor.n_obs} respondents.",)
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
        groups = f" whose {recipe.group.name} was {all_estimates[0].label}"
    elif recipe.group:
        code = "code " if all(str(x.label).isdecimal() for x in all_estimates) else ""
        sizes = in_prose(f"n = {x.n_obs} for {code}{x.label}" for x in all_estimates)
        count = spelt(len(all_estimates), "group")
        groups = f" in {count} defined by {recipe.group.name} ({sizes})"
    yield f"the sample consisted of {cor.n_obs} {units(cor)}{groups}."
    yield from (_restriction(note, units(cor)) for note in recipe.subsets)
    rows = spelt(recipe.rows_dropped, "further row")
    if recipe.rows_dropped and recipe.incomplete == "listwise":
        why = "missing values" + (" or no sampling weight" if recipe.weights else "")
        yield f"Listwise deletion removed {rows} with {why}."
    elif recipe.rows_dropped:
        yield f"The analysis excluded {rows} that lacked a value for {recipe.needed}."
    if recipe.weights:
        yield (
            f"The sample was weighted by {recipe.weights.name}, which gave an effective sample "
            f"size of {effective_n(cor):.0f} (Kish, 1965)."
        )


def _restriction(note: str, unit: str) -> str:
    """The recipe, and so every saved file, has a subset only as this sentence."""
    if not (parts := re.fullmatch(r"Of (\d+) rows, (\d+) were kept(?:, where (.+))?\.", note)):
        return note
    whose = re.sub(r"(^.+?|(?<= and )(?:(?! and ).)+?) is ", r"whose \1 was ", parts[3] or "")
    whom = f"{unit} {whose}" if whose else f"a subset of the {unit}"
    return f"The analysis was restricted to {whom} ({parts[2]} of {parts[1]})."


def _coding(recipe: Recipe) -> Iterator[str]:
    by_mapping = defaultdict(list)
    for item in recipe.items:
        if item.kind == "likert":
            by_mapping[_mapping(item.coding)].append(item.name)
    for mapping, names in by_mapping.items():
        yield f"The answers to {in_runs(names)} were converted to fuzzy numbers{mapping}."
    treated: dict[str, list[str]] = {}
    for item in recipe.items:
        for what, applies in _treatments(item.coding, item.name in recipe.merged).items():
            treated.setdefault(what, []).extend([item.name] if applies else [])
    for what, names in treated.items():
        if names:
            yield what.format(names=in_runs(names), items_were=items_were(names))


def _treatments(coding: Coding, is_merged: bool) -> dict[str, object]:
    """Whether each was applied to an item, by the template of its sentence."""
    feature, layout = coding.feature, coding.layout
    is_centre, has_degrees = feature == "centre", layout == "membership"
    beta = "The beta fuzzy numbers of {names} were approximated by the nearest trapezoids."
    blank = "For {names}, answers that spanned the whole scale were taken as missing."
    mean = "{items_were} scored as the mean category, weighted by the degrees of membership."
    log_area = (
        "{items_were} scored as the logarithm of the area of each drawn answer, adjusted for the "
        "narrowing of answers near the ends of the scale."
    )
    merged = (
        "For {names}, a category that was empty in some group or wave was merged with an adjacent "
        "category."
    )
    return {
        "{items_were} reverse-scored.": coding.reverse,
        beta: layout == "beta",
        blank: coding.blank_span,
        "{items_were} scored as the centre of each drawn answer.": is_centre and not has_degrees,
        mean: is_centre and has_degrees,
        "{items_were} scored as the area of each drawn answer.": feature == "width",
        log_area: feature == "adjusted width",
        merged: is_merged,
    }


def _mapping(coding: Coding) -> str:
    parts = [
        (f"“{coding.labels[int(value) - 1]}”" if coding.labels else format(value, "g"))
        + f" to {show_answer(np.array([a, b, d] if b == c else [a, b, c, d]))}"
        for value, (a, b, c, d) in coding.likert
    ]
    return f" by mapping {in_prose(parts)}" if parts else ""


def _positions(estimates: GroupEstimates) -> Iterator[str]:
    if not (names := estimates.placed_by_position):
        return
    if unasked := interleaved_by_default(estimates):
        yield (
            f"The degrees of membership of {in_runs(unasked)} did not form a fuzzy partition (in "
            "which an answer's degrees sum to 1 over at most two adjacent categories), so the "
            "fuzzy EM algorithm was not applied to them."
        )
    kinds = {x.kind for x in estimates.recipe.items if x.name in names}
    scores = {
        "the mean of the category numbers weighted by its degrees of membership": (
            "membership" in kinds
        ),
        "the centre of its fuzzy number": kinds != {"membership"},
    }
    yield (
        f"Each answer to {'these items' if unasked == names and names[1:] else in_runs(names)} "
        f"was scored as {', or as '.join(x for x, applies in scores.items() if applies)}."
    )
    yield _interleaved("scores")


def _interleaved(values: str) -> str:
    return (
        f"Each item's {values} were divided into ordered categories in two ways, with interleaved "
        "cut points at their quantiles; if there were few distinct values, each formed its own "
        "category. The correlation between two such items was the mean of the two-step "
        "polychoric correlations (Olsson, 1979) from the resulting contingency tables."
    )


def _raters(recipe: Recipe, method: str) -> Iterator[str]:
    if not (rated := recipe.rated):
        return

    def span(values: Sequence[float], form: str) -> str:
        return " to ".join(dict.fromkeys(format(x, form) for x in (min(values), max(values))))

    is_panel = all(x.is_panel for x in rated)
    whom = "one panel of raters" if is_panel else "raters who varied between cases"
    names = "" if len(rated) == len(recipe.items) else f" of {in_runs(x.name for x in rated)}"
    yield (
        f"The ratings{names} came from {whom}, with an average of "
        f"{span([x.raters for x in rated], '.3g')} ratings of an item for each rated case."
    )
    if known := [x.reliability for x in rated if x.reliability is not None]:
        forms = " or ".join(sorted({"ICC(3, k)" if x.is_panel else "ICC(1, k)" for x in rated}))
        values = span(known, ".2f")
        yield (
            f"The reliability of the mean ratings, estimated as {forms} (Shrout & Fleiss, 1979), "
            f"{'ranged from' if ' to ' in values else 'was'} {values}."
        )
    if method == "consensus":
        yield (
            "Correlations were corrected for rater error. For each pair of items, the latent "
            "correlation between ratings of the same case by different raters was divided by the "
            "geometric mean of the two items' latent inter-rater correlations."
        )
        yield population(recipe)
    else:
        yield "Ratings were averaged over the raters of each case."
        if by_default := [x.name for x in rated if x.coding.categories in (None, "interleaved")]:
            others = "" if len(by_default) == len(rated) else f" (for {in_runs(by_default)})"
            yield _interleaved(f"mean ratings{others}")
        yield "These correlations were not corrected for rater error."


def _estimators(items: Sequence[ItemDegrees], recipe: Recipe, method: str) -> Iterator[str]:
    tabled = [x for x in items if not (x.is_censored or x.is_continuous)]
    n_continuous = sum(x.is_continuous for x in items)
    by_position = {*recipe.have_own_categories, *(x.name for x in recipe.rated)}
    if drawn := [x.name for x in tabled if x.shifted and x.name not in by_position]:
        which = f" ({in_runs(drawn)})" if len(drawn) < len(tabled) else ""
        yield (
            f"For items answered by drawing a fuzzy number{which}, the scale was divided into "
            "ordered categories in two ways, with interleaved cut points at quantiles of the "
            "answers' centres. "
            "Because answers that span several categories bias the estimates, each answer "
            "was narrowed around its centre, where necessary, to a mean width of a quarter of a "
            "category. The correlation between two such items was the mean of the estimates from "
            "the resulting contingency tables."
        )
    yield from _categories(tabled, recipe)
    if any(x.is_censored for x in items):
        yield (
            "Drawn answers were treated as censored observations, with the response lying anywhere "
            "within the answer. Their correlations were estimated by maximum likelihood for fuzzy "
            "data (Denœux, 2011), after each scale had been transformed to make the answers' "
            "centres normally distributed."
        )
    if sum(x.is_crisp and not x.is_interleaved for x in tabled) > 1:
        yield (
            "Polychoric correlations between ordinal items were estimated by the two-step method "
            "(Olsson, 1979)."
        )
    if len(tabled) > 1 and not all(x.is_crisp for x in tabled):
        yield (
            f"The latent correlations of the fuzzy items were estimated {_FUZZY_METHODS[method]} "
            "(Calcagnì, 2024)."
        )
    if n_continuous > 1:
        yield "Pearson correlations were used between continuous variables."
    if n_continuous and tabled and method != "consensus":
        yield (
            "Polyserial correlations (Olsson et al., 1982) were used between continuous and "
            "ordinal variables."
        )
    if recipe.covariates:
        names = in_prose(map(_covariate, recipe.covariates))
        source = " (Muthén, 1984)" if tabled else ""
        yield f"All correlations were estimated conditional on {names}{source}."


def _categories(items: Sequence[ItemDegrees], recipe: Recipe) -> Iterator[str]:
    """Those that the user chose, or that came with the answers."""
    variables, by_treatment = {x.name: x for x in recipe.items}, defaultdict(list)
    for item in (x for x in items if not x.is_interleaved):
        variable = variables[item.name]
        chosen = variable.coding.categories
        if item.is_crisp and not isinstance(chosen, Partition):
            continue
        categories = f"{_number(item.n_categories)} ordered categories"
        mapping = [corners for _, corners in variable.coding.likert]
        if mapping and isinstance(chosen, Partition) and chosen == partition_of(mapping):
            categories += ", which were those same fuzzy numbers"
        elif isinstance(chosen, Partition):
            categories = f"{_number(len(chosen))} ordered categories{_shapes(chosen)}"
        elif variable.kind not in IN_GIVEN_CATEGORIES:
            categories += ", which were triangles that peaked from the 5th to the 95th percentile"
            categories += " of the answers' centres"
        answers = "drawn answers to" if variable.kind in DRAWN else "answers to"
        answers = "ratings of" if variable.kind == "ratings" else answers
        how = "sorted into" if item.is_crisp else "analysed as degrees of membership in"
        by_treatment[answers, f"{how} {categories}"].append(item.name)
    for (answers, treatment), names in by_treatment.items():
        yield f"The {answers} {named_or_counted(names)} were {treatment}."


def _shapes(partition: Partition) -> str:
    cuts = partition.corners[1:, 0]
    if (partition.corners[1:, 1] == cuts).all() and (cuts == partition.corners[:-1, 2:].T).all():
        return f", cut at {in_prose(f'{x:g}' for x in cuts)}"
    corners = [show_answer(x).replace("inf", "∞") for x in partition.corners]
    named = [f"{x} for {name}" for x, name in zip(corners, partition.names, strict=False)]
    return f", which were trapezoids with the corners {in_prose(named or corners)}"


def _covariate(variable: Variable) -> str:
    if variable.levels:
        return f"{variable.name} (dummy-coded, with {variable.levels[0]} as the reference category)"
    return f"{variable.name} (reverse-scored)" if variable.coding.reverse else variable.name


def _pairs(cor: LatentCorrelation) -> Iterator[str]:
    all_estimates, is_incomplete = estimates_by_group(cor), has_missing_answers(cor)
    recipe = all_estimates[0].recipe
    if is_incomplete and recipe.incomplete == "impute":
        role = "auxiliary variables" if recipe.auxiliary[1:] else "an auxiliary variable"
        helped = f", with {in_prose(recipe.auxiliary)} as {role}" if recipe.auxiliary else ""
        yield (
            f"Missing answers were imputed {IMPUTATIONS} times from a multivariate normal model of "
            f"the latent responses{helped}, and the statistics were pooled by Rubin's rules "
            "(Rubin, 1987)."
        )
    elif is_incomplete:
        yield "Missing answers were handled by pairwise deletion."
    if sparse := sum(int(np.isin(x.pairs.status, codes.SPARSE).sum()) for x in all_estimates):
        yield (
            f"In {spelt(sparse, 'sparse contingency table')}, the correlation was kept from "
            "reaching ±1 by a continuity correction that, where necessary, set the total expected "
            "count in the empty cells to 0.5."
        )
    if absent := sum(int(np.isnan(x.pairs.rho).sum()) for x in all_estimates):
        yield f"In all, {spelt(absent, 'correlation')} could not be estimated."
    yield from covariance(*all_estimates)


def covariance(*all_estimates: GroupEstimates) -> Iterator[str]:
    """How it was obtained, if it was; then what that means for intervals."""
    first = all_estimates[0]
    if first.acov_method is None:
        return
    how, cluster = _COVARIANCES[first.acov_method], first.recipe.cluster
    if first.method == "consensus":
        how = "from their influence functions"
    elif first.acov_method == "jackknife" and any(
        x.items and is_refitted(x.items.degrees) for x in all_estimates
    ):
        how += (
            ", or by the exact leave-one-out jackknife in samples of fewer than "
            f"{REFITTED_BELOW} respondents"
        )
    how += f", allowing for clustering by {cluster.name}" if cluster else ""
    yield f"The asymptotic covariance matrix of the sample statistics was obtained {how}."
    if cluster:
        yield "Confidence intervals were based on the t distribution."
