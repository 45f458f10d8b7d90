"""The offline labels that one row names, if it is no plain collection of them."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._support.warnings import warn

from .columns import as_column, as_list, is_from, is_missing
from .series import UNKNOWN, as_mapping, is_default, is_series, share_in


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo") and not isinstance(value, type)


def row_labels(known: Collection[Any] | None, row: Any) -> Any:
    """`known` holds the offline labels, unless the rows are still to give them."""
    if type(row) is np.ndarray and row.dtype.kind in "biufU":
        if known is not None and len(row) == len(known) and row.dtype.kind in "iuf":
            warn_of_flags(row)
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


def warn_of_flags(rows: NDArray[Any]) -> None:
    """Rows of labels would not repeat 0 and 1 alone."""
    if rows.size and rows.shape[-1] > 2 and rows.max() == 1 and rows.min() == 0:
        warn(
            "rows of 0 and 1 are read as the labels 0 and 1; if they are a matrix, use "
            "Instance.from_dense"
        )


def _series_as_row(known: Collection[Any] | None, series: Any) -> Any:
    """A row of a labelled matrix becomes a mapping."""
    is_mask = series.dtype.kind == "b" and not is_default(series.index)
    fit = _looks_like_labels if known is None else share_in(known)
    mapping = as_mapping(series, "a row", None if is_mask else fit)
    return series if mapping is None else mapping


def _looks_like_labels(values: list[Any]) -> float:
    if len(set(values)) < len(values):
        return 0.0
    return 1.0 if all(isinstance(value, str) for value in values) else UNKNOWN


def _keys_with_edges(row: Mapping[Any, Any]) -> Iterable[Any]:
    """As in a matrix, False, zero, infinity and a missing value are no edges."""
    if all(value is None for value in row.values()):
        return row  # An ordered set, from dict.fromkeys.
    gaps = {label for label, value in row.items() if _is_no_edge(value)}
    if not all(isinstance(row[label], bool | np.bool_) for label in gaps):
        warn(
            "labels that a mapping gives zero, infinity or a missing value are no edges; pass its "
            "keys as a list to keep them, or False for no edge"
        )
    return [label for label in row if label not in gaps]


def _is_no_edge(value: Any) -> bool:
    if is_missing(value):
        return True
    return isinstance(value, numbers.Number | np.bool_) and value in (0, math.inf, -math.inf)
