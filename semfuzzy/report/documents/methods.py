"""A methods paragraph that states what an analysis did, with the works that it cites."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import singledispatch

import numpy as np

from semfuzzy import __version__
from semfuzzy.errors import listing
from semfuzzy.factor.intervals import DRAWS
from semfuzzy.factor.reliability import Reliability
from semfuzzy.factor.result import EfaResult, tests_of
from semfuzzy.messages import Message
from semfuzzy.moments.result import LatentCorrelation, estimates_by_group, estimates_of
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.methods_correlations import account, covariance, spelt, units
from semfuzzy.report.documents.methods_model import (
    KINDS,
    in_words,
    kinds_of,
    scaling,
    specification,
)
from semfuzzy.report.documents.references import REFERENCES
from semfuzzy.report.notes import in_prose, in_runs, named_or_counted
from semfuzzy.report.text.factors import efa_fit, general_factor
from semfuzzy.report.text.invariance import LEVEL
from semfuzzy.report.text.sem import has_simulated_intervals, rotation_name
from semfuzzy.report.text.sensitivity import meaning
from semfuzzy.structural.comparing.invariance import Invariance
from semfuzzy.structural.comparing.sensitivity import Sensitivity
from semfuzzy.structural.fitting.block_rotation import STARTS
from semfuzzy.structural.result import SemResult, solution_of

_TEST = "a scaled and shifted test statistic (Asparouhov & Muthén, 2010)"
_SCALED = f"with robust (sandwich) standard errors and {_TEST}"
_WLSMV = "diagonally weighted least squares (WLSMV)"
_ESTIMATORS = {
    "WLSMV": f"{_WLSMV}, {_SCALED}",
    "ULSMV": f"unweighted least squares (ULSMV), {_SCALED}",
    "WLS": "weighted least squares (WLS) with the full weight matrix",
    "ML": "maximum likelihood, treating the matrix as if it came from continuous observations",
}
_EXTRACTIONS = {
    "minres": "the minimum residual method",
    "ml": "maximum likelihood",
    "principal": "the principal components method",
    "wls": "weighted least squares as implemented in the R package psych",
}
_UNADJUSTED = ", without adjusting for the covariates"
_FRECHET = "Fréchet variances for the fuzzy answers"
_OBSERVED_AS = {"membership": "each answer's mean category", "ratings": "each case's mean rating"}
_ROTATION_SOURCES = {"bifactor": " (Jennrich & Bentler, 2011)", "target": " (Browne, 1972)"}


def methods(analysis: Analysis) -> tuple[str, list[str]]:
    """Each account of correlations is followed by the results that rest on them."""
    accounts: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for cor, names in analysis.correlations:
        accounts[account(cor)] += names
    sentences = [f"The analysis used semfuzzy {__version__}."]
    # What holds for all of several accounts is said once, before them.
    first, *others = accounts or [()]
    shared = [x for x in first[1:] if others and all(x in other for other in others)]
    sentences += shared
    for (opening, *rest), names in accounts.items():
        if len(accounts) > 1:
            opening = f"for {in_prose(names) or 'the correlation matrix'}, {opening}"
        sentences += [_capitalised(opening), *(x for x in rest if x not in shared)]
        results = {name: analysis.results[name] for name in names}
        of_results = [x for result in results.values() for x in _sentences_on(result, analysis)]
        of_results += _scales({x: y for x, y in analysis.scales.items() if y in results.values()})
        for name, result in results.items():
            whole = next(cor for cor, users in analysis.correlations if name in users)
            if whole.acov_method is None:
                of_results += covariance(*estimates_by_group(result.correlation))
            if (n_obs := result.correlation.n_obs) != whole.n_obs:
                of_results.append(
                    f"{_capitalised(name)} was based on the {n_obs} {units(result.correlation)} "
                    "with an answer to at least one of its items."
                )
        sentences += dict.fromkeys(of_results)
    paragraph = " ".join(sentences)
    return paragraph, [full for short, full in REFERENCES.items() if f"({short})" in paragraph]


@singledispatch
def _sentences_on(result: object, analysis: Analysis) -> Iterator[str]:
    """Scales have none of their own: they share sentences."""
    yield from ()


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _without_advice(notes: Iterable[str]) -> Iterator[str]:
    """A remedy is for the analyst, and not for the paper's readers."""
    return (x.problem if isinstance(x, Message) else x for x in notes)


def _alterations(cor: LatentCorrelation, purpose: str) -> Iterator[str]:
    estimates = estimates_of(cor)
    if np.isnan(estimates.pairs.rho).any():
        yield (
            f"For {purpose}, correlations that could not be estimated were replaced by the values "
            "that the factor model implied."
        )
    elif estimates.smoothed_rho is not None:
        yield (
            f"For {purpose}, the correlation matrix was replaced by the nearest positive definite "
            "matrix."
        )


@_sentences_on.register
def _factors(efa: EfaResult, _: Analysis) -> Iterator[str]:
    rotated = f", with {efa.rotation} rotation" if efa.rotation and efa.n_factors > 1 else ""
    rotated += _ROTATION_SOURCES.get(str(efa.rotation), "")
    extracted = f"{spelt(efa.n_factors, 'factor')} {'were' if efa.n_factors > 1 else 'was'}"
    yield (
        f"In an exploratory factor analysis of {named_or_counted(efa.correlation.items)}, "
        f"{extracted} extracted by {_EXTRACTIONS[efa.method]}{rotated}."
    )
    yield from _alterations(efa.correlation, "the factor analysis")
    if (parallel := efa.parallel) is not None:
        source = "Buja & Eyuboglu, 1992" if parallel.null == "permutations" else "Horn, 1965"
        has_clusters = estimates_of(efa.correlation).clusters is not None
        clustered = " that preserved each item's similarity within clusters" if has_clusters else ""
        samples = "random permutations of the answers"
        samples = samples if parallel.null == "permutations" else "simulated normal samples"
        yield (
            f"The number of factors was chosen by parallel analysis ({source}) of principal "
            f"components, using {parallel.n_samples} {samples}{clustered}."
        )
        yield (
            "Parallel analysis of common factors suggested "
            f"{spelt(parallel.criteria['factors'], 'factor')}, and the minimum average partial "
            f"criterion (Velicer, 1976) suggested {spelt(parallel.criteria['map'], 'factor')}."
        )
    if general := general_factor(efa):
        source = "a Schmid-Leiman solution (Schmid & Leiman, 1957)"
        source = "the bifactor solution" if general.loadings is None else source
        yield f"Omega hierarchical and the explained common variance were computed from {source}."
        yield from _without_advice(general.notes)
    if efa.loading_intervals is not None:
        yield (
            f"Confidence intervals were obtained by repeating the factor analysis on {DRAWS} "
            "correlation matrices simulated from the sampling distribution of the estimates."
        )
    if efa_fit(efa)[0] is not None:
        is_robust = efa.fit_table()["cfi_robust"].notna().any()
        robust = " and robust fit indices (Savalei, 2021)" if is_robust else ""
        yield (
            f"The fit of each candidate number of factors was assessed by {_WLSMV}, with "
            f"{_TEST}{robust}."
        )
        if efa.correlation.acov_method is None:
            yield next(covariance(tests_of(efa).estimates))


def _scales(scales: dict[str, Reliability]) -> Iterator[str]:
    by_coefficients = defaultdict(list)
    for name, scale in scales.items():
        items, turned = named_or_counted(scale.items.index), scale.items.query("reversed").index
        details = [] if name.startswith(items) else [items]
        details += [f"with {in_runs(turned)} reverse-scored"] if len(turned) else []
        are_numbers = estimates_of(scale.correlation).is_continuous.all()
        what = "Standardised alpha" if are_numbers else "Ordinal alpha (Zumbo et al., 2007)"
        what += " was" if np.isnan(scale.omega) else " and omega (McDonald, 1999) were"
        what += f" computed from the {'' if are_numbers else 'latent '}correlations"
        what += f"{_UNADJUSTED}," if scale.correlation.covariates else ""
        by_coefficients[what].append(f"{name} ({', '.join(details)})" if details else name)
    for what, names in by_coefficients.items():
        yield f"{what} {in_prose(f'for {x}' for x in names)}."
    for name, scale in scales.items():
        if not np.isnan(scale.alpha_observed):
            kinds = {x.kind for x in estimates_of(scale.correlation).recipe.items} - {"crisp"}
            how = in_prose(sorted({_OBSERVED_AS.get(kind, _FRECHET) for kind in kinds}))
            how = f", using {how}" if how else ""
            yield f"Cronbach's alpha was also computed from the observed answers{how}."
        yield from _alterations(scale.correlation, f"the reliability of {name}")


@_sentences_on.register
def _model(fit: SemResult, analysis: Analysis) -> Iterator[str]:
    table = solution_of(fit).problem.structure.table
    all_estimates = estimates_by_group(fit.correlation)
    has_ordinal = not all_estimates[0].is_continuous.all()
    theta = " in the theta parameterisation" if table.theta and has_ordinal else ""
    yield from specification(table, "The model")
    yield from scaling(table)
    yield f"The model was fitted{theta} by {_ESTIMATORS[fit.estimator]}."
    if table.exploratory:
        yield (
            f"The factors {in_prose(x for x in table.latent if x in table.exploratory)} were "
            "specified as exploratory factors (Asparouhov & Muthén, 2009), with "
            f"{rotation_name(table.model_options)} rotation from {STARTS} starting points."
        )
    if table.model_options.orthogonal and table.is_orthogonal_anywhere:
        yield (
            "Factor covariances were fixed at 0, unless they were specified in the model or "
            "determined by a rotation."
        )
    if fit.estimator == "ML":
        yield from _alterations(fit.correlation, "the model")
    elif any(np.isnan(estimates.rho).any() for estimates in all_estimates):
        yield "Correlations that could not be estimated were omitted from the fit function."
    if tied := [table.parameters[x] for x in table.equalities.tied]:
        source = " (Wu & Estabrook, 2016)" if any(p.op == "|" for p in tied) else ""
        apart = (table.parameters[x] for x in table.equalities.set_apart)
        free = dict.fromkeys(in_words(p, table) for p in (*table.model_options.partial, *apart))
        freed = f", except for {in_prose(free)}" if free else ""
        yield f"The {kinds_of(tied, table)} were held equal across groups{source}{freed}."
    if not fit.converged:
        yield "The model did not converge."
    if not np.isnan(fit.fit_measures["cfi_robust"]):
        yield "Robust versions of the CFI, TLI and RMSEA were also computed (Savalei, 2021)."
        if fit.fit_measures["df"]:
            yield (
                "The robust CFI and RMSEA were compared with their distributions in samples "
                "simulated from the fitted model."
            )
    if has_simulated_intervals(fit):
        yield (
            "Monte Carlo confidence intervals (Preacher & Selig, 2012) were computed for nonlinear "
            "functions of the parameters."
        )
    yield from _validity(fit, analysis)


def _validity(fit: SemResult, analysis: Analysis) -> Iterator[str]:
    reliability, htmt, notes = analysis.validity
    if reliability is not None:
        # For numbers, the answers are the responses, and the two omegas are one.
        omegas_differ = ((reliability["omega_observed"] - reliability["omega"]).abs() > 1e-12).any()
        summed = " and for the sum of the observed answers (Green & Yang, 2009)"
        are_numbers = estimates_by_group(fit.correlation)[0].is_continuous.all()
        yield (
            "From the fitted model, coefficient omega (McDonald, 1999) was computed for the sum of "
            f"the {'indicators' if are_numbers else 'latent responses'}"
            f"{summed if omegas_differ else ''}, along with the average variance extracted "
            f"(Fornell & Larcker, 1981){_UNADJUSTED if fit.correlation.covariates else ''}."
        )
    yield from _without_advice(notes)
    if htmt is not None:
        yield (
            "Discriminant validity was assessed with the heterotrait-monotrait ratio HTMT2 "
            "(Roemer et al., 2021)."
        )


@_sentences_on.register
def _invariance(ladder: Invariance, _: Analysis) -> Iterator[str]:
    has_ordinal = not estimates_by_group(ladder.correlation)[0].is_continuous.all()
    steps = in_prose(KINDS[step] for step in list(ladder.fits)[1:])
    source = " (Wu & Estabrook, 2016)" if has_ordinal else ""
    first, test = ladder.fits["configural"], "scaled chi-square difference test (Satorra, 2000)"
    table = solution_of(first).problem.structure.table
    across = {"groups": len(table.groups) > 1, "waves": table.model_options.first_wave}
    yield from specification(table, "The configural model")
    at_zero = (p for p in table.parameters if p.op == "~~" and p.lhs != p.rhs and p.fixed == 0)
    if across["waves"] and not any(table.model_options.are_waves(*p.ends) for p in at_zero):
        yield "The residuals of each repeated item were allowed to correlate across waves."
    yield (
        f"Measurement invariance across {in_prose(x for x, applies in across.items() if applies)} "
        "was tested in a sequence of nested models, starting from the configural model and "
        f"successively holding the {steps} equal{source}."
    )
    if first.estimator == "WLS":
        test = "chi-square difference test"
    yield (
        f"Each model was fitted by {_ESTIMATORS[first.estimator]}, and was compared with the "
        f"previous model by a {test}, at the 5% level."
    )
    if has_ordinal and table.theta:
        yield "All of these models used the theta parameterisation."
    elif has_ordinal:
        yield (
            "The model with equal residual variances used the theta parameterisation, and the "
            "others used the delta parameterisation."
        )
    partial = table.model_options.partial
    if len(ladder.score_tests) and (partial or (ladder.table["pvalue_diff"] < LEVEL).any()):
        yield (
            "At any step that was rejected, non-invariant items were sought by score tests, with a "
            "Bonferroni correction for the number of items tested."
        )
    freed = in_prose(in_words(x, table) for x in partial)
    yield from (x.replace(f"({listing(partial, 30)})", f"({freed})") for x in ladder.notes)
    if len(ladder.means):
        group = estimates_by_group(ladder.correlation)[0].recipe.group if across["groups"] else None
        reference = " at the first wave" if across["waves"] else ""
        reference += f" in the group whose {group.name} was {table.groups[0]}" if group else ""
        yield (
            "In the model with equal intercepts, latent means were compared with those"
            f"{reference}{_UNADJUSTED if ladder.correlation.covariates else ''}."
        )


def _is_same_model(fit: SemResult, other: SemResult | None) -> bool:
    if other is None or fit.estimator != other.estimator:
        return False
    ours, theirs = (solution_of(x).problem.structure.table for x in (fit, other))
    written = [[(p.key, p.group, p.label) for p in x.parameters if p.line] for x in (ours, theirs)]
    return written[0] == written[1] and fit.fit_measures["df"] == other.fit_measures["df"]


@_sentences_on.register
def _readings(result: Sensitivity, analysis: Analysis) -> Iterator[str]:
    under = f"estimated under {spelt(len(result.table.columns), 'treatment')} of the answers"
    if (fit := result.first_fit) is None or _is_same_model(fit, analysis.sem):
        what = "correlations were" if result.fit is None else "model was"
        yield f"As a sensitivity analysis, the {what} {under}."
    else:
        yield f"As a sensitivity analysis, the following model was {under}."
        yield from specification(solution_of(fit).problem.structure.table, "That model")
        yield f"It was fitted by {_ESTIMATORS[fit.estimator]}."
    for name in result.table.columns:
        how = ", and used maximum likelihood for fuzzy data (Denœux, 2011)"
        yield f"The “{name}” analysis {meaning(name, result)}{how if name == 'censored' else ''}."
