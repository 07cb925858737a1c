"""From a model's text and its correlations to its solution."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import pandas as pd

from semfuzzy.errors import OptionError
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.parallel import one_blas_thread
from semfuzzy.structural.derived.degeneracy import warn_of_degeneracy
from semfuzzy.structural.fitting.discrepancy import Estimator
from semfuzzy.structural.fitting.solution import Solution, estimate
from semfuzzy.structural.inputs import (
    fitted_part,
    model_options_for,
    require_means,
    require_ordinal,
    warn_of_model,
)
from semfuzzy.structural.specification.parameters import ModelOptions, ParameterTable
from semfuzzy.structural.specification.syntax import Syntax
from semfuzzy.structural.specification.table_building import build_table
from semfuzzy.structural.specification.target import warn_of_misses
from semfuzzy.structural.threshold_ties import aligned

Parameterization = Literal["delta", "theta"]


@one_blas_thread()
def solve_model(
    syntax: Syntax,
    written: ParameterTable,
    cor: LatentCorrelation,
    estimator: Estimator,
    asked: ModelOptions,
    solver: str | None = None,
) -> Solution:
    """`written` is the model's table before it has seen any data."""
    cor = fitted_part(syntax, written, cor)
    require_means(syntax, cor, estimator)
    require_ordinal(syntax, cor)
    if estimator == "ML" and asked.theta:
        raise OptionError(
            "ML fits a covariance matrix, which has no parameterization.", "Leave it out."
        )
    syntax, warnings = aligned(syntax, estimates_by_group(cor)[0])
    model_options = replace(model_options_for(cor, asked), conditions=estimator != "ML")
    table = build_table(syntax, model_options)
    if table.covariates or not cor.covariates:
        cor = cor.select(table.observed)
    warnings += warn_of_model(syntax, table, cor)
    solution = estimate(table, cor, estimator, solver)
    for block, factors in zip(solution.problem.blocks, table.blocks, strict=True):
        if block.target is not None and solution.is_regular:
            pattern = pd.DataFrame(block.target, columns=factors)
            warnings += warn_of_misses(pattern, block.standardised(solution.state.values))
    warnings += warn_of_degeneracy(solution)
    return replace(solution, warnings=(*solution.warnings, *warnings))
