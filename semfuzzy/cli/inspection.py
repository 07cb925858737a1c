"""`semfuzzy inspect`: what each column is taken for, and every problem, without estimating."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.items import Item
from semfuzzy.data.checks.choice_of_items import warn_of_choice_of_items, warn_of_unpooled_raters
from semfuzzy.data.checks.class_order import warn_of_class_orders
from semfuzzy.data.checks.label_order import warn_of_label_orders
from semfuzzy.data.dataset import as_read, responses_of
from semfuzzy.errors import silently
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.formats.detection import read_file
from semfuzzy.reading.frames import Reading
from semfuzzy.report.text.correlations import item_problems
from semfuzzy.report.text.layout import Summary, aligned, assemble, paragraphs

_MOST_PROBLEMS = 200


@dataclass(frozen=True)
class Inspection:
    n_rows: int
    items: Mapping[str, Item]
    reading: Reading
    problems: list[str]
    warnings: list[str]

    def columns(self) -> Iterator[dict[str, str]]:
        """What each item's columns, and each other column, were taken for and why."""
        for name, item in self.items.items():
            columns = item.coding.columns
            why = "see the problems" if item.problem else _why(item, len(columns))
            yield {"name": name, "columns": ", ".join(columns), "taken_for": "item", "why": why}
        for name, why in self.reading.set_aside.items():
            yield {"name": name, "columns": name, "taken_for": "set aside", "why": why}


def inspect_file(path: Path, book: Codebook) -> Inspection:
    with silently():
        data = as_read(*read_file(path, book), book)
        responses = responses_of(data)
        sound = {name: item for name, item in responses.items.items() if not item.problem}
        warnings = [
            *data.warnings,
            *warn_of_choice_of_items(responses, list(sound)),
            *warn_of_unpooled_raters(responses, (book.roles.group, book.roles.cluster)),
            *warn_of_label_orders(sound),
            *warn_of_class_orders(sound),
        ]
    problems: list[str] = [*item_problems(data)]
    if not responses.items:
        problems.append("No column holds answers. Name the items with `items=`.")
    return Inspection(len(data), responses.items, responses.reading, problems, warnings)


def _why(item: Item, n_columns: int) -> str:
    missing = f"; {np.count_nonzero(~item.answered)} missing" if not item.answered.all() else ""
    if item.labels:
        return f"ordered labels, {' < '.join(item.labels)}{missing}"
    if not item.answered.any():
        return "no answers"
    what = "continuous numbers" if has_many_values(item) else f"{item.kind} answers"
    by = ", by the columns' names and values" if n_columns > 1 else ""
    return f"{what} from {np.nanmin(item.values):g} to {np.nanmax(item.values):g}{by}{missing}"


def as_text(inspection: Inspection) -> Summary:
    rows = []
    for x in inspection.columns():
        columns = f"({x['columns']}) " if x["columns"] != x["name"] else ""
        rows.append([x["name"], x["taken_for"], columns + x["why"]])
    problems = inspection.problems[:_MOST_PROBLEMS]
    if n_more := len(inspection.problems) - len(problems):
        problems.append(f"And {n_more} more.")
    size = f"{inspection.n_rows} rows, {len(inspection.items)} items"
    return assemble(
        paragraphs(size, inspection.reading.notes or ["Read."]),
        ["Columns:", *aligned(rows, left=3)] if rows else [],
        paragraphs("Questions", (f"{x}: {y}" for x, y in inspection.reading.questions.items())),
        paragraphs("Warnings", inspection.warnings),
        paragraphs("Problems, each of which stops an analysis of its item", problems)
        or ["No problem stops an analysis."],
    )


def as_json(inspection: Inspection) -> str:
    content = {
        "n_rows": inspection.n_rows,
        "columns": list(inspection.columns()),
        "questions": inspection.reading.questions,
        "notes": inspection.reading.notes,
        "warnings": inspection.warnings,
        "problems": inspection.problems,
    }
    return json.dumps(content)
