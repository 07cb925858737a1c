"""The test of a model, and its fit indices, as lavaan defines them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, chndtr, ndtri

from semfuzzy.arrays import Floats, Ints, Matrix, scaled_rows
from semfuzzy.errors import ModelError, SemfuzzyError, silently
from semfuzzy.moments.group_estimates import PAIR
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.moments.sample_statistics import item_sd
from semfuzzy.parallel import ParallelOptions, one_blas_thread
from semfuzzy.structural.fitting.discrepancy import LeastSquares, Likelihood
from semfuzzy.structural.fitting.solution import Solution, estimate
from semfuzzy.structural.specification.parameters import ParameterTable

_NORMAL_FROM = 1e7  # a noncentral χ² is then as good as normal, and scipy's fails


def scale_and_shift(
    df: int, trace: float, trace_of_square: float, n_clusters: int | None
) -> tuple[float, float]:
    """(c, b) such that T / c + b has the mean and variance of χ²(df), from the traces of UΓ."""
    if df == 0:
        return 1.0, 0.0
    if n_clusters is not None:
        # The noise in a Γ from few clusters inflates its square. This is unbiased for a Wishart.
        m = n_clusters - 1
        unbiased = m**2 / ((m + 2) * (m - 1)) * (trace_of_square - trace**2 / m)
        trace_of_square = max(unbiased, trace**2 / df)
    scale = float(np.sqrt(trace_of_square / df))
    return scale, df - trace / scale


def _traces(
    weights: LeastSquares, columns: Matrix, parallel: ParallelOptions
) -> tuple[float, float, Floats]:
    """Of the whitened Γ and of its square; and that square between the columns."""
    covariance, root = weights.statistics.covariance, weights.gamma_root
    assert covariance is not None
    square, between = covariance.squared(root**2, scaled_rows(columns, root), parallel)
    return float(root**2 @ covariance.diagonal()), square, between


def _corrections(solution: Solution, tested: Ints) -> list[tuple[float, float]]:
    """The scale and shift of the model, and of a baseline that holds only the `tested` at 0.

    With G the whitened Γ and Q an orthonormal basis of the whitened Jacobian, UΓ has the traces
    of (1 - QQᵀ) G. They need G only through products, so the square covariance is never formed.
    """
    weights, span, inner = solution.problem.discrepancy, solution.span, solution.meat
    assert isinstance(weights, LeastSquares)
    trace, square, between = _traces(weights, span.columns, solution.parallel)
    base, (moments, free) = (trace, square), solution.jacobian.shape
    if len(tested) < moments:
        only = LeastSquares(weights.statistics.only(tested), weights.root[tested])
        base = _traces(only, np.empty((len(tested), 0)), solution.parallel)[:2]
    own = trace - np.trace(inner), square - 2 * np.trace(span.inner(between)) + np.sum(inner**2)
    if moments > free and not own[1] > 1e-12 * square:  # it is a difference, and lost in rounding
        raise ModelError(
            "The variables' units differ too much for a test of fit without weights.",
            "Rescale them to like SDs, or use WLSMV.",
        )
    return [
        scale_and_shift(moments - free, *own, weights.statistics.n_clusters),
        scale_and_shift(len(tested), *base, weights.statistics.n_clusters),
    ]


def _baseline(solution: Solution) -> tuple[float, Ints]:
    """The model in which only the predictors correlate: its F, and the statistics it holds at 0."""
    discrepancy, structure = solution.problem.discrepancy, solution.problem.structure
    statistics = structure.statistics
    is_predictor = np.isin(statistics.variables, structure.table.predictors)
    pairs = np.flatnonzero(statistics.kind == PAIR)
    tested = pairs[
        ~(is_predictor[statistics.first[pairs]] & is_predictor[statistics.second[pairs]])
    ]
    if isinstance(discrepancy, Likelihood):
        sample = discrepancy.sample
        kept = np.outer(is_predictor, is_predictor) | np.eye(len(sample), dtype=bool)
        return float(np.linalg.slogdet(sample * kept)[1] - np.linalg.slogdet(sample)[1]), tested
    if not discrepancy.is_efficient:
        return float(np.sum(discrepancy.whiten(statistics.value)[tested] ** 2)), tested
    root, values = discrepancy.root[tested], statistics.value[tested]
    return float(values @ np.linalg.solve(root @ root.T, values)), tested


def noncentrality(chisq: float, df: int, probability: float) -> float:
    def excess(shift: float) -> float:
        return float(chndtr(chisq, df, shift)) - probability

    if not df or not excess(0.0) > 0:
        return 0.0
    if chisq > _NORMAL_FROM:
        return float(chisq - df - 2 * np.sqrt(chisq) * ndtri(probability))
    return float(brentq(excess, 0.0, chisq + 10 * np.sqrt(chisq) + 20))


def _indices(chisq: float, df: int, base: float, base_df: int, n: float) -> dict[str, float]:
    misfit, base_misfit = max(chisq - df, 0.0), max(base - base_df, chisq - df, 0.0)
    has_tli = df > 0 and base_df > 0 and base != base_df
    lower, upper = (noncentrality(chisq, df, level) for level in (0.95, 0.05))
    return {
        "chisq": chisq,
        "df": df,
        "pvalue": float(chdtrc(df, max(chisq, 0.0))) if df else np.nan,
        "cfi": 1 - misfit / base_misfit if df and base_misfit else 1.0,
        "tli": 1 - (chisq - df) * base_df / ((base - base_df) * df) if has_tli else 1.0,
        "rmsea": np.sqrt(misfit / (df * n)) if df else 0.0,
        "rmsea_ci_lower": np.sqrt(lower / (max(df, 1) * n)),
        "rmsea_ci_upper": np.sqrt(upper / (max(df, 1) * n)),
        "baseline_chisq": base,
        "baseline_df": base_df,
    }


def degrees_of_freedom(solution: Solution) -> int:
    moments, free = solution.jacobian.shape
    return int(moments - free - solution.problem.structure.from_sample.sum())


def fit_measures(solution: Solution) -> pd.Series:
    discrepancy, df = solution.problem.discrepancy, degrees_of_freedom(solution)
    n, n_groups = discrepancy.multiplier, len(solution.problem.structure.table.groups)
    base_value, tested = _baseline(solution)
    chisq, base, base_df = n * max(solution.outcome.fun, 0.0), n * base_value, len(tested)
    measures = _indices(chisq, df, base, base_df, n / n_groups)
    if not discrepancy.is_efficient:
        (scale, shift), (base_scale, base_shift) = (1.0, 0.0), (1.0, 0.0)
        if solution.is_regular:
            (scale, shift), (base_scale, base_shift) = _corrections(solution, tested)
        unscaled = {f"{key}_unscaled": measures[key] for key in ("chisq", "cfi", "tli", "rmsea")}
        measures = _indices(
            chisq / scale + shift, df, base / base_scale + base_shift, base_df, n / n_groups
        )
        measures |= {**unscaled, "scaling_factor": scale, "shift": shift}

    measures["srmr"] = _srmr(solution)
    if not solution.is_regular:
        measures = dict.fromkeys(measures, np.nan) | {"df": df}
    counts = {"npar": solution.jacobian.shape[1], "n_obs": discrepancy.n_obs}
    return pd.Series(measures | counts, dtype=float, name="fit_measures")


def matrices(solution: Solution) -> Iterator[tuple[Floats, Floats]]:
    """Each group's sample and implied covariances of the observed variables."""
    discrepancy, state = solution.problem.discrepancy, solution.state
    p = len(solution.problem.structure.table.observed)
    for group, estimates in enumerate(estimates_by_group(solution.correlation)):
        own, sd = slice(group * p, (group + 1) * p), item_sd(estimates)
        implied = state.sigma[own, own] * np.outer(state.scale[own], state.scale[own])
        if isinstance(discrepancy, Likelihood):
            yield discrepancy.sample, implied
        else:
            yield estimates.matrix * np.outer(sd, sd), implied


def _standardised(matrix: Floats, by: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return matrix / np.sqrt(np.outer(by.diagonal(), by.diagonal()))


def _srmr(solution: Solution) -> float:
    by_group = [
        np.sqrt(
            np.nanmean(_standardised(sample - implied, sample)[np.triu_indices(len(sample))] ** 2)
        )
        for sample, implied in matrices(solution)
    ]
    return float(np.average(by_group, weights=solution.problem.structure.statistics.n_obs))


def residual_correlations(solution: Solution) -> pd.DataFrame:
    table, frames = solution.problem.structure.table, []
    for sample, implied in matrices(solution):
        residuals = _standardised(sample, sample) - _standardised(implied, implied)
        np.fill_diagonal(residuals, 0.0)
        frames.append(pd.DataFrame(residuals, table.observed, table.observed))
    return stacked_by_group(frames, table)


def stacked_by_group(frames: list[pd.DataFrame], table: ParameterTable) -> pd.DataFrame:
    """One group's table as it is; several groups' one below the other."""
    if len(frames) == 1:
        return frames[0]
    return pd.concat(frames, keys=table.groups, names=["group", None])


@one_blas_thread()
def lavaans_measures(solution: Solution) -> pd.Series | None:
    """The same model and correlations with Muthén's covariance; None where that says nothing."""
    if solution.estimator == "ML" or not (solution.is_regular and degrees_of_freedom(solution)):
        return None
    all_estimates = [
        x
        for estimates in estimates_by_group(solution.correlation)
        if (x := estimates.with_muthen())
    ]
    if len(all_estimates) < len(estimates_by_group(solution.correlation)):
        return None
    try:
        with silently():
            other = estimate(
                solution.problem.structure.table,
                LatentCorrelation(*all_estimates),
                solution.estimator,
                None,
            )
    except SemfuzzyError:
        return None
    return fit_measures(other) if other.is_regular else None
