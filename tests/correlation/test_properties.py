import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from tests import plain
from tests.support import close, quietly

pytestmark = pytest.mark.filterwarnings("ignore::semfuzzy.SemfuzzyWarning")
seeds = st.integers(0, 10_000)


@st.composite
def answers(draw):
    """Four items of mixed kinds, some in whole numbers so that degrees tie."""
    kinds = st.sampled_from(["trapezoid", "triangle", "interval", "crisp"])
    n, seed, missing = draw(st.integers(40, 150)), draw(seeds), draw(st.sampled_from([0.0, 0.1]))
    items = {}
    for item in ("q1", "q2", "q3", "q4"):
        survey = sf.simulate.questionnaire(
            n, [0.7, 0.6, -0.6, 0.3], answers=draw(kinds), missing=missing, seed=seed
        )
        items[item] = survey.data.answers(item).to_numpy().round(draw(st.sampled_from([0, 6])))
    return items


def estimate(items, categories=None, acov="jackknife", **options):
    return sf.polychoric(sf.FuzzyData.from_trapezoids(items), categories, acov=acov, **options)


def assert_same(one, other, signs=1):
    close(one.corr * signs, other.corr.loc[one.items, one.items], 1e-7)
    close(one.se, other.se.loc[one.items, one.items], 1e-6)


@given(answers(), seeds)
def test_the_order_of_rows_and_items_changes_nothing(items, seed):
    random = np.random.default_rng(seed)
    rows = random.permutation(len(items["q1"]))
    shuffled = {item: items[item][rows] for item in random.permutation(list(items))}
    one, other = estimate(items), estimate(shuffled)
    assert_same(one, other)
    close(one.acov, other.select(one.items).acov, 1e-6)


def test_the_order_of_rows_moves_a_bootstrap_only_by_its_noise(survey):
    items = {item: survey.data.answers(item).to_numpy()[:100] for item in survey.data.items[:4]}
    one = estimate(items, acov="bootstrap")
    other = estimate({item: values[::-1] for item, values in items.items()}, acov="bootstrap")
    close(one.corr, other.corr, 1e-9)
    np.testing.assert_allclose(one.se, other.se, rtol=0.18)  # four times the noise
    assert not one.se.equals(estimate(items, acov="bootstrap", seed=1).se)


@given(answers(), st.sampled_from(["fem", "max", "mean"]))
def test_reversing_an_item_flips_only_signs(items, method):
    signs = np.outer([1, -1, 1, 1], [1, -1, 1, 1])
    before = estimate(items, method=method)
    assert_same(before, estimate(items | {"q2": 100 - items["q2"][:, ::-1]}, method=method), signs)
    turned = sf.FuzzyData.from_trapezoids(items).reverse(["q2"])
    assert_same(before, sf.polychoric(turned, None, method, "jackknife"), signs)


@given(answers(), st.sampled_from([1e-6, 0.01, 0.3, 7.0, 1e6]), st.integers(-100, 100))
def test_the_scales_unit_does_not_matter(items, unit, origin):
    rescaled = {item: unit * (values + origin) for item, values in items.items()}
    assert_same(estimate(items, 3), estimate(rescaled, 3))


@given(seeds, st.integers(2, 7), st.sampled_from(["fem", "max", "mean"]))
def test_crisp_data_give_the_classical_estimate(seed, n_categories, method):
    data = sf.simulate.questionnaire(
        120, [0.7, 0.6], answers="crisp", n_categories=n_categories, seed=seed
    ).data
    expected = plain.m_step(
        pd.crosstab(data.answers("q1")["a"], data.answers("q2")["a"]).to_numpy()
    )
    close(sf.polychoric(data, method=method).pairs["rho"], expected[0], 1e-9)
    close(sf.fuzzy_table(data, "q1", "q2").fit(method).rho, expected[0], 1e-9)


@given(answers(), st.sampled_from(["jackknife", "jackknife", "jackknife", "bootstrap"]))
def test_the_covariance_is_positive_semi_definite(items, acov):
    square = estimate(items, acov=acov).acov.fillna(0).to_numpy()
    close(square, square.T, 0)
    assert np.linalg.eigvalsh(square)[0] > -1e-14


@given(
    st.lists(
        st.lists(st.sampled_from([0, 0.1, 0.5, 0.6, 1]), min_size=6, max_size=6),
        min_size=1,
        max_size=25,
    )
)
def test_any_degrees_give_an_estimate_or_say_why_not(rows):
    rows = np.array(rows, dtype=float)
    data = sf.FuzzyData.from_memberships({"x": rows[:, :3], "y": rows[:, 3:]})
    with quietly():
        cor = sf.polychoric(data, acov="jackknife")
    (pair,) = cor.pairs.itertuples()
    if pair.status in ("ok", "sparse"):
        assert abs(pair.rho) < 0.999
        assert pair.se > 0 or cor.warnings
    else:
        assert cor.warnings
        assert np.isnan(pair.se)
