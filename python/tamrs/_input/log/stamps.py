"""The times of a table's rows on one local clock."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._input.table import Column, Origin, TimeOptions, zones
from tamrs._input.table.spellings import is_no_time
from tamrs._input.table.times import ABSENT, Times, read_pair, read_times
from tamrs._input.table.zones import DAY, HOUR, SECOND, Micros

_USUAL_DAYS = 3652, 47482
"""From 1980 to 2100."""
SPANS = ("start", "end", "cancelled")
"""The times that a request may have beside that of its arrival."""


class Stamps:
    """Those of a log; or with `log`, those of a table beside it, on its clock."""

    def __init__(
        self,
        columns: list[Column],
        options: TimeOptions,
        log: Stamps | None,
        may_lack: bool = False,
        is_of_log: bool = True,
    ) -> None:
        """`columns` hold the times, or the dates and the times of day.

        Times that a row `may_lack` are further ones of the log's own rows, or
        unless it `is_of_log`, of another table's.
        """
        column, *clock = columns
        if log and (first := first_time(column, options)):
            options = first[0]
        times, zone = read_pair(column, clock[0], options) if clock else read_times(column, options)
        if not may_lack:
            column.refuse(
                times["reading"] == ABSENT, "the row has no time; fill it in, or remove the row"
            )
        rows = np.flatnonzero(times["reading"] != ABSENT)
        readings, aware = times["reading"][rows], times["offset"][rows] != ABSENT
        offsets = np.where(aware, times["offset"][rows], 0)
        instants, log_is_zoned = readings - offsets, bool(log and log.is_zoned)
        self.written_offsets = set(np.unique(offsets[aware]).tolist())
        """Those that the times came with, before they were put on one clock."""
        self._column = column
        self._unclear_row: int | None = None
        self.zone: tzinfo | None = log.zone if log and log_is_zoned else options.zone or zone
        self.is_zoned: bool = bool(self.zone or aware.any() or log_is_zoned)
        if self.zone:
            arrivals = log.times[rows[~aware]] if log and may_lack and is_of_log else None
            local = readings[~aware], rows[~aware]
            instants[~aware] -= self._local_offsets(*local, self.zone, arrivals)
            offsets = zones.offsets_at_instants(instants, self.zone)
        elif log and log_is_zoned:
            known = log.times[log.rows]
            instants[~aware] -= _offsets_after(known, readings[~aware])
            # If the clocks change between two rows, summer time keeps a midnight in its day.
            later = np.searchsorted(known["reading"] - known["offset"], instants)
            offsets = known["offset"].take([later - 1, later], mode="clip").max(axis=0)
        elif aware.any() and not aware.all():
            fault = "{} has no offset from UTC, and other times have one; pass timezone="
            raise column.error(rows[aware.argmin()], fault)
        self.times: Times = times
        self._present, self._instants = rows, instants
        if self.is_zoned:
            times["reading"][rows], times["offset"][rows] = instants + offsets, offsets
        if self.is_zoned and not (self.zone or log_is_zoned):
            own = times[self.rows]
            _check_one_place(column, self.rows, own["reading"] - own["offset"], own["offset"])
        if log and self.is_zoned and not log_is_zoned and rows.size:
            raise column.error(rows[0], "{} has a zone, and the arrivals have none; pass timezone=")

    @cached_property
    def rows(self) -> Micros:
        """Those that have a time, in clock order. Rows with equal times keep theirs."""
        return self._present[np.lexsort((self.times["nanos"][self._present], self._instants))]

    def shifted(self, times: Times, by: int, beside: Times) -> Times:
        """Later on the local clock, so that nine stays nine, and `beside` times of the log."""
        times, is_present = times.copy(), times["reading"] != ABSENT
        readings = times["reading"][is_present] = times["reading"][is_present] + by
        if self.zone and len(readings) and np.ptp(readings) >= HOUR:
            times["offset"][is_present] = zones.offsets_at_readings(readings, self.zone)
        else:
            times["offset"][is_present] = _offsets_after(beside, readings)
        return times

    def offsets_at(self, readings: Micros) -> Micros:
        """Of this clock, when it shows each."""
        if self.zone:
            return zones.offsets_at_readings(readings, self.zone)
        return _offsets_after(self.times[self.rows], readings)

    def refuse_unclear_hours(self) -> None:
        """For those to whom an hour matters."""
        if self._unclear_row is not None:
            raise self._column.error(
                self._unclear_row,
                f"{{}} is in an hour that the clocks of {self.zone} repeat or skip; write it with "
                "its offset from UTC, or leave out timezone= to take the times as they stand",
            )

    def _local_offsets(
        self, readings: Micros, rows: Micros, zone: tzinfo, arrivals: Times | None
    ) -> Micros:
        """In a log in order, the rows of the repeated hour step back once, where the clocks did.

        The other times of its rows are in no order, but none comes before its row's `arrivals`.
        """
        first, second = (zones.offsets_at_readings(readings, zone, fold) for fold in (0, 1))
        is_repeated, is_unclear = first > second, (first != second) & (readings % DAY > 0)
        steps = np.flatnonzero(np.diff(readings) < 0) + 1
        if arrivals is not None:
            is_later = is_repeated & (readings - first < arrivals["reading"] - arrivals["offset"])
            first, steps = np.where(is_later, second, first), steps[:0]
            is_unclear &= ~is_later
        for step in steps if (is_repeated[steps] & is_repeated[steps - 1]).all() else ():
            if (night := is_repeated & (abs(readings - readings[step]) < DAY))[steps].sum() == 1:
                first[step:] = np.where(night, second, first)[step:]
                is_unclear &= ~night
        if is_unclear.any():
            self._unclear_row = int(rows[is_unclear.argmax()])
        return first


def first_time(column: Column, options: TimeOptions) -> tuple[TimeOptions, int] | None:
    """The options that read a column's first time, and its reading.

    A roster often has plain or serial dates where the log has a form of its own.
    """
    first = [cell for cell in (column.typed or column.sample)[:200] if not is_no_time(cell)][:1]
    for form in dict.fromkeys([options.format, None, "excel"]) if first else ():
        with suppress(ValueError):
            one = Column(column.name, first, Origin())
            times, _ = read_times(one, TimeOptions(dayfirst=True, format=form))
            reading = int(times["reading"][0])
            # Any small number is a serial date, but of a century ago.
            if (
                form != "excel"
                or form == options.format
                or _USUAL_DAYS[0] < reading // DAY < _USUAL_DAYS[1]
            ):
                return replace(options, format=form), reading
    return None


def _check_one_place(column: Column, rows: Micros, instants: Micros, offsets: Micros) -> None:
    """Daylight saving moves a clock by an hour, and not twice in a week."""
    before = np.flatnonzero(np.diff(offsets))
    spans = instants[before[1:] + 1] - instants[before[:-1]]
    if before.size and (np.ptp(offsets) > HOUR or (spans <= 7 * DAY).any()):
        fault = "the times have the offsets of several zones, so it is unclear when a day starts"
        raise column.error(rows[before[0] + 1], f"{fault}; pass timezone=")


def _offsets_after(known: Times, readings: Micros) -> Micros:
    """Where no zone tells it, the offset of the next row, as suits the start of a period."""
    later = np.searchsorted(np.maximum.accumulate(known["reading"]), readings)
    return np.asarray(known["offset"].take(later, mode="clip"))


def core_times(facts: Mapping[str, Times], ends_are_known: bool = True) -> _core.Times:
    """From the "time" of each request, and those of `SPANS` that it has."""
    spans = [_core_column(facts[name]) if name in facts else None for name in SPANS]
    return _core.Times(_core_column(facts["time"]), spans, ends_are_known)


def _core_column(times: Times) -> tuple[Any, Any]:
    is_zoned, is_present = (times[field] != ABSENT for field in ("offset", "reading"))
    offsets = np.where(is_zoned & is_present, times["offset"], 0)
    instants = (times["reading"] - offsets).view("M8[us]")
    if times["nanos"].any() and (abs(times["reading"][is_present]) < 2**63 // 1000 - DAY).all():
        instants = instants + times["nanos"].astype("m8[ns]")
    return instants, (offsets // SECOND).astype("i4") if is_zoned.any() else None
