"""`inspect --write-codebook`: TOML that reads a file as it was read now."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from semfuzzy.answers.coding import LabelOrder
from semfuzzy.answers.partition import Partition, rows_of
from semfuzzy.cli.inspection import Inspection
from semfuzzy.messages import printable
from semfuzzy.reading.codebook import ITEM_KEYS, Codebook
from semfuzzy.reading.meaning.scales import remedy_for

_CARRIED_OVER = (
    *("sheet", "header", "sep", "decimal", "encoding", "long", "rater", "ignore"),
    *("nominal", "labels", "scale", "categories", "where", "whole_scale"),
)


def _toml(value: Any) -> str:
    """One value. Libraries that write TOML whole have no place for the comments."""
    if isinstance(value, Partition):
        value = {"trapezoids": rows_of(value)}
    if isinstance(value, LabelOrder) and value.spellings:
        places = {label: place for place, label in enumerate(value, 1)}
        value = places | {other: places[label] for other, label in value.spellings}
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(x)}" for key, x in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _settings(settings: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key} = {_toml(x)}" for key, x in settings.items() if x not in (None, (), {}))


def as_codebook(inspection: Inspection, book: Codebook) -> str:
    reading = inspection.reading
    waiting = [
        x for x in reading.batteries if x.scale.strangers and x.items[0] in reading.set_aside
    ]
    apart = {*book.ignore, *inspection.items, *(name for x in waiting for name in x.items)}
    beside = [name for name in reading.set_aside if name not in apart]
    lines = [
        *_settings({"layout": None if book.layout == "auto" else book.layout}),
        *_settings({"impossible": None if book.impossible == "error" else book.impossible}),
        *_settings({key: getattr(book, key) for key in _CARRIED_OVER} | vars(book.roles)),
        "",
        "# Codes and labels that mean no answer.",
        f"missing = {_toml(book.missing)}",
        "",
        "# Not items, though a model can name them. To make one an item, give it an entry.",
        f"beside = {_toml([] if reading.is_long else beside)}",
    ]
    for battery in waiting:
        needs = f"{battery.name} cannot be read yet. {remedy_for([battery.scale])}"
        lines += ["", f"# {printable(needs.replace('`', ''))}"]
    with_a_role = [name for name in book.items if name in book.not_items]
    for name in dict.fromkeys([*inspection.items, *with_a_role]):
        item, entry = inspection.items.get(name), book.entry(name)
        settings = {key: getattr(entry, key) for key in ITEM_KEYS if key != "labels"}
        if item and item.coding.columns != (name,) and not reading.is_long:
            settings |= {
                "columns": item.coding.columns,
                "layout": entry.layout or item.coding.layout,
            }
        lines.append("")
        if name in reading.questions:
            lines.append(f"# {printable(reading.questions[name])}")
        lines += [f"[items.{_toml(name)}]", *_settings(settings)]
        if labels := entry.labels or (
            LabelOrder(item.labels, item.coding.spellings) if item else ()
        ):
            lines.append(f"labels = {_toml(labels)}  # lowest first")
    return "\n".join(lines).lstrip() + "\n"
