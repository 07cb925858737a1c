"""The test of a model, and its fit indices, as lavaan defines them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, chndtr

from semfuzzy.arrays import Floats, pair_indices
from semfuzzy.correlation.result import record_of
from semfuzzy.structural.discrepancy import LeastSquares, Likelihood
from semfuzzy.structural.estimation import Solution


def scale_and_shift(df: int, trace: float, trace_of_square: float) -> tuple[float, float]:
    """(c, b) such that T / c + b has the mean and variance of χ²(df), from the traces of UΓ."""
    if df == 0:
        return 1.0, 0.0
    scale = float(np.sqrt(trace_of_square / df))
    return scale, df - trace / scale


def _corrections(weights: LeastSquares, spans: list[Floats]) -> list[tuple[float, float]]:
    """For each model, given an orthonormal basis Q of its whitened Jacobian.

    With G the whitened Γ, UΓ has the traces of (1 - QQᵀ) G. They need G only through products,
    so the square covariance is never formed.
    """
    diagonal = weights.n_obs * weights.root**2
    whole = diagonal @ weights.covariance.diagonal()
    whole_square = weights.covariance.weighted_square_sum(diagonal)
    corrections = []
    for span in spans:
        product = weights.gamma_times(span)
        inner = span.T @ product
        square = whole_square - 2 * np.sum(product**2) + np.sum(inner**2)
        df = span.shape[0] - span.shape[1]
        corrections.append(scale_and_shift(df, whole - np.trace(inner), square))
    return corrections


def _baseline(solution: Solution) -> tuple[float, int, Floats]:
    """The model in which only the predictors correlate: its F, df and whitened span."""
    discrepancy, table = solution.problem.discrepancy, solution.problem.structure.table
    sample, is_predictor = discrepancy.sample, np.isin(table.observed, table.predictors)
    first, second = pair_indices(len(sample))
    estimated = ~np.isnan(sample[first, second])
    free = np.flatnonzero(is_predictor[first] & is_predictor[second] & estimated)
    df = int(estimated.sum()) - len(free)
    if isinstance(discrepancy, Likelihood):
        kept = np.outer(is_predictor, is_predictor) | np.eye(len(sample), dtype=bool)
        log_ratio = np.linalg.slogdet(sample * kept)[1] - np.linalg.slogdet(sample)[1]
        return float(log_ratio), df, np.empty(0)
    selection = (np.arange(len(first))[:, None] == free).astype(float)
    span = np.linalg.qr(discrepancy.whiten(selection))[0]
    residuals = discrepancy.whiten(sample[first, second])
    return float(np.sum((residuals - span @ (span.T @ residuals)) ** 2)), df, span


def _noncentrality(chisq: float, df: int, probability: float) -> float:
    def excess(noncentrality: float) -> float:
        return float(chndtr(chisq, df, noncentrality)) - probability

    if not df or not excess(0.0) > 0:
        return 0.0
    return float(brentq(excess, 0.0, chisq + 10 * np.sqrt(chisq) + 20))


def _indices(chisq: float, df: int, base: float, base_df: int, n: int) -> dict[str, float]:
    misfit, base_misfit = max(chisq - df, 0.0), max(base - base_df, chisq - df, 0.0)
    has_tli = df > 0 and base_df > 0 and base != base_df
    lower, upper = (_noncentrality(chisq, df, level) for level in (0.95, 0.05))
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
    n, sample = discrepancy.multiplier, discrepancy.sample
    base_value, base_df, base_span = _baseline(solution)
    chisq, base = n * max(solution.outcome.fun, 0.0), n * base_value
    measures = _indices(chisq, df, base, base_df, n)
    if isinstance(discrepancy, LeastSquares) and not discrepancy.is_efficient:
        (scale, shift), (base_scale, base_shift) = (1.0, 0.0), (1.0, 0.0)
        if solution.is_regular:
            spans = [solution.span[0], base_span]
            (scale, shift), (base_scale, base_shift) = _corrections(discrepancy, spans)
        unscaled = {f"{key}_unscaled": measures[key] for key in ("chisq", "cfi", "tli", "rmsea")}
        measures = _indices(chisq / scale + shift, df, base / base_scale + base_shift, base_df, n)
        measures |= {**unscaled, "scaling_factor": scale, "shift": shift}

    sd, p = np.sqrt(sample.diagonal()), len(sample)
    gaps = (sample - solution.state.sigma[:p, :p]) / np.outer(sd, sd)
    measures["srmr"] = np.sqrt(np.nanmean(gaps[np.triu_indices(p)] ** 2))
    if not solution.is_regular:
        measures = dict.fromkeys(measures, np.nan) | {"df": df}
    counts = {"npar": solution.jacobian.shape[1], "n_obs": discrepancy.n_obs}
    return pd.Series(measures | counts, dtype=float, name="fit_measures")


def residual_correlations(solution: Solution) -> pd.DataFrame:
    cor = solution.correlation
    implied = solution.state.sigma[: len(cor.items), : len(cor.items)]
    sd = np.sqrt(implied.diagonal())
    residuals = record_of(cor).matrix - implied / np.outer(sd, sd)
    np.fill_diagonal(residuals, 0.0)
    return pd.DataFrame(residuals, cor.items, cor.items)
