"""The ladder's verdict does not depend on how the model was written."""

import re

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.messages import naming_flags, printable
from tests.support import close, quietly

MODEL = "f =~ x1 + x2 + x3 + x4 + x5"
AS_LAVAAN = {"acov": "muthen", "n_jobs": 1}
SCALAR = ["thresholds", "loadings", "intercepts"]
TESTS = ["chisq", "df", "chisq_diff"]
GROUP = np.repeat([0, 1], 800)


def items(random, factor, cuts=(-1.2, -0.4, 0.4, 1.2), shifts=None):
    columns = {}
    for j, loading in enumerate([0.8, 0.7, 0.75, 0.6, 0.7], 1):
        z = loading * factor + np.sqrt(1 - loading**2) * random.normal(size=len(factor))
        columns[f"x{j}"] = 1 + np.digitize(z + (shifts or {}).get(j, 0), cuts)
    return pd.DataFrame(columns)


@pytest.fixture(scope="module")
def invariant():
    random = np.random.default_rng(2)
    factor = 0.4 * GROUP + (1 + 0.4 * GROUP) * random.normal(size=1600)
    frame = items(random, factor).assign(g=GROUP)
    return frame.assign(y=0.6 * factor + 0.8 * GROUP + random.normal(size=1600))


@pytest.mark.parametrize(
    "model",
    [
        "f =~ NA*x1 + x2 + x3 + x4 + x5; f ~~ 1*f",
        "f =~ NA*x1 + x2 + x3 + x4 + x5; f ~~ c(1, 1)*f; f ~ c(0, 0)*1",
        "f =~ c(1, NA)*x1 + x2 + x3 + x4 + x5; f ~~ c(NA, 4)*f",
        "f =~ NA*x1 + x2 + 2*x3 + x4 + x5",
        f"{MODEL}; f ~ 0*1; x2 ~ 0*1; x3 ~*~ 1*x3",
        f"{MODEL}; x1 | 0*t1; f ~ NA*1",
        "f =~ x1 + a*x2 + b*x3 + x4 + x5; both := a*b",
        "f =~ NA*x1 + a*x1 + b*x2 + c*x3 + d*x4 + e*x5; a + b + c + d + e == 5",
        "f =~ NA*x1 + c(a, A)*x1 + c(b, B)*x2 + x3 + x4 + x5; a + b == 2; A + B == 2",
    ],
)
def test_every_way_of_identifying_gives_semtools_ladder(invariant, model):
    ladder = sf.invariance(model, invariant, "g", **AS_LAVAAN)
    # measEq.syntax gives these.
    close(ladder.table.loc[SCALAR[1:], ["chisq", "df"]], [[28.03, 24], [30.95, 28]], 0.005)
    plain = sf.invariance(MODEL, invariant, "g", **AS_LAVAAN)
    close(ladder.table[TESTS], plain.table[TESTS], 1e-3)
    close(ladder.means["std"], plain.means["std"], 1e-4)


def test_an_outcome_is_no_part_of_the_measurement(invariant):
    ordinal = invariant.assign(y=np.digitize(invariant["y"], [-1, 0, 1, 2]))
    plain = sf.invariance(MODEL, invariant, "g").table
    for frame in (invariant, ordinal):
        table = sf.invariance(f"{MODEL}; y ~ b*f", frame, "g").table
        close(table["df_diff"], plain["df_diff"], 0)
        close(table.at["intercepts", "chisq_diff"], plain.at["intercepts", "chisq_diff"], 0.3)
    with pytest.warns(sf.ModelWarning, match=r"group_partial=\['y ~1'\]"):
        sf.sem(f"{MODEL}; y ~ f", invariant, group="g", group_equal=SCALAR)
    sf.sem(f"{MODEL}; y ~ f", invariant, group="g", group_equal=SCALAR, group_partial=["y ~1"])


def test_waves_may_be_named_like_thresholds_and_identified_unalike():
    random = np.random.default_rng(1)
    before = random.normal(size=900)
    after = 0.3 + 0.7 * before + random.normal(size=900)
    frame = items(random, before).join(items(random, after).add_suffix("b"))
    later = "x1b + x2b + x3b + x4b + x5b"
    plain = sf.invariance(f"{MODEL}; h =~ {later}", frame, waves=["f", "h"])
    text = f"{MODEL.replace('f', 't1')}; t2 =~ NA*{later}; t2 ~~ 1*t2; t2 ~ t1"
    other = sf.invariance(text, frame, waves=["t1", "t2"])
    close(other.table[TESTS], plain.table[TESTS], 1e-3)
    close(other.means[["est", "se"]], plain.means[["est", "se"]], 1e-4)
    assert (plain.table["pvalue_diff"][1:] > 0.01).all()
    close(plain.means["std"], 0.3, 0.1)


def test_a_factor_over_the_waves_keeps_its_loadings_and_levels_are_pooled():
    random = np.random.default_rng(5)
    trait = random.normal(size=900)
    factors = [x * trait + 0.6 * random.normal(size=900) + x for x in (0.4, 0.7, 1.0)]
    frame = pd.concat([items(random, x).add_suffix(f"w{t}") for t, x in enumerate(factors)], axis=1)
    model = "; ".join(re.sub(r"(x\d)", rf"\1w{t}", MODEL).replace("f", f"f{t}") for t in range(3))
    waves, frame = ["f0", "f1", "f2"], frame.assign(x1w2=frame["x1w2"].clip(lower=2))
    with quietly():
        plain = sf.invariance(model, frame, waves=waves).table
        factors = frame.apply(lambda x: pd.Categorical(x, ordered=True))
        table = sf.invariance(f"{model}; T =~ f0 + f1 + f2", factors, waves=waves).table
    close(table[TESTS], plain[TESTS], 1e-3)


def test_the_thresholds_that_the_score_test_frees_reject_no_true_loadings():
    random, group = np.random.default_rng(2), np.repeat([0, 1], 1000)
    factor = 0.3 * group + (1 + 0.5 * group) * random.normal(size=2000)
    frame = items(random, factor).assign(g=group)
    z = 0.7 * factor + 0.714 * random.normal(size=2000)
    frame["x2"] = 1 + np.digitize(z, [-1.2, -0.4, 1.2]) + (z > 0.4 + 0.45 * group)
    free = sf.invariance(MODEL, frame, "g").score_tests["free"][0]
    delta, theta = (
        sf.invariance(MODEL, frame, "g", group_partial=[free], parameterization=x).table
        for x in ("delta", "theta")
    )
    close(delta[TESTS], theta[TESTS], 1e-3)
    assert delta["pvalue_diff"]["loadings":].between(0.05, 0.95).all()
    assert list(delta["df_diff"][1:]) == [8, 3, 3, 5]


@pytest.mark.parametrize("acov", ["auto", "muthen"])
def test_a_far_origin_hides_no_biased_item(acov):
    random, group = np.random.default_rng(3), np.repeat([0, 1], 750)
    age = random.integers(20, 71, 1500)
    factor = 0.6 * (age - 45) / 14.7 + 0.8 * random.normal(size=1500)
    frame = items(random, factor, shifts={3: 0.35 * group}).assign(g=group)
    with quietly():
        centred, *others = (
            sf.invariance(f"{MODEL}; f ~ u", frame.assign(u=u), "g", acov=acov).table
            for u in (age - age.mean(), age, 2020 - age)
        )
    assert centred.at["intercepts", "pvalue_diff"] < 1e-6
    for table in others:
        close(table[TESTS], centred[TESTS], 1e-3)


@pytest.mark.parametrize("cluster", [None, "school"])
def test_latent_means_and_their_errors_are_those_without_the_paths(cluster, tmp_path):
    random, school = np.random.default_rng(2), np.arange(1600) // 16
    age = random.integers(20, 71, 100)[school] + 3 * GROUP
    f = 0.2 * GROUP + (0.04 + 0.01 * GROUP) * (age - 45) + 0.6 * random.normal(size=1600)
    h = 0.7 * f + 0.7 * random.normal(size=1600)
    frame = items(random, f).join(items(random, h).add_prefix("h"))
    frame = frame.assign(g=GROUP, born=2020 - age, school=school)
    model = f"{MODEL}; {MODEL.replace('x', 'hx').replace('f', 'h')}"
    plain = sf.invariance(model, frame, "g", cluster=cluster)
    intercepts = plain.fits["intercepts"].params.query("op == '~1' and se > 0")
    close(plain.means[["est", "se"]], intercepts[["est", "se"]], 1e-9)
    for paths in ("h ~ f", "f + h ~ born", "f ~ born; h ~ f"):
        ladder = sf.invariance(f"{model}; {paths}", frame, "g", cluster=cluster)
        # Covariates change the marker's unit, which is its SD given them.
        np.testing.assert_allclose(ladder.means[["std", "z"]], plain.means[["std", "z"]], 0.05)
    sf.write_report(tmp_path / "r.html", ladder)
    for text in (ladder.summary(), (tmp_path / "r.html").read_text()):
        assert f"{ladder.means['est'][0]:.3f}" in text.split("Latent means")[1]
    ladder.correlation.save(tmp_path / "cor")
    again = sf.invariance(f"{model}; {paths}", sf.LatentCorrelation.load(tmp_path / "cor"))
    close(again.means[["est", "se"]], ladder.means[["est", "se"]], 1e-6)


def test_a_degenerate_solution_is_named_and_gives_no_verdict():
    random = np.random.default_rng(4)
    factor = 0.4 * GROUP + (1 + 0.2 * GROUP) * random.normal(size=1600)
    random.normal(size=(5, 1600))
    frame = items(random, factor, [0.1], {3: 0.6 * GROUP}).assign(g=GROUP)
    with quietly():
        ladder = sf.invariance(MODEL, frame, "g", **AS_LAVAAN)
    assert "degenerate" in ladder.warnings[0] and ladder.table["pvalue_diff"].isna().all()
    assert ladder.means.empty and "not rejected" not in ladder.summary()
    together = ladder.fits["residuals"].compare(ladder.fits["configural"])
    assert together["pvalue"] < 0.001 and f"{together['chisq']:.2f}" in ladder.warnings[1]


def test_a_step_that_is_not_nested_gives_no_verdict(invariant):
    with pytest.warns(sf.ModelWarning, match="'thresholds' is not nested in 'configural'"):
        table = sf.invariance("f =~ x1 + 1*x4 + x2 + x3 + x5", invariant, "g").table
    assert list(table["pvalue_diff"].isna()) == [True, True, False, False, False]


def test_parameters_that_the_text_sets_apart_are_named(invariant):
    ladder = sf.invariance(MODEL.replace("x2", "c(a, b)*x2"), invariant, "g")
    partial = sf.invariance(MODEL, invariant, "g", group_partial=["f =~ x2"])
    close(ladder.table[TESTS], partial.table[TESTS], 1e-4)
    assert "own labels or values (f =~ x2) were not held equal" in ladder.notes[0]


def test_a_written_marker_is_freed_on_request(invariant):
    options = {"group": "g", "group_equal": SCALAR, "group_partial": ["f =~ x1"]}
    written = sf.sem(MODEL.replace("x1", "1*x1"), invariant, **options)
    standardised = sf.sem(MODEL, invariant, std_lv=True, **options)
    close(written.fit_measures[["chisq", "df"]], standardised.fit_measures[["chisq", "df"]], 1e-4)


@pytest.mark.parametrize(
    ("rest", "options", "message"),
    [
        ("", {"group_equal": [*SCALAR[:2], "means"]}, "'means' equal tests nothing.*'intercepts'"),
        ("", {"group_equal": ["lv.variances"], "std_lv": True}, "tests nothing"),
        ("", {"group_equal": ["regressions"]}, "has no regressions"),
        ("", {"group_partial": ["f =~ x2"]}, "changes nothing for f =~ x2"),
        ("", {"group_equal": SCALAR, "group_partial": ["x2 ~*~ x2"]}, "changes nothing"),
        ("; f ~ y", {"group_equal": [*SCALAR, "means"]}, "only the intercepts of f"),
        ("; f ~ 0*1", {"group_equal": SCALAR}, "fixes f ~1 in every group"),
        ("; x2 | c(a, a)*t1", {"group_equal": SCALAR, "group_partial": "x2 | t1"}, "cannot free"),
    ],
)
def test_a_request_that_does_not_do_what_it_seems_is_named(invariant, rest, options, message):
    with pytest.warns(sf.ModelWarning, match=message):
        assert len(sf.sem(MODEL + rest, invariant, group="g", **options).warnings) == 1


@pytest.fixture(scope="module")
def biased():
    random, group = np.random.default_rng(1), np.repeat([0, 1], 300)
    z = 0.75 * random.normal(size=(600, 1)) + 0.66 * random.normal(size=(600, 5))
    z[:, 2] += 0.5 * group
    frame = pd.DataFrame(np.digitize(z, [-1, 0, 1]) + 1, columns=[f"x{j}" for j in range(1, 6)])
    return sf.polychoric(frame.assign(g=group), group="g", **AS_LAVAAN)


def advised(message):
    kinds = re.findall(r"'(\w+)'", re.search(r"group_equal=\[.*\]", message)[0])
    return {"group_equal": kinds, "parameterization": "theta" if "='theta" in message else "delta"}


def test_old_scripts_are_told_the_call_that_gives_their_model(biased):
    with pytest.warns(sf.ModelWarning):
        metric = sf.sem(MODEL, biased, group_equal=["loadings", "thresholds"])
    close(metric.fit_measures[["chisq", "df"]], [27.90, 19], 0.005)  # lavaan 0.6-20
    with pytest.raises(sf.OptionError) as refusal:
        sf.sem(MODEL, biased, group_equal=["loadings", "intercepts"])
    for message in (*metric.warnings, str(refusal.value)):
        scalar = sf.sem(MODEL, biased, **advised(message))
        close(scalar.fit_measures[["chisq", "df"]], [111.41, 23], 0.005)  # lavaan 0.6.14
    for kind in ("intercepts", "thresholds"):
        with pytest.raises(sf.OptionError) as refusal:
            sf.sem(MODEL, biased, group_equal=["loadings", kind, "residuals"])
        assert sf.sem(MODEL, biased, **advised(str(refusal.value))).fit_measures["df"] == 28


@pytest.mark.parametrize("parameterization", ["delta", "theta"])
def test_equal_thresholds_do_not_move_the_robust_indices(parameterization):
    random, group = np.random.default_rng(2), np.repeat([0, 1], 1000)
    shared = 0.33 * random.normal(size=2000)
    frame = items(random, random.normal(size=2000), shifts={1: shared, 2: shared}).assign(g=group)
    fits = sf.invariance(MODEL, frame, "g", parameterization=parameterization, **AS_LAVAAN).fits
    for step in ("configural", "thresholds"):  # lavaan's configural values
        close(fits[step].fit_measures[["rmsea_robust", "tli_robust"]], [0.0629, 0.977], 1e-4)


def test_advice_can_be_pasted_into_a_shell():
    advice = "Give `group_equal=['thresholds', 'loadings']`, `parameterization='theta'`."
    with naming_flags(["group_equal", "parameterization"]):
        shown = printable(advice)
    assert shown == "Give --group-equal 'thresholds,loadings', --parameterization 'theta'."


def test_a_configural_model_that_fits_badly_is_named_before_the_steps():
    survey = sf.simulate.questionnaire(600, answers="crisp", seed=0)
    frame = survey.data.to_frame().assign(half=np.arange(600) % 2)
    one_factor = f"f =~ {' + '.join(survey.data.items)}"
    for model, is_rejected in ((one_factor, True), (survey.model, False)):
        summary = sf.invariance(model, frame, "half").summary()
        assert ("The configural model is rejected" in summary) == is_rejected
