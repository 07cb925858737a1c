"""Real tables of degrees, each from its file to a report. They need the folder SEMFUZZY_DATA."""

from __future__ import annotations

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from semfuzzy.arrays import Floats
from studies.degrees import three_triangles

SPLITS = 10
# The traits whose classes have an order.
ORDERED = {
    "coleo": ["item2", "item3", "item5", "item6", "item8"],
    "tachet": ["LONGITUDINAL", "ALTITUDE", "CURRENT", "PH", "SAPROBITY", "TROPHIC", "SIZE"],
    "cefas": ["sr", "l", "sp"],
}


def _coded(numbers: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            f"{name}_{word}": degrees
            for name, column in numbers.dropna().items()
            for word, degrees in zip(("low", "mid", "high"), three_triangles(column).T, strict=True)
        }
    )


def _tables(scratch: Path) -> Iterator[tuple[str, sf.FuzzyData]]:
    folder = Path(os.environ["SEMFUZZY_DATA"])
    ratings = pd.read_csv(folder / "fed_ratings.csv")
    counts = pd.crosstab(ratings["turn"], [ratings["item"].str.split().str[0], ratings["value"]])
    made = {
        "fish": _coded(pd.read_csv(folder / "fish.csv").iloc[:, 3:13]),
        "pay": _coded(pd.read_csv(folder / "pay_raw.csv").iloc[:, 2:]),
        "fed": counts.set_axis([f"{item}_{vote:g}" for item, vote in counts], axis=1),
    }
    yield "climate", sf.datasets.load_climate()
    for name, frame in made.items():
        frame.to_csv(scratch / "table.csv", index=False)
        yield name, sf.read(scratch / "table.csv", "membership")
    for name, traits in ORDERED.items():
        yield name, sf.read(folder / f"{name}.csv", "membership", traits)


def _matrix(data: sf.FuzzyData, way: str) -> Floats:
    source, categories = (data.centres(), None) if way == "Pearson" else (data, way.lower())
    return sf.polychoric(source, categories, acov=None).corr.to_numpy()


def _smallest_eigenvalue(data: sf.FuzzyData, way: str) -> str:
    matrix = _matrix(data, way)
    return "no matrix" if np.isnan(matrix).any() else f"{np.linalg.eigvalsh(matrix)[0]:+.2f}"


def _gap_between_halves(data: sf.FuzzyData, way: str) -> float:
    gaps = []
    for seed in range(SPLITS):
        half = np.random.default_rng(seed).permutation(len(data)) % 2 == 0
        gap = _matrix(data.subset(half), way) - _matrix(data.subset(~half), way)
        gaps.append(gap[np.triu_indices(len(gap), 1)])
    return float(np.sqrt(np.nanmean(np.square(gaps))))


def _analyse(name: str, data: sf.FuzzyData, scratch: Path) -> None:
    """As a user would, by default. The warnings are printed, to be judged by whoever runs this."""
    cor = sf.polychoric(data)
    factors, fit = sf.efa(cor, 1), sf.sem("f =~ " + " + ".join(data.items), cor)
    sf.write_report(scratch / "report.html", data, cor, factors, fit)
    for text in dict.fromkeys([*factors.warnings, *fit.warnings]):
        print(f"{name}: {text}", file=sys.stderr)


def real_degrees(_: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SemfuzzyWarning)
        for name, data in _tables(Path(scratch)):
            _analyse(name, data, Path(scratch))
            row = {"Data": name, "Rows x items": f"{len(data):,} x {len(data.items)}"}
            for way in ("Given", "Interleaved", "Pearson"):
                row[way] = (
                    f"{_gap_between_halves(data, way):.2f}, {_smallest_eigenvalue(data, way)}"
                )
            rows.append(row)
    print_table("The gap between random halves, and the smallest eigenvalue", rows)
