"""A table that is a matrix: a row for each online label, a column for each offline one."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._core import room_for
from tamrs._input.sniff.rows import as_entry
from tamrs._input.sniff.words import has_usual_word, is_amount, resembles
from tamrs._input.table import CellAt, Column, Table
from tamrs._input.table.numbers import parsed
from tamrs._labels.columns import as_list, is_from, is_missing
from tamrs._labels.labels import Labels
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .axes import axis_labels, usable_labels


class Grid(NamedTuple):
    cells: NDArray[Any]
    rows: Labels | None
    columns: Labels | None
    cell: CellAt | None = None
    """Row after row, if they are weights."""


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


def of_frame(frame: Any, weights: bool) -> Grid:
    dtypes = set(frame.dtypes) if is_from("pandas", frame, "DataFrame") and not weights else ()
    if len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        axes = axis_labels(frame.index, "the index"), axis_labels(frame.columns, "the columns")
        return Grid(_without_gaps(frame.to_numpy()), *axes)
    return of_table(Table.of_frame(frame), weights)


def of_table(table: Table, weights: bool, has_labels: bool = False) -> Grid:
    """The row labels are the index, or else the first column if it holds or `has_labels`."""
    frame, own, rows = table.pandas, range(table.width), None
    if frame is not None and (table.levels or not has_labels):
        rows = axis_labels(frame.index, "the index")
    elif len(table.levels) == 1:
        rows = _labels(as_list(table.values(table.width)), "the index", table)
    if rows is None and own and (has_labels or _starts_with_labels(table, weights)):
        first, own = as_list(table.values(0)), own[1:]
        if table.is_text and None in first:
            raise table.cell(0, first.index(None)).error("the row has no label; complete it")
        rows = _labels(first, f"column {show(table.names[0])}", table)
    names, n_rows = table.names[own.start : table.width], table.height
    if frame is not None:
        columns, n_rows = axis_labels(frame.columns[own.start :], "the columns"), len(frame)
    else:
        usual = list(own) if table.is_text else [f"column_{p}" for p in range(len(own))]
        names = [None if name == "" and table.is_text else name for name in names]
        columns = None if names == usual else _labels(names, "the header", table)
    room_for(24 * n_rows * len(own))
    if weights:
        entries = table.numbers(*own)
        return Grid(entries.values.reshape(n_rows, len(own)), rows, columns, entries.cell)
    taken = slice(None) if table.rows is None else table.rows
    cells = np.array([_entries(table.columns[position])[taken] for position in own], np.float64)
    return Grid(_without_gaps(cells.reshape(len(own), n_rows).T), rows, columns)


def _labels(values: list[Any], name: str, table: Table) -> Labels | None:
    return Labels.given(values, name) if table.is_text else usable_labels(values, name)


def _starts_with_labels(table: Table, weights: bool) -> bool:
    """Whole numbers could be entries too, so only a name such as "rider" or flags make them ids."""
    first, name, others = as_list(table.values(0)), table.names[0], table.names[1 : table.width]
    present = [cell for cell in first if not is_missing(cell)]
    if table.is_text:
        # A gap among weights is an error, and must not turn the others into labels.
        n_words = sum(as_entry(cell) is None and not is_amount(cell) for cell in present)
        is_caption = isinstance(name, str) and has_usual_word(name) and not resembles(name, others)
        are_ids = name == "" or (is_caption and len(set(first)) == len(first))
        return are_ids or n_words > weights * len(first) / 2
    are_entries = list(map(_is_entry, present))
    if not (any(are_entries) if weights else all(are_entries)):
        return bool(present)
    if set(map(type, first)) != {int} or len(set(first)) < len(first) or not others:
        return False
    if weights:
        are_ids = has_usual_word(str(name)) and not all(has_usual_word(str(n)) for n in others)
    else:
        cells = (cell for p in range(1, table.width) for cell in as_list(table.values(p)))
        are_ids = max(first) > 1 and all(is_missing(cell) or cell in (0, 1) for cell in cells)
    if are_ids:
        warn(f"column {show(name)} is taken as the online labels; pass .to_numpy() if it is not")
    return are_ids


def _is_entry(cell: object) -> bool:
    return isinstance(cell, numbers.Number | np.bool_) or is_missing(cell)


def _entries(column: Column) -> NDArray[Any]:
    """It matters only which are zero, infinite or missing."""
    if column.is_text:
        entries = parsed(column).values.copy()
        for row in np.flatnonzero(np.isnan(entries)).tolist():
            if (entry := as_entry(column.values[row] or "")) is None:
                cell = column.cell(row)
                raise cell.error(f"expected a number, found {show(cell.value)}; correct the entry")
            entries[row] = entry
        return entries
    if not isinstance(values := column.values, list):
        return values
    if not all(map(_is_entry, values)):
        raise TypeError(
            f"the matrix must hold numbers or booleans, and column {show(column.name)} does not; "
            "a table of edges goes to from_frame"
        )
    return np.array([np.nan if is_missing(cell) else abs(cell) for cell in values], float)


def _without_gaps(cells: NDArray[Any]) -> NDArray[Any]:
    if cells.dtype.kind != "f" or not (gaps := np.isnan(cells)).any():
        return cells
    warn(f"missing entries, {np.count_nonzero(gaps)} in all, are no edges; fill them to be sure")
    return np.where(gaps, 0, cells)
