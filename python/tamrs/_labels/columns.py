"""A column of NumPy, pandas, Polars or Arrow, as values that are as distinct as its own.

Left to themselves these libraries round, fill or merge values on the way to Python.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping, Set
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._support.checks import items_of

from .times import exact_times

Column = NDArray[np.integer[Any]] | list[Any]


def is_from(library: str, value: object, *classes: str) -> bool:
    """An `isinstance` that imports nothing."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))


def is_table_column(value: object) -> bool:
    return (
        is_from("pandas", value, "Series", "Index")
        or is_from("polars", value, "Series")
        or is_from("pyarrow", value, "Array", "ChunkedArray")
    )


def is_missing(value: Any) -> bool:
    """None, NaN, NaT or pandas' NA."""
    if value is None or hasattr(value, "__len__"):
        return value is None
    try:
        return bool(value != value)
    except (TypeError, ArithmeticError):
        return True


def is_list(cell: object) -> bool:
    """Whether a table's cell holds several labels. A tuple is one label."""
    return isinstance(cell, list | set) or getattr(cell, "ndim", 0) > 0


def as_list(column: Column) -> list[Any]:
    return column if isinstance(column, list) else column.tolist()


def as_column(values: Any, name: str) -> Column:
    """An integer array if `values` is one, or else a list of the same values as Python's.

    A list in a cell becomes a list, and a struct a tuple.
    """
    if is_from("narwhals", values, "Series"):
        values = values.to_native()
    if is_from("polars", values, "Series"):
        return _from_polars(values)
    if is_from("pyarrow", values, "Array", "ChunkedArray"):
        return _from_arrow(values)
    if is_from("pandas", getattr(values, "dtype", None), "ArrowDtype"):
        return _from_arrow(getattr(values, "array", values).__arrow_array__())
    items = items_of(values, name, "a sequence of labels")
    if isinstance(values, Mapping | Set):
        raise TypeError(f"{name} must be a sequence of labels, not a {type(values).__name__}")
    if not hasattr(values, "__array__"):
        return _without_arrow_scalars(list(items))
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.dtype.kind in "iu" and not np.ma.is_masked(values):
        return array
    if isinstance(values, np.ndarray) and array.dtype.kind in "mM":
        # tolist() would turn nanoseconds into bare integers.
        return [None if item is np.ma.masked else item for item in items]
    # The library's own conversion keeps integers that stand beside missing values.
    return list(values.tolist() if hasattr(values, "tolist") else items)


def _without_arrow_scalars(values: list[Any]) -> Column:
    """Iterating over an Arrow array gives these, and none of them equals its plain value."""
    if values and is_from("pyarrow", values[0], "Scalar"):
        return _from_arrow(sys.modules["pyarrow"].array(values))
    return values


def _from_polars(series: Any) -> Column:
    polars, dtype = sys.modules["polars"], series.dtype
    is_wide = str(dtype).endswith("128")
    if dtype.is_integer() and not is_wide and not series.null_count():
        return np.asarray(series.to_numpy())
    if dtype.is_temporal():
        times = series.to_physical().cast(polars.Duration("ns")) if dtype == polars.Time else series
        return exact_times(times.to_numpy(), getattr(dtype, "time_zone", None), series.to_list)
    if dtype == polars.Array:
        return _from_polars(series.arr.to_list())
    if dtype == polars.List:
        lengths = series.list.len()
        items = series.filter(lengths > 0).explode()
        return _nested(_from_polars(items), lengths.to_list())
    if dtype == polars.Struct:
        fields = [_from_polars(series.struct.field(name)) for name in series.struct.fields]
        return _zipped(fields, series.is_null().to_list())
    return list(series.to_list())


def _from_arrow(array: Any) -> Column:
    arrow, kind = sys.modules["pyarrow"], array.type
    types = arrow.types
    if types.is_integer(kind) and not array.null_count:
        return np.asarray(array)
    if isinstance(array, arrow.ChunkedArray):
        chunks = [_from_arrow(chunk) for chunk in array.chunks]
        return chunks[0] if len(chunks) == 1 else [v for chunk in chunks for v in as_list(chunk)]
    if types.is_dictionary(kind):
        values, codes = _from_arrow(array.dictionary), _from_arrow(array.indices)
        if isinstance(values, np.ndarray) and isinstance(codes, np.ndarray):
            return values[codes]
        values = as_list(values)
        return [None if code is None else values[code] for code in as_list(codes)]
    if types.is_temporal(kind) and not types.is_interval(kind):
        return _arrow_times(arrow, array)
    if types.is_map(kind):
        return [None if pairs is None else dict(pairs) for pairs in array.to_pylist()]
    if types.is_nested(kind) and hasattr(array, "value_lengths"):
        return _nested(_from_arrow(array.flatten()), array.value_lengths().to_pylist())
    if types.is_struct(kind):
        return _zipped(list(map(_from_arrow, array.flatten())), array.is_null().to_pylist())
    if isinstance(array, arrow.RunEndEncodedArray):
        runs = np.searchsorted(array.run_ends, array.offset + np.arange(len(array)), "right")
        return list(map(as_list(_from_arrow(array.values)).__getitem__, runs.tolist()))
    if getattr(kind, "extension_name", "").startswith("pandas."):
        return list(array.to_pandas())
    return list(array.to_pylist())


def _arrow_times(arrow: Any, array: Any) -> list[Any]:
    kind, times = array.type, array
    if arrow.types.is_time32(kind):
        return list(array.to_pylist())
    if arrow.types.is_time64(kind):
        times = array.view(arrow.duration(kind.unit))
    zone = getattr(kind, "tz", None)
    return exact_times(times.to_numpy(zero_copy_only=False), zone, array.to_pylist)


def _nested(items: Column, lengths: list[int | None]) -> list[Any]:
    rest = iter(as_list(items))
    return [None if length is None else list(islice(rest, length)) for length in lengths]


def _zipped(fields: list[Column], is_null: list[bool]) -> list[Any]:
    columns = [as_list(field) for field in fields]
    return [None if null else tuple(c[i] for c in columns) for i, null in enumerate(is_null)]
