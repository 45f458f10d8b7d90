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


def as_times(
    at: Any, spans: tuple[Any, Any, Any] = (None, None, None), ends_are_known: bool = True
) -> Times:
    """`spans` are the starts, the ends and the cancellations, as far as there are any."""
    named = zip(spans, ("start", "end", "cancelled"), strict=True)
    columns = [None if own is None else _column(own, name) for own, name in named]
    return Times(_column(at, "at"), columns, ends_are_known)


def as_one_type(times: Times, column: str) -> list[Any]:
    """If one time needs NumPy's type for its nanoseconds, all get it, so that they compare."""
    own = times.to_list(column)
    if not times.has_bare_nanoseconds:
        return own
    return [None if time is None else np.datetime64(time) for time in own]


def _column(times: Any, name: str) -> tuple[Any, NDArray[np.int32] | None]:
    """From a sequence, an array, or a column of pandas, Polars or Arrow. Nothing is rounded."""
    if is_from("narwhals", times, "Series"):
        times = times.to_native()
    if is_from("pandas", getattr(times, "dtype", None), "ArrowDtype"):
        times = getattr(times, "array", times).__arrow_array__()
    if zoned := _zoned(times):
        instants, readings = zoned
        return instants, (readings - instants).astype("m8[s]").view(np.int64).astype(np.int32)
    if isinstance(times, Mapping | Set):
        raise TypeError(f"{name} must be a sequence of times, not a {type(times).__name__}")
    items_of(times, name, "a sequence of times")
    plain = _plain(times)
    column: NDArray[Any] | list[Any] = as_column(times, name) if plain is None else plain
    if isinstance(column, list):
        return column, None
    if column.dtype.kind == "u" and column.dtype.itemsize == 8:
        return column.tolist(), None
    kind = column.dtype.kind
    dtype = column.dtype if kind == "M" else np.float64 if kind == "f" else np.int64
    return np.require(column, dtype, ("C", "A")), None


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
