"""Cuts times into the periods of the local calendar and clock."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input.table.zones import DAY, HOUR, MICROSECOND, MINUTE, SECOND, Micros, as_datetime
from tamrs._labels.times import comparable
from tamrs._support.checks import show

from .stamps import Stamps

_NAMED = {"minute": MINUTE, "hour": HOUR, "day": DAY, "week": 7 * DAY}
_UNITS = _NAMED | {"second": SECOND, "sec": SECOND, "s": SECOND, "min": MINUTE}
_UNITS |= {"h": HOUR, "hr": HOUR, "d": DAY, "w": 7 * DAY}
_A_MONDAY = 4 * DAY
_LONGEST = 366 * DAY


class Period(NamedTuple):
    number: int
    """Its place in the calendar. The two hours with one reading have the same."""
    start: datetime
    key: int
    """It grows with time, tells those two apart, and is the same in all tables."""
    rows: NDArray[np.intp]
    """In clock order."""


@dataclass(frozen=True)
class Calendar:
    length: int | None
    """In microseconds, or None for months."""

    @classmethod
    def given(cls, period: Any) -> Calendar:
        length = None
        if isinstance(period, np.timedelta64):
            period = period.astype("m8[us]").item()
        if isinstance(period, timedelta):
            length = period // MICROSECOND
        elif isinstance(period, str):
            if period == "month":
                return cls(None)
            found = re.fullmatch(r"([0-9]{0,9}) ?([a-z]+?)s?", period.lower())
            if found and found[2] in _UNITS:
                length = int(found[1] or 1) * _UNITS[found[2]]
        if length is None or not SECOND <= length <= _LONGEST:
            raise ValueError(
                f"period is {show(period)}; it must be 'hour', 'day', 'week', 'month', or a "
                "duration from a second to a year, such as '15min', '8h' or a timedelta"
            )
        return cls(length)

    @property
    def noun(self) -> str:
        names = {length: name for name, length in _NAMED.items()}
        return "month" if self.length is None else names.get(self.length, "period")

    @property
    def has_whole_days(self) -> bool:
        return self.length is None or self.length % DAY == 0

    @property
    def is_short(self) -> bool:
        """Whether it comes twice when the clocks go back. A longer one grows instead."""
        return self.length is not None and self.length <= HOUR

    def cut(self, stamps: Stamps, is_absolute: bool) -> list[Period]:
        """The periods that have rows, in clock order. `is_absolute` if the log has a zone."""
        if not len(stamps.rows):
            return []
        numbers = self._numbers(stamps.readings)
        if self.is_short:
            is_last = (np.diff(numbers) != 0) | (np.diff(stamps.offsets) != 0)
        else:
            numbers = np.maximum.accumulate(numbers)
            is_last = np.diff(numbers) != 0
        firsts = np.concatenate([[0], np.flatnonzero(is_last) + 1])
        keys = numbers[firsts]
        if self.is_short:
            stamps.warn_of_changes()
            keys = keys * (self.length or 0) - stamps.offsets[firsts] * is_absolute
        rows = np.split(stamps.rows, firsts[1:])
        return [
            Period(int(numbers[first]), self._start(stamps, first), key, own)
            for first, key, own in zip(firsts.tolist(), keys.tolist(), rows, strict=True)
        ]

    def places(self, periods: list[Period], lag: int) -> list[int]:
        """Numbers that differ by `lag` for periods that are `lag` apart.

        Whole days go by the local clock, so that 24 hours before nine is always nine.
        """
        if self.length is None or not self.is_short or lag * self.length % DAY == 0:
            return [period.number for period in periods]
        return [micros_since_year_one(period.start) // self.length for period in periods]

    def start_of(self, reading: int) -> int:
        """The reading of the clock at the start of the period that holds `reading`."""
        if self.length is None:
            return int(np.datetime64(reading, "us").astype("M8[M]").astype("M8[us]").view(np.int64))
        return reading - (reading - _A_MONDAY) % self.length

    def _numbers(self, readings: Micros) -> NDArray[np.int64]:
        if self.length is None:
            return readings.astype("M8[us]").astype("M8[M]").view(np.int64)
        return (readings - _A_MONDAY) // self.length

    def _start(self, stamps: Stamps, first: int) -> datetime:
        start = as_datetime(self.start_of(int(stamps.readings[first])))
        offset = timezone(int(stamps.offsets[first]) * MICROSECOND)
        if stamps.zone is None:
            # A row's offset need not be that of its midnight.
            is_aware = stamps.is_zoned and not self.has_whole_days
            return start.replace(tzinfo=offset) if is_aware else start
        if self.is_short:
            return comparable(start.replace(tzinfo=offset).astimezone(stamps.zone))
        # By way of UTC, since some zones skip midnight.
        local = start.replace(tzinfo=stamps.zone).astimezone(timezone.utc)
        return comparable(local.astimezone(stamps.zone))


def micros_since_year_one(time: datetime) -> int:
    return (time - datetime.min.replace(tzinfo=time.tzinfo and timezone.utc)) // MICROSECOND
