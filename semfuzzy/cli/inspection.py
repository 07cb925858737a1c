"""`semfuzzy inspect`: what each column is taken for, and every problem, without estimating."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.items import Item
from semfuzzy.errors import printable, silently
from semfuzzy.files import existing_file
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats import open_table
from semfuzzy.reading.frames import Reading, read_frame
from semfuzzy.reading.problems import gathering
from semfuzzy.report.text import Summary, aligned, assemble, paragraphs

_MOST_PROBLEMS = 200


@dataclass(frozen=True)
class Inspection:
    n_rows: int
    items: Mapping[str, Item]
    reading: Reading
    problems: list[str]

    def columns(self) -> Iterator[dict[str, str]]:
        """What each item's columns, and each other column, were taken for and why."""
        for name, columns in self.reading.columns.items():
            item = self.items.get(name)
            why = "see the problems" if item is None else _why(item, len(columns))
            yield {"name": name, "columns": ", ".join(columns), "taken_for": "item", "why": why}
        for name, why in self.reading.set_aside.items():
            yield {"name": name, "columns": name, "taken_for": "set aside", "why": why}


def inspect_file(path: Path, book: Codebook) -> Inspection:
    problems: list[str] = []
    with silently(), gathering(problems):
        source = open_table(existing_file(path), book)
        items, rows, reading = read_frame(source.frame, book, source)
    about_file = Reading(notes=tuple(source.notes), warnings=tuple(source.warnings))
    return Inspection(len(rows), items, about_file.joined(reading), list(dict.fromkeys(problems)))


def _why(item: Item, n_columns: int) -> str:
    missing = f"; {np.count_nonzero(~item.answered)} missing" * (not item.answered.all())
    if item.labels:
        return f"ordered labels, {' < '.join(item.labels)}{missing}"
    if not item.answered.any():
        return "no answers"
    what = "continuous numbers" if has_many_values(item) else f"{item.kind} answers"
    by = ", by the columns' names and values" * (n_columns > 1)
    return f"{what} from {np.nanmin(item.values):g} to {np.nanmax(item.values):g}{by}{missing}"


def as_text(found: Inspection) -> Summary:
    rows = [
        [x["name"], x["taken_for"], f"({x['columns']}) " * (x["columns"] != x["name"]) + x["why"]]
        for x in found.columns()
    ]
    problems = found.problems[:_MOST_PROBLEMS]
    problems += [f"And {len(found.problems) - len(problems)} more."] * (problems != found.problems)
    return assemble(
        paragraphs(
            f"{found.n_rows} rows, {len(found.reading.columns)} items",
            found.reading.notes or ["Read."],
        ),
        ["Columns:", *aligned(rows, left=3)] if rows else [],
        paragraphs("Questions", (f"{x}: {y}" for x, y in found.reading.questions.items())),
        paragraphs("Warnings", found.reading.warnings),
        paragraphs("Problems, each of which stops an analysis", problems)
        or ["No problem stops an analysis."],
    )


def as_json(found: Inspection) -> str:
    reading = found.reading
    told = {"notes": reading.notes, "warnings": reading.warnings, "problems": found.problems}
    return json.dumps(
        {"n_rows": found.n_rows, "columns": list(found.columns()), "questions": reading.questions}
        | told
    )


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def as_codebook(found: Inspection, book: Codebook) -> str:
    """TOML that reads the file as it was read now."""
    reading = found.reading
    settings = (
        "sheet",
        "header",
        "sep",
        "decimal",
        "encoding",
        "cluster",
        "group",
        "covariates",
        "continuous",
        "nominal",
        "ignore",
    )
    given = {key: value for key in settings if (value := getattr(book, key)) not in (None, ())}
    given |= {"layout": book.layout} if book.layout != "auto" else {}
    given |= {"scale": book.scale} if isinstance(book.scale, list | tuple) else {}
    lines = [f"{key} = {_toml(value)}" for key, value in given.items()]
    lines += [f"long.{role} = {_toml(column)}" for role, column in book.long.items()]
    lines += ["", "# Codes and labels that mean no answer.", f"missing = {_toml(book.missing)}"]
    is_long = any(note.startswith("Long form") for note in reading.notes)
    beside = [name for name in reading.set_aside if name not in (*book.ignore, *reading.columns)]
    lines += [
        "",
        "# Not items, though a model can name them. To make one an item, give it an entry.",
    ]
    lines += [f"beside = {_toml(beside * (not is_long))}"]
    for name, columns in reading.columns.items():
        item, entry = found.items.get(name), book.entry(name)
        lines += [
            "",
            *([f"# {printable(reading.questions[name])}"] if name in reading.questions else []),
        ]
        lines.append(f"[items.{_toml(name)}]")
        if columns != (name,) and not is_long:
            lines.append(f"columns = {_toml(columns)}")
            lines.append(f"layout = {_toml(reading.layouts[name])}")
        if labels := entry.labels or (item.labels if item else ()):
            lines.append(f"labels = {_toml(labels)}  # lowest first")
        if entry.missing:
            lines.append(f"missing = {_toml(entry.missing)}")
        lines.append(f"reverse = {_toml(entry.reverse)}")
    return "\n".join(lines).lstrip() + "\n"
