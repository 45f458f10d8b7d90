"""Rows that each name the neighbours of one online vertex, perhaps with weights."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._input.table.numbers import ROUNDED, is_rounded
from tamrs._labels.columns import as_column, as_list, is_from, is_list, is_missing, is_table_column
from tamrs._labels.labels import Labels, distinct, encode, in_order
from tamrs._labels.offline import OfflineSide
from tamrs._labels.rows import is_sparse, refuse_flags, row_labels
from tamrs._labels.series import is_series
from tamrs._support.checks import items_of, show


def _is_integer_table(rows: Any) -> bool:
    return type(rows) is np.ndarray and rows.ndim == 2 and rows.dtype.kind in "iu"


def core_of_rows(
    rows: Any, side: OfflineSide, noun: str, weights: bool = False, labels: Labels | None = None
) -> _core.Instance:
    """One online vertex for each row of labels. `noun` and `labels` name a row in messages."""
    if _is_integer_table(rows) and not weights:
        _core.room_for(16 * (rows.size + len(rows)))
        if rows.shape[1] == len(side.labels):
            refuse_flags(rows)
        codes = side.labels.encode(rows.ravel(), f"the flattened {noun}s", "offline=")
        return _core.Instance.from_csr(np.arange(len(rows) + 1) * rows.shape[1], codes, side.supply)

    def place(i: int) -> str:
        return f"{noun} {i}" + (
            f" ({show(labels.values[i])})" if labels and i < len(labels) else ""
        )

    rows = _checked_rows(rows, noun)
    core = _core.Instance.from_labels(rows, side.labels.index, side.supply, place, weights)
    found = core.weights() if isinstance(rows, list | tuple) else None
    if found is not None and (found >= 2**53).any():
        for weight in filter(is_rounded, (pair[1] for row in rows for pair in _kept(row))):
            raise ValueError(f"a {noun} has the weight {show(weight)}, {ROUNDED}")
    return core


def _checked_rows(rows: Any, noun: str) -> Any:
    is_table = hasattr(rows, "columns") and not is_series(rows)
    if isinstance(rows, Mapping) or is_table or is_sparse(rows):
        raise TypeError(
            f"the {noun}s must be a sequence of collections of offline labels, not a "
            f"{type(rows).__name__}; see the other builders of Instance"
        )
    if not hasattr(rows, "__next__"):
        items_of(rows, f"the {noun}s", "a sequence of collections of offline labels")
    return _without_nulls(_cells(rows)) if is_table_column(rows) else rows


def _cells(column: Any) -> list[Any]:
    """A struct becomes a mapping, since its fields are the labels."""
    if is_from("polars", column, "Series") and str(column.dtype).startswith("Struct"):
        return list(column.to_list())
    if is_from("pyarrow", column, "Array", "ChunkedArray") and str(column.type).startswith(
        "struct"
    ):
        return list(column.to_pylist())
    return as_list(as_column(column, "the rows"))


def _without_nulls(rows: list[Any]) -> list[Any]:
    """In a column of lists, a join leaves a null where it finds no partner."""
    are_lists = set(map(type, rows)) <= {list, tuple, set}
    if are_lists and set(map(type, chain.from_iterable(rows))) <= {int, str}:
        return rows
    for i, row in enumerate(rows):
        if is_list(row):
            if not set(map(type, row)) <= {int, str} and any(map(is_missing, row)):
                rows[i] = [label for label in row if not is_missing(label)]
        elif is_missing(row):
            rows[i] = ()
    return rows


def _as_tuples(rows: Any, noun: str) -> list[tuple[Any, ...]]:
    def as_tuple(row: Any, i: int) -> tuple[Any, ...]:
        if not isinstance(row, list | set):
            if not hasattr(row, "__next__"):
                items_of(row, f"{noun} {i}", "a collection of labels")
            row = row_labels(None, row)
        return tuple(row)

    return [row if isinstance(row, tuple) else as_tuple(row, i) for i, row in enumerate(rows)]


def _kept(row: Any) -> Any:
    """A weighted row that can be read twice, even if a generator refills it."""
    if hasattr(row, "items"):
        return tuple(row.items())
    return tuple(row) if isinstance(row, list) or hasattr(row, "__next__") else row


def _weighted_labels(row: Any) -> Iterable[Any]:
    """What is no pair of a label and a weight is left for the core to refuse."""
    if hasattr(row, "keys"):
        return list(row.keys())
    pairs = row if isinstance(row, Iterable) else ()
    return [pair[0] for pair in pairs if isinstance(pair, tuple) and pair]


def with_side(rows: Any, offline: object, noun: str, weights: bool) -> tuple[Any, OfflineSide]:
    """Without `offline`, the side is the labels that occur, sorted."""
    if _is_integer_table(rows) and not weights:
        if offline is not None:
            return rows, OfflineSide.given(offline, lambda: np.unique(rows).tolist())
        return rows, _side_of_table(rows, noun)
    if offline is not None and not is_series(offline):
        return rows, OfflineSide.given(offline)
    rows = _checked_rows(rows, noun)
    if weights:
        rows = [row if type(rows) is list and type(row) is dict else _kept(row) for row in rows]
    else:
        rows = _as_tuples(rows, noun)
    named = map(_weighted_labels, rows) if weights else rows
    labels = distinct(chain.from_iterable(named), f"a {noun}")
    if offline is not None:
        return rows, OfflineSide.given(offline, lambda: labels)
    side = OfflineSide.single(Labels.of(in_order(labels), f"a {noun}"))
    has_two_labels = not weights and side.labels.values in (range(2), (0, 1))
    if has_two_labels and len(rows) > 1 and len(set(map(len, rows))) == 1:
        refuse_flags(np.array(rows))
    return rows, side


def _side_of_table(rows: Any, noun: str) -> OfflineSide:
    labels = encode(rows.ravel(), f"a {noun}", sort=True)[1]
    refuse_flags(rows)
    if rows.shape[1] > 1 and rows.size and rows.min() == -1 and -1 in rows[:, -1]:
        raise ValueError(
            f"-1 could pad the {noun}s or be a label; pass lists without it, or list it in offline="
        )
    return OfflineSide.single(labels)
