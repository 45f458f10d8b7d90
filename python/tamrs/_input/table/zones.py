"""Time zones, on arrays of microseconds since 1970."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from tamrs._support.checks import show

Micros = NDArray[np.int64]

MICROSECOND = timedelta(microseconds=1)
SECOND = 10**6
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
EPOCH = datetime(1970, 1, 1)


def as_datetime(micros: int) -> datetime:
    return EPOCH + int(micros) * MICROSECOND


def as_zone(zone: Any) -> tzinfo:
    """From a name, an offset such as "+01:00", or any library's `tzinfo`."""
    zone = getattr(zone, "zone", None) or zone  # Those of pytz cannot be put on a datetime.
    if isinstance(zone, tzinfo):
        return zone
    if not isinstance(zone, str):
        raise TypeError(f"timezone must be a name such as 'Europe/Paris', not {show(zone)}")
    if zone == "UTC":
        return timezone.utc
    try:
        is_offset = zone.startswith(("+", "-"))
        return (is_offset and datetime.strptime(zone, "%z").tzinfo) or ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"there is no time zone named {show(zone)}; use a name such as 'Europe/Paris', and if "
            "the system has no zones, pip install tzdata"
        ) from None


def offsets_at_instants(instants: Micros, zone: tzinfo) -> Micros:
    return _by_hour(instants, lambda time: time.replace(tzinfo=timezone.utc).astimezone(zone))


def offsets_at_readings(readings: Micros, zone: tzinfo, fold: int = 0) -> Micros:
    """`fold` is 1 for the second time that the clocks show a reading."""
    return _by_hour(readings, lambda time: time.replace(tzinfo=zone, fold=fold))


def _by_hour(times: Micros, localize: Callable[[datetime], datetime]) -> Micros:
    """Asks the zone about single times only in an hour in which it changes."""

    def offsets(values: Micros) -> Micros:
        return np.array([localize(as_datetime(v)).utcoffset() for v in values], "m8[us]").view("i8")

    hours, hour_of = np.unique(times // HOUR * HOUR, return_inverse=True)
    at_start = offsets(hours)
    changes = (at_start != offsets(hours + HOUR - 1))[hour_of]
    found = at_start[hour_of]
    found[changes] = offsets(times[changes])
    return found
