import numpy as np
import pandas as pd
import pytest

import semfuzzy as sf
from tests.support import close, quietly

SURVEY = sf.simulate.questionnaire(200, [0.8, 0.7, 0.6, 0.5], width=0.7)


def test_each_column_is_that_readings_own_analysis():
    found = sf.sensitivity(SURVEY.data, categories=3)
    centres = pd.DataFrame({x: SURVEY.data.answers(x).mean(axis=1) for x in SURVEY.data.items})
    close(found.table["centres"], centres.corr().to_numpy()[np.triu_indices(4, 1)], 1e-12)
    for name, options in (
        ("default", {}),
        ("censored", {"method": "censored"}),
        ("categories", {"categories": 3}),
    ):
        with quietly():
            close(found.table[name], sf.polychoric(SURVEY.data, **options).pairs["rho"], 0)


def test_a_model_gives_standardised_estimates_and_fit(tmp_path):
    found = sf.sensitivity(SURVEY.data, SURVEY.model)
    fit = sf.sem(SURVEY.model, SURVEY.data, method="censored")
    close(found.table["censored"][:5], [*fit.standardized["est"][:4], fit.fit_measures["chisq"]], 0)
    assert found.conclusion.startswith("No estimate changes")
    assert [x.get_text() for x in found.plot().legends[0].texts] == list(found.table)
    sf.write_report(tmp_path / "r.html", found)
    assert "No estimate changes" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_changed_conclusion_is_named():
    data = sf.simulate.questionnaire(60, [0.5] * 6, width=0.7).data
    found = sf.sensitivity(data)
    excludes = found.estimates.assign(x=found.estimates.eval("ci_lower > 0 or ci_upper < 0"))
    changed = excludes.groupby("parameter")["x"].nunique().loc[lambda x: x > 1].index
    assert len(changed) and all(name in found.conclusion for name in changed)


def test_mapped_likert_answers_stand_beside_their_boxes():
    mapped, boxes = (sf.simulate.questionnaire(answers=x).data for x in ("likert", "crisp"))
    found = sf.sensitivity(mapped.reverse(["q1"]))
    assert list(found.table) == ["default", "ticked"]
    close(found.table["ticked"], sf.polychoric(boxes.reverse(["q1"])).pairs["rho"], 1e-9)
    with pytest.raises(sf.DataError, match="only one reading"):
        sf.sensitivity(boxes)


def test_a_reading_that_cannot_serve_is_left_out_and_said_to_be():
    data = SURVEY.data.join(sf.FuzzyData.from_trapezoids({"g": np.arange(200) % 2}))
    found = sf.sensitivity(data, SURVEY.model, group="g")
    assert list(found.table) == ["default", "centres"]
    assert "F1 =~ q1 (1)" in found.table.index
    assert "'censored' is left out" in found.summary()
