"""`FuzzyData`: the answers of a survey, whatever form each item takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semfuzzy import limits
from semfuzzy.answers.degrees import (
    CategoryChoice,
    as_continuous,
    has_many_values,
    resolve_categories,
)
from semfuzzy.answers.doubts import warn_of_doubts
from semfuzzy.answers.features import adjusted_widths, centre, width
from semfuzzy.answers.items import (
    DRAWN,
    Item,
    LikertScale,
    as_table,
    beta_item,
    membership_item,
    shaped_item,
)
from semfuzzy.arrays import Floats
from semfuzzy.data.checks.class_order import warn_of_class_orders
from semfuzzy.data.checks.whole_scale_checks import with_whole_scale
from semfuzzy.data.operations.battery_table import battery_table
from semfuzzy.data.operations.describing import described, scale_means
from semfuzzy.data.operations.joining import joined
from semfuzzy.data.operations.subsets import subset_of
from semfuzzy.data.operations.wide_table import (
    attached_codebook,
    codebook_for,
    only_in_attrs,
    wide_table,
)
from semfuzzy.data.responses import Responses
from semfuzzy.errors import DataError, ReadingWarning, flag, listing, names_in, silently, warn
from semfuzzy.keywords import NO_ROLES, Roles
from semfuzzy.reading.codebook import Codebook, CodebookSource, Labels, Layout, Missing
from semfuzzy.reading.degrees.classes import with_given_classes
from semfuzzy.reading.formats.foreign_frames import as_pandas
from semfuzzy.reading.frames import Reading, read_frame
from semfuzzy.reading.meaning.column_types import is_ordered
from semfuzzy.reading.meaning.labels import is_customary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from semfuzzy.report.text.layout import Summary


class FuzzyData:
    """Respondents' answers to items, which may be crisp, drawn or given as degrees.

    Build one with `sf.read` or a `from_` method. Columns that are not items stay beside them, so
    that an analysis can name them as covariates, groups, clusters or weights. No method changes
    the data in place.

    Attributes:
        items: The items' names, in order.
        n_obs: The number of rows.
        batteries: A table of the runs of columns that share their answers, with what each needs.
        set_aside: The columns that were not read as items, each with the reason.
        notes: How the source was read, and what was decided on the way.
        warnings: The warnings that were given while reading.

    Examples:
        >>> data = sf.read("examples/wellbeing.csv")
        >>> data.select(["calm", "rested"])
        <FuzzyData: 300 respondents, 2 items>
    """

    def __init__(
        self, answers: Mapping[str, Item], rows: pd.Index, reading: Reading | None = None
    ) -> None:
        if not (answers or (reading and reading.background)) or not len(rows):
            raise DataError("There are no answers.", "Give at least one item and one respondent.")
        limits.check("items", len(answers), limits.MAX_ITEMS, "Choose some with `items=`.")
        limits.check("rows", len(rows), limits.MAX_ROWS, "Analyse a random sample.")
        self._answers = dict(answers)
        self._rows = rows
        self._reading = reading or Reading()

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        layout: Layout = "auto",
        items: Sequence[str] | None = None,
        missing: Missing = None,
        *,
        labels: Labels = None,
        codebook: CodebookSource = None,
        decimal: str | None = None,
        impossible: str | None = None,
        whole_scale: str | None = None,
        rater: str | None = None,
    ) -> FuzzyData:
        """Sort a table's columns into items, as `sf.read` does for a file.

        Args:
            frame: A pandas, polars or Arrow table.
            layout: "auto", "crisp", "likert", "interval", "triangle", "trapezoid", "spread",
                "beta", "membership", "long" or "cell".
            items: The items or batteries to keep. q1:q5 is a range, and * and ? are wildcards.
            missing: Codes or labels that mean a missing answer, or a dict of them by item.
            labels: Verbal answers from lowest to highest, or a dict of their places, which two
                spellings can share. For several scales, give a list of these, or a dict by item.
            codebook: A TOML file, or a dict of the same shape. The other options win over it.
            decimal: The decimal mark of numbers that are held as text, "." or ",".
            impossible: "missing" counts answers that cannot be, such as bounds out of order, as
                missing. By default they are an "error" for any analysis of their item.
            whole_scale: Whether drawn answers that span the whole scale count as its "middle"
                or are "missing". By default they are its middle, with a warning if that matters.
            rater: The column that names the raters, if each case has several rows, one for each
                rater or for each rater and item. They become one answer for each case and item.

        Returns:
            A `FuzzyData`, whose `summary()` says how the table was read.

        Examples:
            >>> frame = pd.DataFrame({"pain_lower": [1, 4, 2], "pain_upper": [3, 6, 5]})
            >>> sf.FuzzyData.from_frame(frame).items
            ['pain']
        """
        book = codebook_for(frame, codebook, layout)
        book = book.overridden(layout=layout, chosen=items, missing=missing, labels=labels)
        book = book.overridden(decimal=decimal, impossible=impossible, whole_scale=whole_scale)
        book = book.overridden(rater=rater)
        return as_read(*read_frame(frame, book), book, cls)

    @classmethod
    def from_likert(
        cls, frame: pd.DataFrame, scale: LikertScale = None, **options: Any
    ) -> FuzzyData:
        """Map Likert answers to fuzzy numbers, by default k to (k-1, k, k+1) within the scale.

        Args:
            frame: A table with one column for each item.
            scale: A dict from answer to triangle or trapezoid, or the scale's two ends. By
                default the scale runs from the lowest answer to the highest.
            **options: Those of `from_frame`, such as `items`, `missing` and `labels`.

        Returns:
            A `FuzzyData` whose items have the fuzzy numbers as answers and as categories.

        Examples:
            >>> data = sf.FuzzyData.from_likert(pd.DataFrame({"q1": [3, 1, 5]}), scale=(1, 5))
            >>> data.answers("q1").iloc[0].tolist()
            [2.0, 3.0, 3.0, 4.0]
        """
        book = codebook_for(frame, options.pop("codebook", None), "likert").overridden(scale=scale)
        return cls.from_frame(frame, "likert", codebook=book, **options)

    @classmethod
    def from_trapezoids(
        cls, answers: Mapping[str, ArrayLike], *, whole_scale: str | None = None
    ) -> FuzzyData:
        """Build the data from arrays of drawn or crisp answers.

        Args:
            answers: A dict by item of (n, 4) corners, (n, 3) triangles, (n, 2) intervals or
                (n,) points. A row of NaN is a missing answer.
            whole_scale: Whether drawn answers that span the whole scale count as its "middle"
                or are "missing". By default they are its middle, with a warning if that matters.

        Returns:
            A `FuzzyData` with one item for each array.

        Examples:
            >>> sf.FuzzyData.from_trapezoids({"pain": [[1, 2, 3, 4], [3, 5, 6, 8]]})
            <FuzzyData: 2 respondents, 1 items>
        """
        data = cls._from_arrays(answers, shaped_item)
        items, reading = with_whole_scale(data._answers, data._reading, whole_scale)
        return cls(items, data._rows, reading)

    @classmethod
    def from_memberships(cls, degrees: Mapping[str, ArrayLike]) -> FuzzyData:
        """Build the data from degrees of membership in ordered categories.

        Args:
            degrees: A dict by item of (n, K) degrees, with the lowest category first. A row of 0
                or NaN is a missing answer. A DataFrame's columns name the categories.

        Returns:
            A `FuzzyData` with one item for each array.

        Examples:
            >>> data = sf.FuzzyData.from_memberships({"size": [[0.8, 0.2, 0], [0, 0.5, 0.5]]})
            >>> data.degrees("size").iloc[0].tolist()
            [0.8, 0.2, 0.0]
        """
        data = cls._from_arrays(degrees, membership_item)
        for name, table in degrees.items():
            if isinstance(table, pd.DataFrame):
                item = data._answers[str(name)]
                data._answers[str(name)] = with_given_classes(item, table.columns)
        warn_of_doubts({name: item.doubts for name, item in data._answers.items()})
        return data

    @classmethod
    def from_betas(cls, answers: Mapping[str, ArrayLike]) -> FuzzyData:
        """Build the data from beta fuzzy numbers, each as its nearest trapezoid.

        Args:
            answers: A dict by item of (n, 2) arrays. Each row holds a mode from 0 to 1, and then
                a precision of 0 or more.

        Returns:
            A `FuzzyData` of trapezoids on the scale from 0 to 1.
        """
        return cls._from_arrays(answers, beta_item)

    @classmethod
    def _from_arrays(
        cls, arrays: Mapping[str, ArrayLike], build: Callable[[str, Floats, pd.Index], Item]
    ) -> FuzzyData:
        if not isinstance(arrays, Mapping):
            raise DataError("Give a dict from item name to array; for a table, use from_frame.")
        tables = {str(name): as_table(name, values) for name, values in arrays.items()}
        if len(tables) < len(arrays):
            raise DataError("Two items have the same name once written as text.", "Rename one.")
        lengths = {len(table): name for name, table in tables.items()}
        if len(lengths) > 1:
            counts = listing(f"'{name}' has {length}" for length, name in lengths.items())
            problem = f"Items differ in their rows: {counts}."
            raise DataError(problem, "Mark missing answers with NaN.", lengths.values())
        _warn_of_row_orders(arrays)
        rows = pd.RangeIndex(next(iter(lengths), 0))
        return cls({name: build(name, table, rows) for name, table in tables.items()}, rows)

    @property
    def items(self) -> list[str]:
        """The items' names, in order."""
        return list(self._answers)

    @property
    def n_obs(self) -> int:
        """The number of rows."""
        return len(self._rows)

    def __len__(self) -> int:
        return self.n_obs

    def select(self, items: Sequence[str]) -> FuzzyData:
        """Keep some of the items.

        Args:
            items: Names of items, other columns or `batteries`, in the new order. q1:q5 is a
                range, and * and ? are wildcards.

        Returns:
            A `FuzzyData` with the same respondents.
        """
        names = responses_of(self).expanded(names_in("items", items))
        return self._with_items({name: responses_of(self).unchecked(name) for name in names})

    def subset(self, where: Mapping[str, Any] | ArrayLike) -> FuzzyData:
        """Keep some of the respondents.

        Args:
            where: A dict of the values to keep in each column, or True or False for each row.
                Bounds such as `[">=18", "<65"]` can take the place of a column's values.

        Returns:
            A `FuzzyData` with the same items.

        Examples:
            >>> data = sf.read("examples/campus.csv")
            >>> len(data.subset({"status": ["staff"]}))
            300
        """
        part = subset_of(responses_of(self), where)
        return FuzzyData(part.items, part.rows, part.reading)

    def to_frame(self, coding: bool | None = None) -> pd.DataFrame:
        """Give the answers as recorded, and the other columns, as one table.

        Keying, categories, Likert mappings and a codebook's roles go with it in `attrs`. They are
        lost by `merge`, `join`, `concat`, renaming and files, so you are warned if there are any.

        Args:
            coding: True keeps them without that warning, and False leaves them out.

        Returns:
            A DataFrame that `from_frame` reads back. A row is a respondent, or a case and rater.
        """
        frame = wide_table(responses_of(self))
        if coding is None and (at_risk := only_in_attrs(responses_of(self))):
            problem = (
                f"Only this table's attrs hold {'; '.join(at_risk)}. pandas drops attrs in merge, "
                "join and concat, and no file keeps them, which changes the results."
            )
            remedy = (
                "After such work, copy them over with new.attrs = old.attrs, keeping the columns' "
                "names; after a file, code the answers again. Do not also reverse them by hand. "
                "To confirm this, give to_frame(coding=True)."
            )
            warn(ReadingWarning, problem, remedy)
        if coding is not None and not flag("coding", coding):
            frame.attrs = {}
        return frame

    def join(self, other: FuzzyData) -> FuzzyData:
        """Put another set's items beside these, for the same respondents.

        Rows are matched by an identifier that both have, and otherwise by their order.

        Args:
            other: A `FuzzyData` with as many rows, and with other names for its items.

        Returns:
            A `FuzzyData` with the items of both, and the rows in the order of this one.
        """
        if not isinstance(other, FuzzyData):
            remedy = "For a table, use FuzzyData.from_frame."
            raise DataError("join takes another FuzzyData.", remedy)
        both = joined(responses_of(self), responses_of(other))
        return FuzzyData(both.items, both.rows, both.reading)

    def reverse(self, items: Sequence[str]) -> FuzzyData:
        """Mark items as reverse-keyed. Reversing one a second time undoes it.

        Args:
            items: The names of the items, or of other columns, whose order is to be turned.

        Returns:
            A `FuzzyData` with the answers as recorded, which analyses take in the opposite order.
        """
        responses = responses_of(self)
        answers, background = dict(self._answers), dict(self._reading.background)
        for name in {
            responses.column_name(x) for x in responses.expanded(names_in("items", items))
        }:
            coding = (
                responses.coding(name) if name in background else responses.unchecked(name).coding
            )
            home: dict[str, Any] = answers if name in answers else background
            home[name] = replace(home[name], coding=replace(coding, reverse=not coding.reverse))
        return FuzzyData(answers, self._rows, replace(self._reading, background=background))

    def centres(self) -> FuzzyData:
        """Reduce each drawn answer, or each answer's degrees, to one number.

        It is the mean of a drawn answer's corners. For degrees it is their position: the mean of
        the categories' numbers, from 1, weighted by the degrees.

        Returns:
            A `FuzzyData` of continuous items, named like q1_centre.

        Examples:
            >>> data = sf.read("examples/wellbeing.csv")
            >>> data.centres().items[:2]
            ['calm_centre', 'rested_centre']
        """
        refusal = "Only drawn answers, degrees and several raters' answers have centres."
        drawn = self._of_kinds((*DRAWN, "membership", "ratings"), refusal)
        warn_of_class_orders(drawn)
        return self._with_items({f"{name}_centre": centre(item) for name, item in drawn.items()})

    def widths(self, adjusted: bool = False, scale: Sequence[float] | None = None) -> FuzzyData:
        """Measure how wide each drawn answer is, by its area.

        Args:
            adjusted: Widths shrink towards the ends of a scale, and are skewed. True allows for
                the room left there, and takes logarithms. An answer that had no room is missing.
            scale: For adjusted widths, the two ends of the scale that the items must share. By
                default they are the lowest answer and the highest.

        Returns:
            A `FuzzyData` of continuous items, named like q1_width.
        """
        drawn = self._of_kinds(DRAWN, "Only intervals, triangles and trapezoids have widths.")
        items = list(drawn.values())
        if not flag("adjusted", adjusted) and scale is not None:
            remedy = "Give adjusted=True, or leave it out."
            warn(ReadingWarning, "Only adjusted widths use scale=.", remedy)
        widths = adjusted_widths(items, scale) if adjusted else map(width, items)
        return self._with_items({f"{name}_width": x for name, x in zip(drawn, widths, strict=True)})

    def _of_kinds(self, kinds: Sequence[str], refusal: str) -> dict[str, Item]:
        in_several = [x for x, item in self._answers.items() if len(item.coding.columns) > 1]
        responses_of(self).variables(in_several)  # raises their problems
        if chosen := {name: item for name, item in self._answers.items() if item.kind in kinds}:
            return chosen
        raise DataError(f"{refusal} There are none.")

    def _with_items(self, items: Mapping[str, Item]) -> FuzzyData:
        """An item that is gone must not come back through the codebook's `continuous`."""
        roles, gone = self._reading.roles, set(self._answers) - set(items)
        continuous = tuple(name for name in roles.continuous or () if name not in gone) or None
        roles = replace(roles, continuous=continuous)
        set_aside = {x: why for x, why in self._reading.set_aside.items() if x not in items}
        background = {x: y for x, y in self._reading.background.items() if x not in items}
        reading = replace(
            self._reading, roles=roles, unasked=(), set_aside=set_aside, background=background
        )
        return FuzzyData(items, self._rows, reading)

    def answers(self, item: str) -> pd.DataFrame:
        """Give an item's answers as they were recorded.

        Args:
            item: The item's name.

        Returns:
            A DataFrame with one row a respondent. Its columns are the corners a to d, or the
            degrees of a membership item. Several raters' answer is the triangle of their lowest
            rating, their mean and their highest.

        Examples:
            >>> data = sf.read("examples/wellbeing.csv")
            >>> data.answers("calm").iloc[0].tolist()
            [43.0, 46.0, 56.0, 61.0]
        """
        recorded = responses_of(self).item(item)
        if recorded.kind == "membership":
            columns = range(1, recorded.values.shape[1] + 1)
            return pd.DataFrame(recorded.values.copy(), self._rows, columns)
        corners = recorded.corners
        if recorded.ratings:
            ratings = recorded.ratings.values
            corners[:, 0], corners[:, 3] = np.fmin.reduce(ratings, 1), np.fmax.reduce(ratings, 1)
        return pd.DataFrame(corners, self._rows, list("abcd"))

    def degrees(self, item: str, categories: CategoryChoice = None) -> pd.DataFrame:
        """Give the degree to which each of an item's answers lies in each category.

        In the default categories of drawn answers, they are those of the first of the two sets,
        after wide answers were narrowed. The columns' name then says so, and gives the cuts.

        Args:
            item: The item's name.
            categories: A `Partition`, a number of triangles, "interleaved", "given", or a dict of
                these by item. By default they are the item's own, or are cut from its answers.

        Returns:
            A DataFrame of inclusion degrees, respondent by category, with NaN for no answer.
        """
        (coded,) = responses_of(self).coded(categories, [str(item)])
        matrix = np.where(coded.answered[:, None], coded.matrix, np.nan)
        columns = pd.RangeIndex(1, coded.n_categories + 1, name=coded.caption)
        if coded.partition and coded.partition.names:
            columns = pd.Index(coded.names(responses_of(self).item(item)))
        return pd.DataFrame(matrix, self._rows, columns)

    def describe(self, by: str | None = None) -> pd.DataFrame:
        """Give each item's kind, source, counts and descriptive statistics.

        All are of the answers as recorded, before any reversal. Degrees count as their position,
        from 1 to the number of categories.

        Args:
            by: A column of groups, each of which is described by itself.

        Returns:
            A DataFrame with one row an item, or a group and item. `mean_a` to `mean_d` are the
            corners of the mean answer, and `mean` is its centre. `sd` is the root of Fréchet's
            variance, and `width` the mean area. Several raters' answers count as their mean, and
            add the columns `raters`, `reliability` and `icc`, which names its form.

        Examples:
            >>> data = sf.read("examples/wellbeing.csv")
            >>> print(f"{data.describe().loc['calm', 'mean']:.1f}")
            49.3
        """
        return described(responses_of(self), by)

    def scale_scores(self, scales: Mapping[str, Sequence[str]]) -> FuzzyData:
        """Average each person's answers to each scale's items, if they answered at least half.

        Degrees count as their position, from 1 to the number of categories.

        Args:
            scales: A dict from each scale's name to its items.

        Returns:
            A `FuzzyData` with one item for each scale. The mean of fuzzy numbers is one too.

        Examples:
            >>> data = sf.read("examples/wellbeing.csv")
            >>> data.scale_scores({"mood": ["calm", "rested", "cheerful"]}).items
            ['mood']
        """
        means = scale_means(responses_of(self), scales)
        return FuzzyData(means.items, means.rows, means.reading)

    def plot_coverage(
        self, items: Sequence[str] | None = None, by: str | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the proportion of each item's answers that cover each point of the scale.

        Args:
            items: The items to draw. By default all are drawn.
            by: A column of groups, each of which gets its own curve.
            ax: Matplotlib axes to draw on, for one item. By default a new figure is made.

        Returns:
            A Matplotlib figure with one panel an item.
        """
        from semfuzzy.report.plots.coverage import coverage_plot

        chosen = self if items is None else self.select(items)
        return coverage_plot(responses_of(self), chosen.items, by, ax)

    @property
    def batteries(self) -> pd.DataFrame:
        """The runs of columns that share one set of answers, by the name that `items=` takes.

        `used` says whether a battery's columns are items, and `needs` what you must still say
        before it can be.

        Examples:
            >>> sf.read("examples/canteen.csv").batteries[["size", "answers"]]
                          size                              answers
            battery
            food1:staff4     8  Strongly disagree to Strongly agree
        """
        return battery_table(responses_of(self))

    @property
    def set_aside(self) -> dict[str, str]:
        """The columns that were not read as items, each with the reason."""
        return dict(self._reading.set_aside)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the source was read: its format, and anything that was decided on the way."""
        return self._reading.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings given while reading."""
        with silently():
            return (
                *self._reading.warnings,
                *warn_of_doubts({x: y.doubts for x, y in self._answers.items()}),
            )

    def summary(self) -> Summary:
        """Say how the data were read.

        Returns:
            Text to print, with the layout, the items, the columns set aside and the answers
            missing.
        """
        from semfuzzy.report.text.correlations import data_summary

        return data_summary(self)

    def plot(
        self,
        items: Sequence[str] | None = None,
        categories: CategoryChoice = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw each item's categories, with the answers over them.

        Args:
            items: The items to draw. By default all are drawn.
            categories: A `Partition`, a number of triangles, "interleaved", "given", or a dict of
                these by item. By default they are the item's own, or are cut from its answers.
            ax: Matplotlib axes to draw on, for one item. By default a new figure is made.

        Returns:
            A Matplotlib figure with one panel an item.
        """
        from semfuzzy.report.plots.answers import categories_plot

        responses, choices = responses_of(self), resolve_categories(self._answers, categories)
        panels = []
        names = None if items is None else self.select(items).items
        for coded in responses.coded(categories, names):
            item = responses.item(coded.name)
            is_number = choices.get(coded.name) is None and has_many_values(item)
            panels.append((item, as_continuous(coded.name, item) if is_number else coded))
        return categories_plot(panels, ax)

    def _repr_html_(self) -> str:
        from semfuzzy.report.documents.notebook import data_html

        return data_html(self)

    def __repr__(self) -> str:
        return f"<FuzzyData: {self.n_obs} respondents, {len(self._answers)} items>"


def _warn_of_row_orders(arrays: Mapping[str, ArrayLike]) -> None:
    indexes = {x: y.index for x, y in arrays.items() if isinstance(y, pd.DataFrame | pd.Series)}
    first = next(iter(indexes.values()), None)
    if others := [x for x, y in indexes.items() if not y.equals(first) and y.isin(first).any()]:
        problem = (
            f"Rows are matched by their places, but the index of {listing(others)} differs from "
            f"that of {next(iter(indexes))}."
        )
        warn(
            ReadingWarning, problem, "Sort or align the tables, or pass their .to_numpy().", others
        )


def responses_of(data: FuzzyData) -> Responses:
    return Responses(data._answers, data._rows, data._reading)


def as_read(
    items: Mapping[str, Item],
    rows: pd.Index,
    reading: Reading,
    book: Codebook,
    kind: type[FuzzyData] = FuzzyData,
) -> FuzzyData:
    items, reading = with_whole_scale(items, reading, book.whole_scale)
    data = kind(items, rows, reading)
    data = data.subset(book.where) if book.where else data
    warn_of_doubts({name: item.doubts for name, item in responses_of(data).items.items()})
    return data


def as_fuzzy_data(
    source: FuzzyData | pd.DataFrame,
    items: Sequence[str] | None = None,
    roles: Roles = NO_ROLES,
    predictors: Sequence[str] = (),
) -> FuzzyData:
    """Data given to an analysis. Nobody sees how a DataFrame was read, so unusual orders are told.

    The other arguments say which of a DataFrame's columns it will use.
    """
    if isinstance(source, FuzzyData):
        return source
    source = as_pandas(source)
    if is_correlation_matrix(source):
        raise DataError(
            "This looks like a correlation matrix, not answers.",
            "Wrap it with sf.LatentCorrelation.from_matrix(corr, n_obs).",
        )
    book = attached_codebook(source).overridden(roles, predictors=predictors)
    data = FuzzyData.from_frame(source, items=items, codebook=book)
    declared = [str(name).strip() for name, column in source.items() if is_ordered(column)]
    scales = {name: x.labels for name, x in data._answers.items() if name not in declared}
    unusual = {labels for labels in set(scales.values()) if not is_customary(labels)}
    if orders := sorted(" < ".join(labels) for labels in unusual):
        problem = f"Labels were put in order by their words: {'; '.join(orders)}."
        remedy = "To confirm or change that, use FuzzyData.from_frame(frame, labels=[...])."
        warning = warn(ReadingWarning, problem, remedy, [x for x in scales if scales[x] in unusual])
        data._reading = data._reading.joined(Reading(warnings=(warning,)))
    return data


def is_correlation_matrix(frame: pd.DataFrame) -> bool:
    if not 1 < len(frame) == frame.shape[1] or any(kind.kind != "f" for kind in frame.dtypes):
        return False
    values = frame.to_numpy(float, na_value=np.nan)
    return np.allclose(values.diagonal(), 1) and np.allclose(values, values.T, equal_nan=True)
