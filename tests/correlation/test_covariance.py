from itertools import product

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests import plain
from tests.support import REFERENCE, close


def subset(data, rows):
    """The same degrees, so that the categories stay where they were."""
    return sf.FuzzyData.from_memberships({x: data.degrees(x).to_numpy()[rows] for x in data.items})


def in_one_table(data, categories=3):
    if data.describe()["kind"].iloc[0] != "trapezoid":
        return data
    return sf.FuzzyData.from_memberships({x: data.degrees(x, categories) for x in data.items})


def given(data):
    return "given" if "membership" in set(data.describe()["kind"]) else None


def refitted_without_each(data, method):
    """The jackknife covariance, from really refitting."""
    degrees = {item: data.degrees(item).to_numpy() for item in data.items}
    rho = []
    for i in range(data.n_obs):
        rest = sf.FuzzyData.from_memberships({x: np.delete(e, i, 0) for x, e in degrees.items()})
        refitted = sf.polychoric(rest, "given", method, None, n_jobs=1, incomplete="pairwise")
        rho.append(refitted.corr.to_numpy()[np.triu_indices(len(degrees), 1)])
    answered = np.array([~np.isnan(e[:, 0]) for e in degrees.values()])
    first, second = np.triu_indices(len(answered), 1)
    changes = np.where(answered[first] & answered[second], np.transpose(rho), np.nan)
    changes = np.nan_to_num(changes - np.nanmean(changes, axis=1, keepdims=True))
    return changes @ changes.T


# The two differ by terms of higher order, which for fuzzy EM fade slowly: refitting gives
# standard errors up to 13% larger at n = 300, from the few respondents in sparse cells.
@pytest.mark.parametrize(
    ("answers", "method", "n"),
    [("trapezoid", "fem", 3000), ("crisp", "fem", 300), ("trapezoid", "max", 300),
     ("trapezoid", "mean", 300)],
)  # fmt: skip
def test_jackknife_agrees_with_leaving_each_respondent_out(answers, method, n):
    data = sf.simulate.questionnaire(
        n, [0.8, 0.7, -0.5], answers=answers, n_categories=4, missing=0.15, seed=4
    ).data
    data = in_one_table(data)
    expected = refitted_without_each(data, method)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    close(sf.polychoric(data, given(data), method).acov / scale, expected / scale, 0.05)


SHARED_CORES = sf.Partition([[-99, -99, 44, 47], [37, 40, 58, 61], [52, 55, 199, 199]])


# Narrow answers lie wholly in one category or, where cores overlap, wholly in two.
@pytest.mark.parametrize(
    ("answers", "width", "categories"),
    [("membership", 0.5, 3), ("trapezoid", 0.5, 3), ("likert", 0.5, 3),
     ("trapezoid", 0.15, sf.Partition.crisp([44, 56])), ("trapezoid", 0.1, SHARED_CORES)],
)  # fmt: skip
def test_jackknife_is_exactly_the_linearised_one(answers, width, categories):
    """Differentiate plain EM numerically, and rebuild each left-out table from scratch."""
    data = sf.simulate.questionnaire(30, [0.8, 0.6], 0, answers, 3, width, seed=5).data
    data = in_one_table(data, categories)
    x, y = data.degrees("q1").to_numpy(), data.degrees("q2").to_numpy()
    xi = plain.table(x, y)
    theta = np.hstack(plain.fit(xi))

    def counts(theta, xi=xi):
        return plain.e_step(xi, plain.cell_masses(theta[0], theta[1:3], theta[3:])).ravel()

    def maximum(counts):
        return np.hstack(plain.m_step(counts.reshape(3, 3)))

    def jacobian(function, at):
        steps = 1e-6 * np.eye(len(at))
        return np.transpose([(function(at + h) - function(at - h)) / 2e-6 for h in steps])

    by_counts = jacobian(maximum, counts(theta))
    response = np.linalg.solve(np.eye(5) - by_counts @ jacobian(counts, theta), by_counts)[0]
    left_out = [plain.table(np.delete(x, i, 0), np.delete(y, i, 0)) for i in range(30)]
    changes = np.array([response @ counts(theta, table) for table in left_out])
    close(
        sf.polychoric(data, given(data), acov="jackknife").pairs["se"],
        np.sqrt(30 * changes.var()),
        1e-6,
    )


@pytest.mark.filterwarnings("ignore::semfuzzy.CategoryWarning")
def test_bootstrap_agrees_with_refitting_resampled_rows():
    data = in_one_table(sf.simulate.questionnaire(80, [0.8, 0.7, 0.5], missing=0.05, seed=2).data)
    random = np.random.default_rng(99)
    rho = [
        sf.polychoric(subset(data, random.integers(80, size=80)), "given", acov=None).pairs["rho"]
        for _ in range(500)
    ]
    cor = sf.polychoric(data, "given")
    assert cor.acov_method == "bootstrap"
    # Two bootstraps of 500 differ by about 4.5%.
    np.testing.assert_allclose(cor.pairs["se"], np.std(rho, axis=0), rtol=0.15)


def test_auto_is_the_bootstrap_only_for_small_fuzzy_samples():
    def chosen(n, answers, categories=None):
        data = sf.simulate.questionnaire(n, [0.7] * 2, answers=answers).data
        return sf.polychoric(data, categories).acov_method

    assert [chosen(n, "interval", 3) for n in (199, 200)] == ["bootstrap", "jackknife"]
    assert chosen(30, "interval") == chosen(30, "crisp") == "jackknife"


def test_a_few_drawn_answers_are_really_left_out_in_turn():
    data = sf.simulate.questionnaire(25, [0.8, 0.7], answers="trapezoid", seed=2).data
    x, y = (plain.interleaved_degrees(data.answers(item).to_numpy()) for item in data.items)
    rho = [
        np.mean(
            [plain.fit(plain.table(a[rest], b[rest]), tolerance=1e-7)[0] for a, b in product(x, y)]
        )
        for rest in ~np.eye(25, dtype=bool)
    ]
    close(sf.polychoric(data).pairs["se"], np.sqrt(24 * np.var(rho)), 1e-5)


def test_tables_agree_with_each_other(survey_cor):
    pairs = survey_cor.pairs
    assert list(survey_cor.acov.index[[0, 1, 7]]) == ["q1~~q2", "q1~~q3", "q2~~q3"]
    close(np.diag(survey_cor.acov), pairs["se"] ** 2, 1e-15)
    close(survey_cor.se.to_numpy()[np.triu_indices(8, 1)], pairs["se"], 0)
    reach = 1.959964 * pairs["se"] / (1 - pairs["rho"] ** 2)
    close(pairs["ci_lower"], np.tanh(np.arctanh(pairs["rho"]) - reach), 1e-7)
    close(pairs["ci_upper"], np.tanh(np.arctanh(pairs["rho"]) + reach), 1e-7)


def test_inference_through_the_root_equals_inference_through_the_square():
    """With 561 pairs and 150 respondents only the root is kept, and it spans two blocks."""
    loadings = np.kron(np.eye(2), np.full((17, 1), 0.6))
    survey = sf.simulate.questionnaire(150, loadings, answers="crisp")
    root = sf.polychoric(survey.data)
    square = sf.LatentCorrelation.from_matrix(root.corr, root.n_obs, root.acov)
    one, other = sf.sem(survey.model, root), sf.sem(survey.model, square)
    close(one.params["se"], other.params["se"], 1e-10)
    close(one.fit_measures, other.fit_measures, 1e-7)


def test_a_labelled_acov_is_put_in_order():
    cor = sf.polychoric(pd.read_csv(REFERENCE / "simulated.csv").iloc[:, :4])
    turned = cor.corr.iloc[::-1, ::-1]
    close(
        sf.LatentCorrelation.from_matrix(turned, 900, cor.acov).se, cor.se.iloc[::-1, ::-1], 1e-15
    )


@pytest.mark.parametrize(
    ("corr", "acov", "message"),
    [
        ([[1, 0.5], [0.4, 1]], None, "across the diagonal"),
        ([[2, 0.5], [0.5, 2]], None, "diagonal must be 1"),
        ([[1, 1.5], [1.5, 1]], None, "x1 ~~ x2"),
        ([[1, np.nan], [np.nan, 1]], None, "x1 ~~ x2"),
        (np.ones((2, 3)), None, "square"),
        (pd.DataFrame(np.eye(2), ["a", "b"], ["b", "a"]), None, "same order"),
        (np.eye(3), np.eye(6), "3 pairs"),
        (np.eye(3), -np.eye(3), "semi-definite"),
    ],
)
def test_a_bad_matrix_is_refused(corr, acov, message):
    with pytest.raises(sf.DataError, match=message):
        sf.LatentCorrelation.from_matrix(corr, 100, acov)


def test_gamma_given_for_acov_is_noticed():
    with pytest.warns(sf.ReadingWarning, match="divide it by n"):
        sf.LatentCorrelation.from_matrix(np.eye(3), 500, np.eye(3))
