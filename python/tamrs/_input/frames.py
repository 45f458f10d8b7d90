"""Tables of pandas, Polars and Arrow, through Narwhals, as edges."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from tamrs._labels.columns import Column, as_column, as_list, is_from, is_list, is_missing
from tamrs._labels.labels import distinct
from tamrs._labels.rows import row_labels
from tamrs._labels.series import is_labelled, is_series
from tamrs._support.checks import show
from tamrs._support.extras import require
from tamrs._support.warnings import warn

from . import build
from .ends import (
    NAME_THE_COLUMNS,
    counts_up,
    doubt_of_ends,
    end_columns,
    find_column,
    is_unnamed,
    taken_from,
)
from .grids import looks_like_matrix, stored_levels
from .names import name_edges
from .weights import Weights

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 50
_UNNAMED_LEVEL = "__index_level_"  # As Arrow calls it.


def is_frame(value: object) -> bool:
    return not is_series(value) and (hasattr(value, "collect_schema") or hasattr(value, "columns"))


class Frame:
    """The columns of a table: its own `width`, and after them the labelled levels of its index."""

    def __init__(self, native: Any, name: str) -> None:
        narwhals = require("narwhals", "reading a data frame")
        if is_from("pyarrow", native, "RecordBatch"):
            native = require("pyarrow", "reading a batch").Table.from_batches([native])
        frame = narwhals.from_native(native, pass_through=True)
        if isinstance(frame, narwhals.LazyFrame):
            frame = frame.collect()
        if not isinstance(frame, narwhals.DataFrame):
            raise TypeError(f"{name} must be a pandas, Polars or Arrow table, not {show(native)}")
        self.native = frame.to_native()
        self.names: list[Any] = list(frame.columns)
        self.width = len(self.names) - stored_levels(self.native)
        self._columns = [frame.get_column(name).to_native() for name in self.names]
        if is_from("pandas", self.native, "DataFrame") and is_labelled(index := self.native.index):
            for level, level_name in enumerate(index.names):
                if level_name not in self.names:
                    unnamed = f"{_UNNAMED_LEVEL}{level}__"
                    self.names.append(unnamed if level_name is None else level_name)
                    self._columns.append(index.get_level_values(level))

    @property
    def levels(self) -> range:
        return range(self.width, len(self.names))

    def position(self, column: object, option: str) -> int:
        return find_column(column, option, self.names, len(self.names))

    def column(self, position: int) -> Column:
        native, name = self._columns[position], f"column {show(self.names[position])}"
        column, dtype = as_column(native, name), getattr(native, "dtype", None)
        is_numpy_float = isinstance(dtype, np.dtype) and dtype.kind == "f"
        return _integers_restored(as_list(column), name) if is_numpy_float else column

    def weights(self, *positions: int) -> Weights:
        """Of these columns, row after row."""
        return Weights.across([Weights.of(self._columns[p], "a column") for p in positions])

    def sample(self, position: int) -> list[Any]:
        """The first values, with None for a missing one."""
        native = self._columns[position]
        first = as_list(as_column(getattr(native, "iloc", native)[:_SAMPLE_ROWS], "a column"))
        return [None if is_missing(value) else value for value in first]


def _integers_restored(values: list[Any], name: str) -> list[Any]:
    """pandas turns integers into floats when one of them is missing."""
    present = [value for value in values if not is_missing(value)]
    if len(present) == len(values) or not all(float(value).is_integer() for value in present):
        return values
    if any(abs(value) >= 2**53 for value in present):
        warn(f"{name} holds floats too large to keep ids apart; load it as Int64 or as strings")
        return values
    return [None if is_missing(value) else int(value) for value in values]


def from_frame(
    native: object, columns: tuple[object, object, object], offline: object, online: object
) -> build.Parts:
    """`columns` names the two ends and the weight, or holds None."""
    frame = Frame(native, "frame")
    weight = None if columns[2] is None else frame.position(columns[2], "weight_column")
    tails, heads = map(frame.column, find_ends(frame, columns[0], columns[1], weight))
    weights = None if weight is None else frame.weights(weight)
    return from_columns(tails, heads, offline, online, weights)


def find_ends(
    frame: Frame, online_column: object, offline_column: object, weight: int | None
) -> tuple[int, int]:
    names, own = frame.names, [p for p in range(frame.width) if p != weight]
    if online_column is not None or offline_column is not None:
        return end_columns(online_column, offline_column, names, len(names), weight=weight)
    candidates = [level for level in frame.levels if level != weight] + own
    if len(own) < 2 <= len(candidates):
        return candidates[0], candidates[1]
    skipped = len(own) > 2 and is_unnamed(names[0]) and set(map(type, frame.sample(0))) == {int}
    ends = end_columns(None, None, names, len(names), int(skipped), weight)
    if doubt := _doubt(frame, ends, weight):
        warn(doubt)
    return ends


def _doubt(frame: Frame, ends: tuple[int, int], weight: int | None) -> str | None:
    first, second = map(frame.sample, ends)
    has_amounts = any(isinstance(value, float) and value % 1 for value in second)
    lost = [level for level in frame.levels if not _marks_rows(frame, level, has_amounts)]
    if weight is None and _is_matrix(frame):
        cause = "though the table looks like a matrix; use from_dense, or"
    elif lost:
        cause = f"and the index {show(frame.names[lost[0]])} is left out;"
    else:
        return doubt_of_ends(frame.names, ends, counts_up(first))
    return f"{taken_from(frame.names, ends)}, {cause} {NAME_THE_COLUMNS}"


def _marks_rows(frame: Frame, level: int, has_amounts: bool) -> bool:
    """Whether a level of the index is the time or the number of each row, and so no end."""
    values = frame.sample(level)
    if str(frame.names[level]).startswith(_UNNAMED_LEVEL) and set(map(type, values)) == {int}:
        return True
    are_times = all(hasattr(value, "timetuple") for value in values)
    return are_times or (counts_up(values) and not has_amounts)


def _is_matrix(frame: Frame) -> bool:
    """Whether the table's own columns, after any of labels, look like the entries of one."""
    if not frame.levels and (frame.width < 3 or name_edges(frame.names)):
        return False
    first = list(map(repr, frame.sample(0)))
    has_labels = not frame.levels and len(set(first)) == len(first)
    columns = map(frame.sample, range(has_labels, min(frame.width, _SAMPLE_COLUMNS)))
    return looks_like_matrix(list(zip(*columns, strict=True)))


def from_columns(
    tails: Column, heads: Column, offline: object, online: object, weights: Weights | None = None
) -> build.Parts:
    """Rows with a missing end are skipped aloud, and a list in a cell is an edge for each item."""
    if any(_has_lists(column) for column in (tails, heads)):
        cells = [list(map(_items, as_list(column))) for column in (tails, heads)]
        if online is None:
            # An empty list still names a vertex.
            named = distinct((label for cell in cells[0] for label in cell), "the online column")
            online = [label for label in named if not is_missing(label)]
        pairs = [pair for row in zip(*cells, strict=True) for pair in product(*row)]
        tails, heads = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        weights = weights and weights.spread([len(a) * len(b) for a, b in zip(*cells, strict=True)])
    if (kept := _complete_rows(tails, heads)) is not None:
        tails, heads = (
            [c[i] for i in kept] if isinstance(c, list) else c[kept] for c in (tails, heads)
        )
        weights = weights and weights.at(np.array(kept, np.intp))
    return build.from_edges(tails, heads, offline, online, weights)


def _has_lists(column: Column) -> bool:
    first = next((cell for cell in column if not is_missing(cell)), None)
    return is_list(first) or isinstance(first, dict)


def _items(cell: Any) -> Any:
    return row_labels(None, cell) if is_list(cell) or isinstance(cell, dict) else [cell]


def _complete_rows(first: Column, second: Column) -> list[int] | None:
    """The rows in which neither value is missing, with a warning; or None if that is all."""
    gaps: set[int] = set()
    for column in (first, second):
        if isinstance(column, list) and not set(map(type, column)) <= {int, str}:
            gaps.update(i for i, value in enumerate(column) if is_missing(value))
    if not gaps:
        return None
    warn(f"rows with a missing end, {len(gaps)} in all, are skipped; the first is row {min(gaps)}")
    return [i for i in range(len(first)) if i not in gaps]
