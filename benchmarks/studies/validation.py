"""Tests of fit on real Likert data; scores, omega and indirect effects."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from semfuzzy.arrays import Floats
from studies.drawing import draw
from studies.sampling import covers, percentages, repeat

BFI_MODEL = Path(__file__).parent.parent.parent / "models" / "bfi.lav"
LOADINGS = np.array([0.8, 0.7, 0.7, 0.6, 0.6])


def _resampled(answers: pd.DataFrame, residuals: pd.DataFrame, n: int, seed: int) -> dict[str, Any]:
    rows, found = answers.sample(n, replace=True, random_state=seed), {}
    for acov in ("jackknife", "muthen"):
        cor = sf.polychoric(rows, acov=acov, n_jobs=1)
        true_model = sf.LatentCorrelation.from_matrix(cor.corr - residuals, n, cor.acov)
        fit = sf.sem(BFI_MODEL.read_text(), true_model, std_lv=True)
        found[acov] = [fit.fit_measures["pvalue"], *fit.params["est"][:25], *fit.params["se"][:25]]
    return found


def real_likert(samples: int) -> None:
    """bfi is the population. Taking off its residual correlations makes the model true there."""
    answers = pd.read_csv(Path(os.environ["SEMFUZZY_DATA"]) / "bfi.csv").dropna()
    residuals = sf.sem(BFI_MODEL.read_text(), answers).residuals.loc[
        answers.columns, answers.columns
    ]
    rows, samples = [], samples // 3
    for n in (500, len(answers)):
        runs = repeat(partial(_resampled, answers, residuals, n), samples)
        for acov, column in runs.items():
            pvalue, est, se = np.split(np.stack(column), [1, 26], axis=1)
            ratio = np.median(se.mean(axis=0) / est.std(axis=0))
            rows.append(
                {
                    "n": n,
                    "acov": acov,
                    "Rejected": f"{np.mean(pvalue < 0.05):.1%}",
                    "SE / SD of loadings": f"{ratio:.2f}",
                }
            )
    print_table(f"A true model of bfi's answers ({samples} resamples each)", rows)


def _score_sample(scale: str, n: int, seed: int) -> dict[str, Any]:
    random = np.random.default_rng([seed, n])
    factor, corners = random.standard_normal(n), {}
    for j, loading in enumerate(LOADINGS):
        response = loading * factor + np.sqrt(1 - loading**2) * random.standard_normal(n)
        corners[f"y{j}"] = draw(response, 0.7, "trapezoid", scale, random)
    fit = sf.sem(
        "F =~ " + " + ".join(corners), sf.FuzzyData.from_trapezoids(corners), std_lv=True, n_jobs=1
    )
    scores, omega = fit.scores(se=True), fit.reliability().filter(regex="^omega(_ci|$)")
    midpoints = pd.DataFrame({name: x.mean(axis=1) for name, x in corners.items()})
    their_loadings = sf.efa(sf.LatentCorrelation.from_matrix(midpoints.corr(), n), 1).loadings
    theirs = midpoints / midpoints.std() @ np.linalg.solve(midpoints.corr(), their_loadings)
    true_omega = LOADINGS.sum() ** 2 / (LOADINGS.sum() ** 2 + np.sum(1 - LOADINGS**2))
    return {
        "ours": np.corrcoef(scores["F"], factor)[0, 1],
        "theirs": np.corrcoef(theirs[0], factor)[0, 1],
        "Scores covered": np.mean(np.abs(scores["F"] - factor) < 1.96 * scores["F_se"]),
        "Omega covered": covers(
            omega.rename(columns=lambda x: x.removeprefix("omega_")), true_omega
        ),
    }


def scores(samples: int) -> None:
    rows, samples = [], samples // 2
    for scale, n in (("linear", 100), ("linear", 500), ("ceiling", 500), ("logistic", 500)):
        runs = repeat(partial(_score_sample, scale, n), samples)
        ours, theirs = runs.pop("ours").mean(), runs.pop("theirs").mean()
        validity = {"r with the factor": f"{ours:.3f}", "From midpoints": f"{theirs:.3f}"}
        rows.append({"Scale": scale, "n": n} | validity | percentages(runs))
    print_table(f"Scores and omega of five drawn items ({samples} samples each)", rows)


def _mediation_sample(n: int, seed: int) -> dict[str, Any]:
    x, m, y = np.random.default_rng(seed).standard_normal((3, n))
    m = 0.25 * x + np.sqrt(1 - 0.25**2) * m
    latent: dict[str, Floats] = {"x": x, "m": m, "y": 0.25 * m + np.sqrt(1 - 0.25**2) * y}
    answers = pd.DataFrame(
        {name: np.digitize(z, [-1.3, -0.5, 0.4, 1.2]) for name, z in latent.items()}
    )
    product = sf.sem("m ~ a*x; y ~ b*m + x; ab := a*b", answers, n_jobs=1).params[-1:]
    return {
        "Monte Carlo": covers(product, 0.0625),
        "Delta method": (abs(product["est"] - 0.0625) < 1.96 * product["se"]).item(),
    }


def indirect_effects(samples: int) -> None:
    rows = [
        {"n": n} | percentages(repeat(partial(_mediation_sample, n), samples)) for n in (100, 250)
    ]
    print_table(f"Coverage of an indirect effect of 0.25 x 0.25 ({samples} samples each)", rows)
