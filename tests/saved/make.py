"""Wrote the files in this folder. They stand for what users saved: never write them again.

For a new format version, add files under new names, and run python -m tests.saved.make.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import semfuzzy as sf
from tests.laws.studies import SCALE, table

HERE = Path(__file__).parent


def describe(cor):
    """All that a saved result must keep giving."""
    tables = {"corr": cor.corr, "acov": cor.acov, "thresholds": cor.thresholds}
    tables["counts"] = cor.pairs[["n", "iterations", "empty_categories", "failed_resamples"]]
    numbers = {name: np.asarray(table, float).tolist() for name, table in tables.items()}
    facts = [cor.items, cor.n_obs, cor.method, cor.acov_method, cor.seed, list(cor.warnings)]
    return {"numbers": numbers, "facts": facts}


MODEL = "f =~ q1 + q2 + q3 + q4"


def version2_data():
    options = {"n": 220, "loadings": [0.8, 0.7, 0.6, 0.5], "missing": 0.05}
    drawn = sf.simulate.questionnaire(**options).data
    crisp = sf.simulate.questionnaire(**options, answers="crisp").data.select(["q3"])
    row = np.arange(220)
    beside = {"q4": drawn.answers("q4")["a"], "g": row % 2, "x": row * 7 % 31, "school": row % 37}
    return drawn.select(["q1", "q2"]).join(crisp).join(sf.FuzzyData.from_trapezoids(beside))


def version2():
    data = version2_data()
    items = data.select(["q1", "q2", "q3", "q4"])
    return {
        "version2_design": sf.polychoric(data, covariates=["x"], cluster="school", group="g"),
        "version2_censored": sf.polychoric(items, method="censored"),
    }


def describe_version2(cor):
    """Also what only version 2 keeps: margins, and how to score a respondent."""
    found, fit = describe(cor), sf.sem(MODEL + "; f ~ x" * bool(cor.covariates), cor)
    tables = {"statistics": cor.statistics[["est", "se"]], "params": fit.params[["est", "se"]]}
    tables["scores"] = fit.scores(version2_data())[:10]
    found["numbers"] |= {name: table.to_numpy().tolist() for name, table in tables.items()}
    found["facts"] += [cor.covariates, list(cor.groups)]
    return found


def version3_frame():
    """Worded, coded, turned and drawn answers, beside a year, a job, a site and a school."""
    frame = table(["words", "words", "ticks", "intervals"] * 2, 0.05, ["a2"])[:300]
    return frame.assign(a3=frame["a3"].fillna(99))


def version3():
    book = {"missing": [99], "scale": SCALE, "reverse": ["a2", "year"]}
    book["items"] = {"a1": {"layout": "likert"}, "a3": {"categories": {"crisp": [1.5, 3.5]}}}
    data = sf.FuzzyData.from_frame(version3_frame(), items=["a1:a4"], codebook=book)
    return sf.polychoric(data, covariates=["year", "job"], cluster="school", group="site")


def describe_version3(cor):
    """Also what only version 3 keeps: the recipe, the covariates' means and the clusters."""
    model, equal = "f =~ a1 + a2 + a3 + a4; f ~ year + job", ["thresholds", "loadings"]
    found, fit = describe(cor), sf.sem(model, cor, group_equal=equal)
    tables = {
        "statistics": cor.statistics[["est", "se"]],
        "scores": fit.scores(version3_frame()[:10]),
    }
    tables["null"] = sf.parallel_analysis(cor.groups[1], 10).eigenvalues
    found["numbers"] |= {name: table.to_numpy().tolist() for name, table in tables.items()}
    found["facts"] += [cor.covariates, list(cor.groups)]
    return found


def version4_frame():
    return table(["votes", "degrees", "intervals", "words"] * 2, 0.05)[:300]


def version4():
    words = {"triangles": {"calm": 30, "alert": 50, "tense": 70}}
    entries = {"a2": {"categories": "interleaved"}, "a3": {"categories": words}}
    book = {"items": entries | {"a4": {"layout": "likert", "categories": "interleaved"}}}
    data = sf.FuzzyData.from_frame(version4_frame(), items=["a1:a4"], codebook=book)
    return sf.polychoric(data, group="site")


def describe_version4(cor):
    """Also what only version 4 keeps: categories that are a word, or have names."""
    found, fit = describe(cor), sf.sem("f =~ a1 + a2 + a3 + a4", cor)
    found["numbers"]["scores"] = fit.scores(version4_frame()[:10]).to_numpy().tolist()
    says_why = "not a fuzzy partition" in " ".join(cor.summary().split())
    found["facts"] += [list(cor.describe()["interleaved"]), says_why]
    return found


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
    describers = {
        "version1": describe,
        "version2": describe_version2,
        "version3": describe_version3,
        "version4": describe_version4,
    }
    results |= version2() | {"version3_recipe": version3(), "version4_degrees": version4()}
    for name, cor in results.items():
        if not (HERE / f"{name}.sfz").exists():
            cor.save(HERE / f"{name}.sfz")
            described = describers[name.split("_")[0]](cor)
            (HERE / f"{name}.json").write_text(json.dumps(described) + "\n")
