"""Anyone's answers, coded by the recipe of an analysis that has been made."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.features import centre, width
from semfuzzy.answers.items import (
    DRAWN,
    Item,
    as_corners,
    as_fuzzy_numbers,
    as_ticked,
    locate,
    tick_text,
    ticks_of,
)
from semfuzzy.answers.whole_scale import without_spanning
from semfuzzy.arrays import Floats
from semfuzzy.data.checks.same_scales import require_same_scales
from semfuzzy.data.dataset import FuzzyData, responses_of
from semfuzzy.data.recipe import Recipe, Variable
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, ReadingWarning, listing, silently, warn
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.degrees.classes import are_misaligned
from semfuzzy.reading.formats.foreign_frames import as_pandas
from semfuzzy.reading.meaning.cells import Cell, numeric_codes, parse_cell
from semfuzzy.reading.meaning.labels import normalise


def read_by(recipe: Recipe, source: FuzzyData | pd.DataFrame) -> Responses:
    """With the recipe's items and numeric covariates as they were coded then."""
    responses = responses_of(source if isinstance(source, FuzzyData) else _read(recipe, source))
    variables = [*recipe.items, *(x for x in recipe.covariate_columns if not x.levels)]
    items = {x.name: _recoded(x, responses) for x in variables}
    require_same_scales(variables, items, responses.rows)
    return replace(responses, items={**responses.items, **items})


def _read(recipe: Recipe, table: pd.DataFrame) -> FuzzyData:
    """A few rows say little about their layout or their labels, so neither is guessed."""
    frame = as_pandas(table).rename(columns=lambda name: str(name).strip())
    variables, entries = [*recipe.items, *recipe.covariate_columns], {}
    variables += filter(None, [recipe.group])
    for variable in variables:
        name, coding = variable.name, variable.coding
        spellings = (coding.columns, (name,), (coding.question,))
        columns = next((x for x in spellings if x and set(x) <= set(frame)), ())
        if columns or variable in recipe.items:
            layout = coding.layout if columns == coding.columns else None
            # Numbers in the place of labels are judged later, when all of them are seen.
            is_text = not columns or frame[list(columns)].dtypes.iloc[0].kind not in "biuf"
            labels = coding.labels if is_text and not variable.levels else ()
            entries[name] = Coding(
                columns, layout, labels, coding.missing, spellings=coding.spellings
            )
    chosen = tuple(x.name for x in variables if x.name in entries and not x.levels)
    decimal = next((x.coding.decimal for x in variables if x.coding.decimal), None)
    with silently():
        book = Codebook(chosen=chosen, items=entries, decimal=decimal)
        keys = next((x.coding.rated_by for x in variables if x.coding.rated_by), ())
        if keys and keys[0] in frame:
            roles = zip(("respondent", "item"), keys[1:], strict=False)
            book = replace(book, rater=keys[0], long={role: x for role, x in roles if x in frame})
        return FuzzyData.from_frame(frame, codebook=book)


def _recoded(variable: Variable, responses: Responses) -> Item:
    name, coding, item = variable.name, variable.coding, responses.variable(variable.name)
    if coding.blank_span and item.kind in DRAWN:
        item = without_spanning(item, coding.blank_span)
    if coding.feature == "adjusted width":
        warn(
            ReadingWarning,
            "Adjusted widths are on a scale that their own sample sets. These scores are right "
            "only if the widths were adjusted together with those that were fitted.",
            subjects=[name],
        )
    elif coding.feature and item.kind in (*DRAWN, "membership", "ratings"):
        item = centre(item) if coding.feature == "centre" else width(item)
    if variable.kind == "likert" and not coding.likert:
        return _without_mapping(variable, item)
    if variable.kind == "ratings" and item.kind in ("ratings", "crisp"):
        return _mean_ratings(variable, item)
    item = as_ticked(item)
    fits = {"membership": ["membership"], "crisp": ["crisp"], "likert": ["crisp"]}
    if item.kind not in fits.get(variable.kind, ["crisp", *DRAWN]):
        problem = f"'{name}' was fitted as {variable.kind}, but is given as {item.kind}."
        raise DataError(problem, "Give the same.", [name])
    if item.kind == "membership":
        return _in_fitted_classes(variable, item)
    if not item.labels and not coding.feature:
        is_code = np.isin(item.values, numeric_codes(coding.missing)).any(axis=1, keepdims=True)
        item = replace(item, values=np.where(is_code, np.nan, item.values))
    if item.labels or coding.labels:
        item = replace(item, values=_fitted_values(variable, item, responses.rows))
    if variable.kind == "likert":
        return as_fuzzy_numbers(name, Item("crisp", item.values, coding), responses.rows, "refit")
    values = as_corners(item.values) if variable.kind in DRAWN else item.values
    return Item(item.kind, values, coding)


def _mean_ratings(variable: Variable, item: Item) -> Item:
    fitted, given = variable.coding.labels, item.coding.labels
    if fitted and given and [*map(normalise, fitted)] != [*map(normalise, given)]:
        problem = f"'{variable.name}' was fitted with the labels {listing(fitted, 12)}."
        raise DataError(problem, "Read the new ratings with the same `labels=`.", [variable.name])
    return Item("ratings", item.values, variable.coding)


def _in_fitted_classes(variable: Variable, item: Item) -> Item:
    fitted, values = variable.coding, item.values
    if (count := len(fitted.columns or fitted.labels)) and count != values.shape[1]:
        problem = f"'{variable.name}' was fitted in {count} categories."
        raise DataError(problem, "Give it in the same.", [variable.name])
    for then, now in ((fitted.columns, item.coding.columns), (fitted.labels, item.coding.labels)):
        if then and sorted(then) == sorted(now):
            return Item("membership", values[:, [now.index(x) for x in then]], fitted)
    # `to_frame` numbers classes from 1, so such numbers may stand for any that were fitted.
    then = fitted.labels or tuple(str(k + 1) for k in range(values.shape[1]))
    if are_misaligned(then, item.coding.labels):
        raise DataError(
            f"'{variable.name}' was fitted in the classes {listing(then, 12)}, but is given in "
            f"{listing(item.classes, 12)}.",
            "Give it in the same.",
            [variable.name],
        )
    return Item("membership", values, fitted)


def _without_mapping(variable: Variable, item: Item) -> Item:
    """Files before version 3 do not say how ticked boxes became fuzzy numbers."""
    if item.labels or item.kind not in ("likert", "crisp"):
        raise DataError(
            f"'{variable.name}' was fitted as fuzzy numbers, and this saved result does not say "
            "which.",
            "Map the answers as they were then, with FuzzyData.from_likert or the codebook.",
            [variable.name],
        )
    return replace(item, coding=variable.coding)


def _fitted_values(variable: Variable, item: Item, rows: pd.Index) -> Floats:
    """What a crisp item's answers (n, 1) were called in the fit, if either has labels."""
    labels, (index, ticks) = variable.coding.labels, ticks_of(item)
    known: dict[Cell, float] = {parse_cell(x, "."): k for k, x in enumerate(labels, 1)}
    known |= {parse_cell(x, "."): known[parse_cell(y, ".")] for x, y in variable.coding.spellings}
    value_labels = variable.coding.value_labels
    known |= {parse_cell(x, "."): k for k, x in value_labels if not isinstance(k, str)}
    known |= dict.fromkeys((parse_cell(x, ".") for x in variable.coding.missing), np.nan)
    cells = [parse_cell(tick, ".") for tick in ticks]
    values = [known.get(x, x[0] if isinstance(x, tuple) and not labels else None) for x in cells]
    if None in values:
        count = len(labels) or (len(variable.ecdf().support) if variable.ecdf else 0)
        is_whole_scale = np.array_equal(item.distinct, np.arange(1, count + 1))
        if not is_whole_scale or bool(item.labels) == bool(labels):
            at = values.index(None)
            fitted = f"labels ({listing(labels, 12)})" if labels else "numbers"
            raise DataError(
                f"{locate(variable.name, rows, index == at)}: the answer "
                f"{tick_text(item, item.distinct[at])} is not among the fitted {fitted}.",
                "Code the answers as they were then.",
                [variable.name],
            )
        warn(
            ReadingWarning,
            "Labels stand where numbers were fitted, or numbers for labels. They were matched in "
            "their order, lowest to lowest.",
            "To be sure, code the answers as they were then.",
            [variable.name],
        )
        if labels or not variable.ecdf:
            values = list(item.distinct)
        else:
            values = sorted(variable.coding.sign * variable.ecdf().support)
    return np.array([*values, np.nan], float)[index, None]
