import inspect
import logging
import shutil

import numpy as np
import pandas as pd
import pytest
import semopy

import semfuzzy as sf
from semfuzzy.structural.fitting import restarts
from tests.support import LAVAAN, REFERENCE, by_parameter, close, matrix, quietly

TWO_FACTORS = "A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; B ~ p*A; twice := 2*p"


@pytest.mark.parametrize("estimator", ["WLSMV", "ULSMV", "ML"])
def test_a_negative_variance_is_shown_and_named(estimator):
    with pytest.warns(sf.HeywoodWarning, match=r"x1 \(-0.2[78]"):
        fit = sf.sem("f =~ x1 + x2 + x3", matrix([0.8, 0.8, 0.5]), estimator)
    close(by_parameter(fit.params).loc["x1 ~~ x1", "std"], -0.28, 1e-6)
    assert "negative" in fit.summary()


def test_a_latent_correlation_past_1():
    with pytest.warns(sf.HeywoodWarning, match=r"f ~~ g \(1.333\)"):
        sf.sem("f =~ x1 + x2; g =~ x3 + x4", matrix([0.3, 0.4, 0.4, 0.4, 0.4, 0.3]))


@pytest.mark.parametrize("estimator", ["WLSMV", "ML"])
@pytest.mark.parametrize(
    ("model", "named", "innocent"),
    [
        ("A =~ a1 + a2", "A =~ a2", "b"),
        ("A =~ NA*a1 + a2 + a3; B =~ b1 + b2 + b3", "A =~ a1.*A ~~ A", "B =~"),
        ("A =~ a1 + a2 + a3 + a4; b1 ~ b2; b2 ~ b1", "b1 ~ b2, b2 ~ b1", "A =~"),
    ],
)
def test_an_unidentified_model_names_its_parameters(lavaan_cor, model, named, innocent, estimator):
    with pytest.raises(sf.IdentificationError, match=named) as caught:
        sf.sem(model, lavaan_cor, estimator)
    assert innocent not in str(caught.value).split("determine:")[1].split(". Fix")[0]


def test_a_model_that_these_data_do_not_identify():
    with pytest.warns(sf.IdentificationWarning, match="f =~ x2"):
        fit = sf.sem("f =~ x1 + x2; g =~ x3 + x4", matrix([0.5, 0, 0, 0, 0, 0.5]))
    assert np.isnan(fit.fit_measures["cfi"])


def test_no_convergence_withholds_inference(lavaan_cor, monkeypatch, caplog):
    monkeypatch.setattr(restarts, "_PAUSE_AFTER", 1)
    monkeypatch.setattr(restarts, "MOST_ITERATIONS", 2)
    with (
        pytest.warns(sf.ConvergenceWarning, match="did not converge"),
        caplog.at_level(logging.INFO),
    ):
        fit = sf.sem(TWO_FACTORS, lavaan_cor)
    assert not fit.converged
    assert fit.params["pvalue"].isna().all()
    assert fit.fit_measures[["chisq", "cfi", "rmsea"]].isna().all()
    assert "NOT converge" in fit.summary()
    assert not caplog.records
    with pytest.raises(sf.ModelError):
        fit.modification_indices()


def test_a_model_without_a_minimum_is_not_reported_as_fitted():
    with pytest.warns((sf.ConvergenceWarning, sf.IdentificationWarning)):
        fit = sf.sem("f =~ x1 + x2 + x3", matrix([0.5, 0.5, 0.0]))
    assert np.isnan(fit.fit_measures["chisq"])


def test_only_ml_smooths_and_it_says_so():
    cor = sf.LatentCorrelation.from_matrix(LAVAAN["indefinite"], 200, 0.004 * np.eye(6))
    model = "x1 ~~ x2 + x3; x2 ~~ x3"
    with pytest.warns(sf.HeywoodWarning, match="not positive definite"):
        fit = sf.sem(model, cor, "ULSMV")
    close(fit.params["est"][:3], [0.9, 0.7, -0.4], 1e-7)
    with pytest.warns(sf.SmoothingWarning, match="largest change"):
        assert "ignores that the correlations are polychoric" in " ".join(
            sf.sem(model, cor, "ML").summary().split()
        )


def test_a_saturated_regression_fits_a_smoothed_matrix_exactly():
    with pytest.warns(sf.SmoothingWarning):
        fit = sf.sem("x1 ~ x2 + x3", matrix([0.9, 0.7, -0.4]), "ML")
    corr = fit.correlation.corr.to_numpy()
    close(fit.params["est"][:2], np.linalg.solve(corr[1:, 1:], corr[0, 1:]), 1e-7)
    assert fit.converged


def test_a_badly_fitting_model_gets_its_lowest_minimum():
    """One factor for two unrelated sets has a minimum on each, and the stronger set's is lower."""
    corr = sf.simulate.questionnaire(2, [[0.85, 0]] * 3 + [[0, 0.72]] * 5, phi=0.05).corr
    cor = sf.LatentCorrelation.from_matrix(corr, 500)
    model = "f =~ q1 + q2 + q3 + q4 + q5 + q6 + q7 + q8"
    nudged = "f =~ " + " + ".join(f"start({0.05 if k < 4 else 0.7})*q{k}" for k in range(1, 9))
    other = "f =~ " + " + ".join(f"start({0.85 if k < 4 else 0.05})*q{k}" for k in range(1, 9))
    chisq = [sf.sem(text, cor, "ML", True).fit_measures["chisq"] for text in (model, nudged, other)]
    close(chisq, min(chisq), 1e-4)


def test_full_wls_needs_many_respondents():
    answers = pd.read_csv(REFERENCE / "simulated.csv")
    with pytest.warns(
        sf.SmallSampleWarning, match="15 correlations, estimated from 140 respondents"
    ):
        sf.sem(TWO_FACTORS, answers[:140], "WLS")
    cor = matrix([0.3] * 15, n_obs=15)
    with pytest.raises(sf.ModelError, match="too few"):
        sf.sem("f =~ x1 + x2 + x3 + x4 + x5 + x6", cor, "WLS")


def test_least_squares_needs_the_covariance():
    with pytest.raises(sf.OptionError, match="estimator='ML'"):
        sf.sem("x1 ~ x2", sf.LatentCorrelation.from_matrix(np.eye(2), 50))


def test_predictors_that_lose_their_covariances_are_named(lavaan_cor):
    with pytest.warns(sf.ModelWarning, match="a1 ~~ a3, a2 ~~ a3"):
        assert sf.sem("b1 ~ a1 + a2 + a3; a1 ~~ a2", lavaan_cor).fit_measures["df"] == 2


def test_fit_indices_stay_in_range():
    perfect = sf.sem("f =~ x1 + x2 + x3 + x4", matrix([0.49] * 6)).fit_measures
    assert (perfect["cfi"], perfect["rmsea"]) == (1, 0)
    saturated = sf.sem("f =~ x1 + x2 + x3", matrix([0.49] * 3)).fit_measures
    assert (saturated["df"], saturated["rmsea"], saturated["cfi"]) == (0, 0, 1)


def test_a_model_with_nothing_to_estimate():
    fit = sf.sem("x1 ~~ 0.3*x2", matrix([0.4]))
    close(fit.fit_measures[["chisq", "df"]], [0.1**2 / 0.002 * 499 / 500, 1], 1e-9)


def test_the_scaled_index_is_the_scaled_difference_test(lavaan_cor):
    model = "A =~ a1 + a2 + a3 + a4; B =~ b1 + b2 + b3 + b4"
    fit = sf.sem(model, lavaan_cor)
    best = fit.modification_indices().iloc[0]
    test = fit.compare(sf.sem(f"{model}; {best.lhs} {best.op} {best.rhs}", lavaan_cor))
    assert best["mi_scaled"] == pytest.approx(test["chisq"], rel=0.1)


def test_only_nested_fits_of_one_matrix_are_compared(lavaan_cor):
    def fit(extra, estimator="WLSMV", cor=lavaan_cor):
        return sf.sem(f"A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; {extra}", cor, estimator)

    other_data = sf.polychoric(pd.read_csv(REFERENCE / "simulated.csv")[:500])
    for other, message in [
        (fit("a2 ~~ b2; a3 ~~ b3"), "not nested"),
        (fit("a2 ~~ b2"), "same degrees of freedom"),
        (fit("", "ML"), "Use the same"),
        (fit("c1 ~ A"), "Only one model has 'c1'"),
        (fit("", cor=other_data), "different correlations"),
    ]:
        with pytest.raises(sf.ModelError, match=message):
            fit("a1 ~~ b1").compare(other)


def test_data_and_their_correlations_give_one_fit(survey, survey_cor):
    model = "F =~ q3 + q1 + q2; q5 ~ F"
    from_data = sf.sem(model, survey.data, categories={"q8": 4})
    close(from_data.params[["est", "se"]], sf.sem(model, survey_cor).params[["est", "se"]], 1e-6)
    frame = pd.concat(
        [survey.data.answers(x).add_prefix(f"{x}_") for x in survey.data.items], axis=1
    )
    close(sf.sem(model, frame, categories={"q8": 4}).params["se"], from_data.params["se"], 1e-12)
    with pytest.raises(sf.CategoryError, match="q9"):
        sf.sem(model, frame, categories={"q9": 4})
    with pytest.raises(sf.OptionError, match="already estimated"):
        sf.sem(model, survey_cor, acov="bootstrap")
    with pytest.raises(sf.OptionError, match="Unknown option ordered"):
        sf.sem(model, survey.data, ordered=True)


def test_a_misspelt_column_of_a_frame_gets_its_line():
    with pytest.raises(sf.ModelSyntaxError, match=r"line 2 .*Did you mean 'b1'"):
        sf.sem("A =~ a1 + a2 + a3\nbb1 ~ A", pd.read_csv(REFERENCE / "simulated.csv"))


def test_a_factor_may_not_share_its_name_with_a_column():
    with pytest.raises(sf.ModelSyntaxError, match="name of an item"):
        sf.sem("c1 =~ a1 + a2 + a3", pd.read_csv(REFERENCE / "simulated.csv"))


def test_summary_reads_like_lavaans(lavaan_cor):
    fit = sf.sem(TWO_FACTORS, lavaan_cor)
    summary, path = fit.summary(), by_parameter(fit.params).loc["B ~ A"]
    lines = [line.split() for line in summary.splitlines()]
    assert ["A", "(p)", f"{path.est:.3f}", f"{path.se:.3f}"] in [line[:4] for line in lines]
    for heading in (
        "Latent Variables:",
        "Regressions:",
        "Variances:",
        "Defined Parameters:",
        ".a1",
    ):
        assert heading in summary
    assert repr(summary) == summary
    assert summary._repr_html_().startswith("<pre>")


class TestPlugin:
    @pytest.fixture
    def model(self, lavaan_cor):
        model = sf.Model(TWO_FACTORS)
        model.fit(lavaan_cor)
        return model

    def test_inspect_shows_our_standard_errors(self, model, lavaan_cor):
        assert isinstance(model, semopy.Model)
        shown = model.inspect(std_est=True).set_index(["lval", "op", "rval"])
        ours = by_parameter(sf.sem(TWO_FACTORS, lavaan_cor).params).loc["A =~ a2"]
        close(shown.loc["a2", "~", "A"][:3], ours[["est", "std", "se"]], 0)
        assert shown.loc[("a1", "~", "A"), "Std. Err"] == "-"

    def test_semopys_matrices_hold_the_solution(self, model):
        result = model.result
        implied = result.correlation.corr - result.residuals
        close(model.calc_sigma()[0], implied, 1e-12)
        assert model.inspect("mx")["Beta"].loc["B", "A"] == by_parameter(result.params).est["B ~ A"]
        assert model.last_result.success

    @pytest.mark.parametrize("estimator", ["WLSMV", "WLS", "ML"])
    def test_refitting_is_never_stale(self, model, estimator):
        first = model.result
        before = first.params, first.modification_indices()
        other = pd.read_csv(REFERENCE / "simulated.csv")[:400]
        pd.testing.assert_frame_equal(
            model.fit(other, estimator).params, sf.sem(TWO_FACTORS, other, estimator).params
        )
        pd.testing.assert_frame_equal(first.params, before[0])
        pd.testing.assert_frame_equal(first.modification_indices(), before[1])
        with pytest.raises(sf.ModelSyntaxError):
            model.fit(other.drop(columns="a1"))
        assert model.inspect()["Estimate"].isna().all()

    def test_semopys_own_arguments(self, model, lavaan_cor):
        expected = sf.sem(TWO_FACTORS, lavaan_cor, "ML").params["est"]
        close(
            model.fit(cov=lavaan_cor.corr, n_samples=900, obj="MLW").params["est"], expected, 1e-9
        )
        close(model.fit(lavaan_cor, obj="MLW", solver="SLSQP").params["est"], expected, 1e-6)
        with pytest.raises(sf.OptionError):
            model.fit(lavaan_cor, obj="FIML")

    def test_what_semopys_users_look_for_is_there_or_refused_clearly(self, survey, survey_cor):
        model = sf.Model(survey.model)
        params = model.fit(survey_cor).params
        matrices = model.inspect("mx")
        close(matrices["Lambda"].loc["q2", "F1"], params["est"][1], 1e-12)
        close(matrices["Theta"].loc["q2", "q2"], params.query("lhs == rhs == 'q2'")["est"], 1e-12)
        assert not hasattr(model, "mx_data")
        assert "fit" in dict(inspect.getmembers(model))
        with pytest.raises(sf.ModelError, match="would be wrong"):
            model.obj_uls(None)
        with pytest.raises(sf.OptionError, match="solver='de' cannot be used"):
            model.fit(survey_cor, solver="de")

    @pytest.mark.skipif(not shutil.which("dot"), reason="semplot needs Graphviz's dot")
    def test_semplot_takes_no_colon_for_a_port(self, survey_cor, tmp_path):
        names = ["Q1: sad", "b", "c"]
        corr = pd.DataFrame(survey_cor.corr.to_numpy()[:3, :3], names, names)
        model = sf.Model("f =~ `Q1: sad` + b + c")
        model.fit(sf.LatentCorrelation.from_matrix(corr, 300), "ML")
        assert 'f -> "Q1: sad"' in semopy.semplot(model, str(tmp_path / "m.png")).source

    @pytest.mark.skipif(not shutil.which("dot"), reason="semplot needs Graphviz's dot")
    def test_semplot_draws_it(self, model, tmp_path):
        graph = semopy.semplot(model, str(tmp_path / "model.svg"), plot_covs=True)
        assert (
            f'A -> B [label="{by_parameter(model.result.params).est["B ~ A"]:.3f}' in graph.source
        )
        assert (tmp_path / "model.svg").exists()
        assert "A -> B" in semopy.semplot(sf.Model(TWO_FACTORS), str(tmp_path / "bare.svg")).source

    def test_plain_semopy_is_left_alone(self, lavaan_cor):
        theirs = semopy.Model("A =~ a1 + a2 + a3 + a4")
        registry = dict(semopy.Model.dict_effects)
        with quietly():
            sf.sem(TWO_FACTORS, lavaan_cor)
        assert semopy.Model.dict_effects == registry
        assert theirs.fit(cov=lavaan_cor.corr, n_samples=900).success
