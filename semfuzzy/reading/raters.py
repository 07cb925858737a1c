"""Tables with a row for each case and rater, which become one answer for each case and item."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from semfuzzy.answers.doubts import Unreadable
from semfuzzy.answers.items import Item
from semfuzzy.answers.ratings import gather_ratings
from semfuzzy.arrays import Ints
from semfuzzy.errors import LayoutError, OptionError, ReadingWarning, listing, warn
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.meaning.cells import as_numbers
from semfuzzy.reading.meaning.column_types import is_bookkeeping
from semfuzzy.reading.meaning.columns import Columns
from semfuzzy.reading.meaning.layouts import require_column
from semfuzzy.reading.meaning.long_form import keys_of, widen

_ANSWER = re.compile(r"values?|answers?|responses?|ratings?|scores?|labels?|judge?ments?|codes?")
_ITEM = re.compile(r"(item|question|variable|aspect|criteri|dimension|quality|attribute|trait).*")
_CASE = re.compile(
    r"(.*[_. ])?id|(case|text|subject|participant|respondent|unit|target|essay|doc|stimulus).*"
)
_MOST_KEYS_TRIED, _MOST_STEPS = 6, 15
_CASE_AND_RATER = "case and rater"
_JOIN_KEYS = "If two columns together name a case, join them into one first."


@dataclass(frozen=True, eq=False)
class RatedRows:
    """Whose each row of the table is."""

    cases: Ints
    raters: list[str]
    labels: pd.Index  # of the cases
    columns: tuple[str, ...]  # the names of those of the rater, the case and, if any, the item

    @cached_property
    def first(self) -> Ints:
        """Each case's first row."""
        return np.unique(self.cases, return_index=True)[1]

    def describes_cases(self, values: np.ndarray) -> bool:
        """Whether a case's rows all hold the same, though some case has several."""
        codes = np.column_stack([pd.factorize(column)[0] for column in values.T])
        return len(self.labels) < len(self.cases) and (codes == codes[self.first][self.cases]).all()


def by_case_and_rater(
    table: Columns, book: Codebook, is_file: bool, warnings: list[str]
) -> tuple[pd.DataFrame, Codebook, list[str], RatedRows]:
    """The table with one column an item, its codebook, the columns left behind, and its keys."""
    rater = str(book.rater)
    require_column(table, rater, "`rater=`")
    if book.layout not in ("auto", "crisp", "long"):
        problem = (
            f"`rater=` takes one number or label from each rater, not `layout={book.layout!r}`."
        )
        raise OptionError(problem, "Leave one of them out.")
    case, item = _key_columns(table, book, rater)
    keys = {
        role: keys_of(table, x, role, warnings) for role, x in (("case", case), ("rater", rater))
    }
    (cases, case_names), (raters, rater_names) = keys.values()
    pairs, distinct = pd.factorize(cases * len(rater_names) + raters)
    frame, left = (
        pd.DataFrame({x: table.series(x).array for x in table.names}, table.rows),
        list[str](),
    )
    if item:
        # As a respondent of long form, "7, rater 2" can be found in the file.
        names = [
            f"{case_names[x // len(rater_names)]}, {rater} {rater_names[x % len(rater_names)]}"
            for x in distinct
        ]
        keyed = frame.assign(**{_CASE_AND_RATER: np.array(names, object)[pairs]})
        long = {"respondent": _CASE_AND_RATER, "item": item}
        as_long = replace(book, long=long, ignore=(*book.ignore, case, rater))
        widened = widen(Columns(keyed, table.decimal, True), as_long, is_file, warnings)
        assert widened is not None
        frame, book, left = widened
        left = [x for x in left if x not in (case, rater)]
    elif len(distinct) < len(pairs):
        at = int(np.argmax(pd.Series(pairs).duplicated()))
        raise LayoutError(
            f"Row {table.rows[at]}: {rater} {rater_names[raters[at]]} rates {case} "
            f"{case_names[cases[at]]} a second time.",
            "Delete one of the rows; or, if each is one item's, put "
            f'long = {{respondent = "{case}", item = "..."}} in a codebook.',
        )
    else:
        frame = frame.drop(columns=[case, rater])
        book = replace(book, beside=tuple(x for x in book.beside if x in frame))
    first_rows = np.unique(cases, return_index=True)[1]
    labels = as_numbers(case_names) if is_file else table.series(case).iloc[first_rows]
    rows = RatedRows(
        distinct // len(rater_names),
        np.array(rater_names, object)[distinct % len(rater_names)].tolist(),
        pd.Index(labels, name="respondent"),
        tuple(filter(None, (rater, case, item))),
    )
    return frame, book, left, rows


def _key_columns(table: Columns, book: Codebook, rater: str) -> tuple[str, str]:
    """Those of the cases and, in long form, of the items: with the rater's they tell rows apart."""
    if book.long:
        for column in book.long.values():
            require_column(table, column, "The codebook's long")
        return book.long["respondent"], book.long.get("item", "")
    others = [x for x in table.names if x not in (rater, *book.ignore)]
    answers = [x for x in others if _ANSWER.fullmatch(x.casefold())]
    keys = sorted(
        (x for x in others if x not in answers), key=lambda x: not _CASE.fullmatch(x.casefold())
    )
    levels = {x: table.series(x).nunique() for x in keys[:_MOST_KEYS_TRIED]}
    repeated = [x for x in levels if levels[x] < len(table.rows)]

    def keyed_by(*columns: str) -> pd.DataFrame:
        return pd.DataFrame({x: table.series(x).array for x in columns}).replace("", None).dropna()

    def disagreement(keys: Sequence[str], columns: Sequence[str]) -> float:
        return _disagreement(table, [table.series(x) for x in keys], columns)

    def are_key(*columns: str) -> bool:
        """A few repeats are slips, which are then named by their rows."""
        return bool(keyed_by(rater, *columns).duplicated().mean() < 0.2)

    def best(cases: Sequence[str], *item: str) -> str:
        """Each rater's own count of trials tells rows apart too, but raters do not agree in it."""
        rated = [x for x in others if x not in (*cases, *item)]
        if len(cases) == 1 or not rated:
            return cases[0]
        return min(cases, key=lambda case: disagreement([case, *item], rated))

    def long_keys(items: Sequence[str]) -> Iterator[tuple[str, str]]:
        for item in sorted(items, key=lambda x: (not _ITEM.fullmatch(x.casefold()), levels[x])):
            if cases := [x for x in repeated if x != item and are_key(x, item)]:
                yield best(cases, item), item

    # If each item has raters of its own, the case and the rater alone tell rows apart.
    named = [x for x in repeated if _ITEM.fullmatch(x.casefold())]
    for case, item in long_keys(named if answers else []):
        if levels[item] < levels[case] and keyed_by(case, item).duplicated().mean() > 0.3:
            return case, item
    # An item's ratings can tell rows apart too, so the cases must show by their name or place.
    likely = [
        x
        for x in repeated
        if _CASE.fullmatch(x.casefold()) or x == others[0] or levels[x] > _MOST_STEPS
    ]
    # Numbers under another name than an item's are more often a second key of the cases.
    worded = [x for x in repeated if x in named or not _is_numeric(table.series(x))]
    if book.layout != "long" and (cases := [x for x in likely if are_key(x)]):
        case = best(cases)
        for found in long_keys(worded if answers else []):
            # A count of trials tells rows apart in long form too.
            if case not in found and disagreement(found, answers) < disagreement([case], answers):
                return found
        return case, ""
    if answers or book.layout == "long" or len(others) == 3:
        for found in long_keys(repeated if book.layout == "long" else worded):
            return found
    if book.layout != "long" and keys and keys[0] not in repeated:  # one rater a case
        return keys[0], ""
    raise LayoutError(
        f"Which of these columns names the cases that were rated is unclear: {listing(others)}.",
        'Put long = {respondent = "..."} in a codebook, with item = "..." too if each row holds '
        f"one rating. {_JOIN_KEYS}",
    )


def _is_numeric(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column.dropna(), errors="coerce").notna().all())


def _disagreement(
    table: Columns, keys: Sequence[pd.Series | Ints], columns: Sequence[str]
) -> float:
    """The columns' mean share of variance among rows with the same keys. Labels get any codes."""
    groups = [pd.factorize(x)[0] for x in keys]
    codes = pd.DataFrame({x: pd.factorize(table.series(x).astype(str), True)[0] for x in columns})
    return float((codes.groupby(groups).var().mean() / codes.var()).mean())


def agreed_codes(table: Columns, rows: RatedRows, names: Iterable[str]) -> list[str]:
    """Columns of a few numbers on which raters clearly agree are ratings, whatever their scale."""
    codes = []
    for name in (x for x in names if not is_bookkeeping(x)):
        column = table.series(name)
        if 1 < column.nunique() <= _MOST_STEPS and _is_numeric(column):
            # A batch's number can change within a case too, but in hardly any.
            codes += [name] if 0.02 < _disagreement(table, [rows.cases], [name]) < 0.8 else []
    return codes


def warn_of_second_key(
    table: Columns, rows: RatedRows, items: Sequence[str], others: Sequence[str]
) -> list[str]:
    """A column that splits each case's rows into sets that agree far better is part of its key."""
    case, items = rows.columns[1], items[:_MOST_KEYS_TRIED]
    for name in others[:_MOST_KEYS_TRIED] if items else ():
        n_sets = len(set(zip(rows.cases, table.series(name).astype(str), strict=True)))
        if not 1.5 * len(rows.labels) < n_sets <= len(rows.cases) / 2:
            continue
        within_sets = _disagreement(table, [rows.cases, table.series(name)], items)
        if within_sets < 0.75 * _disagreement(table, [rows.cases], items):
            problem = f"The ratings of each {case} were pooled, though they differ by {name}."
            return [warn(ReadingWarning, problem, _JOIN_KEYS, [name])]
    return []


def pooled(items: Mapping[str, Item], rows: RatedRows) -> dict[str, Item]:
    """An item on which a case's rows never differ describes the case, and stays as it is."""
    rated = [
        x for x, item in items.items() if not (item.problem or rows.describes_cases(item.values))
    ]
    crisp = [name for name in rated if items[name].kind == "crisp"]
    columns = [items[name].values[:, 0] for name in crisp]
    ratings = dict(
        zip(crisp, gather_ratings(rows.cases, rows.raters, columns, len(rows.labels)), strict=True)
    )
    first, by_case = rows.first, {}
    for name, item in items.items():
        item = item.recoded(rated_by=rows.columns)
        problem = item.problem and Unreadable(item.problem.error)
        if name in ratings:
            item = replace(
                item, kind="ratings", values=ratings[name].means[:, None], ratings=ratings[name]
            )
        elif name in rated:
            problem = Unreadable(_not_crisp(name))
            item = replace(item, kind="crisp", values=np.full((len(first), 1), np.nan))
        else:
            item = replace(item, values=item.values[first])
        by_case[name] = replace(item, problem=problem)
    return by_case


def _not_crisp(name: str) -> LayoutError:
    problem = f"Item '{name}' has fuzzy answers, and `rater=` takes one number or label from each."
    return LayoutError(problem, "Give each answer's centre.", [name])


def case_columns(table: Columns, names: Sequence[str], rows: RatedRows) -> dict[str, Columns]:
    """Those of these columns that describe the cases, and the cases' own."""
    constant = (
        x
        for x in names
        if rows.describes_cases(table.series(x).astype(str).to_numpy()[:, None])
        or len(rows.labels) == len(rows.cases)
    )
    tables = {name: table.part([name], rows.first) for name in constant}
    case = rows.columns[1]
    return tables | {case: Columns(rows.labels.to_frame(name=case), None, True)}
