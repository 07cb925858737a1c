"""From a model's text and its options to its parameter table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, combinations

from semfuzzy import limits
from semfuzzy.data.recipe import Label
from semfuzzy.errors import listing, suggestion
from semfuzzy.structural.specification.blocks import require_rotatable
from semfuzzy.structural.specification.defaults import (
    Names,
    covariance_defaults,
    mean_defaults,
    of_unit_variance,
)
from semfuzzy.structural.specification.equalities import equate
from semfuzzy.structural.specification.group_options import require_possible_equalities
from semfuzzy.structural.specification.labels import (
    ordered_definitions,
    share_fixed_values,
    with_starts,
)
from semfuzzy.structural.specification.parameters import ModelOptions, Parameter, ParameterTable
from semfuzzy.structural.specification.syntax import Formula, Syntax, Term
from semfuzzy.structural.specification.tokens import Line


def build_table(syntax: Syntax, model_options: ModelOptions) -> ParameterTable:
    _require_no_repeats(syntax.formulas)
    formulas = _with_dummies(syntax.formulas, model_options.covariates)
    conditioned = model_options.covariates if model_options.conditions else {}
    covariates = [x for columns in conditioned.values() for x in columns]
    names = Names(formulas, covariates)
    limits.check(
        "variables", len(names.position), limits.MAX_MODEL_VARIABLES, "Fit a smaller model."
    )
    if len(names.observed) + len(covariates) < 2:
        raise formulas[0].line.error("a model needs at least two observed variables.")
    groups = _groups(formulas, model_options)
    _require_valid_item_formulas(formulas, names, model_options)
    _require_valid_products(syntax, names)
    is_compared = len(groups) > 1 or bool(model_options.first_wave)
    has_means = model_options.has_means or is_compared or any(f.op in ("|", "~1") for f in formulas)

    unit = of_unit_variance(names, model_options)
    parameters: list[Parameter] = []
    for group in range(len(groups)):
        in_group = _written_parameters(formulas, group, names.position, unit)
        present = {p.key for p in in_group}
        defaults = covariance_defaults(formulas, names, covariates, model_options)
        if has_means or any(f.op == "~*~" for f in formulas):
            defaults = chain(defaults, mean_defaults(names, model_options, has_means))
        for p in defaults:
            if p.key not in present:
                in_group.append(replace(p, group=group))
                count = len(parameters) + len(in_group)
                limits.check("parameters", count, limits.MAX_MODEL_PARAMETERS, "Fit fewer.")
        parameters += in_group

    first_line: dict[str, Line] = {}
    for formula in formulas:
        for name in (formula.lhs, formula.rhs):
            first_line.setdefault(name, formula.line)
    parameters, constraints, equalities = equate(parameters, syntax, names, model_options)
    parameters = with_starts(syntax, share_fixed_values(parameters))
    table = ParameterTable(
        observed=names.observed,
        latent=names.latent,
        predictors=names.predictors,
        parameters=parameters,
        definitions=syntax.definitions,
        evaluation_order=ordered_definitions(replace(syntax, constraints=constraints), parameters),
        constraints=constraints,
        first_line=first_line,
        uncorrelated_predictors=[
            (a, b)
            for a, b in combinations(names.exogenous, 2)
            if not {a, b} <= {*names.predictors} and Term(a, "~~", b).key not in present
        ],
        exogenous=names.exogenous,
        covariates=covariates,
        groups=groups,
        has_means=has_means,
        syntax=syntax,
        model_options=model_options,
        equalities=equalities,
        blocks=names.blocks,
    )
    require_rotatable(table)
    require_possible_equalities(table)
    return table


def _with_dummies(
    formulas: Sequence[Formula], covariates: Mapping[str, list[str]]
) -> list[Formula]:
    """A nominal covariate becomes its dummies. Covariates covary freely, whatever is written."""
    expanded = []
    for f in formulas:
        columns = covariates.get(f.rhs, [f.rhs])
        if len(columns) > 1 and any(key == "label" for x in f.modifiers for key, _ in x):
            raise f.line.error(
                f"'{f.rhs}' has {len(columns)} dummies, and one label would make their slopes "
                "equal.",
                "Remove the label, or put the dummies in the data and label each.",
            )
        if f.op != "~~" or f.rhs not in covariates:
            expanded += [replace(f, rhs=name) for name in columns]
    return expanded


def _groups(formulas: Sequence[Formula], model_options: ModelOptions) -> tuple[Label | None, ...]:
    lengths = [(len(x), f) for f in formulas for x in f.modifiers if len(x) > 1]
    if model_options.groups is None:
        return tuple(range(1, max((length for length, _ in lengths), default=1) + 1))
    for length, formula in lengths:
        if len(model_options.groups) == 1:
            raise formula.line.error(
                "c() gives a value for each group, but there are no groups.", "Give `group=`."
            )
        if length != len(model_options.groups):
            raise formula.line.error(
                f"c() has {length} values, but there are {len(model_options.groups)} groups "
                f"({listing(model_options.groups)}).",
                "Give one for each, in that order.",
            )
    return model_options.groups


def _require_valid_item_formulas(
    formulas: Sequence[Formula], names: Names, model_options: ModelOptions
) -> None:
    for f in formulas:
        if f.op in ("|", "~*~", "~1") and f.lhs not in names.position:
            raise f.line.error(
                f"'{f.lhs}' is in no other formula.", suggestion(f.lhs, names.position)
            )
        if f.op not in ("|", "~*~") or model_options.groups is None:
            continue
        if f.lhs not in model_options.thresholds:
            raise f.line.error(
                f"'{f.lhs}' is not ordinal, so it has no thresholds or scale.", "Remove it."
            )
        if f.op == "~*~" and model_options.theta:
            raise f.line.error(
                "under theta the scales follow from the variances.", "Use ~~ instead."
            )
        if f.op == "|" and f.threshold > (count := model_options.thresholds[f.lhs]):
            raise f.line.error(
                f"'{f.lhs}' has only {count} {'thresholds' if count > 1 else 'threshold'}.",
                f"Remove {f.written_rhs}.",
            )


def _require_valid_products(syntax: Syntax, names: Names) -> None:
    caused = {*names.outcomes, *names.indicators}
    for f in syntax.formulas:
        for product in {f.lhs, f.rhs} & syntax.products.keys():
            if product in caused or product not in names.causes:
                raise f.line.error(f"the product {product} can only predict, as in y ~ {product}.")
            for part in syntax.products[product]:
                if part in names.latent or part in caused:
                    raise f.line.error(
                        f"interactions are of observed predictors, and '{part}' is "
                        f"{'a factor' if part in names.latent else 'an outcome'}.",
                        "To let its effect depend on a moderator, give that as `group=`, and "
                        f"compare c(a, b)*{part}.",
                    )


def _require_no_repeats(formulas: Sequence[Formula]) -> None:
    seen: dict[Term, Formula] = {}
    for formula in formulas:
        if formula.op in ("=~", "~") and formula.lhs == formula.rhs:
            raise formula.line.error(f"'{formula.lhs}' is on both sides.", "Rename or remove one.")
        first = seen.setdefault(formula.key, formula)
        if first is not formula:
            raise formula.line.error(
                f"{formula} repeats {first} of line {first.line.number}.",
                "State each parameter once.",
            )


def _written_parameters(
    formulas: Sequence[Formula], group: int, position: dict[str, int], unit: set[str]
) -> list[Parameter]:
    markers = {f.lhs: f for f in reversed(formulas) if f.op == "=~"}
    parameters = []
    for f in formulas:
        settings = f.settings(group)
        lhs, rhs = f.lhs, f.rhs
        if f.op == "~~" and position[lhs] > position[rhs]:
            lhs, rhs = rhs, lhs
        is_freed = settings.pop("freed", False)
        p = Parameter(lhs, f.op, rhs, f.line, group=group, threshold=f.threshold, **settings)
        sets_the_scale = p.is_variance if f.lhs in unit else markers.get(f.lhs) is f
        if sets_the_scale and p.fixed is None and not is_freed:
            # lavaan fixes it at its start()
            p = replace(p, fixed=1.0 if p.start is None else p.start, default="identifies")
        parameters.append(p)
    return parameters
