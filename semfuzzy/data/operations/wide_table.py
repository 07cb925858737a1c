"""Answers as a DataFrame, with a codebook in its `attrs` by which they are read back."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from semfuzzy.answers.items import Item, as_ticked, tick_text
from semfuzzy.answers.partition import Partition, rows_of
from semfuzzy.answers.ratings import in_same_places
from semfuzzy.data.analysed.covariates import is_binary_or_nominal
from semfuzzy.data.analysed.levels import levels_of
from semfuzzy.data.responses import Responses
from semfuzzy.errors import ReadingWarning, listing, warn
from semfuzzy.keywords import SINGLE_ROLES
from semfuzzy.reading.codebook import Codebook, CodebookSource
from semfuzzy.reading.meaning.background import Background
from semfuzzy.reading.meaning.labels import known_order, normalise

_KEY = "semfuzzy"
_CORNERS = {
    "interval": {"_lower": 0, "_upper": 3},
    "triangle": {"_lower": 0, "_mode": 1, "_upper": 3},
    "trapezoid": {"_inf0": 0, "_inf1": 1, "_sup1": 2, "_sup0": 3},
}


def wide_table(responses: Responses) -> pd.DataFrame:
    responses, by_rater = _row_for_each_rater(responses)
    items = {name: responses.item(name) for name in responses.items}
    used = {column for item in items.values() for column in item.coding.columns}
    columns: dict[str, Any] = {}
    entries, scales = {}, {}
    for name, item in items.items():
        item_columns = _columns(name, as_ticked(item))
        columns |= item_columns
        entry: dict[str, Any] = {"columns": list(item_columns), "layout": item.kind}
        if isinstance(categories := item.coding.categories, Partition):
            entry["categories"] = {"trapezoids": rows_of(categories)}
        elif categories is not None:
            entry["categories"] = categories
        # Numbers would be taken for the new columns' own, and reorder them.
        if item.kind == "membership" and not all(map(str.isdigit, item.classes)):
            entry["labels"] = item.classes
        entries[name] = entry | {"reverse": item.coding.reverse}
        if mapping := item.coding.likert:
            scales[name] = {tick_text(as_ticked(item), x): corners for x, corners in mapping}
    beside = {x: y for x, y in responses.reading.background.items() if x not in (*used, *columns)}
    others = {name: _column_beside(responses, column) for name, column in beside.items()}
    frame = pd.DataFrame(others | columns, responses.rows)
    book = {key: x for key, x in vars(responses.reading.roles).items() if x}
    book |= {"items": entries, "beside": list(beside), "scales": scales}
    book |= {"reverse": [name for name, x in beside.items() if x.coding.reverse]}
    if by_rater:
        rater, case, raters = by_rater
        frame = frame.assign(**{case: responses.rows, rater: raters})
        book |= {"rater": rater, "long": {"respondent": case}}
    frame.attrs[_KEY] = json.dumps(book)
    return frame


def _row_for_each_rater(responses: Responses) -> tuple[Responses, tuple[str, str, Any] | None]:
    """Also the names of the raters' and the cases' columns, and each row's rater."""
    rated = {name: item.ratings for name, item in responses.items.items() if item.ratings}
    if not rated:
        return responses, None
    aligned = dict(zip(rated, in_same_places(list(rated.values())), strict=True))
    name, first = next(iter(aligned.items()))
    is_used, (rater, case, *_) = first.raters >= 0, responses.items[name].coding.rated_by
    by_row = responses.take(np.nonzero(is_used)[0])
    items = dict(by_row.items)
    for name, ratings in aligned.items():
        items[name] = Item("crisp", ratings.values[is_used, None], items[name].coding)
    raters = np.array(first.names, object)[first.raters[is_used]]
    return replace(by_row, items=items), (rater, case, raters)


def only_in_attrs(responses: Responses) -> list[str]:
    """What would change a result, and is not in the table's own columns."""
    codings = {x: responses.coding(x) for x in (*responses.items, *responses.reading.background)}
    labels = {
        x: item.coding.labels
        for x, item in responses.items.items()
        if item.kind in ("crisp", "ratings")
    }
    kinds = {
        "the reversal of": [x for x, y in codings.items() if y.reverse],
        "the Likert mapping of": [x for x, y in codings.items() if y.likert],
        "the categories of": [x for x, y in codings.items() if y.categories and not y.likert],
        "the order of the labels of": [x for x, y in labels.items() if _is_reordered(y)],
        "the raters of": [x for x, item in responses.items.items() if item.ratings],
        "the codebook's": [role for role, x in vars(responses.reading.roles).items() if x],
    }
    return [f"{kind} {listing(names, 5)}" for kind, names in kinds.items() if names]


def _is_reordered(labels: tuple[str, ...]) -> bool:
    """Whether these words, read from a file, would be put in another order without a question."""
    words = [normalise(label) for label in labels]
    usual = [word for word in known_order(words) if word in words] if words else []
    return bool(usual) and usual != words


def _columns(name: str, item: Item) -> dict[str, Any]:
    if item.labels:
        codes = np.nan_to_num(item.values[:, 0]).astype(int) - 1
        return {name: pd.Categorical.from_codes(codes, list(item.labels), ordered=True)}
    if item.kind == "membership":
        return {f"{name}_{k}": x.copy() for k, x in enumerate(item.values.T, 1)}
    corners = _CORNERS.get(item.kind, {"": 0})
    return {name + end: item.values[:, k].copy() for end, k in corners.items()}


def _column_beside(responses: Responses, column: Background) -> Any:
    """With its missing codes blank, and a file's numbers as numbers."""
    index, levels = column.levels()
    if column.item.labels:
        return _columns(column.name, column.item)[column.name]
    is_coded = bool(column.coding.value_labels) or column.coding.measure == "nominal"
    if is_coded and not column.item.problem and is_binary_or_nominal(responses, column.name):
        index, names = levels_of(responses, column.name, [])
        return pd.Categorical.from_codes(index, names)
    if column.is_nominal or column.item.problem or column.item.kind != "crisp":
        labels = dict[object, str](column.coding.value_labels)
        named = [labels.get(level, level) for level in levels]
        values = pd.Series([*named, None], dtype=object).to_numpy()[index]
        return pd.Categorical(values) if column.name in column.book.nominal else values
    if column.table.is_numeric(column.name) and not column.coding.missing:
        return column.series.array
    return column.item.values[:, 0]


def codebook_for(frame: Any, source: CodebookSource, layout: str) -> Codebook:
    """The user's codebook, or else the frame's own. A layout that they ask for wins over it."""
    attached = attached_codebook(frame)
    if source is None:
        ticked = {
            x: replace(y, layout=None) for x, y in attached.items.items() if y.layout == "crisp"
        }
        return (
            replace(attached, items={**attached.items, **ticked})
            if str(layout) == "likert"
            else attached
        )
    book = Codebook.load(source)
    if lost := [x for x, y in attached.items.items() if y.reverse and not book.entry(x).reverse]:
        problem = (
            "The codebook takes the place of this table's own, in which these are reversed: "
            f"{listing(lost)}."
        )
        remedy = "Name them in its reverse, or clear the table's attrs."
        warn(ReadingWarning, problem, remedy, lost)
    return book


def attached_codebook(frame: Any) -> Codebook:
    """What `wide_table` left with a frame, for the columns that it still has."""
    if not isinstance(frame, pd.DataFrame) or _KEY not in frame.attrs:
        return Codebook()
    book, present = json.loads(frame.attrs[_KEY]), set(frame.columns)
    book["items"] = {x: y for x, y in book["items"].items() if set(y["columns"]) <= present}
    for key in {"beside", "reverse", "covariates", "continuous"} & set(book):
        book[key] = [x for x in book[key] if x in present]
    unusable = [key for key in SINGLE_ROLES if book.get(key) not in present]
    if all(x["layout"] != "likert" for x in book["items"].values()):
        unusable.append("scale")
    scales = book.pop("scales", {})
    loaded = Codebook.load({key: x for key, x in book.items() if key not in unusable})
    return replace(loaded, own_scales=scales)
