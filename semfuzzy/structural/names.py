"""Whether a model's names are those of the data."""

from __future__ import annotations

from collections.abc import Sequence

from semfuzzy.errors import suggestion
from semfuzzy.structural.parameters import ParameterTable


def require_items(table: ParameterTable, items: Sequence[str]) -> None:
    for name in table.observed:
        if name not in items:
            hint = suggestion(name, [*items, *table.latent])
            raise table.first_line[name].error(f"the data have no item '{name}'. {hint}")
    require_own_names(table, items)


def require_own_names(table: ParameterTable, items: Sequence[str]) -> None:
    for name in table.latent:
        if name in items:
            raise table.first_line[name].error(
                f"the factor '{name}' has the name of an item. Rename the factor."
            )
