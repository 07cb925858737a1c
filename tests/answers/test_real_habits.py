"""Invented answers with the habits of real ones."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import close, quietly


def untouched(count):
    centres = np.clip(80 + 6 * np.random.default_rng(0).normal(size=(300, 3)), 5, 95)
    answers = np.stack([centres - 4, centres + 4], 2)
    answers[:count] = [0, 100]
    return pd.DataFrame(answers.reshape(300, 6), columns=[f"{x}_{y}" for x in "xyz" for y in "lu"])


def test_answers_that_span_the_scale_are_named_only_if_they_matter():
    with pytest.warns(sf.ReadingWarning, match="72 answers span the whole scale"):
        sf.polychoric(untouched(24))
    assert not sf.polychoric(untouched(1)).warnings
    kept = sf.polychoric(sf.FuzzyData.from_frame(untouched(24), whole_scale="middle"))
    assert kept.pairs["rho"].min() > 0.25


def test_they_can_be_missing_also_for_new_respondents(tmp_path):
    frame = untouched(24)
    data = sf.FuzzyData.from_frame(frame, whole_scale="missing")
    close(sf.polychoric(data).corr, sf.polychoric(frame[24:]).corr, 1e-9)
    assert "made missing: x (24), y (24), z (24)" in data.notes[-1]
    frame = (
        sf.simulate.questionnaire(300, [0.8] * 4, answers="interval").data.to_frame().clip(0, 100)
    )
    frame.iloc[:20, :2] = [0, 100]
    fit = sf.sem("f =~ q1 + q2 + q3 + q4", sf.FuzzyData.from_frame(frame, whole_scale="missing"))
    close(fit.scores(frame[:3]), fit.scores()[:3], 1e-9)
    sf.write_report(tmp_path / "r.html", fit)
    assert "spanned the whole scale were taken as missing" in (tmp_path / "r.html").read_text()


def test_an_item_at_a_ceiling_keeps_its_order():
    random = np.random.default_rng(0)
    z = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 210)
    lower, upper = np.clip(100 + 6 * z[:, 0], 0, 100).round(), np.full(210, 100.0)
    inner = random.choice(210, 20, replace=False)
    upper[inner] = random.integers(90, 100, 20)
    lower[inner] = upper[inner] - random.integers(0, 40, 20)
    y = 50 + 10 * z[:, 1]
    data = sf.FuzzyData.from_trapezoids({"always": np.c_[lower, upper], "y": np.c_[y - 2, y + 2]})
    category = (
        data.degrees("always").idxmax(axis=1)[upper == 100].groupby(lower[upper == 100]).max()
    )
    assert category.is_monotonic_increasing and category[90] < category[100]
    assert not sf.polychoric(data).warnings


def wide(reaches, n=150):
    random = np.random.default_rng(0)
    centres = 50 + 10 * (random.normal(size=n) + random.normal(size=(len(reaches), n)))
    return {
        f"q{j}": np.c_[x - by, x + by]
        for j, (x, by) in enumerate(zip(centres, reaches, strict=True))
    }


def test_one_vague_item_costs_only_its_own_censored_pairs():
    data = sf.FuzzyData.from_trapezoids(wide([5, 5, 5, 45]))
    with pytest.warns(sf.ConstantItemWarning, match="overlap so much.*q3"):
        cor = sf.polychoric(data, method="censored")
    others = sf.polychoric(data.select(["q0:q2"]), method="censored")
    close(cor.corr.iloc[:3, :3], others.corr, 1e-12)
    assert len(cor.warnings) == 1 and sf.sensitivity(data).table["censored"].count() == 3


def test_a_long_sensitivity_table_leads_with_what_changes_and_names_outliers():
    answers = wide([2] * 12)
    answers["q0"][:3] += 150
    answers["q1"][:3] -= 150
    found = sf.sensitivity(sf.FuzzyData.from_trapezoids(answers))
    text = found.summary()
    assert text.startswith("What changes") and len(text.splitlines()) < 45 < len(found.table)
    assert "q0 ~~ q1 is" in found.notes[0] and "of 150 people (row 0, 1, 2)" in found.notes[0]


def test_sensitivity_says_that_it_did_without_the_censored_reading():
    frame = sf.FuzzyData.from_trapezoids(wide([4] * 4, 300)).to_frame().assign(g=[0, 1] * 150)
    for model, options in (("", {"group": "g"}), ("; f ~ g", {})):
        found = sf.sensitivity(frame, "f =~ q0 + q1 + q2 + q3" + model, **options)
        assert list(found.table) == ["default", "centres"]
        assert "'censored' is left out" in found.summary()


def test_real_whole_scale_answers_and_ceilings(outside):
    with quietly():
        words, quantifiers = (
            sf.polychoric(sf.read(outside / f"{x}.csv"), acov=None)
            for x in ("words175", "quantifiers")
        )
    assert "span the whole scale" in words.warnings[0]
    assert not any("most common one" in text for text in quantifiers.warnings)
