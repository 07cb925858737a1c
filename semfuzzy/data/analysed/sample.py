"""The part of the data that an analysis takes: its rows, its coded items, and its covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from semfuzzy.answers.degrees import ItemDegrees, item_degrees, ticked_boxes
from semfuzzy.answers.doubts import warn_of_doubts
from semfuzzy.answers.ecdf import positions
from semfuzzy.answers.items import DRAWN, IN_GIVEN_CATEGORIES, Item
from semfuzzy.answers.ratings import Ratings
from semfuzzy.arrays import Floats, Ints
from semfuzzy.data.analysed.covariates import (
    Covariates,
    covariate,
    covariate_values,
    require_independent,
)
from semfuzzy.data.analysed.groups import in_order_met, require_few_levels
from semfuzzy.data.analysed.item_coding import code_items
from semfuzzy.data.analysed.levels import levels_of, warn_of_blanked_values
from semfuzzy.data.analysed.products import columns_behind
from semfuzzy.data.analysed.sampling_weights import warn_of_weights, weights_in
from semfuzzy.data.checks.choice_of_items import warn_of_choice_of_items, warn_of_unpooled_raters
from semfuzzy.data.checks.class_order import warn_of_class_orders
from semfuzzy.data.checks.label_order import (
    warn_of_alphabetical_orders,
    warn_of_gaps,
    warn_of_label_orders,
)
from semfuzzy.data.checks.stacked_copies import warn_of_stacked_copies
from semfuzzy.data.checks.whole_scale_checks import warn_of_whole_scale
from semfuzzy.data.options import Options
from semfuzzy.data.recipe import Label, Recipe, Variable, reach_of
from semfuzzy.data.responses import Responses
from semfuzzy.errors import (
    DataError,
    OptionError,
    ReadingWarning,
    SmallSampleWarning,
    listing,
    silently,
    warn,
)
from semfuzzy.reading.meaning.missing_codes import doubts_about_codes

_FEW_CLUSTERS, _FEWEST_RATED_TWICE = 30, 10
_ABOVE_ZERO = " above 0"  # what a row needs of its weight


@dataclass(frozen=True, eq=False)
class Sample:
    """One group's respondents."""

    items: list[ItemDegrees]
    ticked: Mapping[str, ItemDegrees]  # mapped Likert items, as they were ticked
    by_position: Mapping[str, ItemDegrees]  # items in their given tables, interleaved instead
    ratings: Mapping[str, Ratings]  # of the items that several raters answered
    covariates: Covariates
    clusters: Ints | None  # numbered over all groups
    n_clusters: int | None
    recipe: Recipe
    label: Label | None
    rows: Ints  # among the responses
    auxiliary: Floats  # (columns, n): what else helps to impute
    weights: Floats | None  # with a mean of 1


def take_samples(
    responses: Responses,
    names: Sequence[str] | None,
    options: Options,
    waves: Sequence[Sequence[str]],
) -> tuple[list[Sample], list[str]]:
    """A sample for each group, and the warnings about them.

    Each of `waves` lists one item's names over time.
    """
    warnings: list[str] = []
    roles, n_rows = options.roles, len(responses.rows)
    takes_all = names is None
    names, options = _variables(responses, names, options)
    items = responses.variables(names)
    if takes_all:
        unasked = [x for x in names if not _is_spoken_for(x, options)]
        warnings += warn_of_choice_of_items(responses, unasked)
    warnings += warn_of_unpooled_raters(responses, (roles.group, roles.cluster))
    named = [*names, *(options.roles.covariates or ()), *options.auxiliary]
    named += filter(None, (roles.group, roles.cluster, roles.weights))
    warnings += warn_of_blanked_values(responses, named)
    if options.method == "censored":
        _require_censorable([x for x in names if items[x].kind in DRAWN], options, waves)
    if options.method == "consensus":
        _require_consensus(items, options, waves)
    sorting = {x: levels_of(responses, x, warnings) for x in (roles.group, roles.cluster) if x}
    if roles.group:
        require_few_levels(roles.group, len(sorting[roles.group][1]), n_rows)
    covariates = tuple(
        covariate(responses, x, x in (roles.continuous or ()), warnings)
        for x in roles.covariates or ()
    )
    columns = {x.name: covariate_values(responses, x) for x in covariates}
    used = [*names, *columns_behind(columns, responses.names), *options.auxiliary]
    warnings += _warn_of_columns(responses, used)
    warnings += warn_of_label_orders(items) + warn_of_gaps(items) + warn_of_class_orders(items)
    warnings += warn_of_alphabetical_orders(items)
    warnings += warn_of_stacked_copies(responses, items, sorting)
    if options.method != "censored":
        warnings += warn_of_whole_scale(responses, items)

    lacking_by_reason = {name: index < 0 for name, (index, _) in sorting.items()}
    lacking_by_reason |= {name: np.isnan(values[:, 0]) for name, values in columns.items()}
    weights: Floats = np.ones(n_rows)
    if roles.weights:
        weights = weights_in(responses, roles.weights, warnings)
        lacking_by_reason[roles.weights + _ABOVE_ZERO] = np.isnan(weights)
    if options.incomplete == "listwise":
        lacking_by_reason |= {name: ~item.answered for name, item in items.items()}
    only_auxiliary = [x for x in options.auxiliary if x not in (*items, *columns, *sorting)]
    auxiliary = _auxiliary(responses, only_auxiliary, warnings)
    # Whatever decided who was sampled may also decide what they would have answered.
    auxiliary = np.vstack([auxiliary, weights]) if roles.weights else auxiliary
    complete = _complete_rows(lacking_by_reason, n_rows, warnings)
    weights, row_labels = weights[complete], responses.rows[complete]
    if len(complete) < n_rows:
        items = {name: item.take(complete) for name, item in items.items()}
    values = np.hstack([np.empty((n_rows, 0)), *columns.values()])[complete]
    covariates = tuple(_located(x, columns[x.name][complete], weights) for x in covariates)
    recipe = Recipe(
        covariates=covariates,
        rows_dropped=n_rows - len(complete),
        weights=Variable(roles.weights) if roles.weights else None,
        subsets=responses.reading.subsets,
        incomplete=options.incomplete,
        auxiliary=options.auxiliary,
    )
    group, clusters = np.zeros(len(complete), int), None
    if name := roles.group:
        group, levels = in_order_met(name, sorting[name][0][complete], sorting[name][1], warnings)
        grouping = Variable(name, "crisp", responses.coding(name), tuple(levels))
        recipe = replace(recipe, group=grouping)
    if name := roles.cluster:
        clusters = pd.factorize(sorting[name][0][complete])[0]
        recipe = replace(recipe, cluster=Variable(name, coding=responses.coding(name)))

    labels = recipe.group.levels if recipe.group else (None,)
    places = [f" where {roles.group} is {label}" if roles.group else "" for label in labels]
    coded, of_items = code_items(items, options, waves, row_labels, group, places, warnings)
    recipe = replace(recipe, items=of_items.items, merged=of_items.merged)
    ticked = [
        ticked_boxes(x.name, items[x.name])
        for x in coded
        if items[x.name].kind == "likert" and not x.is_crisp
    ]
    by_position = [
        item_degrees(x.name, items[x.name], "interleaved", row_labels)
        for x, variable in zip(coded, recipe.items, strict=True)
        if options.method in ("fem", "censored")
        and variable.kind in IN_GIVEN_CATEGORIES
        and not x.is_crisp
    ]
    samples = []
    for number, label in enumerate(labels):
        rows = np.flatnonzero(group == number)
        sample = Sample(
            items=[item.take(rows) for item in coded] if roles.group else coded,
            ticked={item.name: item.take(rows) for item in ticked},
            by_position={item.name: item.take(rows) for item in by_position},
            ratings={x: item.ratings.take(rows) for x, item in items.items() if item.ratings},
            covariates=Covariates(recipe.covariate_names, values[rows]),
            clusters=None if clusters is None else clusters[rows],
            n_clusters=None if clusters is None else int(clusters.max()) + 1,
            recipe=recipe,
            label=label,
            rows=complete[rows],
            weights=weights[rows] / weights[rows].mean() if roles.weights else None,
            auxiliary=np.array([x for x in auxiliary[:, complete[rows]] if _varies(x)]),
        )
        require_independent(recipe.covariate_names, values[rows], recipe.where(label))
        warnings += _warn_of_few_clusters(sample)
        if sample.weights is not None:
            warnings += warn_of_weights(sample.weights, row_labels[rows], recipe.where(label))
        samples.append(sample)
    return samples, warnings


def _auxiliary(responses: Responses, names: Sequence[str], warnings: list[str]) -> Floats:
    """Numbers and dummies as for covariates, and fuzzy answers by their centres."""
    columns: list[Floats] = [np.empty((0, len(responses.rows)))]
    for name in names:
        if responses.beside(name) is None and (item := responses.item(name)).kind != "crisp":
            columns.append(positions(item)[None])
            continue
        try:
            variable = covariate(responses, name, False, warnings)
        except DataError:
            problem = f"The auxiliary '{name}' must hold numbers, or a few labels."
            raise DataError(problem, "Leave it out.", [name]) from None
        columns.append(covariate_values(responses, variable).T)
        if not _varies(columns[-1][0]):
            raise DataError(
                f"The auxiliary '{name}' is empty or constant.", "Leave it out.", [name]
            )
    return np.vstack(columns)


def _varies(values: Floats) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1


def _located(covariate: Variable, values: Floats, weights: Floats) -> Variable:
    covariate = replace(covariate, means=tuple(np.average(values, 0, weights).tolist()))
    if covariate.levels:
        return covariate
    recorded = covariate.coding.sign * values[:, 0]
    codes = tuple(np.unique(recorded).tolist())
    return replace(covariate, reach=reach_of(recorded), codes=codes if len(codes) == 2 else ())


def _variables(
    responses: Responses, names: Sequence[str] | None, options: Options
) -> tuple[list[str], Options]:
    """Those to correlate, and the options with only their categories."""
    roles, categories = options.roles, options.categories
    covariates, sorting = roles.covariates or (), (roles.cluster, roles.group, roles.weights)
    for name in roles.continuous or ():
        responses.beside(name)
    if isinstance(categories, Mapping):
        # Categories for items that this analysis leaves out are no mistake.
        spare = {*responses.names, *responses.reading.order} - {*names} if names else ()
        pairs = (
            (k if k in (names or ()) else responses.column_name(k), v)
            for k, v in categories.items()
        )
        options = replace(options, categories={k: v for k, v in pairs if k not in spare})
    if names is None:
        every = (*responses.items, *(roles.continuous or ()))
        names = [name for name in every if name not in (*covariates, *sorting, *options.auxiliary)]
    if len(set(names)) < (1 if covariates else 2):
        responses.variables([*names, *responses.reading.doubtful])
        raise DataError(
            "Correlations need two items, and there is only "
            f"{listing(map(repr, names)) or 'none'}.",
            "Check the header row and the separator, or name the items with `items=`.",
        )
    if twice := {*names, *covariates} & {*sorting}:
        verb = "weights" if (name := min(map(str, twice))) == roles.weights else "sorts"
        raise OptionError(f"'{name}' {verb} the respondents, so it cannot also be analysed.")
    return list(dict.fromkeys(names)), options


def _require_censorable(drawn: Sequence[str], options: Options, waves: Sequence[object]) -> None:
    if drawn and (options.roles.group or options.roles.covariates or waves):
        raise OptionError(
            "`method='censored'` cannot serve groups, waves or covariates.",
            "Use `method='fem'`, analyse each group by itself, or keep predictors as variables "
            "with `covariates=[]`.",
        )
    if drawn and options.roles.weights:
        raise OptionError("`method='censored'` cannot serve weights.", "Use `method='fem'`.")
    chosen = options.categories
    if any(x in chosen if isinstance(chosen, Mapping) else chosen is not None for x in drawn):
        raise OptionError(
            "`method='censored'` gives drawn answers no categories.", "Leave out `categories=`."
        )


def _require_consensus(
    items: Mapping[str, Item], options: Options, waves: Sequence[object]
) -> None:
    rated = {name: item.ratings for name, item in items.items() if item.ratings}
    if not rated:
        problem = "`method='consensus'` needs several raters' answers to each case."
        raise OptionError(problem, "Name the raters' column with `rater=` when reading.")
    if means := [x for x, y in items.items() if y.coding.rated_by and y.coding.feature == "centre"]:
        problem = f"These are mean ratings, whose rater error cannot be removed: {listing(means)}."
        raise OptionError(problem, "Give `method='consensus'` the items, not their centres.", means)
    if alone := [
        x for x, y in rated.items() if np.count_nonzero(y.counts > 1) < _FEWEST_RATED_TWICE
    ]:
        raise DataError(
            f"`method='consensus'` learns the raters' error from their disagreement, but fewer "
            f"than {_FEWEST_RATED_TWICE} cases have two or more ratings of {listing(alone)}.",
            "Leave those items out, or use the default method.",
            alone,
        )
    roles, chosen = options.roles, options.categories
    has_categories = any(items[x].coding.categories for x in rated) or (
        chosen is not None and (not isinstance(chosen, Mapping) or bool(rated.keys() & chosen))
    )
    unserved = (
        (roles.covariates, "covariates", "Keep predictors as variables, with `covariates=[]`."),
        (roles.group or waves, "groups or waves", "Analyse each by itself."),
        (roles.weights, "sampling weights", "Use the default method."),
        (options.incomplete == "impute", "`incomplete='impute'`", "Leave that out."),
        (options.acov in ("muthen", "bootstrap"), f"`acov={options.acov!r}`", "Leave that out."),
        (has_categories, "`categories=`", "Leave that out."),
    )
    for is_asked, what, remedy in unserved:
        if is_asked:
            raise OptionError(f"`method='consensus'` cannot serve {what}.", remedy)


def _is_spoken_for(name: str, options: Options) -> bool:
    categories = options.categories if isinstance(options.categories, Mapping) else ()
    return name in (*(options.roles.continuous or ()), *categories)


def _warn_of_columns(responses: Responses, names: Sequence[str]) -> list[str]:
    """Items were warned of as they were read. Other columns are, now that they matter."""
    of_items = {x: responses.unchecked(x).doubts for x in names if not responses.beside(x)}
    with silently():
        warnings = warn_of_doubts(of_items)
    warnings += warn_of_doubts(of_items, waiting=True)
    doubts = {}
    for column in filter(None, map(responses.beside, names)):
        if not column.is_nominal:
            codes = doubts_about_codes({column.name: column.item}, responses.rows)
            doubts[column.name] = [*column.item.doubts, *(doubt for _, doubt in codes)]
    return warnings + warn_of_doubts(doubts)


def _complete_rows(
    lacking_by_reason: Mapping[str, np.ndarray], n_rows: int, warnings: list[str]
) -> Ints:
    lacking = np.any([np.zeros(n_rows, bool), *lacking_by_reason.values()], axis=0)
    counts = {need: flags.sum() for need, flags in lacking_by_reason.items() if flags.any()}
    counted = listing(f"{need} ({count})" for need, count in counts.items())
    names = [need.removesuffix(_ABOVE_ZERO) for need in counts]
    if lacking.all():
        raise DataError(
            f"Every row lacks one of these: {counted}.", "Leave out the emptiest.", names
        )
    if lacking.any():
        message = f"{lacking.sum()} of {n_rows} rows were dropped, since they lack: {counted}."
        warnings.append(warn(ReadingWarning, message, subjects=names))
    return np.flatnonzero(~lacking)


def _warn_of_few_clusters(sample: Sample) -> list[str]:
    if sample.clusters is None or sample.recipe.cluster is None:
        return []
    name, count = sample.recipe.cluster.name, len(np.unique(sample.clusters))
    noun = "clusters" if count > 1 else "cluster"
    problem = f"{sample.recipe.where(sample.label)}'{name}' makes only {count} {noun}."
    if count < 3:
        raise DataError(problem, "Use it as a covariate or a group.", [name])
    problem += (
        f" With fewer than {_FEW_CLUSTERS}, cluster-robust standard errors are too small and "
        "tests unreliable."
    )
    return [warn(SmallSampleWarning, problem, subjects=[name])] if count < _FEW_CLUSTERS else []
