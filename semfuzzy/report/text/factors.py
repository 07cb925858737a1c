"""Text summaries of factor analysis, parallel analysis and reliability."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from semfuzzy.errors import OptionError, SemfuzzyError, silently
from semfuzzy.factor.general_factor import CONDITIONAL_OMEGA, against_the_general_factor
from semfuzzy.factor.number.parallel_analysis import TITLES
from semfuzzy.factor.reliability import every_coefficient
from semfuzzy.factor.result import general_of, most_compared, tests_of
from semfuzzy.moments.result import estimates_of
from semfuzzy.report.notes import bias_notes, turned_notes, variable_account
from semfuzzy.report.text.correlations import correlation_facts
from semfuzzy.report.text.layout import (
    Summary,
    aligned,
    assemble,
    blank_where,
    counted,
    lower_triangle,
    paragraphs,
    show_p,
    table,
)
from semfuzzy.report.text.sem import fit_advice

if TYPE_CHECKING:
    from semfuzzy.factor.number.parallel_analysis import ParallelAnalysis
    from semfuzzy.factor.reliability import Reliability
    from semfuzzy.factor.result import EfaResult


_LEAST_ECV = 0.4
_FIT_TITLES = {
    "chisq": "χ²", "df": "df", "pvalue": "p", "cfi_robust": "Robust CFI",
    "tli_robust": "Robust TLI", "rmsea_robust": "Robust RMSEA", "cfi": "CFI", "rmsea": "RMSEA",
    "srmr": "SRMR", "proper": "Solution",
}  # fmt: skip


def _criteria(parallel: ParallelAnalysis) -> list[list[object]]:
    return [[f"  by {TITLES[name]}", int(count)] for name, count in parallel.criteria.items()]


def efa_facts(result: EfaResult) -> list[list[object]]:
    chosen = f", by parallel analysis ({result.parallel.null})" if result.parallel else ""
    chisq, df, pvalue = result.bartlett
    estimates = estimates_of(result.correlation)
    altered = "completed" if np.isnan(estimates.pairs.rho).any() else "smoothed"
    basis = f", of the {altered} matrix" if estimates.smoothed_rho is not None else ""
    # A covariance that is made only for the tests of fit is named beside them.
    made = [x for x in correlation_facts(result.correlation) if x != ["Their covariance", "none"]]
    return [
        ["Factors", f"{result.n_factors}{chosen}"],
        *(_criteria(result.parallel) if result.parallel else ()),
        ["Method", result.method],
        ["Rotation", result.rotation if result.rotation and result.n_factors > 1 else "none"],
        *made,
        [f"Sampling adequacy (KMO){basis}", result.kmo],
        [f"Bartlett's test{basis}", f"chi-square {chisq:.1f}, df {df:.0f}, p {show_p(pvalue)}"],
        ["Root mean square residual", result.rmsr],
    ]


def efa_fit(result: EfaResult) -> tuple[pd.DataFrame | None, list[str]]:
    """The fit of each number of factors, if it is quick and possible; and notes on it."""
    estimates, notes = estimates_of(result.correlation), []
    if estimates.smoothed_rho is not None and not np.isnan(estimates.pairs.rho).any():
        notes.append("A smoothed matrix is nearly singular, so its KMO says little about the data.")
    if result.method == "principal":
        return None, notes
    if not tests_of(result).are_quick(most_compared(result)):
        return None, [
            *notes,
            "Tests of fit are slow for a model this large, and were skipped. fit_table() gives "
            "them.",
        ]
    try:
        fits, measures = result.fit_table(), result.fit_measures
    except SemfuzzyError as error:
        return None, [*notes, f"There is no test of fit. {error.message.template}"]
    if estimates.covariance is None:
        acov_method = tests_of(result).estimates.acov_method
        notes.append(
            f"The tests of fit use the {acov_method} estimate of the asymptotic covariance matrix."
        )
    if not fits["proper"].all():
        notes.append("An improper WLSMV solution has a negative variance, or did not converge.")
    if fits["cfi_robust"].isna().any():
        notes.append(
            "Robust indices are missing where the solution did not converge or is not identified, "
            "or a correlation matrix is not positive definite."
        )
    if measures["df"] and not np.isnan(measures["cfi_robust"]):
        advice = fit_advice(tests_of(result).solution(result.n_factors), measures)
        notes.append(f"For {counted(result.n_factors, 'factor')}: {advice}")
    cells = fits.astype(object).assign(
        pvalue=[show_p(p) for p in fits["pvalue"]],
        proper=np.where(fits["proper"], "proper", "improper"),
    )
    return cells[list(_FIT_TITLES)].rename(columns=_FIT_TITLES), notes


def loadings_table(result: EfaResult, cutoff: float) -> pd.DataFrame:
    loadings = result.loadings
    cells = blank_where(loadings, loadings.abs() < cutoff)
    return pd.concat([cells, result.communalities, result.uniquenesses], axis=1)


@dataclass(frozen=True, eq=False)
class GeneralFactor:
    loadings: pd.DataFrame | None  # None if they are the rotation's own
    reliability: pd.Series
    notes: list[str]

    def as_text(self, cutoff: float) -> list[str]:
        lines = ["General factor:", *aligned(list(self.reliability.items()))]
        if self.loadings is None:
            return lines
        cells = blank_where(self.loadings, self.loadings.abs() < min(cutoff, 0.2))
        return [*table("Schmid-Leiman loadings", cells), "", *lines]


def general_factor(result: EfaResult, however_weak: bool = False) -> GeneralFactor | None:
    """That of a bifactor rotation, or of three or more factors that share much."""
    try:
        loadings, doubts = general_of(result)
    except OptionError:
        return None
    is_bifactor, turned = result.rotation == "bifactor", against_the_general_factor(loadings)
    with silently():
        reliability = result.reliability(turned)
    if not (is_bifactor or however_weak) and (
        result.n_factors < 3 or reliability["ecv"] < _LEAST_ECV
    ):
        return None
    notes = doubts + turned_notes(turned)
    notes += [CONDITIONAL_OMEGA] if result.correlation.covariates else []
    return GeneralFactor(None if is_bifactor else loadings, reliability, notes)


def efa_summary(result: EfaResult, cutoff: float) -> Summary:
    sections = [
        ["Exploratory factor analysis"],
        aligned(efa_facts(result)),
        paragraphs("Variables", variable_account(result.correlation)),
        paragraphs("Warnings", result.warnings),
        table(f"Loadings (those under {cutoff:g} are blank)", loadings_table(result, cutoff)),
        table("Explained variance", result.variance),
    ]
    fit, fit_notes = efa_fit(result)
    if fit is not None:
        sections.append(table("Fit by number of factors (WLSMV)", fit, width=120))
    is_oblique = np.count_nonzero(result.phi) > result.n_factors
    if is_oblique:
        sections.append(table("Factor correlations", lower_triangle(result.phi)))
    if (loadings := result.loading_intervals) is not None:
        salient = loadings[loadings["loading"].abs() >= cutoff].set_index("item")
        sections.append(table("Loadings with 95% intervals", salient) if len(salient) else [])
    if is_oblique and (phi := result.phi_intervals) is not None:
        sections.append(table("Factor correlations with 95% intervals", phi.set_index("x")))
    notes = [*result.notes, *fit_notes]
    if general := general_factor(result):
        sections.append(general.as_text(cutoff))
        notes += general.notes
    return assemble(*sections, paragraphs("Notes", [*notes, *bias_notes(result.correlation)]))


def parallel_facts(result: ParallelAnalysis) -> list[list[object]]:
    return [
        [f"Factors, by the form '{result.form}'", result.n_factors],
        *_criteria(result),
        ["Null", f"{result.n_samples} {result.null}, seed {result.seed}"],
        ["Quantile", f"{result.quantile:g}"],
    ]


def parallel_table(result: ParallelAnalysis) -> tuple[str, pd.DataFrame]:
    title = "Eigenvalues beside the null's quantile, and the mean squared partial correlation"
    return title, result.table.head(max(result.criteria.max() + 3, 6))


def parallel_summary(result: ParallelAnalysis) -> Summary:
    return assemble(
        ["Parallel analysis"],
        aligned(parallel_facts(result)),
        table(*parallel_table(result)),
        paragraphs("Warnings", result.warnings),
    )


def reliability_notes(result: Reliability) -> list[str]:
    observed = "alpha_observed is Cronbach's alpha of the observed answers, in their own units."
    if np.isnan(result.alpha_observed):
        observed = (
            "Cronbach's alpha of the observed answers needs the raw data, with every pair of items "
            "answered together."
        )
    notes = [f"Alpha and omega describe the sum of the items' latent responses. {observed}"]
    if result.correlation.covariates:
        notes.append("They describe the whole sample, and are not adjusted for the covariates.")
    if len(result.items) == 2:
        notes.append("Omega needs at least three items.")
    if result.coefficients["se"].isna().all():
        notes.append("Intervals need a standard error for every correlation.")
    return notes


def reliability_summary(result: Reliability) -> Summary:
    return assemble(
        ["Ordinal reliability"],
        aligned(correlation_facts(result.correlation)),
        paragraphs("Variables", variable_account(result.correlation)),
        paragraphs("Warnings", result.warnings),
        table("Coefficients, with 95% intervals", every_coefficient(result)),
        table("Items", result.items),
        paragraphs("Notes", reliability_notes(result) + bias_notes(result.correlation)),
    )
