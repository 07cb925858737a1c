"""What large models do differently must change no result."""

import pandas as pd
import pytest

import semfuzzy as sf
from semfuzzy.moments import acov
from semfuzzy.structural.fitting import structure
from tests.support import quietly

CFA = "F1 =~ q1 + q2 + q3 + q4; F2 =~ q5 + q6 + q7 + q8"
MODELS = {
    "factors": (CFA, {}),
    "paths among items": ("F =~ q1 + a*q2 + a*q3; q4 ~ F + q5; q6 ~ q4 + q1; q2 ~~ q6", {}),
    "a constraint": (CFA + "; F1 ~~ a*F2; a == 0.2", {"estimator": "ULSMV"}),
    "full weights": (CFA, {"estimator": "WLS"}),
    "a covariate": (CFA + "; F1 + F2 ~ g", {}),
    "groups": (CFA, {"group": "g", "group_equal": ["thresholds", "loadings"]}),
    "theta": (CFA, {"group": "g", "group_equal": ["thresholds"], "parameterization": "theta"}),
    "clusters": (CFA, {"cluster": "school"}),
}


def results(model, options):
    data = sf.simulate.questionnaire(400, answers="crisp").data
    frame = pd.DataFrame({name: data.answers(name)["a"] for name in data.items})
    with quietly():
        fit = sf.sem(model, frame.assign(g=frame.index % 2, school=frame.index % 23), **options)
        indices = fit.modification_indices()
    return (
        fit.params,
        fit.fit_measures.to_frame(),
        indices.sort_values(list(indices)[:-3], ignore_index=True),
    )


@pytest.mark.parametrize("name", MODELS)
def test_sparse_derivatives_and_blocks_give_the_same_results(name, monkeypatch):
    expected = results(*MODELS[name])
    monkeypatch.setattr(structure, "SPARSE_FROM", 0)
    monkeypatch.setattr(acov, "_BLOCK", 8)
    for largest in (25, 5):
        monkeypatch.setattr(acov, "_LARGEST_SQUARE", largest)
        for found, wanted in zip(results(*MODELS[name]), expected, strict=True):
            pd.testing.assert_frame_equal(found, wanted, rtol=1e-6, atol=1e-7)
