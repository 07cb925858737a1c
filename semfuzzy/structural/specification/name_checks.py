"""Whether a model's names are those of the data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from semfuzzy.errors import suggestion
from semfuzzy.reading.meaning.choosing import UnknownItem
from semfuzzy.structural.specification.parameters import ParameterTable


def require_items(
    table: ParameterTable,
    known: Sequence[str],
    items: Iterable[str] | None = None,
    finished: bool = False,
) -> None:
    """`known` has all that a model can name. No factor may have the name of one of `items`."""
    products = table.syntax.products
    for term, name in ((x, y) for x in table.observed for y in products.get(x, [x])):
        if name not in known and not (finished and term in products):
            hint = suggestion(name, [*known, *table.latent])
            if finished and name in table.exogenous:
                hint += " For a covariate, fit to the answers, or give polychoric `covariates=`."
            raise table.first_line[term].error(f"the data have no item '{name}'.", hint)
    require_own_names(table, list(known if items is None else items))


@contextmanager
def at_the_models_line(table: ParameterTable) -> Iterator[None]:
    """Around a read of a model's variables: one that the data lack is reported with its line."""
    try:
        yield
    except UnknownItem as error:
        require_items(table, error.known)
        raise


def require_own_names(table: ParameterTable, items: Sequence[str]) -> None:
    for name in table.latent:
        if name in items:
            raise table.first_line[name].error(
                f"the factor '{name}' has the name of an item.", "Rename the factor."
            )
