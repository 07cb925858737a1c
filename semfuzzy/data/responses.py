"""What a `FuzzyData` holds, as later stages see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from semfuzzy.answers.degrees import CategoryChoice, ItemDegrees, item_degrees, resolve_categories
from semfuzzy.answers.items import Item
from semfuzzy.errors import DataError, suggestion
from semfuzzy.reading.frames import Reading


@dataclass(frozen=True, eq=False)
class Responses:
    items: Mapping[str, Item]
    rows: pd.Index
    reading: Reading

    def item(self, name: str) -> Item:
        if name not in self.items:
            raise DataError(f"There is no item '{name}'. {suggestion(str(name), self.items)}")
        return self.items[name]

    def coded(
        self,
        categories: CategoryChoice,
        names: Sequence[str] | None = None,
        interleaved: bool = True,
    ) -> list[ItemDegrees]:
        choices = resolve_categories(self.items, categories)
        return [
            item_degrees(name, self.item(name), choices[name], self.rows, interleaved)
            for name in names or self.items
        ]
