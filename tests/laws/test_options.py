"""Laws 7 and 8, for every argument of every public call."""

import inspect
import warnings
from functools import cache

import numpy as np
import pytest

import semfuzzy as sf
from semfuzzy.keywords import Keywords
from tests.laws.studies import UNLABELLED, table
from tests.support import quietly

MODEL = "; ".join(UNLABELLED)
FRAME = table(["ticks"] * 4 + ["intervals"] * 4)[:300]
DATA = sf.FuzzyData.from_frame(FRAME, items=["a1:b4"])
# For each argument, a value other than its default that ought to matter.
TRIALS = {
    "categories": 3, "method": "max", "acov": "bootstrap", "covariates": ["year"],
    "continuous": ["a1"], "cluster": "school", "group": "site", "seed": 5, "estimator": "ULSMV",
    "std_lv": True, "group_equal": ["thresholds"], "group_partial": ["a2 | t1"],
    "parameterization": "theta", "waves": ["fa", "fb"], "n_factors": 3, "rotation": "varimax",
    "intervals": True, "n_samples": 12, "quantile": 0.5, "items": ["a1:a4"], "reverse": ["a1"],
    "incomplete": "impute", "auxiliary": ["year"], "weights": "pw",
    "orthogonal": True, "form": "factors", "target": {"A": ["a1:a3"], "B": ["b1:b3"]},
}  # fmt: skip
NO_RESULT = {"unknown", "data", "model", "options", "n_jobs", "progress", "rotation_starts"}
SMALL = DATA.select(["a1", "a2", "a3", "b1", "b2", "b3"])
SMALL_MODEL = "fa =~ a1 + c(x, y)*a2 + a3; fb =~ b1 + b2 + b3; z := x*y"
# Each call, with what it needs for a seed to matter.
CALLS = {
    "polychoric": {"data": SMALL},
    "sem": {"model": "fa =~ a1 + x*a2 + y*a3; fb =~ b1 + b2 + b3; z := x*y", "data": SMALL},
    "invariance": {"model": SMALL_MODEL, "data": SMALL, "group": "job_is_nurse"},
    "efa": {"data": SMALL, "n_factors": 2},
    "parallel_analysis": {"data": SMALL, "n_samples": 10},
    "reliability": {"data": SMALL},
    "sensitivity": {"data": SMALL},
}
CALLS["invariance"]["data"] = sf.FuzzyData.from_frame(
    FRAME.assign(job_is_nurse=FRAME["job"] == "nurse"), items=SMALL.items
)


def arguments(call):
    """Its own, and those that it takes as **options."""
    parameters = inspect.signature(getattr(sf, call)).parameters
    passed_on = Keywords.__annotations__ if "options" in parameters else ()
    return [name for name in dict.fromkeys([*parameters, *passed_on]) if name not in NO_RESULT]


def numbers(result):
    for name in ("params", "table", "pairs", "eigenvalues", "coefficients", "loading_intervals"):
        if (found := getattr(result, name, None)) is not None:
            yield found.to_string()
    if hasattr(result, "fits"):
        yield from (fit.params.to_string() for fit in result.fits.values())
    if hasattr(result, "loadings"):
        yield result.loadings.to_string() + result.fit_table(1).to_string()
    if hasattr(result, "estimates"):
        yield result.estimates.to_string()


def outcome(call, **options):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        result = getattr(sf, call)(**CALLS[call] | options, n_jobs=1)
    return list(numbers(result)), [str(warning.message) for warning in told]


def setting_for(call, option):
    """Some options matter only beside others."""
    if option == "seed" and call in ("polychoric", "reliability", "sensitivity", "efa"):
        one_factor = {"n_factors": 1} if call == "efa" else {}
        return {"acov": "bootstrap", "data": SMALL.select(["a1", "a2", "a3", "b1"]), **one_factor}
    if option in ("incomplete", "auxiliary"):
        frame = FRAME.assign(job_is_nurse=FRAME["job"] == "nurse", a1=FRAME["a1"][:260])
        imputing = {"incomplete": "impute"} if option == "auxiliary" else {}
        return {"data": sf.FuzzyData.from_frame(frame, items=SMALL.items), **imputing}
    if option in ("rotation", "target") and call == "sem":
        return {"model": 'efa("e")*f + efa("e")*g =~ a1 + a2 + a3 + b1 + b2 + b3'}
    return {}


@cache
def plain_outcome(call):
    return outcome(call)


@pytest.mark.parametrize(("call", "option"), [(x, y) for x in CALLS for y in arguments(x)])
def test_7_an_option_changes_the_result_or_the_user_is_told(call, option):
    needs = setting_for(call, option)
    before, warned = outcome(call, **needs) if needs else plain_outcome(call)
    try:
        after, told = outcome(call, **needs, **{option: TRIALS[option]})
    except sf.SemfuzzyError:
        return
    assert after != before or any(option in text for text in told if text not in warned)


@pytest.mark.parametrize("option", sorted(Keywords.__annotations__.keys() - NO_RESULT))
def test_7_finished_correlations_refuse_what_they_cannot_honour(option):
    cor, model = sf.polychoric(SMALL), CALLS["sem"]["model"]
    if option == "seed":
        assert not sf.sem(model, cor, seed=5).params.equals(sf.sem(model, cor).params)
    else:
        with pytest.raises(sf.OptionError, match=option):
            sf.sem(model, cor, **{option: TRIALS[option]})


@pytest.mark.parametrize(
    ("suffix", "option", "value"),
    [
        ("csv", "sheet", "Data"),
        ("xlsx", "sep", ";"),
        ("xlsx", "encoding", "latin-1"),
        ("dta", "header", 2),
        ("dta", "sep", ";"),
    ],
)
def test_7_a_format_says_which_options_it_has_no_use_for(suffix, option, value, tmp_path):
    frame, path = FRAME[["a1", "a2", "a3"]], tmp_path / f"d.{suffix}"
    if suffix == "dta":
        frame.to_stata(path, write_index=False)
    else:
        (frame.to_csv if suffix == "csv" else frame.to_excel)(path, index=False)
    with pytest.warns(sf.ReadingWarning, match=option):
        sf.read(path, **{option: value})


WRONG = ["nonsense", -3, 2.5, None, [], [7], ["a1", "a1"], {"a1": "x"}, np.zeros((2, 2)), FRAME[:0]]


def methods(tmp_path):
    """Each with arguments that work."""
    data = DATA.select(["a1", "a2", "a3", "a4", "b1"])
    cor = sf.polychoric(data)
    fit, efa = sf.sem("f =~ a1 + a2; g =~ a3 + a4", cor), sf.efa(cor, 1)
    crisp, few = data.select(["a1:a4"]), {"n_jobs": 1}
    FRAME[["a1", "a2"]].to_csv(tmp_path / "d.csv", index=False)
    return {
        "polychoric": (sf.polychoric, {"data": crisp, **few}),
        "sem": (sf.sem, {"model": "f =~ a1 + a2 + a3", "data": crisp, **few}),
        "invariance": (
            sf.invariance,
            {"model": "f =~ a1 + a2 + a3", "data": crisp, "group": "site"},
        ),
        "efa": (sf.efa, {"data": crisp, "n_factors": 1, **few}),
        "parallel_analysis": (sf.parallel_analysis, {"data": crisp, "n_samples": 10, **few}),
        "reliability": (sf.reliability, {"data": crisp, **few}),
        "sensitivity": (sf.sensitivity, {"data": data.select(["a1", "b1"]), **few}),
        "fuzzy_table": (sf.fuzzy_table, {"data": data, "x": "a1", "y": "a2"}),
        "read": (sf.read, {"path": tmp_path / "d.csv"}),
        "from_frame": (sf.FuzzyData.from_frame, {"frame": FRAME[["a1", "a2"]]}),
        "from_likert": (sf.FuzzyData.from_likert, {"frame": FRAME[["a1", "a2"]]}),
        "from_matrix": (sf.LatentCorrelation.from_matrix, {"corr": cor.corr, "n_obs": 50}),
        "write_report": (
            lambda path, result: sf.write_report(path, result),
            {"path": [], "result": 7},
        ),
        "select": (data.select, {"items": ["a1"]}),
        "reverse": (data.reverse, {"items": ["a1"]}),
        "join": (data.join, {"other": data.widths()}),
        "widths": (data.widths, {"adjusted": True}),
        "answers": (data.answers, {"item": "a1"}),
        "degrees": (data.degrees, {"item": "a1"}),
        "cor.select": (cor.select, {"items": ["a1", "a2"]}),
        "cor.save": (cor.save, {"path": tmp_path / "cor"}),
        "scores": (fit.scores, {}),
        "fit.reliability": (fit.reliability, {}),
        "compare": (fit.compare, {"other": fit}),
        "Model.fit": (sf.Model("f =~ a1 + a2 + a3").fit, {"data": cor}),
        "inspect": (fit.model.inspect, {}),
        "fit_table": (efa.fit_table, {}),
        "scales": (efa.scales, {}),
        "efa.reliability": (efa.reliability, {}),
        "to_model": (efa.to_model, {}),
        "efa.summary": (efa.summary, {}),
    }


def test_8_no_call_ends_in_a_foreign_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    foreign = {}
    with quietly():
        for name, (call, working) in methods(tmp_path).items():
            parameters = inspect.signature(call).parameters
            names = [
                x for x, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
            ]
            if name in ("sem", "reliability"):
                names += Keywords.__annotations__
            for argument in names:
                for value in WRONG:
                    try:
                        call(**working | {argument: value})
                    except sf.SemfuzzyError:
                        pass
                    except Exception as error:
                        foreign.setdefault(f"{name}({argument})", f"{value!r:.20}: {error!r:.80}")
    assert not foreign, "\n".join(f"{call} = {error}" for call, error in foreign.items())
