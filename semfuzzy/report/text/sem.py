"""The summary of a structural model, laid out like lavaan's."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.errors import listing
from semfuzzy.intervals import critical_value
from semfuzzy.messages import printable
from semfuzzy.moments.group_estimates import SMALL_SAMPLE
from semfuzzy.moments.result import effective_n, estimates_by_group
from semfuzzy.report.notes import bias_notes, by_group, has_missing_answers, variable_account
from semfuzzy.report.text.correlations import correlation_facts
from semfuzzy.report.text.layout import Summary, aligned, assemble, paragraphs, show_estimate
from semfuzzy.structural.derived.fit_indices import lavaans_measures
from semfuzzy.structural.derived.fit_noise import LEAST_CFI, MOST_RMSEA, noise_of
from semfuzzy.structural.derived.robust_indices import why_not_robust
from semfuzzy.structural.fitting.solution import Solution
from semfuzzy.structural.result import SemResult, solution_of
from semfuzzy.structural.specification.parameters import ModelOptions

_COLUMNS = ["Estimate", "Std.Err", "z-value", "P(>|z|)", "ci.lower", "ci.upper", "Std.all"]


def sem_notes(fit: SemResult) -> list[str]:
    """What a reader needs in order to take the numbers rightly."""
    cor, notes = fit.correlation, []
    if fit.estimator == "ML":
        notes.append(
            "ML treats the matrix as the covariances of n continuous observations. It ignores "
            "that the correlations are polychoric, so its standard errors are usually too small "
            "and its test rejects too often. Prefer WLSMV."
        )
        if cor.pairs["n"].min() < cor.n_obs:
            notes.append("ML also takes n as if no answer were missing, which makes that worse.")
    for estimates in estimates_by_group(cor) if fit.estimator != "ML" else ():
        if np.isnan(estimates.rho).any():
            continue
        if (smallest := np.linalg.eigvalsh(estimates.matrix)[0]) < 0:
            notes.append(
                f"{estimates.where}The matrix is not positive definite (smallest eigenvalue "
                f"{smallest:.3f}). It was not smoothed, because least squares does not require "
                "that."
            )
    if (size := round(effective_n(cor))) < SMALL_SAMPLE:
        counted = ("an effective " if size < cor.n_obs else "") + f"{size} respondents"
        notes.append(f"With {counted}, the test and the intervals are approximate.")
    if any(estimates.needs_fisher_intervals for estimates in estimates_by_group(cor)):
        notes.append(
            "Intervals of parameters that are correlations were computed on Fisher's z scale."
        )
    if solution_of(fit).shown.problem.structure.is_centred:
        notes.append(
            "Thresholds and intercepts are reported, and held equal, at the covariates' means. "
            "Holding them equal where the covariates are 0 would be a different model."
        )
    if (table := solution_of(fit).problem.structure.table).exploratory:
        notes.append(
            f"The exploratory factors were rotated by {rotation_name(table.model_options)}. Every "
            "estimate that involves them depends on that choice; the fit does not."
        )
    if ticked := ticked_predictors(fit):
        notes.append(
            f"These ordinal predictors are modelled as latent responses: {listing(ticked)}. lavaan "
            "conditions on their numeric codes instead, so its slopes are per step of the scale "
            "and its test differs. To match lavaan, name them in `covariates=`."
        )
    if has_simulated_intervals(fit):
        notes.append(
            "Defined parameters that are not linear have Monte Carlo intervals. Trust those over "
            "their p-values, which come from the delta method."
        )
    if fit.fit_measures["df"] == 0:
        notes.append("The model is saturated: it has no degrees of freedom to test its fit with.")
    return notes


def ticked_predictors(fit: SemResult) -> list[str]:
    """Those that are latent responses, though they only predict."""
    estimates = estimates_by_group(fit.correlation)[0]
    predictors = solution_of(fit).problem.structure.table.predictors
    crisp = {x.name for x in estimates.recipe.items if x.kind == "crisp"}
    ordinal = (estimates.names[i] for i in np.flatnonzero(~estimates.is_continuous))
    return [name for name in ordinal if name in crisp and name in predictors]


def rotation_name(model_options: ModelOptions) -> str:
    return f"{'oblique' if model_options.is_oblique else 'orthogonal'} {model_options.rotation}"


def about_model(fit: SemResult) -> dict[str, str]:
    """What its tables do not say."""
    about, solution = {}, solution_of(fit)
    if fit.fit_measures["df"] and not why_not_robust(solution):
        about["fit_advice"] = fit_advice(solution, fit.fit_measures)
    if (table := solution.problem.structure.table).exploratory:
        about["block_rotation"] = rotation_name(table.model_options)
    return about


def largest_residuals(fit: SemResult) -> list[str]:
    """Where a model that its test rejects misses most."""
    if fit.estimator == "ML" or not fit.fit_measures["pvalue"] < 0.05:
        return []
    z = fit.standardized_residuals
    z = z.where(np.tile(~np.tri(z.shape[1], dtype=bool), (len(z) // z.shape[1], 1))).stack()
    worst = [
        f"{x} ~~ {y}{''.join(f' [{label}]' for label in group)} ({z[*group, x, y]:.1f})"
        for *group, x, y in z.abs().nlargest(3).index
    ]
    return [f"The largest standardised residuals are {listing(worst)}."]


def has_simulated_intervals(fit: SemResult) -> bool:
    defined = fit.params.query("op == ':='")
    n_clusters = solution_of(fit).problem.structure.statistics.n_clusters
    plain = defined["est"] + critical_value(n_clusters) * defined["se"]
    return bool((defined["ci_upper"] != plain)[plain.notna()].any())


def fit_advice(solution: Solution, measures: pd.Series) -> str:
    """For a model that has robust indices, and degrees of freedom."""
    noise = noise_of(solution)
    cut_offs = f"the usual cut-offs (CFI of {LEAST_CFI} or more, RMSEA of {MOST_RMSEA} or less)"
    verdict = {
        "meets": f"The robust indices meet {cut_offs}.",
        "misses": f"The robust indices miss {cut_offs}, by more than chance explains.",
        "undecided": (
            f"The robust indices miss {cut_offs}, but a correct model could also miss them by "
            "chance in a sample like this. Judge the model by its chi-square test instead."
        ),
    }[noise.verdict(measures["cfi_robust"], measures["rmsea_robust"])]
    if np.isnan(noise.cfi):
        return (
            f"{verdict} The robust indices could not be computed in most of the samples simulated "
            "from this model."
        )
    return (
        f"{verdict} In samples simulated from this model, chance alone took CFI down to "
        f"{noise.cfi:.3f} and RMSEA up to {noise.rmsea:.3f}."
    )


def fit_notes(fit: SemResult, lavaans: pd.Series | None) -> list[str]:
    """Which indices to judge by, and why lavaan's test is another."""
    notes, solution = [], solution_of(fit)
    if reason := why_not_robust(solution):
        notes.append(f"There are no robust fit indices, since {reason}.")
        if "shift" in fit.fit_measures and solution.is_regular:
            notes[-1] += (
                " By the usual cut-offs, the scaled indices tend to make a model's fit look too "
                "good."
            )
    elif fit.fit_measures["df"]:
        notes.append(fit_advice(solution, fit.fit_measures))
        if solution.problem.structure.table.has_means:
            notes[-1] += (
                " They assess the fit of the correlations alone, not the thresholds or the means."
            )
    notes += largest_residuals(fit)
    if lavaans is not None:
        estimates = estimates_by_group(fit.correlation)[0]
        notes.append(
            "lavaan's test assumes normal latent responses, and rejects true models too often when "
            f"they are not; the {estimates.acov_method} used here does not assume normality. For "
            "lavaan's standard errors and test, give `acov='muthen'`."
        )
        if has_missing_answers(fit.correlation):
            notes[-1] += (
                " By default lavaan also drops rows with a missing answer, which was not done here."
            )
    return notes


def _fit_lines(measures: pd.Series, lavaans: pd.Series | None) -> list[str]:
    scaled = "scaling_factor" in measures

    def row(title: str, key: str, source: pd.Series = measures) -> list[Any]:
        """The title, the standard value and the scaled one."""
        value, is_count = source[key], key in ("df", "baseline_df")
        if is_count and not np.isnan(value):
            value = int(value)
        standard = value if is_count or key == "srmr" else source.get(f"{key}_unscaled", "")
        return [f"  {title}", standard, value]

    def heading(title: str) -> list[list[Any]]:
        return [["", "", ""], [f"{title}:", "", ""]]

    def interval(key: str) -> list[list[Any]]:
        return [row(f"  90 percent interval, {x}", f"{key}_ci_{x}") for x in ("lower", "upper")]

    rows = [["Model Test User Model:", "Standard", "Scaled" if scaled else ""]]
    rows += [row("Test statistic", "chisq"), row("Degrees of freedom", "df")]
    rows.append(row("P-value (Chi-square)", "pvalue"))
    if scaled:
        rows += [
            row("Scaling correction factor", "scaling_factor"),
            row("Shift parameter", "shift"),
        ]
    if lavaans is not None:
        rows += heading("The same test as lavaan makes it")
        rows.append(row("Test statistic", "chisq", lavaans))
        rows.append(["  P-value (Chi-square)", "", lavaans["pvalue"]])
    if not np.isnan(measures["cfi_robust"]):
        rows += [*heading("Robust Fit Indices"), row("Robust CFI", "cfi_robust")]
        rows += [row("Robust TLI", "tli_robust"), row("Robust RMSEA", "rmsea_robust")]
        rows += interval("rmsea_robust")
    rows += [*heading("Model Test Baseline Model"), row("Test statistic", "baseline_chisq")]
    rows += [row("Degrees of freedom", "baseline_df"), *heading("Fit Indices")]
    rows += [row("Comparative Fit Index (CFI)", "cfi"), row("Tucker-Lewis Index (TLI)", "tli")]
    rows += [row("RMSEA", "rmsea"), *interval("rmsea"), row("SRMR", "srmr")]
    return aligned(rows if scaled else [[title, value] for title, _, value in rows], indent=0)


def in_groups(fit: SemResult, params: pd.DataFrame) -> list[tuple[str, pd.DataFrame, pd.Series]]:
    """Each group's title suffix, parameters and R². Defined parameters go with the last."""
    if "group" not in params:
        return [("", params, fit.r2)]
    labels, r2 = list(fit.correlation.groups), fit.r2
    group_of = params["group"].where(params["op"] != ":=", labels[-1])
    return [
        (suffix, params[group_of == label], r2[r2.index.get_level_values(0) == label].droplevel(0))
        for label, (suffix, _) in zip(labels, by_group(fit.correlation), strict=True)
    ]


def _parameter_lines(params: pd.DataFrame, r2: pd.Series) -> list[str]:
    endogenous = set(r2.index)
    is_variance = (params["op"] == "~~") & (params["lhs"] == params["rhs"])
    sections = {
        "Latent Variables": params[params["op"] == "=~"],
        "Regressions": params[params["op"] == "~"],
        "Covariances": params[(params["op"] == "~~") & ~is_variance],
        "Intercepts": params[params["op"] == "~1"],
        "Thresholds": params[params["op"] == "|"],
        "Variances": params[is_variance],
        "Scales y*": params[params["op"] == "~*~"],
        "Defined Parameters": params[params["op"] == ":="],
    }
    blank = [""] * len(_COLUMNS)

    def marked(name: str, op: str) -> str:
        """As in lavaan, a dot marks a residual."""
        return ("." if op in ("~~", "~1") and name in endogenous else " ") + printable(name)

    rows: list[list[Any]] = []
    for title, section in sections.items():
        if len(section):
            rows += [["", *blank], [f"{title}:", *_COLUMNS]]
        is_flat = title not in ("Latent Variables", "Regressions", "Covariances")
        for lhs, group in [("", section)] if is_flat else section.groupby("lhs", sort=False):
            op = "".join(group["op"][:1])
            rows += [] if is_flat else [[f" {marked(str(lhs), op)} {op}", *blank]]
            for p in group.itertuples():
                name = marked(f"{p.lhs}|{p.rhs}" if op == "|" else p.lhs if is_flat else p.rhs, op)
                label = f" ({printable(p.label)})" if p.label and op != ":=" else ""
                est, se, *ci = show_estimate(
                    p.est, p.se, p.ci_lower, p.ci_upper, is_slope=op in ("~", ":=")
                )
                tests = [se, p.z, p.pvalue, *ci] if p.se != 0 else blank[:5]
                rows.append([f"   {name}{label}", est, *tests, p.std])
    if endogenous:
        rows += [["", *blank], ["R-Square:", "Estimate", *blank[1:]]]
        rows += [[f"    {printable(name)}", value, *blank[1:]] for name, value in r2.items()]
    return aligned(rows[1:], indent=0)


def sem_summary(fit: SemResult) -> Summary:
    measures, table = fit.fit_measures, solution_of(fit).problem.structure.table
    facts: list[list[object]] = [
        ["Estimator", fit.estimator],
        *correlation_facts(fit.correlation),
        ["Number of model parameters", int(measures["npar"])],
        ["Standard errors", "sandwich" if "scaling_factor" in measures else "standard"],
    ]
    facts += [["Parameterization", "theta"]] if table.theta else []
    lavaans = lavaans_measures(solution_of(fit))
    constraints = [f"{c.left.text} == {c.right.text}" for c in table.constraints]
    return assemble(
        ["semfuzzy ended normally" if fit.converged else "semfuzzy did NOT converge"],
        aligned(facts),
        paragraphs("Variables", variable_account(fit.correlation)),
        paragraphs("Warnings", fit.warnings),
        _fit_lines(measures, lavaans),
        *(
            ([f"Group {number}{printable(suffix)}:", ""] if suffix else [])
            + _parameter_lines(params, r2)
            for number, (suffix, params, r2) in enumerate(in_groups(fit, fit.params), 1)
        ),
        paragraphs("Constraints", constraints),
        paragraphs("Notes", fit_notes(fit, lavaans) + sem_notes(fit) + bias_notes(fit.correlation)),
    )
