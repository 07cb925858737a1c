"""`efa`: exploratory factor analysis of the latent correlations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd

from semfuzzy import errors, limits
from semfuzzy.arrays import Floats, pair_indices
from semfuzzy.correlation.polychoric import AnswersOrMatrix, as_correlation
from semfuzzy.data.options import Options, Seed, as_seed
from semfuzzy.errors import choose, flag, listing, warn, whole_number
from semfuzzy.factor.completion import completed
from semfuzzy.factor.engine import (
    LEAST_UNIQUENESS,
    MOST_ROTATION_STEPS,
    Extraction,
    Plan,
    Rotation,
    extract,
    rotate,
)
from semfuzzy.factor.intervals import DRAWS, replicate_solutions
from semfuzzy.factor.model_test import FitTests, most_factors
from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis, analyse, disagreement, rivals
from semfuzzy.factor.result import EfaResult, tests_of
from semfuzzy.factor.rotation import best_rotation, tidy
from semfuzzy.keywords import EfaKeywords, Method, documents
from semfuzzy.moments.checks import (
    require_covariance,
    require_estimates,
    require_sample_size,
    usable,
)
from semfuzzy.moments.result import LatentCorrelation, estimates_of
from semfuzzy.parallel import Progress, as_n_jobs, one_blas_thread
from semfuzzy.structural.derived.fit_noise import LEAST_CFI, MOST_RMSEA
from semfuzzy.structural.specification.target import (
    Target,
    as_pattern,
    require_target_with,
    warn_of_misses,
)

_OTHER_NAMES = {"uls": "minres", "mle": "ml", "pca": "principal", "pc": "principal"}
_EMPTY_FACTOR = 1e-6  # the variance that it explains
_COMPARE_SOLUTIONS = "Compare the solutions and their tests of fit, and give `n_factors=`."


@documents(EfaKeywords)
@one_blas_thread()
def efa(
    data: AnswersOrMatrix,
    n_factors: int | None = None,
    method: Extraction = "minres",
    rotation: Rotation = "oblimin",
    *,
    target: Target | None = None,
    intervals: bool = False,
    rotation_starts: int = 1,
    seed: Seed = 0,
    n_jobs: int | None = -1,
    progress: Progress = None,
    **options: Unpack[EfaKeywords],
) -> EfaResult:
    """Find the factors behind a set of items.

    Args:
        data: A `LatentCorrelation`, or answers, which go through `polychoric` with `options`.
        n_factors: The number of factors. By default, `parallel_analysis` decides.
        method: "minres", "ml", psych's "wls", or "principal" for principal components.
        rotation: None, "varimax", "quartimax", "bifactor" (whose general factor is one of
            `n_factors`); or the oblique "oblimin", "promax", "geomin", "target".
        target: For that rotation: items by factors, with NaN where a loading is free; or a
            dict of each factor's items.
        intervals: Also give 95% intervals for the loadings and Φ.
        rotation_starts: Keep the best rotation from this many starts. The first is psych's.
        seed: Seeds parallel analysis, the intervals and the rotation's starts.
        n_jobs: Cores to use, or -1 for all. No result depends on it.
        progress: True for a progress bar, or a function of (done, total).
        {options}

    Returns:
        An `EfaResult`.

    Examples:
        >>> result = sf.efa(sf.read("examples/wellbeing.csv"), n_factors=2)
        >>> print(result.loadings.loc[["calm", "heard"]].round(2))
                 F1    F2
        calm   0.81  0.01
        heard  0.01  0.78
    """
    if str(method).lower() in get_args(Method):
        raise errors.OptionError(
            f"efa's method is its extraction, and {method!r} is a way to estimate correlations.",
            "Give it to polychoric, and pass efa the result.",
        )
    method, rotation = _extraction(method), choose("rotation", rotation, Rotation)
    seed, n_jobs = as_seed(seed), as_n_jobs(n_jobs)
    intervals = flag("intervals", intervals)
    rotation_starts = whole_number("rotation_starts", rotation_starts, 1)
    limits.check("rotation_starts", rotation_starts, limits.MAX_REPEATS, "A hundred are plenty.")
    checked = Options.of({"seed": seed, "n_jobs": n_jobs, "progress": progress, **options})
    cor = as_correlation(data, None, checked if intervals else checked.without_covariance())
    if intervals:
        require_covariance(estimates_of(cor), "`intervals=True`", "leave the intervals out")
    if n_factors is not None:
        n_factors = whole_number("n_factors", n_factors, 1)
    _require_rotation_fits(rotation, n_factors, target)
    pattern = None if target is None else as_pattern(target, cor.items, n_factors)
    plan = Plan(method, rotation, None if pattern is None else pattern.to_numpy())
    n_factors = n_factors if pattern is None else pattern.shape[1]
    parallel = None
    if n_factors is None:
        require_sample_size(estimates_of(cor))
        otherwise = ", or give `n_factors=`"
        require_estimates(estimates_of(cor), "Choosing the number of factors", otherwise)
        cor = LatentCorrelation(usable(estimates_of(cor), "Factor analysis"))
        parallel = analyse(cor, seed=seed, n_jobs=n_jobs, progress=progress)
        if parallel.n_factors == 0:
            problem = "Parallel analysis finds no factor: the items are no more related than chance"
            remedy = "Give `n_factors=` to extract some all the same."
            raise errors.ModelError(f"{problem}. {disagreement(parallel)}", remedy)
        n_factors = parallel.n_factors
        _require_identified(len(cor.items), n_factors, method)
    else:
        _require_identified(len(cor.items), n_factors, method)
        cor = completed(cor, n_factors, "Factor analysis")
    warnings = list(parallel.warnings if parallel else ())
    if parallel and parallel.null != "permutations":
        problem = (
            "A correlation matrix has no raw answers to permute, so parallel analysis used normal "
            "samples. Polychoric correlations are noisier than the correlations of such samples, "
            "so it may keep too many factors."
        )
        warnings.append(warn(errors.ModelWarning, problem))

    cor = cor.smoothed()
    corr = estimates_of(cor).matrix
    loadings, fit_warnings = checked_loadings(corr, cor.items, n_factors, method)
    rotated, rotation_warnings, notes = best_rotation(loadings, plan, rotation_starts, seed)
    warnings += fit_warnings + rotation_warnings
    if pattern is not None:
        warnings += warn_of_misses(pattern, rotated.loadings)
    replicates = None
    if intervals:
        replicates = replicate_solutions(cor, rotated.loadings, plan, seed, n_jobs, progress)
        if failed := DRAWS - len(replicates[0]):
            problem = (
                f"{failed} of the {DRAWS} simulated matrices behind the intervals could not be "
                "fitted, and were left out."
            )
            remedy = "The intervals may be too narrow; try fewer factors."
            warnings.append(warn(errors.ConvergenceWarning, problem, remedy))
    result = EfaResult(
        correlation=cor,
        method=method,
        rotation=rotation,
        seed=seed,
        parallel=parallel,
        warnings=tuple(dict.fromkeys([*cor.warnings, *warnings])),
        notes=tuple(notes),
        _rotated=rotated,
        _replicates=replicates,
        _tests=FitTests(estimates_of(cor)),
        _names=() if pattern is None else tuple(x for x in pattern if isinstance(x, str)),
    )
    if parallel and (too_few := warn_of_too_few(result, parallel)):
        return replace(result, warnings=(*result.warnings, *too_few))
    return result


def _extraction(method: object) -> Extraction:
    return choose("method", _OTHER_NAMES.get(str(method).lower(), method), Extraction)


def efa_of_any_size(
    cor: LatentCorrelation, n_factors: int | None, method: Any, rotation: Any
) -> EfaResult:
    """`efa`, but too many factors are only warned of. Scripts ask for them to see eigenvalues."""
    try:
        return efa(cor, n_factors, method, rotation)
    except errors.IdentificationError as error:
        if n_factors is None:
            raise
        caution = "The eigenvalues are valid, but do not interpret the loadings."
        problem = f"{error.message.problem} {caution}"
        remedy = error.message.remedy
    plan = Plan(_extraction(method), choose("rotation", rotation, Rotation))
    cor = LatentCorrelation(usable(estimates_of(cor), "Factor analysis")).smoothed()
    loadings = extract(estimates_of(cor).matrix, min(n_factors, len(cor.items)), plan.method)[0]
    held = max(1, np.count_nonzero((loadings**2).sum(axis=0) > _EMPTY_FACTOR))
    return EfaResult(
        correlation=cor,
        method=plan.method,
        rotation=plan.rotation,
        seed=0,
        parallel=None,
        warnings=(*cor.warnings, warn(errors.IdentificationWarning, problem, remedy)),
        notes=(),
        _rotated=tidy(rotate(loadings[:, :held], plan, MOST_ROTATION_STEPS), plan),
        _replicates=None,
        _tests=FitTests(estimates_of(cor)),
    )


def _require_rotation_fits(rotation: str | None, n_factors: int | None, target: object) -> None:
    require_target_with(rotation, target)
    if rotation == "bifactor" and (n_factors or 0) < 3:
        raise errors.OptionError(
            "A bifactor rotation needs `n_factors=` to be given, as 3 or more: the general "
            "factor, and two or more beside it."
        )


def _factors(count: int) -> str:
    return "1 factor" if count == 1 else f"{count} factors"


def _require_identified(n_items: int, n_factors: int, method: str) -> None:
    most = n_items if method == "principal" else most_factors(n_items)
    if n_factors > most:
        raise errors.IdentificationError(
            f"{n_items} items identify at most {_factors(most)}, not {n_factors}.",
            "Extract fewer, add items, or use `method='principal'`.",
        )


def checked_loadings(
    corr: Floats, items: list[str], n_factors: int, method: str
) -> tuple[Floats, list[str]]:
    """Unrotated loadings, and the warnings about them."""
    loadings, converged = extract(corr, n_factors, method)
    held = int(np.count_nonzero((loadings**2).sum(axis=0) > _EMPTY_FACTOR))
    if held < n_factors:
        raise errors.IdentificationError(
            f"The matrix holds only {_factors(held)}, not {n_factors}: the rest explain nothing.",
            "Extract fewer.",
        )
    warnings: list[str] = []
    if not converged:
        problem = f"The {method} extraction did not converge."
        remedy = "Try fewer factors, or another method."
        warnings.append(warn(errors.ConvergenceWarning, problem, remedy))
    communalities = (loadings**2).sum(axis=1)
    heywood = np.flatnonzero(communalities > 1 - LEAST_UNIQUENESS - 1e-4)
    if len(heywood) and method != "principal":
        cases = listing(f"{items[i]} ({communalities[i]:.3f})" for i in heywood)
        problem = f"A communality is at or above 1 (a Heywood case): {cases}."
        remedy = (
            "There may be too many factors or too few respondents; do not interpret these items' "
            "loadings."
        )
        warnings.append(warn(errors.HeywoodWarning, problem, remedy, [items[i] for i in heywood]))
    return loadings, warnings


def warn_of_too_few(result: EfaResult, parallel: ParallelAnalysis) -> list[str]:
    """Another criterion finds more; or all agree, as they can on one strong factor, and misfit."""
    if doubt := disagreement(parallel):
        counts = sorted({result.n_factors, *rivals(parallel)})
        fits = "".join(_fit_with(result, count) for count in counts)
        problem = f"{doubt} The first criterion was used. {fits}"
        return [warn(errors.ModelWarning, problem.rstrip(), _COMPARE_SOLUTIONS)]
    measures = _measures(result, result.n_factors)
    if measures is None or result.method == "principal" or not measures["pvalue"] < 0.05:
        return []
    cfi, rmsea = measures[["cfi_robust", "rmsea_robust"]]
    if cfi >= LEAST_CFI and rmsea <= MOST_RMSEA:
        return []
    fit = _fit_with(result, result.n_factors)
    problem = (
        "The number of factors that parallel analysis finds may be too small, since that model "
        f"fits poorly. {fit}"
    )
    return [warn(errors.ModelWarning, problem.rstrip(), _COMPARE_SOLUTIONS)]


def _measures(result: EfaResult, count: int) -> pd.Series | None:
    try:
        return tests_of(result).measures(count) if tests_of(result).are_quick(count) else None
    except errors.SemfuzzyError:
        return None


def _fit_with(result: EfaResult, count: int) -> str:
    corr = estimates_of(result.correlation).matrix
    if (fit := _measures(result, count)) is not None and fit["pvalue"] >= 0:
        p = "p < .001" if fit["pvalue"] < 0.001 else f"p = {fit['pvalue']:.3f}"
        test = f"chi-square({fit['df']:.0f}) = {fit['chisq']:.1f}, {p}"
        return f"With {_factors(count)}, {test} and SRMR is {fit['srmr']:.3f}. "
    if count > most_factors(len(corr)):
        return ""
    loadings = extract(corr, count, "minres")[0]
    residuals = (corr - loadings @ loadings.T)[pair_indices(len(corr))]
    return (
        f"With {_factors(count)}, the root mean square residual is "
        f"{np.sqrt(np.mean(residuals**2)):.3f}. "
    )
