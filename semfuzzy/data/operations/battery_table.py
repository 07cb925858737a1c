"""`FuzzyData.batteries`: one row for each run of columns that share their answers."""

from __future__ import annotations

from itertools import groupby

import pandas as pd

from semfuzzy.data.responses import Responses
from semfuzzy.errors import listing
from semfuzzy.messages import printable
from semfuzzy.reading.meaning.batteries import Battery
from semfuzzy.reading.meaning.column_types import Scale
from semfuzzy.reading.meaning.scales import remedy_for


def batteries_of(responses: Responses) -> list[Battery]:
    """Those of the reading, and the other items in runs of one kind, such as fuzzy answers."""
    known, items = set(responses.names), responses.items
    batteries = [x for x in responses.reading.batteries if known.issuperset(x.items)]
    placed = {name for battery in batteries for name in battery.items}
    for kind, run in groupby(items, lambda x: None if x in placed else items[x].kind):
        if kind is not None:
            names = tuple(run)
            name = f"{names[0]}:{names[-1]}" if names[1:] else names[0]
            batteries.append(Battery(name, names, f"{kind} answers", Scale()))
    place = {name: k for k, name in enumerate(responses.reading.order or items)}
    return sorted(batteries, key=lambda x: place.get(x.items[0], len(place)))


def battery_table(responses: Responses) -> pd.DataFrame:
    rows = {}
    for battery in batteries_of(responses):
        used = [responses.items[x] for x in battery.items if x in responses.items]
        needs: list[str] = [x.problem.error.message for x in used if x.problem]
        if not used:
            needs = [remedy_for([battery.scale]) if battery.scale.strangers else battery.question]
        columns = listing(battery.items, 3)
        rows[battery.name] = [
            len(battery.items),
            columns,
            battery.answers,
            bool(used),
            printable(next(iter(needs), "")),
        ]
    header = ["size", "columns", "answers", "used", "needs"]
    return pd.DataFrame(list(rows.values()), list(rows), header).rename_axis("battery")
