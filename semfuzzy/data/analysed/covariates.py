"""Covariates: which predictors are, their columns, and what makes them unusable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semfuzzy.answers.degrees import has_many_values
from semfuzzy.answers.items import Item
from semfuzzy.arrays import Floats
from semfuzzy.data.analysed.levels import among, levels_of
from semfuzzy.data.analysed.products import parts_of
from semfuzzy.data.recipe import Variable
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, OptionError, ReadingWarning, listing, warn
from semfuzzy.reading.meaning.labels import known_order, normalise

_MOST_LEVELS = 50
# Whole numbers past these are no rating scale, however few: ages of students, years, doses.
_HIGHEST_START, _WIDEST_SCALE = 10, 15


@dataclass(frozen=True, eq=False)
class Covariates:
    """q columns, of which a nominal variable gives several. `values` is (n, q)."""

    names: tuple[str, ...]
    values: Floats


def _is_declared_nominal(item: Item) -> bool:
    """SPSS also calls rating scales nominal unless told otherwise, so a known scale is not."""
    labels = [normalise(text) for _, text in item.coding.value_labels]
    is_declared = item.coding.measure == "nominal" and item.kind == "crisp" and not item.labels
    return is_declared and not (
        known_order(labels) if labels else has_many_values(item) or len(item.distinct) < 3
    )


def is_binary_or_nominal(responses: Responses, name: str) -> bool:
    if (column := responses.beside(name)) is not None and column.is_nominal:
        return True
    item = responses.variable(name)
    return _is_declared_nominal(item) or (item.kind == "crisp" and len(item.distinct) <= 2)


def is_measurement(responses: Responses, name: str) -> bool:
    item = responses.variable(name)
    answers = item.observed
    if item.kind != "crisp" or item.labels or not len(answers):
        return False
    is_no_rating = answers.min() > _HIGHEST_START or np.ptp(answers) > _WIDEST_SCALE
    is_declared = item.coding.measure == "scale" and not item.coding.value_labels
    return has_many_values(item) or bool(is_no_rating) or is_declared


def covariate(responses: Responses, name: str, as_number: bool, warnings: list[str]) -> Variable:
    """How a column is to be conditioned on: as a number, or by dummies."""
    if names := parts_of(name, responses.names):
        return _product(name, [covariate(responses, x, as_number, warnings) for x in names])
    column = responses.beside(name)
    item = None if column is not None and column.is_nominal else responses.variable(name)
    if item is not None and item.kind != "crisp":
        raise OptionError(
            f"'{name}' is fuzzy, and only crisp values can be conditioned on.",
            "Leave it out of `covariates=`; it then predicts as a latent response.",
            [name],
        )
    if item is not None and not item.labels:
        is_nominal = _is_declared_nominal(item) and not as_number
        if not as_number:
            warnings += _warn_of_codes(name, item, is_nominal)
        if not is_nominal:
            return Variable(name, coding=item.coding)
    _, levels = levels_of(responses, name, warnings)
    if len(levels) > _MOST_LEVELS:
        raise DataError(
            f"The covariate '{name}' has {len(levels)} different labels, too many for dummies.",
            "Merge them; or, if they are schools or the like, give it as `cluster=`.",
            [name],
        )
    if len(levels) < 2:
        raise _constant(name, "")
    coding = responses.coding(name)
    return Variable(name, coding=coding, levels=tuple(levels[::-1] if coding.reverse else levels))


def _product(name: str, parts: Sequence[Variable]) -> Variable:
    for part in parts:
        if len(part.levels) > 2:
            raise OptionError(
                f"{name} would be several products, since '{part.name}' has {len(part.levels)} "
                "labels.",
                "Put its dummies, or its steps as numbers, in the data and multiply those.",
                [name],
            )
    return Variable(name, parts=tuple(parts))


def _warn_of_codes(name: str, item: Item, is_nominal: bool) -> list[str]:
    """Where a file's declared measure and its value labels do not bear each other out."""
    labels = [normalise(text) for _, text in item.coding.value_labels]
    has_no_order = len(labels) == len(item.distinct) > 2 and not known_order(labels)
    if is_nominal and not labels:
        problem = f"The file declares '{name}' nominal, so it was dummy-coded."
        remedy = "For one slope, name it in `continuous=`."
    elif not is_nominal and has_no_order and item.coding.measure != "ordinal":
        problem = (
            f"'{name}' has one slope on its codes, but their labels have no known order: "
            f"{listing(labels)}."
        )
        remedy = (
            f'For dummies, put nominal = ["{name}"] in a codebook; to confirm the slope, name it '
            "in `continuous=`."
        )
    else:
        return []
    return [warn(ReadingWarning, problem, remedy, [name])]


def covariate_values(responses: Responses, variable: Variable, refuse_new: bool = True) -> Floats:
    """(n, its dummies), with NaN where a value is missing."""
    if variable.parts:
        return np.prod([covariate_values(responses, x, refuse_new) for x in variable.parts], axis=0)
    if not variable.levels:
        return variable.coding.sign * responses.variable(variable.name).values
    index = among(responses, variable, refuse_new)[:, None]
    return np.where(index < 0, np.nan, index == np.arange(1, len(variable.levels)))


def _constant(name: str, where: str) -> DataError:
    problem = f"{where}The covariate '{name}' is the same for everyone, so it has no slope."
    return DataError(problem, "Leave it out.", [name])


def require_independent(names: Sequence[str], values: Floats, where: str) -> None:
    """Refuse constant or collinear columns (n, q)."""
    if not len(names):
        return
    for name, spread in zip(names, np.ptp(values, axis=0), strict=True):
        if spread == 0:
            raise _constant(name, where)
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(values.T)))
    is_involved = np.abs(vectors[:, eigenvalues < 1e-10]).sum(axis=1) > 1e-4
    if involved := np.array(names)[is_involved].tolist():
        problem = f"{where}These covariates are collinear, since one follows from the others"
        raise DataError(f"{problem}: {listing(involved)}.", "Leave one of them out.", involved)
