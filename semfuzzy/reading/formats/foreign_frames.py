"""Any table in memory as a plain pandas one."""

from __future__ import annotations

import sys
from typing import Any

import pandas as pd

from semfuzzy import limits
from semfuzzy.errors import DataError
from semfuzzy.reading.meaning.naming import numbered


def as_pandas(frame: Any) -> pd.DataFrame:
    """From pandas, polars or Arrow, with ordered categories still ordered."""
    if not isinstance(frame, pd.DataFrame):
        return _from_narwhals(frame)
    if isinstance(frame.columns, pd.MultiIndex):  # such as (item, "lower")
        parts = (
            [str(x) for x in name if str(x) and not str(x).startswith("Unnamed: ")]
            for name in frame.columns
        )
        frame = frame.set_axis(["_".join(name) for name in parts], axis=1)
    for place, dtype in enumerate(frame.dtypes):
        if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):
            frame = frame.copy(deep=False)
            frame.isetitem(place, frame.iloc[:, place].array.__arrow_array__().to_pandas().array)
    return frame


def _from_narwhals(frame: Any) -> pd.DataFrame:
    import narwhals

    arrow = sys.modules.get("pyarrow")  # it is loaded already, if the table is one of its own
    if arrow and isinstance(frame, arrow.RecordBatch | arrow.RecordBatchReader):
        frame = arrow.table(frame)
    if arrow and isinstance(frame, arrow.Table) and len({*frame.column_names}) < frame.num_columns:
        names = frame.column_names  # pandas allows repeats, which are judged later
        return _from_narwhals(frame.rename_columns(numbered(names))).set_axis(names, axis=1)

    table = narwhals.from_native(frame, pass_through=True)
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    if not isinstance(table, narwhals.DataFrame):
        raise DataError(
            f"Give a FuzzyData, or a pandas, polars or Arrow table, not a {type(frame).__name__}.",
            "To open a file, use sf.read(path).",
        )
    limits.check_table(*table.shape)

    def column(series: Any) -> Any:
        if series.dtype.is_numeric():
            is_plain = not series.null_count() and series.dtype not in (
                narwhals.Int128,
                narwhals.UInt128,
            )
            return (series if is_plain else series.cast(narwhals.Float64)).to_numpy()
        # Not get_categories, which gives them in the order of the rows.
        if series.dtype == narwhals.Enum:
            return pd.Categorical(series.to_list(), list(series.dtype.categories), ordered=True)
        if series.dtype == narwhals.Categorical and table.implementation.is_pyarrow():
            return series.to_native().to_pandas().array
        return pd.Series(series.to_list())

    return pd.DataFrame({name: column(table[name]) for name in table.columns})
