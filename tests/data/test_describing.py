"""Descriptive statistics, scale scores and the alpha of the answers themselves."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.laws.studies import ITEMS, table
from tests.support import close, quietly

DRAWN, TICKS = table("trapezoids", 0.05, ["a2"]), table("ticks", 0.05, ["a2"])
SCALE = ITEMS[:4]


def slow_variance(corners):
    """The mean over many heights of the variances of the cut's two ends."""
    heights = (np.arange(2000)[:, None] + 0.5) / 2000
    a, b, c, d = corners.T
    ends = [a + heights * (b - a), d - heights * (d - c)]
    return np.var(ends, axis=2, ddof=1).mean()


def test_the_mean_answer_and_its_spread_by_group():
    data = sf.FuzzyData.from_frame(DRAWN)
    found = data.describe(by="job").loc["nurse", "a3"]
    own = data.answers("a3")[DRAWN["job"] == "nurse"].dropna()
    close(found[["mean_a", "mean_b", "mean_c", "mean_d"]], own.mean(), 1e-9)
    width = (own["c"] + own["d"] - own["a"] - own["b"]).mean() / 2
    wanted = [len(own), own.mean(axis=None), slow_variance(own.to_numpy()) ** 0.5, width]
    close(found[["answered", "mean", "sd", "width"]], wanted, 1e-5)


def test_crisp_items_get_their_usual_descriptives():
    names = ["mean", "std", "median", "min", "max"]
    found = sf.FuzzyData.from_frame(TICKS[ITEMS]).describe().rename(columns={"sd": "std"})
    close(found[names], TICKS[ITEMS].agg(names).T, 1e-12)


def test_alpha_of_crisp_answers_is_cronbachs_on_pairwise_covariances():
    covariance = TICKS[SCALE].assign(a2=-TICKS["a2"]).cov().to_numpy()
    wanted = 4 / 3 * (1 - np.trace(covariance) / covariance.sum())
    turned = sf.FuzzyData.from_frame(TICKS[SCALE]).reverse(["a2"])
    for found in (sf.reliability(TICKS, SCALE, ["a2"]), sf.reliability(sf.polychoric(turned))):
        close(found.alpha_observed, wanted, 1e-12)
        assert f"{wanted:.3f}" in found.summary()


def test_alpha_of_drawn_answers_is_that_of_their_sum():
    data = sf.FuzzyData.from_frame(DRAWN.dropna(), items=SCALE).reverse(["a2"])
    corners = [data.answers(x).to_numpy() for x in SCALE]
    corners[1] = -corners[1][:, ::-1]
    wanted = 4 / 3 * (1 - sum(map(slow_variance, corners)) / slow_variance(sum(corners)))
    close(sf.reliability(data).alpha_observed, wanted, 1e-6)


def test_alpha_is_intervalquestionstats_and_psychs(outside):
    close(sf.reliability(sf.read(outside / "lackinfo_interval.csv")).alpha_observed, 0.807, 5e-4)
    scale = sf.reliability(sf.read(outside / "bfi.csv", items=["A*"]), reverse=["A1"])
    close(scale.alpha_observed, 0.7030184, 1e-7)


@pytest.mark.parametrize("cluster", [None, "school"])
def test_the_error_of_that_alpha_is_the_jackknifes(cluster):
    frame = TICKS[["a1", "a3", "a4"]]
    units = TICKS["school"] if cluster else TICKS.index.to_series()
    left_out = [frame[units != x].cov().to_numpy() for x in units.unique()]
    alphas = [1.5 * (1 - np.trace(x) / x.sum()) for x in left_out]
    found = sf.reliability(TICKS, list(frame), cluster=cluster).observed
    np.testing.assert_allclose(found["se"], np.std(alphas) * (len(alphas) - 1) ** 0.5, 0.04)


def test_scale_scores_are_mean_answers():
    answers = {"x": [[1, 3], [2, 4], [np.nan] * 2], "y": [[4, 8], [np.nan] * 2, [np.nan] * 2]}
    data = sf.FuzzyData.from_trapezoids(answers | {"z": [[0, 2], [6, 10], [1, 2]]}).reverse(["z"])
    scores = data.scale_scores({"s": ["x", "y", "z"]})
    close(scores.answers("s")[["a", "d"]], [[13 / 3, 7], [1, 4], [np.nan] * 2], 1e-12)
    assert scores.describe().at["s", "kind"] == "interval" and "within 0 to 10" in scores.notes[0]


def test_scale_scores_turn_items_within_the_whole_samples_range_and_doubt_unlike_ones():
    data, high = (
        sf.FuzzyData.from_frame(TICKS, items=SCALE).reverse(["a2"]),
        TICKS[SCALE].min(axis=1) > 1,
    )
    first, second = (
        data.subset(high).scale_scores({"a": SCALE}),
        data.scale_scores({"a": SCALE}).subset(high),
    )
    close(first.answers("a"), second.answers("a"), 1e-12)
    with pytest.warns(sf.ReadingWarning, match="cover little of that: a1"):
        sf.FuzzyData.from_frame(TICKS.assign(a3=20 * TICKS["a3"])).scale_scores({"a": ["a1", "a3"]})


def test_scale_scores_keep_the_other_columns():
    data = sf.FuzzyData.from_frame(DRAWN, items=ITEMS).reverse(["a2"])
    scores = data.scale_scores({"a": SCALE, "b": ["b*"]})
    assert sf.sem("b ~ a + year", scores).params["pvalue"][0] < 0.001
    assert len(scores.describe(by="site")) == 4


def test_the_plot_shows_the_share_that_covers_each_point(tmp_path):
    frame = pd.DataFrame(
        {"q_lower": [0, 2, 4, 0] * 10, "q_upper": [5, 6, 10, 1] * 10, "g": [*"aaab"] * 10}
    )
    first, second = sf.FuzzyData.from_frame(frame).plot_coverage(by="g").axes[0].lines
    close(np.interp([1, 3, 4.5, 8], *first.get_data()), [1 / 3, 2 / 3, 1, 1 / 3], 1e-9)
    close(np.interp([0.5, 3], *second.get_data()), [1, 0], 1e-9)
    points = sf.FuzzyData.from_trapezoids({"q": [[50, 50], [50, 50], [0, 40], [60, 100]]})
    assert points.plot_coverage().axes[0].lines[0].get_ydata().max() == 0.5
    with quietly():
        sf.write_report(tmp_path / "r.html", sf.polychoric(DRAWN, group="job"))
    mean = sf.FuzzyData.from_frame(DRAWN).describe(by="job").at[("smith", "b4"), "mean"]
    assert f"{mean:.3f}" in (tmp_path / "r.html").read_text().split("The answers as recorded")[1]
