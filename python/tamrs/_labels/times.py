"""Times as labels, where Python's own types would merge some of them."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timezone
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._support.extras import optional

# A day is left at each end for the offset of a time zone.
_FIRST, _LAST = np.datetime64("0001-01-02"), np.datetime64("9999-12-30")
_LONGEST = np.timedelta64(10**8, "D")


def exact_times(
    times: NDArray[Any], zone: str | None, as_python: Callable[[], list[Any]]
) -> list[Any]:
    """The column's own conversion, `as_python`, if that keeps its values apart.

    `times` is the same column as NumPy's dates or durations, in UTC and with NaT for a null.
    """
    present = times[~np.isnat(times)]
    is_in_range = _is_in_range(present)
    has_nanoseconds = np.datetime_data(times.dtype)[0] == "ns" and (present.view("i8") % 1000).any()
    if is_in_range and not has_nanoseconds:
        values = as_python()
        if zone is None or not any(map(_is_repeated_hour, values)):
            return values
    if is_in_range and (pandas := optional("pandas")):
        index = pandas.Index(times)
        return list(index if zone is None else index.tz_localize("UTC").tz_convert(zone))
    if is_in_range and not has_nanoseconds:
        return [_with_fixed_offset(v) if _is_repeated_hour(v) else v for v in values]
    return list(times)


def _is_in_range(times: NDArray[Any]) -> bool:
    if np.datetime_data(times.dtype)[0] == "ns":
        return True
    if times.dtype.kind == "m":
        return bool((abs(times) < _LONGEST).all())
    return bool(((times > _FIRST) & (times < _LAST)).all())


def _is_repeated_hour(time: datetime | None) -> bool:
    """When the clocks go back, Python takes the two times with one reading for equal."""
    return time is not None and time.utcoffset() != time.replace(fold=1 - time.fold).utcoffset()


def _with_fixed_offset(time: Any) -> Any:
    return time.replace(tzinfo=timezone(time.utcoffset()), fold=0)
