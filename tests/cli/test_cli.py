import json
import os
import re
import select
import signal
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.cli import main
from semfuzzy.messages import naming_flags
from tests.support import REFERENCE, ROOT, close

ANSWERS = REFERENCE / "simulated.csv"
CAMPUS = ROOT / "models" / "campus.lav", ROOT / "examples" / "campus.csv"
HOSTILE = ["<b>x</b>", "=1+1", "[red]", "$a_$", "\x1b[31m", "{{7*7}}", "-2", "@x"]


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["semfuzzy", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        code = stop.value.code
        return (1, printed.out, printed.err + code) if isinstance(code, str) else (code, *printed)

    return run


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = [], "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


def test_demo_shows_estimates_near_the_truth(run):
    code, out, _ = run("demo")
    rows = np.array(re.findall(r"=~ q\d +(\S+) +(\S+)", out), dtype=float)
    assert (code, len(rows)) == (0, 8)
    close(rows[:, 1], rows[:, 0], 0.15)
    assert "finds 2 factors" in out


def test_corr_prints_json_on_stdout_and_notices_on_stderr(run):
    code, out, err = run("corr", ANSWERS, "--json", "--items", "b1,a1,a2", "--reverse", "a2")
    found, expected = json.loads(out), sf.polychoric(pd.read_csv(ANSWERS)[["b1", "a1", "a2"]])
    assert (code, found["items"]) == (0, ["b1", "a1", "a2"])
    close(found["corr"], expected.corr * np.outer([1, 1, -1], [1, 1, -1]), 1e-12)
    assert "900 respondents" in err


def test_an_absent_correlation_is_null_in_json(run, tmp_path):
    pd.read_csv(ANSWERS)[["a1", "a2"]].assign(same=1).to_csv("x.csv", index=False)
    _, out, err = run("corr", "x.csv", "--json")
    assert json.loads(out)["corr"][0][2] is None
    assert err.count("Warning:") == 1


def test_tables_hold_the_matrix_and_gamma_as_lavaan_takes_them(run, lavaan_cor):
    assert run("corr", ANSWERS, "--acov", "muthen", "--out", "tables")[0] == 0
    close(pd.read_csv("tables/corr.csv", index_col=0), lavaan_cor.corr, 1e-6)
    close(pd.read_csv("tables/gamma.csv", index_col=0), lavaan_cor.acov * 900, 1e-5)


def test_sem_from_a_file_and_from_saved_correlations(run, tmp_path):
    model = "A =~ a1 + a2 + a3\nb1 ~ A"
    (tmp_path / "m.lav").write_text(model, encoding="utf-16")
    expected = sf.sem(model, pd.read_csv(ANSWERS), "ULSMV", std_lv=True)
    run("corr", ANSWERS, "--save", "cor.sfz")
    for source in (ANSWERS, "cor.sfz"):
        options = ["--estimator", "ulsmv", "--std-lv", "--json", "--report", "r.html", "--out", "t"]
        found = json.loads(run("sem", "m.lav", source, *options)[1])
        close([row["se"] for row in found["params"]], expected.params["se"], 1e-7)
        close(found["fit_measures"]["chisq"], expected.fit_measures["chisq"], 1e-5)
    printed = run("sem", "m.lav", ANSWERS, "--estimator", "ULSMV", "--std-lv")[1]
    with naming_flags(["acov", "covariates"]):
        assert printed.startswith(expected.summary() + "\n\nReliability:")
    assert "Leave out --acov" in run("sem", "m.lav", "cor.sfz", "--acov", "muthen")[2]


def test_a_spreadsheet_becomes_a_self_contained_report(run, tmp_path):
    pd.read_csv(ANSWERS).to_excel("survey.xlsx", index=False)
    code, out, _ = run("efa", "survey.xlsx", "--report", "out.html", "--seed", "7", "--intervals")
    page = Page(tmp_path / "out.html")
    assert code == 0
    assert "c4 (reversed)" in out
    assert page.tags.count("img") == 4
    assert all(link.startswith(("data:", "#")) for link in page.links)
    for fact in (
        "900 respondents",
        "3, by parallel analysis",
        "omega",
        f"semfuzzy {sf.__version__}",
        "Seed 7",
    ):
        assert fact in page.text


def test_a_word_report_has_tables_whose_names_stay_text(run, tmp_path):
    import docx

    pd.read_csv(ANSWERS).iloc[:, :8].set_axis(HOSTILE, axis=1).to_csv("x.csv", index=False)
    (tmp_path / "m.lav").write_text("f =~ " + " + ".join(f"`{name}`" for name in HOSTILE))
    assert run("sem", "m.lav", "x.csv", "--report", "r.docx")[0] == 0
    document = docx.Document("r.docx")
    cells = {cell.text for table in document.tables for row in table.rows for cell in row.cells}
    assert {"Estimate", "SE", "95% CI", "< .001"} <= cells
    assert {name.replace("\x1b", r"\x1b") for name in HOSTILE} <= cells
    assert any("WLSMV" in x.text and "Olsson, 1979" in x.text for x in document.paragraphs)


def test_groups_reach_json_tables_scores_and_the_report(run, tmp_path):
    model, frame = CAMPUS[0].read_text(), pd.read_csv(CAMPUS[1])
    options = ["--group", "status", "--json", "--out", "t", "--report", "r.html"]
    found = json.loads(run("invariance", *CAMPUS, *options)[1])
    expected = sf.invariance(model, frame, "status").table
    assert (found["groups"], len(found["corr"])) == (["student", "staff"], 2)
    close([row["chisq"] for row in found["invariance"]], expected["chisq"], 1e-9)
    close(pd.read_csv("t/invariance.csv")["df"], expected["df"], 0)
    assert "point to belong3" in Page(tmp_path / "r.html").text
    assert run("sem", *CAMPUS, "--group", "status", "--scores", "s.csv")[0] == 0
    scores = sf.sem(model, frame, group="status").scores(se=True, keep=["id"])
    close(pd.read_csv("s.csv")[list(scores)], scores, 1e-9)


def test_the_sensitivity_flag(run, tmp_path):
    file = ROOT / "examples" / "wellbeing.csv"
    options = ["--items", "calm:cheerful", "--sensitivity", "--json", "--report", "r.html"]
    found = json.loads(run("corr", file, "--method", "censored", *options)[1])
    close([x["censored"] for x in found["sensitivity"]], [x["rho"] for x in found["pairs"]], 0)
    assert found["sensitivity_conclusion"] in Page(tmp_path / "r.html").text


def test_names_stay_text_everywhere(run, tmp_path):
    frame = pd.read_csv(ANSWERS).iloc[:, :8].set_axis(HOSTILE, axis=1)
    frame.to_csv("x.csv", index=False)
    (tmp_path / "m.lav").write_text("`$f^$` =~ " + " + ".join(f"`{name}`" for name in HOSTILE))
    for command in (["corr"], ["efa"], ["sem", "m.lav"]):
        code, out, err = run(*command, "x.csv", "--report", "r.html", "--out", "t")
        page = Page(tmp_path / "r.html")
        assert code == 0
        assert "\x1b" not in out + err
        assert not {"b", "script"} & set(page.tags)
        for name in HOSTILE:
            shown = name.replace("\x1b", r"\x1b")
            assert shown in out
            assert shown in page.text
    assert list(pd.read_csv("t/corr.csv").columns[[2, 7, 8]]) == ["'=1+1", "'-2", "'@x"]
    for path in (tmp_path / "t").iterdir():
        assert not re.search(r'(^|,)"?[=+@]', path.read_text(), re.MULTILINE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["corr", "none.csv"], "does not exist"),
        (["corr", "x.csv", "--method", "best"], "--method 'best' is unknown"),
        (["corr", "x.csv", "--items", "a1,a9"], "Did you mean"),
        (["corr", "x.csv", "--reverse", "a9"], "no item 'a9'"),
        (["corr", "x.csv", "--report", "x.csv"], "would be overwritten"),
        (["corr", "pairs.csv", "--out", "."], "would be overwritten"),
        (["corr", "x.csv", "--report", "y", "--save", "y"], "named for two outputs"),
        (["corr", "x.csv", "--out", "x.csv"], "is a file"),
        (["corr", "x.csv", "--save", "x.csv/y"], "cannot be written"),
        (["corr", "words.csv"], "suggest --labels '"),
        (["efa", "x.csv", "--n-factors", "30"], "at most 7"),
        (["sem", "m.lav", "x.csv"], "line 2 .*Did you mean 'b1'"),
        (["corr", "x.csv", "--colour"], "No such option"),
    ],
)
def test_a_users_error_exits_with_a_message(run, tmp_path, arguments, message):
    for name in ("x.csv", "pairs.csv"):
        (tmp_path / name).write_bytes(ANSWERS.read_bytes())
    (tmp_path / "m.lav").write_text("a1 ~ a2\nbb1 ~ a1")
    (tmp_path / "words.csv").write_text("a,b\nkalt,warm\nwarm,kalt\n")
    code, out, err = run(*arguments)
    assert code in (1, 2)
    assert not out
    assert re.search(message, err)
    assert (tmp_path / "x.csv").read_bytes() == ANSWERS.read_bytes()


@pytest.mark.parametrize("command", [[], ["demo"], ["corr"], ["sem"], ["efa"]])
def test_help_has_examples(run, command):
    code, out, _ = run(*command, "--help")
    assert code == 0
    assert "Examples:" in out


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_a_bar_and_ctrl_c_stops_it(tmp_path):
    """Uninterrupted, this bootstrap would run for many minutes."""
    random = np.random.default_rng(0)
    pd.DataFrame(random.normal(5, 1, (3000, 60))).add_prefix("q").to_csv(
        tmp_path / "x.csv", index=False
    )
    command = [
        sys.executable,
        "-m",
        "semfuzzy",
        "corr",
        "x.csv",
        "--categories",
        "7",
        "--acov",
        "bootstrap",
        "--out",
        "t",
    ]
    terminal, its_end = os.openpty()
    process = subprocess.Popen(
        command, cwd=tmp_path, stderr=its_end, env=os.environ | {"TERM": "xterm"}
    )
    shown = b""
    try:
        while b"Bootstrap" not in shown:
            assert select.select([terminal], [], [], 200)[0], shown
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        while process.poll() is None:
            shown += os.read(terminal, 4096) if select.select([terminal], [], [], 0.1)[0] else b""
    finally:
        process.kill()
        os.close(terminal), os.close(its_end)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]


def test_exploratory_flags_reach_the_library(tmp_path, monkeypatch, capsys):
    path, items = ROOT / "tests/reference/simulated.csv", "a1 + a2 + a3 + a4 + b1 + b2 + b3 + b4"

    def printed(*arguments):
        monkeypatch.setattr(sys, "argv", ["semfuzzy", *map(str, arguments), "--json"])
        with pytest.raises(SystemExit):
            main()
        return json.loads(capsys.readouterr().out)

    (tmp_path / "m.lav").write_text(f'efa("e")*f + efa("e")*g =~ {items}')
    found = printed("sem", tmp_path / "m.lav", path, "--rotation", "oblimin", "--orthogonal")
    assert found["block_rotation"] == "oblique oblimin"
    assert "no factor covariance for it to fix" in found["warnings"][-1]
    targets = [x for f in "cba" for x in ("--target", f"{f.upper()}={f}1:{f}4")]
    found = printed("efa", path, "--rotation", "target", "--method", "wls", *targets)
    assert (found["factors"], found["extraction"]) == (["C", "B", "A"], "wls")


def test_correlations_need_no_library_of_models():
    command = [sys.executable, "-X", "importtime", "-m", "semfuzzy", "corr", str(ANSWERS)]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "numba" in loaded
    assert not re.search(r"\| +(semopy|factor_analyzer|matplotlib)$", loaded, re.M)
