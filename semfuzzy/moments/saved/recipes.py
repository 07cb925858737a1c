"""A recipe in a manifest, and the recipes that files of versions 1 and 2 imply."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.partition import Partition
from semfuzzy.data.recipe import Recipe, Variable
from semfuzzy.keywords import SINGLE_ROLES
from semfuzzy.moments.saved import keys

Part = TypeVar("Part", Recipe, Variable, Coding)
_KEYS: dict[type, dict[str, str]] = {
    Recipe: keys.RECIPE,
    Variable: keys.VARIABLE,
    Coding: keys.CODING,
}


def as_json(recipe: Recipe) -> dict[str, Any]:
    """Without the ECDFs, which are arrays."""

    def plain(value: Any) -> Any:
        if isinstance(value, Recipe | Variable | Coding):
            return {key: plain(getattr(value, name)) for name, key in _KEYS[type(value)].items()}
        if isinstance(value, Partition):  # as text, since JSON has no infinity
            rows = [[repr(x) for x in row] for row in value.corners.tolist()]
            return dict(zip(value.names, rows, strict=True)) if value.names else rows
        if isinstance(value, tuple):
            return [plain(x) for x in value]
        return value.item() if isinstance(value, np.generic) else value

    return dict(plain(recipe))


def recipe_from(manifest: Mapping[str, Any], first: Mapping[str, Any]) -> Recipe:
    """`manifest` is a group's, and `first` the whole file's."""
    if first["version"] < 3:
        groups = (first, *first.get("further_groups", ()))
        return _migrated(manifest, [x.get("label") for x in groups])
    saved = first["recipe"]
    variables: dict[str, Any]
    variables = {x: tuple(map(_variable, saved[x])) for x in ("items", "covariates")}
    variables |= {x: _variable(saved[x]) for x in SINGLE_ROLES if saved.get(x)}
    return _built(Recipe, _frozen(saved) | variables)


def _built(kind: type[Part], by_key: Mapping[str, Any]) -> Part:
    names = {key: name for name, key in _KEYS[kind].items()}
    return kind(**{names[key]: value for key, value in by_key.items()})


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(x) for key, x in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _variable(saved: dict[str, Any]) -> Variable:
    coding = _built(Coding, _frozen(saved["coding"]))
    if isinstance(rows := saved["coding"]["categories"], list | dict):
        coding = replace(coding, categories=Partition(rows))
    parts = tuple(map(_variable, saved.get("parts", ())))
    return _built(Variable, _frozen(saved) | {"coding": coding, "parts": parts})


def _migrated(manifest: Mapping[str, Any], labels: Sequence[Any]) -> Recipe:
    """Version 2 kept labels, keying and dummies, and version 1 only each item's kind."""
    design, ecdfs = manifest.get("design", {}), manifest.get("rulers", {})
    questions, items = dict(design.get("questions", ())), []
    for name, kind in zip(manifest["items"], manifest["kinds"] or (), strict=False):
        ecdf = ecdfs.get(name, {"labels": (), "sign": 1})
        question = questions.get(name, "")
        coding = Coding(labels=tuple(ecdf["labels"]), reverse=ecdf["sign"] < 0, question=question)
        items.append(Variable(str(name), str(kind), coding))
    covariates = [
        Variable(name, coding=Coding(reverse=note == f"{name} (reversed)"), levels=tuple(levels))
        for name, note, levels in zip(
            dict.fromkeys(manifest.get("covariate_sources", ())),
            design.get("covariate_notes", ()),
            design.get("covariate_levels", ()),
            strict=True,
        )
    ]
    group, cluster = design.get("group"), design.get("cluster")
    return Recipe(
        items=tuple(items),
        covariates=tuple(covariates),
        group=group and Variable(group, levels=tuple(labels)),
        cluster=cluster and Variable(cluster),
        rows_dropped=design.get("rows_dropped", 0),
    )
