"""Times as labels, where Python's own types would merge some of them."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tamrs._support.extras import optional

AnyTime = TypeVar("AnyTime", datetime, None)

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
        return list(map(comparable, values))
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


def comparable(time: AnyTime) -> AnyTime:
    """With a fixed offset if it is in the hour that the clocks repeat, so that it stays apart."""
    if time is None or not _is_repeated_hour(time):
        return time
    return time.replace(tzinfo=timezone(time.utcoffset() or timedelta()), fold=0)
