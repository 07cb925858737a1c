"""Every kind of answer from `simulate.questionnaire`, through models, EFA and reliability."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from tables import print_table

import semfuzzy as sf
from studies.sampling import covers, repeat

LOADINGS = np.kron(np.eye(2), [[0.8], [0.7], [0.6]])
PATH = 0.5
THIRDS = sf.Partition.crisp([43.5, 56.5])
MODEL = "F1 =~ q1 + q2 + q3; F2 =~ q4 + q5 + q6; F2 ~ F1"
KINDS: dict[str, dict[str, Any]] = {
    "crisp": {"answers": "crisp", "n_categories": 5},
    "fuzzy-coded": {"answers": "membership", "n_categories": 3},
    "trapezoid": {"answers": "trapezoid"},
}


def inference_sample(kind: str, n: int, seed: int) -> dict[str, Any]:
    survey = sf.simulate.questionnaire(n, LOADINGS, PATH, missing=0.15, seed=seed, **KINDS[kind])
    cor = sf.polychoric(survey.data, seed=seed, n_jobs=1)
    truth = survey.corr.to_numpy()[np.triu_indices(len(LOADINGS), 1)]
    pairs = cor.pairs
    found: dict[str, Any] = {
        "pairs": pairs[["rho", "se", "ci_lower", "ci_upper"]].to_numpy(),
        "bias": (pairs["rho"] - truth).mean(),
        "cover": covers(pairs, truth),
    }
    for estimator in ("WLSMV", "ML"):
        try:
            fit = sf.sem(MODEL, cor, estimator)
        except sf.PairError:
            continue
        if not np.isnan(fit.fit_measures["pvalue"]):
            path = fit.params.query("op == '~'")
            found[f"{estimator} bias"] = path["est"].item() - PATH
            found[f"{estimator} cover"] = covers(path, PATH)
            found[f"{estimator} loadings"] = covers(
                fit.standardized.query("op == '=~'"), LOADINGS.sum(axis=1)
            )
            found[f"{estimator} reject"] = float(fit.fit_measures["pvalue"] < 0.05)
    return found


def inference(samples: int) -> None:
    correlations, models = [], []
    for kind, n in product(("crisp", "fuzzy-coded"), (250, 1000)):
        runs = repeat(partial(inference_sample, kind, n), samples)
        rho, se, lower, upper = np.stack(runs.pop("pairs")).transpose(2, 0, 1)
        mean, centre = runs.mean(), np.nanmean(rho, axis=0)
        design = {
            "Answers": kind,
            "n": n,
        }
        correlations.append(
            design
            | {
                "Bias": f"{mean['bias']:+.3f}",
                "SE / SD": f"{np.mean(np.nanmean(se, axis=0) / np.nanstd(rho, axis=0)):.2f}",
                "Coverage": f"{mean['cover']:.1%}",
                "Coverage of the mean": f"{np.mean((lower <= centre) & (centre <= upper)):.1%}",
            }
        )
        shares = {"Path": "cover", "Loadings": "loadings", "Rejected": "reject"}
        models.append(
            design
            | {"No fit": int(runs["WLSMV cover"].isna().sum())}
            | {"Path bias": f"{mean['WLSMV bias']:+.3f}"}
            | {title: f"{mean[f'WLSMV {key}']:.1%}" for title, key in shares.items()}
            | {f"ML: {title.lower()}": f"{mean[f'ML {key}']:.1%}" for title, key in shares.items()}
        )
    print_table("Correlations", correlations)
    print_table("Models", models)


def category_sample(
    answers: dict[str, Any], options: dict[str, Any], n: int, seed: int
) -> dict[str, float]:
    data = sf.simulate.questionnaire(n, [np.sqrt(0.5)] * 2, seed=seed, **answers).data
    cor = sf.polychoric(data, **options, n_jobs=1)
    unplaced = cor.describe()["unplaced"].mean()
    return {"rho": cor.pairs["rho"].item(), "cover": covers(cor.pairs, 0.5), "unplaced": unplaced}


def categories(samples: int) -> None:
    wide, three, five = {"width": 1.2}, {"categories": 3}, {"categories": 5}
    designs: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "Likert, as it is": ({"answers": "crisp"}, {}),
        "Likert, mapped to triangles": ({"answers": "likert"}, {}),
        "Trapezoids, default": ({}, {}),
        "Trapezoids, 3 triangles": ({}, three),
        "Triangles, 3 triangles": ({"answers": "triangle"}, three),
        "Wide trapezoids, 5 triangles": (wide, five),
        "Trapezoids, 3 crisp categories": ({}, {"categories": THIRDS}),
        "Trapezoids, 3 triangles, method max": ({}, three | {"method": "max"}),
    }
    rows = []
    for title, (answers, options) in designs.items():
        row = {"Answers and categories": title}
        for n in (250, 1000):
            runs = repeat(partial(category_sample, answers, options, n), samples)
            row["Unplaced"] = f"{runs['unplaced'].mean():.0%}"
            row[f"n = {n:,}"] = f"{runs['rho'].mean() - 0.5:+.3f} ({runs['cover'].mean():.1%})"
        rows.append(row)
    print_table("Bias at ρ = 0.5, and coverage", rows)


def factor_sample(answers: str, n_factors: int, seed: int) -> dict[str, int]:
    loadings = np.kron(np.eye(n_factors), np.full((4, 1), 0.6))
    data = sf.simulate.questionnaire(300, loadings, 0.3, answers, seed=seed).data
    return {"found": sf.parallel_analysis(data, seed=seed, n_jobs=1).n_factors}


def factors(samples: int) -> None:
    rows = []
    for answers in ("trapezoid", "likert"):
        row = {"Answers": answers}
        for count in (1, 2, 3, 4):
            runs = repeat(partial(factor_sample, answers, count), samples // 5)
            row[f"{count} factor{'s' * (count > 1)}"] = f"{(runs['found'] == count).mean():.1%}"
        rows.append(row)
    print_table(f"Parallel analysis finds the true number ({samples // 5} samples each)", rows)


def loading_sample(kind: str, seed: int) -> dict[str, float]:
    survey = sf.simulate.questionnaire(300, seed=seed, **KINDS[kind])
    cor = sf.polychoric(survey.data, n_jobs=1)
    result = sf.efa(cor, 2, intervals=True, seed=seed, n_jobs=1)
    truth = survey.loadings.to_numpy()
    if result.loadings.iloc[:4, 0].abs().sum() < result.loadings.iloc[:4, 1].abs().sum():
        truth = truth[:, ::-1]
    scale = ["q1", "q2", "q3", "q4"]
    total, own = survey.corr.loc[scale, scale].to_numpy().sum(), survey.loadings["F1"].sum()
    reliability = sf.reliability(cor, scale).coefficients
    return {
        "Loadings": covers(result.loading_intervals, truth.ravel()),
        "Φ": covers(result.phi_intervals, survey.phi.iloc[0, 1]),
        "Alpha": covers(reliability.loc[["alpha"]], 4 / 3 * (1 - 4 / total)),
        "Omega": covers(reliability.loc[["omega"]], own**2 / total),
    }


def loadings(samples: int) -> None:
    rows = []
    for kind in KINDS:
        coverage = repeat(partial(loading_sample, kind), samples // 5).mean()
        rows.append({"Answers": kind} | {name: f"{x:.1%}" for name, x in coverage.items()})
    print_table(f"Coverage in EFA and reliability ({samples // 5} samples each)", rows)
