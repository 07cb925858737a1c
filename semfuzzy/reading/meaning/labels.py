"""The order of verbal answers, from their parts: a word, and how strongly it is meant.

Labels are ordered only if every word is understood and no two tie. The one exception is what
they measure, such as "useful", which counts as understood if labels share or qualify it.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache

from semfuzzy.reading.meaning import vocabulary as words

Rank = Callable[[str], float | None]

MOST_LABELS = 15
_NON_ANSWER = re.compile(
    r"(do ?n[o']?t|does ?n[o']t) (know|apply|remember)(?!.* (at all|much|very|well))|^(i )?refus"
    r"|can ?n?[o']?t (say|choose|tell)|no (answer|response|opinion)|not (applicable|asked|answered)"
    r"|(prefer|rather) not (to|say|answer|tell|disclose)|^prefer not$|^declined?|system missing"
    r"|^(dk|n ?/? ?a|missing|unsure|not sure)($| ?[(/:])|missing (value|data|answer)"
)
_ADVERBS = "|".join(sorted(filter(None, words.STRENGTH), key=len, reverse=True))
_PARTS = re.compile(rf"(?:({_ADVERBS})(?: |$))?(.*?)(?: ({_ADVERBS}))?")
_RATE = re.compile(
    r"(less than |more than |about |at least |almost |nearly )?"
    r"(once or twice|once|twice|a few times|several times"
    r"|\d+(?: ?(?:-|to|or) ?\d+)? (?:times?|days?)|)"
    r" ?(?:(?:a|per|every|each) (day|week|month|year)|(daily|weekly|monthly|yearly))"
)


def normalise(label: str) -> str:
    """A label without the differences that typing makes."""
    return " ".join(label.replace("’", "'").replace("_", " ").casefold().split()).removesuffix(".")


def _alternatives(label: str) -> list[str]:
    """The halves of "never or rarely" and of "neutral; no opinion"."""
    return [label] if "neither" in label else re.split(r" or | ?[;/] ?|, (?=no )", label)


def is_middle(label: str) -> bool:
    is_neither = re.fullmatch(r"(i )?neither( .* n?or .*)?", label)
    return bool(is_neither) or any(x in words.MIDDLE for x in _alternatives(label))


@lru_cache(maxsize=4096)
def is_non_answer(label: str) -> bool:
    """Whether a label says "don't know", "refused" or the like, and no more."""
    label = normalise(label)
    return len(label) < 50 and bool(_NON_ANSWER.search(label)) and not is_middle(label)


@lru_cache(maxsize=4096)
def _parts(label: str) -> tuple[str, str]:
    """Its adverb and its word, either of which can be empty."""
    match = _PARTS.fullmatch(label.removeprefix("i ").replace(",", "")) if len(label) < 60 else None
    if match is None:
        return "", label
    before, word, after = match.groups()
    if before == "not" and after == "at all":
        return "not at all", word
    return ("", label) if before and after else (before or after or "", word)


def _between(low: str | None, high: str) -> Rank:
    def rank(label: str) -> float | None:
        adverb, word = _parts(label)
        if is_middle(label):
            return 0.0
        if word not in (low, high) or (word == low and words.STRENGTH[adverb] <= 0):
            return None
        strength = words.STRENGTH[adverb]  # "not very good" lies on the low side of the middle
        return (strength - 2 if strength <= 0 else strength) * (1 if word == high else -1)

    return rank


def _amounts_of(head: str) -> Rank:
    def rank(label: str) -> float | None:
        adverb, word = _parts(label)
        return words.STRENGTH[adverb] if word == head or (adverb and not word) else None

    return rank


def _on_ladder(ranks: dict[str, int], middle: float) -> Rank:
    def rank(label: str) -> float | None:
        if label in ranks:
            return ranks[label]
        adverb, word = _parts(label)
        if word not in ranks or ranks[word] == middle or words.STRENGTH[adverb] <= 0:
            return middle if is_middle(label) and middle in ranks.values() else None
        return ranks[word] + (words.STRENGTH[adverb] - 3) / 5 * (1 if ranks[word] > middle else -1)

    return rank


def _times_a_year(label: str) -> float | None:
    rate = _RATE.fullmatch("daily" if label == "every day" else label)
    if rate is None:
        return 0.0 if label in ("never", "not at all") else None
    number = re.match(r"\d+", rate[2])
    times = int(number[0]) if number else words.TIMES[rate[2]]
    roughly = words.ROUGHLY.get((rate[1] or "").strip(), 1)
    return roughly * times * words.A_YEAR[rate[3] or rate[4]]


def _answer_code(label: str) -> float | None:
    """LimeSurvey's A1, A2 or AO01, AO02."""
    return int(match[1]) if (match := re.fullmatch(r"(?:ao?|sq|l)0*(\d{1,2})", label)) else None


def _scales(labels: Collection[str]) -> Iterator[Rank]:
    """The ways of ranking that these labels could belong to, the likeliest first."""
    yield from (_on_ladder(*ladder) for ladder in words.LADDERS)
    parts = [_parts(x) for label in labels if not is_middle(label) for x in _alternatives(label)]
    heads = Counter(word for _, word in parts if word)
    head, uses = heads.most_common(1)[0] if heads else ("", 2)
    is_negative = head in dict(words.OPPOSITES[:3]) or {"no", "not", "never"} & {*head.split()}
    is_qualified = " " not in head and ("", head) not in parts
    is_measured = uses > 1 or (is_qualified and not any(head in x for x, _ in words.LADDERS))
    if is_amount := len(heads) < 2 and is_measured and not is_negative:
        yield _amounts_of(head)
    # Beside "not at all useful", "slightly useful" may lie on either side of "neutral".
    strengths = [words.STRENGTH[adverb] for adverb, _ in parts]
    is_clear = not (is_amount and 1 in strengths and head not in ("agree", "satisfied", "likely"))
    poles = [*words.OPPOSITES, *((f"{no}{head}", head) for head in heads for no in words.NEGATIONS)]
    for low, high in poles:
        if low in heads or (is_clear and high in heads and (low, high) in words.OPPOSITES):
            yield _between(low, high)
    if is_amount and head and is_clear:
        yield _between(None, head)
    yield from (_times_a_year, _answer_code)


def _place(label: str, rank: Rank) -> float | None:
    if (whole := rank(label)) is not None:
        return whole
    ranks = [rank(x) for x in _alternatives(label)]
    return None if None in ranks else sum(filter(None, ranks)) / len(ranks)


@lru_cache(maxsize=4096)
def _order(labels: frozenset[str]) -> tuple[str, ...]:
    return _first_order(labels, _scales(sorted(labels))) if 0 < len(labels) <= MOST_LABELS else ()


def _first_order(labels: Collection[str], scales: Iterable[Rank]) -> tuple[str, ...]:
    for rank in scales:
        places = {label: _place(label, rank) for label in labels}
        if None not in places.values() and len({*places.values()}) == len(labels):
            return tuple(sorted(labels, key=lambda label: places[label] or 0.0))
    return ()


def known_order(labels: Collection[str], neighbours: Iterable[Collection[str]] = ()) -> list[str]:
    """Normalised labels from lowest to highest; empty unless their order is beyond doubt.

    Other items' labels join them where they fit, so that a battery has one order, and a step that
    nobody chose for this item still counts as a step.
    """
    if not (scale := (of_item := frozenset(labels))):
        return []
    for other in sorted(map(frozenset, neighbours), key=lambda x: (-len(x & of_item), -len(x))):
        if not other <= scale and _order(scale | other) and (other & of_item or _order(of_item)):
            scale |= other
    return list(_order(scale))


def known_order_of_classes(labels: Collection[str]) -> list[str]:
    """The same for the classes of degrees, which have some more words."""
    ladders = (_on_ladder(*ladder) for ladder in words.CLASS_LADDERS)
    return known_order(labels) or list(_first_order(labels, ladders))


def strangers(labels: Collection[str]) -> list[str]:
    """Those that the likeliest scale has no place for."""
    scales = _scales(list(labels)[:MOST_LABELS])
    return min(([x for x in labels if _place(x, rank) is None] for rank in scales), key=len)


def is_customary(labels: Iterable[str]) -> bool:
    """Whether these are labels whose order nobody would need to be told."""
    normalised = [normalise(label) for label in labels]
    ranks = [_on_ladder(*words.LADDERS[k]) for k in range(3)]
    ranks += [_between(*poles) for poles in words.OPPOSITES[:3]]
    return any(all(rank(label) is not None for label in normalised) for rank in ranks)


def is_unusual_order(labels: Iterable[str]) -> bool:
    """Whether labels of a known scale run neither upwards nor downwards."""
    normalised = [normalise(label) for label in labels]
    return bool(usual := known_order(normalised)) and normalised not in (usual, usual[::-1])


def beyond_the_ends(labels: Sequence[str]) -> str | None:
    """In any language, the last label if the first and the last but one are the scale's ends."""
    said = [set(re.findall(r"\w+", normalise(label))) for label in labels]
    if len(labels) < 5 or known_order([normalise(label) for label in labels]):
        return None
    are_ends = any(sum(word in x for x in said) == 2 for word in said[0] & said[-2])
    *others, last = (bool(re.search(r"\d", label)) for label in labels)
    stands_apart = are_ends or (all(others) and not last)
    return labels[-1] if stands_apart and not said[-1] & (said[0] | said[-2]) else None


def may_be_middle(label: str, scale: Collection[str]) -> bool:
    """Whether a non-answer could be the middle that a scale of two sides lacks."""
    heads = {_parts(x)[1] for x in scale}
    has_sides = any({low, high} <= heads for low, high in words.OPPOSITES) or any(
        no + head in heads for head in heads for no in words.NEGATIONS
    )
    hesitates = re.search("sure|opinion|can|know" if "false" in heads else "sure|opinion", label)
    return bool(hesitates and has_sides and len(scale) > 2 and not any(map(is_middle, scale)))
