"""`polychoric`: every pair's latent correlation, and their joint covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from semfuzzy import limits
from semfuzzy.answers.degrees import CategoryChoice, ItemDegrees, count_respondents, ticked_boxes
from semfuzzy.arrays import Floats, Ints
from semfuzzy.correlation.bootstrap import bootstrap_root
from semfuzzy.correlation.covariance import Covariance
from semfuzzy.correlation.diagnostics import warn_about_items, warn_about_pairs, warn_about_rare
from semfuzzy.correlation.kernels import codes
from semfuzzy.correlation.packing import (
    Estimates,
    Method,
    PackedItems,
    all_pairs,
    estimate_pairs,
    load_kernels,
    pack,
)
from semfuzzy.correlation.rare import raise_to_expected, rare_sides
from semfuzzy.correlation.record import ItemRecord, PairRecord, Record
from semfuzzy.correlation.result import LatentCorrelation
from semfuzzy.data.dataset import FuzzyData, as_fuzzy_data, responses_of
from semfuzzy.errors import DataError, OptionError, choose, listing, whole_number
from semfuzzy.parallel import Progress, batches, map_in_threads, worker_count

Acov = Literal["auto", "jackknife", "bootstrap", "muthen", None]
Source: TypeAlias = LatentCorrelation | FuzzyData | pd.DataFrame

# Respondents from which the jackknife's intervals are long enough.
_JACKKNIFE_FROM, _INTERLEAVED_JACKKNIFE_FROM = 200, 40
_INFLUENCE_KINDS = {"jackknife": codes.JACKKNIFE, "muthen": codes.MUTHEN}
# Tasks are long enough to repay a thread, and short enough for Ctrl-C and the progress bar.
_LEAST_TASK_COST, _MOST_TASK_COST = 2e6, 1e8


def polychoric(
    data: FuzzyData | pd.DataFrame,
    categories: CategoryChoice = None,
    method: Method = "fem",
    acov: Acov = "auto",
    seed: int = 0,
    n_jobs: int = -1,
    progress: Progress = None,
) -> LatentCorrelation:
    """Estimate the latent correlation matrix, each pair from those who answered both items.

    Args:
        data: The answers. A DataFrame goes through `FuzzyData.from_frame`.
        categories: A `Partition`, a number of triangles, or a dict of either by item. By default
            drawn answers get two interleaved sets, and a pair's estimate is its tables' mean.
        method: "fem" is fuzzy EM. "max" and "mean" defuzzify the counts. "published" repeats
            the source paper's scripts, and is for replication only.
        acov: "jackknife", "bootstrap", "muthen" (lavaan's, for crisp data) or None. "auto" is
            the jackknife, but the bootstrap for fuzzy data with under 200 respondents, or under
            40 if their categories are interleaved.
        seed: Seeds the bootstrap.
        n_jobs: Threads to use, or -1 for all cores. It does not affect the result.
        progress: True for a progress bar, or a function of (done, total).
    """
    method, acov = choose("method", method, Method), choose("acov", acov, Acov)
    seed = whole_number("seed", seed, 0)
    data = as_fuzzy_data(data)
    if len(data.items) < 2:
        raise DataError(f"Correlations need two items, and there is only '{data.items[0]}'.")
    items = responses_of(data).coded(categories, interleaved=method != "published")
    constant = np.array([item.is_constant for item in items])
    n_obs = count_respondents(items)
    acov = _covariance_method(acov, items, n_obs)
    if method == "published":
        _require_equal_categories([items[i] for i in np.flatnonzero(~constant)])
    pairs = all_pairs(len(items))
    if acov in _INFLUENCE_KINDS:
        remedy = "Use acov='bootstrap' or acov=None, or fewer items."
        what = "pairs times respondents for the jackknife"
        limits.check(what, len(pairs) * len(data), limits.MAX_ARRAY_NUMBERS, remedy)
    warnings = [*data.warnings, *warn_about_items(items, constant)]

    varying = [_one_category(x) if fixed else x for x, fixed in zip(items, constant, strict=True)]
    packed = pack(varying)
    found, root = _estimate(packed, pairs, method, acov, n_jobs, progress)
    status, n, steps = found.outcome[:, 0].T
    failed: Ints = np.zeros(len(pairs), np.int64)
    if acov == "bootstrap":
        root, failed = bootstrap_root(packed, pairs, status, method, seed, n_jobs, progress)
    if root is not None and acov != "muthen" and method != "published":
        raise_to_expected(root, found)
        warnings += warn_about_rare([data.items[i] for i in np.unique(pairs[rare_sides(found)])])

    rho = found.rho[:, 0]
    n_categories = np.array([item.n_categories for item in varying])
    unused = n_categories[pairs].sum(axis=1) - np.count_nonzero(found.shares, axis=(1, 2))
    pair_record = PairRecord(rho, n, status, steps, np.where(np.isnan(rho), 0, unused), failed)
    warnings += warn_about_pairs(data.items, pair_record, constant)
    kinds = tuple(responses_of(data).item(name).kind for name in data.items)
    item_record = ItemRecord(kinds, _item_shares(items, pairs, found), tuple(items))
    covariance = None if root is None else Covariance(root, is_root=True)
    record = Record(
        names=tuple(data.items),
        n_obs=n_obs,
        pairs=pair_record,
        covariance=covariance,
        items=item_record,
        method=method,
        acov_method=acov,
        seed=seed,
        warnings=tuple(warnings),
        boxes_rho=_boxes_rho(data, varying, pairs, method, n_jobs),
    )
    return LatentCorrelation(record)


def as_correlation(
    source: Source,
    items: Sequence[str] | None,
    options: dict[str, Any],
    needs_covariance: bool = True,
) -> LatentCorrelation:
    """What a model is fitted to: a result as it is, or data through `polychoric`."""
    known = ("categories", "method", "acov", "seed", "n_jobs", "progress")
    if unknown := [name for name in options if name not in known]:
        raise OptionError(f"Unknown option {listing(unknown)}. Data take: {listing(known)}.")
    if isinstance(source, LatentCorrelation):
        if unused := [name for name in options if name in known[:3]]:
            raise OptionError(
                f"{listing(unused)} cannot change correlations that are already estimated. "
                "Give it to polychoric, or pass the data."
            )
        return source if items is None else source.select(items)
    data = as_fuzzy_data(source, items)
    if items is not None and isinstance(categories := options.get("categories"), dict):
        # Categories for items that this model leaves out are no mistake.
        others = (
            source.items
            if isinstance(source, FuzzyData)
            else responses_of(data).reading.items_not_chosen
        )
        spare = set(others) - set(items)
        options = options | {"categories": {k: v for k, v in categories.items() if k not in spare}}
    return polychoric(data, **(options if needs_covariance else {"acov": None, **options}))


def _require_equal_categories(items: Sequence[ItemDegrees]) -> None:
    counts = {item.n_categories: item.name for item in items}
    if len(counts) > 1:
        raise OptionError(
            "method='published' needs the same number of categories in every item, but "
            f"{listing(f'{name} has {count}' for count, name in counts.items())}. Use method='fem'."
        )


def _one_category(item: ItemDegrees) -> ItemDegrees:
    """Identical degrees in two categories would otherwise pass for variation."""
    return ItemDegrees(item.name, item.n_categories, np.minimum(item.category, 0))


def _covariance_method(acov: Acov, items: Sequence[ItemDegrees], n_obs: int) -> Acov:
    fuzzy = [item.name for item in items if not item.is_crisp]
    if acov == "muthen" and fuzzy:
        raise OptionError(
            f"acov='muthen' is for crisp answers in crisp categories, and these items are fuzzy: "
            f"{listing(fuzzy)}. Use acov='auto'."
        )
    if acov == "auto":
        in_one_table = any(not (item.is_crisp or item.is_narrowed) for item in items)
        enough = _JACKKNIFE_FROM if in_one_table else _INTERLEAVED_JACKKNIFE_FROM
        return "bootstrap" if fuzzy and n_obs < enough else "jackknife"
    return acov


def _estimate(
    items: PackedItems, pairs: Ints, method: str, acov: Acov, n_jobs: int, progress: Progress
) -> tuple[Estimates, Floats | None]:
    kind = _INFLUENCE_KINDS.get(acov or "", codes.NO_INFLUENCE)
    root = None if kind == codes.NO_INFLUENCE else np.zeros((len(pairs), items.n_rows))

    def work(task: range) -> Estimates:
        some = slice(task.start, task.stop)
        influence = None if root is None else root[some]
        return estimate_pairs(items, pairs[some], method, None, kind, influence)

    cost = items.pair_cost()
    even_share = cost * len(pairs) / (8 * worker_count(n_jobs))
    task_cost = min(max(even_share, _LEAST_TASK_COST), _MOST_TASK_COST)
    load_kernels()
    tasks = batches(len(pairs), int(task_cost / cost))
    parts = map_in_threads(work, tasks, n_jobs, progress, "Correlations")
    columns = zip(*((part.rho, part.outcome, part.shares) for part in parts), strict=True)
    return Estimates(*map(np.concatenate, columns)), root


def _boxes_rho(
    data: FuzzyData, items: Sequence[ItemDegrees], pairs: Ints, method: str, n_jobs: int
) -> Floats | None:
    """The correlations with the Likert items as they were ticked, to set the estimates beside."""
    mapped = np.array(
        [responses_of(data).item(x.name).kind == "likert" and not x.is_crisp for x in items]
    )
    if not mapped.any():
        return None
    ticked = [
        ticked_boxes(item.name, responses_of(data).item(item.name)) if is_mapped else item
        for item, is_mapped in zip(items, mapped, strict=True)
    ]
    rho, concerned = np.full(len(pairs), np.nan), mapped[pairs].any(axis=1)
    method = "fem" if method == "published" else method
    found, _ = _estimate(pack(ticked), pairs[concerned], method, None, n_jobs, None)
    rho[concerned] = found.rho[:, 0]
    return rho


def _item_shares(items: Sequence[ItemDegrees], pairs: Ints, found: Estimates) -> Floats:
    """A crisp item's own margin; a fuzzy item's mean over its pairs, by their respondents."""
    weights = np.where(np.isnan(found.rho[:, 0]), 0, found.outcome[:, 0, 1])
    shares = np.zeros((len(items), found.shares.shape[2]))
    np.add.at(shares, pairs, found.shares * weights[:, None, None])
    for row, item in zip(shares, items, strict=True):
        if item.fuzzy is None:
            row[:] = np.bincount(item.category + 1, minlength=len(row) + 1)[1:]
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
