"""Columns of labels as a data frame that holds the very same labels."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from tamrs._labels.columns import as_column, as_list, is_missing
from tamrs._support.checks import one_of, show
from tamrs._support.extras import require

Attempts = Iterator[Callable[[], Any]]
"""Ways to build a column, the most natural first."""


def to_frame(columns: Mapping[str, list[Any]], backend: str) -> Any:
    library = require(one_of(backend, "backend", tuple(_ATTEMPTS)), "to_frame")
    built = {name: _column(library, backend, name, values) for name, values in columns.items()}
    return library.table(built) if backend == "pyarrow" else library.DataFrame(built)


def _column(library: Any, backend: str, name: str, values: list[Any]) -> Any:
    """Each library rounds or coerces some labels without a word, so the column is read back."""
    kinds = set(map(type, values)) - {type(None)}
    is_plain = len(kinds) <= 1 and kinds <= {str, int, float, bool}
    for attempt in _ATTEMPTS[backend](library, values, kinds):
        try:
            column = attempt()
            if is_plain or all(map(_is_same, values, as_list(as_column(column, name)))):
                return column
        except MemoryError:
            raise
        except Exception:  # Each library has errors of its own.
            continue
    examples = list({type(value): value for value in values if value is not None}.values())
    raise TypeError(
        f"no {backend} column can hold the {name} labels, which are like {show(examples)}; use "
        "backend='pandas', or to_dict()"
    )


def _is_same(label: Any, stored: Any) -> bool:
    if label is None or is_missing(label):
        return is_missing(stored)
    if isinstance(label, tuple | frozenset) and isinstance(stored, list | tuple):
        return len(label) == len(stored) and all(map(_is_same, label, stored))
    if isinstance(label, np.datetime64 | np.timedelta64):
        return bool(label == _as_numpy_time(stored))
    if isinstance(label, datetime) and label.tzinfo is not None:
        # Equality is no help in the hour that the clocks repeat.
        return bool(_as_numpy_time(label) == _as_numpy_time(stored)) and stored.tzinfo is not None
    return isinstance(label, bool) == isinstance(stored, bool) and bool(label == stored)


def _as_numpy_time(time: Any) -> Any:
    if hasattr(time, "to_numpy"):
        return time.to_numpy()
    if isinstance(time, datetime):
        return np.datetime64(time.replace(tzinfo=None)) - np.timedelta64(
            time.utcoffset() or timedelta()
        )
    return np.timedelta64(time) if isinstance(time, timedelta) else time


def _times(values: list[Any]) -> tuple[Any, str | None]:
    """As one NumPy array in UTC, and the name of the time zone."""
    present = [value for value in values if value is not None]
    times = np.array([_as_numpy_time(value) for value in present])
    if times.dtype.kind not in "mM":
        raise TypeError("these are no times")
    unit = np.datetime_data(times.dtype)[0]
    is_date = times.dtype.kind == "M" and unit in ("Y", "M", "W", "D")
    unit = "D" if is_date else unit if unit in ("us", "ns") else "ms"
    column = np.full(len(values), "NaT", f"{times.dtype.kind}8[{unit}]")
    column[[value is not None for value in values]] = times
    zones = [getattr(value, "tzinfo", None) for value in present]
    names = (getattr(zone, "key", None) or getattr(zone, "zone", None) for zone in zones)
    return column, next(filter(None, names), "UTC") if zones[0] else None


def _integer_type(values: list[Any], types: Mapping[range, Any]) -> Any:
    present = [value for value in values if value is not None]
    low, high = min(present), max(present)
    return next((dtype for span, dtype in types.items() if low in span and high in span), None)


def _signed(bits: int) -> range:
    return range(-(2 ** (bits - 1)), 2 ** (bits - 1))


def _pandas(pandas: Any, values: list[Any], kinds: set[type]) -> Attempts:
    # Left to itself, pandas makes floats of integers that stand beside None or a float.
    if int not in kinds:
        yield lambda: pandas.Series(values)
    elif kinds == {int}:
        dtype = _integer_type(values, {_signed(64): "Int64", range(2**64): "UInt64"})
        if dtype is not None:
            yield lambda: pandas.Series(values, dtype=dtype if None in values else dtype.lower())
    yield lambda: pandas.Series(values, dtype=object)


def _polars(polars: Any, values: list[Any], kinds: set[type]) -> Attempts:
    def as_times() -> Any:
        times, zone = _times(values)
        series = polars.Series(times)
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(zone) if zone else series

    if kinds == {int}:
        widths = {_signed(64): "Int64", range(2**64): "UInt64", _signed(128): "Int128"}
        name = _integer_type(values, {**widths, range(2**128): "UInt128"})
        yield lambda: polars.Series(values, dtype=getattr(polars, name))
    else:
        if not kinds & {np.datetime64, np.timedelta64}:
            yield lambda: polars.Series(values)
        yield as_times
        if kinds == {int, float}:
            yield lambda: polars.Series(values, dtype=polars.Float64)
    yield lambda: polars.Series(values, dtype=polars.Object)


def _arrow(arrow: Any, values: list[Any], kinds: set[type]) -> Attempts:
    def as_times() -> Any:
        times, zone = _times(values)
        array = arrow.array(times, mask=np.isnat(times))
        if zone == "UTC":  # Arrow can name a fixed offset too.
            zone = arrow.scalar(next(filter(None, values))).type.tz
        return array.cast(arrow.timestamp(array.type.unit, zone)) if zone else array

    def as_structs() -> Any:
        widest = max((value for value in values if value is not None), key=len)
        parts = {
            str(i): _column(arrow, "pyarrow", "", [value and value[i] for value in values])
            for i in range(len(widest))
        }
        is_null = arrow.array([value is None for value in values])
        return arrow.StructArray.from_arrays(list(parts.values()), list(parts), mask=is_null)

    yield lambda: arrow.array(values)
    if kinds == {int}:
        yield lambda: arrow.array(values, arrow.uint64())
        yield lambda: arrow.array([None if v is None else Decimal(v) for v in values])
    yield as_structs if kinds == {tuple} else as_times
    # pandas knows how Arrow holds its periods and intervals.
    yield lambda: arrow.array(sys.modules["pandas"].Series(values))


_ATTEMPTS = {"pandas": _pandas, "polars": _polars, "pyarrow": _arrow}
