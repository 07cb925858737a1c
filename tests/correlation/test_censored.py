"""The censored reading against plain numerical integration, and through every later stage."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtr

import semfuzzy as sf
from semfuzzy.answers.nodes import nodes_of
from semfuzzy.moments.result import estimates_of
from tests.support import close, quietly

GRID = np.linspace(-6, 6, 1201)


def survey(n=300, loadings=None, **options):
    return sf.simulate.questionnaire(n, loadings, **{"width": 0.9, "reading": "censored"} | options)


def censored(data, **options):
    with quietly():
        return sf.polychoric(data, method="censored", **options)


def memberships(corners):
    """On the grid, as the mean over each of its cells."""
    fine = (GRID[:, None] + np.linspace(-0.0045, 0.0045, 10)).ravel()
    rows = [np.interp(fine, x + 1e-9 * np.arange(4), [0, 1, 1, 0]) for x in corners.clip(-7, 7)]
    return np.reshape(rows, (len(corners), -1, 10)).mean(axis=2)


def likelihoods(first, second, rho):
    x, y = GRID[:, None], GRID
    density = np.exp((2 * rho * x * y - x * x - y * y) / (2 - 2 * rho**2)) / np.sqrt(1 - rho**2)
    return ((first @ density) * second).sum(axis=1)


def best(likelihood):
    return minimize_scalar(lambda rho: -np.log(likelihood(rho)).sum(), bounds=(-0.99, 0.99)).x


def corners_of(cor):
    return [item.corners for item in estimates_of(cor).items.degrees]


@pytest.mark.parametrize(
    ("answers", "scale", "loadings"),
    [
        ("trapezoid", "linear", [0.8, 0.7]),
        ("interval", "ceiling", [0.97, -0.97]),
        ("triangle", "logistic", [0.95, 0.95]),
    ],
)
def test_estimates_match_plain_integration(answers, scale, loadings):
    cor = censored(survey(120, loadings, answers=answers, scale=scale).data)
    first, second = map(memberships, corners_of(cor))
    close(cor.pairs["rho"], best(lambda rho: likelihoods(first, second, rho)), 5e-4)

    def misfit(theta):
        return -np.log(first @ np.exp(-0.5 * ((GRID - theta[0]) / theta[1]) ** 2) / theta[1]).sum()

    close(minimize(misfit, [0.1, 0.9]).x, [0, 1], 5e-4)


def test_the_kernel_matches_plain_integration():
    from semfuzzy.correlation.kernels.node_pairs import fill_node_pairs

    x, y = corners_of(censored(survey(40, [0.8, 0.7]).data))
    a, b, terms = nodes_of(x, 0.2), nodes_of(y, 0.2), np.empty((10, 40))
    rows, step = np.arange(40), 0.01
    fill_node_pairs(a.at, a.weight, a.begin, b.at, b.weight, b.begin, rows, 0.5, True, terms)

    def at(rho=0.0, side=0, shift=0.0, stretch=0.0):
        sides = [x, y]
        sides[side] = sides[side] * (1 + stretch) + shift
        return likelihoods(*map(memberships, sides), 0.5 + rho) / (1 + stretch)

    close(terms[0], (at(step) - at(-step)) / (2 * step * at()), 0.01)
    close(terms[1], (at(step) - 2 * at() + at(-step)) / (step**2 * at()), 0.02)
    for row, (side, name) in enumerate(product((0, 1), ("shift", "stretch")), 2):
        up, down = ([at(r * step, side, **{name: s * step}) for r in (-1, 0, 1)] for s in (1, -1))
        close(terms[row], (up[1] - down[1]) / (2 * step * at()), 0.01)
        close(terms[row + 4], (up[2] - up[0] - down[2] + down[0]) / (4 * step**2 * at()), 0.03)


def test_mixtures_with_ordinal_and_continuous_items():
    drawn = survey(200, [0.8] * 4).data.select(["q1"])
    boxes = sf.simulate.questionnaire(200, [0.8] * 4, answers="crisp").data.select(["q2", "q3"])
    number = sf.simulate.questionnaire(200, [0.8] * 4, width=0).data.select(["q4"]).centres()
    cor = censored(drawn.join(boxes).join(number))
    first = memberships(corners_of(cor)[0])
    close(cor.corr.loc["q2", "q3"], sf.polychoric(boxes).corr.iloc[0, 1], 1e-12)

    edges = np.r_[-np.inf, cor.thresholds.loc["q2"], np.inf]
    box = boxes.answers("q2")["a"].to_numpy(int)[:, None]
    z = number.answers("q4_centre")[["a"]].to_numpy()
    z = (z - z.mean()) / z.std()
    weights = first * np.exp(-0.5 * GRID**2)

    def with_boxes(rho):
        low, high = (ndtr((edges[k] - rho * GRID) / np.sqrt(1 - rho**2)) for k in (box - 1, box))
        return (weights * (high - low)).sum(axis=1)

    def with_number(rho):
        spread = 1 - rho**2
        return (weights * np.exp(-0.5 * (z - rho * GRID) ** 2 / spread)).sum(axis=1) / spread**0.5

    close(cor.corr.loc["q1", ["q2", "q4_centre"]], [best(with_boxes), best(with_number)], 5e-4)
    assert cor.pairs["se"].between(0.02, 0.1).all()


def test_standard_errors_match_resampling():
    drawn = survey(150, [0.8] * 3).data.select(["q1", "q2"])
    boxes = sf.simulate.questionnaire(150, [0.8] * 3, answers="crisp").data
    arrays = {x: drawn.answers(x).to_numpy() for x in drawn.items}
    arrays["q3"] = boxes.answers("q3")["a"].to_numpy()
    resampled = [
        censored(sf.FuzzyData.from_trapezoids({k: v[rows] for k, v in arrays.items()}), acov=None)
        for rows in np.random.default_rng(0).integers(0, 150, (80, 150))
    ]
    spread = np.std([x.pairs["rho"] for x in resampled], axis=0)
    close(censored(sf.FuzzyData.from_trapezoids(arrays)).pairs["se"] / spread, 1, 0.25)


@settings(max_examples=8)
@given(seed=st.integers(0, 999), scale=st.sampled_from(["linear", "ceiling"]))
def test_units_direction_and_threads_change_nothing(seed, scale):
    data = survey(150, [0.7] * 3, seed=seed, scale=scale, missing=0.1).data
    arrays = {x: data.answers(x).to_numpy() for x in data.items}
    mirrored = sf.FuzzyData.from_trapezoids(arrays | {"q1": 7 - 3 * arrays["q1"][:, ::-1]})
    expected = censored(data.reverse(["q1"]), n_jobs=1).pairs
    close(censored(mirrored).pairs[["rho", "se"]], expected[["rho", "se"]], 2e-3)
    close(censored(data.reverse(["q1"]), n_jobs=2).pairs["rho"], expected["rho"], 0)


def test_points_and_answers_that_span_the_scale():
    points = survey(400, [0.8, 0.7], width=0).data
    pearson = np.corrcoef(points.answers("q1")["a"], points.answers("q2")["a"])[0, 1]
    close(censored(points).pairs["rho"], pearson, 0.01)
    arrays = {x: points.answers(x).to_numpy(copy=True) for x in points.items}
    arrays["q1"][:30] = [-50, -50, 150, 150]
    with pytest.warns(sf.ReadingWarning, match=r"span the whole scale.*q1 \(30\)"):
        cor = sf.polychoric(sf.FuzzyData.from_trapezoids(arrays), method="censored")
    assert cor.pairs["n"].item() == 370
    close(cor.pairs["rho"], pearson, 0.03)


def test_it_recovers_what_the_centres_lose():
    found = survey(3000, [0.8, 0.75], answers="interval")
    close(censored(found.data).pairs["rho"], 0.6, 0.03)
    assert sf.polychoric(found.data.centres()).pairs["rho"].item() < 0.52


def test_later_stages_take_it(tmp_path):
    found = survey(300)
    cor = censored(found.data.reverse(["q2"]))
    cor.save(tmp_path / "cor.sfz")
    loaded = sf.LatentCorrelation.load(tmp_path / "cor.sfz")
    fit, again = (sf.sem(found.model, x, std_lv=True) for x in (cor, loaded))
    assert fit.summary() == again.summary()
    close(fit.params["est"][:4], [0.8, -0.7, 0.7, 0.6], 0.12)
    scores = fit.scores(se=True)
    pd.testing.assert_frame_equal(scores, again.scores(found.data, se=True))
    assert scores["F1"].corr(found.data.answers("q2")["b"]) > 0.6
    close(scores["F1"].var() + (scores["F1_se"] ** 2).mean(), 1, 0.06)
    assert sf.parallel_analysis(loaded, n_samples=10).n_factors == 2
    close(sf.reliability(cor, ["q5", "q6", "q7", "q8"]).coefficients["est"], 0.79, 0.06)
    sf.write_report(tmp_path / "r.html", found.data, fit, sf.efa(cor, 2))
    assert "Denœux, T. (2011)" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_what_it_cannot_serve_is_refused():
    data = survey(100, [0.7] * 3).data
    both = data.join(sf.FuzzyData.from_trapezoids({"g": np.arange(100) % 2}))
    for options, message in (
        ({"group": "g"}, "cannot serve groups"),
        ({"covariates": ["g"]}, "cannot serve groups, waves or covariates"),
        ({"categories": 3}, "Leave out categories"),
        ({"acov": "muthen"}, "for crisp answers"),
    ):
        with pytest.raises(sf.OptionError, match=message):
            censored(both, **options)
    centres = np.random.default_rng(0).random((100, 1))
    wide = sf.FuzzyData.from_trapezoids({"wide": np.c_[centres - 5, centres + 5]})
    with pytest.warns(sf.ConstantItemWarning, match="overlap so much.*wide"):
        assert sf.polychoric(data.join(wide), method="censored").pairs["rho"].count() == 3


def correlation_of(first, second):
    """By plain maximum likelihood, from memberships on the grid."""

    def misfit(theta):
        x, y = ((GRID[::5] - theta[k]) / theta[k + 2] for k in (0, 1))
        x, rho = x[:, None], theta[4]
        density = np.exp((2 * rho * x * y - x * x - y * y) / (2 - 2 * rho**2))
        each = ((first[:, ::5] @ density) * second[:, ::5]).sum(axis=1) / density.sum()
        return -np.log(each + 1e-300).sum()

    bounds = [(-5, 5)] * 2 + [(0.3, 20)] * 2 + [(-0.99, 0.99)]
    return minimize(misfit, [0, 0, 2, 2, 0.3], bounds=bounds).x[4]


def beta_both_ways(mode, precision):
    """Exact and matched memberships, with the scale from 0 to 1 laid over the grid."""
    x, m, s = (GRID + 6) / 12, mode[:, None], precision[:, None]
    exact = (x**m * (1 - x) ** (1 - m) / (m**m * (1 - m) ** (1 - m))) ** s
    matched = sf.FuzzyData.from_betas({"q": np.c_[mode, precision]}).answers("q")
    return exact, memberships(12 * matched.to_numpy() - 6)


def test_matching_wide_betas_moves_a_correlation_by_under_half_its_standard_error():
    random = np.random.default_rng(0)
    truth = ndtr(0.6 * random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 200).T)
    precision = random.lognormal(3, 0.7, truth.shape).round()
    mode = random.binomial(precision.astype(int), truth) / precision
    exact, matched = zip(*map(beta_both_ways, mode, precision), strict=True)
    data = sf.FuzzyData.from_betas({j: np.c_[mode[j], precision[j]] for j in (0, 1)})
    close(correlation_of(*matched), correlation_of(*exact), censored(data).pairs["se"].item() / 2)
