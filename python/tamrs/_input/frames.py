"""Data frames in, through Narwhals, and out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tamrs._labels.labels import Column, as_column, is_missing
from tamrs._support.checks import is_integer, one_of, show
from tamrs._support.extras import require
from tamrs._support.warnings import warn

from . import build


def is_frame(value: object) -> bool:
    return hasattr(value, "collect_schema") or hasattr(value, "columns")


class Frame:
    """The columns of a pandas, Polars or Arrow table."""

    def __init__(self, native: object, name: str) -> None:
        narwhals = require("narwhals", "reading a data frame")
        frame = narwhals.from_native(native, pass_through=True)
        if isinstance(frame, narwhals.LazyFrame):
            frame = frame.collect()
        if not isinstance(frame, narwhals.DataFrame):
            raise TypeError(f"{name} must be a pandas, Polars or Arrow table, not {show(native)}")
        self._frame = frame
        self.names: list[Any] = list(frame.columns)

    def column(self, position: int) -> Column:
        series = self._frame.get_column(self.names[position])
        column = as_column(series.to_native(), f"column {show(self.names[position])}")
        if isinstance(column, list) and series.dtype.is_float() and any(map(is_missing, column)):
            # pandas turns integers into floats when one of them is missing.
            present = [value for value in column if not is_missing(value)]
            if all(value.is_integer() and abs(value) < 2**53 for value in present):
                return [None if is_missing(value) else int(value) for value in column]
        return column


def find_column(column: Any, option: str, names: Sequence[Any], width: int) -> int:
    """The position of a column that is given by name or by position."""
    if not (isinstance(column, str | tuple) or is_integer(column)):
        raise TypeError(f"{option} must be a name or a position, not {show(column)}")
    if names.count(column) > 1:
        raise ValueError(f"several columns are named {show(column)}; give {option} as a position")
    if column in names:
        return names.index(column)
    if is_integer(column) and column in range(width):
        return int(column)
    known = f"the names {', '.join(map(show, names[:30]))}" if names else "no names"
    raise ValueError(
        f"{option} is {show(column)}, but the {width} columns have {known}; positions count from 0"
    )


def end_columns(
    online: object, offline: object, names: Sequence[Any], width: int, first: int = 0
) -> tuple[int, int]:
    """An end that is not given takes the first column, from `first` on, that the other leaves."""
    if width < 2:
        raise ValueError(f"an edge needs two columns, and there are {width}")
    options = {"online_column": online, "offline_column": offline}
    given = [
        None if c is None else find_column(c, option, names, width) for option, c in options.items()
    ]
    spare = (position for position in range(first, first + 2) if position not in given)
    tails, heads = (next(spare) if position is None else position for position in given)
    if tails == heads:
        raise ValueError("online_column and offline_column are the same column; name two")
    return tails, heads


def complete_rows(first: Column, second: Column) -> tuple[Column, Column]:
    """Drops, with a warning, the rows in which either value is missing."""
    gaps: set[int] = set()
    for column in (first, second):
        if isinstance(column, list) and not set(map(type, column)) <= {int, str}:
            gaps.update(i for i, value in enumerate(column) if is_missing(value))
    if not gaps:
        return first, second
    warn(f"rows with a missing end, {len(gaps)} in all, are skipped; the first is row {min(gaps)}")
    kept = [i for i in range(len(first)) if i not in gaps]
    first, second = (
        [c[i] for i in kept] if isinstance(c, list) else c[kept] for c in (first, second)
    )
    return first, second


def from_frame(
    native: object, online_column: object, offline_column: object, offline: object, online: object
) -> build.Parts:
    frame = Frame(native, "frame")
    ends = end_columns(online_column, offline_column, frame.names, len(frame.names))
    return build.from_edges(*complete_rows(*map(frame.column, ends)), offline, online)


def to_frame(columns: Mapping[str, list[Any]], backend: str) -> Any:
    library = require(one_of(backend, "backend", ("pandas", "polars", "pyarrow")), "to_frame")
    if backend == "pandas":
        return library.DataFrame(
            {name: _series(library, values) for name, values in columns.items()}
        )
    return (library.DataFrame if backend == "polars" else library.table)(dict(columns))


def _series(pandas: Any, values: list[Any]) -> Any:
    """Left to itself, pandas makes floats of integers that stand beside None or a float."""
    kinds = set(map(type, values))
    if int not in kinds or kinds == {int}:
        return pandas.Series(values)
    fits = kinds == {int, type(None)} and all(v is None or abs(v) < 2**63 for v in values)
    return pandas.Series(values, dtype="Int64" if fits else object)
