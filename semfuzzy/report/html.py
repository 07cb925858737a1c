"""The report as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from importlib import resources

import jinja2

from semfuzzy.files import PathLike, write_atomically
from semfuzzy.report.blocks import Block

_MOST_ROWS_OPEN = 45


def write_html(
    path: PathLike, title: str, warnings: Sequence[str], sections: Mapping[str, list[Block]]
) -> None:
    source = (resources.files("semfuzzy.report") / "report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = environment.from_string(source).render(
        title=title, warnings=warnings, sections=sections, most_rows_open=_MOST_ROWS_OPEN
    )
    with write_atomically(path) as stream:
        stream.write(page.encode())
