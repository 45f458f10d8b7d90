"""A data frame that is a matrix: a row for each online label, a column for each offline one."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._core import room_for
from tamrs._labels.columns import Column, as_column, as_list, is_from, is_missing
from tamrs._labels.labels import Labels
from tamrs._labels.series import is_labelled
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .axes import axis_labels, usable_labels
from .names import has_usual_word
from .weights import Source, Weights


class Grid(NamedTuple):
    cells: NDArray[Any]
    rows: Labels | None
    columns: Labels | None
    source: Source | None = None
    """Of each cell, row after row, if they are weights."""


def is_grid(value: object) -> bool:
    return (
        is_from("pandas", value, "DataFrame")
        or is_from("polars", value, "DataFrame")
        or is_from("pyarrow", value, "Table", "RecordBatch")
    )


def looks_like_matrix(cells: Sequence[Sequence[Any]]) -> bool:
    """Whether rows of numbers, with None for a gap, have too many zeros to be edges with data."""
    if len(cells) < 2 or len(cells[0]) < 2:
        return False
    if not all(cell is None or isinstance(cell, numbers.Real) for row in cells for cell in row):
        return False
    zeros = np.array([[not cell for cell in row] for row in cells])
    are_flags = all(cell in (None, 0, 1) for row in cells for cell in row)
    is_sparse = zeros.mean() >= 1 / 3 and zeros[:, 0].mean() >= 1 / 4 and zeros[:, 1:].any()
    return bool(is_sparse or (are_flags and len(cells) > 2 and zeros[:, 1:].any()))


def stored_levels(table: Any) -> int:
    """Arrow keeps the index of a pandas table as its last columns."""
    if not is_from("pyarrow", table, "Table", "RecordBatch"):
        return 0
    levels = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return len(levels) if levels and table.column_names[-len(levels) :] == levels else 0


def of_frame(frame: Any, *, has_labels: bool = False, weights: bool = False) -> Grid:
    """The row labels are the index, or else the first column if it holds or `has_labels`.

    This needs no Narwhals, as a matrix of any other kind does not.
    """
    rows = None
    if is_from("pandas", frame, "DataFrame"):
        if is_labelled(frame.index) or not has_labels:
            rows = axis_labels(frame.index, "the index")
        if not weights and _is_one_array(frame) and (rows is not None or not has_labels):
            columns = axis_labels(frame.columns, "the columns")
            return Grid(_without_gaps(frame.to_numpy()), rows, columns)
        names, natives = frame.columns, [column for _, column in frame.items()]
    elif is_from("polars", frame, "DataFrame"):
        names, natives = frame.columns, frame.get_columns()
    else:
        if stored_levels(frame) == 1:
            frame, has_labels = frame.select(np.roll(range(frame.num_columns), 1).tolist()), True
        names, natives = frame.column_names, frame.columns

    if weights:
        return _of_weights(len(frame), names, natives, rows, has_labels)
    values = [as_column(native, "a column") for native in natives]
    if rows is None and values and (has_labels or _holds_labels(names[0], values)):
        rows = usable_labels(as_list(values[0]), f"column {show(names[0])}")
        names, values = names[1:], values[1:]
    room_for(8 * len(frame) * len(values))
    cells = np.zeros((len(frame), len(values)))
    for position, (name, column) in enumerate(zip(names, values, strict=True)):
        cells[:, position] = _as_numbers(name, column)
    return Grid(_without_gaps(cells), rows, _column_labels(names))


def _of_weights(
    n_rows: int, names: Any, natives: list[Any], rows: Labels | None, has_labels: bool
) -> Grid:
    if rows is None and natives:
        first = as_list(as_column(natives[0], "a column"))
        if has_labels or _names_weighted_rows(first, names):
            rows = usable_labels(first, f"column {show(names[0])}")
            names, natives = names[1:], natives[1:]
    room_for(24 * n_rows * len(natives))
    weights = Weights.across([Weights.of(native, "a column") for native in natives])
    cells = weights.values.reshape(n_rows, len(natives))
    return Grid(cells, rows, _column_labels(names), weights.source)


def _names_weighted_rows(first: list[Any], names: Any) -> bool:
    """Whole numbers could be weights too, so only a name such as "rider" makes them ids."""
    present = [cell for cell in first if not is_missing(cell)]
    if not any(map(_is_entry, present)):
        return bool(present)
    is_usual = [has_usual_word(str(name)) for name in names]
    are_ids = set(map(type, first)) == {int} and len(set(first)) == len(first)
    if not (are_ids and is_usual[0] and not all(is_usual)):
        return False
    _warn_of_ids(names[0])
    return True


def _warn_of_ids(name: object) -> None:
    warn(f"column {show(name)} is taken as the online labels; pass .to_numpy() if it holds entries")


def _is_one_array(frame: Any) -> bool:
    dtypes = set(frame.dtypes)
    return len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes)


def _column_labels(names: Any) -> Labels | None:
    if not isinstance(names, list):
        return axis_labels(names, "the columns")
    is_default = names == [f"column_{position}" for position in range(len(names))]
    return None if is_default else usable_labels(names, "the columns")


def _holds_labels(name: object, columns: list[Column]) -> bool:
    """Whether the first column does, as after a pivot in a library that has no index."""
    first = as_list(columns[0])
    if not all(map(_is_entry, first)):
        return True
    are_ids = set(map(type, first)) == {int} and len(set(first)) == len(first) and max(first) > 1
    if are_ids and len(columns) > 1 and all(map(_holds_flags, columns[1:])):
        _warn_of_ids(name)
        return True
    return False


def _holds_flags(column: Column) -> bool:
    return all(is_missing(cell) or cell in (0, 1) for cell in as_list(column))


def _is_entry(cell: object) -> bool:
    return isinstance(cell, numbers.Number | np.bool_) or is_missing(cell)


def _as_numbers(name: object, column: Column) -> Any:
    if not isinstance(column, list):
        return column
    if not all(map(_is_entry, column)):
        raise TypeError(
            f"the matrix must hold numbers or booleans, and column {show(name)} does not; a table "
            "of edges goes to from_frame"
        )
    return [np.nan if is_missing(cell) else abs(cell) for cell in column]


def _without_gaps(cells: NDArray[Any]) -> NDArray[Any]:
    if cells.dtype.kind != "f" or not (gaps := np.isnan(cells)).any():
        return cells
    warn(f"missing entries, {np.count_nonzero(gaps)} in all, are no edges; fill them to be sure")
    return np.where(gaps, 0, cells)
