"""The offline labels that one row names, if it is no plain collection of them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import as_column, as_list, is_from, is_missing
from .series import (
    as_mapping,
    has_numbers,
    index_labels,
    is_default,
    is_labelled,
    is_series,
    two_meanings,
)


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo") and not isinstance(value, type)


def row_labels(known: Collection[Any] | None, row: Any) -> Any:
    """`known` holds the offline labels, unless the rows are still to give them."""
    if type(row) is np.ndarray and row.dtype.kind in "biufU":
        if known is not None and len(row) == len(known) and row.dtype.kind in "iuf":
            refuse_flags(row)
        return row.tolist()
    if is_series(row):
        row = _series_as_row(known, row)
    elif is_from("pyarrow", row, "MapScalar", "StructScalar"):
        row = dict(row.as_py())
    if isinstance(row, Mapping):
        return _keys_with_edges(row)
    if is_sparse(row):
        raise TypeError("a sparse row holds entries, not labels; pass its whole matrix")
    if is_from("pyarrow", row, "ListScalar"):
        row = row.values
    return as_list(as_column(row, "a row")) if hasattr(row, "__array__") else row


def refuse_flags(rows: NDArray[Any]) -> None:
    """Rows of labels would not repeat 0 and 1 alone."""
    if rows.size and rows.shape[-1] > 2 and rows.max() == 1 and rows.min() == 0:
        raise ValueError(
            "rows of 0 and 1 could be a matrix, or repeat the labels 0 and 1; use "
            "Instance.from_dense for a matrix, and otherwise list each label once"
        )


def _series_as_row(known: Collection[Any] | None, series: Any) -> Any:
    """A row of a labelled matrix becomes a mapping."""
    index = series.index
    if series.dtype.kind == "b" and not is_default(index):
        return as_mapping(series, "a row")
    if not (is_labelled(index) and index.is_unique and has_numbers(series)):
        return series
    values = series.tolist()
    if known is not None and not all(label in known for label in index_labels(index)):
        return series
    are_labels = all(type(v) is int if known is None else v in known for v in values)
    if not are_labels or (len(values) > 1 and set(values) <= {0, 1}):
        return as_mapping(series, "a row")
    if len(values) > 1:
        raise two_meanings(series, "a row")
    return series


def _keys_with_edges(row: Mapping[Any, Any]) -> Iterable[Any]:
    """As in a matrix, False, zero, infinity and a missing value are no edges."""
    if all(value is None for value in row.values()):
        return row  # An ordered set, from dict.fromkeys.
    return [label for label, value in row.items() if not _is_no_edge(value)]


def _is_no_edge(value: Any) -> bool:
    if is_missing(value):
        return True
    return isinstance(value, numbers.Number | np.bool_) and value in (0, math.inf, -math.inf)
