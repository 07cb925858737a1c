"""A methods paragraph that states what an analysis did, with the works that it cites."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import singledispatch

import numpy as np

from semfuzzy import __version__
from semfuzzy.factor.intervals import DRAWS
from semfuzzy.factor.reliability import Reliability
from semfuzzy.factor.result import EfaResult, tests_of
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, estimates_of
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.methods_correlations import COVARIANCES, account
from semfuzzy.report.documents.references import REFERENCES
from semfuzzy.report.text.factors import efa_fit, general_factor
from semfuzzy.report.text.layout import counted
from semfuzzy.report.text.sem import has_simulated_intervals, rotation_name
from semfuzzy.report.text.sensitivity import meaning
from semfuzzy.structural.comparing.invariance import Invariance
from semfuzzy.structural.comparing.sensitivity import Sensitivity
from semfuzzy.structural.fitting.block_rotation import STARTS
from semfuzzy.structural.result import SemResult, solution_of
from semfuzzy.structural.specification.equalities import kind_of

_SCALED = "with sandwich standard errors and a scaled and shifted test (Asparouhov & Muthén, 2010)"
_ESTIMATORS = {
    "WLSMV": f"diagonally weighted least squares (WLSMV), {_SCALED}",
    "ULSMV": f"unweighted least squares (ULSMV), {_SCALED}",
    "WLS": "fully weighted least squares",
    "ML": "maximum likelihood, as if the matrix were that of continuous observations",
}
_EXTRACTIONS = {
    "minres": "minimum residuals",
    "ml": "maximum likelihood",
    "principal": "principal components",
    "wls": "weighted least squares, as the R package psych does it",
}
_ROTATION_SOURCES = {"bifactor": " (Jennrich & Bentler, 2011)", "target": " (Browne, 1972)"}


def methods(analysis: Analysis) -> tuple[str, list[str]]:
    """Each account of correlations is followed by the results that rest on them."""
    accounts: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for cor, names in analysis.correlations:
        accounts[account(cor)] += names
    sentences = [f"The analysis used semfuzzy {__version__}."]
    for (opening, *rest), names in accounts.items():
        subject = _and(names) or "the correlation matrix" if len(accounts) > 1 else "it"
        sentences += [f"{subject[0].upper()}{subject[1:]} {opening}", *rest]
        sizes = (cor.n_obs for cor, users in analysis.correlations if set(users) <= set(names))
        respondents = max(sizes)
        of_results: list[str] = []
        for name in names:
            result = analysis.results[name]
            of_results += _sentences_on(result, analysis)
            if (n_obs := result.correlation.n_obs) != respondents:
                of_results.append(f"For {name}, {n_obs} answered any of its items.")
        sentences += dict.fromkeys(of_results)
    paragraph = " ".join(sentences)
    return paragraph, [full for short, full in REFERENCES.items() if f"({short})" in paragraph]


@singledispatch
def _sentences_on(result: object, analysis: Analysis) -> Iterator[str]:
    raise NotImplementedError


def _and(things: Sequence[object]) -> str:
    *first, last = [*map(str, things)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _alterations(cor: LatentCorrelation, purpose: str) -> Iterator[str]:
    estimates = estimates_of(cor)
    if np.isnan(estimates.pairs.rho).any():
        yield f"For {purpose}, pairs without an estimate were filled with what the factors imply."
    elif estimates.smoothed_rho is not None:
        yield f"For {purpose}, the matrix was replaced by the nearest positive definite one."


@_sentences_on.register
def _factors(efa: EfaResult, _: Analysis) -> Iterator[str]:
    rotated = f", with {efa.rotation} rotation" if efa.rotation and efa.n_factors > 1 else ""
    rotated += _ROTATION_SOURCES.get(str(efa.rotation), "")
    extracted = counted(efa.n_factors, "factor")
    yield f"An exploratory analysis extracted {extracted} by {_EXTRACTIONS[efa.method]}{rotated}."
    yield from _alterations(efa.correlation, "this")
    if (parallel := efa.parallel) is not None:
        source = "Buja & Eyuboglu, 1992" if parallel.null == "permutations" else "Horn, 1965"
        has_clusters = estimates_of(efa.correlation).clusters is not None
        clustered = ", which kept the items' likeness within clusters" if has_clusters else ""
        yield (
            f"Their number came from parallel analysis ({source}) of {parallel.n_samples} "
            f"{parallel.null}{clustered}."
        )
        yield (
            f"That was of components; of common factors it gave {parallel.criteria['factors']}, "
            f"and the minimum average partial (Velicer, 1976) gave {parallel.criteria['map']}."
        )
    if general := general_factor(efa):
        source = "a Schmid-Leiman solution (Schmid & Leiman, 1957)"
        source = "that solution" if general.loadings is None else source
        yield f"Omega hierarchical and the explained common variance came from {source}."
        yield from general.notes
    if efa.loading_intervals is not None:
        yield (
            f"Intervals came from factoring {DRAWS} matrices drawn from the estimates' covariance."
        )
    if efa_fit(efa)[0] is not None:
        is_robust = efa.fit_table()["cfi_robust"].notna().any()
        robust = ", with robust fit indices (Savalei, 2021)" if is_robust else ""
        yield f"Each number of factors was tested by {_ESTIMATORS['WLSMV']}{robust}."
        if efa.correlation.acov_method is None:
            how = COVARIANCES[str(tests_of(efa).estimates.acov_method)]
            if estimates_of(efa.correlation).recipe.cluster:
                how += ", allowing for the clusters"
            yield f"For that, the estimates' covariance was found {how}."


@_sentences_on.register
def _scale(scale: Reliability, analysis: Analysis) -> Iterator[str]:
    name = next(name for name, other in analysis.scales.items() if other is scale)
    coefficients = "alpha was" if np.isnan(scale.omega) else "alpha and omega were"
    whole = " of the whole sample, not given the covariates" if scale.correlation.covariates else ""
    yield f"Ordinal {coefficients} computed from the latent correlations{whole}."
    if not np.isnan(scale.alpha_observed):
        is_crisp = all(x.kind == "crisp" for x in estimates_of(scale.correlation).recipe.items)
        how = "" if is_crisp else ", with Fréchet's variances"
        yield f"Cronbach's alpha was also computed from the answers themselves{how}."
    if turned := list(scale.items.index[scale.items["reversed"]]):
        yield f"In {name}, {_and(turned)} {'were' if len(turned) > 1 else 'was'} turned round."
    yield from _alterations(scale.correlation, name)


@_sentences_on.register
def _model(fit: SemResult, analysis: Analysis) -> Iterator[str]:
    table = solution_of(fit).problem.structure.table
    all_estimates = estimates_by_group(fit.correlation)
    has_ordinal = not all_estimates[0].is_continuous.all()
    theta = ", in the theta parameterisation" if table.theta and has_ordinal else ""
    yield f"The model was fitted by {_ESTIMATORS[fit.estimator]}{theta}."
    if table.exploratory:
        yield (
            f"The factors {_and([x for x in table.latent if x in table.exploratory])} were "
            f"exploratory (Asparouhov & Muthén, 2009), with {rotation_name(table.model_options)} "
            f"rotation from {STARTS} starts."
        )
    if table.model_options.orthogonal:
        yield "Covariances of factors that the model neither names nor rotates were fixed at 0."
    if fit.estimator == "ML":
        yield from _alterations(fit.correlation, "this")
    elif any(np.isnan(estimates.rho).any() for estimates in all_estimates):
        yield "It left out the pairs without an estimate."
    if equal := sorted({kind_of(table.parameters[x], table.latent) for x in table.equalities.tied}):
        source = " (Wu & Estabrook, 2016)" if has_ordinal and "thresholds" in equal else ""
        partial = table.model_options.partial
        freed = f", but for {_and(partial)}" if partial else ""
        yield f"These were held equal over groups: {', '.join(equal)}{freed}{source}."
    if not fit.converged:
        yield "It did not converge."
    if not np.isnan(fit.fit_measures["cfi_robust"]):
        yield "CFI, TLI and RMSEA are also given in their robust form (Savalei, 2021)."
        if fit.fit_measures["df"]:
            yield "They were set beside their values in samples simulated from the fitted model."
    if has_simulated_intervals(fit):
        yield (
            "Defined parameters that are not linear have Monte Carlo intervals (Preacher & "
            "Selig, 2012)."
        )
    yield from _validity(fit, analysis)


def _validity(fit: SemResult, analysis: Analysis) -> Iterator[str]:
    reliability, htmt, notes = analysis.validity
    if reliability is not None:
        # For numbers, the answers are the responses, and the two omegas are one.
        omegas_differ = ((reliability["omega_observed"] - reliability["omega"]).abs() > 1e-12).any()
        summed = " and of the summed answers (Green & Yang, 2009)" if omegas_differ else ""
        are_numbers = estimates_by_group(fit.correlation)[0].is_continuous.all()
        whole = ", over the whole sample" if fit.correlation.covariates else ""
        yield (
            "Reliability is omega of the "
            f"{'summed indicators' if are_numbers else 'latent responses'}{summed}, with the "
            f"average variance extracted (Fornell & Larcker, 1981){whole}."
        )
    yield from notes
    if htmt is not None:
        yield "Discriminant validity was judged by HTMT2 (Roemer et al., 2021)."


@_sentences_on.register
def _invariance(ladder: Invariance, _: Analysis) -> Iterator[str]:
    has_ordinal = not estimates_by_group(ladder.correlation)[0].is_continuous.all()
    steps, source = _and(list(ladder.fits)[1:]), " (Wu & Estabrook, 2016)" if has_ordinal else ""
    yield f"Measurement invariance was tested by holding {steps} equal in turn{source}."
    first, test = ladder.fits["configural"], "scaled difference test (Satorra, 2000)"
    if first.estimator == "WLS":
        test = "difference test"
    yield (
        f"Each step was fitted by {_ESTIMATORS[first.estimator]}, and compared with the one "
        f"before by a {test}."
    )
    if has_ordinal:
        is_theta = solution_of(first).problem.structure.table.theta
        yield f"{'Every' if is_theta else 'The last'} step was in the theta parameterisation."
    yield from ladder.notes


@_sentences_on.register
def _readings(result: Sensitivity, _: Analysis) -> Iterator[str]:
    what = "correlations were" if result.fit is None else "model was"
    readings = [f"{name} ({meaning(name, result)})" for name in result.table.columns]
    yield (
        f"As a sensitivity analysis, the {what} estimated under these readings: "
        f"{'; '.join(readings)}."
    )
    if "censored" in result.table.columns:
        yield "The censored one maximises the likelihood of the fuzzy answers (Denœux, 2011)."
