import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import close

LOW = np.array([1.0, 2.5, 4, 3, 2, 6, 1, 5, 2, 4, 3, 1])
CORNERS = LOW[:, None] + [0, 1, 2, 4]
DEGREES = np.tile([[1, 0, 0], [0.25, 0.75, 0], [0, 0.4, 0.6]], (4, 1))
LIKERT = np.random.default_rng(0).integers(1, 6, (30, 5))
AGREEMENT = [
    "Strongly disagree",
    "Disagree",
    "Neither agree nor disagree",
    "Agree",
    "Strongly agree",
]


def read(columns, **options):
    return sf.FuzzyData.from_frame(pd.DataFrame(columns), **options)


def analysed(columns, **options):
    return sf.polychoric(read(columns, **options), acov=None)


@pytest.mark.parametrize(
    ("names", "item", "kind"),
    [
        ("q_inf0 q_inf1 q_sup1 q_sup0", "q", "trapezoid"),
        ("Q1_A Q1_B q1_c Q1_D", "Q1", "trapezoid"),
        ("my.q_LB my.q_m my.q_ub", "my.q", "triangle"),
        ("q_lower q_upper", "q", "interval"),
        ("q_L q_U", "q", "interval"),
        ("q1L q1U", "q1", "interval"),
        ("inf1 SUP1", "item1", "interval"),
    ],
)
def test_bounds_are_found_by_name_in_any_case_and_order(names, item, kind):
    given, expected = {
        4: ([0, 1, 2, 3],) * 2,
        3: ([0, 1, 3], [0, 1, 1, 3]),
        2: ([0, 3], [0, 0, 3, 3]),
    }[len(names.split())]
    frame = pd.DataFrame(CORNERS[:, given], columns=names.split()).assign(ID=range(12), Sex="f")
    for columns in (frame, frame.iloc[:, ::-1]):
        data = read(columns)
        assert data.describe()["kind"].rename(str.lower).to_dict() == {item.lower(): kind}
        close(data.answers(data.items[0]), CORNERS[:, expected], 0)
        assert set(data.set_aside) == {"ID", "Sex"}


def test_memberships_and_likert_items_are_told_apart_by_their_values():
    frame = pd.DataFrame(
        np.c_[DEGREES, LIKERT[:12]], columns=["Sun1", "Sun2", "SUN3", "A1", "A2", "A3", "A4", "A5"]
    )
    data = read(frame)
    assert data.items == ["Sun", "A1", "A2", "A3", "A4", "A5"]
    close(data.degrees("Sun"), DEGREES, 0)
    assert len(read(frame, layout="crisp").items) == 8
    assert read(frame, layout="membership", items=["Sun"]).items == ["Sun"]
    assert len(read(pd.DataFrame(LIKERT > 2).add_prefix("yes")).items) == 5
    with pytest.raises(sf.DataError, match="half filled"):
        analysed(frame.assign(SUN3=np.nan))
    with pytest.raises(sf.DataError, match=r"'Sun', row 0.*outside \[0, 1\]"):
        analysed(frame.assign(Sun1=[1.2, *DEGREES[1:, 0]]))


def test_lettered_sub_questions_are_not_a_trapezoid():
    assert len(read(pd.DataFrame(LIKERT[:, :4], columns=["q_a", "q_b", "q_c", "q_d"])).items) == 4


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (pd.DataFrame(LIKERT / 5.5).add_prefix("x"), "layout='membership'.*layout='crisp'"),
        ({"q_inf0": LOW, "q_inf1": LOW, "q_sup1": LOW}, "do not make a whole"),
        (pd.DataFrame(LIKERT[:, :2], columns=["q", "q "]), "Two columns are named 'q'"),
        (
            {"id": [1, 1], "item": ["a", "a"], "value": [1, 2]},
            "Row 1: respondent 1 answers 'a' a second",
        ),
        ({"id": [1, 1], "item": ["a", "b"], "lower": [1, 2]}, "long form"),
        (
            {"x": ["up", "down"], "y": ["down", "up"], "z": [1, 2]},
            "'x'.*order is unknown.*labels=",
        ),
        ({"x": ["agree", "agre", "disagree"]}, "unknown: 'agree', 'agre'"),
        ({"x": ["1,234", "2,500"]}, "decimal="),
        ({"x": ["1-2", "2026-03-05", "4"]}, "row 1.*date"),
        ({"x": [1, "five", 2]}, "row 1: 'five'"),
        ({"x": ["5-3", "1-2"]}, "row 0.*out of order"),
        ({"id": [1, 2]}, "there is only none"),
    ],
)
def test_what_cannot_be_settled_is_refused(columns, message):
    with pytest.raises(sf.DataError, match=message):
        analysed(columns)


def test_a_given_layout_takes_neighbouring_columns():
    data = read({"id": range(12), "pain from": LOW, "pain to": LOW + 1}, layout="interval")
    close(data.answers("pain")[["a", "d"]], np.c_[LOW, LOW + 1], 0)


def test_long_form():
    rows = [["ann", "q2", 1, 2], ["bo", "q1", 3, 5], ["ann", "q1", 2, 2]]
    data = read(pd.DataFrame(rows, columns=["Respondent", "Item", "Lower", "Upper"]).assign(wave=1))
    close(data.answers("q1"), [[2, 2, 2, 2], [3, 3, 5, 5]], 0)
    close(data.answers("q2"), [[1, 1, 2, 2], [np.nan] * 4], 0)
    assert list(data.set_aside) == ["wave"]
    book = {"long": {"respondent": "who", "item": "what"}}
    other = read(pd.DataFrame(rows, columns=["who", "what", "from", "to"]), codebook=book)
    close(other.answers("q1"), data.answers("q1"), 0)


@pytest.mark.parametrize(
    ("cell", "corners"),
    [
        *((text, [3, 3, 5, 5]) for text in ("3-5", "[3, 5]", "[3,5]", "3 – 5", "3 to 5", "(3;5)")),
        (pd.Interval(3, 5), [3, 3, 5, 5]),
        ([3, 5], [3, 3, 5, 5]),
        ("-2--1", [-2, -2, -1, -1]),
        ("1,5-2,5", [1.5, 1.5, 2.5, 2.5]),
        ("[1,5; 2,5]", [1.5, 1.5, 2.5, 2.5]),
        ("(1, 2, 4)", [1, 2, 2, 4]),
        ("1;2;3;4", [1, 2, 3, 4]),
        ("3,5", [3.5] * 4),
        ("1e-3", [0.001] * 4),
        ("2 = Disagree", [2] * 4),
        ("n/a", [np.nan] * 4),
    ],
)
def test_one_cell_per_answer(cell, corners):
    close(read({"q": [cell, "2"]}).answers("q"), [corners, [2] * 4], 0)


@pytest.mark.parametrize(
    "labels",
    [AGREEMENT, ["never", "Rarely", "SOMETIMES", "often ", "always"], ["No", "Yes"],
     ["Disagree strongly", "Somewhat disagree", "Slightly agree", "Agree."]],
)  # fmt: skip
def test_usual_labels_are_put_in_order(labels):
    close(read({"q": labels[::-1]}).answers("q")["a"], np.arange(len(labels), 0, -1), 0)


def test_other_labels_take_their_order_from_the_user():
    words, order = ["lau", "warm", "kalt", "refused"], ["kalt", "lau", "warm"]
    for data in (
        read({"q": words}, labels=order, missing="Refused"),
        read({"q": words}, labels={"q": order}, missing={"q": ["refused"]}),
        read({"q": pd.Categorical(words, [*order, "refused"], ordered=True)}, missing=["refused"]),
    ):
        close(data.answers("q")["a"], [2, 3, 1, np.nan], 0)
    with pytest.raises(sf.LayoutError, match="order is unknown"):
        analysed({"q": pd.Categorical(words)})
    with pytest.warns(sf.ReadingWarning, match="were not used"):
        read({"q": [1, 2]}, labels=order)
    with pytest.warns(sf.ReadingWarning, match="unusual order"):
        read({"q": pd.Categorical(AGREEMENT, ordered=True)})


def test_a_column_that_might_be_an_item_is_not_lost_in_silence():
    columns = {"q1": LIKERT[:, 0], "mood": ["up", "down", "flat"] * 10, "q2": LIKERT[:, 1]}
    with pytest.warns(sf.ReadingWarning, match="stayed out: mood, q3"):
        analysed(columns | {"q3": np.nan})
    frame = pd.DataFrame(LIKERT[:, :3], columns=["x", "y", "age"])
    with pytest.warns(sf.ReadingWarning, match="age"):
        assert sf.polychoric(frame).items == ["x", "y"]
    assert sf.sem("x ~ age", frame).correlation.items == ["x", "age"]


@pytest.mark.parametrize("code", [99, -9, 9, 999, -1])
def test_a_suspicious_code_is_flagged_and_can_be_named(code):
    columns = {"x": [*LIKERT[:-1, 0], code], "y": LIKERT[:, 1]}
    with pytest.warns(sf.MissingCodeWarning, match=rf"{code} in x \(row 29; otherwise 1 to 5\)"):
        read(columns)
    for missing in (code, [str(code)], {"x": code}):
        assert read(columns, missing=missing).describe()["missing"].tolist() == [1, 0]


@pytest.mark.parametrize("values", [range(1, 10), range(-3, 4), [20, 45, 60, 85, 99], [-1, 0, 1]])
def test_an_ordinary_end_of_the_scale_is_not_flagged(values):
    assert not read({"q": list(values)}).warnings


def test_codebook(tmp_path):
    (tmp_path / "book.toml").write_text(
        """
        ignore = ["wave"]
        missing = [99]
        reverse = ["tired"]
        [items.pain]
        columns = ["least", "most"]
        categories = { crisp = [3] }
        [items.tired]
        labels = ["nie", "oft", "immer"]
        [items.age]
        categories = 2
        """
    )
    frame = {
        "most": [2, 99, 6],
        "least": [1, 99, 2],
        "tired": ["oft", "nie", "immer"],
        "wave": 1,
        "age": [20, 30, 40],
    }
    data = read(frame, codebook=tmp_path / "book.toml")
    assert data.items == ["pain", "tired", "age"]
    close(data.degrees("pain"), [[1, 0], [np.nan] * 2, [0.25, 0.75]], 0)
    close(data.degrees("tired"), np.eye(3)[[1, 2, 0]], 0)
    assert "Reverse-keyed: tired" in data.summary()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mising = [9]", "Did you mean 'missing'"),
        ("[items.q]\nreverse = 'yes'", r"\[items.q\].*true or false"),
        ("[items.Q]\nreverse = true", "Did you mean 'q'"),
        ("[items.p]\ncolumns = ['q', 'z']", "column 'z'"),
        ("categories = { round = [1] }", "triangles"),
        ("layout = 'wide'", "Use one of"),
        ("scale = [1, 5]", "layout 'likert'"),
        ("missing = [", "not valid TOML"),
    ],
)
def test_a_bad_codebook(tmp_path, text, message):
    (tmp_path / "book.toml").write_text(text)
    with pytest.raises(sf.SemfuzzyError, match=message):
        read({"q": [1, 2]}, codebook=tmp_path / "book.toml")
