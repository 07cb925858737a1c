"""The report as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence

import jinja2

from semfuzzy.files import PathLike, write_atomically
from semfuzzy.report.documents.blocks import Block


def render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("semfuzzy.report.documents", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(template).render(values)


def write_html(
    path: PathLike, title: str, warnings: Sequence[str], sections: Mapping[str, list[Block]]
) -> None:
    page = render("report.html.jinja", title=title, warnings=warnings, sections=sections)
    with write_atomically(path) as stream:
        stream.write(page.encode())
