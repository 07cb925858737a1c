"""Writes this folder's CSV files. The answers are simulated: nobody gave them."""

from pathlib import Path

import numpy as np
import pandas as pd

import semfuzzy as sf

HERE = Path(__file__).parent
RESPONDENTS = 300


def drawn_answers() -> pd.DataFrame:
    names = ["calm", "rested", "cheerful", "tense", "heard", "helped", "trusted", "included"]
    loadings = np.kron(np.eye(2), [[0.8], [0.7], [0.7], [0.6]])
    loadings[3] *= -1
    data = sf.simulate.questionnaire(RESPONDENTS, loadings, 0.4, missing=0.03, seed=11).data
    parts = [
        data.answers(item).clip(0, 100).round().astype("Int64").add_prefix(f"{name}_")
        for item, name in zip(data.items, names, strict=True)
    ]
    return pd.concat(parts, axis=1)


def verbal_answers() -> pd.DataFrame:
    labels = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
    names = [f"{scale}{number}" for scale in ("food", "staff") for number in (1, 2, 3, 4)]
    loadings = np.kron(np.eye(2), [[0.8], [0.75], [0.7], [0.6]])
    loadings[7] *= -1
    survey = sf.simulate.questionnaire(
        RESPONDENTS, loadings, answers="crisp", missing=0.02, seed=12
    )
    return pd.DataFrame(
        {
            name: survey.data.answers(item)["a"]
            .map(dict(enumerate(labels, 1)))
            .fillna("No opinion")
            for item, name in zip(survey.data.items, names, strict=True)
        }
    )


def answers_in_groups() -> pd.DataFrame:
    """Staff are 0.4 SD higher, and answer `belong3` 0.6 SD higher than that accounts for."""
    random, is_staff = np.random.default_rng(13), np.arange(2 * RESPONDENTS) % 2
    age = random.integers(18, 66, len(is_staff))
    factor = 0.4 * is_staff + 0.02 * (age - 40) + random.standard_normal(len(age))
    frame = pd.DataFrame({"status": np.where(is_staff, "staff", "student"), "age": age})
    for number, loading in enumerate([0.8, 0.7, 0.7, 0.6, 0.6], 1):
        response = loading * factor + np.sqrt(1 - loading**2) * random.standard_normal(len(age))
        response += 0.6 * is_staff * (number == 3)
        frame[f"belong{number}"] = 1 + np.digitize(response, [-1.1, -0.3, 0.5, 1.3])
    return frame


def answers_over_time() -> pd.DataFrame:
    """Mood rises by 0.3 of the first visit's SD at each visit."""
    random = np.random.default_rng(3)
    level, slope = random.normal(0, 0.8, RESPONDENTS), random.normal(0.3, 0.2, RESPONDENTS)
    visits = [level + visit * slope + random.normal(0, 0.6, RESPONDENTS) for visit in range(4)]
    return pd.DataFrame(1 + np.digitize(visits, [-0.9, 0, 0.8, 1.6]).T).add_prefix("mood")


def cross_lagged_panel() -> pd.DataFrame:
    """Sleep raises the next wave's mood, by 0.25, and mood does nothing to sleep."""
    random, columns = np.random.default_rng(15), {}
    traits, states = random.normal(0, 0.7, (2, 2, 3 * RESPONDENTS))
    for wave in (1, 2, 3):
        ratings = 1 + np.digitize(traits + states, [-1.2, -0.4, 0.4, 1.2])
        columns[f"sleep{wave}"], columns[f"mood{wave}"] = ratings
        states = [[0.3, 0], [0.25, 0.3]] @ states + random.normal(0, 0.65, states.shape)
    return pd.DataFrame(columns)


def coded_reviews() -> pd.DataFrame:
    """Twelve raters sort each review on five qualities, and the file counts their votes."""
    random, columns = np.random.default_rng(14), {}
    merit = random.standard_normal(RESPONDENTS)
    loadings = {"clarity": 0.8, "detail": 0.7, "balance": 0.7, "tone": 0.6, "use": 0.8}
    for name, loading in loadings.items():
        quality = loading * merit + np.sqrt(1 - loading**2) * random.standard_normal(RESPONDENTS)
        votes = np.digitize(quality + random.normal(0, 0.5, (12, RESPONDENTS)), [-0.9, 0, 0.9])
        for number, word in enumerate(["poor", "fair", "good", "excellent"]):
            columns[f"{name}_{word}"] = (votes == number).sum(axis=0)
    return pd.DataFrame(columns)


def marked_essays() -> pd.DataFrame:
    """Three of twenty markers rate each essay on four criteria. Some markers are more generous."""
    random, n = np.random.default_rng(15), 200
    loadings = pd.Series({"argument": 0.8, "evidence": 0.7, "structure": 0.7, "style": 0.6})
    unique = np.sqrt(1 - loadings.to_numpy() ** 2) * random.standard_normal((n, 4))
    quality = random.standard_normal((n, 1)) * loadings.to_numpy() + unique
    markers = random.random((n, 20)).argsort(axis=1)[:, :3].ravel()
    seen = np.repeat(quality, 3, axis=0) + random.normal(0, 0.3, 20)[markers, None]
    marks = np.digitize(seen + random.normal(0, 0.9, seen.shape), [-1.8, -0.6, 0.6, 1.8]) + 1
    keys = {"essay": np.repeat(np.arange(1, n + 1), 3), "marker": [f"m{k + 1}" for k in markers]}
    return pd.DataFrame(keys).join(pd.DataFrame(marks, columns=loadings.index))


if __name__ == "__main__":
    files = {
        "wellbeing": drawn_answers,
        "canteen": verbal_answers,
        "campus": answers_in_groups,
        "recovery": answers_over_time,
        "panel": cross_lagged_panel,
        "reviews": coded_reviews,
    }
    for name, make in files.items():
        answers = make()
        answers.set_axis(pd.RangeIndex(1, len(answers) + 1, name="id")).to_csv(HERE / f"{name}.csv")
    marked_essays().to_csv(HERE / "essays.csv", index=False)
