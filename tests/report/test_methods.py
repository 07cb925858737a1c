"""What a report says must be true of each result in it."""

import html
import re

import docx
import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.report.notes import in_runs
from tests.laws.studies import SCALAR, table
from tests.support import ROOT, quietly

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
    assert "for a1, a2 and a3 (with a2 reverse-scored)." in text


@pytest.mark.filterwarnings("ignore:The items' intercepts differ between the groups")
def test_exceptions_mappings_and_keying_are_stated(tmp_path):
    data = sf.FuzzyData.from_likert(FRAME, items=ITEMS).reverse(ITEMS)
    fit = sf.sem(MODEL, data, group="site", group_equal=SCALAR[:2], group_partial=["f =~ a2"])
    text = methods(tmp_path, fit)
    assert "thresholds and loadings were held equal across groups (Wu" in text
    assert "2016), except for the loading of a2 on f." in text
    assert "to fuzzy numbers by mapping 1 to (1, 1, 2), 2 to (1, 2, 3)" in text
    assert "a1–a4 were reverse-scored" in text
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
    assert cited == ["Asparouhov & Muthén", "McDonald", "Fornell & Larcker"]
    assert "held equal across groups, except for the loading of a2 on f." in text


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


def test_a_scale_is_named_for_its_factor_its_battery_or_its_items(tmp_path):
    data = sf.FuzzyData.from_frame(FRAME[ITEMS].add_prefix("mood_"))
    whole, pair = sf.reliability(data), sf.reliability(data, data.items[:2])
    text = methods(tmp_path, whole, pair, sf.sem("joy =~ " + " + ".join(data.items), data))
    assert "(McDonald, 1999) were computed from the latent correlations for joy (mood_a1–" in text
    assert "2007) was computed from the latent correlations for mood_a1 and mood_a2." in text
    data = sf.FuzzyData.from_frame(FRAME[ITEMS].set_axis([f"mood{k}" for k in "1234"], axis=1))
    text = page(tmp_path, sf.reliability(data), sf.reliability(data))
    assert "for mood (mood1–mood4) and for mood (analysis 2)" in text
    assert "Zumbo, B. D., Gadermann" in text and "McDonald, R. P. (1999)" in text
    assert "Scale 1" not in text and "alpha_observed" not in text


def test_alpha_is_described_as_it_was_computed(tmp_path):
    text = methods(tmp_path, sf.reliability(table("numbers")[ITEMS]))
    assert "Standardised alpha" in text and "Ordinal" not in text and "latent" not in text
    text = methods(tmp_path, sf.reliability(sf.read(ROOT / "examples" / "reviews.csv")))
    assert "using each answer's mean category" in text and "Fréchet" not in text


def test_a_scale_shares_the_sample_of_its_factor_analysis(tmp_path):
    efa = sf.efa(FRAME[ITEMS], 1, method="principal")
    text = methods(tmp_path, efa, sf.reliability(FRAME[ITEMS[:3]]))
    assert text.count("480 respondents") == text.count("linearised jackknife") == 1
    assert "factor analysis of a1–a4," in text


def test_an_unrelated_matrix_does_not_make_a_sample_look_incomplete(tmp_path):
    text = methods(tmp_path, sf.polychoric(FRAME[ITEMS]), sf.sem(MODEL, FRAME[150:]))
    assert "consisted of 330" in text and "at least one of its items" not in text


def test_the_model_is_stated(tmp_path):
    model = MODEL + " + 0*b1; g =~ b1 + b2 + b3; g ~ f + job; a1 ~~ b2"
    assert (
        "two factors: f (measured by a1–a4) and g (measured by b1, b2 and b3). It regressed g on f "
        "and job. It estimated the residual covariance of a1 and b2. The loading of b1 on f was "
        "fixed at 0."
    ) in methods(tmp_path, sf.sem(model, FRAME))
    assert "Fixed values" not in methods(tmp_path, sf.sem(MODEL, FRAME))


def test_many_items_are_abridged_without_claiming_others(tmp_path):
    assert in_runs(f"q{k}" for k in range(100, 0, -1)) == "q1–q100"
    assert in_runs(["q1", "q2", "q3", "q5"]) == "q1, q2, q3 and q5"
    names = [f"{letter}_{'long' * 40}" for letter in "abcd"]
    frame = pd.DataFrame(FRAME[ITEMS].to_numpy(), columns=names)
    fit = sf.sem("f =~ " + " + ".join(names), frame)
    assert "one factor: f (measured by 4 indicators)." in methods(tmp_path, fit)


@pytest.mark.filterwarnings("ignore:'means' holds only the intercepts")
def test_a_regressed_factor_has_an_intercept_and_no_mean(tmp_path):
    model, equal = MODEL + "; g =~ b1 + b2 + b3 + b4", [*SCALAR, "means"]
    text = methods(tmp_path, sf.sem(model, FRAME, group="site", group_equal=equal))
    assert "intercepts and latent means were held equal" in text and "Fixed values" not in text
    text = methods(tmp_path, sf.sem(model + "; g ~ f", FRAME, group="site", group_equal=equal))
    assert "means of exogenous factors" in text and "intercepts of endogenous factors" in text
    assert "latent means" not in text


def test_a_mask_is_called_a_subset(tmp_path):
    data = sf.FuzzyData.from_frame(FRAME[ITEMS]).subset(np.arange(480) < 300)
    text = methods(tmp_path, sf.polychoric(data))
    assert "restricted to a subset of the respondents (300 of 480)." in text


def test_an_invariance_report_leads_with_its_table_and_names_its_tests(tmp_path):
    data = sf.read(ROOT / "examples" / "campus.csv")
    model = "f =~ " + " + ".join(data.items)
    text = page(tmp_path, data, sf.invariance(model, data, "status"))
    assert text.index("Δχ²") < text.index("not the difference") < text.index("<h2>Data")
    assert "point to belong3" in text and "group_partial" not in text
    text = methods(tmp_path, sf.invariance(model, data, "status", group_partial=["belong3 ~ 1"]))
    assert "score tests, with a Bonferroni correction" in text
    assert "(the intercept of belong3) were left free" in text
    assert "means were compared with those in the group whose status was student." in text


def test_a_report_of_likert_items_has_only_what_concerns_them(tmp_path):
    data = sf.FuzzyData.from_frame(FRAME, items=[*ITEMS, "b1", "b2"])
    text = re.sub('src="[^"]*"', "", page(tmp_path, data, sf.sem(MODEL, data)))
    assert "480 respondents, 4 items: a1, a2, a3, a4." in text
    assert "lavaan's test assumes normal" in text
    assert not re.search("crisp|Unplaced|acov=", text)
    drawn = sf.FuzzyData.from_frame(table("intervals"), items=ITEMS)
    assert "Unplaced" in page(tmp_path, sf.polychoric(drawn))


GROWTH = """level =~ 1*mood0 + 1*mood1 + 1*mood2 + 1*mood3
slope =~ 0*mood0 + 1*mood1 + 2*mood2 + 3*mood3; slope ~ 1"""


def test_a_growth_curve_is_stated_and_has_no_reliability(tmp_path):
    data = sf.read(ROOT / "examples" / "recovery.csv")
    with pytest.raises(sf.IdentificationError, match="growth curve") as error:
        sf.sem(GROWTH + "; level ~ 1", data)
    remedy = re.search("as in (.*), and", str(error.value))[1]
    text = page(tmp_path, sf.sem(f"{GROWTH}; {remedy}", data))
    assert "level (with loadings fixed at 1 for mood0–mood3)" in text
    assert "slope (with loadings fixed at 0, 1, 2 and 3 for mood0, mood1, mood2 and mood3," in text
    assert "the mean of slope. The thresholds of mood0–mood3 were held equal." in text
    assert not re.search("HTMT|omega|first loading", re.sub('src="[^"]*"', "", text))


def test_equalities_definitions_and_the_scaling_are_stated(tmp_path):
    model = "f =~ a1 + l*a2 + l*a3 + a4; g =~ b1 + b2 + b3; f ~ x*year; g ~ y*f; ind := x*y"
    text = methods(tmp_path, sf.sem(model, FRAME))
    assert "The loading of a2 on f and the loading of a3 on f were held equal." in text
    assert "ind = x*y, where x was the regression of f on year and y was the regr" in text
    assert "The first loading of each factor was fixed at 1." in text
    text = methods(tmp_path, sf.sem(f"{MODEL}; g =~ b1 + b2 + b3; f + g ~ job", FRAME, std_lv=True))
    assert "regressed f and g on job." in text and "(or residual variance) of each factor" in text


def test_your_own_categories_are_stated_with_their_bias(tmp_path):
    data = sf.read(ROOT / "examples" / "wellbeing.csv").subset(np.arange(300) < 150)
    words = sf.Partition({"low": [0, 0, 30, 70], "high": [30, 70, 100, 100]})
    chosen = {"calm": words, "rested": sf.Partition.crisp([43, 57]), "tense": 3}
    with quietly():
        cor = sf.polychoric(data.select(list(chosen)), chosen, acov=None)
    text = methods(tmp_path, cor)
    assert "corners (0, 0, 30, 70) for low and (30, 70, 100, 100) for high." in text
    assert (
        "drawn answers to rested were analysed" in text and "categories, cut at 43 and 57." in text
    )
    assert "three ordered categories, which were triangles that peaked from the 5th" in text
    assert "tends to bias fuzzy EM correlations towards 0" in " ".join(cor.summary().split())


def test_bounds_and_ranges_are_put_in_words(tmp_path):
    data = sf.FuzzyData.from_frame(FRAME[ITEMS].assign(age=np.arange(480) % 60 + 10), items=ITEMS)
    text = methods(tmp_path, sf.polychoric(data.subset({"age": [">=18", "<65"]})))
    assert "respondents whose age was at least 18 and below 65 (376 of 480)." in text
    text = methods(tmp_path, sf.polychoric(data.subset({"age": list(range(18, 100))})))
    assert "whose age was from 18 to 99 (416 of 480)." in text


def test_advice_on_partial_invariance_keeps_what_was_freed():
    frame = pd.read_csv(ROOT / "examples" / "campus.csv").rename(columns={"belong1": "belong 1"})
    model = "f =~ `belong 1` + belong2 + belong3 + belong4"
    ladder = sf.invariance(model, frame, "status", group_partial=["`belong 1` ~~ `belong 1`"])
    advice = "['`belong 1` ~~ `belong 1`', 'belong3 ~ 1']"
    assert advice in " ".join(ladder.summary().split())


def test_a_report_named_as_a_pdf_says_what_it_is(tmp_path):
    with pytest.warns(sf.SemfuzzyWarning, match="is an HTML page, though its name ends in .pdf"):
        sf.write_report(tmp_path / "r.pdf", sf.polychoric(FRAME[ITEMS]))


def test_ratings_in_your_own_categories_are_not_called_interleaved(tmp_path):
    data = sf.read(ROOT / "examples" / "essays.csv", rater="marker")
    with quietly():
        assert "interleaved" in methods(tmp_path, sf.polychoric(data))
        assert "interleaved" not in methods(tmp_path, sf.polychoric(data, 3))


def test_constraints_are_stated_and_an_idle_option_is_not(tmp_path):
    text = methods(tmp_path, sf.sem("f =~ a1 + b*a2 + c*a3 + a4; b == 2*c", FRAME))
    assert "We imposed b = 2*c, where b was the loading of a2 on f and c was the" in text
    with pytest.warns(sf.ModelWarning, match="no effect"):
        assert "fixed at 0" not in methods(tmp_path, sf.sem(MODEL, FRAME, orthogonal=True))


def test_a_second_unit_for_a_growth_factor_is_warned_of_and_stated(tmp_path):
    with pytest.warns(sf.ModelWarning, match="already give them a unit: f"):
        fit = sf.sem("f =~ 0.7*a1 + 0.7*a2 + 0.7*a3 + 0.7*a4", FRAME, std_lv=True)
    assert "The variance of each factor was fixed at 1." in methods(tmp_path, fit)


def test_nested_factors_have_no_htmt(tmp_path):
    with quietly():
        model = f"{MODEL} + b1 + b2 + b3 + b4; g =~ b1 + b2 + b3 + b4"
        text = methods(tmp_path, sf.sem(model, FRAME, orthogonal=True))
    assert "omega" in text and "HTMT" not in text


def test_a_sensitivity_analysis_of_another_model_says_so(tmp_path):
    data, model = sf.read(ROOT / "examples" / "wellbeing.csv"), "f =~ calm + rested + cheerful"
    readings = sf.sensitivity(data, model)
    assert "That model" not in methods(tmp_path, sf.sem(model, data), readings)
    for others in ([], [sf.sem(model, data, estimator="ML")], [sf.sem(model + " + heard", data)]):
        text = methods(tmp_path, *others, readings)
        assert (
            "That model had one factor: f (measured by calm, rested and cheerful). It was" in text
        )
