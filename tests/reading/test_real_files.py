"""Invented answers in the forms of real files, and what each must be read as."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import semfuzzy as sf
from semfuzzy import limits
from tests.support import close, quietly

CASES = Path(__file__).parent / "cases"
Q = ["q1", "q2", "q3"]
AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
CODES = np.random.default_rng(0).integers(1, 6, (60, 6))


def read(path, **options):
    with quietly():
        return sf.read(CASES / path, **options)


def values(data):
    return np.column_stack([data.answers(item)["a"] for item in data.items])


def from_table(tmp_path, rows, **options):
    pd.DataFrame(rows).to_csv(tmp_path / "export.csv", header=False, index=False)
    return read(tmp_path / "export.csv", **options)


@pytest.mark.parametrize(
    ("name", "items", "set_aside"),
    [
        ("01_bare_trapezoid.csv", ["item"], []),
        ("04_non_items.csv", Q, ["random", "ageyr", "total"]),
        ("08_qualtrics_two_headers.csv", ["Q1", "Q2", "Q3"], ["ResponseId"]),
        ("09_duplicate_non_item.csv", Q, []),
        ("12_free_text_with_known_word.csv", Q, ["job"]),
        ("14_nominal_columns.csv", Q, []),
        ("15_no_header.dat", ["V1", "V2", "V3"], []),
        ("17_portable.por", ["Q1", "Q2", "Q3"], []),
        ("20_r_na.rda", ["a", "b"], []),
        ("21_list.rda", Q, []),
        ("22_datetime_pair.rda", Q, ["time_inf", "time_sup"]),
    ],
)
def test_the_items_are_found(name, items, set_aside):
    data = read(name)
    assert (len(data), data.items) == (40, items)
    assert set(set_aside) <= set(data.set_aside)


@pytest.mark.parametrize(
    ("name", "n_items"),
    [
        ("07_surveymonkey_two_headers.csv", 3),
        ("10_numbered_one_letter_word.csv", 3),
        ("11_code_after_label.csv", 3),
        ("11_code_in_brackets.csv", 3),
        ("13_two_scales.csv", 6),
    ],
)
def test_labels_become_their_codes(name, n_items):
    found = values(read(name))
    assert found.shape == (40, n_items)
    close(found[:2, -1], [5, 1], 0)
    assert set(found.ravel()) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("02_zero_missing.tsv", "missing answer.*0 in q1"),
        ("03_control_minus1_warns.csv", "-1 in q1"),
        ("03_minus1_hidden_by_total.csv", "-1 in q1"),
        ("18_long_item_case.csv", "Calm.*calm|calm.*Calm"),
        ("19_affinity_scores.csv", "affinity scores"),
    ],
)
def test_what_may_be_misread_is_warned_of(name, message):
    with pytest.warns(sf.SemfuzzyWarning) as caught:
        sf.polychoric(sf.read(CASES / name), acov=None)
    assert pd.Series([str(x.message) for x in caught]).str.contains(message).any()


def test_fuzzy_layouts_under_other_names():
    raw = pd.read_csv(CASES / "01_bare_trapezoid.csv")
    close(read("01_bare_trapezoid.csv").answers("item"), raw[["inf0", "inf1", "sup1", "sup0"]], 0)
    long = read("05_long_other_names.csv")
    assert (len(long), len(long.items)) == (40, 3)
    close(long.answers(long.items[1]).iloc[0], [6.7, 6.7, 8.7, 8.7], 0)
    scores = read("19_affinity_scores.csv", layout="membership")
    close(scores.answers("size")[:2], [[1 / 2, 0, 1 / 2], [1 / 3, 0, 2 / 3]], 1e-12)


def test_another_programs_zip_is_not_called_damaged():
    with pytest.raises(sf.FileError, match="export the data as CSV"):
        read("16_other_zip.jasp")


@pytest.mark.parametrize(
    "shares", [[0.2] * 5, [0.6, 0.2, 0.1, 0.06, 0.04], [0.03, 0.07, 0.2, 0.4, 0.3]]
)
@given(seed=st.integers(0, 999), n=st.sampled_from([100, 1000]))
def test_a_true_scale_from_zero_gets_no_warning(shares, seed, n):
    random = np.random.default_rng(seed)
    latent = 0.7 * random.standard_normal((n, 1)) + 0.7 * random.standard_normal((n, 6))
    answers = np.digitize(latent, np.quantile(latent, np.cumsum(shares)[:-1]))
    assert not sf.FuzzyData.from_frame(pd.DataFrame(answers).add_prefix("q")).warnings


def test_the_zeros_of_a_binary_item_in_a_battery_are_answers():
    random = np.random.default_rng(0)
    latent = 0.7 * random.standard_normal((400, 1)) + 0.7 * random.standard_normal((400, 6))
    frame = pd.DataFrame(np.digitize(latent, [-1.2, -0.4, 0.4, 1.2]) + 1).add_prefix("q")
    assert not sf.FuzzyData.from_frame(frame.assign(q5=random.integers(0, 2, 400))).warnings


def test_a_few_unrelated_variables_are_read_whole(tmp_path):
    random = np.random.default_rng(1)
    columns = [CODES[:, 0], random.normal(170, 9, 60), CODES[:, 1] > 2, random.integers(0, 90, 60)]
    names = ["pain", "height", "smokes", "minutes"]
    assert from_table(tmp_path, [names, *np.column_stack(columns)]).items == names


QUESTIONS = ["I feel calm at work", "I sleep well at night", "I enjoy my free time"]
WORDS = np.array(AGREE)[CODES[:, :3] - 1].tolist()
STAMP = "2024-03-15 10:22:31"
EXPORTS = {
    "Google Forms": (
        [["Timestamp", *(f"How far do you agree? [{x}]" for x in QUESTIONS), "Your city?"]],
        [
            ["3/15/2024 10:22:31", *row, ["Rome", "Oslo", "Lima"][i % 3]]
            for i, row in enumerate(WORDS)
        ],
    ),
    "Microsoft Forms": (
        [["ID", "Start time", "Completion time", "Email", "Name", *QUESTIONS]],
        [[i + 1, STAMP, STAMP, "anonymous", "", *row] for i, row in enumerate(WORDS)],
    ),
    "LimeSurvey": (
        [
            [
                "id",
                "submitdate",
                "lastpage",
                "startlanguage",
                "seed",
                *(f"G01Q01[SQ00{k}]" for k in (1, 2, 3)),
            ]
        ],
        [[i + 1, STAMP, 2, "en", 7919 * i % 1009, *row] for i, row in enumerate(WORDS)],
    ),
    "LimeSurvey, answer codes": (
        [["id", *(f"G01Q01[SQ00{k}]" for k in (1, 2, 3))]],
        [[i + 1, *(f"AO0{x}" for x in row)] for i, row in enumerate(CODES[:, :3])],
    ),
    "REDCap": (
        [
            [
                "record_id",
                "redcap_event_name",
                "race___1",
                "race___2",
                "race___3",
                "wb1",
                "wb2",
                "wb3",
                "wb_complete",
            ]
        ],
        [[i + 1, "baseline_arm_1", *(row[3:] > 3) * 1, *row[:3], 2] for i, row in enumerate(CODES)],
    ),
    "Qualtrics": (
        [
            ["StartDate", "Progress", "Duration (in seconds)", "Q1_1", "Q1_2", "Q1_3", "Q2_TEXT"],
            ["Start Date", "Progress", "Duration (in seconds)", *QUESTIONS, "Anything else?"],
            [f'{{"ImportId":"QID{k}"}}' for k in range(7)],
        ],
        [[STAMP, 100, 90 + i * 7 % 50, *row, f"note {i} of mine"] for i, row in enumerate(WORDS)],
    ),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_exports_need_no_options(tool, tmp_path):
    header, body = EXPORTS[tool]
    data = from_table(tmp_path, header + body)
    close(values(data), CODES[:, :3], 0)
    assert all(name.isidentifier() for name in data.items)


def test_a_question_can_still_be_named_in_full(tmp_path):
    data = from_table(tmp_path, [QUESTIONS, *WORDS])
    assert data.items == ["feel_calm_work", "sleep_well_night", "enjoy_free_time"]
    close(data.answers(QUESTIONS[1])["a"], CODES[:, 1], 0)
    assert sf.polychoric(data).select(QUESTIONS[:2]).items == QUESTIONS[:2]
    assert read(tmp_path / "export.csv", items=QUESTIONS).items == QUESTIONS


@pytest.mark.parametrize(
    "labels",
    [
        [
            "Not at all useful",
            "Slightly useful",
            "Moderately useful",
            "Very useful",
            "Extremely useful",
        ],
        ["Very unfair", "Somewhat unfair", "Neither fair nor unfair", "Somewhat fair", "Very fair"],
        ["Very low", "Low", "Medium", "High", "Very high"],
        ["Much worse", "Worse", "About the same", "Better", "Much better"],
        ["Never", "Once a year", "Monthly", "Several times a week", "Daily"],
    ],
)
def test_labels_are_ordered_by_their_parts_and_non_answers_counted(labels):
    data = sf.FuzzyData.from_frame(pd.DataFrame({"q": [*labels[::-1], "Don't know", "N/A"]}))
    close(values(data)[:, 0], [5, 4, 3, 2, 1, np.nan, np.nan], 0)
    assert "'Don't know' (1)" in data.summary()


def test_ranges_and_wildcards():
    frame = pd.DataFrame(CODES, columns=["a1", "a2", "a3", "b1", "b2", "b10"])
    assert sf.FuzzyData.from_frame(frame, items=["a2:b1", "b1?"]).items == ["a2", "a3", "b1", "b10"]
    assert sf.FuzzyData.from_frame(frame).select(["b*"]).items == ["b1", "b2", "b10"]
    with pytest.raises(sf.OptionError, match="Write a1:b1"):
        sf.FuzzyData.from_frame(frame, items=["b1:a1"])


def test_r_files_keep_their_meaning():
    data = read("r_declared.rds")
    assert data.items == [*Q, "q4"]
    assert np.argwhere(np.isnan(values(data))).tolist() == [[1, 1], [1, 2], [2, 0], [4, 1], [5, 3]]
    close(values(data)[:5, 3], [1, 2, 3, 4, 5], 0)
    close(values(read("r_workspace.rda", items=Q))[0], [1, 2, 1], 0)
    with pytest.raises(sf.LayoutError, match="Two columns are named 'q1'"):
        read("r_twice.rds").answers("q1")
    with pytest.raises(sf.LimitError):
        read("r_huge.rds")


def test_a_sas_file(tmp_path):
    pyreadstat.write_xport(pd.DataFrame(CODES[:, :3] * 1.0, columns=Q), str(tmp_path / "x.xpt"))
    close(values(read(tmp_path / "x.xpt")), CODES[:, :3], 0)


def test_formulas_that_were_never_calculated_are_refused(tmp_path, monkeypatch):
    old, new = xlwt.Workbook(), xlsxwriter.Workbook(tmp_path / "x.xlsx")
    for sheet, formula in ((old.add_sheet("s"), xlwt.Formula), (new.add_worksheet(), "={}".format)):
        for row in range(150):
            sheet.write(row, 0, formula(f"B{row + 1}-1") if row else "q_lower")
            sheet.write(row, 1, row if row else "q_upper")
    old.save(tmp_path / "x.xls")
    new.close()
    for name in ("x.xls", "x.xlsx"):
        with pytest.raises(sf.FileError, match="cell A2: a formula has no calculated value"):
            read(tmp_path / name)
    monkeypatch.setattr(limits, "MAX_ROWS", 20)
    with pytest.raises(sf.LimitError):
        read(tmp_path / "x.xlsx")


def test_frames_of_other_kinds():
    import polars
    import pyarrow

    order = ["kalt", "lau", "warm"]
    frame = pd.DataFrame({"q1": pd.Categorical(order[::-1], order, True), "q2": [1, None, 2]})
    arrow = pyarrow.Table.from_pandas(frame)
    enum = polars.Series(order[::-1], dtype=polars.Enum(order))
    for table in (
        arrow,
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        polars.DataFrame({"q1": enum, "q2": [1, None, 2]}),
        frame.assign(extra=[{"a": 1}, {}, None], tags=[["x"], [], ["y", "z"]]),
    ):
        with quietly():
            close(values(sf.FuzzyData.from_frame(table)), [[3, 1], [2, np.nan], [1, 2]], 0)
    nested = pd.DataFrame({("q", "lower"): [1, 2], ("q", "upper"): [3, 4]})
    close(sf.FuzzyData.from_frame(nested).answers("q"), [[1, 1, 3, 3], [2, 2, 4, 4]], 0)


def inspect(*arguments):
    command = [sys.executable, "-m", "semfuzzy", "inspect", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_inspect_gives_every_problem_at_once(tmp_path):
    (tmp_path / "x.csv").write_text("id,a_lower,a_upper,b,c\n1,3,2,1,2\n2,1,2,five,3\n3,1,2,2,1\n")
    done = inspect(tmp_path / "x.csv", "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 1
    assert [("out of order" in x, "'five'" in x) for x in found["problems"]] == [(1, 0), (0, 1)]
    assert [x["taken_for"] for x in found["columns"]] == ["item"] * 3 + ["set aside"]


@pytest.mark.parametrize(
    "name", ["04_non_items.csv", "05_long_other_names.csv", "07_surveymonkey_two_headers.csv"]
)
def test_the_written_codebook_reads_the_file_alike(name, tmp_path):
    assert inspect(CASES / name, "--write-codebook", tmp_path / "book.toml").returncode == 0
    first, again = read(name), read(name, codebook=tmp_path / "book.toml")
    assert first.items == again.items
    close(values(first), values(again), 0)


@pytest.mark.parametrize(
    "book",
    [
        'layout = "likert"\nreverse = ["q2"]\n'
        "scale = { 1 = [0, 0, 4], 2 = [1, 5, 6], 3 = [5, 6, 7], 4 = [6, 7, 9], 5 = [8, 9, 9] }",
        "categories = 3\n[items.q1]\ncategories = { crisp = [2.5] }\n[items.q2]\nmissing = [5]",
        'categories = { triangles = [1, 4] }\n[items.q3]\nlayout = "likert"',
        'covariates = ["q3"]\n[items.q3]\nmissing = [1]',
    ],
)
def test_the_written_codebook_keeps_all_that_the_given_one_said(book, tmp_path):
    file, given, written = (tmp_path / name for name in ("x.csv", "given.toml", "written.toml"))
    pd.DataFrame(CODES[:, :3], columns=Q).to_csv(file, index=False)
    given.write_text(book)
    assert inspect(file, "--codebook", given, "--write-codebook", written).returncode == 0
    with quietly():
        first, again = (sf.polychoric(read(file, codebook=x), acov=None) for x in (given, written))
    pd.testing.assert_frame_equal(first.pairs, again.pairs)


def test_the_ends_of_the_scale_are_never_taken_for_the_answers():
    frame = pd.read_csv(CASES / "05_long_other_names.csv").drop(columns="x_U")
    with pytest.raises(sf.LayoutError, match="looks like long form"):
        sf.FuzzyData.from_frame(frame)
    betas = pd.read_csv(CASES / "06_beta_mode_precision.csv").assign(q2_s=np.nan)
    with pytest.warns(sf.ReadingWarning, match="stayed out: q2_s"):
        sf.polychoric(betas)
