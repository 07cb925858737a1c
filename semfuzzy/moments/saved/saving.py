"""Each group's estimates to a file and back.

Later versions only added arrays, so an earlier file is one in which they are absent. From version
4, a recipe's categories can have names, or be a word.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any, get_args

import numpy as np

from semfuzzy import __version__, errors, limits
from semfuzzy.answers.degrees import ItemDegrees, from_degrees, sorted_answers
from semfuzzy.answers.ecdf import Ecdf
from semfuzzy.answers.warp import Warp
from semfuzzy.data.recipe import Recipe
from semfuzzy.errors import FileError, SemfuzzyError
from semfuzzy.files import PathLike, check_unpacked_size, existing_file
from semfuzzy.keywords import Method
from semfuzzy.messages import Message
from semfuzzy.moments.acov import Covariance
from semfuzzy.moments.group_estimates import (
    MEAN,
    SLOPE,
    STATUS_NAMES,
    THRESHOLD,
    VARIANCE,
    GroupEstimates,
    ItemEstimates,
    MarginEstimates,
    PairEstimates,
)
from semfuzzy.moments.saved import keys
from semfuzzy.moments.saved.archive import MANIFEST, Members, require, write_archive
from semfuzzy.moments.saved.recipes import as_json, recipe_from

FORMAT = "semfuzzy.LatentCorrelation"
VERSION = 4

_MOST_BYTES = 8 * 2 * limits.MAX_ARRAY_NUMBERS


def _prefix(group: int) -> str:
    return f"group{group + 1}/" if group else ""


def save(all_estimates: Sequence[GroupEstimates], path: PathLike) -> None:
    # Only roots keep the covariance between groups that share clusters.
    keep_root = len(all_estimates) > 1 and all_estimates[0].recipe.cluster is not None
    (first, *further), parts = zip(*(_contents(x, keep_root) for x in all_estimates), strict=True)
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    arrays = {_prefix(g) + name: x for g, part in enumerate(parts) for name, x in part.items()}
    shared = {"further_groups": further, "recipe": as_json(all_estimates[0].recipe)}
    write_archive(path, header | first | shared, arrays)


def _by_key(thing: object, table: Mapping[str, str]) -> dict[str, Any]:
    return {key: getattr(thing, name) for name, key in table.items()}


def _contents(estimates: GroupEstimates, keep_root: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    arrays = _by_key(estimates.pairs, keys.PAIRS)
    optional = _by_key(estimates, keys.OPTIONAL_ARRAYS)
    arrays |= {key: x for key, x in optional.items() if x is not None}
    items = estimates.degrees
    manifest = {
        "items": estimates.names,
        "n_categories": estimates.items and [item.n_categories for item in items],
        "narrowed": {
            x: item.cut_off
            for x, item in zip(estimates.names, items, strict=False)
            if item.is_interleaved
        },
        "n_obs": estimates.n_obs,
        "warnings": estimates.warnings,
        "messages": [_message_as_json(x) for x in estimates.warnings],
        **_by_key(estimates, keys.FACTS),
    }
    if estimates.covariance is not None:
        covariance = estimates.covariance if keep_root else estimates.covariance.compact()
        arrays["acov_root" if covariance.is_root else "acov"] = covariance.values
    if (lavaans := estimates.with_muthen()) and lavaans.covariance:
        covariance = lavaans.covariance.compact()
        arrays["acov_muthen_root" if covariance.is_root else "acov_muthen"] = covariance.values
    if estimates.margins is not None:
        arrays |= _by_key(estimates.margins, keys.MARGINS)
    if estimates.recipe.covariate_names:
        arrays["covariate_covariance"] = estimates.covariate_covariance
    if estimates.items is not None:
        ordered = [sorted_answers(item) for item in items]
        arrays["shares"] = estimates.items.proportions
        arrays["category"] = np.array([item.category for item in ordered])
        for i, item in enumerate(ordered):
            of_item = {
                "degrees": item.fuzzy,
                "shifted": item.shifted and item.shifted.matrix,
                "values": item.values,
                "corners": item.corners,
            }
            if item.warp is not None:
                of_item |= _by_key(item.warp, keys.WARP)
            if ecdf := estimates.recipe.items[i].ecdf:
                of_item |= _by_key(ecdf(), keys.ECDF)
            arrays |= {f"{name}_{i}": array for name, array in of_item.items() if array is not None}
    return manifest | {"arrays": list(arrays)}, arrays


def _message_as_json(message: str) -> list[Any] | None:
    if not isinstance(message, Message):  # it came from a file before version 4
        return None
    return [message.kind.__name__, message.problem, message.remedy, message.subjects]


def _messages(manifest: Mapping[str, Any]) -> tuple[str, ...]:
    kinds = {name: kind for name, kind in vars(errors).items() if name.endswith("Warning")}
    saved = zip_longest(manifest["warnings"], manifest.get("messages", ()))
    return tuple(Message(kinds[x[0]], *x[1:]) if x else str(text) for text, x in saved)


def is_saved_result(path: PathLike) -> bool:
    """Whether a file begins as ours do: a zip whose first member is the manifest."""
    with existing_file(path, _MOST_BYTES).open("rb") as stream:
        start = stream.read(200)
    return (
        start.startswith(b"PK")
        and MANIFEST.encode() in start
        and (FORMAT.encode() in start or str(path).endswith(".sfz"))
    )


def load(path: PathLike) -> list[GroupEstimates]:
    file = existing_file(path, _MOST_BYTES)
    try:
        with zipfile.ZipFile(file) as archive:
            check_unpacked_size(archive, file.name, _MOST_BYTES)
            require(archive.getinfo(MANIFEST).file_size < 10**7, "its manifest is too large")
            manifest = json.loads(archive.read(MANIFEST))
            require(manifest["format"] == FORMAT, "it is of another format")
            if manifest["version"] > VERSION:
                raise FileError(
                    f"{file} has format version {manifest['version']}, and this semfuzzy reads "
                    f"up to {VERSION}.",
                    "Upgrade semfuzzy to open it.",
                )
            parts = [manifest, *manifest.get("further_groups", ())]
            all_estimates = [
                _group_estimates(
                    Members(archive, _prefix(g), x["arrays"]), x, recipe_from(x, manifest)
                )
                for g, x in enumerate(parts)
            ]
            alike = {(x.names, x.acov_method, x.recipe) for x in all_estimates}
            require(len(alike) == 1, "its groups do not match")
            return all_estimates
    except SemfuzzyError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, TypeError, ValueError,
        RuntimeError, AttributeError,
    ) as error:  # fmt: skip
        raise FileError(
            f"{file} is damaged, or was not saved by semfuzzy ({error}).",
            "Restore it from a copy, or run polychoric and save again.",
        ) from None


def _group_estimates(members: Members, manifest: dict[str, Any], recipe: Recipe) -> GroupEstimates:
    names, q = tuple(map(str, manifest["items"])), len(recipe.covariate_names)
    has_items, fewest = manifest["n_categories"] is not None, 1 if q else 2
    in_recipe = tuple(x.name for x in recipe.items)
    require(in_recipe == (names if has_items else ()), "its recipe is not its own")
    require(fewest <= len(set(names)) == len(names) <= limits.MAX_ITEMS, "its items are not valid")
    require(manifest["method"] in (None, *get_args(Method)), "its method is unknown")
    size = len(names) * (len(names) - 1) // 2
    kinds = {key: "f" if key == "rho" else "i" for key in keys.PAIRS.values()}
    pairs = PairEstimates(**{x: members.array(k, kinds[k], size) for x, k in keys.PAIRS.items()})
    require(not (np.abs(pairs.rho) > 1).any(), "a correlation is past 1")
    require(np.isin(pairs.status, range(len(STATUS_NAMES))).all(), "a status is unknown")

    margins = _margins(members, len(names), q)
    rows = size + (len(margins.value) if margins else 0)
    covariance = _covariance(members, "acov", rows)
    require((covariance is None) == (manifest["acov_method"] is None), "it lacks its covariance")
    facts: dict[str, Any] = {name: manifest.get(key) for name, key in keys.FACTS.items()}
    shapes: dict[str, tuple[int | None, ...]] = {
        "smoothed_rho": (size,), "boxes_rho": (size,), "unclustered_variance": (rows,),
        "covariate_means": (q,), "intraclass": (len(names),), "covariate_sums": (q, None),
    }  # fmt: skip
    variables = [replace(x, ecdf=_ecdf(members, i)) for i, x in enumerate(recipe.items)]
    return GroupEstimates(
        names=names,
        n_obs=int(manifest["n_obs"]),
        pairs=pairs,
        covariance=covariance,
        items=_items(members, manifest, names) if has_items else None,
        warnings=_messages(manifest),
        margins=margins,
        muthen=_covariance(members, "acov_muthen", rows),
        recipe=replace(recipe, items=tuple(variables)),
        covariate_covariance=members.array("covariate_covariance", "f", q, q) if q else np.eye(0),
        **facts,
        **{
            name: members.array(key, "i" if key == "clusters" else "f", *shapes.get(key, [None]))
            for name, key in keys.OPTIONAL_ARRAYS.items()
            if key in members
        },
    )


def _covariance(members: Members, name: str, rows: int) -> Covariance | None:
    if f"{name}_root" in members:
        return Covariance(members.array(f"{name}_root", "f", rows, None), is_root=True)
    return Covariance(members.array(name, "f", rows, rows), False) if name in members else None


def _ecdf(members: Members, i: int) -> Callable[[], Ecdf] | None:
    if f"marks_{i}" not in members:
        return None
    marks, below, knots = (members.array(f"{x}_{i}", "f", None) for x in keys.ECDF.values())
    require(len(below) == len(marks) + 1, "an ECDF is not valid")
    return partial(Ecdf, marks, below, knots)


def _margins(members: Members, n_items: int, n_covariates: int) -> MarginEstimates | None:
    if "margin_value" not in members:
        return None
    value = members.array("margin_value", "f", None)
    kind, item, number = (
        members.array(f"margin_{x}", "i", len(value)) for x in ("kind", "item", "number")
    )
    most = np.where(kind == SLOPE, n_covariates, 2 * limits.MAX_CATEGORIES)
    valid = np.isin(kind, (THRESHOLD, MEAN, VARIANCE, SLOPE)) & np.isin(item, range(n_items))
    require((valid & (number >= 0) & (number < most)).all(), "a margin is not valid")
    return MarginEstimates(kind, item, number, value)


def _items(members: Members, manifest: dict[str, Any], names: tuple[str, ...]) -> ItemEstimates:
    categories = members.array("category", "i", len(names), None)
    counts, degrees = manifest["n_categories"], []
    for i, (name, category, count) in enumerate(zip(names, categories, counts, strict=True)):
        # The kernels index by these numbers without checking them.
        valid = count in range(1, limits.MAX_CATEGORIES + 1)
        valid = valid and bool(np.isin(category, range(-1, count)).all())
        require(valid, f"the categories of '{name}' are not valid")
        item = ItemDegrees(name, int(count), category.astype(np.int8))
        if f"degrees_{i}" in members:
            item = _degrees(members, f"degrees_{i}", item, count)
        if f"shifted_{i}" in members:
            item = replace(item, shifted=_degrees(members, f"shifted_{i}", item, None))
        if f"values_{i}" in members:
            item = replace(item, values=members.array(f"values_{i}", "f", len(category)))
        if f"corners_{i}" in members:
            item = _censored(members, i, item)
        if (cut_off := manifest.get("narrowed", {}).get(name)) is not None:
            item = replace(item, is_interleaved=True, cut_off=float(cut_off))
        degrees.append(item)
    proportions = members.array("shares", "f", len(names), max(counts))
    return ItemEstimates(proportions, tuple(degrees))


def _censored(members: Members, i: int, item: ItemDegrees) -> ItemDegrees:
    corners = members.array(f"corners_{i}", "f", len(item.category), 4)
    marks = members.array(f"warp_marks_{i}", "f", None)
    scores = members.array(f"warp_scores_{i}", "f", len(marks))
    in_order = (corners[:, :3] <= corners[:, 1:]).all(axis=1) & np.isfinite(corners).any(axis=1)
    valid = np.array_equal(in_order, item.answered) and len(marks) > 1
    require(valid, f"an answer to '{item.name}' is not valid")
    ends, usual = members.array(f"warp_ends_{i}", "f", 2), members.array(f"warp_usual_{i}", "f", 3)
    return replace(item, corners=corners, warp=Warp(marks, scores, ends, usual))


def _degrees(members: Members, member: str, item: ItemDegrees, count: int | None) -> ItemDegrees:
    matrix = members.array(member, "f", len(item.category), count)
    valid = ((matrix >= 0) & (matrix <= 1)).all() and matrix.shape[1] <= limits.MAX_CATEGORIES
    fits = np.array_equal(matrix.any(axis=1), item.answered)
    require(valid and fits, f"a degree of '{item.name}' is not valid")
    return from_degrees(item.name, matrix, None)
