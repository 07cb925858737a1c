"""Each method under each reading of a drawn answer; and widths at the ends of a scale."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from studies.sampling import covers, repeat

LOADINGS = np.array([0.9, 0.8, 0.7, 0.5])  # correlations from 0.35 to 0.72
SCALES = ("linear", "ceiling", "logistic")


def _sample(n: int, design: dict[str, Any], seed: int) -> dict[str, Any]:
    """Intervals and trapezoids take turns."""
    answers: Any = ("interval", "trapezoid")[seed % 2]
    survey = sf.simulate.questionnaire(n, LOADINGS, answers=answers, seed=seed, **design)
    pairs = np.triu_indices(len(LOADINGS), 1)
    truth, data = survey.corr.to_numpy()[pairs], survey.data
    cor = sf.polychoric(data, method="censored", n_jobs=1)
    has_test = cor.pairs["se"].notna().all()
    return {
        "censored": cor.pairs["rho"].to_numpy() - truth,
        "default": sf.polychoric(data, acov=None, n_jobs=1).pairs["rho"].to_numpy() - truth,
        "centres": np.corrcoef([data.answers(x).mean(axis=1) for x in data.items])[pairs] - truth,
        "covered": covers(cor.pairs, truth),
        "rejected": not has_test or sf.sem(survey.model, cor).fit_measures["pvalue"] < 0.05,
    }


def readings(samples: int) -> None:
    designs = [
        *product(["censored"], SCALES, (0.4, 0.9), [250]),
        *product(["censored"], SCALES, [0.9], [1000]),
        *product(["centre"], ["linear"], (0.4, 0.9), [250]),
    ]
    rows = []
    for reading, scale, reach, n in designs:
        count = samples * 2 // 3 if (reading, n) == ("censored", 250) else samples // 3
        design = {"reading": reading, "scale": scale, "width": reach}
        runs = repeat(partial(_sample, n, design), count)
        errors = {name: np.stack(runs[name]) for name in ("censored", "default", "centres")}
        rmse = {name: np.sqrt(np.mean(x**2)) for name, x in errors.items()}
        rows.append(
            {"True reading": reading, "Scale": scale, "Reach": reach, "n": n, "Samples": count}
            | {f"Bias, {name}": f"{x.mean():+.3f}" for name, x in errors.items()}
            | {"RMSE / centres'": f"{rmse['censored'] / rmse['centres']:.2f}"}
            | {x.capitalize(): f"{runs[x].mean():.1%}" for x in ("covered", "rejected")}
        )
    print_table("The censored method, beside the default and the centres", rows)


def _two_factors(scale: Any, seed: int) -> dict[str, bool]:
    survey = sf.simulate.questionnaire(500, LOADINGS, scale=scale, width_factor=0.4, seed=seed)
    model = f"{survey.model}; unsure =~ " + " + ".join(survey.data.widths().items)
    return {
        name: sf.sem(model, survey.data.join(survey.data.widths(adjusted)), n_jobs=1).fit_measures[
            "pvalue"
        ]
        < 0.05
        for name, adjusted in (("plain", False), ("adjusted", True))
    }


def widths(samples: int) -> None:
    rows = []
    for scale in SCALES:
        design: dict[str, Any] = {"scale": scale, "width_factor": 0.4}
        survey = sf.simulate.questionnaire(30 * samples, LOADINGS, **design)
        a, b, c, d = survey.data.answers("q1").to_numpy().T
        low, high = (a + b).clip(0, 200) / 2, (c + d).clip(0, 200) / 2
        found = pd.DataFrame(
            {
                "plain": survey.data.widths().answers("q1_width")["a"],
                "log-ratio": np.log((high - low + 1) / np.sqrt((low + 1) * (101 - high))),
                "adjusted": survey.data.widths(adjusted=True).answers("q1_width")["a"],
            }
        )
        # The same seed on a linear scale shows where each answer really stood.
        unbent = sf.simulate.questionnaire(30 * samples, LOADINGS, width_factor=0.4).data
        position = unbent.answers("q1").mean(axis=1) - 50
        links = zip(found, found.corrwith(position), found.corrwith(position.abs()), strict=True)
        rows.append({"Scale": scale} | {name: f"{r:+.2f}, {s:+.2f}" for name, r, s in links})
        rejected = repeat(partial(_two_factors, scale), samples // 3).mean()
        rows[-1] |= {f"Rejected, {name}": f"{share:.1%}" for name, share in rejected.items()}
    print_table("A width's correlations with position and with extremity, where 0 is true", rows)
