"""What a `FuzzyData` holds, as later stages see it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from semfuzzy.answers.coding import Coding
from semfuzzy.answers.degrees import CategoryChoice, ItemDegrees, item_degrees, resolve_categories
from semfuzzy.answers.items import Item
from semfuzzy.arrays import Ints
from semfuzzy.errors import DataError, suggestion
from semfuzzy.reading.frames import OUTSIDE_LONG_FORM, Reading
from semfuzzy.reading.meaning.background import Background
from semfuzzy.reading.meaning.naming import expanded

_MOST_PROBLEMS = 8


def _taken(item: Item, rows: Ints) -> Item:
    """Its problem may have lain in the other rows."""
    if item.problem is None or item.problem.again is None:
        return item.take(rows)
    again: Item = item.problem.again(rows)
    return replace(again, coding=replace(item.coding, labels=again.coding.labels))


@dataclass(frozen=True, eq=False)
class Responses:
    items: Mapping[str, Item]
    rows: pd.Index
    reading: Reading

    def column_name(self, name: str) -> str:
        """A question stands for the column that it was shortened to."""
        name = str(name)
        if name in self.items or name in self.reading.background:
            return name
        return next((x for x, text in self.reading.questions.items() if text == name), name)

    def unchecked(self, name: str) -> Item:
        """An item, or another column read as one, even if it has a problem."""
        name = self.column_name(name)
        if name not in self.items and name in self.reading.background:
            return self.reading.background[name].item
        if name not in self.items:
            hint = suggestion(str(name), self.items)
            raise DataError(f"There is no item '{name}'.", hint, [name])
        return self.items[name]

    def item(self, name: str) -> Item:
        self.unchecked(name)
        return self.variable(name)

    def expanded(self, asked: Sequence[str]) -> list[str]:
        """With ranges, wildcards and batteries. Those that reach no item reach other columns."""
        columns = [x for x in self.reading.order if x in self.items or x in self.reading.background]
        batteries = {x.name: x.items for x in self.reading.batteries}
        among_items = expanded(asked, list(self.items), batteries)
        return expanded(among_items, [*columns, *self.items])

    def variables(self, names: Iterable[str]) -> dict[str, Item]:
        """Items, or other columns read as items. One error has the problems of them all."""
        items = {x: column.item if (column := self.beside(x)) else self.unchecked(x) for x in names}
        errors = {name: item.problem.error.message for name, item in items.items() if item.problem}
        if not errors:
            return items
        by_remedy = defaultdict(list)  # a battery's items mostly share a problem, and so its remedy
        for message in errors.values():
            by_remedy[message.remedy or message.problem].append(message)
        lines = [
            f"{first.template} The same holds for {len(rest)} more." if rest else first.template
            for first, *rest in by_remedy.values()
        ]
        if len(lines) > _MOST_PROBLEMS:
            lines[_MOST_PROBLEMS:] = [f"And {len(lines) - _MOST_PROBLEMS} more problems."]
        if len(items) > 1:
            lines.append("Or leave them out, with `items=`.")
        raise next(iter(errors.values())).kind("\n".join(lines), "", list(errors))

    @property
    def names(self) -> list[str]:
        """Everything that an analysis can name."""
        columns = dict.fromkeys([*self.items, *self.reading.background])
        questions = [text for x, text in self.reading.questions.items() if x in columns]
        return list(dict.fromkeys([*columns, *questions]))

    def beside(self, name: str) -> Background | None:
        """The column of this name that is no item, if there is one."""
        if name not in self.names:
            if self.reading.set_aside.get(name) == OUTSIDE_LONG_FORM:
                problem = (
                    f"'{name}' differs between a respondent's rows, so it cannot describe them."
                )
                remedy = "Give each respondent one value."
                if any(x.ratings for x in self.items.values()):
                    remedy = (
                        "If it holds ratings, name it in `items=` when reading. To choose raters "
                        "or rounds, delete the other rows before reading."
                    )
                raise DataError(problem, remedy, [name])
            if any(x.coding.rated_by[:1] == (name,) for x in self.items.values()):
                problem = f"'{name}' names the raters, so it cannot describe a case."
                remedy = "To choose raters, delete the others' rows before reading."
                raise DataError(problem, remedy, [name])
            hint = suggestion(str(name), self.names)
            raise DataError(f"There is no column '{name}'.", hint, [name])
        name = self.column_name(name)
        return None if name in self.items else self.reading.background[name]

    def variable(self, name: str) -> Item:
        """An item, or another column read as one."""
        return self.variables([name])[name]

    def coding(self, name: str) -> Coding:
        return (self.beside(name) or self.unchecked(name)).coding

    def take(self, rows: Ints) -> Responses:
        items = {name: _taken(x, rows) for name, x in self.items.items()}
        background = self.reading.background.items()
        beside = {name: replace(x, table=x.table.part([name], rows)) for name, x in background}
        return Responses(items, self.rows[rows], replace(self.reading, background=beside))

    def coded(
        self, categories: CategoryChoice, names: Sequence[str] | None = None
    ) -> list[ItemDegrees]:
        asked = [*(names or ()), *(categories if isinstance(categories, Mapping) else ())]
        aliases = {x: self.item(x) for x in asked if self.column_name(x) != x}
        choices = resolve_categories({**self.items, **aliases}, categories)
        return [
            item_degrees(name, self.item(name), choices[name], self.rows)
            for name in names or self.items
        ]
