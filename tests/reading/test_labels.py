"""The response labels of widely used instruments, and the check of an order against the answers."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import semfuzzy as sf
from tests.support import close, quietly

# Each from its low end to its high end.
UNDERSTOOD = {
    "PANAS": "Very slightly or not at all|A little|Moderately|Quite a bit|Extremely",
    "PHQ-9, GAD-7": "Not at all|Several days|More than half the days|Nearly every day",
    "PHQ difficulty": "Not difficult at all|Somewhat difficult|Very difficult|Extremely difficult",
    "PSS": "Never|Almost never|Sometimes|Fairly often|Very often",
    "SWLS": "Strongly disagree|Disagree|Slightly disagree|Neither agree nor disagree|"
    "Slightly agree|Agree|Strongly agree",
    "Rosenberg": "Strongly disagree|Disagree|Agree|Strongly agree",
    "BFI": "Disagree strongly|Disagree a little|Neither agree nor disagree|Agree a little|"
    "Agree strongly",
    "BFI-2": "Disagree strongly|Disagree a little|Neutral; no opinion|"
    "Agree a little|Agree strongly",
    "TIPI": "Disagree strongly|Disagree moderately|Disagree a little|Neither agree nor disagree|"
    "Agree a little|Agree moderately|Agree strongly",
    "IPIP": "Very inaccurate|Moderately inaccurate|Neither accurate nor inaccurate|"
    "Moderately accurate|Very accurate",
    "LOT-R": "I disagree a lot|I disagree a little|I neither agree nor disagree|I agree a little|"
    "I agree a lot",
    "WHOQOL intensity": "Not at all|A little|A moderate amount|Very much|An extreme amount",
    "WHOQOL capacity": "Not at all|A little|Moderately|Mostly|Completely",
    "WHOQOL quality": "Very poor|Poor|Neither poor nor good|Good|Very good",
    "SF-36 health": "Poor|Fair|Good|Very good|Excellent",
    "SF-36 pain": "None|Very mild|Mild|Moderate|Severe|Very severe",
    "SF-36 time": "None of the time|A little of the time|Some of the time|A good bit of the time|"
    "Most of the time|All of the time",
    "K10": "None of the time|A little of the time|Some of the time|"
    "Most of the time|All of the time",
    "SDQ": "Not true|Somewhat true|Certainly true",
    "GSE": "Not at all true|Hardly true|Moderately true|Exactly true",
    "PROMIS": "Not at all|A little bit|Somewhat|Quite a bit|Very much",
    "PCL-5": "Not at all|A little bit|Moderately|Quite a bit|Extremely",
    "EORTC": "Not at all|A little|Quite a bit|Very much",
    "UCLA loneliness": "Never|Rarely|Sometimes|Always",
    "PSQI": "Very bad|Fairly bad|Fairly good|Very good",
    "MSPSS": "Very strongly disagree|Strongly disagree|Mildly disagree|Neutral|Mildly agree|"
    "Strongly agree|Very strongly agree",
    "Grit": "Not like me at all|Not much like me|Somewhat like me|Mostly like me|Very much like me",
    "AQ": "Definitely disagree|Slightly disagree|Slightly agree|Definitely agree",
    "Intention": "Definitely not|Probably not|Probably|Definitely",
}
OTHERS = {
    "STAI": "Not at all|Somewhat|Moderately so|Very much so",
    "GHQ": "Not at all|No more than usual|Rather more than usual|Much more than usual",
    "DASS": "Did not apply to me at all|Applied to me to some degree|"
    "Applied to me to a considerable degree|Applied to me very much",
    "CES-D": "Rarely or none of the time|Some or a little of the time|"
    "Occasionally or a moderate amount of time|Most or all of the time",
    "AUDIT": "Never|Monthly or less|2-4 times a month|2-3 times a week|4 or more times a week",
    "WHO-5": "At no time|Some of the time|Less than half of the time|More than half of the time|"
    "Most of the time|All of the time",
    "EQ-5D": "No problems|Slight problems|Moderate problems|Severe problems|Unable",
    "HAQ": "Without any difficulty|With some difficulty|With much difficulty|Unable to do",
    "CD-RISC": "Not true at all|Rarely true|Sometimes true|Often true|True nearly all the time",
    "Importance": "Not at all important|Slightly important|Neutral|Very important",
}


@pytest.mark.parametrize("name", UNDERSTOOD | OTHERS)
def test_labels_are_ordered_rightly_or_refused_whichever_is_unchosen(name):
    scale = (UNDERSTOOD | OTHERS)[name].split("|")
    for unchosen in (None, *scale):
        labels = [x for x in scale if x != unchosen]
        for columns in ({"q": sorted(labels)}, {"q": labels, "r": scale, "s": scale[::-1]}):
            data = sf.FuzzyData.from_frame(
                pd.DataFrame({x: pd.Series(y) for x, y in columns.items()})
            )
            try:
                found = dict(zip(columns["q"], data.answers("q")["a"], strict=False))
            except sf.DataError:
                assert name in OTHERS or (unchosen and len(columns) == 1)
            else:
                assert (np.diff([found[x] for x in labels]) > 0).all(), (labels, found)


def answers(scale, seed=0, n=600):
    random = np.random.default_rng(seed)
    z = 0.7 * random.normal(size=(n, 1)) + 0.7 * random.normal(size=(n, 6))
    codes = np.digitize(z * [1, 1, -1, 1, -1, 1], np.linspace(-1, 1, len(scale) - 1))
    return pd.DataFrame(np.array(scale)[codes]).add_prefix(scale[0][0])


CZECH, FINNISH = (
    ["nikdy", "zřídka", "často", "vždy"],
    ["hyvin vähän", "vähän", "kohtalaisesti", "paljon", "täysin"],
)


def test_one_message_has_every_unknown_scale_and_one_call_gives_them():
    frame = answers(CZECH).join(answers(FINNISH, 1))
    with pytest.raises(sf.LayoutError) as refusal:
        sf.polychoric(frame)
    assert all(any(str(y) in str(refusal.value) for y in (x, x[::-1])) for x in (CZECH, FINNISH))
    data = sf.FuzzyData.from_frame(frame, items=["*"], labels=[CZECH, FINNISH])
    close(data.answers("n0")["a"], frame["n0"].map(CZECH.index) + 1, 0)
    close(data.answers("h5")["a"], frame["h5"].map(FINNISH.index) + 1, 0)
    assert not sf.polychoric(data).warnings


def test_the_answers_expose_a_swapped_pair():
    data = sf.FuzzyData.from_frame(answers(FINNISH), labels=[FINNISH[k] for k in (0, 2, 1, 3, 4)])
    with pytest.warns(sf.ReadingWarning, match="'vähän' after 'kohtalaisesti' in h0"):
        sf.sem("f =~ h0 + h1 + h2 + h3", data)


def test_a_foreign_non_answer_among_value_labels_is_exposed_and_nominal_ones_survive(tmp_path):
    frame, random = answers(FINNISH).map(FINNISH.index) + 1.0, np.random.default_rng(1)
    frame = frame.mask(random.random(frame.shape) < 0.08, 6.0).assign(
        job=random.integers(1, 4, 600)
    )
    labels = {x: {1: "Slet ikke", 5: "Meget", 6: "Ved ikke"} for x in frame}
    labels["job"] = {1: "smed", 2: "bager", 3: "lærer"}
    options = {"variable_value_labels": labels, "variable_measure": {"job": "nominal"}}
    pyreadstat.write_sav(frame, tmp_path / "d.sav", **options)
    with pytest.warns(sf.ReadingWarning, match="'Ved ikke' after 'Meget'"):
        sf.polychoric(sf.read(tmp_path / "d.sav"))
    data, model = sf.read(tmp_path / "d.sav", missing="Ved ikke"), "f =~ h0 + h1 + h3; f ~ job"
    assert "1 = Slet ikke, 5 = Meget" in data.summary()
    pd.testing.assert_frame_equal(sf.sem(model, data.to_frame()).params, sf.sem(model, data).params)


def test_a_label_beyond_the_ends_of_a_scale_is_doubted_in_any_language():
    scale = ["Meget uenig", "Uenig", "Hverken eller", "Enig", "Meget enig", "Ved ikke"]
    frame = pd.DataFrame({"q": [f"{code} = {text}" for code, text in enumerate(scale, 1)]})
    with pytest.warns(sf.MissingCodeWarning, match="'ved ikke' in q"):
        sf.FuzzyData.from_frame(frame)
    assert not sf.FuzzyData.from_frame(frame[:5]).warnings
    assert sf.FuzzyData.from_frame(frame, missing="Ved ikke").describe().at["q", "max"] == 5


def test_a_code_that_was_added_later_is_doubted():
    frame = answers(FINNISH).map(dict(zip(FINNISH, [1, 2, 6, 3, 4], strict=True)).get)
    with quietly():
        assert any("h0 (4, then 6)" in text for text in sf.polychoric(frame).warnings)


def test_unrelated_items_seldom_raise_an_alarm():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(60):
        frame = pd.DataFrame(random.choice(CZECH, (200, 6))).add_prefix("q")
        with quietly():
            cor = sf.polychoric(sf.FuzzyData.from_frame(frame, labels=CZECH), acov=None)
        alarms += bool(cor.warnings)
    assert alarms <= 2


def test_given_labels_win_over_known_words_and_non_answers():
    scale = ["Agree", "Not sure", "Disagree"]
    frame = pd.DataFrame({"q1": scale, "q2": ["Agree", "Disagree", "Strongly disagree"]})
    data = sf.FuzzyData.from_frame(frame, labels=scale)
    close(data.answers("q1")["a"], [1, 2, 3], 0)
    with pytest.raises(sf.LayoutError, match="'Strongly disagree' is not among the labels"):
        data.answers("q2")
