"""The pieces that a report is made of, whatever its format."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd

from semfuzzy.messages import printable
from semfuzzy.report.text.layout import Figures, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 144
_MOST_ROWS_OPEN = 45


@dataclass(frozen=True)
class Block:
    kind: str  # text, references, code, facts, table or figure
    title: str
    content: Any


def text_block(sentences: Iterable[str]) -> Block:
    return Block("text", "", [printable(sentence) for sentence in sentences])


def code_block(text: str) -> Block:
    return Block("code", "", "\n".join(map(printable, text.expandtabs(4).strip().splitlines())))


def table_block(title: str, frame: pd.DataFrame, index: bool = True) -> Block:
    rows = list(frame.itertuples(index=index, name=None))
    is_numeric = [
        any(isinstance(cell, Real | Figures) for cell in column)
        for column in zip(*rows, strict=True)
    ]
    header = ([""] if index else []) + [printable(name) for name in frame.columns]
    shown = [[show(cell) for cell in row] for row in rows]
    content = {"header": header, "rows": shown, "is_numeric": is_numeric}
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
            figure.savefig(
                image, format="png", dpi=min(_DOTS_PER_INCH, 6000 / max(figure.get_size_inches()))
            )
    finally:
        pyplot.close(figure)
    width = round(96 * figure.get_figwidth())
    return Block("figure", title, {"png": image.getvalue(), "width": width})
