"""Everything a user can say about how a table is to be read, from options or a TOML file."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, cast

import numpy as np

from semfuzzy.answers.coding import Coding, LabelOrder
from semfuzzy.answers.items import LikertScale
from semfuzzy.answers.partition import PLACEMENTS, Categories, Partition
from semfuzzy.errors import (
    FileError,
    OptionError,
    ReadingWarning,
    SemfuzzyError,
    choose,
    suggestion,
    warn,
)
from semfuzzy.files import read_text
from semfuzzy.keywords import NO_ROLES, ROLES, SINGLE_ROLES, Roles

ItemLayout = Literal[
    "crisp", "likert", "interval", "triangle", "trapezoid", "spread", "beta", "membership", "cell"
]
Layout = Literal["auto", ItemLayout, "long"]
Missing = float | str | Sequence[float | str] | Mapping[str, Any] | None
ITEM_KEYS = ("columns", "layout", "labels", "missing", "reverse", "categories")
Scale = Sequence[str] | Mapping[str, float]
Labels = Scale | Sequence[Scale] | Mapping[str, Scale] | None


@dataclass(frozen=True)
class Codebook:
    layout: str = "auto"
    chosen: tuple[str, ...] | None = None
    ignore: tuple[str, ...] = ()
    missing: tuple[float | str, ...] = ()
    labels: tuple[tuple[str, ...], ...] = ()  # one for each scale
    impossible: str = "error"
    whole_scale: str | None = None
    where: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    categories: Categories | None = None
    scale: LikertScale = None
    own_scales: Mapping[str, LikertScale] = field(default_factory=dict)  # by item, from to_frame
    long: Mapping[str, str] = field(default_factory=dict)
    rater: str | None = None
    items: Mapping[str, Coding] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sep: str | None = None
    header: int | None = None
    sheet: str | int | None = None
    roles: Roles = NO_ROLES
    nominal: tuple[str, ...] = ()
    # A model's predictors: chosen as items if they look like items, and otherwise kept beside them.
    predictors: tuple[str, ...] = ()
    beside: tuple[str, ...] = ()  # no items, but there for a model to name

    @property
    def not_items(self) -> set[str]:
        singles = (getattr(self.roles, role) for role in SINGLE_ROLES)
        return {*(self.roles.covariates or ()), *self.nominal, *filter(None, singles)}

    @staticmethod
    def load(source: CodebookSource) -> Codebook:
        if source is None or isinstance(source, Codebook):
            return source or Codebook()
        if isinstance(source, Mapping):
            return _parse(source)
        try:
            return _parse(tomllib.loads(read_text(source)))
        except tomllib.TOMLDecodeError as error:
            raise FileError(f"The codebook {source} is not valid TOML: {error}.") from None

    @property
    def names(self) -> set[str]:
        """Every column or item that it speaks of."""
        columns = (column for entry in self.items.values() for column in entry.columns)
        names = {*self.items, *self.where, *columns, *self.not_items, *self.long.values()}
        names.update(self.ignore, self.beside, self.predictors, filter(None, [self.rater]))
        return names.union(self.chosen or (), self.roles.continuous or ())

    def entry(self, item: str) -> Coding:
        return self.items.get(item, _NO_ENTRY)

    def missing_codes(self, item: str) -> tuple[float | str, ...]:
        return (*self.missing, *self.entry(item).missing)

    def overridden(self, roles: Roles = NO_ROLES, /, **options: Any) -> Codebook:
        """Options given in a call win over the codebook's."""
        stated = {key: value for key, value in options.items() if value is not None}
        items = dict(self.items)
        for key, check in (("missing", _codes), ("labels", _scale)):
            if isinstance(stated.get(key), Mapping) and not (
                key == "labels" and _has_places(stated[key])
            ):
                for name, value in stated.pop(key).items():
                    changed: dict[str, Any] = {key: check(key, value)}
                    items[str(name)] = replace(items.get(str(name), _NO_ENTRY), **changed)
        checked = {key: _CHECKS[key](key, value) for key, value in stated.items()}
        if checked.get("layout") == "auto":
            del checked["layout"]
        return replace(self, items=items, roles=roles.over(self.roles), **checked)


CodebookSource = str | os.PathLike[str] | Mapping[str, Any] | Codebook | None

_NO_ENTRY = Coding()


def _codes(key: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, Mapping):
        raise OptionError(f"{key} must be a list, not {value!r}.")
    codes = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if any(isinstance(x, np.ndarray) for x in codes):
        raise OptionError(f"{key} must be a plain list, not a table.")
    return codes


def _missing_codes(key: str, value: Any) -> tuple[Any, ...]:
    codes = _codes(key, value)
    if len(codes) == 1 and str(codes[0]).casefold() in ("listwise", "pairwise", "fiml", "ml"):
        warn(
            ReadingWarning,
            f"`missing={codes[0]!r}` only names an answer that means no answer.",
            "For lavaan's option of that name, give the analysis `incomplete='listwise'`, "
            "'pairwise' or 'impute'.",
        )
    return codes


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = tuple(str(name).strip() for name in _codes(key, value))
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise OptionError(f"'{repeated}' is given twice in {'items' if key == 'chosen' else key}.")
    return names


def _has_places(value: Any) -> bool:
    return isinstance(value, Mapping) and {isinstance(x, Real) for x in value.values()} == {True}


def _scale(key: str, value: Any) -> tuple[str, ...]:
    """A list of labels, or a table of their places, in which several spellings can share one."""
    if not _has_places(value):
        return _names(key, value)
    places = dict(zip(_names(key, list(value)), value.values(), strict=True))
    if not np.isfinite(list(places.values())).all():
        raise OptionError(
            f"Each place in {key} must be a number.", "Name non-answers in `missing=`."
        )
    first = {place: label for label, place in reversed(places.items())}
    others = ((label, first[x]) for label, x in places.items() if label != first[x])
    return LabelOrder([first[place] for place in sorted(first)], others)


def _scales(key: str, value: Any) -> tuple[tuple[str, ...], ...]:
    several = not _has_places(value) and all(
        isinstance(x, list | tuple | Mapping) for x in _codes(key, value)
    )
    return tuple(_scale(key, x) for x in (value if several else [value]))


def conditions(key: str, value: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(value, Mapping):
        raise OptionError(f"{key} must give each column's values to keep, not {value!r}.")
    return {str(column): _codes(key, values) for column, values in value.items()}


def _categories(key: str, value: Any) -> Categories:
    if isinstance(value, Partition | int) or (isinstance(value, str) and value in PLACEMENTS):
        return cast(Categories, value)
    makers = {"triangles": Partition.triangles, "trapezoids": Partition, "crisp": Partition.crisp}
    if isinstance(value, Mapping) and len(value) == 1 and set(value) <= set(makers):
        ((shape, numbers),) = value.items()
        return makers[shape](numbers)
    raise OptionError(
        f"{key} must be a number, 'interleaved', 'given', or one of {{triangles = [peaks]}}, "
        f"{{crisp = [cuts]}} and {{trapezoids = [rows]}}, not {value!r}."
    )


def _of_type(kind: type, wording: str) -> Any:
    def check(key: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise OptionError(f"{key} must be {wording}, not {value!r:.60}.")
        return value

    return check


def _name_or_position(key: str, value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise OptionError(f"{key} must be a name, or a position from 0, not {value!r:.60}.")
    return value if isinstance(value, str) else int(value)


def _long_columns(key: str, value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping) or {*value, "item"} != {"respondent", "item"}:
        raise OptionError(f'{key} must be {{respondent = "column", item = "column"}}.')
    return {role: str(column) for role, column in value.items()}


_CHECKS: dict[str, Any] = {
    "layout": lambda key, value: choose(key, value, Layout),
    "chosen": _names,
    "ignore": _names,
    "columns": _names,
    "labels": _scales,
    "impossible": lambda key, value: choose(key, value, Literal["error", "missing"]),
    "whole_scale": lambda key, value: choose(key, value, Literal["middle", "missing"]),
    "where": conditions,
    "missing": _missing_codes,
    "categories": _categories,
    "reverse": _of_type(bool, "true or false"),
    "scale": lambda key, value: value,
    "long": _long_columns,
    "rater": _of_type(str, "the name of one column"),
    "decimal": lambda key, value: choose(key, value, Literal[".", ","]),
    "encoding": _of_type(str, "the name of an encoding"),
    "sep": _of_type(str, "one character"),
    "header": _of_type(int, "a row number"),
    "sheet": _name_or_position,
    **dict.fromkeys(("nominal", "beside", "predictors"), _names),
    **dict.fromkeys(ROLES, lambda key, value: getattr(Roles.of({key: value}), key)),
}


def _checked(where: str, table: Any, known: Sequence[str]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise OptionError(f"In the codebook, {where} must be a table of settings.")
    checked = {}
    for key, value in table.items():
        if key not in known:
            raise OptionError(
                f"In the codebook, {where} has an unknown setting '{key}'.", suggestion(key, known)
            )
        try:
            is_of_item = "columns" in known
            checked[key] = (_scale if key == "labels" and is_of_item else _CHECKS[key])(key, value)
            if key == "layout" and is_of_item:
                choose(key, value, ItemLayout)
        except SemfuzzyError as error:
            problem = f"In the codebook, {where}: {error.message.problem}"
            raise type(error)(problem, error.message.remedy) from None
    return checked


def _parse(document: Mapping[str, Any]) -> Codebook:
    settings = dict(document)
    entries, reverse = settings.pop("items", {}), _names("reverse", settings.pop("reverse", ()))
    internal = ("chosen", "predictors", "own_scales", "roles")
    known = [*(f.name for f in fields(Codebook) if f.name not in internal), *ROLES, "reverse"]
    checked = _checked("the top level", settings, known)
    if not isinstance(entries, Mapping):
        checked["chosen"], entries = _names("items", entries), {}
    items = {
        name: Coding(**_checked(f"[items.{name}]", table, ITEM_KEYS))
        for name, table in entries.items()
    }
    for name in reverse:
        items[name] = replace(items.get(name, _NO_ENTRY), reverse=True)
    roles = Roles(**{role: checked.pop(role) for role in ROLES if role in checked})
    return Codebook(items=items, roles=roles, **checked)
