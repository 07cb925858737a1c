"""Several raters: the consensus beside the mean ratings."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from studies.sampling import covers, repeat

FIVE_BOXES = (-1.8, -0.6, 0.6, 1.8)
METHODS = {"means": "fem", "consensus": "consensus"}


@dataclass(frozen=True)
class Design:
    """One factor lies behind the cases' true values, which have an SD of 1."""

    raters: int = 3
    cases: int = 300
    generosity: float = 0.0  # the SD of what a rater adds to every item
    pool: int | None = None  # the raters to draw from; by default each case has new ones
    rho: float = 0.5
    error: float = 0.8  # the SD of each rating's own
    cuts: tuple[float, ...] | None = FIVE_BOXES  # None for a skewed slider
    kept: float = 1.0  # the share of the raters who turn up
    items: int = 5


def rated(design: Design, seed: int) -> pd.DataFrame:
    """A row for each case and rater."""
    random, n, m = np.random.default_rng(seed), design.cases, design.raters
    common, unique = random.standard_normal((n, 1, 1)), random.standard_normal((n, 1, design.items))
    truth = design.rho**0.5 * common + (1 - design.rho) ** 0.5 * unique
    raters = np.arange(n * m).reshape(n, m)
    if design.pool:
        raters = random.random((n, design.pool)).argsort(axis=1)[:, :m]
    generosity = random.normal(0, design.generosity, raters.max() + 1)[raters, None]
    seen = truth + generosity + random.normal(0, design.error, (n, m, design.items))
    answers = (
        np.digitize(seen, design.cuts) if design.cuts else (100 / (1 + np.exp(-1 - seen))).round()
    )
    frame = pd.DataFrame(answers.reshape(n * m, -1)).add_prefix("q")
    frame = frame.assign(case=np.repeat(np.arange(n), m), rater=raters.ravel())
    return frame[random.random(n * m) < design.kept]


def _one_sample(design: Design, seed: int) -> dict[str, Any]:
    data = sf.FuzzyData.from_frame(rated(design, seed), items=["q*"], rater="rater")
    row: dict[str, Any] = {}
    for name, method in METHODS.items():
        cor = sf.polychoric(data, method=method, n_jobs=1)
        errors = cor.pairs["rho"] - design.rho
        row |= {f"{name} bias": errors.mean(), f"{name} mse": (errors**2).mean()}
        row[f"{name} coverage"] = covers(cor.pairs.dropna(subset="rho"), design.rho)
        row[f"{name} warned"] = any("Rater error" in text for text in cor.warnings)
        try:
            fit = sf.sem(f"f =~ {' + '.join(data.items)}", cor, n_jobs=1)
            row[f"{name} rejected"] = float(fit.fit_measures["pvalue"] < 0.05)
        except sf.SemfuzzyError:
            row[f"{name} rejected"] = np.nan
    return row


def _figures(design: Design, samples: int) -> dict[str, str]:
    mean = repeat(partial(_one_sample, design), samples).mean()
    figures = {}
    for title, x in (("Mean ratings", "means"), ("Consensus", "consensus")):
        bias, rmse, coverage = mean[f"{x} bias"], mean[f"{x} mse"] ** 0.5, mean[f"{x} coverage"]
        figures[title] = f"{bias:+.3f} / {rmse:.3f} ({coverage:.1%})"
    rejected = f"{mean['means rejected']:.1%}, {mean['consensus rejected']:.1%}"
    return figures | {"Rejected": rejected, "Warned": f"{mean['means warned']:.0%}"}


def raters(samples: int) -> None:
    rows = []
    for is_panel, generosity, m, n in product((False, True), (0.0, 0.6), (2, 3, 10), (100, 500)):
        design = Design(m, n, generosity, m if is_panel else None)
        about = {"Raters": f"{m}, {'a panel' if is_panel else 'changing'}", "Cases": n}
        rows.append(about | {"Generosity": generosity} | _figures(design, samples))
    print_table("Several raters", rows)


EDGES = {
    "ρ = 0, generous raters": Design(generosity=0.8, rho=0.0),
    "ρ = 0.9": Design(rho=0.9),
    "40 cases": Design(cases=40),
    "Yes or no": Design(cuts=(0.0,)),
    "Yes or no, with 12% yes": Design(cuts=(1.5,)),
    "Skewed sliders": Design(generosity=0.6, cuts=None),
    "One to four raters": Design(raters=4, kept=0.6, generosity=0.6),
    "Three of 12 generous raters": Design(generosity=0.6, pool=12),
    "Three of 150 generous raters": Design(generosity=0.6, pool=150),
    "Careless raters (error SD 2)": Design(error=2.0),
    "Careful raters (error SD 0.3)": Design(error=0.3),
}


def raters_at_the_edges(samples: int) -> None:
    print_table(
        "Raters at the edges", [{"Design": x} | _figures(y, samples) for x, y in EDGES.items()]
    )


def _of_some_raters(
    frame: pd.DataFrame, case: str, rater: str, count: int, seed: int
) -> dict[str, Any]:
    keys = frame[[case, rater]].drop_duplicates().sample(frac=1, random_state=seed)
    data = sf.FuzzyData.from_frame(frame.merge(keys.groupby(case).head(count)), rater=rater)
    return {
        x: sf.polychoric(data, method=y, acov=None).pairs["rho"].mean() for x, y in METHODS.items()
    }


def real_raters(_: int) -> None:
    """The mean correlation over 30 draws of each case's raters, with its SD."""
    rows = []
    for name, case, rater, most in (
        ("asset", "original_sentence_id", "worker_id", 15),
        ("fed", "turn", "rater", 5),
    ):
        frame = pd.read_csv(Path(os.environ["SEMFUZZY_DATA"]) / f"{name}_ratings.csv")
        for count in (2, 3, most):
            runs = repeat(partial(_of_some_raters, frame, case, rater, count), 30)
            figures = {x: f"{runs[x].mean():.3f} ({runs[x].std():.3f})" for x in METHODS}
            rows.append({"Data": name, "Raters": count} | figures)
    print_table("Real raters", rows)
