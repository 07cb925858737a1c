"""Waves that lose 30% of their people, more often after high answers."""

import os
from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from tables import print_table

import semfuzzy as sf
from studies.sampling import covers, repeat

STABILITY = 0.6
CUTS = {"five-point": [[-1.2, -0.4, 0.4, 1.2]] * 4, "binary": [[-0.7], [0.6], [-0.2], [0.2]]}
# Respondents, waves and change: every two levels of these meet once.
DESIGNS = [(250, 2, 0.0), (1000, 2, 0.3), (250, 3, 0.3), (1000, 3, 0.0)]
WAYS = {"complete": None, "pairwise": None, "imputed": "impute"}


@cache
def _bfi() -> np.ndarray:
    """Four items of neuroticism, with the people in order of their sums."""
    frame = pd.read_csv(Path(os.environ["SEMFUZZY_DATA"]) / "bfi.csv")
    answers = frame[["N2", "N3", "N4", "N5"]].dropna().to_numpy()
    return answers[np.argsort(answers.sum(axis=1), kind="stable")]


def _wave(kind: str, name: str, factor: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    if kind == "bfi":  # the real person who has this rank
        real = _bfi()[(ndtr(factor) * len(_bfi())).astype(int)]
        return pd.DataFrame(real).add_prefix(name)
    columns = {}
    for j in range(4):
        response = 0.75 * factor + 0.66 * random.standard_normal(len(factor))
        if kind in CUTS:
            columns[f"{name}{j}"] = np.digitize(response, CUTS[kind][j]) * 1.0
        else:
            columns |= {f"{name}{j}_lower": response - 0.4, f"{name}{j}_upper": response + 0.4}
    return pd.DataFrame(columns)


def _panel(kind: str, n: int, waves: int, change: float, random: Any) -> list[pd.DataFrame]:
    lags = np.abs(np.subtract.outer(range(waves), range(waves)))
    factors = random.multivariate_normal(np.linspace(0, change, waves), STABILITY**lags, n)
    return [_wave(kind, name, x, random) for name, x in zip("abc", factors.T, strict=False)]


def _with_dropout(panel: list[pd.DataFrame], pull: float, random: Any) -> pd.DataFrame:
    """Each wave's answers decide who leaves after it, for good."""
    kept, gone = [panel[0]], np.zeros(len(panel[0]), bool)
    level = {(2, True): -1.1, (3, True): -2.0, (2, False): -0.85, (3, False): -1.63}
    for earlier, wave in pairwise(panel):
        total = earlier.sum(axis=1).to_numpy()
        z = (total - total.mean()) / total.std()
        gone |= random.random(len(z)) < expit(pull * z + level[len(panel), bool(pull)])
        kept.append(wave[~gone])
    return pd.concat(kept, axis=1)


def _ladder(frame: pd.DataFrame, waves: int, **options: Any) -> tuple[Any, Any, pd.Series]:
    """The last wave's mean, the first two waves' correlation, and the steps' p-values."""
    names = [f"f{x}" for x in "abc"[:waves]]
    model = "; ".join(f"{f} =~ " + " + ".join(f"{f[1]}{j}" for j in range(4)) for f in names)
    ladder = sf.invariance(model, frame, waves=names, std_lv=True, n_jobs=1, **options)
    stability = ladder.fits["configural"].standardized.query("lhs == 'fa' and rhs == 'fb'")
    return ladder.means.tail(1), stability, ladder.table["pvalue_diff"].dropna()


def _truth(kind: str, waves: int, change: float) -> tuple[float, float]:
    if kind != "bfi":
        return change, STABILITY
    everyone = pd.concat(_panel(kind, 200_000, waves, change, np.random.default_rng(0)), axis=1)
    mean, stability, _ = _ladder(everyone, waves)
    return mean["est"].item(), stability["est"].item()


def _sample(kind: str, design: tuple[int, int, float], truth: Any, seed: int) -> dict[str, Any]:
    random = np.random.default_rng([seed, *design[:2]])
    panel = _panel(kind, *design, random)
    lost, by_chance = (_with_dropout(panel, pull, random) for pull in (1.3, 0.0))
    found: dict[str, Any] = {
        title: any(
            "Those who lack" in x for x in sf.polychoric(frame, acov=None, n_jobs=1).warnings
        )
        for title, frame in (("warned", lost), ("warned by chance", by_chance))
    }
    for title, how in WAYS.items():
        frame = pd.concat(panel, axis=1) if title == "complete" else lost
        mean, stability, steps = _ladder(frame, len(panel), incomplete=how, seed=seed)
        found |= {
            f"{title} change": mean["est"].mean() - truth[0],
            f"{title} stability": stability["est"].item() - truth[1],
            f"{title} change covered": covers(mean, truth[0]),
            f"{title} stability covered": covers(stability, truth[1]),
            f"{title} rejected": (steps < 0.05).mean(),
        }
    return found


def _three(means: pd.Series, what: str, form: str) -> str:
    return ", ".join(format(means[f"{way} {what}"], form) for way in WAYS)


def dropout(samples: int) -> None:
    rows = []
    for kind, design in product([*CUTS, "drawn", "bfi"], DESIGNS):
        means = repeat(partial(_sample, kind, design, _truth(kind, *design[1:])), samples).mean()
        rows.append(
            {
                "Answers": kind,
                **dict(zip(("n", "Waves", "Change"), design, strict=True)),
                "Its bias": _three(means, "change", "+.3f"),
                "Covered": _three(means, "change covered", ".0%"),
                "Stability's bias": _three(means, "stability", "+.3f"),
                "Stability covered": _three(means, "stability covered", ".0%"),
                "Steps rejected": _three(means, "rejected", ".0%"),
                "Warned; by chance": f"{means['warned']:.0%}; {means['warned by chance']:.0%}",
            }
        )
    print_table(f"Complete data, pairwise and imputed ({samples} samples each)", rows)
