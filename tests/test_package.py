import ast
import re
import subprocess
import sys

import pytest

import semfuzzy as sf
from tests.support import ROOT

PACKAGE = ROOT / "semfuzzy"
STAGES = [
    "answers",
    "reading",
    "data",
    "simulate",
    "datasets",
    "moments",
    "correlation",
    "structural",
    "factor",
    "report",
    "cli",
]
PRESENTING = ("summary", "plot", "plot_coverage", "_repr_html_")


def imports(node, inside=""):
    """Each semfuzzy stage that is imported at run time, with the function it happens in."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING":
            continue
        if isinstance(child, ast.Import | ast.ImportFrom):
            for stage in re.findall(r"semfuzzy\.(\w+)", ast.unparse(child)):
                yield stage, inside
        yield from imports(child, child.name if isinstance(child, ast.FunctionDef) else inside)


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        allowed = STAGES[: STAGES.index(own) + 1] if own in STAGES else []
        for stage, function in imports(ast.parse(path.read_text(encoding="utf-8"))):
            presents = stage == "report" and function in PRESENTING
            if stage in STAGES and own != "__main__" and not presents:
                assert stage in allowed, path


def test_no_stage_uses_anothers_underscore_members():
    defined, used = {}, []
    for path in PACKAGE.rglob("*.py"):
        stage, text = path.relative_to(PACKAGE).parts[0], path.read_text(encoding="utf-8")
        for name in re.findall(r"(?:self\.|def |^    )(_[a-z]\w*)", text, re.MULTILINE):
            defined.setdefault(name, set()).add(stage)
        used += [(stage, name) for name in re.findall(r"\.(_[a-z]\w*)", text)]
    assert [x for x in used if x[0] not in defined.get(x[1], {x[0]})] == []


@pytest.mark.parametrize(
    ("library", "home"), [("semopy", "structural/fitting"), ("factor_analyzer", "factor")]
)
def test_each_library_stays_behind_one_module(library, home):
    pattern = re.compile(rf"^\s*(import|from) {library}\b", re.MULTILINE)
    users = [path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text("utf-8"))]
    assert users == [PACKAGE / home / "engine.py"]


@pytest.mark.parametrize("arguments", [["-c", "import semfuzzy"], ["-m", "semfuzzy", "--help"]])
def test_starting_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "semfuzzy" in imported
    assert not re.search(r"\| +(semopy|sklearn|matplotlib|numba|pandas|scipy)\b", imported)


def test_every_error_and_warning_is_public_and_has_its_base():
    names = [name for name in vars(sf.errors) if name.endswith(("Error", "Warning"))]
    assert set(names) <= set(sf.__all__)
    assert issubclass(sf.SemfuzzyError, ValueError)
    for name in names:
        base = sf.SemfuzzyError if name.endswith("Error") else sf.SemfuzzyWarning
        assert issubclass(getattr(sf, name), base)
