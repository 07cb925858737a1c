"""The designs that the laws are tried on: two factors of four items, answered in many ways."""

import json
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import semfuzzy as sf

N = 480
ITEMS = [f"{factor}{number}" for factor in "ab" for number in (1, 2, 3, 4)]
WORDS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
SCALE = dict(zip(WORDS, [[0, 0, 3], [0, 3, 5], [3, 5, 7], [5, 7, 10], [7, 10, 10]], strict=True))
FACTORS = ["fa =~ a1 + la*a2 + a3 + a4", "fb =~ b1 + lb*b2 + b3 + b4"]
UNLABELLED = [re.sub(r"l[ab]\*", "", line) for line in FACTORS]
PRODUCT = [*FACTORS, "both := la*lb"]
SCALAR = ["thresholds", "loadings", "intercepts"]
CLASSES = ["veryLow", "low", "medium", "high", "veryHigh"]
CUTS = [-1.2, -0.4, 0.4, 1.2]


def ticks(z):
    return {"": np.digitize(z, CUTS) + 1.0}


def drawn(z, *reaches):
    width = 2 + np.arange(len(z)) * 7 % 5
    return {f"_{name}": (50 + 12 * z + reach * width).round(2) for name, reach in reaches}


def degrees(z):
    low, high = np.clip(-z, 0, 1).round(2), np.clip(z, 0, 1).round(2)
    return {"_1": low, "_2": (1 - low - high).round(2), "_3": high}


def votes(z):
    """Nine raters, whose shares reach past two neighbouring boxes."""
    noise = np.random.default_rng(int(abs(z[0]) * 1e6)).normal(0, 0.6, (len(z), 9))
    counts = np.eye(5)[np.digitize(z[:, None] + noise, CUTS)].sum(axis=1)
    return {f"_{name}": x for name, x in zip(CLASSES, counts.T, strict=True)}


ANSWERS = {
    "ticks": ticks,
    "binary": lambda z: {"": (z > 0.2) * 1.0},
    "words": lambda z: {"": np.array(WORDS, object)[np.digitize(z, CUTS)]},
    "numbers": lambda z: {"": (20 + 3 * z).round(3)},
    "intervals": lambda z: drawn(z, ("lower", -1), ("upper", 1)),
    "trapezoids": lambda z: drawn(z, ("inf0", -2), ("inf1", -1), ("sup1", 1), ("sup0", 2)),
    "betas": lambda z: {"_m": (1 / (1 + np.exp(-z))).round(3), "_s": np.full(len(z), 60.0)},
    "degrees": degrees,
    "votes": votes,
}


def table(kinds, missing=0.0, turned=()):
    """`kinds` has a key of ANSWERS for all items, or one for each."""
    random = np.random.default_rng(20)
    site, year = np.arange(N) % 2, random.integers(2012, 2024, N)
    school, job = random.integers(0, 40, N), random.choice(["clerk", "nurse", "smith"], N)
    shared = 0.15 * (year - 2018) + 0.25 * site + 0.2 * (job == "nurse")
    shared += 0.2 * random.normal(size=40)[school] + 0.4 * random.normal(size=N)
    factors = shared + 0.7 * random.normal(size=(2, N))
    columns = {"id": [f"p{i}" for i in range(N)]}
    for number, item in enumerate(ITEMS):
        z = 0.75 * factors[number // 4] + 0.65 * random.normal(size=N)
        kind, lacking = (
            kinds if isinstance(kinds, str) else kinds[number],
            random.random(N) < missing,
        )
        for suffix, values in ANSWERS[kind](-z if item in turned else z).items():
            columns[item + suffix] = pd.Series(values).mask(lacking)
    weight = np.exp(0.3 * factors[0] + 0.3 * random.normal(size=N)).round(3)
    background = {"site": site + 1, "year": year, "job": job, "school": school, "pw": weight}
    return pd.DataFrame(columns | background)


def rated(frame, pool):
    """Three raters of a pool tick a box for each number of each row, and some skip an item."""
    random = np.random.default_rng(21)
    frame = frame.loc[frame.index.repeat(3)].reset_index(drop=True)
    raters = random.random((N, pool)).argsort(axis=1)[:, :3].ravel()
    seen = (frame[ITEMS] - 20) / 3 + random.normal(0, 0.4, pool)[raters, None]
    boxes = np.digitize(seen + random.normal(0, 0.5, seen.shape), CUTS) + 1.0
    frame[ITEMS] = np.where(random.random(boxes.shape) < 0.03, np.nan, boxes)
    return frame.assign(coder=[f"c{x}" for x in raters])


@dataclass(frozen=True)
class Study:
    frame: pd.DataFrame
    lines: list
    book: dict = field(default_factory=dict)  # how the columns are coded
    design: dict = field(default_factory=dict)  # options of polychoric
    fitting: dict = field(default_factory=dict)  # options of sem
    covariates: tuple = ()
    waves: tuple = ()
    items: tuple = tuple(ITEMS)
    original: dict = field(default_factory=dict)  # the name that each new one replaced

    @property
    def model(self):
        return "\n".join(self.lines)

    @property
    def has_units(self):
        """Whether the first scale mixes ticks and numbers, whose raw sum depends on their units."""
        return self.items[3] in self.frame and self.frame[self.items[3]].nunique() > 99

    @property
    def codebook(self):
        return self.book | {"items": list(self.items)}

    def rows_of(self, cases):
        """Those of the respondents at these places."""
        return self.frame[self.frame["id"].isin(self.frame["id"].unique()[cases])]

    def data(self, frame=None):
        frame = self.frame if frame is None else frame
        return sf.FuzzyData.from_frame(frame, codebook=self.codebook)

    def renamed(self, names):
        pattern = re.compile(rf"\b({'|'.join(names)})(?=\b|_)")

        def rename(thing):
            return json.loads(pattern.sub(lambda found: names[found[1]], json.dumps(thing)))

        texts = ("lines", "book", "design", "fitting", "covariates", "waves", "items")
        return replace(
            self,
            frame=self.frame.rename(columns=rename),
            original={new: old for old, new in names.items()},
            **{name: rename(getattr(self, name)) for name in texts},
        )


MIXED = ["ticks", "ticks", "binary", "numbers", "numbers", "numbers", "numbers", "numbers"]
CODED = {"missing": [99], "reverse": ["a3", "year"]}
STUDIES = {
    "ticks, with codes and a turned covariate": Study(
        table("ticks", 0.05, ["a3"]).fillna(99),
        [*PRODUCT, "fa + fb ~ year"],
        CODED,
        covariates=("year",),
    ),
    "binary under theta": Study(table("binary"), FACTORS, fitting={"parameterization": "theta"}),
    "words by WLS": Study(table("words"), FACTORS, fitting={"estimator": "WLS"}),
    "mapped words": Study(
        table("words", 0.03, ["b2"]),
        FACTORS,
        {"layout": "likert", "scale": SCALE, "reverse": ["b2"]},
    ),
    "mapped ticks by ULSMV in clusters": Study(
        table("ticks"), PRODUCT, {"layout": "likert"}, {"cluster": "school"}, {"estimator": "ULSMV"}
    ),
    "intervals with covariates": Study(
        table("intervals", 0.05),
        [*FACTORS, "fa + fb ~ year + job", "a2 ~ year"],
        covariates=("year", "job"),
    ),
    "censored trapezoids": Study(
        table("trapezoids", turned=["a4"]), FACTORS, {"reverse": ["a4"]}, {"method": "censored"}
    ),
    "betas in triangles": Study(table("betas"), FACTORS, {"categories": 4}),
    "degrees": Study(table("degrees", 0.03), FACTORS, {"layout": "membership"}),
    "votes in weighted groups and clusters": Study(
        table("votes", 0.03, ["a3"]),
        [*UNLABELLED, "fa + fb ~ year"],
        {"reverse": ["a3"], "layout": "membership"},
        {"group": "site", "cluster": "school", "weights": "pw"},
        {"group_equal": SCALAR},
        covariates=("year",),
    ),
    "imputed waves of interleaved degrees": Study(
        table("degrees", 0.05),
        UNLABELLED,
        {"layout": "membership"},
        {"categories": "interleaved", "incomplete": "impute"},
        waves=("fa", "fb"),
    ),
    "votes beside given degrees": Study(
        table(["votes", "degrees"] * 4), PRODUCT, {"layout": "membership"}
    ),
    "votes as given": Study(
        table("votes"), FACTORS, {"layout": "membership"}, {"categories": "given"}
    ),
    "mapped words, interleaved": Study(
        table("words", 0.03, ["b2"]),
        FACTORS,
        {"layout": "likert", "scale": SCALE, "reverse": ["b2"], "categories": "interleaved"},
    ),
    "the consensus of changing raters in clusters": Study(
        rated(table("numbers", turned=["a3"]), 60),
        PRODUCT,
        {"rater": "coder", "reverse": ["a3"]},
        {"method": "consensus", "cluster": "school"},
    ),
    "a panel's mean ratings in weighted groups": Study(
        rated(table("numbers"), 3),
        [*UNLABELLED, "fa + fb ~ year"],
        {"rater": "coder"},
        {"group": "site", "weights": "pw"},
        {"group_equal": SCALAR},
        covariates=("year",),
    ),
    "an interaction in groups": Study(
        table("ticks", 0.03),
        [*UNLABELLED, "fa + fb ~ pw + school + pw:school"],
        design={"group": "site"},
        fitting={"group_equal": SCALAR},
    ),
    "orthogonal waves, imputed by a nominal column": Study(
        table("ticks", 0.05),
        UNLABELLED,
        design={"incomplete": "impute", "auxiliary": ["job"]},
        fitting={"orthogonal": True},
        waves=("fa", "fb"),
    ),
    "mixed, with a covariate": Study(
        table(MIXED), [*FACTORS, "fa + fb ~ year"], covariates=("year",)
    ),
    "mixed by ML": Study(
        table(MIXED),
        [*FACTORS, "fa + fb ~ year"],
        fitting={"estimator": "ML"},
        covariates=("year",),
    ),
    "numbers by ULSMV": Study(table("numbers"), FACTORS, fitting={"estimator": "ULSMV"}),
    "groups with a covariate's direct effect": Study(
        table("ticks", 0.03),
        [*UNLABELLED, "fa + fb ~ year", "a3 ~ year"],
        design={"group": "site"},
        fitting={"group_equal": SCALAR},
        covariates=("year",),
    ),
    "drawn groups in clusters under theta": Study(
        table("intervals"),
        UNLABELLED,
        design={"group": "site", "cluster": "school"},
        fitting={"group_equal": SCALAR, "parameterization": "theta"},
    ),
    "weighted intervals in clusters": Study(
        table("intervals", 0.03), FACTORS, design={"weights": "pw", "cluster": "school"}
    ),
    "weighted groups of mixed items": Study(
        table(MIXED),
        [*UNLABELLED, "fa + fb ~ year"],
        design={"weights": "pw", "group": "site"},
        fitting={"group_equal": SCALAR},
        covariates=("year",),
    ),
    "imputed and weighted waves": Study(
        table("ticks", 0.05),
        UNLABELLED,
        design={"incomplete": "impute", "weights": "pw"},
        waves=("fa", "fb"),
    ),
    "waves with a covariate": Study(
        table("ticks", 0.05),
        [*UNLABELLED, "fa + fb ~ year"],
        covariates=("year",),
        waves=("fa", "fb"),
    ),
}
