"""Columns' names: repeated ones, questions that need short ones, and ranges and wildcards."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from semfuzzy.errors import OptionError

_FILLERS = {
    "a", "an", "the", "i", "you", "your", "my", "me", "am", "is", "are", "do", "does", "did", "to",
    "of", "in", "on", "at", "for", "with", "and", "or", "how", "what", "please", "would", "have",
    "it", "this", "that", "was", "be",
}  # fmt: skip
_CODED = re.compile(
    r"([A-Za-z]\w*\d\w*)(?:\[(\w+)\])?(?:[.:)] .*)?|([A-Za-z]\w*)\[(\w+)\](?:\. .*)?"
)
_SUB_QUESTION = re.compile(r".*\[([^\[\]]+)\]|.* - (.+)")
_FEWEST_WORDS = 4


def numbered(names: Iterable[str], taken: Collection[str] = ()) -> list[str]:
    """The second column of one name gets _2, and so on."""
    names = list(names)
    used, distinct, seen = {*taken, *names}, [], set(taken)
    for name in names:
        new, number = name, 1
        while new in seen or (number > 1 and new in used):
            number += 1
            new = f"{name}_{number}"
        distinct.append(new)
        seen.add(new)
    return distinct


def is_question(name: str) -> bool:
    has_part = " " in name and bool(_SUB_QUESTION.fullmatch(name))
    ends_as_one = bool(re.search(r"(\?|\w\[\w+\])(_\d+)?$", name))
    return len(name.split()) >= _FEWEST_WORDS or has_part or ends_as_one


def _short(question: str) -> str:
    """Its own code if it begins with one; or else the telling words of its last part."""
    if coded := _CODED.fullmatch(question):
        return "_".join(filter(None, coded.groups()))
    part = _SUB_QUESTION.fullmatch(question)
    every = re.findall(r"[^\W_]+", (part[1] or part[2] if part else question).replace("'", ""))
    name = "_".join(([x for x in every if x.casefold() not in _FILLERS] or every)[:3])[:30]
    return name if name[:1].isalpha() and name != "NA" else f"q{name}"


def short_names(names: Sequence[str], others: Collection[str]) -> dict[str, str]:
    """For those that are questions: a name that a model can use, and that is not among `others`."""
    questions = [name for name in names if is_question(name)]
    return dict(zip(questions, numbered(map(_short, questions), {*names, *others}), strict=True))


def expanded(
    asked: Sequence[str], known: Sequence[str], batteries: Mapping[str, Sequence[str]] | None = None
) -> list[str]:
    """With q1:q5 or q1-q5 as the columns from one to the other, and with * and ? matched."""
    names: list[str] = []
    for name in asked:
        if batteries and name in batteries and name not in known:
            names += batteries[name]
            continue
        marks = re.finditer(r":|-|\.\.| to ", name)
        splits = [(name[: x.start()].strip(), name[x.end() :].strip()) for x in marks]
        ends = next((pair for pair in splits if pair[0] in known and pair[1] in known), None)
        matches = [x for x in known if fnmatchcase(x, name.replace("[", "[[]"))]
        if name in known or not (ends or matches):
            names.append(name)
        elif ends is None:
            names += matches
        elif (first := known.index(ends[0])) > (last := known.index(ends[1])):
            raise OptionError(f"The range '{name}' runs backwards.", f"Write {ends[1]}:{ends[0]}.")
        else:
            names += known[first : last + 1]
    return list(dict.fromkeys(names))
