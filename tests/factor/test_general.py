"""Weighted extraction, targets, general factors and the number of factors. See psych_general.R."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.factor.rotation import Rotated, matched
from semfuzzy.report.analysis import Analysis
from semfuzzy.report.documents.methods import methods
from semfuzzy.report.result_tables import result_tables
from tests.factor.test_factor import PSYCH, population, psych_matrix
from tests.support import close, quietly, reference

GENERAL = reference("psych_general")
each_matrix = pytest.mark.parametrize("name", PSYCH)


def assert_same_factors(loadings, expected):
    """GPArotation leaves the order and the signs as they fall."""
    expected = np.array(expected)
    close(
        matched(Rotated(loadings.to_numpy(), np.eye(expected.shape[1])), expected).loadings,
        expected,
        1e-3,
    )


@each_matrix
def test_wls_is_psychs(name):
    result = sf.efa(psych_matrix(name), PSYCH[name]["factors"], "wls")
    close(result.uniquenesses, GENERAL[name]["wls_uniquenesses"], 1e-3)
    close(result.loadings, GENERAL[name]["wls"], 1e-3)


@each_matrix
def test_target_and_bifactor_rotations_are_gparotations(name):
    cor, k = psych_matrix(name), PSYCH[name]["factors"]
    pattern = np.where(np.kron(np.eye(k), np.ones((len(cor.items) // k, 1))), np.nan, 0)
    result = sf.efa(cor, rotation="target", target=pattern)
    close(result.loadings.abs(), np.abs(GENERAL[name]["target"]), 1e-3)
    close(result.phi.abs(), np.abs(GENERAL[name]["target_phi"]), 1e-3)
    with quietly():
        bifactor = sf.efa(cor, k + 1, rotation="bifactor").loadings
    assert_same_factors(bifactor, GENERAL[name]["bifactor"])


@each_matrix
def test_schmid_leiman_is_psychs(name):
    cor, expected = psych_matrix(name), GENERAL[name]
    result = sf.efa(cor, PSYCH[name]["factors"])
    assert_same_factors(result.schmid_leiman(), expected["schmid"])
    with quietly():
        found = result.reliability()
    close(found, [expected[x] for x in found.index], 1e-3)
    with pytest.warns(sf.ModelWarning, match="do not identify"):
        two = sf.efa(cor.select(cor.items[:8]), 2).schmid_leiman()
    assert_same_factors(two, expected["schmid_of_two"])


@each_matrix
def test_map_and_factor_eigenvalues_are_psychs(name):
    with quietly():
        found = sf.parallel_analysis(psych_matrix(name), form="factors")
    close(found.table["map"][:6], GENERAL[name]["map"], 1e-6)
    close(found.eigenvalues["observed"], GENERAL[name]["factor_eigenvalues"], 1e-3)


def test_the_factor_form_finds_factors_that_correlate():
    """psych's fa.parallel gives four factors and one component."""
    random = np.random.default_rng(9)
    factors = random.multivariate_normal(np.zeros(4), 0.7 + 0.3 * np.eye(4), 500)
    z = 0.75 * np.repeat(factors, 4, axis=1) + 0.66 * random.normal(size=(500, 16))
    cor = sf.polychoric(pd.DataFrame(np.digitize(z, [-1, 0, 1]) + 1).add_prefix("y"))
    assert sf.parallel_analysis(cor, form="factors").n_factors == 4
    with pytest.warns(
        sf.ModelWarning, match=r"4 by parallel analysis of factors.* With 4 factors, chi-square"
    ):
        result = sf.efa(cor)
    assert (result.n_factors, len(result.fit_table())) == (1, 4)


def test_a_bifactor_population_is_recovered_and_reported():
    truth = np.c_[np.linspace(0.5, 0.7, 12), np.kron(np.diag([0.55, 0.5, 0.45]), np.ones((4, 1)))]
    result = sf.efa(population(truth), 4, rotation="bifactor", rotation_starts=20)
    close(result.loadings, truth, 1e-3)
    total = np.sum(truth.sum(axis=0) ** 2) + np.sum(1 - (truth**2).sum(axis=1))
    close(result.reliability()["omega_hierarchical"], truth[:, 0].sum() ** 2 / total, 1e-4)
    assert [len(x) for x in result.scales().values()] == [12, 4, 4, 4]
    assert "F1 ~~ 0*F2" in result.to_model()
    analysis = Analysis(result.correlation, efa=result)
    assert "general_factor" in result_tables(analysis)
    assert "Jennrich & Bentler" in methods(analysis)[0]
    with pytest.warns(sf.ReverseKeyedWarning, match="q1"):
        result.reliability(["q1"])


def test_a_target_names_and_orders_the_factors(survey_cor):
    target = {"my second": ["q5:q8"], "first": ["q1", "q2", "q3", "q4"]}
    result = sf.efa(survey_cor, rotation="target", target=target, intervals=True)
    assert {k: sorted(x) for k, x in result.scales().items()} == {
        "my second": ["q5", "q6", "q7", "q8"],
        "first": target["first"],
    }
    assert result.loading_intervals["se"].between(0.01, 0.1).all()
    assert sf.sem(result.to_model(), survey_cor).converged


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rotation": "target"}, "together"),
        ({"target": np.zeros((8, 2))}, "together"),
        ({"rotation": "target", "target": np.zeros((7, 2))}, "7 rows"),
        ({"rotation": "target", "target": np.full((8, 2), np.nan)}, "does not settle"),
        ({"rotation": "target", "target": {"a": ["q1"], "b": ["q9"]}}, "q9"),
        ({"rotation": "target", "target": "q1"}, "not a table"),
        ({"rotation": "bifactor", "n_factors": 2}, "3 or more"),
    ],
)
def test_a_rotation_that_cannot_be_made_is_refused(options, words, survey_cor):
    with pytest.raises(sf.OptionError, match=words):
        sf.efa(survey_cor, **options)


def test_the_factor_form_finds_a_weak_scale():
    data = sf.simulate.questionnaire(1000, [0.45] * 4, answers="crisp").data
    with quietly():
        assert sf.parallel_analysis(data, form="factors").n_factors == 1


def test_a_missed_target_and_an_omega_of_components_do_not_pass():
    cor = population(np.kron(np.diag([0.6, 0.5, 0.8]), np.ones((3, 1))), 0.2)
    with pytest.warns(sf.ModelWarning, match="miss their target"):
        sf.efa(cor, rotation="target", target={"A": ["q1:q3"], "B": ["q4:q6"]})
    with quietly(), pytest.raises(sf.OptionError, match="common factors"):
        sf.efa(cor, 4, "principal", "bifactor").reliability()
