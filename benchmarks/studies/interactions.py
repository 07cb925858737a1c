"""How often is an interaction that does not exist found?"""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from studies.sampling import percentages, repeat

CUTS = {"even": [-1.3, -0.5, 0.5, 1.3], "skewed": [-0.2, 0.5, 1.1, 1.7]}


def one_sample(shape: str, n: int, seed: int) -> dict[str, bool]:
    random = np.random.default_rng(seed)
    responses = random.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], n).T
    x, w = np.digitize(responses, CUTS[shape]) + 1
    latent = 0.3 * (x - x.mean() + w - w.mean()) + random.normal(size=n)
    frame = pd.DataFrame({"x": x, "w": w, "xw": x * w, "y": np.digitize(latent, CUTS[shape])})

    def rejects(term: str, **options: list[str]) -> bool:
        params = sf.sem(f"y ~ x + w + {term}", frame, n_jobs=1, **options).params
        return bool(params.query("op == '~'")["pvalue"].iloc[2] < 0.05)

    design = np.column_stack([np.ones(n), x, w, x * w])
    slopes, squares = np.linalg.lstsq(design, frame["y"])[:2]
    se = np.sqrt(squares[0] / (n - 4) * np.linalg.inv(design.T @ design)[3, 3])
    return {
        "x:w": rejects("x:w"),
        "Made by hand": rejects("xw"),
        "As latent responses": rejects("xw", covariates=[]),
        "Least squares on the codes": abs(slopes[3] / se) > 1.96,
    }


def interactions(samples: int) -> None:
    rows = [
        {"Answers": shape, "n": n} | percentages(repeat(partial(one_sample, shape, n), samples))
        for shape, n in product(CUTS, (100, 250, 1000))
    ]
    print_table("Samples in which a null interaction is significant at 5%", rows)
