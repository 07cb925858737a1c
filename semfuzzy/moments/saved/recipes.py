"""A recipe in a manifest, and the recipes that files of versions 1 and 2 imply."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.partition import Partition
from semfuzzy.data.recipe import Recipe, Variable
from semfuzzy.reading.codebook import SINGLE_ROLES


def as_json(recipe: Recipe) -> dict[str, Any]:
    """Without the rulers, which are arrays."""

    def plain(value: Any) -> Any:
        if isinstance(value, Recipe | Variable | Coding):
            return {key: plain(x) for key, x in vars(value).items() if key != "ruler"}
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
        return _migrated(
            manifest, [x.get("label") for x in (first, *first.get("further_groups", ()))]
        )
    found = first["recipe"]
    variables: dict[str, Any] = {
        x: tuple(map(_variable, found[x])) for x in ("items", "covariates")
    }
    variables |= {x: _variable(found[x]) for x in SINGLE_ROLES if found.get(x)}
    return Recipe(**_frozen(found) | variables)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(x) for key, x in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _variable(found: dict[str, Any]) -> Variable:
    coding = Coding(**_frozen(found["coding"]))
    if isinstance(rows := found["coding"]["categories"], list | dict):
        coding = replace(coding, categories=Partition(rows))
    parts = tuple(map(_variable, found.get("parts", ())))
    return Variable(**_frozen(found) | {"coding": coding, "parts": parts})


def _migrated(manifest: Mapping[str, Any], labels: Sequence[Any]) -> Recipe:
    """Version 2 kept labels, keying and dummies, and version 1 only each item's kind."""
    design, rulers = manifest.get("design", {}), manifest.get("rulers", {})
    questions, items = dict(design.get("questions", ())), []
    for name, kind in zip(manifest["items"], manifest["kinds"] or (), strict=False):
        ruler = rulers.get(name, {"labels": (), "sign": 1})
        question = questions.get(name, "")
        coding = Coding(labels=tuple(ruler["labels"]), reverse=ruler["sign"] < 0, question=question)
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
