"""The report as a Word file, with tables that can be edited."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import docx
import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from semfuzzy.arrays import Floats
from semfuzzy.report.documents.blocks import Block

_WIDTH, _HEIGHT = 6.5, 8.0  # inches within the margins
_ALIGNMENTS = {"Cell": WD_ALIGN_PARAGRAPH.LEFT, "Number": WD_ALIGN_PARAGRAPH.RIGHT}
_SIZES = (9, 8, 7, 6)  # points; a table takes the largest at which it fits
_MOST_ROWS, _MOST_COLUMNS_WRAPPED = 2000, 8
_MOST_ROWS_KEPT_TOGETHER = 30
_NOT_IN_XML = re.compile("[\ufffe\uffff]")


def _text(text: str) -> str:
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], text)


def word_document(title: str, warnings: Sequence[str], sections: Mapping[str, list[Block]]) -> Any:
    document = _blank_document()
    document.add_heading(_text(title), 0)
    if warnings:
        document.add_heading("Warnings", 1)
    for warning in warnings:
        document.add_paragraph(_text(warning), "List Bullet")
    numbers = {"table": 0, "figure": 0}
    for name, blocks in sections.items():
        document.add_heading(name, 1)
        for block in blocks:
            if block.kind in numbers:
                numbers[block.kind] += 1
                caption = f"{block.kind.capitalize()} {numbers[block.kind]}. {block.title}"
                document.add_paragraph(_text(caption), "Caption")
            _add(document, block)
    return document


def _blank_document() -> Any:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    for side in ("left", "right", "top", "bottom"):
        setattr(document.sections[0], f"{side}_margin", Inches(1))
    styles: Any = document.styles
    styles["Caption"].font.size, styles["Caption"].font.color.rgb = Pt(10), RGBColor(0, 0, 0)
    caption = styles["Caption"].paragraph_format
    caption.space_before, caption.space_after, caption.keep_with_next = Pt(14), Pt(4), True
    for name, size in product(_ALIGNMENTS, _SIZES):
        style = styles.add_style(f"{name} {size}", styles["Normal"].type)
        style.font.size, style.font.name, form = Pt(size), "Arial", style.paragraph_format
        form.alignment, form.line_spacing = _ALIGNMENTS[name], 1
        form.space_before = form.space_after = Pt(1)
    styles["Normal"].paragraph_format.space_before = Pt(4)
    return document


def _add(document: Any, block: Block) -> None:
    content = block.content
    if block.kind == "text":
        for sentence in content:
            document.add_paragraph(_text(sentence))
    elif block.kind == "references":
        for reference in content:
            form = document.add_paragraph(reference, "Cell 9").paragraph_format
            form.left_indent, form.first_line_indent = Inches(0.3), Inches(-0.3)
    elif block.kind == "code":
        document.add_paragraph(style="Cell 9").add_run(_text(content)).font.name = "Courier New"
    elif block.kind == "figure":
        picture = document.add_picture(io.BytesIO(content["png"]))
        width = min(content["width"] / 96, _WIDTH, _HEIGHT * picture.width / picture.height)
        picture.height = Inches(width * picture.height / picture.width)
        picture.width = Inches(width)
    elif block.kind == "facts":
        _add_table(document, content, [False, False], has_header=False)
    else:
        rows, is_numeric = content["rows"], content["is_numeric"]
        cells = [content["header"], *rows[:_MOST_ROWS]]
        for number, part in enumerate(_parts_that_fit(cells)):
            if number:
                document.add_paragraph("Continued", "Caption")
            kinds = [is_numeric[k] for k in part] if is_numeric else []
            _add_table(document, [[row[k] for k in part] for row in cells], kinds, has_header=True)
        if len(rows) > _MOST_ROWS:
            document.add_paragraph(
                f"These are the first {_MOST_ROWS} of {len(rows)} rows. The HTML report has all."
            )


def _widths(rows: Sequence[Sequence[str]], size: int) -> Floats:
    """In inches: the cell's margins, then wide capitals in short texts."""
    lengths = np.array([min(max(map(len, column)), 40) for column in zip(*rows, strict=True)])
    return np.asarray(0.17 + size / 72 * (0.55 * lengths + np.minimum(0.25 * lengths, 1.2)))


def _parts_that_fit(rows: Sequence[Sequence[str]]) -> list[list[int]]:
    """Runs of columns, each after the first column. A few long texts are left to wrap."""
    if len(rows[0]) <= _MOST_COLUMNS_WRAPPED or _widths(rows, _SIZES[-1]).sum() <= _WIDTH:
        return [list(range(len(rows[0])))]
    widths, parts = _widths(rows, _SIZES[1]), [[0, 1]]
    for column in range(2, len(widths)):
        if widths[[*parts[-1], column]].sum() > _WIDTH:
            parts.append([0])
        parts[-1].append(column)
    return parts


def _add_table(
    document: Any, rows: Sequence[Sequence[str]], is_numeric: Sequence[bool], has_header: bool
) -> None:
    """Ruled above, below and under its header, as journals have it."""
    size = next((x for x in _SIZES if _widths(rows, x).sum() <= _WIDTH), _SIZES[-1])
    needed = _widths(rows, size)
    table = document.add_table(0, len(needed))
    table.autofit = False
    for column, width in zip(table.columns, needed, strict=True):
        column.width = Inches(width * min(1.0, _WIDTH / sum(needed)))
    styles = [
        document.styles[f"{'Number' if flag else 'Cell'} {size}"].style_id
        for flag in is_numeric or [False] * len(needed)
    ]
    for number, texts in enumerate(rows):
        row, is_last = table.add_row(), number == len(rows) - 1
        sides = (["top"] if number == 0 else []) + (["bottom"] if number == 0 or is_last else [])
        if has_header and number == 0:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for cell, text, style in zip(row.cells, texts, styles, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # setting it by name searches all styles for every cell
            paragraph.add_run(_text(text))
            if not is_last and len(rows) <= _MOST_ROWS_KEPT_TOGETHER:
                paragraph.paragraph_format.keep_with_next = True
            if has_header and sides:
                borders = OxmlElement("w:tcBorders")
                borders.extend(
                    OxmlElement(f"w:{x}", {qn("w:val"): "single", qn("w:sz"): "6"}) for x in sides
                )
                cell._tc.get_or_add_tcPr().append(borders)
