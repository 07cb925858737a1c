"""What a model takes from its data: which variables are covariates, and its options."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from semfuzzy.correlation.polychoric import AnswersOrMatrix, correlate
from semfuzzy.data.analysed.covariates import is_binary_or_nominal, is_measurement
from semfuzzy.data.analysed.products import handmade_products
from semfuzzy.data.dataset import as_fuzzy_data, responses_of
from semfuzzy.data.options import Options
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ModelWarning, OptionError, listing, suggestion, warn
from semfuzzy.moments.checks import require_sample_size
from semfuzzy.moments.group_estimates import THRESHOLD
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, with_questions
from semfuzzy.structural.specification.group_options import warn_of_group_options
from semfuzzy.structural.specification.labels import single_labels
from semfuzzy.structural.specification.name_checks import (
    at_the_models_line,
    require_items,
    require_own_names,
)
from semfuzzy.structural.specification.parameters import ModelOptions, ParameterTable
from semfuzzy.structural.specification.syntax import Syntax
from semfuzzy.structural.threshold_ties import sharing_categories

_MOST_DUMMIES = 12


def reading_plan(table: ParameterTable) -> tuple[list[str], list[str]]:
    """What to read for a model that has not seen its data: its items, and its predictors."""
    predictors = (x for name in table.exogenous for x in table.syntax.products.get(name, [name]))
    items = [name for name in table.observed if name not in table.exogenous]
    return items, list(dict.fromkeys(predictors))


def correlations_for(
    syntax: Syntax,
    table: ParameterTable,
    source: AnswersOrMatrix,
    options: Options,
    waves: Sequence[Sequence[str]] = (),
) -> LatentCorrelation:
    """Of the model's variables, given those that are covariates."""
    if isinstance(source, LatentCorrelation):
        options.require_only_running()
        return source
    if isinstance(source, pd.DataFrame):
        require_own_names(table, [str(name) for name in source.columns])
    items, predictors = reading_plan(table)
    with at_the_models_line(table):
        responses = responses_of(as_fuzzy_data(source, items, options.roles, predictors))
    require_items(table, responses.names, responses.items)
    covariates = _covariates(syntax, table, responses, options)
    roles = replace(options.roles.over(responses.reading.roles), covariates=tuple(covariates))
    responding = [name for name in table.observed if name not in covariates]
    waves = waves or sharing_categories(syntax, responses, options)
    options = replace(options, roles=roles, ordinal=frozenset(syntax.ordinal))
    return correlate(responses, responding, options, waves)


def _only_predict(syntax: Syntax, names: Sequence[str]) -> list[str]:
    """Those of these exogenous variables of which the model says nothing but that they covary."""
    predictors = list(names)
    while True:
        spoken_of = {
            name
            for f in syntax.formulas
            if f.op not in ("~", "=~")
            and (f.op != "~~" or f.modifiers or not {f.lhs, f.rhs} <= {*predictors})
            for name in (f.lhs, f.rhs)
        }
        if not spoken_of & set(predictors):
            return predictors
        predictors = [name for name in predictors if name not in spoken_of]


def _covariates(
    syntax: Syntax, table: ParameterTable, responses: Responses, options: Options
) -> list[str]:
    """Those named, and predictors that are binary, nominal or numbers. An empty list is none."""
    multiplied = in_interactions(table, responses, options)
    if options.roles.covariates == ():
        return []
    roles, categories = options.roles.over(responses.reading.roles), options.categories

    def is_covariate(name: str) -> bool:
        if name in (roles.covariates or ()) or name in syntax.products:
            return True
        item = responses.items.get(name)
        is_named = isinstance(categories, Mapping) and name in categories
        has_categories = item is not None and item.coding.categories is not None
        if is_named or has_categories or name in syntax.ordinal:
            return False
        is_number = name in (*(roles.continuous or ()), *multiplied)
        if is_number or is_binary_or_nominal(responses, name):
            return True
        is_coded = item is not None and not isinstance(categories, Mapping | None)
        return is_measurement(responses, name) and not is_coded and roles.continuous != ()

    covariates = _only_predict(syntax, [name for name in table.exogenous if is_covariate(name)])
    _require_only_predicting(table, options.roles.covariates or (), covariates)
    require_conditioned(table, covariates)
    return covariates


def _require_only_predicting(
    table: ParameterTable, names: Sequence[str], allowed: Sequence[str]
) -> None:
    for name in names:
        if name not in table.first_line:
            raise OptionError(
                f"'{name}' is a covariate, but not in the model.",
                "Give it a path, fixed at 0 if need be, or leave it out of `covariates=`.",
                [name],
            )
        if name not in allowed:
            raise table.first_line[name].error(
                f"'{name}' is a covariate, so it may only predict.",
                "Remove its other formulas, or leave it out of `covariates=`.",
            )


def fitted_part(syntax: Syntax, table: ParameterTable, cor: LatentCorrelation) -> LatentCorrelation:
    """The model's own variables, in its order."""
    require_sample_size(estimates_by_group(cor)[0])
    cor = with_questions(cor, table.observed)
    sources = [x.name for x in estimates_by_group(cor)[0].recipe.covariates]
    require_conditioned(table, sources)
    require_items(table, [*cor.items, *sources], cor.items, finished=True)
    predicting = _only_predict(syntax, [name for name in sources if name in table.exogenous])
    _require_only_predicting(table, sources, predicting)
    return cor.select([name for name in table.observed if name not in sources])


def model_options_for(cor: LatentCorrelation, asked: ModelOptions) -> ModelOptions:
    all_estimates = estimates_by_group(cor)
    first, margins = all_estimates[0], all_estimates[0].margins
    if (asked.equal or asked.partial) and len(all_estimates) == 1 and not asked.first_wave:
        raise OptionError("`group_equal=` and `group_partial=` need groups.", "Give `group=`.")
    counts = np.zeros(len(first.names), int)
    if margins is not None:
        counts = np.bincount(margins.item[margins.kind == THRESHOLD], minlength=len(counts))
    return replace(
        asked,
        as_lavaan=first.acov_method == "muthen",
        groups=tuple(estimates.label for estimates in all_estimates),
        thresholds={first.names[i]: int(counts[i]) for i in np.flatnonzero(~first.is_continuous)},
        covariates={x.name: x.dummies for x in first.recipe.covariates},
    )


def require_means(syntax: Syntax, cor: LatentCorrelation, estimator: str) -> None:
    """Refuse thresholds, intercepts, groups and clusters where they cannot be had."""
    estimates = estimates_by_group(cor)[0]
    if estimator == "ML" and (cor.groups or estimates.recipe.cluster or estimates.recipe.weights):
        raise OptionError("ML takes no groups or clusters, nor weights.", "Use WLSMV.")
    for f in syntax.formulas:
        if f.op in ("|", "~1", "~*~") and estimator == "ML":
            raise f.line.error("ML has no thresholds, intercepts or scales.", "Use WLSMV.")
        if f.op in ("|", "~1") and estimates.margins is None:
            raise f.line.error(
                "thresholds and intercepts need their covariance, which this matrix lacks.",
                "Fit the model to the answers, or remove the formula.",
            )


def require_ordinal(syntax: Syntax, cor: LatentCorrelation) -> None:
    """Refuse a variable that DEFINE(ordinal) names, if it was analysed as something else."""
    estimates = estimates_by_group(cor)[0]
    continuous = set(compress(estimates.names, estimates.is_continuous))
    for name, line in syntax.ordinal.items():
        if name in [x.name for x in estimates.recipe.covariates]:
            raise line.error(
                f"'{name}' is a covariate, and not ordinal.", "Remove it from this line."
            )
        if name in continuous:
            raise line.error(
                f"'{name}' was analysed as continuous, since it has many values or is named in "
                "`continuous=`.",
                "Remove it from this line.",
            )


def warn_of_model(syntax: Syntax, table: ParameterTable, cor: LatentCorrelation) -> list[str]:
    items = estimates_by_group(cor)[0].items
    binary = [
        item.name
        for item in (items.degrees if items else ())
        if item.name in table.exogenous
        and item.n_categories == 2
        and item.is_crisp
        and not item.partition
    ]
    messages = warn_of_products(table, cor)
    if binary:
        problem = (
            "These binary predictors are modelled as dichotomised normal latent responses: "
            f"{listing(binary)}. For a dummy variable such as sex, that can produce spurious "
            "effects."
        )
        remedy = (
            "To condition on them, fit the model to the raw data, use them only as predictors and "
            "keep them out of any DEFINE(ordinal); or name them in polychoric's `covariates=`."
        )
        messages.append(warn(ModelWarning, problem, remedy, binary))
    source_data = estimates_by_group(cor)[0].source_data
    known = [*table.variables, *(source_data.responses.names if source_data else syntax.ordinal)]
    if unknown := [name for name in syntax.ordinal if name not in known]:
        problem = f"DEFINE(ordinal) names variables that are not in the data: {listing(unknown)}."
        remedy = suggestion(unknown[0], table.observed)
        messages.append(warn(ModelWarning, problem, remedy, unknown))
    if (shared := single_labels(syntax)) and len(table.groups) > 1:
        problem = f"A single label holds its parameter equal in all groups: {listing(shared)}."
        remedy = "Write c(a, a)*x to confirm that, or c(a, b)*x to let it differ."
        messages.append(warn(ModelWarning, problem, remedy))
    if table.model_options.orthogonal and not table.is_orthogonal_anywhere:
        problem = (
            "`orthogonal=True` has no effect, because there is no factor covariance for it to fix "
            "at 0."
        )
        hint = (
            " For uncorrelated factors within an efa() block, give `rotation='varimax'`."
            if table.exploratory
            else ""
        )
        messages.append(warn(ModelWarning, problem, f"Leave it out.{hint}"))
    standardised = (p.lhs for p in table.parameters if p.is_variance and p.default == "identifies")
    if table.model_options.std_lv and (twice := sorted({*standardised} & {*table.given_loadings})):
        problem = (
            "`std_lv=True` fixes the variances of these factors at 1, though their fixed loadings "
            f"already give them a unit: {listing(twice)}. That restricts the model."
        )
        messages.append(warn(ModelWarning, problem, "Leave it out.", twice))
    if not table.model_options.is_ladder:
        messages += warn_of_group_options(table)
    return messages


def _handmade_products(table: ParameterTable, responses: Responses) -> dict[str, tuple[str, ...]]:
    """Among the model's predictors. Their parts may be any observed variables that have effects."""
    causes = dict.fromkeys(f.rhs for f in table.syntax.formulas if f.op == "~")
    columns = {}
    for name in (x for x in causes if x in responses.names):
        column = responses.beside(name)
        item = column.item if column else responses.unchecked(name)
        if column and column.is_nominal:
            index, levels = column.levels()
            dummies = index[:, None] == np.arange(min(len(levels), _MOST_DUMMIES))
            columns[name] = np.where(index[:, None] < 0, np.nan, dummies)
        elif item.kind == "crisp" and not item.problem:
            columns[name] = item.values
    predictors = [*table.exogenous, *table.covariates]
    return {x: parts for x, parts in handmade_products(columns).items() if x in predictors}


def in_interactions(table: ParameterTable, responses: Responses, options: Options) -> set[str]:
    """The products, written or made by hand, and their parts.

    A product is no normal response, so it and its parts must be conditioned on.
    """
    names = set()
    for product, parts in table.syntax.products.items():
        line = table.first_line[product]
        if options.roles.covariates == ():
            raise line.error(f"{product} must be conditioned on.", "Leave out `covariates=[]`.")
        for part in parts:
            if not responses.beside(part) and responses.item(part).kind != "crisp":
                raise line.error(
                    f"'{part}' is fuzzy, and only crisp values can be multiplied.",
                    "For drawn answers or degrees, fit data.join(data.centres()) and use "
                    f"{part}_centre; leave Likert answers unmapped.",
                )
        names |= {product, *parts}
    if table.exogenous:
        for product, parts in _handmade_products(table, responses).items():
            names |= {product, *parts}
    return names


def require_conditioned(table: ParameterTable, covariates: Sequence[str]) -> None:
    for product, parts in table.syntax.products.items():
        for name in (product, *parts):
            if name in table.first_line and name not in covariates:
                raise table.first_line[product].error(
                    f"{product} and its parts must be conditioned on, and '{name}' is not.",
                    "Let it only predict, with no categories of its own; and fit the model to the "
                    "answers, or name it in polychoric's `covariates=`.",
                )


def warn_of_products(table: ParameterTable, cor: LatentCorrelation) -> list[str]:
    """Of handmade products that could not be conditioned on, or whose parts could not."""
    estimates = estimates_by_group(cor)[0]
    if estimates.source_data is None or not (table.exogenous or table.covariates):
        return []
    ordinal = set(compress(estimates.names, ~estimates.is_continuous))
    handmade = _handmade_products(table, estimates.source_data.responses)
    products = [name for name, parts in handmade.items() if ordinal & {name, *parts}]
    cases = listing(f"{name} (of {' and '.join(handmade[name])})" for name in products)
    problem = (
        f"These predictors are products of other variables: {cases}. A product and its components "
        "cannot all be normal latent responses, and modelling them as such produces spurious "
        "interactions."
    )
    remedy = (
        "If the components are only predictors, fit the model to the raw data without "
        "`covariates=[]` or categories for them. Otherwise name them all in `continuous=`, and let "
        "the product covary with its components."
    )
    return [warn(ModelWarning, problem, remedy, products)] if products else []
