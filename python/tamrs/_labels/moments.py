"""A column of times, as the core keeps it. The bindings read each single time."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Set
from datetime import date, timedelta
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tamrs._core import Times
from tamrs._support.checks import items_of

from .columns import as_column, is_from

_Number: TypeAlias = "float | np.integer[Any] | np.floating[Any]"
AnyTime: TypeAlias = "_Number | date | np.datetime64"
AnyShift: TypeAlias = "_Number | timedelta | np.timedelta64"

Dates = NDArray[np.datetime64]


def as_times(at: Any) -> Times:
    """From a sequence, an array, or a column of pandas, Polars or Arrow. Nothing is rounded."""
    if is_from("narwhals", at, "Series"):
        at = at.to_native()
    if is_from("pandas", getattr(at, "dtype", None), "ArrowDtype"):
        at = getattr(at, "array", at).__arrow_array__()
    if zoned := _zoned(at):
        instants, readings = zoned
        offsets = (readings - instants).astype("m8[s]").view(np.int64).astype(np.int32)
        return Times.from_array(instants, offsets)
    if isinstance(at, Mapping | Set):
        raise TypeError(f"at must be a sequence of times, not a {type(at).__name__}")
    items_of(at, "at", "a sequence of times")
    plain = _plain(at)
    column: NDArray[Any] | list[Any] = as_column(at, "at") if plain is None else plain
    if isinstance(column, list):
        return Times.from_values(column)
    if column.dtype.kind == "u" and column.dtype.itemsize == 8:
        return Times.from_values(column.tolist())
    kind = column.dtype.kind
    dtype = column.dtype if kind == "M" else np.float64 if kind == "f" else np.int64
    return Times.from_array(np.require(column, dtype, ("C", "A")), None)


def _zoned(at: Any) -> tuple[Dates, Dates] | None:
    """For a column that has a zone: its times in UTC, and as the local clock reads them."""
    if is_from("pandas", getattr(at, "dtype", None), "DatetimeTZDtype"):
        index = sys.modules["pandas"].DatetimeIndex(at)
        return index.tz_convert(None).to_numpy(), index.tz_localize(None).to_numpy()
    if is_from("polars", at, "Series") and getattr(at.dtype, "time_zone", None):
        return at.to_numpy(), at.dt.replace_time_zone(None).to_numpy()
    if is_from("pyarrow", at, "Array", "ChunkedArray") and getattr(at.type, "tz", None):
        return np.asarray(at), np.asarray(import_module("pyarrow.compute").local_timestamp(at))
    return None


def _plain(at: Any) -> NDArray[Any] | None:
    """Floats or dates as an array, without a Python object for each."""
    if is_from("polars", at, "Series"):
        is_plain = at.dtype.is_float() or at.dtype.is_temporal()
    elif is_from("pyarrow", at, "Array", "ChunkedArray"):
        types = sys.modules["pyarrow"].types
        is_plain = types.is_floating(at.type) or types.is_temporal(at.type)
    else:
        is_plain = hasattr(at, "__array__") and not np.ma.is_masked(at)
    array = np.asarray(at) if is_plain else None
    return array if array is not None and array.ndim == 1 and array.dtype.kind in "fM" else None
