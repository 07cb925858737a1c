"""Run the manual's Python examples, and put their output and their plots into its pages.

python tools/manual.py [--check] [PAGE ...]

With --check nothing is written, and a page whose output has gone stale is an error.
"""

from __future__ import annotations

import argparse
import contextlib
import difflib
import io
import re
import shutil
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
OUTPUT = '```text title="Output"\n'
EXAMPLE = re.compile(rf"^(```python\n(.*?)^```\n)(\n{re.escape(OUTPUT)}.*?^```\n)?", re.M | re.S)
NUMBER = re.compile(r"(-?\d+\.\d+)")


def printed_by(code: str, names: dict[str, Any]) -> str:
    """With its warnings, where they arose."""

    def show(message: object, category: type[Warning], *_: object) -> None:
        if category.__module__.startswith("semfuzzy"):
            print(textwrap.fill(f"{category.__name__}: {message}", 100, subsequent_indent="  "))

    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = show
        exec(code, names)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).strip("\n")


def refreshed(page: Path, keeps_plots: bool) -> str:
    names = {"__name__": "manual"}

    def with_output(example: re.Match[str]) -> str:
        output = printed_by(example[2], names)
        return f"{example[1]}\n{OUTPUT}{output}\n```\n" if output else example[1]

    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for folder in ("examples", "models"):
            shutil.copytree(ROOT / folder, folder)
        text = EXAMPLE.sub(with_output, page.read_text("utf-8"))
        for plot in Path().glob("*.png") if keeps_plots else ():
            shutil.copy(plot, IMAGES)
    return text


def are_alike(old: str, new: str) -> bool:
    """Another processor can round a last digit the other way, and so shift a column."""
    ours, theirs = (NUMBER.split(" ".join(text.split())) for text in (old, new))
    if ours[::2] != theirs[::2]:
        return False
    pairs = zip(ours[1::2], theirs[1::2], strict=True)
    return all(abs(float(a) - float(b)) < 1.5 * 10 ** -len(a.split(".")[1]) for a, b in pairs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path)
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()
    matplotlib.use("Agg")
    matplotlib.rcParams["figure.max_open_warning"] = 0
    pd.set_option("display.width", 100, "display.max_columns", 20, "display.precision", 3)
    n_stale = 0
    for page in arguments.pages or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        old, new = page.read_text("utf-8"), refreshed(page.resolve(), not arguments.check)
        if not arguments.check:
            page.write_text(new, "utf-8")
        elif not are_alike(old, new):
            n_stale += 1
            print(*difflib.unified_diff(old.split("\n"), new.split("\n"), page.name), sep="\n")
    if n_stale:
        print("The manual's output is stale. Run: python tools/manual.py", file=sys.stderr)
    return int(n_stale > 0)


if __name__ == "__main__":
    sys.exit(main())
