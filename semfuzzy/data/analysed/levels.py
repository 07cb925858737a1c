"""Columns that sort respondents into kinds: groups, clusters and nominal covariates."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real

import numpy as np

from semfuzzy.answers.items import as_ticked, ticks_of
from semfuzzy.arrays import Ints
from semfuzzy.data.analysed.products import columns_behind
from semfuzzy.data.recipe import Label, Variable
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, MissingCodeWarning, ReadingWarning, listing, silently, warn
from semfuzzy.reading.meaning.cells import as_numbers


def levels_of(responses: Responses, name: str, warnings: list[str]) -> tuple[Ints, list[Label]]:
    """Each row's level (-1 if missing), and the levels, by their value labels if a file has any."""
    index, levels = _as_written(responses, name, warnings)
    labels = dict(responses.coding(name).value_labels)
    named = [labels.get(level, level) for level in levels]
    return index, named if len(set(map(_key, named))) == len(levels) else levels


def _as_written(responses: Responses, name: str, warnings: list[str]) -> tuple[Ints, list[Label]]:
    """Spellings of one label are merged."""
    if (column := responses.beside(name)) is not None:
        index, written = column.levels()
    elif (item := as_ticked(responses.item(name))).kind == "crisp":
        index, written = ticks_of(item)
    else:
        problem = f"'{name}' is fuzzy, so it cannot sort respondents."
        raise DataError(problem, "Name a crisp column.", [name])
    spellings: dict[object, list[int]] = {}
    for number, level in enumerate(written):
        spellings.setdefault(_key(level), []).append(number)
    counts = np.bincount(index + 1, minlength=len(written) + 1)[1:]
    merged = np.full(len(written) + 1, -1)
    for number, alike in enumerate(spellings.values()):
        merged[alike] = number
    repeated = [alike for alike in spellings.values() if len(alike) > 1]
    if twins := listing(" = ".join(f"'{written[k]}'" for k in alike) for alike in repeated):
        problem = f"Labels of {name} that differ only in case or spaces were taken as one: {twins}."
        remedy = "If they are not the same, rename one."
        warnings.append(warn(ReadingWarning, problem, remedy, [name]))
    commonest = [max(alike, key=counts.__getitem__) for alike in spellings.values()]
    return merged[index], [_label(written[k]) for k in commonest]


def warn_of_blanked_values(responses: Responses, names: Iterable[str]) -> list[str]:
    """Of those background columns in which a general missing code could be a real value."""
    behind = columns_behind(names, responses.names)
    columns = filter(None, (responses.beside(x) for x in behind if x in responses.names))
    if not (codes := {x.name: x.codes_among_values for x in columns if x.codes_among_values}):
        return []
    listed = listing(f"{name} ({listing(values)})" for name, values in codes.items())
    problem = f"These values were taken as missing, though they lie among real ones: {listed}."
    remedy = "Give `missing=` as a dict by column, or set it by column in a codebook."
    return [warn(MissingCodeWarning, problem, remedy, list(codes))]


def place_of(level: object, variable: Variable) -> int | None:
    """Among the variable's levels, however it is given: as a number, its text, or its code."""
    label = {loose_key(code): x for code, x in variable.coding.value_labels}.get(loose_key(level))
    level = str(level) if isinstance(level, bool) and str(level) in variable.levels else level
    for wanted, key in ((label, _key), (level, _key), (level, loose_key)):
        if key(wanted) in (keys := [key(known) for known in variable.levels]):
            return keys.index(key(wanted))
    return None


def among(responses: Responses, variable: Variable, refuse_new: bool = True) -> Ints:
    """Each row's place among the variable's levels; -1 if missing."""
    with silently():
        index, levels = _as_written(responses, variable.name, [])
    labels = dict(responses.coding(variable.name).value_labels)
    missing = [loose_key(code) for code in variable.coding.missing]
    places, new = np.full(len(levels) + 1, -1), []
    for number, level in enumerate(levels):
        if (place := place_of(level, variable)) is None:
            place = place_of(labels.get(level), variable)
        if place is not None:
            places[number] = place
        elif loose_key(level) not in missing:
            new.append(level)
    if new and refuse_new:
        raise DataError(
            f"'{variable.name}' has values that the model was not fitted to: {listing(new)}. It "
            f"knows {listing(variable.levels)}.",
            "Leave those rows out.",
            [variable.name],
        )
    return places[index]


def _key(level: object) -> object:
    return "".join(level.split()).casefold() if isinstance(level, str) else level


def loose_key(level: object) -> object:
    """The same for a label in a file and in a DataFrame."""
    return _key(as_numbers([level])[0])


def _label(level: object) -> Label:
    if isinstance(level, bool) or not isinstance(level, Real):
        return str(level).strip()
    return int(level) if float(level).is_integer() else float(level)  # type: ignore[call-overload]
