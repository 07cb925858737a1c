"""The kernels against the plain implementation."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import semfuzzy as sf
from semfuzzy.moments.nearest_pd import nearest_correlation
from tests import plain
from tests.support import LAVAAN, close, quietly


def pair(n, rho, answers, seed, **options):
    loadings = np.sqrt(abs(rho)) * np.array([1, np.sign(rho)])
    return sf.simulate.questionnaire(n, loadings, answers=answers, seed=seed, **options).data


@pytest.mark.parametrize(
    ("n", "rho", "answers", "categories"),
    [
        (40, 0.5, "membership", None),
        (60, -0.3, "trapezoid", 3),
        (80, 0.85, "triangle", {"q1": 2, "q2": 4}),
        (70, -0.8, "interval", 4),
        (90, 0.4, "likert", None),
        (300, 0.96, "trapezoid", 5),
        (60, 0.1, "crisp", {"q1": sf.Partition.triangles([1, 2.6, 5])}),
    ],
)
def test_counts_and_estimates_match_plain_em(n, rho, answers, categories):
    data = pair(n, rho, answers, seed=n, missing=0.05, width=0.3)
    xi = plain.table(data.degrees("q1", categories), data.degrees("q2", categories))
    table = sf.fuzzy_table(data, "q1", "q2", categories)
    close(table.membership, xi, 1e-12)
    for method in ("fem", "max", "mean"):
        expected, fit = plain.fit(xi, method), table.fit(method)
        assert fit.converged
        close(fit.rho, expected[0], 1e-7)
        close(np.concatenate(fit.thresholds), np.concatenate(expected[1:]), 1e-6)
        close(sf.polychoric(data, categories, method, None).pairs["rho"], expected[0], 1e-7)


def test_slow_em_on_wide_answers_is_reached_in_few_steps():
    with quietly():
        table = sf.fuzzy_table(pair(120, 0.5, "interval", 3, width=1.2), "q1", "q2", 4)
    assert np.isnan(plain.fit(table.membership, most_steps=1000)[0])
    fit = table.fit()
    close(fit.rho, plain.fit(table.membership)[0], 1e-6)
    assert fit.iterations < 1000 / 10


def test_published_method_exchanges_the_thresholds():
    table = sf.fuzzy_table(pair(50, 0.5, "membership", 2, n_categories=3), "q1", "q2")
    close(table.fit("published").rho, plain.fit(table.membership, "published")[0], 1e-6)
    with pytest.raises(sf.OptionError, match="q1 has 2, q2 has 3"):
        sf.polychoric(pair(50, 0.5, "interval", 2), {"q1": 2}, "published")
    with pytest.raises(sf.OptionError, match="square"):
        sf.FuzzyTable(table.membership[:2]).fit("published")
    with pytest.raises(sf.OptionError, match="needs the answers"):
        table.fit("censored")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [30, 300, 3000])
def test_one_stray_respondent_counts_however_unlikely_the_cell(size, sign):
    counts = size * np.array([[2, 0, 0, 0], [0, 8, 1, 0], [0, 1, 8, 0], [0, 0, 0, 2]])
    counts[0, 3] = 1
    edges = [np.r_[-np.inf, tau, np.inf] for tau in plain.margin_thresholds(counts)]

    def deviance(rho):
        return -sum(
            counts[r, c]
            * np.log(plain.cell_mass_by_quadrature(rho, edges[0][r : r + 2], edges[1][c : c + 2]))
            for r, c in np.argwhere(counts)
        )

    best = optimize.minimize_scalar(deviance, bounds=(0.8, 0.996), options={"xatol": 1e-9}).x
    x, y = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    close(sf.polychoric(pd.DataFrame({"x": x, "y": sign * y})).pairs["rho"], sign * best, 1e-6)


def test_a_count_with_gaps_far_from_the_binomial():
    xi = np.zeros((2, 2, 201))
    for (r, c), counts in zip(np.ndindex(2, 2), ([20, 80], [20, 23], [30], [70, 71]), strict=True):
        xi[r, c, counts] = 1
    close(sf.FuzzyTable(xi).fit().rho, plain.fit(xi)[0], 1e-7)


@pytest.mark.parametrize(
    "bad", [np.ones((2, 2)), np.zeros((2, 2, 5)), np.full((2, 2, 5), np.nan), "a"]
)
def test_a_malformed_table_is_refused(bad):
    with pytest.raises(sf.DataError, match="membership"):
        sf.FuzzyTable(bad)


def test_smoothing_matches_near_pd():
    cor = sf.LatentCorrelation.from_matrix(LAVAAN["indefinite"], 100)
    change = np.abs(np.subtract(LAVAAN["nearest"], LAVAAN["indefinite"])).max()
    with pytest.warns(sf.SmoothingWarning, match=f"largest change is {change:.3f}"):
        smoothed = cor.smoothed()
    close(smoothed.corr, LAVAAN["nearest"], 1e-8)
    close(cor.corr, LAVAAN["indefinite"], 0)
    assert smoothed.smoothed() is smoothed
    stack = np.array([np.eye(len(cor.items)), cor.corr, smoothed.corr])
    close(nearest_correlation(stack), [stack[0], LAVAAN["nearest"], stack[2]], 1e-8)
