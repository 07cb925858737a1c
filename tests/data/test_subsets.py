import json
import sys

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.cli import main
from tests.laws.studies import ITEMS, table
from tests.support import close, quietly

FRAME = table("intervals", 0.05)
TICKS = table("numbers")[["a1", "a2", "a3"]].rank().floordiv(100)
KEPT = FRAME["job"].isin(["nurse", "smith"]) & (FRAME["site"] == 2)
WHERE = {"job": ["nurse", "Smith"], "site": 2}


def test_every_way_of_choosing_rows_gives_those_rows(tmp_path, monkeypatch, capsys):
    FRAME.to_csv(path := tmp_path / "d.csv", index=False)
    data, wanted = sf.read(path, items=ITEMS), sf.FuzzyData.from_frame(FRAME[KEPT], items=ITEMS)
    frame, corr = data.to_frame(), sf.polychoric(wanted).corr
    shuffled = (frame["job"].isin(["nurse", "smith"]) & (frame["site"] == 2)).sample(
        frac=1, random_state=0
    )
    parts = [data.subset(x) for x in (WHERE, KEPT, KEPT.to_numpy(), shuffled)]
    for part in (*parts, sf.read(path, items=ITEMS, codebook={"where": WHERE})):
        close(sf.polychoric(part).corr, corr, 1e-9)
        assert list(part.to_frame()["id"]) == list(FRAME["id"][KEPT])
    flags = ["--where", "job=nurse,smith", "--where", "site=2", "--items", "a1:b4", "--json"]
    monkeypatch.setattr(sys, "argv", ["semfuzzy", "corr", str(path), *flags])
    with pytest.raises(SystemExit):
        main()
    pairs = pd.DataFrame(json.loads(capsys.readouterr().out)["pairs"])
    close(pairs["rho"], sf.polychoric(wanted).pairs["rho"], 1e-9)
    sf.write_report(tmp_path / "r.html", sf.polychoric(parts[0]))
    whom = f"respondents whose job was nurse or Smith and whose site was 2 ({KEPT.sum()} of 480)."
    assert whom in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"job": ["nurse", "nures"]}, "Nobody's job is nures. Its values are: clerk"),
        ({"jb": "nurse"}, "Did you mean 'job'"),
        ({"a1": 3}, "fuzzy"),
        (np.arange(480), "True or False for each of the 480"),
        (np.zeros(480, bool), "No row"),
        (KEPT[:100], "index"),
    ],
)
def test_a_wrong_choice_is_named(where, message):
    with pytest.raises(sf.SemfuzzyError, match=message):
        sf.FuzzyData.from_frame(FRAME).subset(where)


def test_bounds_keep_a_range_and_leave_out_missing_values(tmp_path, monkeypatch, capsys):
    ages = np.r_[np.arange(10.0, 89), np.nan]
    frame = pd.DataFrame(
        np.random.default_rng(0).integers(1, 6, (80, 3)), columns=["q1", "q2", "q3"]
    )
    frame = frame.assign(age=ages, band=np.where(ages > 65, ">65", "young"))
    data = sf.FuzzyData.from_frame(frame, items=["q*"])
    assert list(data.subset({"age": [">=18", "<21"]}).to_frame()["age"]) == [18, 19, 20]
    assert len(data.subset({"age": "> 86.5"})) == 2
    assert len(data.subset({"band": ">65"})) == 23  # a label, though it looks like a bound
    with pytest.raises(sf.DataError, match="band cannot be compared with a number"):
        data.subset({"band": "<30"})
    with pytest.raises(sf.OptionError, match="both bounds and values"):
        data.subset({"age": [12, ">80"]})
    frame.to_csv(tmp_path / "d.csv", index=False)
    flags = ["--where", "age>=18", "--where", "age < 80", "--where", "band=>65", "--items", "q*"]
    monkeypatch.setattr(sys, "argv", ["semfuzzy", "inspect", str(tmp_path / "d.csv"), *flags])
    with pytest.raises(SystemExit):
        main()
    assert "Of 80 rows, 14 were kept" in capsys.readouterr().out


def test_a_missing_code_that_could_be_a_real_value_is_not_lost_in_silence():
    frame = TICKS.assign(id=np.arange(480), school=np.arange(480) // 4)
    frame = frame.assign(age=np.where(np.arange(480) < 5, 99, np.arange(480) % 40 + 20))
    data = sf.FuzzyData.from_frame(frame, items=["a?"], missing=[99])
    assert len(data.subset({"id": "<300"})) == 300
    assert len(data.subset({"age": ">=20"})) == 475
    with pytest.warns(sf.MissingCodeWarning, match=r"among real ones: school \(99\)"):
        assert data.subset({"school": ">=90"}).warnings
    with quietly():
        assert any("among real ones" in x for x in sf.polychoric(data, cluster="school").warnings)
    by_column = sf.FuzzyData.from_frame(frame, items=["a?"], missing={"a1": [99]})
    assert len(by_column.subset({"school": ">=90"})) == 120


def test_slips_in_a_bound_are_refused_and_true_is_found_in_a_file(tmp_path, monkeypatch):
    frame = TICKS.assign(age=np.arange(480) % 40 + 20, ok=np.arange(480) < 70)
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert len(sf.read(tmp_path / "d.csv").subset({"ok": [True]})) == 70
    line = ["semfuzzy", "corr", str(tmp_path / "d.csv"), "--where", "age=>30"]
    monkeypatch.setattr(sys, "argv", line)
    with pytest.raises(SystemExit, match="as in age>=30"):
        main()
