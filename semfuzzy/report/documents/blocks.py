"""The pieces that a report is made of, whatever its format, and their HTML."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from semfuzzy.messages import Message, printable
from semfuzzy.report.text.layout import Figures, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 144
_MOST_ROWS_OPEN = 45
_SENTENCE_END = re.compile(r"(?<=\.) ")
_NAMES_CODE = re.compile(r"`\w+=|^\w+\(\) ")


@dataclass(frozen=True)
class Block:
    kind: str  # text, references, code, facts, table or figure
    title: str
    content: Any


def text_block(sentences: Iterable[str]) -> Block:
    return Block("text", "", [printable(sentence) for sentence in sentences])


def for_readers(note: str) -> str:
    """Without advice on options and calls, which is for whoever runs the analysis."""
    parts = [note.problem, note.remedy] if isinstance(note, Message) else _SENTENCE_END.split(note)
    return " ".join([parts[0], *(x for x in parts[1:] if x and not _NAMES_CODE.search(x))])


def notes_block(notes: Iterable[str]) -> Block:
    return text_block(map(for_readers, notes))


def code_block(text: str) -> Block:
    return Block("code", "", "\n".join(map(printable, text.expandtabs(4).strip().splitlines())))


def table_block(title: str, frame: pd.DataFrame, index: bool = True) -> Block:
    rows = list(frame.itertuples(index=index, name=None))
    columns = zip(*rows, strict=True)
    is_numeric = [any(isinstance(cell, Real | Figures) for cell in column) for column in columns]
    header = ([""] if index else []) + [printable(name) for name in frame.columns]
    cells = [[show(cell) for cell in row] for row in rows]
    content = {"header": header, "rows": cells, "is_numeric": is_numeric}
    return Block("table", printable(title), content | {"is_folded": len(rows) > _MOST_ROWS_OPEN})


def facts_block(rows: Sequence[Sequence[object]]) -> Block:
    return Block("facts", "", [[show(cell) for cell in row] for row in rows])


def figure_block(title: str, figure: Figure) -> Block:
    from matplotlib import pyplot

    image = io.BytesIO()
    try:
        with warnings.catch_warnings():
            # The tables beside the plot show the names that matplotlib's font cannot.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            dpi = min(_DOTS_PER_INCH, 6000 / max(figure.get_size_inches()))
            figure.savefig(image, format="png", dpi=dpi)
    finally:
        pyplot.close(figure)
    width = round(96 * figure.get_figwidth())
    return Block("figure", title, {"png": image.getvalue(), "width": width})


def render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("semfuzzy.report.documents", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(template).render(values)
