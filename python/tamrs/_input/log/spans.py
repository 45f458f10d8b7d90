"""The starts, ends and cancellations of a log's rows, on the clock of their arrivals."""

from __future__ import annotations

from typing import Any

import numpy as np

from tamrs._input.table import Column, Table, TimeOptions
from tamrs._input.table.durations import read_durations
from tamrs._input.table.times import ABSENT, UNITS, Times
from tamrs._input.table.zones import DAY, Micros

from .columns import Columns
from .periods import Calendar
from .requests import Requests
from .stamps import Stamps


def instants(times: Times) -> Micros:
    """`ABSENT` where there is no time."""
    offsets = np.where(times["offset"] == ABSENT, 0, times["offset"])
    return np.where(times["reading"] == ABSENT, ABSENT, times["reading"] - offsets)


def beginnings(facts: dict[str, Times]) -> Times:
    """When each request's claim starts."""
    at, start = facts["time"], facts.get("start", facts["time"])
    return np.where(instants(start) > instants(at), start, at)


def ended(requests: Requests, log: Stamps, calendar: Calendar) -> Requests:
    """With an end for each claim that has none: that of the period in which it starts."""
    facts = requests.facts
    ends = beginnings(facts).copy()
    is_endless = ends["reading"] != ABSENT
    if "end" in facts:
        is_endless &= facts["end"]["reading"] == ABSENT
    readings = calendar.end_of(ends["reading"][is_endless])
    ends["reading"][is_endless], ends["nanos"] = readings, 0
    if log.is_zoned:
        ends["offset"][is_endless] = log.offsets_at(readings)
    ends = np.where(is_endless, ends, facts.get("end", ends))
    if (offs := facts.get("cancelled")) is not None:
        offs = np.where(instants(offs) > instants(ends), ends, offs)
    return requests.having("end", ends).having("cancelled", offs)


def read_spans(table: Table, columns: Columns, at: Stamps, clock: TimeOptions) -> dict[str, Times]:
    """As facts of `Requests`. A fault names the cell that it is in."""
    names = columns.start, columns.end, columns.duration, columns.cancel
    start, end, duration, cancel = (
        None if (position := table.find(name)) is None else table.columns[position]
        for name in names
    )
    is_used, arrivals, facts = at.times["reading"] != ABSENT, instants(at.times), {}

    def read(column: Column) -> Times:
        stamps = Stamps([column], clock, at, may_lack=True)
        if stamps.is_zoned and not at.is_zoned:
            raise column.error(
                0, "its times have a zone, and the arrivals' have none; pass timezone="
            )
        stamps.warn_of_changes()
        return stamps.times

    def refuse(column: Column, times: Times, is_faulty: Any, fault: str) -> None:
        column.refuse(is_used & (times["reading"] != ABSENT) & is_faulty, fault)

    begins = at.times
    if start:
        facts["start"] = read(start)
        begins = np.where(facts["start"]["reading"] == ABSENT, at.times, facts["start"])
    if duration:
        unit = UNITS[clock.format] // 1000 if clock.format in UNITS else None
        lengths, are_days = read_durations(duration, columns.terms.duration_unit, unit)
        facts["end"] = _later(begins, np.where(is_used, lengths, np.nan), are_days, at)
    if last := end or duration:
        ends = facts["end"] = read(end) if end else facts["end"]
        is_early = instants(ends) < np.maximum(instants(begins), arrivals)
        refuse(last, ends, is_early, "{} ends the claim before it starts; correct or drop the row")
        if (is_open := is_used & (ends["reading"] == ABSENT)).any():
            last.origin.warn(
                f"rows with no end, {is_open.sum():,} in all, keep their units until they are "
                f"cancelled, or for good; the first is {last.cell(int(is_open.argmax())).row}"
            )
    if cancel:
        offs = read(cancel)
        # A date alone says that it was cancelled on the day that it was booked.
        is_same_day = offs["reading"] == at.times["reading"] // DAY * DAY
        offs = facts["cancelled"] = np.where(is_same_day, at.times, offs)
        refuse(cancel, offs, instants(offs) < arrivals, "{} cancels the request before it arrives")
        if "end" in facts:
            is_late = (instants(offs) > instants(facts["end"])) & (
                facts["end"]["reading"] != ABSENT
            )
            refuse(cancel, offs, is_late, "{} cancels the claim after its end; correct or clear it")
    return facts


def _later(times: Times, lengths: Any, are_days: bool, log: Stamps) -> Times:
    """Days go by the local clock, so that a stay of three nights ends at the same hour."""
    is_known, later = ~np.isnan(lengths), times.copy()
    later["reading"] += np.nan_to_num(lengths).astype(np.int64)
    if are_days and log.is_zoned:
        later["offset"][is_known] = log.offsets_at(later["reading"][is_known])
    later["reading"][~is_known] = ABSENT
    return later


def in_order(facts: dict[str, Times]) -> dict[str, Times]:
    """Times that were moved onto a change of the clocks may have swapped places."""
    pairs = [("start", "end"), ("time", "end"), ("time", "cancelled"), ("cancelled", "end")]
    for first, then in (pair for pair in pairs if facts.keys() >= set(pair)):
        is_early = (facts[then]["reading"] != ABSENT) & (
            instants(facts[then]) < instants(facts[first])
        )
        facts[then] = np.where(is_early, facts[first], facts[then])
    return facts
