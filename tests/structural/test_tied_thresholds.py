"""Thresholds that a model's own text holds equal over time."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import close

GROWTH = """
i =~ 1*y0 + 1*y1 + 1*y2 + 1*y3; s =~ 0*y0 + 1*y1 + 2*y2 + 3*y3; s ~ 1
y1 ~*~ NA*y1; y2 ~*~ NA*y2; y3 ~*~ NA*y3
"""
RANDOM = np.random.default_rng(1)
LEVEL, SLOPE = RANDOM.normal(0, 0.6, 300), RANDOM.normal(0.8, 0.25, 300)
RESPONSES = pd.DataFrame(
    {f"y{t}": LEVEL + t * SLOPE + RANDOM.normal(0, 0.5, 300) for t in range(4)}
)
# y0 lacks the highest category, and y3 the lowest.
FRAME = RESPONSES.apply(lambda y: 1 + np.digitize(y, [-0.6, 0.6, 1.5, 2.5]))


def growth(*labels):
    lines = (" + ".join(f"{x}*t{k}" for k, x in enumerate(own, 1)) for own in labels)
    return GROWTH + "\n".join(f"y{t} | {line}" for t, line in enumerate(lines))


def slope(fit):
    return fit.params.query("lhs == 's' and op == '~1'")["est"].item()


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_wave_that_lacks_a_category_stays_aligned(is_reversed):
    by_hand = sf.sem(growth("abc", "abcd", "abcd", "bcd"), FRAME, acov="muthen")
    close(by_hand.fit_measures["chisq"], 13.2, 0.05)
    data = sf.FuzzyData.from_frame(FRAME).reverse(list(FRAME) * is_reversed)
    for source, options in ((data, {"acov": "muthen"}), (sf.polychoric(data, acov="muthen"), {})):
        with pytest.warns(sf.ModelWarning, match="categories of y0, y3"):
            fit = sf.sem(growth(*["abcd"] * 4), source, **options)
        close(fit.fit_measures[["chisq", "df"]], by_hand.fit_measures[["chisq", "df"]], 1e-4)
        close(abs(slope(fit)), slope(by_hand), 1e-5)


@pytest.mark.parametrize(
    "coded",
    [
        lambda x: x.apply(lambda y: pd.Categorical(y, ordered=True)),
        sf.FuzzyData.from_likert,
        lambda x: sf.FuzzyData.from_memberships({y: np.eye(5)[x[y] - 1] for y in x}),
    ],
)
def test_factors_mapped_answers_and_degrees_are_aligned_too(coded):
    with pytest.warns(sf.ModelWarning, match="categories of y0, y3"):
        crisp, fit = (sf.sem(growth(*["abcd"] * 4), x) for x in (FRAME, coded(FRAME)))
    assert fit.fit_measures["df"] == crisp.fit_measures["df"]
    close(slope(fit), slope(crisp), 0.03)


def test_ties_by_constraints_survive_a_threshold_that_is_gone():
    labels = [[f"{x}{t}" for x in "abcd"] for t in range(4)]
    equal = "".join(f"; {x}{t} == {x}{(t + 1) % 4}" for x in "abcd" for t in (3, 0, 1))
    with pytest.warns(sf.ModelWarning, match="whole scale"):
        fit = sf.sem(growth(*labels) + equal, FRAME, acov="muthen")
    close(fit.fit_measures["chisq"], 13.2, 0.05)


def test_fewer_labels_are_counted_on_the_whole_scale_too():
    with pytest.warns(sf.ModelWarning, match="whole scale"):
        fit = sf.sem(growth("abc", "abcd", "abcd", "abc"), FRAME)
    assert fit.fit_measures["pvalue"] > 0.05
    close(slope(fit), 0.8 / np.hypot(0.6, 0.5), 0.1)


def test_thresholds_that_cannot_be_aligned_are_named():
    with pytest.warns(sf.ModelWarning, match="different points of the scale"):
        sf.sem(growth("abc", "abcd", "bcd", "abc"), FRAME)


def test_drawn_answers_need_categories_that_they_share():
    frame = pd.concat(
        [(RESPONSES - 0.2).add_suffix("_lower"), (RESPONSES + 0.2).add_suffix("_upper")], axis=1
    )
    with pytest.warns(sf.ModelWarning, match="Fit the model to the raw data"):
        sf.sem(growth(*["ab"] * 4), sf.polychoric(frame))
    close(slope(sf.sem(growth(*["ab"] * 4), frame)), 0.8 / np.hypot(0.6, 0.5), 0.15)


@pytest.mark.parametrize("estimator", ["WLSMV", "WLS"])
def test_compare_when_only_one_model_names_its_thresholds(estimator):
    random = np.random.default_rng(4)
    factors = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 500)
    z = 0.75 * np.repeat(factors, 3, axis=1) + 0.66 * random.normal(size=(500, 6))
    frame = pd.DataFrame(np.digitize(z, [-0.5, 0.5]), columns=["x1", "y1", "z1", "x2", "y2", "z2"])
    cor = sf.polychoric(frame, acov="muthen")
    text = "f1 =~ x1 + b*y1 + c*z1; f2 =~ x2 + b*y2 + c*z2"
    weak = sf.sem(text, cor, estimator)
    strong = sf.sem(
        text + "".join(f"; {x}1 + {x}2 | {x}lo*t1 + {x}hi*t2" for x in "xyz"), cor, estimator
    )
    lavaans = (
        5.7675
        if estimator == "WLSMV"
        else strong.fit_measures["chisq"] - weak.fit_measures["chisq"]
    )
    for test in (weak.compare(strong), strong.compare(weak)):
        close(test[["chisq", "df"]], [lavaans, 6], 1e-4)
