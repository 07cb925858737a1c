import json
import sys

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.cli import main
from tests.laws.studies import ITEMS, table
from tests.support import close

FRAME = table("intervals", 0.05)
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
