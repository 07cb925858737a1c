"""Degrees of membership that are given: by position, and in their own table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from tests import plain
from tests.support import close, quietly


def latent(n, rho=0.5, seed=0, items=2):
    random = np.random.default_rng(seed)
    return rho**0.5 * random.normal(size=n) + (1 - rho) ** 0.5 * random.normal(size=(items, n))


def triangles(z, peaks=None):
    peaks = np.quantile(z, [0, 0.5, 1]) if peaks is None else peaks
    return np.column_stack([np.interp(z, peaks, row) for row in np.eye(len(peaks))])


def gaussian(z):
    return np.exp(-0.5 * ((z[:, None] - [-1.5, 0, 1.5]) / 0.8) ** 2)


def noise(z, *shape):
    return np.random.default_rng(int(abs(z[0]) * 1e9)).normal(size=(len(z), *shape))


def votes(z, raters=50, spread=0.7, cuts=(-1.3, -0.45, 0.45, 1.3)):
    return np.eye(5)[np.digitize(z[:, None] + spread * noise(z, raters), cuts)].mean(axis=1)


def traits(z):
    breadth = 0.8 + 0.4 * np.tanh(noise(z, 1))
    return np.round(3 * np.exp(-0.5 * ((z.clip(-2, 2)[:, None] - range(-2, 3)) / breadth) ** 2)) / 3


def coded(code, z):
    return sf.FuzzyData.from_memberships({f"q{k}": code(x) for k, x in enumerate(z, 1)})


def position(degrees):
    return degrees @ np.arange(1, degrees.shape[1] + 1) / degrees.sum(axis=1)


def test_interleaving_is_the_mean_of_four_plain_polychorics():
    z = latent(120)
    first, second = (plain.interleaved_positions(gaussian(x)) for x in z)
    expected = np.mean([plain.fit(plain.table(x, y))[0] for x in first for y in second])
    close(sf.polychoric(coded(gaussian, z)).pairs["rho"], expected, 1e-6)


@pytest.mark.parametrize("code", [gaussian, votes, traits, lambda z: votes(z, 15)])
def test_degrees_that_are_no_partition_recover_their_correlation(code):
    pairs = pd.concat(sf.polychoric(coded(code, latent(250, seed=s))).pairs for s in range(60))
    close(pairs["rho"].mean(), 0.5, 0.035)
    assert ((pairs["ci_lower"] < 0.5) & (pairs["ci_upper"] > 0.5)).mean() > 0.85


def test_few_raters_who_mostly_agree_give_steady_estimates_and_honest_errors():
    def few(z):
        return votes(z, 5, 1.0, [-4, -2, 2, 4])

    samples = [coded(few, latent(2000, 0.6, seed)) for seed in range(30)]
    pairs = pd.concat(sf.polychoric(data).pairs for data in samples)
    pearson = [np.corrcoef([position(x.answers(q).to_numpy()) for q in x.items]) for x in samples]
    assert pairs["rho"].std() < 1.25 * np.std(pearson, axis=0, ddof=1)[0, 1]
    close(pairs["se"].median() / pairs["rho"].std(), 1, 0.3)


def test_a_partition_keeps_the_papers_estimator_and_names_the_better_one():
    z = latent(250, 0.6)
    with pytest.warns(sf.CategoryWarning, match="a gap of .*times as wide.*'interleaved'"):
        cor = sf.polychoric(coded(triangles, z))
    close(cor.pairs["rho"], plain.fit(plain.table(*map(triangles, z)))[0], 1e-6)
    assert "categories='interleaved'" in cor.summary()
    samples = (coded(triangles, latent(250, 0.6, seed)) for seed in range(60))
    errors = [sf.polychoric(data, "interleaved").pairs["rho"].item() - 0.6 for data in samples]
    assert np.sqrt(np.mean(np.square(errors))) < 0.05  # Pearson's r has 0.04, and the table 0.075


@pytest.mark.parametrize("seed", range(5))
def test_five_even_categories_need_no_warning(seed):
    data = coded(lambda z: triangles(z, np.linspace(-2, 2, 5)), latent(500, seed=seed, items=8))
    assert not sf.polychoric(data).warnings


def test_the_gap_is_told_when_imputing_and_for_each_group():
    z = latent(300, items=3)
    degrees = {f"q{k}": triangles(x) for k, x in enumerate(z)}
    degrees["q0"][:30] = np.nan
    data = sf.FuzzyData.from_memberships(degrees)
    data = data.join(sf.FuzzyData.from_trapezoids({"g": np.arange(300) % 2}))
    with quietly():
        told = sf.polychoric(data, group="g", incomplete="impute").warnings
    assert sum(x.startswith("Where g is") and "a gap of" in x for x in told) == 2


def test_degrees_that_vary_within_one_best_category_are_not_called_usual():
    data = coded(lambda z: np.c_[1 - (z / 4).clip(0, 1), (z / 4).clip(0, 1)], latent(400))
    with quietly():
        told = " ".join(sf.polychoric(data).warnings)
    assert "mainly outside the most common category" in told and "most common one" not in told
    assert "'interleaved'" in told
    close(sf.polychoric(data, "interleaved").pairs["rho"], 0.5, 0.1)


def test_the_given_table_is_there_on_request_and_for_the_other_methods():
    z = latent(90)
    data, table = coded(gaussian, z), plain.table(*map(gaussian, z))
    with quietly():
        close(sf.polychoric(data, "given", acov=None).pairs["rho"], plain.fit(table)[0], 1e-6)
    for method in ("max", "mean"):
        close(sf.polychoric(data, method=method).pairs["rho"], plain.fit(table, method)[0], 1e-6)
    with pytest.warns(sf.CategoryWarning, match="no fuzzy partition"):
        sf.fuzzy_table(data, "q1", "q2").fit()


def test_the_advice_for_unplaced_degrees_can_be_followed():
    data = coded(lambda z: votes(z, 15), latent(250))
    with quietly():
        (advice,) = [x for x in sf.polychoric(data, "given").warnings if "unplaced" in x]
    assert "categories='interleaved'" in advice and "categories=3" not in advice
    with pytest.raises(sf.CategoryError, match="'interleaved' or categories='given'"):
        sf.polychoric(data, 3)


@pytest.mark.parametrize(
    ("answers", "options"),
    [("crisp", {"categories": "interleaved"}), ("trapezoid", {"categories": "given"}),
     ("membership", {"categories": "positions"}),
     ("membership", {"categories": "interleaved", "method": "published"})],
)  # fmt: skip
def test_a_placement_that_cannot_apply_is_refused(answers, options):
    with pytest.raises(sf.SemfuzzyError, match=r"given|interleaved"):
        sf.polychoric(sf.simulate.questionnaire(50, answers=answers).data, **options)


def test_interleaved_likert_answers_are_their_ticked_boxes():
    frame = pd.DataFrame(np.digitize(latent(300, items=3), [-1, -0.3, 0.3, 1]).T).add_prefix("q")
    mapped, ticked = (
        sf.polychoric(sf.FuzzyData.from_likert(frame), "interleaved"),
        sf.polychoric(frame),
    )
    close(mapped.pairs[["rho", "se"]], ticked.pairs[["rho", "se"]], 1e-9)


def test_the_summary_and_the_methods_say_why_degrees_were_interleaved(tmp_path):
    data = coded(votes, latent(100))
    for choice, says_why in ((None, True), ("interleaved", False)):
        cor = sf.polychoric(data, choice)
        sf.write_report(tmp_path / "r.html", data, cor)
        report, summary = (tmp_path / "r.html").read_text("utf-8"), " ".join(cor.summary().split())
        assert "was scored as the mean of the category numbers" in report
        assert "Placed by position" in summary
        assert ("did not form a fuzzy partition" in report) == says_why
        assert ("are not a fuzzy partition" in summary) == says_why
        assert "Drawn" not in report + summary


def test_centres_describing_and_scale_scores_take_the_mean_category():
    z = latent(80)
    data, (x, y) = coded(votes, z), (position(votes(own)) for own in z)
    close(data.centres().to_frame(), np.c_[x, y], 1e-12)
    close(data.describe().loc["q1", ["mean", "sd"]], [x.mean(), x.std(ddof=1)], 1e-12)
    scale = {"s": ["q1", "q2"]}
    close(data.scale_scores(scale).to_frame()["s"], (x + y) / 2, 1e-12)
    close(data.reverse(["q2"]).scale_scores(scale).to_frame()["s"], (x + 6 - y) / 2, 1e-12)


@pytest.mark.parametrize(("code", "other"), [(votes, "given"), (triangles, "interleaved")])
def test_sensitivity_sets_the_other_placement_and_the_centres_beside_the_default(code, other):
    z = latent(200)
    table = sf.sensitivity(coded(code, z)).table
    assert list(table.columns) == ["default", other, "centres"]
    close(table["centres"], np.corrcoef([position(code(x)) for x in z])[0, 1], 1e-9)


def test_thresholds_held_equal_over_time_share_their_cuts():
    z = latent(1500, 0.6, items=3) + np.array([[0], [0.4], [0.8]])
    ties = "; ".join(f"q{k} | " + " + ".join(f"c{t}*t{t}" for t in range(1, 4)) for k in (1, 2, 3))
    model = f"i =~ 1*q1 + 1*q2 + 1*q3; s =~ 0*q1 + 1*q2 + 2*q3; s ~ 1; s ~~ 0*s + 0*i; {ties}"
    fit = sf.sem(model, coded(gaussian, z))
    close(fit.params.query("lhs == 's' and op == '~1'")["est"], 0.4, 0.05)


def test_an_interval_near_one_stays_near_one():
    z = np.random.default_rng(35).multivariate_normal([0, 0], [[1, 0.93], [0.93, 1]], 75)
    frame = pd.DataFrame(z, columns=["x", "y"])
    words = {q: sf.Partition.triangles(frame[q].quantile([0, 0.5, 1])) for q in frame}
    (pair,) = sf.polychoric(frame, words).pairs.itertuples()
    assert pair.rho > 0.99 and 0.85 < pair.ci_lower < 0.93


@given(st.integers(0, 1000), st.sampled_from([gaussian, traits, votes]))
def test_only_the_order_of_positions_counts(seed, code):
    x, y = map(code, latent(60, seed=seed))
    scaled = x * np.random.default_rng(seed).uniform(0.2, 1, (60, 1))
    with quietly():
        rho = [
            sf.polychoric(sf.FuzzyData.from_memberships({"x": own, "y": y}), "interleaved").corr.x.y
            for own in (x, scaled, np.c_[0 * x, x], x[:, ::-1])
        ]
    close(rho, np.multiply(rho[0], [1, 1, 1, -1]), 1e-7)


def test_categories_take_names_and_triangles_as_three_corners():
    named = sf.Partition.trapezoids({"cold": [0, 0, 2, 5], "warm": [2, 5, 9, 9]})
    three = sf.Partition.triangles([[0, 0, 5], [0, 5, 9], [5, 9, 9]])
    data = sf.FuzzyData.from_trapezoids({"t": [1, 3.5, 7]})
    assert data.degrees("t", named).to_dict("list") == {"cold": [1, 0.5, 0], "warm": [0, 0.5, 1]}
    close(data.degrees("t", three), [[0.8, 0.2, 0], [0.3, 0.7, 0], [0, 0.5, 0.5]], 1e-12)
    assert list(data.reverse(["t"]).degrees("t", named)) == ["warm", "cold"]
    with pytest.raises(sf.CategoryError, match="'cold' does not lie above category 'warm'"):
        sf.Partition.triangles({"warm": [2, 5, 9], "cold": [0, 0, 5]})
