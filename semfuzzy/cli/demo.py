"""`semfuzzy demo`: the whole chain on simulated answers, with the truth beside the estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd

import semfuzzy as sf
from semfuzzy.errors import listing
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.text.layout import Summary, aligned, assemble, table

RESPONDENTS = 500


def run_demo(seed: int) -> tuple[Analysis, Summary]:
    survey = sf.simulate.questionnaire(RESPONDENTS, phi=0.4, missing=0.03, seed=seed)
    cor = sf.polychoric(survey.data, seed=seed)
    efa = sf.efa(cor, seed=seed)
    fit = sf.sem(survey.model, cor, std_lv=True)

    pairs = cor.pairs
    pairs["true"] = survey.corr.to_numpy()[np.triu_indices(len(cor.items), 1)]
    pairs.index = pairs["x"] + " ~~ " + pairs["y"]
    covered = pairs["true"].between(pairs["ci_lower"], pairs["ci_upper"]).sum()
    uncertainty = ["se", "ci_lower", "ci_upper"]
    first_pairs = pairs.loc[pairs["x"] == "q1", ["true", "rho", *uncertainty]]

    params = fit.params.query("lhs != rhs")
    params.index = params["lhs"] + " " + params["op"] + " " + params["rhs"]
    params.insert(0, "true", [*survey.loadings.sum(axis=1), survey.phi.iloc[0, 1]])
    chisq, df, pvalue, cfi, rmsea = fit.fit_measures[["chisq", "df", "pvalue", "cfi", "rmsea"]]
    # EFA orders factors by variance, so each is shown beside the true one that it resembles.
    nearest = (efa.loadings.T @ survey.loadings).abs().idxmax(axis=1)
    estimated = efa.loadings.rename(columns=nearest).sort_index(axis=1).add_prefix("found ")
    both = pd.concat([survey.loadings.add_prefix("true "), estimated], axis=1)

    text = assemble(
        [
            f"{RESPONDENTS} simulated people drew their answers to {listing(cor.items)} as",
            "trapezoids, and skipped 3% of them. Two correlated factors lie behind the answers.",
        ],
        table("1. Latent correlations by fuzzy EM (the first item's)", first_pairs),
        [f"  The 95% interval holds the true value for {covered} of all {len(pairs)} pairs."],
        table(f"2. Factor analysis: parallel analysis finds {efa.n_factors} factors", both),
        table("3. The confirmatory model, by WLSMV", params[["true", "est", *uncertainty]]),
        aligned(
            [["chi-square", "df", "p", "CFI", "RMSEA"], [chisq, int(df), pvalue, cfi, rmsea]], 0
        ),
        ["Next, with your own file:  semfuzzy efa survey.xlsx --report report.html"],
    )
    return Analysis(cor, survey.data, fit, efa), text
