import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.laws.studies import ITEMS, MIXED, UNLABELLED, table
from tests.structural.test_designs_against_lavaan import assert_agrees
from tests.support import REFERENCE, close, quietly, reference

LAVAAN, MODEL = reference("lavaan_weights"), "; ".join(UNLABELLED)


@pytest.mark.parametrize("name", LAVAAN)
def test_weighted_models_are_lavaans(name):
    case, frame = LAVAAN[name], pd.read_csv(REFERENCE / "designs.csv")
    frame["w"] = frame["income"] * (1 + frame["y1"])
    options = {"group": case.get("group"), "group_equal": case.get("group.equal")}
    assert_agrees(sf.sem(case["model"], frame, weights="w", acov="muthen", **options), case)


@pytest.mark.parametrize("kind", ["ticks", "trapezoids", "degrees", MIXED])
@pytest.mark.parametrize(
    "options", [{}, {"cluster": "school"}, {"covariates": ["year"]}, {"acov": "bootstrap"}]
)
def test_equal_weights_change_nothing(kind, options):
    data = sf.FuzzyData.from_frame(table(kind, 0.05).assign(pw=7.5), items=ITEMS[1:5])
    weighted, plain = (sf.polychoric(data, weights=x, **options) for x in ("pw", None))
    close(weighted.statistics[["est", "se"]], plain.statistics[["est", "se"]], 1e-7)
    close(weighted.thresholds, plain.thresholds, 1e-7)


@pytest.mark.parametrize("kind", ["ticks", MIXED])
def test_whole_weights_give_the_estimates_of_repeated_rows(kind):
    frame = table(kind, 0.05).assign(pw=lambda x: np.ceil(2 * x["pw"] ** 2).astype(int))
    model, found = f"{MODEL}; fa + fb ~ year", []
    for rows, weights in ((frame, "pw"), (frame.loc[frame.index.repeat(frame["pw"])], None)):
        with quietly():
            data = sf.FuzzyData.from_frame(rows.reset_index(), items=ITEMS)
            cor = sf.polychoric(data, weights=weights)
            scale = sf.reliability(data, ITEMS[:4], weights=weights)
            given = sf.sem(model, data, weights=weights).correlation
        found.append(np.r_[cor.pairs["rho"], given.pairs["rho"], scale.alpha, scale.alpha_observed])
    close(found[0][:-1], found[1][:-1], 1e-6)
    close(found[0][-1], found[1][-1], 1e-4)  # the covariances' n - 1 differs


def test_weights_recover_the_population_of_drawn_answers():
    """Fuzzy EM depends a little on n, so repeated rows are no exact reference for it."""
    random = np.random.default_rng(0)
    x, y = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 40_000).T
    chance = np.where(np.abs(x + y) < 1, 0.9, 0.2)
    bounds = {"x_lower": x - 0.5, "x_upper": x + 0.5, "y_lower": y - 0.5, "y_upper": y + 0.5}
    frame = pd.DataFrame(bounds | {"pw": 1 / chance})[random.random(len(x)) < chance]
    data = sf.FuzzyData.from_frame(frame, items=["x", "y"])
    assert sf.polychoric(data).corr.loc["x", "y"] < 0.35
    close(sf.polychoric(data, weights="pw").corr.loc["x", "y"], 0.6, 0.02)


@pytest.mark.parametrize("options", [{"weights": "pw"}, {"incomplete": "impute"}])
def test_intervals_of_correlations_are_on_fishers_scale(options):
    fit = sf.sem(MODEL, table("ticks", 0.05), **options)
    row = fit.standardized.query("lhs == 'fa' and rhs == 'fb'").iloc[0]
    reach = 1.959964 * row["se"] / (1 - row["est"] ** 2)
    close(
        [row["ci_lower"], row["ci_upper"]],
        np.tanh(np.arctanh(row["est"]) + np.r_[-reach, reach]),
        1e-6,
    )


def test_the_summary_and_the_report_give_the_effective_size(tmp_path):
    frame = table("ticks").assign(pw=np.tile([1, 3], 240))
    fit = sf.sem(MODEL, frame, weights="pw")
    assert "effective, weighted by pw 384" in " ".join(fit.summary().split())
    sf.write_report(tmp_path / "r.html", fit)
    assert "effective sample size of 384" in (tmp_path / "r.html").read_text()


def test_rows_without_a_weight_are_named_and_left_out():
    frame = table("ticks")
    frame.loc[[3, 8], "pw"], frame.loc[5, "pw"] = np.nan, 0
    with pytest.warns(sf.ReadingWarning) as told:
        fit = sf.sem(MODEL, frame, weights="pw")
    assert "missing in rows 3, 8" in str(told[0].message)
    assert "0 in row 5" in str(told[1].message)
    rest = sf.sem(MODEL, frame.drop([3, 5, 8]), weights="pw")
    close(fit.params[["est", "se"]], rest.params[["est", "se"]], 1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "debt"}, r"negative weights: row 2 \(-1.5\)"),
        ({"weights": "job"}, "plain numbers"),
        ({"weights": "wp"}, "'wp'"),
        ({"weights": "pw", "estimator": "ML"}, "nor weights"),
        ({"weights": "pw", "method": "censored"}, "cannot serve weights"),
        ({"sampling_weights": "pw"}, "give weights="),
        ({"sampling.weights": "pw"}, "give weights="),
    ],
)
def test_what_weights_cannot_serve_is_refused(options, message):
    frame = table("intervals").assign(debt=lambda x: x["pw"].mask(x.index == 2, -1.5))
    with pytest.raises(sf.SemfuzzyError, match=message):
        sf.sem(MODEL, frame, **options)


def test_lavaans_missing_is_explained_wherever_it_is_typed():
    with pytest.raises(sf.OptionError, match="give incomplete="):
        sf.polychoric(table("ticks"), missing="listwise")
    with pytest.warns(sf.ReadingWarning, match="give the analysis incomplete="):
        sf.FuzzyData.from_frame(table("ticks"), items=ITEMS, missing="listwise")
