"""Messages are objects, and each reader sees options spelt their way."""

import ast
import pickle
import re
import sys

import pytest

import semfuzzy as sf
from semfuzzy.cli import commands, main
from tests.support import ROOT, matrix, quietly

SOURCES = [x for x in (ROOT / "semfuzzy").rglob("*.py") if x.name != "codebook_writing.py"]


def test_an_error_has_its_parts():
    with pytest.raises(sf.OptionError) as caught:
        sf.sem("f =~ x1 + x2 + x3", matrix([0.5] * 3), "MLR")
    message = pickle.loads(pickle.dumps(caught.value)).message
    assert message.kind is sf.OptionError
    assert str(caught.value) == f"{message.problem} {message.remedy}".replace("`", "")


def test_a_warning_keeps_its_parts_in_a_saved_file(tmp_path):
    frame = sf.read(ROOT / "examples" / "canteen.csv").to_frame().assign(food1="Agree")
    with quietly():
        sf.polychoric(frame).save(tmp_path / "saved")
    told = sf.LatentCorrelation.load(tmp_path / "saved").warnings
    assert [x.subjects for x in told if x.kind is sf.ConstantItemWarning] == [("food1",)]


def test_the_shell_reads_flags_and_users_text_is_left_alone(tmp_path, monkeypatch, capsys):
    rows = [f"{k % 5 + 1},{k % 4 + 1},{99 if k % 9 == 0 else k % 3 + 1}" for k in range(90)]
    (tmp_path / "d.csv").write_text("\n".join(["group=,b,c", *rows]))
    monkeypatch.setattr(sys, "argv", ["semfuzzy", "corr", str(tmp_path / "d.csv")])
    with pytest.raises(SystemExit):
        main()
    printed = "".join(capsys.readouterr())
    assert "--missing" in printed and "missing=" not in printed
    assert "group=" in printed and "--group" not in printed


def test_every_message_marks_the_options_that_it_names():
    bare = re.compile(rf"(?<![\w`(.?-])({'|'.join(commands._OPTION_NAMES)})=")
    for path in SOURCES:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        docstrings = {id(x.value) for x in ast.walk(tree) if isinstance(x, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and id(node) not in docstrings:
                outside_calls = re.sub(r"\w\([^)]*", "", str(node.value))
                assert not bare.search(outside_calls), (path.name, node.value)
