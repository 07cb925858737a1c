"""When the number of factors that parallel analysis chose may be too small."""

from __future__ import annotations

import numpy as np
import pandas as pd

from semfuzzy.arrays import pair_indices
from semfuzzy.errors import ModelWarning, SemfuzzyError, warn
from semfuzzy.factor.engine import extract
from semfuzzy.factor.model_test import most_factors
from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis, disagreement, rivals
from semfuzzy.factor.result import EfaResult, tests_of
from semfuzzy.moments.result import estimates_of
from semfuzzy.structural.derived.fit_noise import LEAST_CFI, MOST_RMSEA

_REMEDY = "Compare the solutions and their tests of fit, and give `n_factors=`."


def warn_of_too_few(result: EfaResult, parallel: ParallelAnalysis) -> list[str]:
    """Another criterion finds more; or all agree, as they can on one strong factor, and misfit."""
    if doubt := disagreement(parallel):
        counts = sorted({result.n_factors, *rivals(parallel)})
        fits = "".join(_fit_with(result, count) for count in counts)
        return [warn(ModelWarning, f"{doubt} The first was taken. {fits}".rstrip(), _REMEDY)]
    measures = _measures(result, result.n_factors)
    if measures is None or result.method == "principal" or not measures["pvalue"] < 0.05:
        return []
    cfi, rmsea = measures[["cfi_robust", "rmsea_robust"]]
    if cfi >= LEAST_CFI and rmsea <= MOST_RMSEA:
        return []
    fit = _fit_with(result, result.n_factors)
    problem = f"The number of factors that parallel analysis finds may be too small. {fit}"
    return [warn(ModelWarning, problem.rstrip(), _REMEDY)]


def _measures(result: EfaResult, count: int) -> pd.Series | None:
    try:
        return tests_of(result).measures(count) if tests_of(result).are_quick(count) else None
    except SemfuzzyError:
        return None


def _fit_with(result: EfaResult, count: int) -> str:
    corr = estimates_of(result.correlation).matrix
    if (fit := _measures(result, count)) is not None and fit["pvalue"] >= 0:
        p = "p < .001" if fit["pvalue"] < 0.001 else f"p = {fit['pvalue']:.3f}"
        test = f"chi-square({fit['df']:.0f}) = {fit['chisq']:.1f}, {p}"
        return f"With {count}, {test} and SRMR is {fit['srmr']:.3f}. "
    if count > most_factors(len(corr)):
        return ""
    loadings = extract(corr, count, "minres")[0]
    residuals = (corr - loadings @ loadings.T)[pair_indices(len(corr))]
    return f"With {count}, the root mean square residual is {np.sqrt(np.mean(residuals**2)):.3f}. "
