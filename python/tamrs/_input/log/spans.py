"""The starts, ends and cancellations of a log's rows, on the clock of their arrivals."""

from __future__ import annotations

from typing import Any

import numpy as np

from tamrs._input.table import Column, Table, TimeOptions
from tamrs._input.table.durations import Durations, read_durations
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
    at, start = facts["time"], facts.get("start")
    return at if start is None else np.where(instants(start) > instants(at), start, at)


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


def with_positive_sizes(requests: Requests, table: Table, columns: Columns) -> Requests:
    """A request of size 0 becomes a claim of no length, which takes nothing and is served.

    Where ends are not known there is no such claim, so the row must be one that earns nothing.
    """
    facts = dict(requests.facts)
    if "size" not in facts or not (is_zero := facts["size"] == 0).any():
        return requests
    if "end" in facts and requests.ends_are_known:
        ends = facts["end"] = np.where(is_zero, beginnings(facts), facts["end"])
        if (offs := facts.get("cancelled")) is not None:
            facts["cancelled"] = np.where(is_zero & (instants(offs) > instants(ends)), ends, offs)
    elif (is_faulty := is_zero & (facts.get("worth", 1) * facts.get("count", 1) > 0)).any():
        raise table.cell(table.position(columns.size, "units_column"), is_faulty.argmax()).error(
            "the request has the size 0, so it needs no resource; remove the row, or correct it"
        )
    return requests._replace(facts=facts | {"size": np.maximum(facts["size"], 1)})


def read_spans(table: Table, columns: Columns, at: Stamps, clock: TimeOptions) -> dict[str, Times]:
    """As facts of `Requests`. A fault names the cell that it is in."""
    start, end, duration, cancel = (
        [table.columns[p] for p in map(table.find, names) if p is not None]
        for names in (columns.start, columns.end, [columns.duration], columns.cancel)
    )
    arrivals, facts, offsets = instants(at.times), {}, set(at.written_offsets)

    def read(own: list[Column]) -> Times:
        stamps = Stamps(own, clock, at, may_lack=True)
        stamps.refuse_unclear_hours()
        offsets.update(stamps.written_offsets)
        return stamps.times

    def refuse(own: list[Column], times: Times, is_faulty: Any, fault: str) -> None:
        own[0].refuse((times["reading"] != ABSENT) & is_faulty, fault)

    begins = at.times
    if start:
        facts["start"] = read(start)
        begins = np.where(facts["start"]["reading"] == ABSENT, at.times, facts["start"])
    if end:
        facts["end"] = read(end)
    elif duration:
        lengths = read_durations(duration[0], columns.duration_unit, UNITS.get(clock.format or ""))
        if at.zone is None and len(offsets) > 1:
            fault = "{} counts days, and offsets do not show when the clocks change; pass timezone="
            duration[0].refuse(lengths.are_days & lengths.is_present, fault)
        facts["end"] = _later(begins, lengths, at)
    if (ends := facts.get("end")) is not None:
        is_early = instants(ends) < np.maximum(instants(begins), arrivals)
        is_that_day = (
            ends["reading"] == np.maximum(begins["reading"], at.times["reading"]) // DAY * DAY
        )
        fault = "{} stands for midnight, before the claim starts; give it its time of day"
        refuse(end or duration, ends, is_early & is_that_day, fault)
        fault = "{} ends the claim before it starts; correct or drop the row"
        refuse(end or duration, ends, is_early, fault)
    if cancel:
        offs = read(cancel)
        # A date alone says that it was cancelled on the day that it was booked.
        is_same_day = offs["reading"] == at.times["reading"] // DAY * DAY
        offs = facts["cancelled"] = np.where(is_same_day, at.times, offs)
        refuse(cancel, offs, instants(offs) < arrivals, "{} cancels the request before it arrives")
        if ends is not None:
            is_late = (instants(offs) > instants(ends)) & (ends["reading"] != ABSENT)
            refuse(cancel, offs, is_late, "{} cancels the claim after its end; correct or clear it")
    return facts


def _later(times: Times, lengths: Durations, log: Stamps) -> Times:
    """Days go by the local clock, so that a stay of three nights ends at the same hour."""
    later, are_days = times.copy(), lengths.are_days & lengths.is_present
    carried, later["nanos"] = np.divmod(times["nanos"] + lengths.nanos, 1000)
    later["reading"] += lengths.micros + carried
    if log.zone:
        later["offset"][are_days] = log.offsets_at(later["reading"][are_days])
    later["reading"][~lengths.is_present] = ABSENT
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
