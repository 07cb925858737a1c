"""Interactions. A product is no normal response, so it and its parts must be conditioned on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from semfuzzy.data.analysed.products import handmade_products
from semfuzzy.data.options import Options
from semfuzzy.data.responses import Responses
from semfuzzy.errors import listing
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.structural.specification.parameters import ParameterTable

_MOST_DUMMIES = 12


def _handmade(table: ParameterTable, responses: Responses) -> dict[str, tuple[str, ...]]:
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
    """The products, written or made by hand, and their parts."""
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
        names |= {x for y, parts in _handmade(table, responses).items() for x in (y, *parts)}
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


def doubt_products(table: ParameterTable, cor: LatentCorrelation) -> list[str]:
    """Of handmade products that could not be conditioned on, or whose parts could not."""
    estimates = estimates_by_group(cor)[0]
    if estimates.source_data is None or not (table.exogenous or table.covariates):
        return []
    ordinal = {
        x for x, flag in zip(estimates.names, estimates.is_continuous, strict=True) if not flag
    }
    cases = [
        f"{product} (of {' and '.join(parts)})"
        for product, parts in _handmade(table, estimates.source_data.responses).items()
        if ordinal & {product, *parts}
    ]
    message = (
        f"These predictors are products of other variables: {listing(cases)}. A product and its "
        "parts cannot be latent responses, and as such they show interactions that do not exist. "
        "If the parts only predict, fit the model to the answers without `covariates=[]` or "
        "categories for them. Otherwise name them all in `continuous=`, and let the product "
        "covary with its parts."
    )
    return [message] if cases else []
