"""Rows, counts and edges, as the parts of an instance."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from tamrs import _core
from tamrs._labels.columns import as_column, as_list, is_from, is_list, is_missing, is_table_column
from tamrs._labels.labels import Labels, distinct, encode, in_order
from tamrs._labels.offline import OfflineSide
from tamrs._labels.rows import is_sparse, row_labels, warn_of_flags
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._support.checks import amounts, items_of, show
from tamrs._support.warnings import warn

from .axes import axis_labels, joined
from .kinds import Kinds


class Parts(NamedTuple):
    core: _core.Instance
    online: Labels
    side: OfflineSide
    kinds: Kinds | None = None


def parts(core: _core.Instance, side: OfflineSide, online: object = None) -> Parts:
    """`online` is the user's online labels, if any."""
    labels = Labels(range(core.n_online)) if online is None else Labels.given(online, "online")
    if len(labels) != core.n_online:
        raise ValueError(f"online has {len(labels)} labels for {core.n_online} online vertices")
    return Parts(core, labels, side)


def _is_integer_table(rows: Any) -> bool:
    return type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "iu"


def core_of_rows(rows: Any, side: OfflineSide, noun: str, weights: bool = False) -> _core.Instance:
    """One online vertex for each row of labels. `noun` names a row in messages."""
    if _is_integer_table(rows) and not weights:
        _core.room_for(16 * (rows.size + len(rows)))
        if rows.shape[1] == len(side.labels):
            warn_of_flags(rows)
        codes = side.labels.encode(rows.ravel(), f"the flattened {noun}s", "offline=")
        return _core.Instance.from_csr(np.arange(len(rows) + 1) * rows.shape[1], codes, side.supply)
    rows = _checked_rows(rows, noun)
    return _core.Instance.from_labels(rows, side.labels.index, side.supply, noun, weights)


def _checked_rows(rows: Any, noun: str) -> Any:
    is_table = hasattr(rows, "columns") and not is_series(rows)
    if isinstance(rows, Mapping) or is_table or is_sparse(rows):
        raise TypeError(
            f"the {noun}s must be a sequence of collections of offline labels, not a "
            f"{type(rows).__name__}; see the other builders of Instance"
        )
    if not hasattr(rows, "__next__"):
        items_of(rows, f"the {noun}s", "a sequence of collections of offline labels")
    return _without_nulls(_cells(rows), noun) if is_table_column(rows) else rows


def _cells(column: Any) -> list[Any]:
    """A struct becomes a mapping, since its fields are the labels."""
    if is_from("polars", column, "Series") and str(column.dtype).startswith("Struct"):
        return list(column.to_list())
    if is_from("pyarrow", column, "Array", "ChunkedArray") and str(column.type).startswith(
        "struct"
    ):
        return list(column.to_pylist())
    return as_list(as_column(column, "the rows"))


def _without_nulls(rows: list[Any], noun: str) -> list[Any]:
    """In a column of lists, a join leaves a null where it finds no partner."""
    are_lists = set(map(type, rows)) <= {list, tuple, set}
    if are_lists and set(map(type, chain.from_iterable(rows))) <= {int, str}:
        return rows
    gaps = []
    for i, row in enumerate(rows):
        if is_list(row):
            if not set(map(type, row)) <= {int, str} and any(map(is_missing, row)):
                rows[i] = [label for label in row if not is_missing(label)]
                gaps.append(i)
        elif is_missing(row):
            rows[i] = ()
            gaps.append(i)
    if gaps:
        warn(f"missing values are no edges; {len(gaps)} of the {noun}s have some, first {gaps[0]}")
    return rows


def _as_tuples(rows: Any, noun: str) -> list[tuple[Any, ...]]:
    def as_tuple(row: Any, i: int) -> tuple[Any, ...]:
        if not isinstance(row, list | set):
            if not hasattr(row, "__next__"):
                items_of(row, f"{noun} {i}", "a collection of labels")
            row = row_labels(None, row)
        return tuple(row)

    return [row if isinstance(row, tuple) else as_tuple(row, i) for i, row in enumerate(rows)]


def _with_side(rows: Any, offline: object, noun: str) -> tuple[Any, OfflineSide]:
    """Without `offline`, the side is the labels that occur, sorted."""
    if _is_integer_table(rows):
        if offline is not None:
            return rows, OfflineSide.given(offline, lambda: np.unique(rows).tolist())
        return rows, _side_of_table(rows, noun)
    if offline is not None and not is_series(offline):
        return rows, OfflineSide.given(offline)
    rows = _as_tuples(_checked_rows(rows, noun), noun)
    labels = distinct(chain.from_iterable(rows), f"a {noun}")
    if offline is not None:
        return rows, OfflineSide.given(offline, lambda: labels)
    side = OfflineSide.single(Labels.of(in_order(labels), f"a {noun}"))
    if side.labels.values in (range(2), (0, 1)) and len(rows) > 1 and len(set(map(len, rows))) == 1:
        warn_of_flags(np.array(rows))
    return rows, side


def _side_of_table(rows: Any, noun: str) -> OfflineSide:
    labels = encode(rows.ravel(), f"a {noun}", sort=True)[1]
    warn_of_flags(rows)
    if rows.shape[1] > 1 and rows.size and rows.min() == -1 and -1 in rows[:, -1]:
        warn(f"-1 is read as a label; if it pads the {noun}s, pass them as lists without it")
    return OfflineSide.single(labels)


def from_neighbors(rows: Any, offline: object, online: object, weights: bool = False) -> Parts:
    own = None
    if isinstance(rows, Mapping):
        if online is not None:
            raise ValueError("the keys of a mapping are the online labels; leave out online=")
        rows, online = list(rows.values()), list(rows)
    elif is_series(rows):
        own = axis_labels(rows.index, "the index")
    rows, side = _with_side(rows, offline, "row")
    return with_online(core_of_rows(rows, side, "row", weights), side, own, online)


def with_online(
    core: _core.Instance, side: OfflineSide, own: Labels | None, online: object
) -> Parts:
    """`own` holds the labels that the rows came with, if any. Those of `online` set the order."""
    if own is None:
        return parts(core, side, online)
    if online is None:
        return Parts(core, own, side)
    labels = Labels.given(online, "online")
    if joined(own, labels, online, "online") is None:
        return parts(core, side, labels.values)
    return Parts(core.selected(own.find(labels).view(np.uint32)), labels, side)


def from_counts(counts: Any, offline: object) -> Parts:
    mapping = as_mapping(counts, "counts")
    if mapping is None:
        raise TypeError(
            f"counts must map each type to its count, as {{(0, 1): 2}} does, not {show(counts)}"
        )
    types = list(mapping)
    if is_series(counts) and counts.index.nlevels > 1:
        # pandas pads the shorter tuples.
        types = [tuple(label for label in key if not is_missing(label)) for key in types]
    weights = amounts(list(mapping.values()), types, "count", whole=False)
    types, side = _with_side(types, offline, "type")
    return parts(core_of_rows(types, side, "type").repeated(weights), side)


def _in_order_of(leader: Any, series: Any) -> Any:
    """Two Series on the same index belong together by label, as in pandas."""
    ours, theirs = series.index, leader.index
    if ours.equals(theirs) or len(ours) != len(theirs) or not (ours.is_unique and theirs.is_unique):
        return series
    if set(index_labels(ours)) != set(index_labels(theirs)):
        return series
    warn(
        "the two Series have one index in two orders, and are joined by it; pass .to_numpy() to "
        "pair them by position"
    )
    return series.reindex(theirs)


def from_edges(online_ends: Any, offline_ends: Any, offline: object, online: object) -> Parts:
    if is_series(online_ends) and is_series(offline_ends):
        offline_ends = _in_order_of(online_ends, offline_ends)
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
        side = OfflineSide.given(offline, lambda: as_list(heads))
        columns = side.labels.encode(heads, "offline_ends", "offline=")
    return Parts(_core.Instance.from_pairs(len(labels), rows, columns, side.supply), labels, side)
