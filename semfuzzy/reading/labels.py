"""The order of verbal answers. Labels that are not known here are never guessed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

_NEUTRAL = ("neutral", "neither", "undecided")
_STRENGTH = {
    "slightly": 1, "a little": 1, "mildly": 1, "somewhat": 2, "rather": 2, "partly": 2,
    "tend to": 2, "": 3, "moderately": 3, "mostly": 3, "very": 4, "strongly": 4,
    "very strongly": 5, "extremely": 5, "completely": 5, "totally": 5, "fully": 5,
}  # fmt: skip


def _two_sided(low: str, high: str) -> dict[str, int]:
    middle = (*_NEUTRAL, *(
        f"neither {a} {word} {b}" for a, b in ((low, high), (high, low)) for word in ("nor", "or")
    ))  # fmt: skip
    ranks = dict.fromkeys(middle, 0)
    for adverb, strength in _STRENGTH.items():
        for pole, sign in ((low, -1), (high, 1)):
            ranks[f"{adverb} {pole}".strip()] = ranks[f"{pole} {adverb}".strip()] = sign * strength
    return ranks


def _in_order(*steps: str) -> dict[str, int]:
    return {label: rank for rank, step in enumerate(steps) for label in step.split("|")}


_SCALES = (
    _two_sided("disagree", "agree"),
    _two_sided("dissatisfied", "satisfied"),
    _two_sided("unlikely", "likely"),
    _in_order(
        "never|none of the time",
        "almost never|hardly ever|very rarely",
        "rarely|seldom|a little of the time",
        "occasionally",
        "sometimes|some of the time",
        "about half the time|fairly often",
        "often|frequently",
        "very often|very frequently|usually|most of the time",
        "almost always",
        "always|all of the time|all the time",
    ),
    _in_order("no", "yes"),
    _in_order("false", "true"),
)

_NON_ANSWER = re.compile(
    r"(do ?n[o']?t|does not) (know|apply)|can ?n?[o']?t (say|choose)|refus|no (answer|response)"
    r"|not (applicable|asked|answered)|prefer not|missing|^(dk|n ?/? ?a)$"
)


def normalise(label: str) -> str:
    """A label without the differences that typing makes."""
    return " ".join(label.replace("’", "'").replace("_", " ").casefold().split()).removesuffix(".")


def is_non_answer(label: str) -> bool:
    """Whether a label says "don't know", "refused" or the like."""
    return bool(_NON_ANSWER.search(normalise(label)))


def is_known(label: str) -> bool:
    return any(label in scale for scale in _SCALES)


def known_order(labels: Collection[str], neighbours: Iterable[Collection[str]] = ()) -> list[str]:
    """Normalised labels from lowest to highest; empty unless their order is beyond doubt.

    The labels that other items use on the same scale are included where they fit, so that a
    step nobody chose for this item still counts as a step.
    """
    for scale in _SCALES:
        if all(label in scale for label in labels):
            shared = set(labels).union(*(n for n in neighbours if all(x in scale for x in n)))
            for candidates in (shared, labels):
                if len({scale[label] for label in candidates}) == len(candidates):
                    return sorted(candidates, key=scale.__getitem__)
    return []


def is_unusual_order(labels: Iterable[str]) -> bool:
    """Whether labels of a known scale run neither upwards nor downwards."""
    given = [normalise(label) for label in labels]
    usual = known_order(given) if given else []
    return bool(usual) and given not in (usual, usual[::-1])
