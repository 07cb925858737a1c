"""What a report says must be true of each result in it."""

import html
import re

import docx
import numpy as np
import pytest

import semfuzzy as sf
from tests.laws.studies import SCALAR, table
from tests.support import quietly

MODEL, ITEMS = "f =~ a1 + a2 + a3 + a4", ["a1", "a2", "a3", "a4"]
FRAME = table("ticks")


def page(tmp_path, *results):
    sf.write_report(tmp_path / "r.html", *results)
    return html.unescape((tmp_path / "r.html").read_text("utf-8"))


def methods(tmp_path, *results):
    return re.search("The analysis used.*?</p>", page(tmp_path, *results), re.S)[0]


def test_each_result_has_its_own_sample_and_estimator(tmp_path):
    efa, cfa = sf.efa(FRAME[ITEMS][:150]), sf.sem(MODEL, FRAME[150:], cluster="school")
    second = "For the model, the sample consisted of 330 respondents."
    explored, confirmed = methods(tmp_path, efa, cfa).split(second)
    assert "For the exploratory analysis, the sample consisted of 150" in explored
    assert "cluster" not in explored
    assert "clustering by school" in confirmed and "exploratory" not in confirmed
    assert "Buja & Eyuboglu" in explored and "Horn" not in page(tmp_path, efa)
    drawn = sf.FuzzyData.from_frame(table("intervals"), items=ITEMS)
    text = methods(tmp_path, sf.polychoric(drawn), sf.sem(MODEL, drawn, method="censored"))
    matrix, model = text.split("For the model, the sample")
    assert "fuzzy EM" in matrix and "Denœux" in model and "fuzzy EM" not in model


def test_parts_of_one_matrix_share_its_account(tmp_path):
    cor = sf.polychoric(FRAME[ITEMS])
    with quietly():
        text = methods(tmp_path, sf.reliability(cor, ITEMS[:3], ["a2"]), sf.sem(MODEL, cor))
    assert text.count("consisted of 480 respondents") == 1
    assert "a2 was reverse-scored when estimating the reliability of Scale 1" in text


@pytest.mark.filterwarnings("ignore:The items' intercepts differ between the groups")
def test_exceptions_mappings_and_keying_are_stated(tmp_path):
    data = sf.FuzzyData.from_likert(FRAME, items=ITEMS).reverse(ITEMS)
    fit = sf.sem(MODEL, data, group="site", group_equal=SCALAR[:2], group_partial=["f =~ a2"])
    text = methods(tmp_path, fit)
    assert "loadings and thresholds were held equal across groups (Wu" in text
    assert "2016), except for f =~ a2." in text
    assert "to fuzzy numbers by mapping 1 to (1, 1, 2), 2 to (1, 2, 3)" in text
    assert "a1, a2, a3 and a4 were reverse-scored" in text
    assert "respondents whose site was 2" in methods(tmp_path, fit.correlation.groups[2])


def test_a_doubt_is_stated_without_its_advice(tmp_path):
    numbers = table("numbers")
    fit = sf.sem(MODEL, numbers.assign(a4=numbers["a4"] * 100))
    text = methods(tmp_path, fit)
    assert "depended on their units" in text and "Standardise" not in text
    assert "Standardise the columns" in page(tmp_path, fit)


def test_only_what_was_used_is_cited(tmp_path):
    model = MODEL.replace("a2", "c(x, y)*a2") + "; f ~ year; gap := x - y"
    text = page(tmp_path, sf.sem(model, table("numbers"), group="site", group_equal=["loadings"]))
    cited = re.findall(r"\(([^()]*), \d{4}\)", text)
    assert cited == ["Asparouhov & Muthén", "Fornell & Larcker"]


def test_a_small_slope_keeps_its_digits(tmp_path):
    fit = sf.sem(MODEL + "; f ~ income", FRAME.assign(income=FRAME["year"] * 1e4))
    slope = fit.params.query("op == '~'").iloc[0]
    line = next(x for x in fit.summary().splitlines() if x.startswith("    income"))
    est, se, _, _, lower, upper, _ = map(float, line.split()[1:])
    np.testing.assert_allclose(
        [est, se, lower, upper], slope[["est", "se", "ci_lower", "ci_upper"]].astype(float), 0.05
    )
    assert line.split()[1] in page(tmp_path, fit)
    assert "0.000 " not in fit.correlation.summary().split("Slopes")[1].split("Matrix")[0] + " "


def test_word_tables_fit_the_page(tmp_path):
    frame = table("numbers")[ITEMS].assign(
        home=[f"{'abcdefg'[i % 7]}{'hjqlmnp'[i // 7 % 7]}" for i in range(480)]
    )
    sf.write_report(tmp_path / "r.docx", sf.polychoric(frame, covariates=["home"]))
    tables = docx.Document(tmp_path / "r.docx").tables
    assert min(column.width.inches for x in tables for column in x.columns) > 0.25
    named = [cell.text for x in tables for cell in x.rows[0].cells if cell.text.startswith("home[")]
    assert len(set(named)) == 48
