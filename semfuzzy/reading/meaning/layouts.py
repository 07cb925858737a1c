"""Which columns belong together as one item."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semfuzzy.errors import LayoutError, listing, suggestion
from semfuzzy.reading.codebook import Codebook
from semfuzzy.reading.degrees.blocks import named_degrees, other_degrees, totals_among
from semfuzzy.reading.meaning.columns import Columns, Group, complete_rows

WIDTHS = {"interval": 2, "triangle": 3, "trapezoid": 4}
_COLUMNS = {layout: (width,) for layout, width in WIDTHS.items()} | {"beta": (2,), "spread": (2, 3)}
_LAYOUT_OF_WIDTH = {1: "cell", **{width: layout for layout, width in WIDTHS.items()}}

_ENDS = [("lower", "upper"), ("lb", "ub"), ("l", "u"), ("inf", "sup"), ("low", "high"),
         ("lo", "hi"), ("min", "max"), ("left", "right"), ("l", "r"),
         ("lowest", "highest")]  # fmt: skip
_MIDDLES = ("m", "mid", "middle", "mode", "peak", "best", "centre", "center", "c")
_SPREADS = [
    (x, *rest) for x in _MIDDLES for rest in (("spr",), ("spread",), ("ls", "rs"), ("sl", "sr"))
]
# Sub-questions are lettered too, so these count only when the values are in order.
_LETTERS = [("a", "b", "c", "d"), ("a", "b", "c")]
BOUND_NAMES: list[tuple[str, ...]] = [
    ("inf0", "inf1", "sup1", "sup0"),
    *_LETTERS,
    *((low, middle, high) for low, high in _ENDS for middle in _MIDDLES),
    *_ENDS,
    *_SPREADS,
]
ALL_BOUNDS = {bound for names in BOUND_NAMES for bound in names}
_UNMISTAKABLE = {"inf0", "inf1", "sup1", "sup0", "lower", "upper", "lb", "ub", "inf", "sup"}

_EVERYDAY = {"lowest", "highest", "best", "mid", "middle", "spread"}
_BOUND_LAST = re.compile(r"(.+?)[_. \[-]+([a-z]+[01]?)\]?|(.*\d)([a-z]+)", re.IGNORECASE)
_BOUND_FIRST = re.compile(
    r"(inf[01]|sup[01]|inf|sup|lower|upper|lb|ub|min|max|low|high|lowest|highest|best|mid|spr)"
    r"(?:[_. -]+(.+)|(?<!\d)(\d+))",
    re.IGNORECASE,
)
_COMPLETE_IT = (
    "Add or rename a column, name the item's columns in a codebook, or give `layout='crisp'`."
)
_MODE = re.compile(r"(.+?)([_. -]+)(?:m|mode)", re.IGNORECASE)


def group_columns(table: Columns, book: Codebook, notes: list[str]) -> list[Group]:
    """Every column that is not ignored, in a group; in the order of the table."""
    for name in book.ignore:
        require_column(table, name, "ignore")
    groups = _from_codebook(table, book)

    def free() -> list[str]:
        taken = {column for group in groups for column in group.columns}.union(book.ignore)
        return [name for name in table.names if name not in taken]

    def undated() -> list[str]:
        """A column that the user names is that column, and no part of another item."""
        named = {*book.beside, *(book.chosen or ()), *book.predictors, *book.not_items}
        return [x for x in free() if table.series(x).dtype.kind not in "mM" and x not in named]

    if book.layout == "membership":
        groups += [Group(x, "cell", (x,)) for x in totals_among(table, undated(), book)]
    if book.layout in ("auto", "membership"):
        groups += named_degrees(table, undated(), book)
    if book.layout in ("auto", "beta"):
        groups += _betas(table, undated(), book, notes)
    if book.layout == "auto" or book.layout in (*WIDTHS, "spread"):
        groups += _by_bound_names(table, undated(), book, notes)
        groups += _under_one_name(table, undated(), book)
    if book.layout in ("auto", "membership"):
        groups += other_degrees(table, undated(), book, notes)
    groups += [Group(name, "cell", (name,)) for name in free()]
    position = {name: number for number, name in enumerate(table.names)}
    return sorted(groups, key=lambda group: min(position[column] for column in group.columns))


def require_column(table: Columns, name: str, asked_by: str) -> None:
    if name not in table.names:
        problem = f"{asked_by} names the column '{name}', which is not there."
        raise LayoutError(problem, suggestion(name, table.names), [name])


def by_position(table: Columns, columns: Sequence[str], book: Codebook) -> list[Group]:
    """Neighbouring columns as items, for a layout that is given but not shown by the names."""
    layout, width, runs, start = book.layout, WIDTHS[book.layout], [], 0
    while start + width <= len(columns):
        run = tuple(columns[start : start + width])
        if is_item := _proportion_in_order(table, Group(run[0], layout, run), book) > 0.8:
            runs.append(run)
        start += width if is_item else 1
    if not len(columns) % width and 2 * width * len(runs) < len(columns):
        runs = [tuple(columns[start : start + width]) for start in range(0, len(columns), width)]
    if not runs:
        raise LayoutError(
            f"`layout='{layout}'` takes {width} columns an item, but there are {len(columns)}: "
            f"{listing(columns)}.",
            "Name each item's columns in a codebook.",
        )
    names = [os.path.commonprefix(run).rstrip("_. -") for run in runs]  # noqa: RUF071
    if "" in names or len(set(names)) < len(names):
        names = [run[0] for run in runs]
    return [Group(name, layout, run) for name, run in zip(names, runs, strict=True)]


def _from_codebook(table: Columns, book: Codebook) -> list[Group]:
    groups = []
    for name, entry in book.items.items():
        columns = entry.columns or ((name,) if entry.layout and name in table.names else ())
        if not columns:
            continue
        for column in columns:
            require_column(table, column, f"The codebook's item '{name}'")
        layout = entry.layout or ("membership" if book.layout == "membership" else None)
        layout = layout or _LAYOUT_OF_WIDTH.get(len(columns), "membership")
        if layout != "membership" and len(columns) not in _COLUMNS.get(layout, (1,)):
            raise LayoutError(
                f"The codebook gives '{name}' {len(columns)} columns, but the layout "
                f"'{layout}' takes {_COLUMNS.get(layout, (1,))[0]}."
            )
        groups.append(Group(name, "cell" if len(columns) == 1 else layout, columns))
    return groups


def stem_and_bound(column: str) -> tuple[str, str] | None:
    if last := _BOUND_LAST.fullmatch(column):
        stem, bound = last[1] or last[3], (last[2] or last[4]).lower()
        if bound in ALL_BOUNDS or len(bound) == 1:
            return stem, bound
    if first := _BOUND_FIRST.fullmatch(column):
        stem = first[2] or first[3]
        return (f"item{stem}" if stem.isdigit() else stem), first[1].lower()
    return None


def may_be_bounds(columns: Sequence[str]) -> set[str]:
    """A word that also ends or begins questions counts only beside another bound of its stem."""
    parts = {column: x for column in columns if (x := stem_and_bound(column))}
    uses = Counter(stem for stem, bound in parts.values() if bound in ALL_BOUNDS)
    return {
        column
        for column, (stem, bound) in parts.items()
        if (bound not in _EVERYDAY and not column.endswith("]")) or (uses[stem] > 1 < len(bound))
    }


def _proportion_in_order(table: Columns, group: Group, book: Codebook) -> float:
    """Of the rows whose values differ."""
    differences = np.diff(complete_rows(table, group, book), axis=1)
    differ = differences.any(axis=1)
    return float((differences[differ] >= 0).all(axis=1).mean()) if differ.any() else 0.0


def _under_one_name(table: Columns, free: Sequence[str], book: Codebook) -> list[Group]:
    """A spreadsheet's name that spans the columns of its bounds."""
    runs: list[list[str]] = [[]]
    for column in free:
        if not column.startswith("Unnamed: "):
            runs.append([])
        runs[-1].append(column)
    groups = [Group(x[0], _LAYOUT_OF_WIDTH[len(x)], tuple(x)) for x in runs[1:] if 1 < len(x) < 5]
    return [group for group in groups if _proportion_in_order(table, group, book) > 0.8]


def _betas(table: Columns, free: Sequence[str], book: Codebook, notes: list[str]) -> list[Group]:
    """Columns such as q_m and q_s, if they can be modes and precisions."""
    by_name, groups = {column.casefold(): column for column in free}, []
    for column in free:
        mode = _MODE.fullmatch(column)
        stem = mode[1] + mode[2] if mode else None
        partners = [by_name.get(f"{stem}{x}".casefold()) for x in ("s", "precision") if stem]
        if not (mode and any(partners)):
            continue
        group = Group(mode[1], "beta", (column, next(filter(None, partners))))
        values = complete_rows(table, group, book)
        if not values.size or values.shape[1] < 2:
            continue
        is_mode = np.mean((values[:, 0] >= 0) & (values[:, 0] <= 1)) > 0.8
        if book.layout == "beta" or (is_mode and np.median(values[:, 1]) > 1):
            groups.append(group)
        else:
            columns = listing(group.columns)
            notes.append(f"{columns} are no beta's mode and precision, by their values.")
    if groups:
        notes.append("Beta fuzzy numbers were read as their nearest trapezoids.")
    elif book.layout == "beta" and not book.items:
        problem = "`layout='beta'` needs columns such as q_m and q_s."
        raise LayoutError(problem, "Name them in a codebook.")
    return groups


def _bare_bounds(columns: Sequence[str]) -> list[str]:
    """Columns that are named only by their bounds, and so make one item."""
    by_name = {column.lower(): column for column in columns}
    for names in BOUND_NAMES:
        if _UNMISTAKABLE & set(names) and set(names) <= set(by_name) and "inf2" not in by_name:
            return [by_name[name] for name in names]
    return []


def _by_bound_names(
    table: Columns, free: Sequence[str], book: Codebook, notes: list[str]
) -> list[Group]:
    stems: dict[str, str] = {}
    bounds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    bare = _bare_bounds(free)
    for column in free:
        if parts := ("item", column.lower()) if column in bare else stem_and_bound(column):
            stem, bound = parts
            bounds[stems.setdefault(stem.casefold(), stem)].append((bound, column))
    groups = [x for stem, pairs in bounds.items() if (x := _bounded(table, stem, pairs, book))]
    # Among many lettered sub-questions, a few are in order by chance.
    lettered = [stem for stem, pairs in bounds.items() if tuple(sorted(dict(pairs))) in _LETTERS]
    if 2 * sum(group.name in lettered for group in groups) < len(lettered):
        groups = [group for group in groups if group.name not in lettered]
    if any(group.name in lettered and group.layout == "trapezoid" for group in groups):
        short = {x: dict(y) for x, y in bounds.items() if len(y) == 3 and {*dict(y)} < {*"abcd"}}
        for stem, columns in short.items():
            group = Group(stem, "triangle", tuple(columns[x] for x in sorted(columns)))
            if _proportion_in_order(table, group, book) > 0.8 and stem not in book.items:
                problem = f"'{stem}' has three corners, where the other items have four."
                groups = [x for x in groups if x.name != stem] + [
                    replace(group, problem=problem, remedy=_COMPLETE_IT)
                ]
    # "Low amount" and "High amount" are two questions, unless other items are written so too.
    if len(groups) == 1 and book.layout == "auto" and re.match("(?i)low ", groups[0].columns[0]):
        notes.append(f"{listing(groups.pop().columns)} were read as separate items.")
    if book.layout != "auto" and (others := [g for g in groups if g.layout != book.layout]):
        if len(others) == len(groups) and not others[0].problem:
            raise LayoutError(
                f"`layout='{book.layout}'` does not fit the columns {listing(others[0].columns)}, "
                f"which look like one {others[0].layout}.",
                "Name each item's columns in a codebook.",
            )
        notes.append(f"Kept in their own layout: {listing(group.name for group in others)}.")
    return groups


def _bounded(
    table: Columns, stem: str, pairs: list[tuple[str, str]], book: Codebook
) -> Group | None:
    columns, every = dict(pairs), tuple(column for _, column in pairs)
    names = next(
        (names for names in BOUND_NAMES if sorted(names) == sorted(x for x, _ in pairs)), ()
    )
    if not names:
        problem = (
            f"The columns of '{stem}' ({listing(every)}) do not make a whole interval, triangle "
            "or trapezoid."
        )

        is_meant = _UNMISTAKABLE & set(columns) and any(table.has_numbers(x, ()) for x in every)
        return Group(stem, "interval", every, problem, _COMPLETE_IT) if is_meant else None
    group = Group(stem, _LAYOUT_OF_WIDTH[len(names)], tuple(columns[name] for name in names))
    if names in _SPREADS:
        return replace(group, layout="spread")
    if names[0] in ("l", "left") and len(names) == 3:
        is_spread = book.layout == "auto" and _proportion_in_order(table, group, book) < 0.1
        if book.layout == "spread" or (is_spread and len(complete_rows(table, group, book)) > 9):
            return Group(stem, "spread", tuple(columns[names[k]] for k in (1, 0, 2)))
    if names in _LETTERS and book.layout == "auto":
        # Screening questions such as S1a to S1c are in order because the first hardly vary.
        values = complete_rows(table, group, book)
        n_values = [len(np.unique(x)) for x in values.T]
        is_flat = len(np.unique(values)) < 3 or (
            len(values) > 9 and min(n_values) < 3 < max(n_values)
        )
        return None if is_flat or _proportion_in_order(table, group, book) < 0.8 else group
    is_text = not any(table.has_numbers(x, ()) for x in every) and table.words(every[0], ())
    return None if is_text else group
