"""Rows, counts, edges and matrices, as the parts of an instance."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.labels import Labels, as_column, distinct, encode, in_order
from tamrs._labels.offline import OfflineSide, as_mapping
from tamrs._support.checks import amounts, flag, indices, items_of, show
from tamrs._support.warnings import warn


class Parts(NamedTuple):
    core: _core.Instance
    online: Labels
    side: OfflineSide


def parts(core: _core.Instance, side: OfflineSide, online: object = None) -> Parts:
    """`online` is the user's online labels, if any."""
    labels = Labels(range(core.n_online)) if online is None else Labels.given(online, "online")
    if len(labels) != core.n_online:
        raise ValueError(f"online has {len(labels)} labels for {core.n_online} online vertices")
    return Parts(core, labels, side)


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo") and not isinstance(value, type)


def _is_integer_table(rows: Any) -> bool:
    return type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "iu"


def core_of_rows(rows: Any, side: OfflineSide, noun: str) -> _core.Instance:
    """One online vertex for each row of labels. `noun` names a row in messages."""
    if _is_integer_table(rows):
        _core.room_for(16 * (rows.size + len(rows)))
        codes = side.labels.encode(rows.ravel(), f"the flattened {noun}s", "offline=")
        return _core.Instance.from_csr(np.arange(len(rows) + 1) * rows.shape[1], codes, side.supply)
    _check_rows(rows, noun)
    return _core.Instance.from_labels(rows, side.labels.index, side.supply, noun)


def _check_rows(rows: Any, noun: str) -> None:
    if isinstance(rows, Mapping) or hasattr(rows, "columns") or is_sparse(rows):
        raise TypeError(
            f"the {noun}s must be a sequence of collections of offline labels, not a "
            f"{type(rows).__name__}; see the other builders of Instance"
        )
    if not hasattr(rows, "__next__"):
        items_of(rows, f"the {noun}s", "a sequence of collections of offline labels")


def _with_side(rows: Any, offline: object, noun: str) -> tuple[Any, OfflineSide]:
    """Without `offline`, the side is the labels that occur, sorted."""
    if offline is not None:
        return rows, OfflineSide.given(offline)
    if _is_integer_table(rows):
        return rows, OfflineSide.single(encode(rows.ravel(), f"a {noun}", sort=True)[1])
    _check_rows(rows, noun)
    rows = [
        row
        if isinstance(row, tuple)
        else tuple(items_of(row, f"{noun} {i}", "a collection of labels"))
        for i, row in enumerate(rows)
    ]
    labels = in_order(distinct(chain.from_iterable(rows), f"a {noun}"))
    return rows, OfflineSide.single(Labels.of(labels, f"a {noun}"))


def from_neighbors(rows: Any, offline: object, online: object) -> Parts:
    if isinstance(rows, Mapping):
        if online is not None:
            raise ValueError("the keys of a mapping are the online labels; leave out online=")
        rows, online = list(rows.values()), list(rows)
    rows, side = _with_side(rows, offline, "row")
    return parts(core_of_rows(rows, side, "row"), side, online)


def from_counts(counts: Any, offline: object) -> Parts:
    mapping = as_mapping(counts)
    if mapping is None:
        raise TypeError(
            f"counts must map each type to its count, as {{(0, 1): 2}} does, not {show(counts)}"
        )
    types = list(mapping)
    weights = amounts(list(mapping.values()), types, "count", whole=False)
    types, side = _with_side(types, offline, "type")
    return parts(core_of_rows(types, side, "type").repeated(weights), side)


def from_edges(online_ends: Any, offline_ends: Any, offline: object, online: object) -> Parts:
    tails, heads = as_column(online_ends, "online_ends"), as_column(offline_ends, "offline_ends")
    if len(tails) != len(heads):
        raise ValueError(
            f"there are {len(tails)} online ends and {len(heads)} offline ends; "
            "each edge needs one of each"
        )
    if online is None:
        rows, labels = encode(tails, "online_ends")
    else:
        labels = Labels.given(online, "online")
        rows = labels.encode(tails, "online_ends", "online=")
    if offline is None:
        columns, offline_labels = encode(heads, "offline_ends", sort=True)
        side = OfflineSide.single(offline_labels)
    else:
        side = OfflineSide.given(offline)
        columns = side.labels.encode(heads, "offline_ends", "offline=")
    return Parts(_core.Instance.from_pairs(len(labels), rows, columns, side.supply), labels, side)


def from_matrix(matrix: Any, offline: object, online: object, keep_zeros: bool) -> Parts:
    matrix = matrix if is_sparse(matrix) else _dense(matrix)
    side = OfflineSide.given(_shape(matrix)[1] if offline is None else offline)
    return parts(core_of_matrix(matrix, side, flag(keep_zeros, "keep_zeros")), side, online)


def core_of_matrix(matrix: Any, side: OfflineSide, keep_zeros: bool) -> _core.Instance:
    n_rows, n_columns = _shape(matrix)
    if n_columns != len(side.labels):
        raise ValueError(
            f"the matrix has {n_columns} columns for {len(side.labels)} offline labels"
        )
    if not is_sparse(matrix):
        _core.room_for(matrix.size)
        rows, columns = np.nonzero(_checked_entries(matrix))
    elif matrix.format == "csr" and (_checked_entries(matrix.data).all() or keep_zeros):
        offsets, items = indices(matrix.indptr, "indptr"), indices(matrix.indices, "indices")
        if len(offsets) != n_rows + 1:
            raise ValueError(f"indptr has {len(offsets)} entries for {n_rows} rows")
        return _core.Instance.from_csr(offsets, items[: max(offsets[-1], 0)], side.supply)
    else:
        entries = matrix.tocoo(copy=False)
        rows, columns = entries.row, entries.col
        if not (_checked_entries(entries.data).all() or keep_zeros):
            is_edge = entries.data != 0
            rows, columns = rows[is_edge], columns[is_edge]
            # Blocks are padded with zeros that nobody chose to store.
            if matrix.format != "bsr":
                warn(stored_zeros(len(is_edge) - len(rows)))
    return _core.Instance.from_pairs(
        n_rows, indices(rows, "row"), indices(columns, "col"), side.supply
    )


def stored_zeros(count: int) -> str:
    return f"stored zeros, {count} in all, are no edges; pass keep_zeros=True to keep them"


def _shape(matrix: Any) -> tuple[int, int]:
    if len(matrix.shape) != 2:
        raise ValueError(f"the matrix must have two dimensions, not the shape {matrix.shape}")
    if max(matrix.shape) > _core.MAX_VERTICES:
        raise ValueError(
            f"the shape {matrix.shape} is too large: the limit is {_core.MAX_VERTICES} a side"
        )
    return int(matrix.shape[0]), int(matrix.shape[1])


def _dense(matrix: Any) -> NDArray[Any]:
    items_of(matrix, "matrix", "a SciPy sparse matrix or a two-dimensional array")
    if np.ma.is_masked(matrix):
        raise ValueError("the matrix has masked entries; use .filled(0) if they are no edges")
    try:
        return np.asarray(matrix)
    except ValueError:
        raise ValueError(
            "the rows differ in length; lists of neighbours go to from_neighbors"
        ) from None


def _checked_entries(entries: NDArray[Any]) -> NDArray[Any]:
    if entries.dtype.kind not in "biufc":
        raise TypeError(f"the matrix must hold numbers or booleans, not {entries.dtype}")
    if entries.dtype.kind in "fc" and np.isnan(entries).any():
        raise ValueError("the matrix holds NaN; replace it by 0 for no edge, or by 1")
    return entries
