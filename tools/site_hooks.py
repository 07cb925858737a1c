"""What MkDocs needs beyond docs/: the README as the first page, and the calls' whole docstrings."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOK = "examples/wellbeing.ipynb"


def on_files(files: Files, config: Any) -> Files:
    readme = re.sub(r"\]\(docs/", "](", (ROOT / "README.md").read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, NOTEBOOK, abs_src_path=str(ROOT / NOTEBOOK)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace(f"](../{NOTEBOOK})", f"]({NOTEBOOK})")


class SharedOptions(griffe.Extension):
    """`keywords.documents` fills in a docstring's {options} only when the code runs."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.docstring and "{options}" in func.docstring.value:
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
