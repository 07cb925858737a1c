import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import ROOT, close


def test_centres_and_widths_are_continuous_items_of_their_own():
    data = sf.FuzzyData.from_trapezoids(
        {"q": [[1, 2, 4, 5], [2, 2, 2, 2], [0, 0, 2, 2]], "z": [1, 2, 3]}
    )
    both = data.join(data.centres()).join(data.widths())
    assert both.items == ["q", "z", "q_centre", "q_width"]
    close([both.answers(x)["a"] for x in both.items[2:]], [[3, 2, 1], [3, 0, 2]], 0)
    with pytest.raises(sf.DataError, match="have widths"):
        data.select(["z"]).widths()


@pytest.mark.parametrize("scale", ["ceiling", "logistic"])
def test_adjusted_widths_lose_their_false_link_with_position(scale):
    survey = sf.simulate.questionnaire(3000, [0.7] * 3, scale=scale, width_factor=0.4)
    unbent = sf.simulate.questionnaire(3000, [0.7] * 3, width_factor=0.4).data
    position = unbent.answers("q1").mean(axis=1) - 50
    plain, adjusted = (survey.data.widths(x).answers("q1_width")["a"] for x in (False, True))
    assert position.abs().corr(plain) < -0.3
    close([position.corr(adjusted), position.abs().corr(adjusted)], 0, 0.1)
    assert adjusted.corr(survey.unsureness) > plain.corr(survey.unsureness)


def test_a_model_can_have_a_factor_of_widths():
    survey = sf.simulate.questionnaire(500, [0.7] * 3, width_factor=0.4)
    data = survey.data.join(survey.data.widths(adjusted=True))
    fit = sf.sem(f"{survey.model}; unsure =~ q1_width + q2_width + q3_width", data)
    assert fit.fit_measures["pvalue"] > 0.01
    assert fit.scores()["unsure"].corr(survey.unsureness) > 0.85


def test_beta_columns_become_their_nearest_trapezoids():
    path = ROOT / "tests/reading/cases/06_beta_mode_precision.csv"
    data, raw = sf.read(path), pd.read_csv(path)
    assert len(data.items) == 2
    m, s = raw.iloc[:, 0].to_numpy()[:, None], raw.iloc[:, 1].to_numpy()[:, None]
    x = np.linspace(0, 1, 4001)
    area = (
        x ** (m * s) * (1 - x) ** (s * (1 - m)) / (m ** (m * s) * (1 - m) ** (s * (1 - m)))
    ).mean(1)
    close(data.widths().answers(f"{data.items[0]}_width")["a"], area, 0.005)
    close(
        sf.FuzzyData.from_betas({"q": raw.iloc[:, :2]}).answers("q"), data.answers(data.items[0]), 0
    )
    with pytest.raises(sf.DataError, match=r"row 1.*\(50, 3\) is no beta"):
        sf.FuzzyData.from_betas({"q": [[0.5, 3], [50, 3]]})
