"""Robust indices, scores, reliability and HTMT, against lavaan_validation.R and plain sums."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import semfuzzy as sf
from tests.support import REFERENCE, close, quietly, reference

LAVAAN = reference("lavaan_validation")
THREE = LAVAAN["fits"]["three factors"]["model"]
ROBUST = [
    "cfi_robust",
    "tli_robust",
    "rmsea_robust",
    "rmsea_robust_ci_lower",
    "rmsea_robust_ci_upper",
]


def answers(file="simulated"):
    return pd.read_csv(REFERENCE / f"{file}.csv")


@cache
def fitted(name):
    case = LAVAAN["fits"][name]
    return sf.sem(case["model"], answers(case["file"]), acov="muthen", group=case["group"])


@pytest.mark.parametrize("name", LAVAAN["fits"])
def test_robust_indices(name):
    expected = np.array(LAVAAN["fits"][name]["robust"], float)
    close(fitted(name).fit_measures[ROBUST], expected, 1e-3)
    assert ("no robust fit indices, since" in fitted(name).summary()) == np.isnan(expected[0])


@pytest.mark.parametrize("name", LAVAAN["fits"])
def test_scores(name):
    case = LAVAAN["fits"][name]
    rows = answers(case["file"])[:30]
    scores = fitted(name).scores(rows)
    close(scores, case["scores"], 0.01)
    close(fitted(name).scores().loc[rows.index], scores, 1e-9)


@pytest.mark.parametrize("name", [name for name in LAVAAN["fits"] if name != "covariates"])
@pytest.mark.parametrize("coefficient", ["omega", "omega_observed", "ave"])
def test_reliability(name, coefficient):
    with quietly():
        table = fitted(name).reliability()
    for factor, expected in LAVAAN["fits"][name][coefficient].items():
        rows = table[table.index.get_level_values("factor") == factor]
        if expected is not None:
            close(rows[coefficient], expected, 1e-3)
        assert (rows[f"{coefficient}_ci_lower"] < rows[coefficient]).all()


def test_hierarchical_coefficients_are_their_plain_sums():
    fit = fitted("bifactor")
    loadings = (
        fit.standardized.query("op == '=~'")
        .pivot(index="rhs", columns="lhs", values="est")
        .fillna(0)
    )
    signs = pd.Series(np.where(loadings.index == "c4", -1, 1), loadings.index)
    with pytest.warns(sf.ReverseKeyedWarning, match="c4"):
        fit.reliability()
    general, loadings = fit.reliability(reverse=["c4"]).loc["H"], loadings.mul(signs, axis=0)
    total = signs @ fit.correlation.corr @ signs
    close(general["omega_hierarchical"], loadings["H"].sum() ** 2 / total, 1e-8)
    close(general["omega_total"], (loadings.sum() ** 2).sum() / total, 1e-8)
    close(general["ecv"], (loadings["H"] ** 2).sum() / (loadings**2).sum().sum(), 1e-8)


def test_omegas_interval_is_as_wide_as_its_spread_over_resamples():
    frame, model = answers()[:400], "A =~ a1 + a2 + a3 + a4"
    names = ["omega", "omega_observed", "ave"]
    spread = np.std(
        [
            sf.sem(model, frame.sample(400, replace=True, random_state=seed)).reliability()[names]
            for seed in range(120)
        ],
        axis=0,
    )
    row = sf.sem(model, frame).reliability().iloc[0]
    widths = [row[f"{x}_ci_upper"] - row[f"{x}_ci_lower"] for x in names]
    close(widths / (3.92 * spread), 1, 0.2)  # 120 resamples give an SD to about 7%


@pytest.mark.parametrize("means", ["geometric", "arithmetic"])
def test_htmt(means):
    close(fitted("three factors").htmt(means == "geometric"), LAVAAN["htmt"][means], 1e-3)


def test_the_fit_of_each_number_of_factors():
    table = sf.efa(answers(), 2, acov="muthen").fit_table(3)
    np.testing.assert_allclose(table[["chisq", "df", "cfi", "rmsea"]], LAVAAN["efa"], 1e-3, 1e-3)
    assert "Fit by number of factors" in sf.efa(answers(), 3).summary()


def test_the_summary_shows_lavaans_test_beside_ours(tmp_path):
    cor = sf.polychoric(answers())
    cor.save(tmp_path / "cor")
    theirs = f"{fitted('three factors').fit_measures['chisq']:.3f}"
    for source in (cor, sf.LatentCorrelation.load(tmp_path / "cor")):
        summary = sf.sem(THREE, source).summary()
        assert theirs in summary.split("as lavaan makes it")[1] and "assumes normal" in summary
    assert "as lavaan makes it" not in fitted("three factors").summary()


def test_eight_bfi_items_have_a_robust_cfi_well_under_the_scaled(bfi):
    fit = sf.sem("N =~ N1 + N2 + N3 + N4 + N5; C =~ C1 + C2 + C3", bfi)
    assert fit.fit_measures["cfi_robust"] < fit.fit_measures["cfi"] - 0.01


def test_a_products_interval_is_that_of_a_product_of_normals():
    model = "a2 ~ a*a1; b1 ~ b*a2 + c*a1; ab := a*b; sum := a + b"
    params = sf.sem(model, answers()[:80]).params.set_index("label")
    a, b = params.loc["a"], params.loc["b"]
    rho = (params.at["sum", "se"] ** 2 - a.se**2 - b.se**2) / 2
    draws = np.random.default_rng(5).multivariate_normal(
        [a.est, b.est], [[a.se**2, rho], [rho, b.se**2]], 10**6
    )
    close(
        params.loc["ab", ["ci_lower", "ci_upper"]],
        np.quantile(draws.prod(axis=1), [0.025, 0.975]),
        0.003,
    )
    close(
        params.at["sum", "ci_upper"],
        params.at["sum", "est"] + 1.959964 * params.at["sum", "se"],
        1e-6,
    )


def test_a_score_with_missing_answers_is_the_posteriors_mode_and_curvature():
    fit = sf.sem("A =~ a1 + a2 + a3 + a4", answers(), std_lv=True)
    person = pd.DataFrame({"a1": [3], "a2": [np.nan], "a3": [1], "a4": [np.nan]}, index=["ann"])
    loadings, tau = fit.params["est"], fit.correlation.thresholds

    def cost(x):
        above = stats.norm.logsf(tau.at["a1", "t2"], loadings[0] * x, np.sqrt(1 - loadings[0] ** 2))
        below = stats.norm.logcdf(
            tau.at["a3", "t1"], loadings[2] * x, np.sqrt(1 - loadings[2] ** 2)
        )
        return x**2 / 2 - above - below

    mode = optimize.minimize_scalar(cost).x
    se = ((cost(mode + 1e-3) - 2 * cost(mode) + cost(mode - 1e-3)) / 1e-6) ** -0.5
    close(fit.scores(person, se=True).loc["ann", ["A", "A_se"]], [mode, se], 1e-5)
    close(fit.model.predict_factors(person), mode, 1e-5)


def test_scores_of_numbers_with_correlated_residuals_are_regression_scores():
    frame = answers("designs")[["c1", "c2", "c3", "score"]]
    fit = sf.sem("G =~ c1 + c2 + c3 + score; c1 ~~ c2", frame)
    est = fit.params.set_index(["lhs", "op", "rhs"])["est"].to_dict()
    loadings = np.array([est["G", "=~", x] for x in frame])
    implied = est["G", "~~", "G"] * np.outer(loadings, loadings)
    implied += [[est.get((a, "~~", b), est.get((b, "~~", a), 0)) for a in frame] for b in frame]
    expected = (frame - frame.mean()) @ np.linalg.solve(implied, est["G", "~~", "G"] * loadings)
    close(fit.scores()["G"], expected, 1e-3)


@pytest.mark.parametrize("kind", ["trapezoid", "likert", "membership"])
def test_fuzzy_answers_are_scored_alike_by_a_cfa_an_efa_and_a_saved_result(kind, tmp_path):
    data = sf.simulate.questionnaire(400, [0.8, 0.7, -0.7, 0.6], answers=kind).data
    cor = sf.polychoric(data.reverse("q3"))
    cor.save(tmp_path / "cor")
    model = "F1 =~ q1 + q2 + q3 + q4"
    scores = sf.sem(model, cor, std_lv=True).scores()
    loaded = sf.sem(model, sf.LatentCorrelation.load(tmp_path / "cor"), std_lv=True)
    close(loaded.scores(data), scores, 1e-6)
    close(sf.efa(cor, 1).scores(), scores, 0.05)
    assert np.corrcoef(scores["F1"], data.answers("q3").iloc[:, -1])[0, 1] < 0
    with pytest.raises(sf.OptionError, match="Give scores the data"):
        loaded.scores()


def test_rows_that_cannot_be_scored_are_named(lavaan_cor):
    fit, frame = fitted("covariates"), answers("designs")[:40].astype({"sex": float})
    frame.loc[3, "sex"] = np.nan
    with pytest.warns(sf.ReadingWarning, match=r"1 rows have no scores.*: 3"):
        scores = fit.scores(frame, keep=["site"])
    assert list(scores) == ["site", "F", "G"] and scores["F"].isna().tolist() == list(
        frame.index == 3
    )
    with pytest.raises(sf.DataError, match=r"'y1', row 0.*Code the answers as they were"):
        fit.scores(frame.assign(y1=frame["y1"] + 10))
    with pytest.raises(sf.DataError, match="not fitted to: c"):
        fitted("groups").scores(frame.assign(arm="c"))
    with pytest.raises(sf.OptionError, match="Fit the model to the answers"):
        sf.sem(THREE, lavaan_cor).scores(answers())
