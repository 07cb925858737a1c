"""Every Python block in the manual, and every semfuzzy command on the example files, is run."""

import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.cli import main
from tests.support import ROOT, close

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED = sorted((ROOT / "tests" / "released").glob("*/*.txt"))  # their code, as it was written


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    return re.findall(r"^semfuzzy .*", "".join(blocks(page, "sh")), re.M)


def with_code_of_their_own(pages):
    """A page whose code is the same as a current or an earlier one's needs no second run."""
    first_with = {}
    for page in PAGES + pages:
        first_with.setdefault((*commands(page), *blocks(page, "python")), page)
    return [page for page in pages if page in first_with.values()]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("examples", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_page(page, monkeypatch):
    for line in commands(page):
        monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == 0, line
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    return names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, checkout, monkeypatch):
    run_page(page, monkeypatch)
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in titles], anchor


@pytest.mark.filterwarnings("ignore:The items' intercepts differ between the groups")
@pytest.mark.parametrize(
    "page", with_code_of_their_own(RELEASED), ids=lambda page: f"{page.parent.name}/{page.stem}"
)
def test_the_calls_and_commands_of_released_manuals_still_run(page, checkout, monkeypatch, capsys):
    names = run_page(page, monkeypatch)
    assert len(names) > 2 or capsys.readouterr().out


def test_the_groups_page_finds_the_item_that_was_shifted(checkout, monkeypatch):
    names = run_page(ROOT / "docs" / "groups.md", monkeypatch)
    ladder, partial = names["ladder"], names["partial"]
    assert ladder.table.at["intercepts", "pvalue_diff"] < 0.001
    assert ladder.score_tests.query("step == 'intercepts'")["free"].iloc[0] == "belong3 ~ 1"
    assert partial.table.at["intercepts", "pvalue_diff"] > 0.05


def test_the_how_to_recovers_the_scales_behind_its_file(checkout, monkeypatch):
    names = run_page(ROOT / "docs" / "factor-analysis.md", monkeypatch)
    scales = {frozenset(item[:-1] for item in scale) for scale in names["result"].scales().values()}
    assert scales == {frozenset(["food"]), frozenset(["staff"])}
    assert names["fit"].fit_measures["cfi"] > 0.97
    close(names["food"].omega, 2.85**2 / (2.85**2 + 1.9475), 0.05)  # from examples/make.py


@pytest.mark.skipif(
    not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(lavaan)"]) != 0,
    reason="needs R with lavaan",
)
def test_the_r_lines_give_our_fit_in_lavaan(checkout, monkeypatch):
    page = ROOT / "docs" / "lavaan.md"
    run_page(page, monkeypatch)
    export = """chisq <- fitMeasures(fit, "chisq.scaled")[[1]]
    write.csv(cbind(parameterEstimates(fit), chisq), "r.csv")"""
    (checkout / "x.R").write_text(blocks(page, "r")[0] + export)
    subprocess.run(["Rscript", "x.R"], check=True, capture_output=True)
    theirs = pd.read_csv("r.csv").query("op != '~~'")
    ours = sf.sem((ROOT / "models/wellbeing.lav").read_text(), sf.read("examples/wellbeing.csv"))
    close(ours.params.query("op != '~~'")[["est", "se"]], theirs[["est", "se"]], 1e-4)
    close(theirs["chisq"], ours.fit_measures["chisq"], 1e-3)


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    listed = {*re.findall(r"^::: semfuzzy\.(\w+)", page, re.M), *re.findall(r"`(\w+)`", page)}
    assert set(sf.__all__) <= listed
