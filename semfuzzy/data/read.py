"""`read`: from a file to `FuzzyData`."""

from __future__ import annotations

from collections.abc import Sequence

from semfuzzy.data.dataset import FuzzyData, as_read
from semfuzzy.files import PathLike
from semfuzzy.reading.codebook import Codebook, CodebookSource, Labels, Layout, Missing
from semfuzzy.reading.formats.detection import read_file


def read(
    path: PathLike,
    layout: Layout = "auto",
    items: Sequence[str] | None = None,
    missing: Missing = None,
    *,
    labels: Labels = None,
    codebook: CodebookSource = None,
    sheet: str | int | None = None,
    header: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    impossible: str | None = None,
    whole_scale: str | None = None,
    rater: str | None = None,
) -> FuzzyData:
    """Read a CSV, TSV, Excel, SPSS, Stata, SAS or R file. `summary()` then says how it was read.

    Args:
        path: The file.
        layout: How columns make items; by default "auto". "crisp" is one column of ratings, and
            "likert" maps those to fuzzy numbers. "interval", "triangle" and "trapezoid" have a
            column for each corner, "spread" a centre and its spreads, and "beta" a mode and a
            precision. "membership" has a column of degrees for each class, "cell" has text such
            as 3-5, and "long" has one row for each answer.
        items: The items or batteries to keep, in order. q1:q5 is a range; * and ? are wildcards.
        missing: Codes or labels that mean a missing answer, or a dict of them by item.
        labels: Verbal answers from lowest to highest, or a dict of their places, which two
            spellings can share. For several scales, give a list of these, or a dict by item.
        codebook: A TOML file, or a dict of the same shape. The other options win over it.
        sheet: The Excel sheet or R object, when there are several: its name, or its place from 0.
        header: The header's row number, from 1; or 0 if there is none.
        sep: A text file's separator.
        decimal: The decimal mark, "." or ",".
        encoding: A text, SPSS or Stata file's encoding.
        impossible: "missing" counts answers that cannot be, such as bounds out of order, as
            missing. By default they are an "error" for any analysis of their item.
        whole_scale: Whether drawn answers that span the whole scale count as its "middle" or are
            "missing". By default they are its middle, with a warning if that matters.
        rater: The column that names the raters, if each case has several rows, one for each rater
            or for each rater and item. Their ratings become one answer for each case and item.

    Returns:
        A `FuzzyData`. Columns that are not items stay beside them, for an analysis to name.

    Examples:
        >>> sf.read("examples/wellbeing.csv")
        <FuzzyData: 300 respondents, 8 items>
        >>> sf.read("examples/canteen.csv", items=["food*"]).items
        ['food1', 'food2', 'food3', 'food4']
    """
    book = Codebook.load(codebook).overridden(
        layout=layout, chosen=items, missing=missing, labels=labels, sheet=sheet, header=header,
        sep=sep, decimal=decimal, encoding=encoding, impossible=impossible, whole_scale=whole_scale,
        rater=rater,
    )  # fmt: skip
    return as_read(*read_file(path, book), book)
