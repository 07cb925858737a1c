"""Problems belong to columns, and no guess is silent. The files are invented."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import close, quietly

SURVEYS = Path(__file__).parent / "cases" / "surveys"
RANDOM = np.random.default_rng(0)
LATENT = 0.75 * RANDOM.normal(size=(400, 1)) + 0.66 * RANDOM.normal(size=(400, 6))
RATINGS = pd.DataFrame(np.digitize(LATENT, [-1.2, -0.4, 0.4, 1.2]) + 1).add_prefix("q")
MODEL, Q = "f =~ q0 + q1 + q2 + q3", ["q1", "q2", "q3"]


def saved(frame, folder, **options):
    frame.to_csv(folder / "d.csv", index=False)
    return sf.read(folder / "d.csv", **options)


def told(data):
    with quietly():
        return " ".join(sf.polychoric(data, acov=None).warnings)


@pytest.mark.parametrize(
    ("name", "items"),
    [
        ("bracket_as_interval_item.csv", Q),
        ("open_bracket_stops.csv", Q),
        ("sentence_read_as_code.csv", Q),
        ("noisy_set_aside.csv", Q),
        ("limesurvey_checkboxes.csv", ["Q1_1", "Q1_2", "Q1_3", "Q1_4"]),
        ("nominal_as_items.sav", ["op1", "op2", "op3", "op4"]),
        ("qualtrics_single_quotes.csv", ["Q1_1", "Q1_2", "Q1_3"]),
        ("tabs_inside_question.csv", ["Q1_1", "Q1_2", "Q1_3"]),
        ("timing_columns.csv", ["RA01_01", "RA01_02", "RA01_03", "RA01_04"]),
    ],
)
def test_only_the_items_are_taken(name, items):
    assert sf.read(SURVEYS / name).items == items


@pytest.mark.parametrize("name", ["panas_reversed", "unknown_label_placed", "one_item_reversed"])
def test_a_battery_has_one_order(name):
    data = sf.read(SURVEYS / f"{name}.csv")
    (order,) = data.describe()["labels"].unique()
    assert re.match("Very slightly or|Not ", order) and "xtreme" in order.split(" < ")[-1]


def test_a_label_that_holds_a_place_is_not_made_missing():
    path, scale = SURVEYS / "scale_point_as_missing.csv", "Disagree|Not sure|Agree|Strongly agree"
    with pytest.warns(
        sf.ReadingWarning, match="may be the middle of their scale: 'Not sure' in c1"
    ):
        assert not sf.read(path).describe()["missing"][:6].any()
    data = sf.read(path, labels=["Strongly disagree", *scale.split("|")])
    assert not data.describe()["missing"].any()
    assert sf.read(path, missing="Not sure").describe()["missing"][6:].all()


def test_codes_that_contradict_their_words_are_named_and_the_words_can_be_followed():
    path = SURVEYS / "code_contradicts_label.csv"
    with pytest.warns(sf.ReadingWarning, match="codes contradict their words"):
        assert len(sf.read(path).warnings) == 1
    sides = ["Strongly disagree", "Disagree", "Somewhat disagree"]
    scale = [*sides, "Neutral", "Somewhat agree", "Agree", "Strongly agree"]
    close(sf.read(path, labels=scale).answers("q1")["a"][:2], [5, 1], 0)


def test_no_respondent_is_lost_to_a_header(tmp_path):
    scale = ["Nicht wichtig", "Kaum wichtig", "Wichtig", "Sehr wichtig"]
    data = sf.read(SURVEYS / "two_respondents_as_header.csv", labels=scale)
    assert (len(data), data.items[0]) == (24, "frage1")
    with pytest.warns(sf.ReadingWarning, match="Row 14 repeats the header"):
        assert len(sf.read(SURVEYS / "repeated_header.csv")) == 24
    RATINGS.map(dict(enumerate("vwxyz", 1)).get).to_csv(
        tmp_path / "d.csv", index=False, header=False
    )
    with pytest.raises(sf.FileError, match="holds answers"):
        sf.read(tmp_path / "d.csv")


def test_a_reversed_copy_stays_out_and_is_named_only_beside_its_original():
    data = sf.read(SURVEYS / "reversed_copies.csv")
    assert data.items == [*Q, "q4"] and "stayed out: q2_r, q4_r" in told(data)
    assert "copies" not in told(data.select(["q1", "q2_r", "q3"]))
    with pytest.warns(sf.ReadingWarning, match=r"q2_r \(of q2\), q4_r \(of q4\)"):
        sf.read(SURVEYS / "reversed_copies.csv", items=["*"])


def test_one_battery_with_the_usual_background_is_read_quietly(tmp_path):
    background = {
        "Timestamp": "2024-03-01 10:00:00",
        "How old are you?": RANDOM.choice(["18-24", "25-34", "45+"], 400),
        "Gender": RANDOM.choice(["f", "m"], 400),
        "income": RANDOM.integers(900, 5000, 400),
        "children": RANDOM.integers(0, 2, 400),
        "Where do you live?": RANDOM.choice(["City", "Town", "Village"], 400),
    }
    frame = (
        pd.DataFrame(background).join(RATINGS).assign(feedback=[f"fine {k}" for k in range(400)])
    )
    data = saved(frame, tmp_path)
    assert sf.polychoric(data).items == list(RATINGS)
    fit = sf.sem(f"{MODEL}; f ~ `How old are you?`", data)
    assert len(fit.correlation.covariates) == 2


def test_a_model_hears_nothing_of_other_columns(tmp_path):
    pets = (
        pd.Series(RANDOM.choice(["1", "2"], 400))
        .replace({"2": "3"})
        .mask(RATINGS.index == 5, "a cat")
    )
    frame = RATINGS.assign(q4=RATINGS["q4"].mask(RATINGS.index == 3, 99), pets=pets)
    frame["q5"] = frame["q5"].astype(object).mask(RATINGS.index == 7, "4ish")
    with pytest.warns(sf.MissingCodeWarning, match="99 in q4"):
        data = saved(frame, tmp_path)
    assert not sf.sem(MODEL, data).warnings and not sf.sem(MODEL, frame).warnings
    assert "99 in q4" in sf.sem(f"{MODEL} + q4", data).warnings[0]
    with pytest.raises(sf.DataError, match=r"(?s)'q5', row 9: '4ish'.*'a cat'.*items="):
        sf.sem(f"{MODEL} + q5 + pets", data)
    assert "pets" not in told(data.subset(RATINGS.index != 7))


def test_a_column_that_a_model_names_is_that_column():
    region = RANDOM.integers(1, 5, 400)
    full, dropped = (RATINGS.join(pd.get_dummies(region, "region", drop_first=x)) for x in (0, 1))
    model = f"{MODEL}; f ~ region_2 + region_3 + region_4"
    for data in (full, sf.FuzzyData.from_frame(full)):
        close(sf.sem(model, data).params["est"], sf.sem(model, dropped).params["est"], 1e-9)
        with pytest.raises(sf.ModelSyntaxError, match="no item 'region'"):
            sf.sem(f"{MODEL}; f ~ region", data)
    lettered = (RATINGS > 3).set_axis(["q1a", "q1b", "q1c", "q2a", "q2b", "q2c"], axis=1)
    assert sf.FuzzyData.from_frame(lettered).items == list(lettered)
    bounds = sf.FuzzyData.from_frame(RATINGS.assign(x_lower=LATENT[:, 5], x_upper=LATENT[:, 5] + 1))
    assert sf.sem(f"{MODEL}; f ~ x_lower", bounds).correlation.covariates == ["x_lower"]


MIDDLE, LEFT, RIGHT = (
    RANDOM.uniform(3, 7, (60, 3)).round(2),
    *RANDOM.uniform(0.1, 2, (2, 60, 3)).round(2),
)


@pytest.mark.parametrize(
    ("columns", "corners"),
    [
        ({"lower": MIDDLE - LEFT, "best": MIDDLE, "upper": MIDDLE + RIGHT}, (LEFT, 0, RIGHT)),
        ({"lowest": MIDDLE - LEFT, "best": MIDDLE, "highest": MIDDLE + RIGHT}, (LEFT, 0, RIGHT)),
        ({"mid": MIDDLE, "spr": LEFT}, (LEFT, LEFT, LEFT)),
        ({"c": MIDDLE, "l": LEFT, "r": RIGHT}, (LEFT, 0, RIGHT)),
        ({"l": MIDDLE - LEFT, "c": MIDDLE, "r": MIDDLE + RIGHT}, (LEFT, 0, RIGHT)),
    ],
)
def test_further_layouts(columns, corners):
    frame = pd.DataFrame({f"q{j}_{k}": x[:, j] for j in range(3) for k, x in columns.items()})
    data, (left, core, right) = sf.FuzzyData.from_frame(frame), corners
    wanted = np.stack([MIDDLE - left, MIDDLE - core, MIDDLE + core, MIDDLE + right], 2)
    close(data.answers("q1"), wanted[:, 1], 1e-9)


def test_a_name_above_two_columns(tmp_path):
    body = np.stack([MIDDLE - LEFT, MIDDLE + RIGHT], 2).reshape(60, 6)
    for header in (
        [["A", None, "B", None, "C", None]],
        [["A", None, "B", None, "C", None], ["min", "max"] * 3],
    ):
        pd.DataFrame([*header, *body]).to_excel(tmp_path / "d.xlsx", header=False, index=False)
        close(sf.read(tmp_path / "d.xlsx").answers("B")[["a", "d"]], body[:, 2:4], 1e-12)


def test_neighbours_in_order_are_named_as_possible_bounds():
    body = np.stack([MIDDLE - LEFT / 3, MIDDLE + RIGHT / 3], 2).reshape(60, 6)
    frame = pd.DataFrame(body, columns=["E1", "E1a", "E2", "E2a", "E3", "E3a"]).assign(
        hours=LATENT[:60, 0]
    )
    assert "bounds are: E1 and E1a, E2 and E2a, E3 and E3a" in told(frame)
    close(sf.FuzzyData.from_frame(frame, "interval").answers("E2")[["a", "d"]], body[:, 2:4], 0)
    questions = pd.DataFrame(body[:, :3], columns=["Low amount", "High amount", "Some"])
    assert sf.FuzzyData.from_frame(questions).items == list(questions)


def test_named_traits_are_read_as_degrees():
    data = sf.read(SURVEYS / "membership_drops_named_trait.csv", layout="membership")
    close(data.answers("egg").iloc[0], [0.5, 0, 0.5], 0)


def test_impossible_answers_can_be_counted_as_missing():
    frame = pd.DataFrame(
        {f"q{j}_{end}": MIDDLE[:, j] + k for j in range(3) for k, end in enumerate("lu")}
    )
    frame.loc[20, "q1_l"] = 1000
    data = sf.FuzzyData.from_frame(frame)
    assert sf.polychoric(data.select(["q0", "q2"])).n_obs == 60
    with pytest.raises(sf.DataError, match=r"row 20.*out of order.*impossible='missing'"):
        sf.polychoric(data)
    assert sf.polychoric(data.subset(frame["q1_l"] < 1000)).n_obs == 59
    for options in ({"impossible": "missing"}, {"missing": [1000]}):
        with pytest.warns(sf.ReadingWarning, match=r"made missing: 1 in q1 \(row 20\)"):
            data = sf.FuzzyData.from_frame(frame, **options)
        assert list(data.describe()["missing"]) == [0, 1, 0]


def test_doubts_and_problems_keep_their_remedy_and_their_items_apart():
    is_odd = RATINGS.index == 3
    frame = RATINGS.assign(q4=RATINGS["q4"].mask(is_odd, 99))
    frame["q5"] = frame["q5"].astype(object).mask(is_odd, "4ish")
    with pytest.warns(sf.MissingCodeWarning):
        data = sf.FuzzyData.from_frame(frame)
    (doubt,) = data.warnings
    assert doubt.subjects == ("q4",) and doubt.remedy.startswith("Confirm that")
    with pytest.raises(sf.DataError) as caught:
        data.answers("q5")
    assert caught.value.message.subjects == ("q5",)
