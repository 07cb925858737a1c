"""The default estimate for drawn answers, beside Pearson's r of their centres."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from semfuzzy.arrays import Floats, square_from_pairs
from studies.drawing import SHAPES, draw, responses
from studies.sampling import covered, covers, percentages, repeat

RHO = np.array([0.3, 0.6, 0.85])
REACHES, SIZES = (0.3, 0.7, 1.3), (60, 250, 1000)
LOADINGS = {"moderate": np.array([0.8, 0.7, 0.6] * 2), "strong": np.array([0.95, 0.9, 0.85] * 2)}
Design = tuple[str | int, int, str, float]  # scale, n, shape, reach


def _survey(corr: Floats, design: Design, seed: int) -> sf.FuzzyData:
    scale, n, shape, reach = design
    random = np.random.default_rng([seed, n, SHAPES.index(shape), round(10 * reach)])
    drawn = [draw(x, reach, shape, scale, random) for x in responses(corr, n, random)]
    return sf.FuzzyData.from_trapezoids({f"q{i + 1}": x for i, x in enumerate(drawn)})


def _pair_sample(design: Design, seed: int) -> dict[str, Any]:
    data = _survey(square_from_pairs(RHO, 3, 1.0), design, seed)
    pairs = sf.polychoric(data, seed=seed, n_jobs=1).pairs
    centres = [data.answers(item).to_numpy().mean(axis=1) for item in data.items]
    pearson = np.corrcoef(centres)[np.triu_indices(3, 1)]
    their_cover = np.abs(np.arctanh(pearson) - np.arctanh(RHO)) < 1.96 / np.sqrt(len(data) - 3)
    return {
        "found": np.array([pairs["rho"] - RHO, covered(pairs, RHO), pearson - RHO, their_cover])
    }


def _span(values: pd.Series, form: str) -> str:
    return f"{values.min():{form}} to {values.max():{form}}"


def _mean_and_least(shares: pd.Series) -> str:
    return f"{shares.mean():.1%} ({shares.min():.1%})"


def _compare(title: str, designs: Iterable[Design], samples: int) -> None:
    rows = []
    for design in designs:
        runs = np.stack(repeat(partial(_pair_sample, design), samples)["found"])
        errors, cover, their_errors, their_cover = runs.transpose(1, 0, 2)
        figures = {
            "bias": errors.mean(axis=0),
            "cover": cover.mean(axis=0),
            "ratio": np.sqrt((errors**2).mean(axis=0) / (their_errors**2).mean(axis=0)),
            "their bias": their_errors.mean(axis=0),
            "their cover": their_cover.mean(axis=0),
        }
        names = dict(zip(("scale", "n", "shape", "reach"), design, strict=True))
        rows.append(pd.DataFrame(names | {"rho": RHO} | figures))
    table = pd.concat(rows)
    print(f"\n{table.round(4).to_csv(index=False)}")
    summary = [
        {
            "Scale": scale,
            "n": n,
            "ρ": rho,
            "Bias": _span(part["bias"], "+.3f"),
            "Centres' bias": _span(part["their bias"], "+.3f"),
            "RMSE / centres'": _span(part["ratio"], ".2f"),
            "Coverage": _mean_and_least(part["cover"]),
            "Centres' coverage": _mean_and_least(part["their cover"]),
        }
        for (scale, n, rho), part in table.groupby(["scale", "n", "rho"], sort=False)
    ]
    print_table(f"{title} ({samples} samples a design; lowest coverage in brackets)", summary)


def linear(samples: int) -> None:
    _compare("Linear scale", product(["linear"], SIZES, SHAPES, REACHES), samples)


def bounded(samples: int) -> None:
    designs = product(["ceiling", "logistic"], SIZES, SHAPES, REACHES)
    _compare("Bounded scales", designs, samples // 2)


def whole_numbers(samples: int) -> None:
    designs = product([5, 7, 11], SIZES, ["interval"], REACHES)
    _compare("Whole-number intervals", designs, samples // 2)


def _model_sample(loadings: Floats, design: Design, seed: int) -> dict[str, Any]:
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    data = _survey(corr, design, seed)
    cor = sf.polychoric(data, seed=seed, n_jobs=1)
    fit = sf.sem("f =~ " + " + ".join(data.items), cor, std_lv=True)
    scale, size = sf.reliability(cor).coefficients, len(corr)
    return {
        "Correlations": covers(cor.pairs, corr[np.triu_indices(size, 1)]),
        "Loadings": covers(fit.params[:size], loadings),
        "Alpha": covers(scale[:1], size / (size - 1) * (1 - size / corr.sum())),
        "Omega": covers(scale[1:], loadings.sum() ** 2 / corr.sum()),
        "Rejected": not fit.fit_measures["pvalue"] >= 0.05,
    }


def drawn_models(samples: int) -> None:
    rows = []
    for n, strength, (shape, reach) in product(
        SIZES, LOADINGS, zip(SHAPES, REACHES[::-1], strict=True)
    ):
        design = ("linear", n, shape, reach)
        runs = repeat(partial(_model_sample, LOADINGS[strength], design), samples)
        rows.append(
            {"n": n, "Factor": strength, "Answers": f"{shape}, {reach}"} | percentages(runs)
        )
    print_table(f"One factor of six drawn items ({samples} samples each)", rows)


def _small_sample(n: int, seed: int) -> dict[str, Any]:
    data = _survey(square_from_pairs(RHO[1:2], 2, 1.0), ("linear", n, "trapezoid", 0.7), seed)
    return {
        acov: covers(sf.polychoric(data, acov=acov, seed=seed, n_jobs=1).pairs, RHO[1])
        for acov in ("jackknife", "bootstrap")
    }


def small_samples(samples: int) -> None:
    rows = [
        {"n": n} | percentages(repeat(partial(_small_sample, n), samples)) for n in (25, 35, 60)
    ]
    print_table(f"Coverage at ρ = 0.6 in small samples ({samples} samples each)", rows)
