"""Wrote the files in this folder. They stand for what users saved: never write them again.

For a new format version, add files under new names.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import semfuzzy as sf

HERE = Path(__file__).parent


def describe(cor):
    """All that a saved result must keep giving."""
    tables = {"corr": cor.corr, "acov": cor.acov, "thresholds": cor.thresholds}
    tables["counts"] = cor.pairs[["n", "iterations", "empty_categories", "failed_resamples"]]
    numbers = {name: np.asarray(table, float).tolist() for name, table in tables.items()}
    facts = [cor.items, cor.n_obs, cor.method, cor.acov_method, cor.seed, list(cor.warnings)]
    return {"numbers": numbers, "facts": facts}


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.SemfuzzyWarning)
    options = {"n": 220, "loadings": [0.8, 0.7, 0.6, 0.5], "missing": 0.05}
    fuzzy = sf.simulate.questionnaire(**options).data.select(["q1", "q2"])
    crisp = sf.simulate.questionnaire(**options, answers="crisp").data.select(["q3", "q4"])
    indefinite = [[1, 0.9, 0.7], [0.9, 1, -0.4], [0.7, -0.4, 1]]
    results = {
        "version1_mixed": sf.polychoric(fuzzy.join(crisp)),
        "version1_root": sf.polychoric(
            sf.simulate.questionnaire(12, [0.3] * 5, answers="crisp").data
        ),
        "version1_smoothed": sf.LatentCorrelation.from_matrix(
            indefinite, 90, np.eye(3) / 99
        ).smoothed(),
    }
    for name, cor in results.items():
        if not (HERE / f"{name}.sfz").exists():
            cor.save(HERE / f"{name}.sfz")
            (HERE / f"{name}.json").write_text(json.dumps(describe(cor)) + "\n")
