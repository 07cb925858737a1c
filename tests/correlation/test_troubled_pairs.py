import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests import plain
from tests.support import REFERENCE, ROOT, close, quietly


@pytest.fixture
def frame():
    return pd.read_csv(REFERENCE / "simulated.csv")[["a1", "a2", "a3", "a4"]].astype(float)


def assert_others_are_untouched(cor, frame):
    close(cor.se.loc["a1", "a2"], sf.polychoric(frame[["a1", "a2"]]).se.loc["a1", "a2"], 1e-12)
    close(cor.corr.loc["a1", "a2"], sf.polychoric(frame[["a1", "a2"]]).corr.loc["a1", "a2"], 1e-12)


def test_constant_items_give_one_warning_and_no_made_up_zero(frame):
    with pytest.warns(sf.ConstantItemWarning, match="a3, a4") as caught:
        cor = sf.polychoric(frame.assign(a3=2.0, a4=2.5))
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert cor.pairs["rho"].isna().tolist() == [False] + [True] * 5
    assert_others_are_untouched(cor, frame)
    with pytest.raises(sf.PairError, match="Leave out one item"):
        sf.sem("f =~ a1 + a2 + a3", cor)


def test_an_item_that_is_constant_only_in_its_categories_varies_in_others(frame):
    with pytest.warns(sf.ConstantItemWarning, match="categories that tell their answers apart"):
        sf.polychoric(frame, {"a1": sf.Partition.crisp([9])})
    assert sf.polychoric(frame, {"a1": sf.Partition.crisp([2])}).pairs["rho"].notna().all()


def test_a_constant_fuzzy_item_is_constant_in_any_categories():
    data = sf.FuzzyData.from_memberships({"x": np.eye(2)[[0, 1] * 15], "y": [[0.9, 0.8]] * 30})
    with pytest.warns(sf.ConstantItemWarning, match="y"):
        assert sf.polychoric(data).pairs["rho"].isna().all()


def test_a_pair_nobody_answered_stops_only_the_models_that_need_it(frame):
    frame.loc[:449, "a3"] = frame.loc[450:, "a4"] = np.nan
    with pytest.warns(sf.PairWarning, match=r"a3 ~~ a4 \(0\) has too few"):
        cor = sf.polychoric(frame)
    assert cor.pairs["rho"].isna().tolist() == [False] * 5 + [True]
    assert_others_are_untouched(cor, frame)
    assert sf.sem("f =~ a1 + a2 + a3", cor).converged
    for analysis in (
        lambda: sf.sem("f =~ a1 + a2 + a3 + a4", cor, "ML"),
        lambda: sf.efa(cor),
        cor.smoothed,
    ):
        with pytest.raises(sf.PairError, match="a3 ~~ a4"):
            analysis()


def test_few_joint_answers(frame):
    frame.loc[12:, "a4"] = np.nan
    with pytest.warns(sf.SmallSampleWarning, match=r"a1 ~~ a4 \(12\)"):
        sf.polychoric(frame[["a1", "a4"]])


@pytest.mark.parametrize("acov", ["jackknife", "bootstrap", "muthen"])
def test_a_correlation_at_its_bound_has_no_standard_error(frame, acov):
    with pytest.warns(sf.BoundaryWarning, match="a1 ~~ a3"):
        cor = sf.polychoric(frame.assign(a3=6 - frame["a1"]), acov=acov)
    assert cor.corr.loc["a1", "a3"] == -0.999
    assert cor.pairs["se"].isna().tolist() == [False, True] + [False] * 4
    with pytest.raises(sf.PairError, match=r"a1 ~~ a3 \(at bound\)"):
        sf.sem("f =~ a1 + a2 + a3", cor)
    with pytest.warns(sf.PairWarning, match=r"a1 ~~ a3 \(at bound\)"):
        sf.sem("a1 ~ a3", cor, "ML")
    assert sf.sem("f =~ a1 + a2 + a4", cor).converged  # the remedy: leave one of them out


def test_counts_that_say_nothing_about_rho_do_not_converge():
    flat = np.ones((2, 2, 401))
    for cell, least in zip(np.ndindex(2, 2), (6, 3, 3, 6), strict=True):
        flat[cell][:least] = 0
    with pytest.warns(sf.ConvergenceWarning, match="fewer, wider categories"):
        fit = sf.FuzzyTable(flat).fit()
    assert not fit.converged


def test_ticked_boxes_in_triangles_are_told_to_leave_the_categories_out():
    data = sf.read(ROOT / "examples" / "campus.csv").select(["belong1", "belong2"])
    with quietly():
        assert "ordinal items, leave it out" in sf.polychoric(data, 3).warnings[-1]
    assert sf.polychoric(data).pairs["converged"].all()


def test_many_unplaced_answers():
    data = sf.simulate.questionnaire(300, [0.7] * 2, width=1.3).data
    share = (data.degrees("q1", 5).max(axis=1) <= 0.5).mean()
    with pytest.warns(sf.UnplacedAnswersWarning, match=rf"q1 \({share:.0%}\).*fewer, wider"):
        cor = sf.polychoric(data, 5)
    close(cor.describe().loc["q1", "unplaced"], share, 1e-12)
    assert sf.polychoric(data, 3).warnings == ()


def test_failed_resamples_are_counted(frame):
    rare = frame[:60].assign(a2=(np.arange(60) == np.argmax(frame["a1"] == 2)) * 1)
    with quietly():
        cor = sf.polychoric(rare[["a1", "a2"]], acov="bootstrap")
        remedied = sf.polychoric(rare[["a1", "a2"]], acov="jackknife")
    assert "Many of the 500 resamples" in cor.warnings[-1] and "jackknife" in cor.warnings[-1]
    assert remedied.pairs["se"].item() > 0 and "resamples" not in remedied.warnings[-1]
    close(cor.pairs["failed_resamples"] / 500, (1 - 1 / 60) ** 60, 0.07)


def test_a_category_nobody_chose_is_dropped(frame):
    cor = sf.polychoric(frame[["a2", "a1"]], {"a2": sf.Partition.crisp([0, 1, 1.5, 2, 3, 9])})
    plainly = sf.polychoric(frame[["a2", "a1"]])
    close(cor.pairs[["rho", "se"]], plainly.pairs[["rho", "se"]], 1e-9)
    first, second, third = plainly.thresholds.loc["a2"]
    close(cor.thresholds.loc["a2"], [-np.inf, first, first, second, third, np.inf], 1e-12)
    assert cor.pairs["empty_categories"].item() == 3


def test_items_with_2_and_11_categories(frame):
    wide = pd.DataFrame({"x": frame["a1"] > 2, "y": frame["a2"] + frame["a3"] + frame["a4"]})
    assert wide["y"].nunique() == 10
    wide.loc[wide["y"].idxmax(), "y"] += 1
    expected = plain.m_step(pd.crosstab(wide["x"], wide["y"]).to_numpy())[0]
    close(sf.polychoric(wide).pairs["rho"], expected, 1e-9)


def test_all_kinds_of_item_in_one_data_set():
    def part(answers, item):
        return sf.simulate.questionnaire(2000, [0.7] * 6, answers=answers).data.select([item])

    data = part("crisp", "q1")
    for number, answers in enumerate(["interval", "triangle", "trapezoid", "membership", "likert"]):
        data = data.join(part(answers, f"q{number + 2}"))
    assert data.describe()["kind"].nunique() == 6
    close(sf.polychoric(data).pairs["rho"], 0.49, 0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "em"}, "Use one of: fem"),
        ({"acov": "sandwich"}, "jackknife"),
        ({"acov": "muthen"}, "these items are fuzzy: q1"),
        ({"seed": -1}, "seed"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options(survey, options, message):
    with pytest.raises(sf.OptionError, match=message):
        sf.polychoric(survey.data, **options)


def test_a_correlation_matrix_is_not_taken_for_answers(frame):
    with pytest.raises(sf.DataError, match="from_matrix"):
        sf.efa(frame.corr())


def test_results_cannot_be_changed_through_their_tables(survey_cor):
    table = survey_cor.corr
    table.iloc[0, 1] = 9
    with quietly():
        assert survey_cor.corr.iloc[0, 1] < 1
