"""Degrees that are given: interleaved, in their given table, and by Pearson's r of positions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from tables import print_table

import semfuzzy as sf
from semfuzzy.arrays import Floats
from studies.sampling import covers, repeat

Coder = Callable[[Floats, np.random.Generator], Floats]


def in_triangles(x: Floats, peaks: Any) -> Floats:
    return np.column_stack([np.interp(x, peaks, row) for row in np.eye(len(peaks))])


def three_triangles(x: Floats, _: object = None) -> Floats:
    return in_triangles(x, np.quantile(x, [0, 0.5, 1]))


def plateaus(z: Floats, _: object) -> Floats:
    return np.column_stack(
        [np.interp(z, [-1, -0.3, 0.3, 1], x) for x in np.eye(3)[:, [0, 1, 1, 2]]]
    )


def gaussian(z: Floats, _: object) -> Floats:
    return np.exp(-0.5 * ((z[:, None] - [-1.5, 0, 1.5]) / 0.8) ** 2)


def traits(z: Floats, random: np.random.Generator) -> Floats:
    """Each species has its own breadth."""
    distance = (z.clip(-2, 2)[:, None] - np.arange(-2, 3)) / random.uniform(0.4, 1.2, (len(z), 1))
    scores = np.round(3 * np.exp(-0.5 * distance**2))
    return scores / scores.sum(axis=1, keepdims=True)


def votes(raters: int, z: Floats, random: np.random.Generator) -> Floats:
    seen = z[:, None] + random.normal(0, 0.7, (len(z), raters))
    return np.eye(5)[np.digitize(seen, [-1.3, -0.45, 0.45, 1.3])].mean(axis=1)


DESIGNS: dict[str, Coder] = {
    "Three triangles: lowest, median, highest": three_triangles,
    "The same, of a skewed number": lambda z, _: three_triangles(np.exp(0.8 * z)),
    "Trapezoids with plateaus": plateaus,
    "Gaussian memberships": gaussian,
    "Traits scored 0 to 3": traits,
    "50 raters' shares": partial(votes, 50),
    "15 raters' shares": partial(votes, 15),
    "5 raters' shares": partial(votes, 5),
}
FOR_WARNINGS: dict[str, Coder] = {
    "Five even triangles, from -2 to 2": lambda z, _: in_triangles(z, np.linspace(-2, 2, 5)),
    "Five even triangles, over the range": lambda z, _: in_triangles(
        z, np.linspace(z.min(), z.max(), 5)
    ),
    **{name: DESIGNS[name] for name in list(DESIGNS)[:1] + list(DESIGNS)[2:]},
}


def coded(coder: Coder, n: int, rho: float, seed: int, items: int = 2) -> dict[str, Floats]:
    random = np.random.default_rng(seed)
    z = rho**0.5 * random.normal(size=n) + (1 - rho) ** 0.5 * random.normal(size=(items, n))
    return {f"q{k}": coder(own, random) for k, own in enumerate(z)}


def pearson_of_positions(degrees: dict[str, Floats]) -> Floats:
    return np.corrcoef([x @ np.arange(x.shape[1]) / x.sum(axis=1) for x in degrees.values()])


def one_pair(design: str, n: int, rho: float, seed: int) -> dict[str, float]:
    degrees = coded(DESIGNS[design], n, rho, seed)
    data = sf.FuzzyData.from_memberships(degrees)
    pair = sf.polychoric(data, "interleaved", n_jobs=1).pairs
    return {
        "interleaved": pair["rho"].item(),
        "ci_lower": pair["ci_lower"].item(),
        "ci_upper": pair["ci_upper"].item(),
        "given": sf.polychoric(data, "given", acov=None, n_jobs=1).pairs["rho"].item(),
        "pearson": pearson_of_positions(degrees)[0, 1],
    }


def degrees(samples: int) -> None:
    rows, beside = [], []
    for design, rho in product(DESIGNS, (0.3, 0.6, 0.85)):
        row = {"Degrees": design if rho == 0.3 else "", "ρ": rho}
        for n in (60, 250, 1000):
            runs = repeat(partial(one_pair, design, n, rho), samples)
            errors = runs[["interleaved", "given", "pearson"]] - rho
            bias, rmse = errors.mean(), (errors**2).mean() ** 0.5
            row[f"n = {n:,}"] = (
                f"{bias['interleaved']:+.3f}, {rmse['interleaved'] / rmse['pearson']:.2f}, "
                f"{covers(runs, rho):.1%}"
            )
            if (n, rho) == (250, 0.6):
                titles = {"given": "Given", "interleaved": "Interleaved", "pearson": "Pearson"}
                cells = {title: f"{bias[x]:+.3f} / {rmse[x]:.3f}" for x, title in titles.items()}
                beside.append({"Degrees": design} | cells)
        row["Pearson's bias"] = f"{bias['pearson']:+.3f}"
        rows.append(row | {"Mean covered": f"{covers(runs, runs['interleaved'].mean()):.1%}"})
    print_table("Bias / RMSE at ρ = 0.6 and n = 250", beside)
    print_table("Interleaved degrees: bias, RMSE over Pearson's, and coverage", rows)


def warnings_of(design: str, n: int, seed: int) -> dict[str, bool]:
    data = sf.FuzzyData.from_memberships(coded(FOR_WARNINGS[design], n, 0.4, seed, items=8))
    told = " ".join(sf.polychoric(data, acov=None, n_jobs=1).warnings)
    return {"gap": "The given categories" in told, "order": "order" in told}


def degree_warnings(samples: int) -> None:
    rows = []
    for design in FOR_WARNINGS:
        row = {"Degrees": design}
        for n in (60, 500):
            shares = repeat(partial(warnings_of, design, n), samples // 3).mean()
            row[f"n = {n}"] = f"{shares['gap']:.0%}, {shares['order']:.0%}"
        rows.append(row)
    print_table("Samples of eight items that warn of the given table, and of an order", rows)
