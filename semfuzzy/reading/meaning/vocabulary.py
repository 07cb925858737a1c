"""The English words of rating scales. Words that share a rank are too close to be told apart."""

from __future__ import annotations


def _ranked(*steps: str) -> dict[str, int]:
    return {word: rank for rank, step in enumerate(steps) for word in step.split("|")}


# How strongly a word is meant, where 3 is the bare word and 0 or less denies it.
STRENGTH: dict[str, float] = {
    adverb: strength
    for strength, adverbs in (
        (-2, "not at all|at all|none|none at all"),
        (-1, "not"),
        (0, "not very|not so|not too|not really|not particularly|not much"),
        (0.5, "very slightly|very little|hardly|barely"),
        (1, "slightly|a little|a little bit|a bit|mildly|possibly"),
        (2, "somewhat|some|partly|partially|tend to|to some extent|probably"),
        (2.5, "moderately|fairly|rather|a moderate amount"),
        (3, "|mostly|quite|quite a bit|quite a lot|largely"),
        (3.5, "a lot|much"),
        (4, "very|strongly|highly|very much|definitely|certainly"),
        (4.5, "a great deal"),
        (5, "very strongly|extremely|completely|totally|fully|entirely|absolutely"),
        (5, "exactly|an extreme amount"),
    )
    for adverb in adverbs.split("|")
}
MIDDLE = {
    "neutral", "undecided", "indifferent", "about the same", "the same", "no change", "mixed",
    "uncertain",
}  # fmt: skip
NEGATIONS = ("dis", "un", "in", "im", "ir", "non", "non-")
# Low, then high. The first three are customary.
OPPOSITES = [
    ("disagree", "agree"), ("dissatisfied", "satisfied"), ("unlikely", "likely"),
    ("negative", "positive"), ("worse", "better"), ("less", "more"), ("false", "true"),
    ("oppose", "support"), ("oppose", "favor"), ("oppose", "favour"), ("difficult", "easy"),
    ("hard", "easy"), ("weak", "strong"), ("slow", "fast"), ("sad", "happy"), ("no", "yes"),
    ("boring", "interesting"), ("useless", "useful"), ("decreased", "increased"), ("not", ""),
]  # fmt: skip
# Each with its middle, from which an adverb such as "very" leads away. Three are customary.
LADDERS: list[tuple[dict[str, int], float]] = [
    (
        _ranked(
            "never|none of the time|not at all",
            "almost never|hardly ever|very rarely",
            "rarely|seldom|a little of the time",
            "occasionally",
            "sometimes|some of the time|several days",
            "about half the time|fairly often",
            "often|frequently|more than half the days|a good bit of the time",
            "very often|very frequently|usually|most of the time",
            "almost always|nearly always|nearly every day",
            "always|all of the time|all the time",
        ),
        4.5,
    ),
    (_ranked("no|unchecked", "maybe", "yes|checked"), 1.5),
    (_ranked("false", "true"), 0.5),
    (
        _ranked(
            "lowest|none", "low|small|short", "below average",
            "medium|mid|middle|moderate|average|normal", "above average", "high|large|long",
            "highest",
        ),
        3,
    ),
    (
        _ranked(
            "terrible|awful", "poor|bad", "below average", "fair|average|ok|okay|acceptable",
            "above average", "good", "excellent", "outstanding",
        ),
        3,
    ),
    (_ranked("none|absent", "minimal", "mild|slight", "moderate", "severe", "extreme"), 3),
]  # fmt: skip
_BETWEEN = "medium|mid|middle|moderate|average|normal|intermediate|middle aged"
# What the classes of degrees are also called. They describe things, and are seldom ticked.
CLASS_LADDERS: list[tuple[dict[str, int], float]] = [
    (_ranked("freezing", "cold", "cool", "mild|temperate|medium|moderate", "warm", "hot"), 3),
    (_ranked("tiny", "small|little", "medium|mid", "big|large", "huge"), 2),
    *(
        (_ranked(low, _BETWEEN, high), 1)
        for low, high in (
            ("slow", "fast"), ("young", "old"), ("dry", "wet"), ("shallow", "deep"),
            ("short", "tall"), ("light", "heavy"), ("weak", "strong"), ("near", "far"),
            ("few", "many"), ("cheap", "expensive"), ("early", "late"), ("low", "high"),
        )
    ),
]  # fmt: skip
CLASS_ABBREVIATIONS = {
    "neg": "negative", "neu": "neutral", "neut": "neutral", "pos": "positive", "vl": "very low",
    "l": "low", "lo": "low", "m": "medium", "med": "medium", "h": "high", "hi": "high",
    "vh": "very high",
}  # fmt: skip
TIMES = {"": 1, "once": 1, "once or twice": 1.5, "twice": 2, "a few times": 2.5, "several times": 3}
ROUGHLY = {"less than": 0.9, "almost": 0.9, "nearly": 0.9, "more than": 1.1}
A_YEAR = {
    "day": 365, "daily": 365, "week": 52, "weekly": 52, "month": 12, "monthly": 12, "year": 1,
    "yearly": 1,
}  # fmt: skip
