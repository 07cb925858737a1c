"""Samples that take people high on the factor more often, with and without their weights."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from tables import print_table

import semfuzzy as sf
from studies.drawing import draw
from studies.sampling import covers, repeat

LOADING, SLOPE, CORNERS = 0.75, 0.4, ("inf0", "inf1", "sup1", "sup0")
MODEL = "f =~ y0 + y1 + y2 + y3 + y4 + y5"
DESIGNS = [
    *((kind, n, "") for kind in ("five-point", "binary", "drawn") for n in (250, 1000)),
    *((kind, 1000, x) for kind in ("five-point", "drawn") for x in ("covariate", "clusters")),
]


def _survey(kind: str, n: int, design: str, random: np.random.Generator) -> pd.DataFrame:
    """The chance of being asked runs from 15% to 85%."""
    x, school = random.standard_normal(2 * n), np.arange(2 * n) // 20
    cause = random.standard_normal(len(x))[school] if design == "clusters" else x
    factor = SLOPE * cause + np.sqrt(1 - SLOPE**2) * random.standard_normal(len(x))
    chance = 0.15 + 0.7 * expit(2.5 * factor)
    columns = {"x": x, "school": school, "w": 1 / chance}
    for j in range(6):
        response = LOADING * factor + np.sqrt(1 - LOADING**2) * random.standard_normal(len(x))
        if kind == "drawn":
            corners = draw(response, 0.5, "trapezoid", "linear", random)
            columns |= {f"y{j}_{name}": v for name, v in zip(CORNERS, corners.T, strict=True)}
        else:
            cuts = [0.2 * j - 0.5] if kind == "binary" else [-1.2, -0.4, 0.4, 1.2]
            columns[f"y{j}"] = np.digitize(response, cuts)
    return pd.DataFrame(columns)[random.random(len(x)) < chance]


def _sample(kind: str, n: int, design: str, seed: int) -> dict[str, Any]:
    frame, found = _survey(kind, n, design, np.random.default_rng([seed, n])), {}
    model = MODEL + "; f ~ x" * (design == "covariate")
    for weights in ("w", None):
        cluster = "school" if design == "clusters" else None
        fit = sf.sem(model, frame, weights=weights, cluster=cluster, n_jobs=1)
        rows = fit.standardized.query("op in ['=~', '~']")
        truth = np.where(rows["op"] == "=~", LOADING, SLOPE)
        found |= {
            f"bias {weights}": (rows["est"] - truth).mean(),
            f"covered {weights}": covers(rows, truth),
            f"rejected {weights}": fit.fit_measures["pvalue"] < 0.05,
        }
    return found


def weighting(samples: int) -> None:
    rows = []
    for kind, n, design in DESIGNS:
        means = repeat(partial(_sample, kind, n, design), samples).mean()
        row = {"Answers": kind, "n": n, "With": design}
        for what, form in (("bias", "+.3f"), ("covered", ".1%"), ("rejected", ".1%")):
            row[what.title()] = ", ".join(format(means[f"{what} {x}"], form) for x in ("w", None))
        rows.append(row)
    print_table(f"Standardised estimates, weighted and not ({samples} samples each)", rows)
