"""The expected values are psych's and GPArotation's, from reference/psych.R."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.factor import engine
from tests.support import LAVAAN, close, matrix, quietly, reference

PSYCH = reference("psych")
ROTATIONS = [None, "varimax", "quartimax", "oblimin", "promax", "geomin"]


def psych_matrix(name):
    return sf.LatentCorrelation.from_matrix(PSYCH[name]["corr"], PSYCH[name]["n"])


def population(loadings, phi=0.0):
    corr = sf.simulate.questionnaire(2, loadings, phi).corr
    return sf.LatentCorrelation.from_matrix(corr, 500)


@pytest.mark.parametrize("name", PSYCH)
@pytest.mark.parametrize("method", ["minres", "ml", "principal"])
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_solution_matches_psych(name, method, rotation):
    cor, solutions = psych_matrix(name), PSYCH[name]["solutions"]
    result = sf.efa(cor, PSYCH[name]["factors"], method, rotation)
    expected = solutions[f"{method} {rotation or 'none'}"]
    close(result.loadings, expected["loadings"], 1e-4)
    close(result.phi, expected["phi"], 1e-4)
    close(result.structure, np.array(expected["loadings"]) @ expected["phi"], 1e-4)
    close(result.communalities, expected["communalities"], 1e-4)
    close(result.uniquenesses, 1 - np.array(expected["communalities"]), 1e-4)
    close(result.variance["variance"], expected["variance"], 1e-4)
    close(result.rmsr, expected["rmsr"], 1e-4)

    unrotated = sf.efa(cor, result.n_factors, method, None).loadings
    close(result.loadings @ result.phi @ result.loadings.T, unrotated @ unrotated.T, 1e-10)
    if rotation in ROTATIONS[:3]:
        close(result.phi, np.eye(result.n_factors), 0)
    close(cor.corr, psych_matrix(name).corr, 0)


@pytest.mark.parametrize("name", PSYCH)
def test_adequacy_and_reliability_match_psych(name):
    expected, result = PSYCH[name], sf.efa(psych_matrix(name), 1)
    close([result.kmo, *result.kmo_items], [expected["kmo"], *expected["kmo_items"]], 1e-4)
    close(result.bartlett["chisq"], expected["bartlett"], 1e-4)
    scale = sf.reliability(psych_matrix(name), expected["scale"])
    close([scale.alpha, scale.omega], [expected["alpha"], expected["omega"]], 1e-4)
    close(scale.alpha_if_dropped, expected["alpha_if_dropped"], 1e-4)
    close(scale.items["item_rest"], expected["item_rest"], 1e-4)


@pytest.mark.parametrize("rotation", ROTATIONS)
def test_one_factor_under_any_rotation(rotation):
    truth = [0.8, 0.7, -0.6, 0.5]
    close(sf.efa(population(truth), 1, rotation=rotation).loadings["F1"], truth, 1e-6)


@pytest.mark.parametrize("rotation", ["varimax", "quartimax", "oblimin", "promax", "geomin"])
@pytest.mark.parametrize("n_factors", [2, 3])
def test_perfectly_symmetric_factors_are_still_rotated(rotation, n_factors):
    truth = np.kron(np.eye(n_factors), np.full((4, 1), 0.7))
    loadings = sf.efa(population(truth, 0.3), n_factors, rotation=rotation).loadings
    sizes = np.sort(loadings.abs(), axis=1)
    assert sizes[:, -1].min() > 0.67
    assert sizes[:, -2].max() < 0.12


def test_an_item_unrelated_to_all_others():
    truth = np.vstack([np.kron(np.eye(2), [[0.8], [0.7], [0.6]]) * [1, 0.9], [0, 0]])
    close(sf.efa(population(truth), 2, rotation="varimax").loadings, truth, 1e-4)


@pytest.mark.parametrize("method", ["minres", "ml"])
def test_a_communality_of_1_is_named(method):
    with pytest.warns(sf.HeywoodWarning, match="x1"):
        sf.efa(matrix([0.8, 0.8, 0.5]), 1, method)


def test_an_oblique_loading_above_1_alone_is_no_heywood_case():
    truth = np.vstack([np.kron(np.eye(2), np.full((15, 1), 0.7)), [1.15, -0.38]])
    result = sf.efa(population(truth, 0.6), 2)
    assert result.loadings.max(axis=None) > 1
    assert not result.warnings


def test_too_many_factors():
    with pytest.raises(sf.IdentificationError, match="12 items identify at most 7 factors, not 8"):
        sf.efa(psych_matrix("simulated"), 8)
    with pytest.raises(sf.IdentificationError, match="only 0 factors"):
        sf.efa(matrix([0.0] * 6), 1)


@pytest.mark.parametrize("rotation", ROTATIONS[1:])
def test_a_rotation_that_did_not_converge(rotation, monkeypatch):
    monkeypatch.setattr(engine, "MOST_ROTATION_STEPS", 2)
    with pytest.warns(sf.ConvergenceWarning, match=f"{rotation} rotation did not converge"):
        sf.efa(psych_matrix("bfi"), 5, rotation=rotation)


def test_a_local_optimum_is_named_and_more_starts_leave_it():
    def geomin(result):
        return np.exp(np.log(result.loadings**2 + 0.01).mean(axis=1)).sum()

    with pytest.warns(sf.ConvergenceWarning, match="rotation_starts=30"):
        first = sf.efa(psych_matrix("bfi"), 7, "principal", "geomin")
    assert geomin(
        sf.efa(psych_matrix("bfi"), 7, "principal", "geomin", rotation_starts=30)
    ) < geomin(first)


@pytest.mark.parametrize(
    ("cor", "word"),
    [
        (sf.LatentCorrelation.from_matrix(LAVAAN["indefinite"], 100), "not positive definite"),
        (matrix([1.0, 0.4, 0.4]), "singular"),
    ],
)
def test_smoothing_is_named(cor, word):
    with pytest.warns(sf.SmoothingWarning, match=word):
        assert word in sf.efa(cor, 1, "principal").summary()


def test_parallel_analysis_decides_the_number_of_factors(survey, survey_cor):
    found = sf.parallel_analysis(survey.data)
    assert (found.n_factors, found.null) == (2, "permutations")
    result = sf.efa(survey_cor)
    pd.testing.assert_frame_equal(result.parallel.eigenvalues, found.eigenvalues)
    assert sorted(map(sorted, result.scales().values())) == [
        survey.data.items[:4],
        survey.data.items[4:],
    ]
    backwards = sf.parallel_analysis(survey.data.select(survey.data.items[::-1]))
    close(backwards.eigenvalues, found.eigenvalues, 1e-7)
    assert not sf.parallel_analysis(survey_cor, seed=1).eigenvalues.equals(found.eigenvalues)


def test_the_null_has_the_estimators_own_noise():
    """Tetrachoric correlations of unrelated items are noisier than Pearson's by π/2."""
    data = sf.simulate.questionnaire(400, [0.0] * 10, answers="crisp", n_categories=2).data
    cor = sf.polychoric(data)
    permuted = sf.parallel_analysis(cor)
    with pytest.warns(sf.ModelWarning, match="criteria disagree"):  # this null is too quiet
        normal = sf.parallel_analysis(sf.LatentCorrelation.from_matrix(cor.corr, 400))
    assert normal.null == "normal samples"
    excess = [x.eigenvalues["null_mean"].iloc[0] - 1 for x in (permuted, normal)]
    assert excess[0] / excess[1] == pytest.approx(np.pi / 2, rel=0.08)
    samples = np.random.default_rng(0).standard_normal((200, 10, 400))
    expected = np.mean([np.linalg.eigvalsh(np.corrcoef(x))[::-1] for x in samples], axis=0)
    close(normal.eigenvalues["null_mean"], expected, 0.02)
    with pytest.raises(sf.ModelError, match="finds no factor"):
        sf.efa(cor)


@pytest.mark.filterwarnings("ignore:The criteria disagree")
def test_a_bare_matrix_gets_normal_samples_and_says_so():
    with pytest.warns(sf.ModelWarning, match="normal samples"):
        assert sf.efa(psych_matrix("bfi")).n_factors in (5, 6)


def test_intervals_match_the_spread_over_samples():
    loadings = np.kron(np.eye(2), [[0.8], [0.7], [0.7], [0.6]]) * [1, 0.8]

    def solution(seed, **options):
        data = sf.simulate.questionnaire(1000, loadings, answers="crisp", seed=seed).data
        return sf.efa(data, 2, **options)

    samples = [solution(seed) for seed in range(1, 81)]
    result = solution(0, intervals=True)
    spread = np.std([sample.loadings.to_numpy().ravel() for sample in samples], axis=0)
    assert (result.loading_intervals["se"] / spread).mean() == pytest.approx(1, abs=0.15)
    spread = np.std([sample.phi.iloc[0, 1] for sample in samples])
    assert result.phi_intervals["se"].item() == pytest.approx(spread, rel=0.25)
    assert "95% intervals" in result.summary()
    assert samples[0].loading_intervals is None


def test_intervals_are_aligned_when_factors_could_swap():
    data = sf.simulate.questionnaire(
        600, np.kron(np.eye(2), [[0.7], [-0.7]] * 2), answers="crisp"
    ).data
    assert sf.efa(data, 2, intervals=True).loading_intervals["se"].max() < 0.06


def test_to_model_is_ready_for_sem(survey):
    names = ["a b", "F1", "x-1", "é", "NA", "1", "q.7", "q8"]
    arrays = {
        new: survey.data.answers(old) for new, old in zip(names, survey.data.items, strict=True)
    }
    cor = sf.polychoric(sf.FuzzyData.from_trapezoids(arrays))
    assert sf.sem(sf.efa(cor, 2).to_model(), cor).fit_measures["df"] == 19
    assert sf.sem(sf.efa(cor, 2, rotation="varimax").to_model(), cor).fit_measures["df"] == 20
    with pytest.warns(sf.ModelWarning, match=r"Left out.*q8"):
        assert "# Left out" in sf.efa(cor, 2).to_model(cutoff=0.62)


def test_summary_blanks_small_loadings(survey_cor):
    result = sf.efa(survey_cor, 2)

    def numbers_in_first_row(summary):
        return len(next(x for x in summary.splitlines() if x.startswith("  q1")).split()) - 1

    assert (numbers_in_first_row(result.summary()), numbers_in_first_row(result.summary(0))) == (
        3,
        4,
    )


def test_reverse_keyed_items_are_noticed_and_turned_only_on_request(lavaan_cor):
    scale = ["c1", "c2", "c3", "c4"]
    with pytest.warns(sf.ReverseKeyedWarning, match="c4"):
        unturned = sf.reliability(lavaan_cor, scale)
    turned = sf.reliability(lavaan_cor, scale, reverse=["c4"])
    mean = lavaan_cor.select(scale).pairs["rho"].abs().mean()
    close(turned.alpha, 4 * mean / (1 + 3 * mean), 1e-12)
    assert unturned.looks_reversed == ("c4",)
    assert unturned.alpha < 0.3


@pytest.mark.parametrize(
    "rho", [[0.5, -0.4, 0.3, -0.45, 0.2, -0.35], [0.8, -0.8, 0.6, -0.5, 0.4, -0.4]]
)
def test_reliability_errors_are_the_delta_methods(rho):
    def coefficients(rho):
        with quietly():
            return sf.reliability(matrix(rho), reverse=["x3"]).coefficients

    slopes = [
        (coefficients(rho + h)["est"] - coefficients(rho - h)["est"]) / 2e-3
        for h in 1e-3 * np.eye(6)
    ]
    found = coefficients(rho)
    close(found["se"], np.sqrt(0.002) * np.linalg.norm(slopes, axis=0), 1e-5)
    assert ((found["ci_lower"] < found["est"]) & (found["ci_upper"] < 1)).all()


def test_two_items_have_alpha_and_no_omega():
    scale = sf.reliability(matrix([0.5]))
    close([scale.alpha, scale.omega], [2 / 3, np.nan], 1e-12)
    assert "Omega needs at least three items" in scale.summary()


@pytest.mark.parametrize(("n", "n_factors"), [(80, 2), (400, 1), (50, 2)])
def test_stacked_refits_are_factor_analyzers(n, n_factors, monkeypatch):
    from semfuzzy.factor import intervals, stacked

    monkeypatch.setattr(intervals, "DRAWS", 40)
    cor = sf.polychoric(sf.simulate.questionnaire(n).data)
    plan = engine.Plan("minres", "oblimin")
    arguments = (cor, sf.efa(cor, n_factors).loadings.to_numpy(), plan, 0, 1, None)
    quick = intervals.replicate_solutions(*arguments)
    monkeypatch.setattr(stacked, "_NEWTON_STEPS", 0)
    for ours, theirs in zip(quick, intervals.replicate_solutions(*arguments), strict=True):
        close(ours, theirs, 1e-4)


def test_a_summary_names_the_covariance_that_its_tests_use():
    data = sf.simulate.questionnaire(300, [0.7] * 5).data
    result = sf.efa(data, 1)
    assert "Their covariance" not in result.summary()
    assert (
        "The tests of fit use the jackknife estimate of the asymptotic covariance"
        in result.summary()
    )
    assert "Their covariance" in sf.efa(data, 1, acov="auto").summary()
    with pytest.raises(sf.OptionError, match=r"Give acov= .*efa"):
        sf.sem(result.to_model(), result.correlation)


def test_a_way_to_estimate_correlations_is_not_an_extraction():
    with pytest.raises(sf.OptionError, match="Give it to polychoric"):
        sf.efa(population([0.7] * 4), 1, method="censored")
