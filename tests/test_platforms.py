"""Other people's machines."""

import os
import pickle
import shutil
import sys

import pytest

import semfuzzy as sf
from semfuzzy.cli import commands, main
from tests.support import ROOT, quietly

WELLBEING, CAMPUS = ROOT / "examples" / "wellbeing.csv", ROOT / "examples" / "campus.csv"
MODEL = "f =~ belong1 + belong2 + belong3 + belong4 + belong5"


def test_summaries_and_warnings_are_ascii_and_results_pickle():
    drawn, campus = sf.read(WELLBEING), sf.read(CAMPUS)
    with quietly():
        results = [
            campus, sf.polychoric(campus), sf.efa(drawn), sf.sem(MODEL, campus),
            sf.invariance(MODEL, campus, "status"), sf.reliability(campus),
            sf.sensitivity(drawn, "f =~ calm + rested + cheerful + tense"),
            sf.parallel_analysis(campus, 10),
        ]  # fmt: skip
    for result in results:
        assert result.summary().isascii()
        assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_saving_again_keeps_a_file_private(tmp_path):
    cor, path = sf.polychoric(sf.read(WELLBEING)), tmp_path / "saved"
    cor.save(path)
    path.chmod(0o600)
    cor.save(path)
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_file_that_is_open_elsewhere_is_named_and_kept(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(13, "Access is denied")

    (tmp_path / "saved").write_text("old")
    monkeypatch.setattr("pathlib.Path.replace", as_on_windows)
    with pytest.raises(sf.FileError, match="another program has it open"):
        sf.polychoric(sf.read(WELLBEING)).save(tmp_path / "saved")
    assert [x.read_text() for x in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_overwritten_under_a_second_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.link(shutil.copy(WELLBEING, "survey.csv"), "other.csv")
    monkeypatch.setattr(sys, "argv", ["semfuzzy", "corr", "survey.csv", "--save", "other.csv"])
    with pytest.raises(SystemExit, match="also an input"):
        main()


def test_wildcards_are_not_expanded_to_files(monkeypatch):
    given = {}
    monkeypatch.setattr(commands, "app", lambda **options: given.update(options))
    main()
    assert given["windows_expand_args"] is False


def test_counts_without_end_are_refused():
    cor = sf.polychoric(sf.read(WELLBEING))
    with pytest.raises(sf.LimitError):
        sf.parallel_analysis(cor, 10**9)
    with pytest.raises(sf.LimitError):
        sf.efa(cor, 2, rotation_starts=10**9)


def test_a_debugger_may_read_the_locals():
    def tracer(frame, *_):
        return tracer if frame.f_code.co_name == "polychoric" and frame.f_locals else None

    data, before = sf.read(WELLBEING), sys.gettrace()
    sys.settrace(tracer)
    try:
        assert sf.polychoric(data).n_obs == 300
    finally:
        sys.settrace(before)


def test_a_very_long_comment_is_read(tmp_path):
    rows = [f"{k % 3 + 1},{k % 4 + 1},{'a' * (200_000 if k == 5 else k)}" for k in range(30)]
    (tmp_path / "d.csv").write_text("\n".join(["q1,q2,comment", *rows]))
    assert sf.read(tmp_path / "d.csv", items=["q1", "q2"]).n_obs == 30


def test_a_type_checker_sees_misspelt_names(tmp_path):
    lines = ["sf.read('x', layout='trapezod')", "sf.polychorc", "sf.sem('', sf.read('x')).parms"]
    (tmp_path / "typos.py").write_text("\n".join(["import semfuzzy as sf", *lines]))
    from mypy import api

    report = api.run([str(tmp_path / "typos.py"), "--config-file", str(ROOT / "pyproject.toml")])[0]
    assert all(f"typos.py:{line}: error" in report for line in (2, 3, 4))
