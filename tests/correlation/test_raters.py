"""Several raters: their mean, its reliability, and their consensus."""

import pickle
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, norm

import semfuzzy as sf
from tests.support import close, quietly

ESSAYS = pd.read_csv("examples/essays.csv")
ITEMS = list(ESSAYS.columns[2:])
PANEL = ESSAYS.assign(marker=np.tile(["a", "b", "c"], 200))
WORDS = np.array(["Very poor", "Poor", "Average", "Good", "Very good"])
pytestmark = pytest.mark.filterwarnings("ignore:Rater error changes")


def read(frame=ESSAYS, **options):
    return sf.FuzzyData.from_frame(frame, rater="marker", **options)


def consensus(frame=ESSAYS, **options):
    return sf.polychoric(read(frame, items=["*"]), method="consensus", **options)


def simulated(seed, n, m, rho, generosity, is_panel=False, cuts=(-1.8, -0.6, 0.6, 1.8), error=0.8):
    random = np.random.default_rng(seed)
    truth = rho**0.5 * random.normal(size=(n, 1, 1)) + (1 - rho) ** 0.5 * random.normal(
        size=(n, 1, 3)
    )
    level = random.normal(0, generosity, (1 if is_panel else n, m, 1))
    marks = np.digitize(truth + level + random.normal(0, error, (n, m, 3)), cuts).reshape(-1, 3)
    markers = np.arange(n * m) % (m if is_panel else n * m)
    return pd.DataFrame(marks).add_prefix("q").assign(essay=np.repeat(range(n), m), marker=markers)


def test_long_and_wide_files_of_numbers_and_labels_give_the_same(tmp_path):
    long = ESSAYS.melt(["essay", "marker"], var_name="criterion", value_name="mark").sample(
        frac=1, random_state=0
    )
    worded = ESSAYS.assign(**{x: WORDS[ESSAYS[x] - 1] for x in ITEMS})
    for frame in (long, long.rename(columns={"mark": "rating"}).iloc[:, ::-1], worded):
        frame.to_csv(tmp_path / "d.csv", index=False)
        data = sf.read(tmp_path / "d.csv", items=ITEMS, rater="marker")
        close(
            sf.polychoric(data, method="consensus").pairs[["rho", "se"]],
            consensus().pairs[["rho", "se"]],
            1e-9,
        )
    by_essay = ESSAYS.groupby("essay")["style"].agg(["min", "mean", "max"])
    close(read().answers("style")[["a", "b", "d"]], by_essay, 1e-12)


def test_repeated_rows_name_the_option():
    long = ESSAYS.melt(["essay", "marker"], var_name="item").rename(columns={"essay": "id"})
    with pytest.raises(sf.LayoutError, match="rater="):
        sf.FuzzyData.from_frame(long)
    with pytest.warns(sf.ReadingWarning, match="rater='rater'"):
        sf.polychoric(ESSAYS.rename(columns={"marker": "rater", "essay": "id"}))
    with pytest.raises(sf.LayoutError, match=r"Row 600: marker m\d+ rates essay 1 a second time"):
        read(pd.concat([ESSAYS, ESSAYS[:1]], ignore_index=True))


def test_the_default_is_the_polychoric_of_the_mean_ratings():
    means = ESSAYS.groupby("essay")[ITEMS].mean()
    shares = {x: np.c_[5 - means[x], means[x] - 1] / 4 for x in ITEMS}
    by_position = sf.polychoric(sf.FuzzyData.from_memberships(shares), categories="interleaved")
    close(sf.polychoric(read()).corr, by_position.corr, 1e-9)
    close(sf.polychoric(read().centres()).corr, means.corr(), 1e-9)


def test_reliabilities_are_psychs():
    psych = pd.read_csv(Path(__file__).parents[1] / "reference" / "raters.csv", index_col=0)
    for frame, form in ((ESSAYS, "ICC1k"), (PANEL, "ICC3k")):
        described = read(frame).describe()
        close(described["reliability"], psych[form], 1e-9)
        assert set(described["icc"]) == {form} and set(described["raters"]) == {3}


def test_for_yes_or_no_it_is_the_tetrachoric_between_raters_corrected_for_attenuation():
    frame = simulated(0, 300, 3, 0.5, 0.5, cuts=[0.4])
    marks = frame[["q0", "q1"]].to_numpy().reshape(300, 3, 2)

    def between(x, y):
        both = np.mean([marks[:, a, x] * marks[:, b, y] for a, b in permutations(range(3), 2)])
        cuts = norm.ppf(marks.mean(axis=(0, 1))[[x, y]])
        return brentq(lambda r: multivariate_normal.cdf(cuts, cov=[[1, r], [r, 1]]) - both, 0, 0.9)

    expected = between(0, 1) / np.sqrt(between(0, 0) * between(1, 1))
    close(consensus(frame).corr.loc["q0", "q1"], expected, 1e-4)


@pytest.mark.parametrize("cuts", [[0.9], [-1, 0, 2], np.linspace(-4, 4, 99)])
def test_its_covariance_is_that_of_leaving_out_each_case(cuts):
    frame = simulated(1, 150, 3, 0.5, 0.5, cuts=cuts, error=0.6).sample(frac=0.9, random_state=0)
    with quietly():
        whole = consensus(frame)
        without = [
            consensus(frame[frame["essay"] != k], acov=None).pairs["rho"] for k in range(150)
        ]
    jackknife = 149 * np.cov(np.transpose(without), bias=True)
    close(whole.acov / jackknife.diagonal().mean(), jackknife / jackknife.diagonal().mean(), 0.2)


@settings(max_examples=8)
@given(seed=st.integers(0, 999), rho=st.sampled_from([0.0, 0.7]), is_panel=st.booleans())
def test_it_recovers_what_generous_raters_hide(seed, rho, is_panel):
    cor = consensus(simulated(seed, 4000, 2, rho, 0.8, is_panel))
    assert (abs(cor.pairs["rho"] - rho) < 4.5 * cor.pairs["se"]).all()
    assert cor.pairs["se"].max() < 0.05


def test_the_default_says_when_rater_error_matters():
    with pytest.warns(sf.PairWarning, match="Rater error changes .*method='consensus'"):
        sf.polychoric(read(simulated(0, 500, 2, 0.7, 0.0)))
    assert not sf.polychoric(read(simulated(0, 500, 12, 0.7, 0.0, error=0.5))).warnings


def test_an_item_without_agreement_has_no_estimate_and_one_past_1_is_named():
    random = np.random.default_rng(0)
    with pytest.warns(sf.PairWarning, match=r"no consensus: style \(r ="):
        cor = consensus(ESSAYS.assign(style=random.integers(1, 6, 600)))
    assert list(cor.pairs.query("y == 'style'")["status"]) == ["no agreement"] * 3
    assert cor.corr["style"].isna().sum() == 3
    next_marker = ESSAYS.groupby("essay")["style"].transform(lambda x: np.roll(x, 1))
    with pytest.warns(sf.BoundaryWarning, match=r"style ~~ again \(1\.\d+\)"):
        cor = consensus(ESSAYS.assign(again=next_marker))
    assert cor.corr.loc["style", "again"] == 0.999
    with quietly():
        assert any("passed ±1" in x for x in sf.sem("f =~ argument + style + again", cor).warnings)


def test_a_variable_of_the_cases_joins_the_consensus():
    frame, random = simulated(2, 3000, 2, 0.6, 0.5), np.random.default_rng(2)
    common = random.normal(size=3000)  # the factor, as `simulated` draws it
    frame = frame.assign(length=np.repeat(50 + 9 * common, 2), late=np.repeat(common > 0.5, 2))
    with quietly():
        data = read(frame, items=["q0", "q1", "length", "late"])
        cor = sf.polychoric(data, method="consensus")
        fit = sf.sem("q0 ~ length", data, method="consensus", covariates=[])
    close(cor.corr.loc["q0", ["length", "late"]], [0.6**0.5] * 2, 0.04)
    close(fit.standardized.query("op == '~'")["est"], cor.corr.loc["q0", "length"], 1e-4)


@pytest.mark.parametrize(
    "options",
    [{"group": "set"}, {"covariates": ["set"]}, {"weights": "set"}, {"incomplete": "impute"},
     {"acov": "muthen"}, {"acov": "bootstrap"}, {"categories": 3}],
)  # fmt: skip
def test_what_it_cannot_serve_is_refused_and_the_default_serves(options):
    data = read(ESSAYS.assign(set=ESSAYS["essay"] % 2 + 1), items=ITEMS)
    with pytest.raises(sf.OptionError, match="method='consensus' cannot serve"):
        sf.polychoric(data, method="consensus", **options)
    with quietly():
        assert sf.polychoric(data, **options).pairs["rho"].between(0.1, 0.8).all()


def test_it_needs_several_raters():
    with pytest.raises(sf.OptionError, match="rater="):
        sf.polychoric(ESSAYS[ITEMS], method="consensus")
    with pytest.raises(sf.DataError, match="two or more ratings of argument"):
        consensus(ESSAYS[::3])


def test_every_analysis_takes_it(tmp_path):
    data, cor = read(), consensus()
    cor.save(tmp_path / "c.sfz")
    for source in (sf.LatentCorrelation.load(tmp_path / "c.sfz"), pickle.loads(pickle.dumps(cor))):
        assert source.summary() == cor.summary()
        assert sf.efa(source).n_factors == 1
    readings = sf.sensitivity(data).table
    assert list(readings) == ["default", "consensus", "centres"]
    close(readings["consensus"], cor.pairs["rho"], 1e-12)
    omega = [
        sf.reliability(data, method=x).coefficients.at["omega", "est"] for x in ("fem", "consensus")
    ]
    assert omega[0] < omega[1]
    fit = sf.sem(f"f =~ {' + '.join(ITEMS)}", cor)
    sf.write_report(tmp_path / "r.html", data, fit)
    page = (tmp_path / "r.html").read_text()
    for text in (
        "Raters per case",
        "ICC(1, k)",
        "corrected for rater error",
        "population of cases",
        "Shrout, P. E.",
    ):
        assert text in page


def test_items_that_were_read_apart_keep_their_raters():
    other = ESSAYS.sample(frac=0.9, random_state=0).sort_values("essay")
    apart = read(items=ITEMS[:2]).join(read(other, items=ITEMS[2:]))
    together = ESSAYS[["essay", "marker", *ITEMS[:2]]].join(other[ITEMS[2:]])
    close(sf.polychoric(apart, method="consensus").corr, consensus(together).corr, 1e-9)
    close(
        sf.polychoric(apart.to_frame(coding=True), method="consensus").corr,
        consensus(together).corr,
        1e-9,
    )


def test_a_case_is_known_however_its_number_is_written_and_cannot_be_blank():
    cases = ESSAYS["essay"].astype(str)
    assert len(read(ESSAYS.assign(essay=cases.mask(ESSAYS.index == 0, "１")))) == 200
    with pytest.raises(sf.LayoutError, match="Row 4 has no case"):
        read(ESSAYS.assign(essay=cases.mask(ESSAYS.index == 4, "n/a")))


def test_teams_that_judge_different_cases_keep_their_differences():
    frame = simulated(0, 800, 3, 0.6, 0.0)
    level = frame.groupby("essay")["q2"].transform("mean")
    teams = frame.assign(marker=frame.index % 3 + 3 * (level > level.median()))
    with pytest.warns(sf.PairWarning, match="Teams of raters judged different cases"):
        close(consensus(teams).corr, consensus(frame).corr, 1e-9)


def test_the_cases_are_the_column_in_which_raters_agree():
    shuffled = PANEL.sample(frac=1, random_state=0)
    counted = shuffled.assign(id=shuffled.groupby("marker").cumcount())[["id", *PANEL]]
    close(
        read(counted, items=ITEMS).describe()["reliability"],
        read(PANEL).describe()["reliability"],
        1e-9,
    )


def test_each_item_may_have_raters_of_its_own():
    long = ESSAYS.melt(["essay", "marker"], var_name="criterion", value_name="score")
    data = read(long.assign(marker=long["marker"] + long["criterion"]))
    close(data.describe()["reliability"], read().describe()["reliability"], 1e-9)


def test_a_case_that_two_columns_name_is_not_pooled_in_silence():
    system = np.where(ESSAYS["essay"] % 2, "A", "B")
    frame = ESSAYS.assign(essay=(ESSAYS["essay"] - 1) // 2, marker=ESSAYS["marker"] + system)
    with pytest.warns(sf.ReadingWarning, match="though they differ by system"):
        read(frame.assign(system=system), items=ITEMS)
    frame = PANEL.assign(speech=PANEL["essay"] // 20, sentence=PANEL["essay"] % 20)
    with pytest.raises(sf.LayoutError, match="join them into one"):
        read(frame[["speech", "sentence", "marker", "style"]])


def test_one_case_with_very_many_raters_does_not_lift_the_reliability():
    residuals = ESSAYS[ITEMS] - ESSAYS.groupby("essay")[ITEMS].transform("mean")
    gold = (3 + residuals * 1.5**0.5).assign(essay=0, marker=range(600))
    both = read(pd.concat([ESSAYS, gold], ignore_index=True), items=ITEMS)
    close(both.describe()["reliability"], read().describe()["reliability"], 0.01)


def test_mean_ratings_that_are_mostly_error_are_named():
    noise = np.random.default_rng(0).permutation(ESSAYS["style"])
    with pytest.warns(sf.PairWarning, match="mostly rater error.*style"):
        sf.polychoric(read(ESSAYS.assign(style=noise), items=ITEMS))


def test_centres_and_the_raters_column_are_refused_with_the_reason():
    data = read()
    with pytest.raises(sf.OptionError, match="not their centres"):
        sf.polychoric(
            data.select(["style"]).join(data.select(["argument"]).centres()), method="consensus"
        )
    with pytest.raises(sf.DataError, match="names the raters"):
        data.subset({"marker": ["m1"]})


def test_a_yes_or_no_code_beside_ratings_is_an_item(tmp_path):
    ESSAYS.assign(
        sarcasm=(ESSAYS["style"] > 3) * 1,
        style=ESSAYS["style"].sample(frac=1, random_state=0).array,
    ).to_csv(tmp_path / "d.csv", index=False)
    assert "sarcasm" in sf.read(tmp_path / "d.csv", rater="marker").items


def test_a_model_of_unpooled_rows_names_the_option():
    frame, model = ESSAYS.rename(columns={"marker": "coder"}), f"f =~ {' + '.join(ITEMS)}"
    with pytest.warns(sf.ReadingWarning, match="rater='coder'"):
        sf.sem(model, frame)
    assert not any("rater" in x for x in sf.sem(model, frame, cluster="essay").warnings)


@pytest.mark.parametrize("columns", [["essay", "coder"], ["coder"]])
def test_the_option_is_named_when_no_column_is_known_to_name_the_case(columns):
    frame = ESSAYS.rename(columns={"marker": "coder"})[columns + ITEMS]
    with quietly():
        assert any("rater='coder'" in x for x in sf.polychoric(frame).warnings)
    one_row_each = frame[["coder", *ITEMS]].assign(id=np.arange(600))
    assert not sf.polychoric(one_row_each).warnings


def test_counters_and_batches_are_neither_cases_nor_items(tmp_path):
    long = ESSAYS.melt(["essay", "marker"], var_name="q", value_name="score")
    for frame in (
        long.assign(order=long.groupby("marker").cumcount()),
        ESSAYS.assign(wave=(np.arange(600) + 1) // 150),
    ):
        frame.to_csv(tmp_path / "d.csv", index=False)
        data = sf.read(tmp_path / "d.csv", rater="marker")
        assert (list(data.items), len(data)) == (ITEMS, 200)


def test_cases_that_are_named_only_in_their_first_row_are_refused_by_row(tmp_path):
    merged = ESSAYS.assign(essay=ESSAYS["essay"].where(~ESSAYS["essay"].duplicated()))
    merged.to_csv(tmp_path / "d.csv", index=False)
    with pytest.raises(sf.SemfuzzyError, match="Row 3"):
        sf.read(tmp_path / "d.csv", rater="marker")
