"""A table that is a matrix: a row for each online label, a column for each offline one."""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._core import room_for
from tamrs._input.table import CellAt, Column, Table
from tamrs._input.table.names import is_id
from tamrs._input.table.numbers import parsed
from tamrs._input.table.spellings import as_entry, is_amount
from tamrs._labels.columns import as_list, is_from, is_missing
from tamrs._labels.labels import Labels
from tamrs._support.checks import show

from .axes import axis_labels, usable_labels


class Grid(NamedTuple):
    cells: NDArray[Any]
    rows: Labels | None
    columns: Labels | None
    cell: CellAt | None = None
    """Row after row, if they are weights."""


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
        rows = usable_labels(as_list(table.values(table.width)), "the index")
    if rows is None and own and (has_labels or _starts_with_labels(table, weights)):
        first, own = as_list(table.values(0)), own[1:]
        if table.is_text and None in first:
            raise table.cell(0, first.index(None)).error("the row has no label; complete it")
        rows = usable_labels(first, f"column {show(table.names[0])}")
    names, n_rows = table.names[own.start : table.width], table.height
    if frame is not None:
        columns, n_rows = axis_labels(frame.columns[own.start :], "the columns"), len(frame)
    else:
        usual = list(own) if table.is_text else [f"column_{p}" for p in range(len(own))]
        names = [None if name == "" and table.is_text else name for name in names]
        columns = None if names == usual else usable_labels(names, "the header")
    room_for(24 * n_rows * len(own))
    if weights:
        entries = table.numbers(*own)
        return Grid(entries.values.reshape(n_rows, len(own)), rows, columns, entries.cell)
    taken = slice(None) if table.rows is None else table.rows
    cells = np.array([_entries(table.columns[position])[taken] for position in own], np.float64)
    return Grid(_without_gaps(cells.reshape(len(own), n_rows).T), rows, columns)


def _starts_with_labels(table: Table, weights: bool) -> bool:
    """Whole numbers could be entries too. They are ids under a name like `id`, or beside flags."""
    column, others = table.columns[0], table.columns[1 : table.width]
    present = [cell for cell in as_list(table.values(0)) if not is_missing(cell)]
    if table.is_text:
        n_words = sum(as_entry(cell) is None and not is_amount(cell) for cell in present)
    else:
        n_words = sum(not _is_entry(cell) for cell in present)
    # A fault among weights is an error, and must not turn the others into labels.
    if n_words > weights * len(present) / 2 or (table.is_text and column.name == ""):
        return True
    ids = column.entries
    if not (table.has_header and others and set(map(type, ids)) == {int}) or table.repeats(0):
        return False
    are_flags = all(entry in (None, 0, 1) for own in others for entry in own.entries)
    if is_id(column.name) or (are_flags and max(ids) > 1 and not weights):
        return True
    # Ids mostly count up, and mostly lie above the entries beside them.
    entries = (entry for own in others for entry in own.entries if isinstance(entry, int | float))
    stands_out = len(ids) > 2 or table.is_text or min(ids) > max(entries, default=0)
    if max(ids) > 1 and len(ids) > 1 and ids == sorted(ids) and stands_out:
        raise table.error(
            f"column {show(column.name)} could hold the labels of the rows, or entries; call it "
            "'id' if they are labels, and otherwise add a first column of labels"
        )
    return False


def _is_entry(cell: object) -> bool:
    return isinstance(cell, numbers.Number | np.bool_) or is_missing(cell)


def _entries(column: Column) -> NDArray[Any]:
    """It matters only which are zero, infinite or missing."""
    if column.is_text:
        entries = parsed(column).values.copy()
        cells = column.cells if np.isnan(entries).any() else []
        for row in np.flatnonzero(np.isnan(entries)).tolist():
            if (entry := as_entry(str(cells[row] or ""))) is None:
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
    return np.where(gaps, 0, cells)
