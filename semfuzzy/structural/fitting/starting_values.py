"""Starting values, from a rough one-factor solution for each latent variable."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from semfuzzy.arrays import Floats
from semfuzzy.moments.group_estimates import MEAN, THRESHOLD
from semfuzzy.moments.nearest_pd import bridged
from semfuzzy.structural.fitting.structure import Structure
from semfuzzy.structural.specification.parameters import Parameter, ParameterTable


def _principal_axis(corr: Floats) -> Floats:
    if len(corr) == 1:
        return np.ones(1)
    reduced = corr - np.diag(corr.diagonal())
    communalities = np.abs(reduced).max(axis=1)
    for _ in range(3):
        values, vectors = np.linalg.eigh(reduced + np.diag(communalities))
        loadings = vectors[:, -1] * np.sqrt(max(values[-1], 0.0))
        communalities = np.minimum(loadings**2, 0.9)
    signs = np.where(loadings * (loadings[0] or 1.0) < 0, -1.0, 1.0)
    return signs * np.clip(np.abs(loadings), 0.1, 0.95)


def _principal_axes(corr: Floats, count: int) -> Floats:
    """Loadings (p, count) for an exploratory block."""
    unique = np.full(len(corr), 0.5)
    for _ in range(25):
        values, vectors = np.linalg.eigh(corr - np.diag(unique))
        loadings = vectors[:, -count:] * np.sqrt(np.maximum(values[-count:], 0.01))
        unique = np.maximum(1 - (loadings**2).sum(axis=1), 0.1)
    return np.pad(loadings, [(0, 0), (0, count - loadings.shape[1])])


def informed_start(structure: Structure, samples: Sequence[Floats]) -> Floats:
    """From each group's covariances of the observed variables."""
    table, statistics, places = structure.table, structure.statistics, structure.places
    values, sd = np.empty(len(table.parameters)), np.ones(len(table.nodes))
    for group, sample in enumerate(samples):
        rows = [row for row, x in enumerate(table.parameters) if x.group == group]
        parameters = [table.parameters[row] for row in rows]
        group_sd = np.sqrt(sample.diagonal())
        corr = bridged(sample / np.outer(group_sd, group_sd))
        values[rows], explained = _group_start(table, parameters, corr, group_sd)
        if table.theta:  # residual variances near 1 ask for latent responses that vary more
            group_sd /= np.where(statistics.is_ordinal, np.sqrt(np.maximum(1 - explained, 0.2)), 1)
            values[rows] = _group_start(table, parameters, corr, group_sd)[0]
        sd[group * len(sample) : (group + 1) * len(sample)] = group_sd

    first = structure.moments.first
    located = {
        (first[k], statistics.second[k] if statistics.kind[k] == THRESHOLD else -1): k
        for k in np.flatnonzero(np.isin(statistics.kind, (THRESHOLD, MEAN)))
    }
    for row, x in enumerate(table.parameters):
        if x.op in ("|", "~1") and (k := located.get((places.row[row], places.number[row]))):
            values[row] = statistics.value[k] * (sd[places.row[row]] if x.op == "|" else 1.0)
    free = structure.free_from(values)
    for row, number in zip(structure.free_rows, structure.free_number, strict=True):
        if (start := table.parameters[row].start) is not None:
            free[number] = start / structure.free_unit[number]
    return free


def _group_start(
    table: ParameterTable, parameters: Sequence[Parameter], sample: Floats, sample_sd: Floats
) -> tuple[Floats, Floats]:
    """The parameters' values, and the proportion of each observed variable that they explain.

    Each factor in turn joins the correlation matrix, so higher orders can build on it.
    """
    p = len(sample)
    position = {name: number for number, name in enumerate(table.observed + table.latent)}
    corr, sd = np.eye(len(position)), np.ones(len(position))
    corr[:p, :p], sd[:p] = sample, sample_sd
    loadings_of: dict[str, list[Parameter]] = defaultdict(list)
    for parameter in parameters:
        if parameter.op == "=~":
            loadings_of[parameter.lhs].append(parameter)
    n_factors = Counter(
        x.rhs for loadings in loadings_of.values() for x in loadings if x.fixed != 0
    )
    fixed_variance = {x.lhs: x.fixed for x in parameters if x.is_variance and x.fixed}

    standardised: dict[tuple[str, str], float] = {}
    explained = np.zeros(len(position))
    for block in table.blocks:
        items = [x.rhs for x in loadings_of[block[0]]]
        rows, factors = [position[x] for x in items], [position[x] for x in block]
        axes = _principal_axes(corr[np.ix_(rows, rows)], len(block))
        corr[factors] = np.clip(np.linalg.pinv(axes) @ corr[rows], -0.9, 0.9)
        corr[:, factors] = corr[factors].T
        corr[np.ix_(factors, factors)] = np.eye(len(block))
        explained[rows] += (axes**2).sum(axis=1)
        standardised |= dict(zip(product(items, block), axes.ravel(), strict=True))
    waiting = [x for x in table.latent if not any(x in block for block in table.blocks)]
    while waiting:
        ready = (f for f in waiting if not any(x.rhs in waiting for x in loadings_of[f]))
        factor = next(ready, waiting[0])
        waiting.remove(factor)
        loadings = [x for x in loadings_of[factor] if x.fixed != 0] or loadings_of[factor]
        rows, node = [position[x.rhs] for x in loadings], position[factor]
        axis = _principal_axis(corr[np.ix_(rows, rows)])
        marker = next((k for k, x in enumerate(loadings) if x.fixed), None)
        if marker is not None:
            axis *= np.sign(axis[marker] * (loadings[marker].fixed or 1.0))
        corr[node] = np.clip(axis @ corr[rows] / (axis @ axis), -0.9, 0.9)
        corr[node, rows], corr[node, node] = axis, 1.0
        corr[:, node] = corr[node]
        axis /= np.sqrt([max(n_factors[x.rhs], 1) for x in loadings])
        explained[rows] += axis**2
        standardised |= {x.ends: loading for x, loading in zip(loadings, axis, strict=True)}
        if marker is not None:
            sd[node] = axis[marker] * sd[rows[marker]] / loadings[marker].fixed
        else:
            sd[node] = np.sqrt(abs(fixed_variance.get(factor, 1.0)))

    caused = {x.ends[0] for x in parameters if x.op in ("=~", "~")}
    n_causes = Counter(x.lhs for x in parameters if x.op == "~")
    values = np.array([float(x.op == "~*~") for x in parameters])
    for row, x in enumerate(parameters):
        if x.op not in ("=~", "~", "~~") or x.rhs not in position:
            continue
        a, b = (position[name] for name in x.ends)
        if x.op == "=~":
            values[row] = standardised.get(x.ends, 0.0) * sd[a] / sd[b]
        elif x.op == "~":
            values[row] = 0.5 * corr[a, b] * sd[a] / sd[b] / n_causes[x.lhs]
        elif x.is_variance:
            values[row] = max(1 - explained[a], 0.1) * sd[a] ** 2
        else:
            values[row] = 0.0 if caused & set(x.ends) else 0.5 * corr[a, b] * sd[a] * sd[b]
    return values, explained[:p]


def random_start(structure: Structure, random: np.random.Generator, signed: bool) -> Floats:
    """Moderate values in general position; `signed` lets all but variances be negative."""
    ranges = {"=~": (0.4, 0.8), "~": (0.1, 0.4), "~~": (0.02, 0.1)}
    free = np.empty(structure.n_free)
    for row, number in zip(structure.free_rows, structure.free_number, strict=True):
        parameter = structure.table.parameters[row]
        if parameter.is_variance or parameter.op == "~*~":
            free[number] = random.uniform(0.5, 0.9)
        else:
            sign = random.choice([-1, 1]) if signed else 1
            free[number] = sign * random.uniform(*ranges.get(parameter.op, (0.1, 0.9)))
    return free
