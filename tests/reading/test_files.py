import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import semfuzzy as sf
from semfuzzy import limits
from tests.support import REFERENCE, close, quietly

SAMPLES = {
    "trapezoid": ["id|q_a|q_b|q_c|q_d|größe", "1|0.5|1|2|3.25|2", "2|||||1", "3|2|2|4|4.5|3"],
    "triangle": ["q_lb|q_m|q_ub|z", "0.5|1|3.25|1", "2|2|4.5|2", "1|2|3|"],
    "interval": ["sex|inf1|sup1|inf2|sup2", "f|0.5|1|2|3.25", "m|2|2|4|4.5", "m|||1|2"],
    "membership": ["Sun1|Sun2|Sun3", "0.125|0.875|0", "0|0.5|0.5", "1|0|0"],
    "long": ["id|item|lower|upper", "1|a|0.5|1", "1|b|2|3", "2|a|1.25|4"],
    "cell": ["a|b", "3-5|[1.5; 2]", "2|2.5-4", "|1-2"],
    "labels": ["a|b", "Agree|never", "Strongly disagree|often", "Neutral|"],
}


def as_text(lines, sep=",", decimal=".", quoted=False, end="\n"):
    def cell(text):
        text = text.replace(".", decimal)
        return f'"{text}"' if quoted or sep in text else text

    return "".join(sep.join(map(cell, line.split("|"))) + end for line in lines)


def content(data):
    return {item: data.answers(item).fillna(-1).to_numpy().tolist() for item in data.items}


def read_bytes(folder, raw, name="survey.csv", **options):
    (folder / name).write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    return sf.read(folder / name, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@pytest.mark.parametrize("layout", SAMPLES)
@settings(max_examples=60)
@given(
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoted=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    above=st.sampled_from([[], [""], ["Survey 2026"], ["Survey 2026||", "||"], ["# by R", "# v2"]]),
    below=st.sampled_from([[], ["||", ""]]),
)
def test_ordinary_variations_give_the_clean_files_result(
    folder, layout, sep, decimal, quoted, end, encoding, above, below
):
    lines = SAMPLES[layout]
    clean = content(read_bytes(folder, as_text(lines)))
    with quietly():
        raw = as_text([*above, *lines, *below], sep, decimal, quoted, end).encode(encoding)
        assert content(read_bytes(folder, raw)) == clean


def test_the_clean_file_is_read_rightly_and_says_how(folder):
    data = read_bytes(folder, as_text(["Title", *SAMPLES["trapezoid"]], ";", ","))
    assert content(data)["q"] == [[0.5, 1, 2, 3.25], [-1] * 4, [2, 2, 4, 4.5]]
    summary = " ".join(data.summary().split())
    for fact in ("semicolons", "header is row 2", "Commas are decimal", "1 trapezoid, 1 crisp",
                 "variable): id", "Missing answers: 1 of 6"):  # fmt: skip
        assert fact in summary


@pytest.mark.parametrize(
    "text",
    [
        'Progress,a,b\nProgress,Why?,How?\n"{""ImportId"":""p""}",x,y\n100,1,2\n90,3,4\n',
        "sep=;\na;b\n1;2\n3;4\n",
        "a b\n1  2\n 3 4\n",
        '"a","b"\n"x",1,2\n"y",3,4\n',
        '"","a","b"\n"1",1,2\n"2",3,4\n',
    ],
)
def test_files_from_qualtrics_excel_and_r(folder, text):
    assert content(read_bytes(folder, text)) == {"a": [[1] * 4, [3] * 4], "b": [[2] * 4, [4] * 4]}


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ("", "no answers"),
        ("1,2\n3,5\n4,4\n", "header="),
        ("a,b\n1,2\n1,5,2\n3,4\n", "row 3: 3 cells"),
        ('a,b\n1,"2\n3,4\n5,6\n', "row 2: a quotation mark"),
        ("a;b\n1.234;2\n2.500;1\n", "row 2.*decimal="),
        ("t\n\na_l,a_u\n1,2\n\n5,3\n", "row 6.*out of order"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r" + bytes(range(1, 255)), "not plain text"),
        (b"PK\x03\x04 cut short", "Excel workbook.*damaged"),
        (b"$FL2 cut short", "SPSS"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0), "unpacked first"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(folder, raw, message):
    with pytest.raises(sf.SemfuzzyError, match=message):
        sf.polychoric(read_bytes(folder, raw))


def test_options_settle_what_is_ambiguous(folder):
    text = "a;b\n1.234;2\n2.500;1\n"
    close(read_bytes(folder, text, decimal=".").answers("a")["a"], [1.234, 2.5], 0)
    close(read_bytes(folder, text, decimal=",").answers("a")["a"], [1234, 2500], 0)
    assert read_bytes(folder, "Part A,Part B\na,b\n1,2\n", header=2).items == ["a", "b"]
    turkish = "yağış,nem\n1,2\n".encode("cp1254")
    with pytest.warns(sf.ReadingWarning, match="encoding="):
        read_bytes(folder, turkish)
    assert read_bytes(folder, turkish, encoding="cp1254").items == ["yağış", "nem"]


@pytest.mark.parametrize(
    ("text", "message", "rows"),
    [
        ("id,a,b\n1,1,2\n2,3,4\nMean,2,3\n", "Row 4.*left out", 2),
        ("a,b,c\n1,2,3\n1,2\n3,1,1\n", "row 3 has fewer", 3),
    ],
)
def test_odd_rows_are_warned_of(folder, text, message, rows):
    with pytest.warns(sf.ReadingWarning, match=message):
        assert read_bytes(folder, text).n_obs == rows


def test_a_missing_file(folder):
    with pytest.raises(sf.FileError, match="does not exist"):
        sf.read(folder / "none.csv")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_excel(folder):
    rows = [
        ["Wave 1"],
        [],
        [None, "id", "q_L", "q_U", "r"],
        [None, 1, 1, 2.5, "3-4"],
        [],
        [None, 2, "2", 3, 5],
    ]
    expected = {"q": [[1, 1, 2.5, 2.5], [2, 2, 3, 3]], "r": [[3, 3, 4, 4], [5] * 4]}
    path = workbook(folder / "a.xlsx", Notes=[["Read me"]], Data=rows)
    assert content(sf.read(path)) == expected
    old = xlwt.Workbook()
    sheet = old.add_sheet("Data")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    old.save(folder / "a.xls")
    assert content(sf.read(folder / "a.xls")) == expected

    workbook(path, One=rows, Two=rows)
    with pytest.raises(sf.FileError, match=r"One, Two.*sheet="):
        sf.read(path)
    assert content(sf.read(path, sheet="Two")) == expected
    with pytest.raises(sf.DataError, match=r"row 3.*date"):
        sf.read(
            workbook(path, S=[["a", "b"], ["1-2", 1], [datetime.datetime(2026, 3, 5), 2]])
        ).answers("a")
    with pytest.raises(sf.FileError, match="cell B2: a formula"):
        sf.read(workbook(path, S=[["a", "b"], [1, "=6-A2"], [2, 3]]))


def test_spss_and_stata(folder):
    labels = {"a": {1: "low", 2: "mid", 3: "high", 8: "Don't know"}}
    frame = pd.DataFrame({"a": [3, 1, 8, 2], "b": [1, 2, 2, 9]})
    pyreadstat.write_sav(
        frame, folder / "a.sav", variable_value_labels=labels, missing_ranges={"a": [8], "b": [9]}
    )
    declared = pd.DataFrame({"a": [3, 1, "a", 2], "b": [1, 2, 2, "a"]})
    pyreadstat.write_dta(declared, folder / "a.dta", missing_user_values={"a": ["a"], "b": ["a"]})
    for name in ("a.sav", "a.dta"):
        data = sf.read(folder / name)
        close([data.answers(x)["a"] for x in "ab"], [[3, 1, np.nan, 2], [1, 2, 2, np.nan]], 0)

    frame[["a"]].pipe(pyreadstat.write_sav, folder / "b.sav", variable_value_labels=labels)
    data = sf.read(folder / "b.sav")
    close(data.answers("a")["a"], [3, 1, np.nan, 2], 0)
    assert "'Don't know' (1)" in " ".join(data.notes)
    kept = sf.read(folder / "b.sav", labels=list(labels["a"].values()))
    close(kept.answers("a")["a"], [3, 1, 4, 2], 0)
    data = sf.read(folder / "b.sav", missing="don't know", labels=["high", "mid", "low"])
    close(data.answers("a")["a"], [1, 3, np.nan, 2], 0)


@pytest.mark.parametrize("name", ["survey.rds", "survey.rda"])
def test_r_files(name):
    """Written by R itself, in reference/r_files.R."""
    data = sf.read(REFERENCE / name)
    assert data.items == ["level", "opinion", "count", "q"]
    found = [data.answers(item)["d"] for item in data.items]
    close(found, [[3, 1, np.nan, 2], [3, 1, 2, 3], [1, np.nan, 2, 5], [2, 3, 4.5, 5]], 0)


@pytest.mark.parametrize(
    ("name", "n_obs", "n_items", "kind"),
    [("bfi", 2800, 25, "crisp"), ("restaurants_likert", 70, 13, "crisp"),
     ("restaurants_trapezoid", 70, 13, "trapezoid"), ("lackinfo_interval", 50, 5, "interval")],
)  # fmt: skip
def test_real_files_need_no_options(outside, name, n_obs, n_items, kind):
    data = sf.read(outside / f"{name}.csv")
    assert (data.n_obs, list(data.describe()["kind"])) == (n_obs, [kind] * n_items)
    corners = {"crisp": ["a"], "interval": ["a", "d"], "trapezoid": list("abcd")}[kind]
    found = np.hstack([data.answers(item)[corners] for item in data.items])
    close(found, pd.read_csv(outside / f"{name}.csv").iloc[:, -found.shape[1] :], 1e-12)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MAX_ROWS", 2, "rows"), ("MAX_ITEMS", 1, "items"), ("MAX_CELLS", 5, "cells"),
     ("MAX_COLUMNS", 2, "columns"), ("MAX_FILE_BYTES", 10, "bytes")],
)  # fmt: skip
def test_limits(folder, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(sf.LimitError, match=f"Too many {message}"):
        read_bytes(folder, as_text(SAMPLES["trapezoid"]))


def test_the_unpacked_size_is_limited(folder, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(folder / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 10**7)
    (folder / "big.rds").write_bytes(gzip.compress(bytes(10**7)))
    for name in ("big.xlsx", "big.rds"):
        with pytest.raises(sf.LimitError, match="unpacked bytes"):
            sf.read(folder / name)


def test_limits_on_the_work(survey, monkeypatch):
    with pytest.raises(sf.LimitError, match="categories"):
        sf.polychoric(survey.data, 10**9)
    monkeypatch.setattr(limits, "MAX_ARRAY_NUMBERS", 1000)
    with pytest.raises(sf.LimitError, match="acov=None"):
        sf.polychoric(survey.data)


@settings(max_examples=400)
@given(st.binary(max_size=60) | st.text('ab_lu12.,;"-[] \n\t', max_size=60))
def test_any_file_gives_data_or_our_own_error(folder, raw):
    try:
        with quietly():
            data = read_bytes(folder, raw)
    except sf.SemfuzzyError:
        return
    assert f"{data.n_obs} respondents" in data.summary()
