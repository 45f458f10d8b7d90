"""Cuts times into the periods of the local calendar and clock."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input.table.times import ABSENT, Times
from tamrs._input.table.zones import (
    DAY,
    EPOCH,
    HOUR,
    MICROSECOND,
    MINUTE,
    SECOND,
    Micros,
    as_datetime,
)
from tamrs._labels.times import comparable
from tamrs._support.checks import show

from .stamps import Stamps

_NAMED = {"minute": MINUTE, "hour": HOUR, "day": DAY, "week": 7 * DAY}
_UNITS = _NAMED | {"second": SECOND, "sec": SECOND, "s": SECOND, "min": MINUTE}
_UNITS |= {"h": HOUR, "hr": HOUR, "d": DAY, "w": 7 * DAY}
_A_MONDAY = 4 * DAY
_MONTH = np.timedelta64(1, "M")
_LONGEST = 366 * DAY


class Period(NamedTuple):
    start: datetime
    key: int
    """Its start in microseconds: by the local clock, or in UTC if an hour could come twice."""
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
            if re.fullmatch("(1 ?)?month", period.lower()):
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
    def usual_lag(self) -> int:
        """As many periods as make a week, or one if they are longer."""
        return 1 if self.length is None else max(1, round(_NAMED["week"] / self.length))

    @property
    def has_whole_days(self) -> bool:
        return self.length is None or self.length % DAY == 0

    @property
    def _is_short(self) -> bool:
        """Whether it comes twice when the clocks go back. A longer one grows instead."""
        return self.length is not None and self.length <= HOUR

    def cut(self, stamps: Stamps, log: Stamps | None) -> list[Period]:
        """The periods that have rows, in clock order. `stamps` are those of `log`, or beside it."""
        times = stamps.times[stamps.rows]
        starts = keys = self.start_of(times["reading"])
        if not self._is_short:
            starts = keys = np.maximum.accumulate(starts)
        elif log and log.is_zoned:
            stamps.refuse_unclear_hours()
            keys = starts - times["offset"]
        firsts = np.flatnonzero(np.diff(keys, prepend=ABSENT // 2))
        return [
            Period(self.start(starts[i], int(times["offset"][i]), stamps.zone), int(keys[i]), rows)
            for i, rows in zip(firsts, np.split(stamps.rows, firsts[1:]), strict=False)
        ]

    def places(self, periods: list[Period], lag: int) -> list[int]:
        """Numbers that differ by `lag` for periods that are `lag` apart.

        Whole days go by the local clock, so that 24 hours before nine is always nine.
        """
        if self.length is None:
            return [12 * period.start.year + period.start.month for period in periods]
        starts = [period.key for period in periods]
        if self._is_short and lag * self.length % DAY == 0:
            starts = [(p.start.replace(tzinfo=None) - EPOCH) // MICROSECOND for p in periods]
        return [(start - _A_MONDAY) // self.length for start in starts]

    def start_of(self, readings: Any) -> Micros:
        """What the clock shows at the start of the period of each."""
        if self.length is None:
            return np.asarray(readings.astype("M8[us]").astype("M8[M]").astype("M8[us]").view("i8"))
        return np.asarray(readings - (readings - _A_MONDAY) % self.length)

    def gap(self, earlier: Times, later: Times) -> int:
        """From the start of the period in which the one begins, to that of the other."""
        old, new = (int(self.start_of(own["reading"].min())) for own in (earlier, later))
        return new - old

    def moved(self, start: int, periods: int) -> int:
        """The start of a period that is so many later."""
        if self.length is not None:
            return start + periods * self.length
        month = np.datetime64(start, "us").astype("M8[M]") + periods * _MONTH
        return int(month.astype("M8[us]").view("i8"))

    def end_of(self, readings: Micros) -> Micros:
        """What the clock shows at the start of the period after that of each."""
        if self.length is not None:
            return self.start_of(readings) + self.length
        return np.asarray(
            (readings.astype("M8[us]").astype("M8[M]") + _MONTH).astype("M8[us]").view("i8")
        )

    def start(self, reading: int, offset: int, zone: tzinfo | None) -> datetime:
        start = as_datetime(reading)
        # A row's offset need not be that of its midnight.
        if offset == ABSENT or (zone is None and self.has_whole_days):
            return start
        fixed = start.replace(tzinfo=timezone(offset * MICROSECOND))
        if zone is None:
            return fixed
        # By way of UTC, since some zones skip midnight.
        own = fixed if self._is_short else start.replace(tzinfo=zone).astimezone(timezone.utc)
        return comparable(own.astimezone(zone))
