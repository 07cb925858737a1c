"""What `to_frame` carries, and masks that are made outside."""

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.laws.studies import WORDS, table
from tests.support import close

read = sf.FuzzyData.from_frame
FRAME = table("ticks", turned=["a2"])
TICKS = FRAME[["id", "a1", "a2", "a3"]]


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: read(TICKS).reverse(["a2"]), "the reversal of a2"),
        (lambda: sf.FuzzyData.from_likert(TICKS), "the Likert mapping of a1, a2, a3"),
        (
            lambda: read(TICKS, codebook={"categories": {"crisp": [2.5, 3.5]}}),
            "the categories of a1",
        ),
        (
            lambda: read(TICKS.assign(w=FRAME["pw"]), codebook={"weights": "w"}),
            "codebook's weights",
        ),
        (lambda: read(table("words")[list(TICKS)], labels=WORDS[::-1]), "order of the labels"),
    ],
)
def test_what_pandas_would_lose_is_told_and_the_remedy_works(make, named):
    data = make()
    with pytest.warns(sf.ReadingWarning, match=f"{named}.*merge, join and concat"):
        frame = data.to_frame()
    assert frame.attrs == data.to_frame(coding=True).attrs != data.to_frame(coding=False).attrs
    merged = frame.merge(FRAME[["id", "job"]], on="id")
    merged.attrs = frame.attrs
    close(*(sf.polychoric(x.select(data.items)).corr for x in (read(merged), data)), 1e-12)


def test_a_table_with_nothing_to_lose_is_quiet_and_survives_a_file(tmp_path):
    for kind in ("ticks", "words", "intervals", "votes"):
        data = read(table(kind), "membership" if kind == "votes" else "auto", ["a1", "a2", "a3"])
        data.to_frame().to_csv(tmp_path / "t.csv", index=False)
        back = sf.read(tmp_path / "t.csv", items=data.items)
        close(sf.polychoric(back).corr, sf.polychoric(data).corr, 1e-9)


def test_two_likert_mappings_stay_apart():
    seven = (FRAME[["b1", "b2"]] + (FRAME[["b3", "b4"]].to_numpy() + 1) // 2 - 1).clip(1, 7)
    data = sf.FuzzyData.from_likert(FRAME[["a1", "a3"]]).join(sf.FuzzyData.from_likert(seven))
    back = read(data.to_frame(coding=True))
    for item in data.items:
        close(back.answers(item), data.answers(item), 0)


def test_mapping_a_table_keeps_its_keying():
    frame = read(TICKS).reverse(["a2"]).to_frame(coding=True)
    for mapped in (sf.FuzzyData.from_likert(frame), read(frame, "likert")):
        assert list(mapped.describe().loc["a2", ["kind", "reversed"]]) == ["likert", True]
    with pytest.warns(sf.ReadingWarning, match="these are reversed: a2"):
        read(frame, codebook={"missing": [99]})


@pytest.mark.parametrize("half", ["x", "y"])
def test_a_mask_after_a_subset_keeps_the_right_people(half, tmp_path):
    frame = FRAME.assign(half=np.repeat(["x", "y"], 240))
    frame.to_csv(tmp_path / "d.csv", index=False)
    data, again = sf.read(tmp_path / "d.csv"), pd.read_csv(tmp_path / "d.csv")
    part, wanted = data.subset({"half": [half]}), frame.query("half == @half and year > 2017")
    for source in (again, data.to_frame(), part.to_frame()):
        assert list(part.subset(source["year"] > 2017).to_frame()["id"]) == list(wanted["id"])
    with pytest.raises(sf.OptionError, match="not these rows"):
        part.subset(again["year"][1:] > 2017)
