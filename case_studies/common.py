"""What the three case studies share: the printed tables, and how results are shown."""

from __future__ import annotations

import argparse
import textwrap
import warnings
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

import semfuzzy as sf

HERE = Path(__file__).resolve().parent
MODELS = HERE.parent / "models"


def start(description: str | None) -> argparse.ArgumentParser:
    """Set up a script: figures go to files, and warnings into the flow of the text."""
    matplotlib.use("Agg")
    warnings.showwarning = lambda message, *_: say(f"Warning: {message}")
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figures")
    return parser


def printed(name: str, **options: object) -> pd.DataFrame:
    """One of the preprint's tables."""
    return pd.read_csv(HERE / "printed" / f"{name}.csv", **options)


def beside_print(cor: sf.LatentCorrelation, matrix: pd.DataFrame) -> pd.DataFrame:
    pairs = cor.pairs
    pairs["printed"] = [matrix.loc[x, y] for x, y in zip(pairs["x"], pairs["y"], strict=True)]
    pairs["ours"], pairs["difference"] = pairs["rho"], pairs["rho"] - pairs["printed"]
    intervals = ["se", "ci_lower", "ci_upper"] if cor.acov_method else []
    return pairs[["x", "y", "printed", "ours", "difference", *intervals]]


def say(text: str) -> None:
    print("\n" + textwrap.fill(text, 96))


def show(title: str, table: pd.DataFrame, decimals: int = 5) -> None:
    say(title)
    print(table.to_string(index=False, na_rep="", float_format=f"{{:.{decimals}f}}".format))


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
    print(f"Figure: {path}")
