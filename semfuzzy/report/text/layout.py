"""Plain-text tables. Every name goes through `printable`, and nothing is read as markup."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from rich.cells import cell_len

from semfuzzy.messages import printable

WIDTH = 100
# Windows cannot print Greek to a file or a pipe. Documents keep it.
_IN_ASCII = {
    "χ²": "chisq", "Δχ²": "d chisq", "Δdf": "d df", "p(Δ)": "p(d)", "ΔCFI": "d CFI",
    "ΔRMSEA": "d RMSEA",
}  # fmt: skip


class Summary(str):
    """Text that shows itself laid out, in a terminal, at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


class Figures(str):
    """Text that a table aligns as it does numbers, such as an interval or "< .001"."""

    __slots__ = ()


def assemble(*sections: Iterable[str]) -> Summary:
    """Join sections of lines, with a blank line between those that have any."""
    blocks = ("\n".join(line.rstrip() for line in section) for section in sections)
    return Summary("\n\n".join(block for block in blocks if block))


def show(value: Any) -> str:
    """A cell: whole numbers as they are, others to three decimals, and NaN as NA."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value)
        if math.isnan(number):
            return "NA"
        return f"{number:.3e}" if abs(number) >= 1e9 else f"{round(number, 3) + 0.0:.3f}"
    return printable(value)


def show_estimate(estimate: float, se: float, *ci: float, is_slope: bool = False) -> list[Figures]:
    """All to three decimals; or, if that would hide their digits, to two digits of the SE."""
    size, values = np.fmax(abs(estimate), se), (estimate, se, *ci)
    finest = se if se > 0 else size / 10
    is_small = size < (0.1 if is_slope else 0.01) or 0 < se < 0.0005
    if not (is_small and finest > 1e-15):
        return [Figures(show(float(x))) for x in values]
    decimals = max(3, 1 - math.floor(math.log10(finest)))
    form = f".{decimals}f" if decimals < 9 else ".3e"
    return [Figures("NA" if math.isnan(x) else format(x, form)) for x in values]


def show_p(pvalue: float) -> Figures:
    """As papers print it."""
    if math.isnan(pvalue):
        return Figures("NA")
    return Figures("< .001" if pvalue < 0.001 else f"{pvalue:.3f}".lstrip("0"))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}s" if count > 1 else f"{count} {noun}"


def aligned(rows: Sequence[Sequence[Any]], left: int = 1, indent: int = 2) -> list[str]:
    """Rows as lines; the first `left` columns are flush left and the rest flush right."""
    cells = [[show(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (
            cell + gap if place < left else gap + cell
            for place, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        lines.append(" " * indent + "  ".join(padded))
    return lines


def table(title: str, frame: pd.DataFrame, left: int = 1, width: int = WIDTH) -> list[str]:
    """A titled table with its index, in blocks of columns that fit the page."""
    cells = frame.astype(object).map(show).rename(index=_IN_ASCII, columns=_IN_ASCII)
    margin = 4 + max(cell_len(printable(name)) for name in cells.index)
    blocks: list[list[Any]] = [[]]
    used = margin
    for name in cells:
        needed = 2 + max(map(cell_len, [printable(name), *cells[name]]))
        if used + needed > width and blocks[-1]:
            blocks.append([])
            used = margin
        blocks[-1].append(name)
        used += needed
    lines = [f"{title}:"]
    for number, block in enumerate(blocks):
        rows = [row for row in cells[block].itertuples(name=None) if any(row[1:]) or not number]
        lines += ([""] if number else []) + aligned([["", *block], *rows], left)
    return lines


def blank_where(table: pd.DataFrame, hidden: ArrayLike) -> pd.DataFrame:
    return pd.DataFrame(np.where(hidden, "", table.to_numpy(object)), table.index, table.columns)


def lower_triangle(matrix: pd.DataFrame) -> pd.DataFrame:
    return blank_where(matrix, ~np.tri(len(matrix), dtype=bool))


def paragraphs(title: str, texts: Iterable[str]) -> list[str]:
    """A titled list of sentences; nothing if there are none."""
    wrapper = textwrap.TextWrapper(WIDTH, initial_indent="  - ", subsequent_indent="    ")
    wrapped = [line for text in texts for line in wrapper.wrap(printable(text))]
    return [f"{title}:", *wrapped] if wrapped else []
