"""All that a user reads off a study, under its original names and in a fixed order."""

import re
from functools import cache

import numpy as np
import pandas as pd

import semfuzzy as sf
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.methods import methods
from tests.laws.studies import STUDIES


def fit_of(study, data=None):
    data = study.data() if data is None else data
    design = {} if isinstance(data, sf.LatentCorrelation) else study.design
    return sf.sem(study.model, data, **design, **study.fitting, n_jobs=1)


def ladder_of(study, data=None):
    data, options = study.data() if data is None else data, dict(study.fitting)
    options.pop("group_equal", None)
    design = {} if isinstance(data, sf.LatentCorrelation) else study.design
    return sf.invariance(study.model, data, waves=study.waves, **design, **options, n_jobs=1)


def of_fit(study, fit):
    """What depends on no unit and no origin."""

    def name(text):
        text = str(text)
        return re.sub(r"[^\[\]:]+", lambda part: study.original.get(part[0], part[0]), text)

    def labelled(table):
        return table.rename(index=name, columns=name).sort_index().sort_index(axis=1)

    rows = fit.standardized.query("op in ['=~', '~', '~~', ':=']")
    keys = [
        (op, *sorted([name(lhs), "" if op == ":=" else name(rhs)]), name(group))
        for lhs, op, rhs, group in rows.reindex(columns=["lhs", "op", "rhs", "group"]).to_numpy()
    ]
    rows = rows.set_axis(pd.MultiIndex.from_tuples(keys)).sort_index()
    simulated = (rows["op"] == ":=").to_numpy()
    measures = fit.fit_measures
    return {
        "standardised": rows[["est", "se"]],
        "intervals": rows.loc[~simulated, ["ci_lower", "ci_upper"]],
        "tests and indices": measures[~measures.index.str.contains("unscaled|scaling|shift")],
        "r2": fit.r2.rename(index=name).sort_index(),
        "reliability": labelled(fit.reliability()),
        "htmt": labelled(fit.htmt()),
    } | ({} if fit.estimator == "ML" else {"residuals": labelled(fit.standardized_residuals)})


def of_block(study, cor):
    """The same items as one exploratory block, beside any covariates."""
    lines = ['efa("e")*e1 + efa("e")*e2 =~ ' + " + ".join(study.items)]
    lines += [f"e1 + e2 ~ {name}" for name in study.covariates]
    rows = sf.sem("\n".join(lines), cor, n_jobs=1).standardized.query("op == '=~'")
    return {"exploratory block": rows[["est", "se"]]}


def scores_of(study, fit, data=None):
    """As z scores, by person."""
    scores = fit.scores(data, keep=["id"]).set_index("id").rename(columns=study.original)
    return ((scores - scores.mean()) / scores.std()).sort_index().sort_index(axis=1)


def of_matrix(study, cor):
    """The exploratory results, of the first group if there are several."""
    cor = cor.groups[min(cor.groups)] if cor.groups else cor
    target = {"A": study.items[:4], "B": study.items[4:]}
    efa = sf.efa(cor, 2, "minres", "target", target=target, n_jobs=1)
    parallel = sf.parallel_analysis(cor, 10, n_jobs=1)
    scale = sf.reliability(cor, study.items[:4])
    return {
        "parallel analysis": parallel.table.fillna(0),
        "general factor": efa.schmid_leiman().rename(study.original).sort_index(),
        "communalities": efa.communalities.rename(study.original).sort_index(),
        "alpha and omega": scale.coefficients,
    } | ({} if np.isnan(scale.alpha_observed) or study.has_units else {"raw": scale.observed})


def of_ladder(ladder):
    tests = ladder.score_tests.sort_values(["step", "chisq"], ignore_index=True)
    means = ladder.means["z"].abs().sort_values(ignore_index=True)
    found = {"ladder": ladder.table, "item tests": tests[["chisq", "df"]]}
    # Against another reference group, a mean's Wald test is another.
    return found | ({} if ladder.correlation.groups else {"means": means})


def has_scores(study):
    return not (study.covariates and study.fitting.get("estimator") == "ML")


def results(study, data=None):
    fit = fit_of(study, data)
    found = of_fit(study, fit) | of_matrix(study, fit.correlation)
    if not fit.correlation.groups and fit.estimator != "ML":
        found |= of_block(study, fit.correlation)
    if has_scores(study):
        is_saved = isinstance(data, sf.LatentCorrelation)
        found["scores"] = scores_of(study, fit, study.frame if is_saved else None)
    if "group" in study.design or (study.waves and not isinstance(data, sf.LatentCorrelation)):
        found |= of_ladder(ladder_of(study, data))
    paragraph = methods(Analysis(fit.correlation, sem=fit))[0]
    return found | {
        "methods": re.findall(r"\([^()]*, \d{4}\)|\b\d+ (?:respondents|cases)", paragraph)
    }


@cache
def expected(name):
    return results(STUDIES[name])


def assert_same(found, wanted, tolerance=2e-5):
    """Of the results that were found. All that differ are named at once."""
    differing = []
    for what, table in found.items():
        try:
            if isinstance(table, list):
                assert table == wanted[what]
            else:
                assert list(table.index) == list(wanted[what].index)
                np.testing.assert_allclose(table, wanted[what], tolerance, tolerance)
        except AssertionError as error:
            differing.append(f"{what}: {' '.join(str(error).split())[:300]}")
    assert not differing, "\n".join(differing)
