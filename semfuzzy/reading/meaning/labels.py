"""The order of verbal answers, from their parts: a word, and how strongly it is meant.

Labels are ordered only if every word is understood and no two tie. The one exception is what
they measure, such as "useful", which counts as understood if labels share or qualify it.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache

from semfuzzy.reading.meaning.vocabulary import Ladder, Language, languages

Rank = Callable[[str], float | None]

MOST_LABELS = 15
_LONGEST_LABEL = 80
_USUAL = 3  # a language's first ladders and opposites
_COUNT = re.compile(r"(\d+)(?: ?\D{0,4} ?\d+)?")  # the first number of "2 to 3 times"
_LETTER_BEFORE = re.compile(r"^\(?[a-j][.)、] ?|^(yes|no|s[iíì]m?|não|ja|nein|nee|oui|non), ")
_GLOSS = re.compile(r" ?(?:[(/:\[]| - ).*")


def normalise(label: str) -> str:
    """A label without the differences that typing makes."""
    return " ".join(label.replace("’", "'").replace("_", " ").casefold().split()).removesuffix(".")


def _is_middle(label: str, language: Language) -> bool:
    return any(map(language.middle.fullmatch, (label, *language.alternatives(label))))


@lru_cache(maxsize=4096)
def is_non_answer(label: str) -> bool:
    """Whether a label says "don't know", "refused" or the like, and no more."""
    label = normalise(label)
    for language in languages() if 0 < len(label) < 50 else ():
        whole, start = language.plain(label), language.plain(_GLOSS.sub("", label))
        if any(map(language.non_answer.fullmatch, (whole, start))) or label.endswith("(n/a)"):
            return not _is_middle(whole, language)
    return False


def shares_its_word(non_answer: str, answers: Iterable[str]) -> bool:
    """Beside "applies fully" or "very sure", "does not apply" and "unsure" are answers."""
    label, others = normalise(non_answer), [normalise(x) for x in answers if not is_non_answer(x)]
    if re.fullmatch(r"[一-鿿]{3,4}", label):
        return any(label[-2:] in text for text in others)
    telling = [x.removeprefix("un") for x in re.findall(r"[^\W\d]{4,}", label) if not _denies(x)]
    stem = rf"\b(un)?{re.escape(telling[-1][:4])}" if telling and label.count(" ") < 4 else "$^"
    return any(re.search(stem, text) for text in others if text)


def _denies(word: str) -> bool:
    return any(x.strength.get(x.plain(word), 0) < 0 for x in languages())


def _between(low: str | None, high: str, language: Language, has_middle: bool = True) -> Rank:
    def rank(label: str) -> float | None:
        if _is_middle(label, language):
            return 0.0 if has_middle else None
        adverb, word = language.parts(label)
        strength = language.strength[adverb]
        if word == low:
            return -strength if strength > 0 else None
        return strength if word == high or (adverb and not word) else None

    return rank


def _on_ladder(ladder: Ladder, language: Language) -> Rank:
    rungs, middle = ladder

    def rank(label: str) -> float | None:
        if label in rungs or _is_middle(label, language):
            return rungs.get(label, middle)
        adverb, word = language.parts(label)
        if not (height := rungs.get(word, middle) - middle):
            return None
        if (strength := language.strength[adverb]) > 0:
            return rungs[word] + math.copysign(1, height) * (strength - 3) / 5
        # "Not good" mirrors "good", but "not always" and "not bad" could be anywhere.
        return middle + height * strength / 3.1 if 0 < height <= 2 else None

    return rank


def _times_a_year(language: Language) -> Rank:
    def rank(label: str) -> float | None:
        if language.ladders[0][0].get(label) == 0:
            return 0.0
        counts, words = _COUNT.findall(label), _COUNT.sub(" ", label)
        factors = [language.rate[word] for word in language.rate_words.findall(words)]
        has_period = any(x in (365, 52, 12, 1.01) for x in factors)
        is_rate = has_period and len(counts) < 2 and not language.rate_words.sub("", words).strip()
        return math.prod([*factors, *map(int, counts)]) if is_rate else None

    return rank


def _answer_code(label: str) -> float | None:
    """LimeSurvey's A1, A2 or AO01, AO02."""
    return int(match[1]) if (match := re.fullmatch(r"(?:ao?|sq|l)0*(\d{1,2})", label)) else None


def _scales(labels: Collection[str], language: Language) -> Iterator[Rank]:
    """The ways of ranking that these plain labels could belong to, the likeliest first."""
    yield from (_on_ladder(ladder, language) for ladder in language.ladders)
    sided = (label for label in labels if not _is_middle(label, language))
    parts = [language.parts(x) for label in sided for x in language.alternatives(label)]
    heads = Counter(word for _, word in parts if word)
    head, uses = heads.most_common(1)[0] if heads else ("", 2)
    usual = dict(language.opposites[:_USUAL])
    is_on_ladder = any(head in rungs for rungs, _ in language.ladders)
    is_qualified = head.isascii() and " " not in head and ("", head) not in parts
    is_measured = uses > 1 or (is_qualified and not is_on_ladder)
    is_negative = head in usual or {"no", "not", "never"} & {*head.split()}
    is_amount = len(heads) < 2 and is_measured and not is_negative
    # Beside "not at all useful", "slightly useful" may lie on either side of "neutral".
    strengths = [language.strength[adverb] for adverb, _ in parts]
    is_lopsided = 2 * sum(x < 0 for x in strengths) < len(strengths)
    is_vague = (1 in strengths and -1 not in strengths) or (2 in strengths and is_lopsided)
    is_clear = not (is_amount and is_vague) or head in usual.values()
    denied = [(prefix + x, x) for x in heads for prefix in language.prefixes if prefix]
    if is_amount:
        yield _between(None, head, language, has_middle=False)
    for low, high in (*language.opposites, *denied):
        if low in heads or (is_clear and high in heads and (low, high) not in denied):
            yield _between(low, high, language)
    if is_amount and is_clear:
        yield _between(None, head, language)
    yield from (_times_a_year(language), _answer_code)


def _readings(labels: Sequence[str]) -> Iterator[Sequence[str]]:
    """As they stand; without what leads or follows them; and without the words that all share."""
    yield labels
    if (bare := [_GLOSS.sub("", _LETTER_BEFORE.sub("", x)) for x in labels]) != [*labels]:
        yield bare
    words = [x.split() for x in bare]
    shared = set.intersection(*map(set, words)) if len(labels) > 2 else set()
    if shared := {x for x in shared if not _denies(x)}:
        yield [" ".join(word for word in x if word not in shared) for x in words]


def _places(labels: Sequence[str]) -> Iterator[list[float | None]]:
    """Each label's place, or None, on every scale that they could belong to."""
    for reading in _readings(labels):
        for language in languages():
            plain = [language.plain(x) if len(x) < _LONGEST_LABEL else "?" for x in reading]
            for rank in _scales(plain, language):
                yield [_place(label, rank, language) if label else None for label in plain]


def _place(label: str, rank: Rank, language: Language) -> float | None:
    if (whole := rank(label)) is not None:
        return whole
    ranks = [rank(x) if x else None for x in language.alternatives(label)]
    return None if None in ranks else sum(filter(None, ranks)) / len(ranks)


def _first_order(labels: Sequence[str], each: Iterable[list[float | None]]) -> tuple[str, ...]:
    whole = (places for places in each if None not in places and len({*places}) == len(labels))
    return tuple(label for _, label in sorted(zip(next(whole, ()), labels, strict=False)))


@lru_cache(maxsize=4096)
def _order(labels: tuple[str, ...]) -> tuple[str, ...]:
    return _first_order(labels, _places(labels)) if 0 < len(labels) <= MOST_LABELS else ()


def known_order(labels: Collection[str]) -> list[str]:
    """Normalised labels from lowest to highest; empty unless their order is beyond doubt."""
    return list(_order(tuple(sorted({*labels}))))


def understood(labels: Collection[str]) -> dict[str, float]:
    """The places of those that the likeliest scale has a place for. Some may tie."""
    labels = sorted(labels)[: 2 * MOST_LABELS]
    places = max(_places(labels), key=lambda x: len({*x} - {None})) if labels else []
    return {label: x for label, x in zip(labels, places, strict=True) if x is not None}


def known_order_of_classes(labels: Sequence[str]) -> list[str]:
    """The same as `known_order` for the classes of degrees, which have some more English words."""
    english = languages()[0]
    file = english.file
    three = (x.replace("<", f"< ~{file['class_middle']} <") for x in file["class_opposites"])
    ranks = (_on_ladder(english.ladder(x), english) for x in (*file["class_ladders"], *three))
    return known_order(labels) or list(_first_order(labels, ([*map(x, labels)] for x in ranks)))


def is_customary(labels: Iterable[str]) -> bool:
    """Whether these are labels whose order nobody would need to be told."""
    normalised = [normalise(label) for label in labels]
    for language in languages():
        ranks = [_on_ladder(ladder, language) for ladder in language.ladders[:_USUAL]]
        ranks += [_between(*poles, language) for poles in language.opposites[:_USUAL]]
        if any(all(rank(language.plain(x)) is not None for x in normalised) for rank in ranks):
            return True
    return False


def has_yes_and_no(labels: Collection[str]) -> bool:
    """Or true and false."""
    rungs = ({x.ladders[k][0].get(x.plain(y)) for y in labels} for x in languages() for k in (1, 2))
    return any({0, 2} <= used for used in rungs)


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
    knows = "|know" if any("false" in x for x in scale) else ""
    hesitates = re.search(f"sure|opini|can|segur|certeza|avis|mening|meinung|fikr{knows}", label)
    for language in languages() if hesitates and len(scale) > 2 else ():
        plain = [language.plain(x) for x in scale]
        heads = {language.parts(x)[1] for x in plain}
        denied = [(prefix + x, x) for x in heads for prefix in language.prefixes if prefix]
        strengths = {language.strength[language.parts(x)[0]] for x in plain}
        is_mirrored = len(heads) == 1 and strengths == {-x for x in strengths}
        if is_mirrored or any({*poles} <= heads for poles in (*language.opposites, *denied)):
            return not any(_is_middle(x, language) for x in plain)
    return False
