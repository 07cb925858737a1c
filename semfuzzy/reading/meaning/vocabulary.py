"""Each language's words for rating scales, from the files in `words/`. en.toml explains them."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache, cached_property, lru_cache
from importlib.resources import files

# A ladder is each word's rung, and the rung of the middle.
Ladder = tuple[dict[str, int], int]

_LANGUAGES = ("en", "es", "pt", "fr", "de", "it", "nl", "tr", "id", "zh")
# The last three are what Turkish letters become when its code page is taken for the Western one.
_LETTERS = str.maketrans("ıýþð", "iisg")


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_LETTERS))
    return "".join(x for x in letters if not unicodedata.combining(x))


class Language:
    def __init__(self, code: str) -> None:
        self.file = tomllib.loads(
            (files("semfuzzy.reading") / f"words/{code}.toml").read_text("utf-8")
        )
        self._edge = r"\b" if self.file.get("spaced", True) else ""
        self.prefixes = unaccented(self.file["prefixes"]).split("|")

    # The tables are made when first needed, since a file of numbers needs none of them.
    @cached_property
    def _rewrites(self) -> list[tuple[re.Pattern[str], str]]:
        return [(re.compile(unaccented(x)), unaccented(y)) for x, y in self.file["rewrite"].items()]

    @cached_property
    def non_answer(self) -> re.Pattern[str]:
        return re.compile(unaccented("|".join(self.file["non_answers"])))

    @cached_property
    def middle(self) -> re.Pattern[str]:
        return re.compile(unaccented("|".join(self.file["middle"])))

    @cached_property
    def ladders(self) -> list[Ladder]:
        return [self.ladder(x) for x in self.file["ladders"]]

    @cached_property
    def opposites(self) -> list[tuple[str, str]]:
        poles = (map(self.words, pair.split("<")) for pair in self.file["opposites"])
        return [(a, b) for lows, highs in poles for a in lows for b in highs]

    @cached_property
    def rate(self) -> dict[str, float]:
        return self._numbered(self.file["rate"])

    @cached_property
    def strength(self) -> dict[str, float]:
        adverbs = self._numbered(self.file["strength"])
        denials = {
            self._joined([adverb, no]): -strength
            for adverb, strength in adverbs.items()
            for no in self.words(self.file["negators"])
            if strength > 0
        }
        return {"": 3.0, **denials, **adverbs}

    def plain(self, text: str) -> str:
        """Without accents, punctuation, and the words that say nothing of a label's place."""
        text = re.sub(r"[-,!。]|(?<=\w)’", " ", unaccented(text.casefold())).strip()
        for pattern, replacement in self._rewrites:
            text = pattern.sub(replacement, text)
        return self._joined(text.split())

    def words(self, alternatives: str) -> list[str]:
        return [word for x in alternatives.split("|") if (word := self.plain(x.strip(" \n~")))]

    def ladder(self, written: str) -> Ladder:
        rungs = written.split("<")
        middle = next(k for k, rung in enumerate(rungs) if "~" in rung)
        return {word: k for k, rung in enumerate(rungs) for word in self.words(rung)}, middle

    def _joined(self, words: Iterable[str]) -> str:
        return (" " if self._edge else "").join(words)

    def _numbered(self, table: Mapping[str, str]) -> dict[str, float]:
        return {word: float(number) for number, x in table.items() for word in self.words(x)}

    def _any_of(self, words: Iterable[str]) -> re.Pattern[str]:
        longest_first = sorted(filter(None, words), key=len, reverse=True)
        ending = r"(?!\w)" if self._edge else ""
        return re.compile(f"{self._edge}(?:{'|'.join(map(re.escape, longest_first))}){ending}")

    @cached_property
    def adverbs(self) -> re.Pattern[str]:
        return self._any_of(self.strength)

    @cached_property
    def rate_words(self) -> re.Pattern[str]:
        return self._any_of(self.rate)

    @lru_cache(4096)  # noqa: B019
    def parts(self, label: str) -> tuple[str, str]:
        """A plain label's adverb and its word, either of which can be empty."""
        adverb = self._joined(self.adverbs.findall(label))
        word = self._joined(self.adverbs.sub(" ", label).split())
        return (adverb, word) if adverb in self.strength else ("", label)

    def alternatives(self, label: str) -> list[str]:
        """The halves of "never or rarely" and of "neutral; no opinion"."""
        return re.split(rf" (?:{self.file['or']}) | ?[;/] ?", label)


@cache
def languages() -> list[Language]:
    return [Language(code) for code in _LANGUAGES]


@cache
def in_any_language(key: str, whole_words: bool = False) -> re.Pattern[str]:
    """One pattern for every language's entry under this key."""
    patterns = []
    for file in (language.file for language in languages() if key in language.file):
        pattern = unaccented(file[key] if isinstance(file[key], str) else "|".join(file[key]))
        is_bounded = whole_words and file.get("spaced", True)
        patterns.append(rf"(?<![a-z])(?:{pattern})(?![a-z])" if is_bounded else pattern)
    return re.compile("|".join(patterns))
