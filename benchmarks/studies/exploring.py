"""The number of factors, the advice on fit, and the intervals of exploratory loadings."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from tables import print_table

import semfuzzy as sf
from semfuzzy.structural.derived.fit_noise import noise_of
from semfuzzy.structural.result import solution_of
from studies.sampling import covers, percentages, repeat

ANSWERS: dict[str, dict[str, Any]] = {
    "five-point": {"answers": "crisp", "n_categories": 5},
    "trapezoids": {},
    "binary": {"answers": "crisp", "n_categories": 2},
}


def _loadings(n_factors: int) -> np.ndarray:
    return np.kron(np.eye(n_factors), [[0.8], [0.7], [0.7], [0.6]])


def _count_sample(n: int, n_factors: int, phi: float, seed: int) -> dict[str, Any]:
    survey = sf.simulate.questionnaire(
        n, _loadings(n_factors), phi, seed=seed, **ANSWERS["five-point"]
    )
    result = sf.efa(survey.data, n_jobs=1, seed=seed)
    is_right = result.parallel.criteria == n_factors
    is_warned = any("number of factors" in text for text in result.warnings)
    return is_right.rename({"map": "MAP"}).to_dict() | {
        "Default right, or warned": is_right["components"] or is_warned,
        "Right, and warned": is_right["components"] and is_warned,
    }


def number_of_factors(samples: int) -> None:
    designs = [(1, 0.0), *product(range(2, 6), (0.0, 0.4, 0.7))]
    rows = [
        {"n": n, "Factors": k, "Correlation": phi}
        | percentages(repeat(partial(_count_sample, n, k, phi), samples))
        for n, (k, phi) in product((150, 500), designs)
    ]
    print_table(f"How often each criterion is right ({samples} samples each)", rows)


def _verdict(model: str, cor: sf.LatentCorrelation) -> str | None:
    fit = sf.sem(model, cor, n_jobs=1)
    cfi, rmsea = fit.fit_measures[["cfi_robust", "rmsea_robust"]]
    return None if np.isnan(cfi) else noise_of(solution_of(fit)).verdict(cfi, rmsea)


def _advice_sample(kind: str, n: int, seed: int) -> dict[str, Any]:
    survey = sf.simulate.questionnaire(n, _loadings(3), seed=seed, **ANSWERS[kind])
    cor, wrong = sf.polychoric(survey.data, n_jobs=1), survey.model.replace("\nF3 =~", " +")
    true, merged = _verdict(survey.model, cor), _verdict(wrong, cor)
    return {
        "Has indices": true is not None,
        "Fails the cut-offs": true and true != "meets",
        "Fails our advice": true and true == "misses",
        "Two factors merged: fails it": merged and merged == "misses",
    }


def fit_advice(samples: int) -> None:
    rows = [
        {"Answers": kind, "n": n}
        | percentages(repeat(partial(_advice_sample, kind, n), samples).astype(float))
        for kind, n in product(ANSWERS, (70, 150, 300))
    ]
    print_table(f"A true model of three factors ({samples} samples each)", rows)


def _rotated(data: Any, items: list[str], rotation: str) -> pd.DataFrame:
    model = " + ".join(f'efa("e")*f{k}' for k in range(3)) + " =~ " + " + ".join(items)
    return sf.sem(model, data, rotation=rotation, n_jobs=1).params.query("op == '=~'")


def _esem_sample(kind: str, n: int, rotation: str, seed: int) -> dict[str, Any]:
    loadings = _loadings(3) + 0.2 * np.roll(_loadings(3) == 0.6, 1, axis=1)
    survey = sf.simulate.questionnaire(n, loadings, 0.3, seed=seed, **ANSWERS[kind])
    items, identity = survey.data.items, np.eye(66)
    population = sf.LatentCorrelation.from_matrix(survey.corr, n, identity / n)
    truth, found = (
        _rotated(population, items, rotation)["est"],
        _rotated(survey.data, items, rotation),
    )
    is_main = truth > 0.4
    return {
        "Main loadings covered": covers(found[is_main], truth[is_main]),
        "The others": covers(found[~is_main], truth[~is_main]),
    }


def esem(samples: int) -> None:
    designs = [
        *product(["trapezoids"], (500, 150), ("geomin", "oblimin")),
        *product(["five-point", "binary"], [500], ["geomin"]),
    ]
    rows = [
        dict(zip(("Answers", "n", "Rotation"), design, strict=True))
        | percentages(repeat(partial(_esem_sample, *design), samples))
        for design in designs
    ]
    print_table(f"Loadings of an exploratory block ({samples} samples each)", rows)
