from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from tests import plain
from tests.support import ROOT, close, quietly, reference


def responses(n, rho, seed=0):
    return np.random.default_rng(seed).multivariate_normal([0, 0], [[1, rho], [rho, 1]], n).T


def drawn(latent, offsets, scale=lambda x: x):
    reach = np.random.default_rng(1).lognormal(0, 0.4, latent.shape)
    corners = scale(latent[..., None] + reach[..., None] * np.array(offsets))
    return sf.FuzzyData.from_trapezoids(dict(zip("xy", corners, strict=True)))


@pytest.mark.parametrize("offsets", [[-1, 1], [-0.5, 0, 0.7], [-0.1, -0.05, 0.03, 0.1]])
def test_the_estimate_is_the_mean_of_plain_em_on_four_tables(offsets):
    data = drawn(responses(120, 0.6), offsets)
    x, y = (plain.interleaved_degrees(data.answers(item).to_numpy()) for item in "xy")
    cor = sf.polychoric(data)
    expected = np.mean([plain.fit(plain.table(a, b))[0] for a, b in product(x, y)])
    close(cor.pairs["rho"], expected, 1e-7)
    close(data.degrees("x"), x[0], 1e-9)

    codings = sf.FuzzyData.from_memberships({"a": x[0], "b": x[1], "c": y[0], "d": y[1]})
    with quietly():
        tables = sf.polychoric(codings, acov="jackknife").acov.iloc[1:5, 1:5]
    close(cor.pairs["se"] ** 2, tables.to_numpy().mean(), 1e-9)


@pytest.mark.parametrize("offsets", [[-1.3, 1.3], [-0.7, 0, 0.7], [-0.7, -0.3, 0.3, 0.7]])
def test_a_strong_correlation_is_not_pulled_towards_0(offsets):
    latent = responses(4000, 0.85)
    cor = sf.polychoric(drawn(latent, offsets))
    close(cor.pairs["rho"], np.corrcoef(latent)[0, 1], 0.008)


@pytest.mark.parametrize("offsets", [[-1.3, 0, 1.3], [-1.3, -0.5, 0.5, 1.3]])
@pytest.mark.parametrize("ends", [(-np.inf, 1), (-1, np.inf)])
def test_sloping_answers_cut_off_by_the_scale_keep_their_place(offsets, ends):
    latent = responses(4000, 0.85)
    data = drawn(latent, offsets, lambda x: np.clip(x, *ends))
    truth = np.corrcoef(latent)[0, 1]
    centres = np.corrcoef([data.answers(item).mean(axis=1) for item in "xy"])[0, 1]
    assert abs(sf.polychoric(data).pairs["rho"].item() - truth) < (truth - centres) / 2


@pytest.mark.parametrize("points", [5, 7])
def test_whole_number_intervals_beat_their_midpoints(points):
    def scale(x):
        return np.clip(np.rint((points + 1) / 2 + x * (points - 1) / 4.5), 1, points)

    latent = responses(4000, 0.85)
    data, truth = drawn(latent, [-0.5, 0.5], scale), np.corrcoef(latent)[0, 1]
    centres = np.corrcoef([data.answers(item).mean(axis=1) for item in "xy"])[0, 1]
    assert abs(sf.polychoric(data).pairs["rho"].item() - truth) < 0.7 * (truth - centres)


@given(st.integers(0, 99), st.integers(45, 90), st.sampled_from([0.01, 7.0]), st.booleans())
def test_the_unit_does_not_matter_and_a_mirror_flips_the_sign(seed, n, unit, rounded):
    data = drawn(
        responses(n, 0.5, seed),
        [-0.8, -0.2, 0.3, 0.6],
        lambda x: np.minimum(np.round(4 * x, 0 if rounded else 9), 5),
    )
    mirrored = 3 - unit * data.answers("x").to_numpy()[:, ::-1]
    other = sf.FuzzyData.from_trapezoids({"x": mirrored, "y": data.answers("y")})
    expected = sf.polychoric(data).pairs[["rho", "se"]] * [-1, 1]
    close(sf.polychoric(other).pairs[["rho", "se"]], expected, 1e-6)
    close(sf.polychoric(data.reverse("x")).pairs[["rho", "se"]], expected, 1e-6)


def test_answers_with_three_distinct_centres_get_the_classical_estimate():
    boxes = np.digitize(responses(200, 0.5), [-0.5, 0.6])
    data = sf.FuzzyData.from_trapezoids(
        {name: x[:, None] + [-1.5, 1.5] for name, x in zip("xy", boxes, strict=True)}
    )
    close(sf.polychoric(data).pairs["rho"], plain.m_step(pd.crosstab(*boxes).to_numpy())[0], 1e-7)


def test_nearly_equal_items_get_a_small_standard_error_and_duplicates_are_named():
    for seed in range(10):
        pair = sf.polychoric(drawn(responses(250, 0.98, seed), [-0.7, -0.3, 0.3, 0.7])).pairs
        assert abs(pair["rho"].item() - 0.98) < 0.012 and pair["se"].item() < 0.03
    answers = drawn(responses(250, 0.5), [-0.7, 0.7]).answers("x")
    with pytest.warns(sf.BoundaryWarning, match="x ~~ y. The items are duplicates"):
        cor = sf.polychoric(sf.FuzzyData.from_trapezoids({"x": answers, "y": answers}))
    assert cor.pairs["rho"].item() == 0.999


def test_what_is_shown_says_which_categories(survey, survey_cor):
    assert "first of two interleaved sets, cut at" in survey.data.degrees("q1").columns.name
    assert "interleaved" in survey_cor.thresholds.columns.name
    table = sf.fuzzy_table(survey.data, "q1", "q2")
    assert "interleaved" in repr(table) and "interleaved" in table.plot().get_suptitle()
    assert "Interleaved" in survey.data.plot().get_supxlabel()
    assert "interleaved" in survey_cor.summary()
    assert survey.data.degrees("q1", 3).columns.name is None


@pytest.mark.parametrize("case", reference("first_release"), ids=lambda case: str(case["options"]))
def test_named_categories_give_the_first_releases_numbers(case):
    data = sf.read(ROOT / "examples" / "wellbeing.csv")
    rows = {item: data.answers(item)[: case["n"]] for item in data.items[:3]}
    with quietly():
        cor = sf.polychoric(sf.FuzzyData.from_trapezoids(rows), **case["options"])
    close(cor.pairs[["rho", "se"]], case["pairs"], 1e-9)


def test_small_samples_get_intervals_for_loadings_on_fishers_scale():
    survey = sf.simulate.questionnaire(60, [0.9, 0.8, 0.7, 0.6])
    fit = sf.sem(survey.model, survey.data, std_lv=True)
    for table in (fit.params[:4], fit.standardized[:4]):
        reach = 1.959964 * table["se"] / (1 - table["est"] ** 2)
        close(table["ci_upper"], np.tanh(np.arctanh(table["est"]) + reach), 1e-6)
    assert "Fisher" in fit.summary()


def test_mapped_likert_answers_are_set_beside_the_ticked_boxes(tmp_path):
    boxes, mapped = (
        sf.polychoric(sf.simulate.questionnaire(250, [0.8] * 3, answers=kind).data.reverse("q2"))
        for kind in ("crisp", "likert")
    )
    close(mapped.pairs["rho_as_ticked"], boxes.pairs["rho"], 1e-12)
    gap = f"by {(mapped.pairs['rho'] - boxes.pairs['rho']).abs().mean():.3f} on average"
    mapped.save(tmp_path / "saved")
    sf.write_report(tmp_path / "report.html", mapped)
    loaded = sf.LatentCorrelation.load(tmp_path / "saved")
    for text in (loaded.summary(), (tmp_path / "report.html").read_text("utf-8")):
        assert gap in " ".join(text.split()) and "sum to more than 1" not in text
