"""The test of a model, its fit indices and its residuals, as lavaan defines them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, chndtr, ndtri

from semfuzzy.arrays import Floats, Ints, Matrix, scaled_rows
from semfuzzy.errors import ModelError, OptionError, SemfuzzyError, silently
from semfuzzy.moments.group_estimates import PAIR
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group
from semfuzzy.moments.sample_statistics import item_sd
from semfuzzy.parallel import ParallelOptions, one_blas_thread
from semfuzzy.structural.fitting.discrepancy import LeastSquares, Likelihood, gamma_factor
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
    discrepancy: LeastSquares, columns: Matrix, parallel: ParallelOptions
) -> tuple[float, float, Floats]:
    """Of the whitened Γ and of its square; and that square between the columns."""
    covariance, gamma_root = discrepancy.statistics.covariance, discrepancy.gamma_root
    assert covariance is not None
    square, between = covariance.squared(gamma_root**2, scaled_rows(columns, gamma_root), parallel)
    return float(gamma_root**2 @ covariance.diagonal()), square, between


def _corrections(solution: Solution, tested: Ints) -> list[tuple[float, float]]:
    """The scale and shift of the model, and of a baseline that holds only the `tested` at 0.

    With G the whitened Γ and Q an orthonormal basis of the whitened Jacobian, UΓ has the traces
    of (1 - QQᵀ) G. They need G only through products, so the square covariance is never formed.
    """
    discrepancy, span, inner = solution.problem.discrepancy, solution.span, solution.meat
    assert isinstance(discrepancy, LeastSquares)
    trace, square, between = _traces(discrepancy, span.columns, solution.parallel)
    base, (moments, free) = (trace, square), solution.jacobian.shape
    if len(tested) < moments:
        only = LeastSquares(discrepancy.statistics.only(tested), discrepancy.weight_root[tested])
        base = _traces(only, np.empty((len(tested), 0)), solution.parallel)[:2]
    model = trace - np.trace(inner), square - 2 * np.trace(span.inner(between)) + np.sum(inner**2)
    if moments > free and not model[1] > 1e-12 * square:  # it is a difference, and lost in rounding
        raise ModelError(
            "The variables' units differ too much for a test of fit without weights.",
            "Rescale them to like SDs, or use WLSMV.",
        )
    return [
        scale_and_shift(moments - free, *model, discrepancy.statistics.n_clusters),
        scale_and_shift(len(tested), *base, discrepancy.statistics.n_clusters),
    ]


def _baseline(solution: Solution) -> tuple[float, Ints]:
    """The model in which only the predictors correlate: its F, and the statistics it holds at 0."""
    discrepancy, structure = solution.problem.discrepancy, solution.problem.structure
    statistics = structure.statistics
    is_predictor = np.isin(statistics.variables, structure.table.predictors)
    pairs = np.flatnonzero(statistics.kind == PAIR)
    of_predictors = is_predictor[statistics.first[pairs]] & is_predictor[statistics.second[pairs]]
    tested = pairs[~of_predictors]
    if isinstance(discrepancy, Likelihood):
        sample = discrepancy.sample
        is_free = np.outer(is_predictor, is_predictor) | np.eye(len(sample), dtype=bool)
        return float(np.linalg.slogdet(sample * is_free)[1] - np.linalg.slogdet(sample)[1]), tested
    if not discrepancy.is_efficient:
        return float(np.sum(discrepancy.whiten(statistics.value)[tested] ** 2)), tested
    gamma_root, values = discrepancy.weight_root[tested], statistics.value[tested]
    return float(values @ np.linalg.solve(gamma_root @ gamma_root.T, values)), tested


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
        chisq, base = chisq / scale + shift, base / base_scale + base_shift
        measures = _indices(chisq, df, base, base_df, n / n_groups)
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
        nodes, sd = slice(group * p, (group + 1) * p), item_sd(estimates)
        implied = state.sigma[nodes, nodes] * np.outer(state.scale[nodes], state.scale[nodes])
        if isinstance(discrepancy, Likelihood):
            yield discrepancy.sample, implied
        else:
            yield estimates.matrix * np.outer(sd, sd), implied


def _standardised(matrix: Floats, by: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return matrix / np.sqrt(np.outer(by.diagonal(), by.diagonal()))


def _srmr(solution: Solution) -> float:
    residuals = [_standardised(sample - implied, sample) for sample, implied in matrices(solution)]
    by_group = [np.sqrt(np.nanmean(x[np.triu_indices(len(x))] ** 2)) for x in residuals]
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
    by_group = estimates_by_group(solution.correlation)
    with_muthen = [x for estimates in by_group if (x := estimates.with_muthen())]
    if len(with_muthen) < len(by_group):
        return None
    table = solution.problem.structure.table
    try:
        with silently():
            other = estimate(table, LatentCorrelation(*with_muthen), solution.estimator, None)
    except SemfuzzyError:
        return None
    return fit_measures(other) if other.is_regular else None


def standardised_residuals(solution: Solution) -> pd.DataFrame:
    """Each residual over its standard error; 0 where the model reproduces it whatever the data."""
    solution.require_regular()
    problem, discrepancy, span = solution.problem, solution.problem.discrepancy, solution.span
    if not isinstance(discrepancy, LeastSquares):
        raise OptionError("ML does not know the errors of polychoric correlations.", "Use WLSMV.")
    statistics, table = discrepancy.statistics, problem.structure.table
    assert statistics.covariance is not None
    basis = span.vectors(np.eye(solution.jacobian.shape[1]))
    whole = statistics.covariance.diagonal() * gamma_factor(statistics)
    if discrepancy.is_efficient:
        variance = whole - ((discrepancy.weight_root @ basis) ** 2).sum(axis=1)
    else:
        absorbed = basis * (2 * discrepancy.gamma_times(basis) - basis @ solution.meat)
        variance = whole - absorbed.sum(axis=1) / discrepancy.weight_root**2
    gaps = statistics.value - problem.structure.moments.implied(solution.state)
    variance = np.where(variance > 1e-8 * whole, variance, np.inf)
    z = gaps * np.sqrt(gamma_factor(statistics) / variance)
    frames = []
    for group in range(len(table.groups)):
        pairs = (statistics.group == group) & (statistics.kind == PAIR)
        first, second = statistics.first[pairs], statistics.second[pairs]
        square = np.where(np.eye(len(table.observed)), 0.0, np.nan)
        square[first, second] = square[second, first] = z[pairs]
        frames.append(pd.DataFrame(square, table.observed, table.observed))
    return stacked_by_group(frames, table)
