"""What holds for every design and every result. docs/development.md lists the laws."""

import json
import pickle
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.cli import main
from tests.laws.results import (
    assert_same,
    expected,
    fit_of,
    has_scores,
    ladder_of,
    of_fit,
    of_ladder,
    results,
)
from tests.laws.studies import ITEMS, STUDIES
from tests.support import close

pytestmark = [
    pytest.mark.filterwarnings("ignore::semfuzzy.SemfuzzyWarning"),
    pytest.mark.parametrize("name", STUDIES),
]
AWKWARD = {
    "fa": "t1", "fb": "t2", "a1": "t3", "a2": "la", "a3": "group", "b1": "est", "b4": "Ünï",
    "year": "t4", "job": "item", "site": "lhs", "school": "factor", "pw": "n",
}  # fmt: skip


def columns_of(study, items):
    return [column for column in study.frame if column.split("_")[0] in items]


def test_1_names_decide_nothing(name):
    study = STUDIES[name].renamed(AWKWARD)
    study = replace(
        study,
        frame=study.frame.assign(lhs=study.frame["lhs"].map({1: "la", 2: "t2 "})),
        original=study.original,
    )
    groups = {"la": "1", "t2": "2"}
    found = results(study)
    for what in ("standardised", "r2", "reliability", "htmt", "intervals", "residuals"):
        if "group" in study.design:  # a group's label was taken back as a variable's name
            level = 3 if what in ("standardised", "intervals") else 0
            back = {study.original[new]: old for new, old in groups.items()}
            found[what] = found[what].rename(index=back, level=level).sort_index()
    assert_same(found, expected(name))


def test_1_order_decides_nothing(name):
    study = STUDIES[name]
    rows = study.frame.sample(frac=1, random_state=0).sort_values("site", ascending=False)
    changed = replace(study, frame=rows.iloc[:, ::-1], lines=study.lines[::-1])
    assert_same(results(changed), expected(name))


def test_2_origins_and_units_decide_nothing(name):
    study, frame = STUDIES[name], STUDIES[name].frame.copy()
    is_unweighted = study.fitting.get("estimator") == "ULSMV"
    for number, item in enumerate(ITEMS):
        own = columns_of(study, [item])
        if own[0].endswith(("_lower", "_inf0")) or (len(own) == 1 and frame[item].nunique() > 99):
            frame[own] = (frame[own] - 7) * (1e-3 if is_unweighted or number > 3 else 100.0)
    frame["year"], frame["pw"] = (frame["year"] - 2017.3) * 1e4, frame["pw"] * 1234.5
    assert_same(results(replace(study, frame=frame)), expected(name))


def spellings(study):
    first, second, *rest = study.lines
    yield replace(study, fitting=study.fitting | {"std_lv": True})
    markers_last = [first.replace("a1 + ", "") + " + a1", second.replace("b1 + ", "") + " + b1"]
    if "la*" not in first:  # a label on a marker would fix it
        yield replace(study, lines=[*markers_last, *rest])
    each = "c(1, NA)" if "group" in study.design else "1"
    unit = [first.replace("a1", "NA*a1"), second, *rest, f"fa ~~ {each}*fa"]
    yield replace(study, lines=unit)
    if study.fitting.get("estimator") != "ML":
        other = "delta" if "parameterization" in study.fitting else "theta"
        yield replace(study, fitting=study.fitting | {"parameterization": other})


def test_3_equivalent_spellings_give_one_test(name):
    wanted = expected(name)
    for study in spellings(STUDIES[name]):
        found = of_fit(study, fit_of(study))
        if "group" in study.design or study.waves:
            lines = [line.replace("c(1, NA)", "1") for line in study.lines]
            found |= of_ladder(ladder_of(replace(study, lines=lines)))
        kept = ("tests and indices", "r2", "htmt", "reliability", "ladder", "item tests")
        assert_same({what: x for what, x in found.items() if what in kept}, wanted, 2e-4)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(x)}' for key, x in value.items()) + "}"
    return json.dumps(value)


def test_4_a_file_with_a_codebook_gives_the_same(name, tmp_path):
    study, roles = STUDIES[name], {"group", "cluster", "weights"} & set(STUDIES[name].design)
    study.frame.to_csv(tmp_path / "d.csv", index=False)
    book = study.codebook | {key: study.design[key] for key in roles}
    (tmp_path / "d.toml").write_text("\n".join(f"{key} = {toml(x)}" for key, x in book.items()))
    data = sf.read(tmp_path / "d.csv", codebook=tmp_path / "d.toml")
    design = {key: None if key in roles else x for key, x in study.design.items()}
    assert_same(results(replace(study, design=design), data), expected(name), 1e-9)
    assert list(fit_of(study, data).correlation.groups) == [1, 2] * ("group" in roles)
    if not study.book:
        assert_same(of_fit(study, fit_of(study, study.frame)), expected(name), 1e-9)


def test_4_a_saved_result_gives_the_same(name, tmp_path):
    fit_of(STUDIES[name]).correlation.save(tmp_path / "d.sfz")
    loaded = sf.LatentCorrelation.load(tmp_path / "d.sfz")
    assert_same(results(STUDIES[name], loaded), expected(name), 1e-6)


def test_4_the_command_line_gives_the_same(name, tmp_path, monkeypatch, capsys):
    study = STUDIES[name]
    monkeypatch.chdir(tmp_path)
    study.frame.to_csv("d.csv", index=False)
    (tmp_path / "m.lav").write_text(study.model)
    settings = study.book | study.design | study.fitting
    in_book = {key: settings.pop(key) for key in ("scale",) if key in settings}
    (tmp_path / "d.toml").write_text("\n".join(f"{key} = {toml(x)}" for key, x in in_book.items()))
    command = [
        "semfuzzy",
        "sem",
        "m.lav",
        "d.csv",
        "--codebook",
        "d.toml",
        "--json",
        "--n-jobs",
        "1",
    ]
    for key, value in settings.items():
        values = [] if value is True else [",".join(map(str, np.atleast_1d(value)))]
        command += ["--" + key.replace("_", "-"), *values]
    monkeypatch.setattr(sys, "argv", command + ["--scores", "s.csv"] * has_scores(study))
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
    printed, fit = json.loads(capsys.readouterr().out), fit_of(study)
    close(pd.DataFrame(printed["params"])[["est", "se"]], fit.params[["est", "se"]], 1e-8)
    close(pd.DataFrame(printed["factor_reliability"])["omega"], fit.reliability()["omega"], 1e-8)
    if has_scores(study):
        written, own = pd.read_csv("s.csv"), fit.scores(keep=["id"])
        assert list(written["id"]) == list(own["id"])
        close(written[["fa", "fb"]], own[["fa", "fb"]], 1e-8)


def test_5_the_fitted_rows_get_their_own_scores_as_new_ones(name, tmp_path):
    study, frame = STUDIES[name], STUDIES[name].frame
    fit = fit_of(study)
    if not has_scores(study):
        with pytest.raises(sf.OptionError, match="Use WLSMV"):
            fit.scores(frame)
        return
    fit.correlation.save(tmp_path / "d.sfz")
    loaded, own = fit_of(study, sf.LatentCorrelation.load(tmp_path / "d.sfz")), fit.scores(se=True)
    unread = sf.FuzzyData.from_frame(
        frame, items=ITEMS, rater=study.book.get("rater")
    )  # no codebook
    for new in (frame, study.data(), unread):
        close(fit.scores(new, se=True), own, 1e-6)
    for row in range(6):
        one = study.rows_of([row])
        for result, new in ((fit, one), (loaded, one), (fit, study.data(one))):
            close(result.scores(new, se=True), own.iloc[[row]], 1e-5)


def test_6_choosing_turning_and_joining_keep_the_rest(name):
    study = STUDIES[name]
    roles = {key: x for key, x in study.design.items() if key in ("group", "cluster", "weights")}
    data = replace(study, book=study.book | roles).data()
    study = replace(study, design={k: None if k in roles else x for k, x in study.design.items()})
    turned = ["a2", *study.covariates]
    pieces = data.select(ITEMS[4:]).join(data.select(ITEMS[:4])).reverse(turned).reverse(turned)
    assert_same(of_fit(study, fit_of(study, pieces)), expected(name), 1e-9)
    assert (pieces.notes, pieces.warnings) == (data.notes, data.warnings)
    if data.describe()["kind"].isin(["interval", "trapezoid"]).all():
        for part in (data.centres(), data.widths()):
            about = sf.polychoric(part, n_jobs=1).summary()
            assert all(column in about for column in roles.values())
            assert (part.notes, part.set_aside) == (data.notes, data.set_aside)
        assert list(data.centres().describe()["reversed"]) == list(data.describe()["reversed"])


def test_6_subsets_and_wide_tables_keep_the_rest(name):
    study = STUDIES[name]
    others = study.rows_of([0] if "rater" in study.book else slice(40)).assign(id="extra")
    data = study.data(pd.concat([study.frame, others], ignore_index=True))
    part = data.subset(data.to_frame()["id"] != "extra")
    for source in (part, part.to_frame(), sf.FuzzyData.from_frame(part.to_frame())):
        assert_same(of_fit(study, fit_of(study, source)), expected(name), 1e-7)


def test_6_a_wide_table_means_the_same_after_a_file_or_its_maker_is_told(name, tmp_path):
    study = STUDIES[name]
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        study.data().to_frame().to_csv(tmp_path / "wide.csv", index=False)
    if not any("attrs" in str(warning.message) for warning in told):
        back = sf.read(tmp_path / "wide.csv", items=study.items)
        assert_same(of_fit(study, fit_of(study, back)), expected(name), 1e-7)


def test_9_a_result_agrees_with_itself_and_with_its_pickle(name):
    study = STUDIES[name]
    fit = fit_of(study, study.data())
    assert_same(of_fit(study, pickle.loads(pickle.dumps(fit))), of_fit(study, fit), 0)
    assert fit.summary().isascii()
    for cor in fit.correlation.groups.values() or [fit.correlation]:
        described, statistics = cor.describe(), cor.statistics
        is_ticked = (described["coding"] == "crisp") & ~described["interleaved"]
        for item in [] if cor.covariates else described.index[is_ticked]:
            own = statistics.query("lhs == @item and op == '|'")["est"]
            close(cor.thresholds.loc[item].dropna()[: len(own)], own, 1e-6)
