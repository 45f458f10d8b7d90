"""The times of a table's rows on one local clock."""

from __future__ import annotations

from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._core import Times
from tamrs._input.table import zones
from tamrs._input.table.column import Column
from tamrs._input.table.times import TimeOptions, read_pair, read_times, refusal
from tamrs._input.table.zones import DAY, HOUR, SECOND, Micros

# A row's time: what the local clock showed, in microseconds since it showed 1970, and the rest.
_TIME = np.dtype([("reading", "i8"), ("offset", "i8"), ("nanos", "i2"), ("is_zoned", "?")])
_LAST_NANOS = 2**63 // 1000 - DAY


class Stamps:
    """In clock order, in which rows with equal times keep theirs. Those with none are skipped."""

    def __init__(
        self, columns: list[Column], options: TimeOptions, log: Stamps | None = None
    ) -> None:
        """`columns` hold the times, or their dates and times of day. The clock may be a `log`'s."""
        times = read_pair(columns, options) if columns[1:] else read_times(columns[0], options)
        self._column, self._doubt = columns[0], ""
        self.zone: tzinfo | None = (log or options).zone or times.zone
        self.rows, aware = times.rows, times.has_offset
        self.is_zoned: bool = bool(self.zone or aware.any() or (log and log.is_zoned))
        instants, offsets = times.readings - times.offsets, times.offsets
        if log and log.is_zoned and not log.zone:
            self.zone = None
            instants[~aware] -= _offsets_after(log.readings, log.offsets, times.readings[~aware])
            offsets = log._offsets_near(instants)
        elif self.zone:
            instants[~aware] -= self._local_offsets(times.readings[~aware], self.zone, ~aware)
            offsets = zones.offsets_at_instants(instants, self.zone)
        elif aware.any() and not aware.all():
            fault = "has no offset from UTC, and other times have one; pass timezone="
            raise refusal(self._column, self.rows)(aware.argmin(), fault)
        order = np.lexsort((times.nanos, instants))
        self.rows, self.nanos = self.rows[order], times.nanos[order]
        self.instants: Micros = instants[order]
        self.offsets: Micros = offsets[order]
        self.readings: Micros = self.instants + self.offsets
        if not (self.zone or (log and log.is_zoned)):
            self._check_one_place()
        if log and self.is_zoned and not log.is_zoned:
            self._column.origin.warn(
                "its times have a zone and the log's have none, so the two are joined by what "
                "their clocks show; pass timezone= for the log"
            )
        if gaps := len(self._column) - len(self.rows):
            first = self._column.cell(np.setdiff1d(np.arange(len(self._column)), self.rows)[0]).row
            self._column.origin.warn(
                f"rows with no time, {gaps:,} in all, are skipped; the first is {first}"
            )

    def by_row(self) -> NDArray[Any]:
        times = np.zeros(len(self._column), _TIME)
        for field, values in zip(
            _TIME.names or (), (self.readings, self.offsets, self.nanos, self.is_zoned), strict=True
        ):
            times[field][self.rows] = values
        return times

    def shifted(self, times: NDArray[Any], by: int, beside: NDArray[Any]) -> NDArray[Any]:
        """Later on the local clock, so that nine stays nine, and `beside` the times of the log."""
        times = times.copy()
        times["reading"] += by
        times["is_zoned"] = self.is_zoned
        if self.zone and np.ptp(times["reading"]) >= HOUR:
            times["offset"] = zones.offsets_at_readings(times["reading"], self.zone)
        else:
            times["offset"] = _offsets_after(beside["reading"], beside["offset"], times["reading"])
        return times

    def warn_of_changes(self) -> None:
        """For those to whom an hour matters."""
        if self._doubt:
            self._column.origin.warn(self._doubt)

    def _offsets_near(self, instants: Micros) -> Micros:
        """If the clocks change between two rows, summer time keeps a midnight in its day."""
        later = np.searchsorted(self.instants, instants)
        near = (self.offsets[np.clip(i, 0, len(self.rows) - 1)] for i in (later - 1, later))
        return np.asarray(np.maximum(*near))

    def _local_offsets(self, readings: Micros, zone: tzinfo, taken: Any) -> Micros:
        """In a log in order, the rows of the repeated hour step back once, where the clocks did."""
        first, second = (zones.offsets_at_readings(readings, zone, fold) for fold in (0, 1))
        is_repeated, is_unclear = first > second, (first != second) & (readings % DAY > 0)
        steps = np.flatnonzero(np.diff(readings) < 0) + 1
        if is_repeated[steps].all() and is_repeated[steps - 1].all():
            for step in steps:
                night = is_repeated & (abs(readings - readings[step]) < DAY)
                if night[steps].sum() == 1:
                    first[step:] = np.where(night, second, first)[step:]
                    is_unclear &= ~night
        if is_unclear.any():
            cell = self._column.cell(self.rows[taken][is_unclear.argmax()])
            self._doubt = (
                f"{cell.row}: times that the clocks of {zone} repeat or skip, {is_unclear.sum():,} "
                "in all, are read as before the change; write them with their offsets to be sure"
            )
        return first

    def _check_one_place(self) -> None:
        """Daylight saving moves a clock by an hour, and not twice in a week."""
        before = np.flatnonzero(np.diff(self.offsets))
        spans = self.instants[before[1:] + 1] - self.instants[before[:-1]]
        if before.size and (np.ptp(self.offsets) > HOUR or (spans <= 7 * DAY).any()):
            raise refusal(self._column, self.rows)(
                before[0] + 1,
                "and other times have the offsets of several time zones, so it is unclear when a "
                "day starts; pass timezone=",
            )


def _offsets_after(readings: Micros, offsets: Micros, wanted: Micros) -> Micros:
    """Where no zone tells it, the offset of the next row, as suits the start of a period."""
    later = np.searchsorted(np.maximum.accumulate(readings), wanted)
    return offsets[np.minimum(later, len(offsets) - 1)]


def core_times(times: NDArray[Any]) -> Times:
    instants = (times["reading"] - times["offset"]).view("M8[us]")
    if times["nanos"].any() and (abs(times["reading"]) < _LAST_NANOS).all():
        instants = instants + times["nanos"].astype("m8[ns]")
    offsets = (times["offset"] // SECOND).astype(np.int32)
    return Times.from_array(instants, offsets if times["is_zoned"].any() else None)
