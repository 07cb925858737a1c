"""Sparse tables and rare answers. lavaan's fits to the same samples are in lavaan_sparse.csv.

To make that file again, in the folder benchmarks: python -m studies.sparse
"""

from __future__ import annotations

import subprocess
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from tables import print_table

import semfuzzy as sf
from studies.sampling import covers, repeat

HERE = Path(__file__).parent
SAMPLES = 100
_SKEWED = [[-2.0, -1.6, -1.2, -0.7], [0.7, 1.2, 1.6, 2.0]]
DESIGNS: dict[str, tuple[int, float, Any]] = {  # n, every loading, each item's thresholds
    "10 binary, easy to hard": (500, 0.7, np.linspace(-1.64, 1.64, 10)[:, None]),
    "6 binary, easy to hard, strong": (500, 0.85, np.linspace(-1.28, 1.28, 6)[:, None]),
    "10 binary, 5-15% yes": (150, 0.6, np.linspace(1.04, 1.64, 10)[:, None]),
    "8 five-point, opposite skews": (150, 0.7, _SKEWED * 4),
}


def _answers(design: str, seed: int) -> pd.DataFrame:
    n, loading, thresholds = DESIGNS[design]
    random = np.random.default_rng(seed)
    common, own = random.standard_normal((n, 1)), random.standard_normal((n, len(thresholds)))
    latent = loading * common + np.sqrt(1 - loading**2) * own
    return pd.DataFrame({f"x{j}": np.digitize(latent[:, j], x) for j, x in enumerate(thresholds)})


def _model_sample(design: str, seed: int) -> dict[str, float]:
    answers, loading = _answers(design, seed), DESIGNS[design][1]
    try:
        fit = sf.sem("f =~ " + " + ".join(answers.columns), answers, std_lv=True, n_jobs=1)
    except sf.SemfuzzyError:
        return {}
    loadings = fit.params[: answers.shape[1]]
    found = {
        "squared": ((loadings["est"] - loading) ** 2).mean(),
        "cover": covers(loadings, loading),
        "rejected": float(fit.fit_measures["pvalue"] < 0.05),
    }
    return found if fit.converged else {}


def sparse_tables(_: int) -> None:
    lavaan, rows = pd.read_csv(HERE / "lavaan_sparse.csv"), []
    for design, (n, _, _) in DESIGNS.items():
        ours = repeat(partial(_model_sample, design), SAMPLES)
        theirs = lavaan[lavaan["design"] == design].set_index("seed")
        both = ours["squared"].notna() & theirs["squared"].notna()

        def beside(one: float, other: float, form: str) -> str:
            return f"{one:{form}} ({other:{form}})"

        a, b = ours[both].mean(), theirs[both].mean(numeric_only=True)
        rows.append(
            {
                "Items": design,
                "n": n,
                "Fitted": beside(ours["squared"].count(), theirs["squared"].count(), "d"),
                "RMSE of loadings": beside(a["squared"] ** 0.5, b["squared"] ** 0.5, ".4f"),
                "Their coverage": beside(a["cover"], b["cover"], ".1%"),
                "Rejected": beside(a["rejected"], b["rejected"], ".0%"),
            }
        )
    print_table(f"Sparse tables ({SAMPLES} samples each; lavaan in brackets)", rows)


def _rare_sample(share: float, rho: float, seed: int) -> dict[str, float]:
    corr = np.full((4, 4), rho) + (1 - rho) * np.eye(4)
    latent = np.linalg.cholesky(corr) @ np.random.default_rng(seed).standard_normal((4, 500))
    rare = [-ndtri(share)]
    cuts = {"rare": rare, "Five-point": [-1.3, -0.5, 0.4, 1.2], "Binary": [0.0], "As rare": rare}
    answers = pd.DataFrame({name: np.digitize(x, cuts[name]) for name, x in zip(cuts, latent)})  # noqa: B905
    pairs = sf.polychoric(answers, n_jobs=1).pairs[:3].dropna(subset="rho")
    return {name: covers(pair, rho) for name, pair in pairs.groupby("y", sort=False)}


def rare_answers(samples: int) -> None:
    rows = []
    for share, rho in product((0.01, 0.03, 0.06), (0.0, 0.5, 0.8)):
        runs = repeat(partial(_rare_sample, share, rho), samples)
        rows.append(
            {"Yes": f"{share:.0%}", "ρ": rho} | {x: f"{y:.1%}" for x, y in runs.mean().items()}
        )
    print_table(f"Coverage for a rare item, by its partner; n = 500 ({samples} samples each)", rows)


if __name__ == "__main__":
    stacked = pd.concat(
        _answers(design, seed).assign(design=design, seed=seed, loading=DESIGNS[design][1])
        for design, seed in product(DESIGNS, range(SAMPLES))
    )
    with tempfile.TemporaryDirectory() as folder:
        stacked.to_csv(f"{folder}/samples.csv", index=False)
        files = [HERE / "lavaan_sparse.R", f"{folder}/samples.csv", HERE / "lavaan_sparse.csv"]
        subprocess.run(["Rscript", *files], check=True)
