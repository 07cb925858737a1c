import json
import zipfile
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.answers.coding import Coding
from semfuzzy.answers.ecdf import Ecdf
from semfuzzy.answers.warp import Warp
from semfuzzy.data.recipe import Recipe, Variable
from semfuzzy.files import write_atomically
from semfuzzy.moments.group_estimates import MarginEstimates, PairEstimates
from semfuzzy.moments.saved import keys
from tests.saved.make import HERE, describe, describe_version2, describe_version3, describe_version4
from tests.support import close


@pytest.mark.parametrize("name", ["version1_mixed", "version1_root", "version1_smoothed"])
def test_files_saved_by_every_release_still_open(name):
    expected = json.loads((HERE / f"{name}.json").read_text())
    found = describe(sf.LatentCorrelation.load(HERE / f"{name}.sfz"))
    assert found["facts"] == expected["facts"]
    for table, numbers in expected["numbers"].items():
        close(found["numbers"][table], numbers, 1e-14)


@pytest.mark.parametrize("name", ["version2_design", "version2_censored"])
@pytest.mark.filterwarnings("ignore:These correlations were saved without the covariates' means")
def test_files_of_version_2_open_whole(name):
    expected = json.loads((HERE / f"{name}.json").read_text())
    found = describe_version2(sf.LatentCorrelation.load(HERE / f"{name}.sfz"))
    assert found["facts"] == expected["facts"]
    for table, numbers in expected["numbers"].items():
        close(found["numbers"][table], numbers, 1e-5 if table in ("params", "scores") else 1e-12)


@pytest.mark.filterwarnings("ignore::semfuzzy.SemfuzzyWarning")
@pytest.mark.parametrize(
    ("name", "described"),
    [("version3_recipe", describe_version3), ("version4_degrees", describe_version4)],
)
def test_files_with_a_recipe_open_whole(name, described):
    expected = json.loads((HERE / f"{name}.json").read_text())
    found = described(sf.LatentCorrelation.load(HERE / f"{name}.sfz"))
    assert found["facts"] == expected["facts"]
    for table, numbers in expected["numbers"].items():
        close(found["numbers"][table], numbers, 1e-5 if table in ("scores", "null") else 1e-9)


@pytest.mark.parametrize("name", ["version1_mixed", "version2_design", "version2_censored"])
@pytest.mark.filterwarnings("ignore:These correlations were saved without the covariates' means")
def test_an_old_file_loses_nothing_by_being_saved_again(name, tmp_path):
    old = sf.LatentCorrelation.load(HERE / f"{name}.sfz")
    old.save(tmp_path / "new")
    new = sf.LatentCorrelation.load(tmp_path / "new")
    assert new.summary() == old.summary()
    if name != "version1_mixed":
        assert json.dumps(describe_version2(new)) == json.dumps(describe_version2(old))


def test_a_version_2_file_says_that_it_lacks_its_clusters():
    cor = sf.LatentCorrelation.load(HERE / "version2_design.sfz").groups[0]
    with pytest.warns(sf.ModelWarning, match="saved without their clusters"):
        sf.parallel_analysis(cor, 10)


def test_an_old_file_still_feeds_the_models():
    cor = sf.LatentCorrelation.load(HERE / "version1_mixed.sfz")
    assert sf.sem("f =~ q1 + q2 + q3 + q4", cor).fit_measures["df"] == 2
    assert sf.efa(cor).parallel.null == "permutations"


def test_a_loaded_result_gives_the_same_models(survey, survey_cor, tmp_path):
    survey_cor.save(tmp_path / "cor")
    loaded = sf.LatentCorrelation.load(tmp_path / "cor")
    assert loaded.summary() == survey_cor.summary()
    assert sf.sem(survey.model, loaded).summary() == sf.sem(survey.model, survey_cor).summary()
    pd.testing.assert_frame_equal(*(sf.efa(x).parallel.eigenvalues for x in (loaded, survey_cor)))
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "cor").read_bytes()


def rewritten(path, **changes):
    with zipfile.ZipFile(HERE / "version1_mixed.sfz") as old, zipfile.ZipFile(path, "w") as new:
        new.writestr("manifest.json", json.dumps(json.loads(old.read("manifest.json")) | changes))
        for name in old.namelist()[1:]:
            new.writestr(name, old.read(name))
    return path


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    with pytest.raises(sf.FileError, match=r"version 99.*Upgrade"):
        sf.LatentCorrelation.load(rewritten(tmp_path / "x", version=99))


@pytest.mark.parametrize(
    "changes",
    [{"items": ["a", "b"]}, {"n_categories": [3, 3, 2, 2]}, {"format": "x"}, {"n_obs": None}],
)
def test_a_file_that_contradicts_itself(tmp_path, changes):
    with pytest.raises(sf.FileError, match="damaged"):
        sf.LatentCorrelation.load(rewritten(tmp_path / "x", **changes))


def test_damage_anywhere_is_an_error_or_harmless(tmp_path):
    whole = (HERE / "version1_mixed.sfz").read_bytes()
    expected = sf.LatentCorrelation.load(HERE / "version1_mixed.sfz").summary()
    refused = 0
    places = [*range(0, len(whole), 97), *range(len(whole) - 800, len(whole), 3)]
    for place in places:
        flipped = whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place]):
            (tmp_path / "x").write_bytes(damaged)
            try:
                assert sf.LatentCorrelation.load(tmp_path / "x").summary() == expected
            except sf.SemfuzzyError:
                refused += 1
    assert refused > 1.5 * len(places)


def test_a_saved_file_does_not_link_one_persons_answers(survey, survey_cor, tmp_path):
    survey_cor.save(tmp_path / "cor")
    stored = np.load(tmp_path / "cor", allow_pickle=False)
    assert "acov_root" not in stored
    answered = stored["degrees_0"][stored["category"][0] >= 0]
    assert (np.diff(answered[:, -1]) >= 0).all()


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "x").write_text("old")
    with pytest.raises(KeyboardInterrupt), write_atomically(tmp_path / "x") as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_every_field_has_its_key_in_the_saved_format():
    tables = {
        PairEstimates: keys.PAIRS, MarginEstimates: keys.MARGINS, Ecdf: keys.ECDF, Warp: keys.WARP,
        Recipe: keys.RECIPE, Variable: keys.VARIABLE, Coding: keys.CODING,
    }  # fmt: skip
    for kind, table in tables.items():
        assert {field.name for field in fields(kind)} - {"ecdf"} == set(table)
