"""A table of any origin: a data frame, a file, or a mapping from names to columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tamrs._labels.columns import Column as Values
from tamrs._labels.columns import as_column, is_from
from tamrs._labels.series import is_labelled, is_series
from tamrs._labels.spelling import folded
from tamrs._support.checks import is_integer, show
from tamrs._support.extras import require

from .column import Cell, Column, Origin, packed
from .names import find_column, listed, position_of
from .numbers import Numbers


def is_frame(value: object) -> bool:
    return not is_series(value) and (hasattr(value, "collect_schema") or hasattr(value, "columns"))


def is_eager_frame(value: object) -> bool:
    return (
        is_from("pandas", value, "DataFrame")
        or is_from("polars", value, "DataFrame")
        or is_from("pyarrow", value, "Table", "RecordBatch")
    )


def _is_array(cells: object) -> bool:
    """NumPy drops a mask at each conversion, so a masked array becomes a list with gaps."""
    return hasattr(cells, "__array__") and not isinstance(cells, np.ma.MaskedArray)


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    """Its own `width` columns, and after them the labelled levels of its index."""
    width: int
    origin: Origin
    rows: Any = None
    """Those that are in use, unless all are. Samples and decimal marks still go by all."""
    pandas: Any = None
    """The frame itself, whose axes may hold labels."""
    whole: Table | None = None
    """The table that its columns were chosen from."""

    @classmethod
    def of_frame(cls, frame: Any, name: str = "", decimal: str | None = None) -> Table:
        origin, n_levels = Origin(name, decimal), 0
        if not is_eager_frame(frame):
            narwhals = require("narwhals", "reading this kind of data frame")
            wrapped = narwhals.from_native(frame, pass_through=True)
            wrapped = wrapped.collect() if isinstance(wrapped, narwhals.LazyFrame) else wrapped
            if not isinstance(wrapped, narwhals.DataFrame):
                kinds = "a pandas, Polars or Arrow table"
                raise TypeError(f"{name or 'frame'} must be {kinds}, not {show(frame)}")
            frame = wrapped.to_native()
        if is_from("polars", frame, "DataFrame"):
            named = list(zip(frame.columns, frame.get_columns(), strict=True))
        elif is_from("pyarrow", frame, "Table", "RecordBatch"):
            named = list(zip(frame.column_names, frame.columns, strict=True))
            # Arrow keeps the index of a pandas table as its last columns.
            levels = (frame.schema.pandas_metadata or {}).get("index_columns", [])
            n_levels = len(levels) * (frame.column_names[-len(levels) :] == levels)
        else:
            named = list(frame.items())
            for level, own in enumerate(frame.index.names if is_labelled(frame.index) else ()):
                if own is None or own not in frame.columns:
                    own = f"__index_level_{level}__" if own is None else own  # As Arrow calls it.
                    named.append((own, frame.index.get_level_values(level)))
                    n_levels += 1
        columns = [Column(own, native, origin) for own, native in named]
        pandas = frame if is_from("pandas", frame, "DataFrame") else None
        return cls(columns, len(columns) - n_levels, origin, pandas=pandas)

    @classmethod
    def of_columns(cls, columns: Mapping[Any, Any], name: str, decimal: str | None) -> Table:
        origin = Origin(name, decimal)
        own = [
            Column(key, cells if _is_array(cells) else as_column(cells, name), origin)
            for key, cells in columns.items()
        ]
        if len(set(map(len, own))) > 1:
            raise ValueError(f"the columns of {name} differ in length: {show(list(map(len, own)))}")
        return cls(own, len(own), origin)

    @property
    def height(self) -> int:
        return max(map(len, self.columns[:1]), default=0) if self.rows is None else len(self.rows)

    @cached_property
    def names(self) -> list[Any]:
        return [column.name for column in self.columns]

    @property
    def levels(self) -> range:
        return range(self.width, len(self.columns))

    @property
    def is_text(self) -> bool:
        """Whether it lost the types of its labels in a file."""
        return self.origin.lines is not None

    def find(self, name: object) -> int | None:
        return position_of(name, self.names)

    def named(self, names: Iterable[str]) -> list[int]:
        """The columns with any of these conventional names, in the order of the names."""
        own = list(map(folded, self.names))
        return [p for name in names for p in range(len(own)) if own[p] == name]

    @property
    def listed(self) -> str:
        """Its names, for a message."""
        return listed(self.names)

    @property
    def has_header(self) -> bool:
        return not all(map(is_integer, self.names[: self.width]))

    def position(self, column: object, option: str) -> int:
        try:
            return find_column(column, option, self.names)
        except ValueError as error:
            raise self.error(str(error)) from None

    def error(self, message: str) -> ValueError:
        return ValueError(self.origin.named(message))

    def values(self, position: int) -> Values:
        """As labels."""
        column = self.columns[position]
        whole = column.values
        if column.has_lost_digits:
            fault = "holds floats too large to keep ids apart; load it as Int64 or as text"
            raise self.error(f"column {show(column.name)} {fault}")
        if self.rows is None or isinstance(whole, np.ndarray):
            return whole if self.rows is None else whole[self.rows]
        return list(map(whole.__getitem__, self.rows.tolist()))

    def repeats(self, position: int) -> bool:
        """Whether a value comes twice among the first rows in use."""
        first = self.columns[position].sample if self.rows is None else self.values(position)
        return len(set(map(repr, first))) < len(first)

    def numbers(self, *positions: int, counts: bool = False) -> Numbers:
        return Numbers.of([self.columns[p] for p in positions], self.rows, counts)

    def cell(self, position: int, row: int) -> Cell:
        return self.columns[position].cell(row if self.rows is None else int(self.rows[row]))

    def at(self, rows: Any) -> Table:
        return replace(self, rows=rows if self.rows is None else self.rows[rows], pandas=None)

    def only(self, positions: Iterable[int]) -> Table:
        """With the levels among them as columns of its own."""
        columns = [self.columns[position] for position in positions]
        return Table(columns, len(columns), self.origin, self.rows, whole=self.whole or self)

    def with_labels(self, position: int, labels: list[Any]) -> Table:
        """With others in one column, for all its rows."""
        native = packed(label or "" for label in labels) if self.is_text else labels
        columns = list(self.columns)
        columns[position] = Column(self.names[position], native, self.origin)
        return replace(self, columns=columns)

    def without(self, *positions: int) -> Table:
        return self.only(p for p in range(len(self.columns)) if p not in positions)

    def narrowed(self, positions: Iterable[int], *signs: Callable[[Column], object]) -> list[int]:
        """Of several columns that could be meant, those with each sign in turn that any has."""
        left = list(positions)
        for sign in signs:
            if len(left) > 1:
                left = [position for position in left if sign(self.columns[position])] or left
        return left
