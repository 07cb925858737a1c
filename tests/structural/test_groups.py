from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import REFERENCE, close, quietly

FACTOR = "F =~ y1 + y2 + y3 + y4"
STRONG = ["thresholds", "loadings", "intercepts"]


@pytest.fixture
def frame():
    return pd.read_csv(REFERENCE / "designs.csv")


def drawn(factor, reach, random, names=("y1", "y2", "y3", "y4")):
    columns = {}
    for name in names:
        response = 0.75 * factor + 0.66 * random.standard_normal(len(factor))
        columns |= {f"{name}_lower": response - reach, f"{name}_upper": response + reach}
    return pd.DataFrame(columns)


def test_free_groups_are_the_groups_fitted_one_by_one(frame):
    frame.loc[::9, "y2"] = np.nan
    model = f"{FACTOR} + c1; F ~ age"
    fit = sf.sem(model, frame, group="arm")
    assert list(fit.correlation.groups) == ["a", "b"]
    total = 0
    for label, rows in frame.groupby("arm"):
        alone = sf.sem(model, rows)
        own = fit.params[(fit.params["group"] == label) & fit.params["op"].isin(["=~", "~", "~~"])]
        close(own[["est", "se", "std"]], alone.params[["est", "se", "std"]], 1e-5)
        close(fit.r2[label], alone.r2, 1e-5)
        close(fit.residuals.loc[label], alone.residuals, 1e-5)
        total += alone.fit_measures["chisq_unscaled"]
    close(fit.fit_measures["chisq_unscaled"], total, 1e-5)
    assert "Group 2 (arm b)" in fit.summary() and {*fit.modification_indices()["group"]} == {
        "a",
        "b",
    }


def test_labels_by_group_and_their_difference(frame):
    fit = sf.sem(f"{FACTOR}; F ~ c(one, two)*age; gap := one - two", frame, group="arm")
    one, two, gap = (fit.params.set_index("label").loc[x] for x in ("one", "two", "gap"))
    close([gap.est, gap.se], [one.est - two.est, np.hypot(one.se, two.se)], 1e-9)
    with pytest.warns(sf.ModelWarning, match="single label"):
        single = sf.sem(f"{FACTOR}; F ~ b*age", frame, group="arm")
    close(
        single.params["est"],
        sf.sem(f"{FACTOR}; F ~ c(b, b)*age", frame, group="arm").params["est"],
        1e-9,
    )


def test_drawn_answers_share_their_categories_whatever_their_width():
    random, second = np.random.default_rng(0), np.arange(4000) >= 2500
    factor = random.standard_normal(4000) * np.where(second, 1.2, 1) + 0.5 * second
    data = drawn(factor, np.where(second, 1.2, 0.3), random).assign(g=second)
    ladder = sf.invariance(FACTOR, data, "g", std_lv=True)
    assert (ladder.table["pvalue_diff"][1:] > 0.01).all()
    later = ladder.fits["intercepts"].params.query("lhs == 'F' and group == 'True' and op != '=~'")
    close(later["est"], [1.44, 0.5], 0.12)


def test_drawn_answers_over_time_share_their_categories():
    random = np.random.default_rng(1)
    before = random.standard_normal(2000)
    after = 0.5 + 0.6 * before + 0.8 * random.standard_normal(2000)
    data = drawn(before, 0.5, random).join(drawn(after, 0.5, random, ["z1", "z2", "z3", "z4"]))
    ladder = sf.invariance(f"{FACTOR}; G =~ z1 + z2 + z3 + z4", data, waves=["F", "G"], std_lv=True)
    params = ladder.fits["intercepts"].params
    close(params.query("lhs == 'G' and op == '~1'")["est"], 0.5, 0.07)
    assert len(params.query("op == '~~' and lhs == 'y3' and rhs == 'z3'")) == 1
    by_hand = "y1 ~~ z1; y1 | a*t1 + b*t2; z1 | a*t1 + b*t2; z1 ~ 1; z1 ~*~ z1"
    close(sf.sem(by_hand, data).params.query("lhs == 'z1' and op == '~1'")["est"], 0.375, 0.15)


def test_score_tests_name_the_item_and_freeing_it_mends_the_step(frame):
    ladder = sf.invariance(FACTOR, frame, "sex")
    worst = ladder.score_tests.query("step == 'intercepts'").iloc[0]
    assert ladder.table.at["intercepts", "pvalue_diff"] < 0.001
    assert worst["item"] == "y3" and "group_partial=['y3 ~ 1']" in ladder.summary()
    partial = sf.invariance(FACTOR, frame, "sex", group_partial=[worst["free"]])
    assert partial.table.at["intercepts", "pvalue_diff"] > 0.05
    freed = partial.fits["intercepts"].compare(ladder.fits["intercepts"])
    np.testing.assert_allclose(worst["chisq"], freed["chisq"], 0.1)
    for text in ladder.score_tests.groupby("step")["free"].first():
        assert (
            sf.invariance(FACTOR, frame, "sex", group_partial=[text]).table["df"].iloc[-1]
            < ladder.table["df"].iloc[-1]
        )


def test_a_marker_can_be_freed_like_any_loading(frame):
    options = {"group": "arm", "group_equal": STRONG, "group_partial": ["F =~ y1"]}
    marker, standardised = (sf.sem(FACTOR, frame, std_lv=flag, **options) for flag in (False, True))
    close(marker.fit_measures[["chisq", "df"]], standardised.fit_measures[["chisq", "df"]], 1e-4)


@pytest.mark.parametrize(
    ("items", "steps"),
    [
        ("b1 + b2 + b3 + b4", ["configural", "intercepts", "residuals"]),
        ("t1 + t2 + t3 + t4", ["configural", "loadings", "intercepts", "residuals"]),
        ("b1 + t2 + y1 + y2", ["configural", "thresholds", "loadings", "intercepts", "residuals"]),
    ],
)
def test_steps_that_cannot_be_tested_are_skipped_and_named(frame, items, steps):
    ladder = sf.invariance(f"F =~ {items}", frame, "arm")
    assert list(ladder.table.index) == steps and ladder.notes[0][:40] in ladder.summary()
    for before, step in pairwise(steps[:-1]):
        close(
            ladder.fits[step].compare(ladder.fits[before])["chisq"],
            ladder.table.at[step, "chisq_diff"],
            1e-9,
        )


def test_a_category_that_one_group_never_chose_is_merged_for_all(frame):
    frame.loc[(frame["arm"] == "a") & (frame["y2"] == 6), "y2"] = 5
    with pytest.warns(sf.SmallSampleWarning, match="y2 where arm is a has no 6, which joins 5"):
        fit = sf.sem(FACTOR, frame, group="arm", group_equal=STRONG)
    by_hand = sf.sem(
        FACTOR, frame.assign(y2=frame["y2"].clip(upper=5)), group="arm", group_equal=STRONG
    )
    close(fit.params[["est", "se"]], by_hand.params[["est", "se"]], 1e-9)


def test_rows_without_a_group_spellings_and_small_groups_are_warned_of(frame):
    messy = (
        frame["arm"]
        .mask(frame.index < 3)
        .mask(frame.index.isin(frame.index[frame["arm"] == "b"][5:9]), " B")
    )
    with quietly():
        fit, small = (
            sf.sem(FACTOR, frame.assign(arm=messy), group="arm"),
            sf.polychoric(frame[["y1", "y2", "arm"]][:90], group="arm"),
        )
    assert "' B'" in fit.warnings[0] and "3 of 1200 rows were dropped" in fit.warnings[1]
    close(
        fit.fit_measures["chisq"],
        sf.sem(FACTOR, frame[3:], group="arm").fit_measures["chisq"],
        1e-9,
    )
    assert "fewer than 50 respondents" in small.warnings[0]


def test_clusters_may_span_groups(frame):
    twins = pd.concat([frame.assign(twin=name, pair=frame.index) for name in ("one", "two")])
    model = f"{FACTOR}; F ~ c(a, b)*age; gap := a - b"
    assert sf.sem(model, twins, group="twin", cluster="pair").params["se"].iloc[-1] < 1e-6


def test_a_saved_result_keeps_groups_covariates_and_clusters(frame, tmp_path):
    frame = frame[["y1", "y2", "y3", "c1", "site", "sex"]].assign(school=frame.index % 60)
    cor, model = (
        sf.polychoric(frame, covariates=["site"], continuous=["c1"], group="sex", cluster="school"),
        "F =~ y1 + y2 + y3 + c1; F ~ site",
    )
    cor.save(tmp_path / "cor")
    loaded = sf.LatentCorrelation.load(tmp_path / "cor")
    assert loaded.summary() == cor.summary()
    assert sf.invariance(model, loaded).summary() == sf.invariance(model, cor).summary()
    close(sf.sem(model, loaded).scores(frame), sf.sem(model, cor).scores(), 1e-9)
    with pytest.raises(sf.OptionError, match=r"cor.groups\[0\]"):
        sf.efa(loaded)
    assert sf.efa(loaded.groups[0], 1).n_factors == 1


@pytest.mark.parametrize(
    ("rest", "options", "message"),
    [
        (
            "F ~ c(a, b)*age",
            {"group": "site"},
            r"c\(\) has 2 values, but there are 3 groups \(north, south, east",
        ),
        ("F ~ c(a, b)*age", {}, "Give group="),
        ("", {"group": "income"}, "identifier"),
        ("", {"group": "few"}, r"too small.*rare \(4\)"),
        ("", {"group": "one"}, "no groups"),
        ("F =~ south", {"group": "arm"}, "south where arm is a has no answers, or the same"),
        ("F ~ south", {"group": "arm"}, "Where arm is a: The covariate 'south' is the same"),
        ("", {"group_equal": ["loadings"]}, "need groups"),
        ("", {"group": "arm", "group_equal": ["slopes"]}, "is unknown"),
        ("", {"group": "arm", "group_equal": ["residuals"]}, "parameterization='theta'"),
        ("", {"group": "arm", "group_equal": ["intercepts"]}, "Add 'thresholds'"),
        (
            "",
            {"group": "arm", "group_equal": STRONG, "group_partial": ["F =~ z1"]},
            "not in the model",
        ),
        ("", {"group": "arm", "group_equal": STRONG, "group_partial": ["y1"]}, "is no parameter"),
        ("y1 | t6", {}, "only 5 thresholds"),
        ("F =~ c1; c1 | t1", {}, "not ordinal"),
        ("y1 ~*~ y1", {"parameterization": "theta"}, "Use ~~"),
        ("y1 ~ 1", {"estimator": "ML"}, "ML has no"),
    ],
)
def test_trouble_is_named(frame, rest, options, message):
    frame = frame.assign(one="x", few=frame["arm"].mask(frame.index < 4, "rare"))
    with pytest.raises(sf.SemfuzzyError, match=message):
        sf.sem(f"{FACTOR}; {rest}", frame, **options)


@pytest.mark.parametrize(
    ("waves", "message"),
    [(None, "Give group="), (["F", "H"], "'H', which is no factor"), (["F", "G"], "same items")],
)
def test_waves_that_do_not_correspond(frame, waves, message):
    with pytest.raises(sf.OptionError, match=message):
        sf.invariance(f"{FACTOR}; G =~ z1 + z2 + z3", frame, waves=waves)


def test_theta_lets_residual_variances_be_equated(frame):
    model = f"{FACTOR}; y1 ~~ v*y1; y2 ~~ v*y2; F ~~ 1*F"
    with pytest.raises(sf.ModelSyntaxError, match="parameterization='theta'"):
        sf.sem(model, frame)
    theta, delta = sf.sem(FACTOR, frame, parameterization="theta"), sf.sem(FACTOR, frame)
    close(theta.standardized[["est", "se"]], delta.standardized[["est", "se"]], 1e-5)
    assert sf.sem(model, frame, parameterization="theta").fit_measures["df"] == 2


@pytest.mark.parametrize(
    ("seed", "n", "items", "factors", "lavaans"),
    [(12, 1000, 30, 5, 5527.5), (3, 600, 18, 4, 910.0), (13, 600, 10, 2, 97.8)],
)
def test_badly_fitting_groups_reach_lavaans_minimum(seed, n, items, factors, lavaans):
    """The tests are those that benchmarks/everyday.R prints. In two, our first start runs away."""
    random = np.random.default_rng(seed)
    cause = random.normal(size=(n, factors)) @ random.uniform(-0.2, 0.6, (factors, items))
    answers = np.digitize(cause + 0.7 * random.normal(size=(n, items)), [-1, 0, 1])
    data = pd.DataFrame(answers).add_prefix("y").assign(g=np.arange(n) % 2)
    model = ";".join(f"f{k} =~ " + "+".join(data.columns[k:items:factors]) for k in range(factors))
    with pytest.warns(sf.HeywoodWarning):
        fit = sf.sem(model, data, group="g", acov="muthen")
    assert fit.converged
    close(fit.fit_measures["chisq_unscaled"], lavaans, 0.05)
