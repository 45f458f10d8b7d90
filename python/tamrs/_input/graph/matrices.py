"""Dense, sparse and labelled matrices, as the parts of an instance."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.table import Cell, CellAt, Numbers
from tamrs._input.table.numbers import as_numbers
from tamrs._input.table.spellings import is_total
from tamrs._input.table.table import is_eager_frame
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._labels.rows import is_sparse
from tamrs._support.checks import Indices, flag, indices, items_of
from tamrs._support.warnings import warn

from . import build, grids
from .axes import joined


def from_matrix(
    matrix: Any, offline: object, online: object, keep_zeros: bool, weights: bool = False
) -> build.Parts:
    check_zeros(flag(keep_zeros, "keep_zeros"), weights)
    if is_eager_frame(matrix):
        return from_grid(grids.of_frame(matrix, weights), offline, online)
    matrix = matrix if is_sparse(matrix) else _dense(matrix, weights)
    side = OfflineSide.given(_shape(matrix)[1] if offline is None else offline)
    labels = None if online is None else Labels.given(online, "online")
    core = core_of_matrix(matrix, side, bool(keep_zeros), weights, labels)
    return build.parts(core, side, labels)


def check_zeros(keep_zeros: bool, weights: bool) -> None:
    if keep_zeros and weights:
        raise ValueError(
            "a weight of 0 is no edge; leave out keep_zeros, or make those weights small"
        )


def check_width(width: int, side: OfflineSide) -> None:
    if width != len(side.labels):
        raise ValueError(f"the matrix has {width} columns for {len(side.labels)} offline labels")


def from_grid(grid: grids.Grid, offline: object, online: object) -> build.Parts:
    _refuse_totals(grid)
    if grid.columns is None:
        side, place = OfflineSide.given(grid.cells.shape[1] if offline is None else offline), None
    elif offline is None:
        side, place = OfflineSide.single(grid.columns), None
    else:
        side = OfflineSide.given(offline, grid.columns.__iter__)
        place = joined(grid.columns, side.labels, offline, "offline")
    own = side if place is None or grid.columns is None else OfflineSide.single(grid.columns)
    core = core_of_matrix(grid.cells, own, False, grid.cell or False, grid.rows)
    if place is not None:
        core = core.moved(place.view(np.uint32), side.supply)
    return build.with_online(core, side, grid.rows, online)


def _refuse_totals(grid: grids.Grid) -> None:
    """A last row or column that is called a total, and adds up or has a like one across it."""
    axes = ("row", grid.rows, grid.cells), ("column", grid.columns, grid.cells.T)
    named = {axis: cells for axis, own, cells in axes if own and is_total(own.values[-1])}
    for axis, cells in named.items():
        if len(named) == 2 or (len(cells) > 2 and np.allclose(cells[:-1].sum(axis=0), cells[-1])):
            raise ValueError(
                f"the last {axis} holds totals; drop it, or rename it if it is a vertex"
            )


def core_of_matrix(
    matrix: Any,
    side: OfflineSide,
    keep_zeros: bool,
    weights: bool | CellAt = False,
    online: Labels | None = None,
) -> _core.Instance:
    """For messages, `weights` may tell each cell's source, and `online` may name the rows."""
    n_rows, n_columns = _shape(matrix)
    check_width(n_columns, side)
    if weights:
        labels = online if online and len(online) == n_rows else Labels(range(n_rows))
        entries = _weighted_entries(matrix, weights if callable(weights) else None)
        if is_sparse(matrix):
            # Repeated entries add up, as in SciPy. Most have none, and a search is slow.
            with suppress(ValueError):
                core, values = build.core_of_pairs(labels, side, *entries), entries[2].values
                if core.n_stored_edges == len(values) or core.n_edges() == np.count_nonzero(values):
                    return core
            (matrix := matrix.tocoo(copy=True)).sum_duplicates()
            entries = _weighted_entries(matrix, None)
        return build.core_of_pairs(labels, side, *entries)
    if not is_sparse(matrix):
        _core.room_for(2 * matrix.size)
        rows, columns = np.divmod(np.flatnonzero(_finite(matrix) != 0), n_columns or 1)
    elif matrix.format == "csr" and _are_all_edges(matrix.data, keep_zeros):
        offsets, items = indices(matrix.indptr, "indptr"), indices(matrix.indices, "indices")
        if len(offsets) != n_rows + 1:
            raise ValueError(f"indptr has {len(offsets)} entries for {n_rows} rows")
        return _core.Instance.from_csr(offsets, items[: max(offsets[-1], 0)], side.supply)
    else:
        rows, columns = _sparse_edges(matrix, keep_zeros)
    return _core.Instance.from_pairs(
        n_rows, indices(rows, "row"), indices(columns, "col"), side.supply
    )


def _weighted_entries(matrix: Any, source: CellAt | None) -> tuple[Indices, Indices, Numbers]:
    if matrix.dtype.kind not in "biufO":
        raise TypeError(f"weights must be real numbers, and the matrix holds {matrix.dtype}")
    if is_sparse(matrix):
        entries = matrix.tocoo(copy=False)
        rows, columns, cells = entries.row, entries.col, entries.data
    else:
        _core.room_for(9 * matrix.size)
        is_object = matrix.dtype.kind == "O"
        rows, columns = np.nonzero(
            as_numbers(matrix.ravel()).reshape(matrix.shape) if is_object else matrix
        )
        cells = matrix[rows, columns]

    def entry(i: int) -> Cell:
        at = int(rows[i]) * matrix.shape[1] + int(columns[i])
        return source(at) if source else Cell(cells[i], f"row {rows[i]}")

    return indices(rows, "row"), indices(columns, "col"), Numbers(as_numbers(cells), entry)


def _sparse_edges(matrix: Any, keep_zeros: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    # Blocks and diagonals are padded with zeros that nobody chose to store.
    is_padded = matrix.format in ("bsr", "dia")
    if is_padded and keep_zeros:
        raise ValueError(
            f"the {matrix.format} format cannot tell a stored zero from padding; build the matrix "
            "as coo or csr, or leave out keep_zeros"
        )
    entries = matrix.tocoo(copy=False)
    if _are_all_edges(entries.data, keep_zeros):
        return entries.row, entries.col
    is_zero, is_edge = entries.data == 0, _finite(entries.data) != 0
    if keep_zeros:
        is_edge |= is_zero
    elif is_zero.any() and not is_padded:
        warn(
            f"stored zeros, {np.count_nonzero(is_zero)} in all, are no edges; pass keep_zeros=True "
            "to keep them"
        )
    return entries.row[is_edge], entries.col[is_edge]


def _are_all_edges(entries: NDArray[Any], keep_zeros: bool) -> bool:
    are_finite = (kind := entries.dtype.kind) in "biu" or (
        kind == "f" and np.isfinite(entries).all()
    )
    return bool(are_finite and (keep_zeros or entries.all()))


def _finite(entries: NDArray[Any]) -> NDArray[Any]:
    """With zeros in place of infinite entries. What is no number is refused."""
    if entries.dtype.kind not in "biufc":
        raise TypeError(f"the matrix must hold numbers or booleans, not {entries.dtype}")
    if entries.dtype.kind in "biu" or np.isfinite(entries).all():
        return entries
    if np.isnan(entries).any():
        raise ValueError("the matrix holds NaN; replace it by 0 for no edge, or by 1")
    return np.where(np.isinf(entries), 0, entries)


def _shape(matrix: Any) -> tuple[int, int]:
    if len(matrix.shape) != 2:
        raise ValueError(f"the matrix must have two dimensions, not the shape {matrix.shape}")
    if max(matrix.shape) > _core.MAX_VERTICES:
        raise ValueError(
            f"the shape {matrix.shape} is too large: the limit is {_core.MAX_VERTICES} a side"
        )
    return int(matrix.shape[0]), int(matrix.shape[1])


def _dense(matrix: Any, weights: bool) -> NDArray[Any]:
    items_of(matrix, "matrix", "a SciPy sparse matrix or a two-dimensional array")
    if np.ma.is_masked(matrix):
        raise ValueError("the matrix has masked entries; use .filled(0) if they are no edges")
    try:
        cells = np.asarray(matrix)
    except ValueError:
        raise ValueError(
            "the rows differ in length; lists of neighbours go to from_neighbors"
        ) from None
    # One word among numbers makes text of them all, and one float rounds them all.
    may_round = isinstance(matrix, list) and cells.dtype.kind == "f" and (cells >= 2**53).any()
    is_changed = weights and (may_round or cells.dtype.kind in "SU")
    return np.asarray(matrix, object) if is_changed else cells
