"""A dated roster as capacity through time, for requests that have spans."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from itertools import groupby
from typing import Any

import numpy as np

from tamrs._input.graph.worths import Worths
from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.spellings import is_no_time
from tamrs._input.table.times import ABSENT, TIME, Times
from tamrs._input.table.zones import DAY, Micros, as_datetime
from tamrs._labels.offline import OfflineSide
from tamrs._labels.spelling import folded
from tamrs._support.display import moment

from .capacities import Roster, units_by_row
from .dated import FILL_THE_GAP, NAME_THE_DATES, is_time_of_day, refuse_others
from .inputs import Inputs
from .periods import Calendar
from .requests import Requests
from .serves import Serves
from .service import Service
from .spans import instants
from .stamps import Stamps, core_times, first_time
from .timeline import as_dated_table, is_by_date

_MOST_AHEAD = 10_000
"""A function is asked for so many periods beyond the last arrival, at most."""

Changes = dict[Any, dict[int, int]]
"""For each resource, its capacity from the time of some rows on, by the number of each row."""


def dated_roster(inputs: Inputs, serves: Serves, calendar: Calendar, uses: Times) -> Roster | None:
    """None unless `offline` is a table with times, or a mapping from dates.

    `uses` are the times at which the claims start.
    """
    given = as_dated_table(inputs.offline, "offline", inputs, serves)
    if is_by_date(given, "offline"):
        stamps = _stamps([Column("key", list(given), Origin("offline"))], inputs)
        _check_gaps(stamps.times[stamps.rows], uses, calendar, inputs.fills_gaps)
        values = list(given.values())
        return _of_moments(
            stamps.times[stamps.rows], [values[r] for r in stamps.rows], inputs, serves
        )
    if not isinstance(given, Table):
        return None
    dating, ends, others, clocks, table = inputs.dates_of(given, "offline", serves, has_ends=True)
    remedy = "pass until_column= with the name of one that ends each row, or drop it"
    if not dating:
        remedy = f"{NAME_THE_DATES}, and until_column= for a column that ends each row"
    refuse_others([*others, *clocks, *([] if dating else ends)], remedy)
    if not dating:
        return None
    starts = _stamps(dating, inputs)
    rows, labels, units = units_by_row(table.at(starts.rows), serves)
    rows = starts.rows[rows].tolist()
    if not ends:
        _check_gaps(starts.times[starts.rows], uses, calendar, inputs.fills_gaps)
        changes = _until_replaced(starts.times, zip(rows, labels, units, strict=True), calendar)
        return Roster(_side(changes, starts.times), table.is_text)
    times = np.concatenate([starts.times, _ends(ends, dating, starts, inputs)])
    changes = _added_up(times, zip(rows, labels, units, strict=True))
    return Roster(_side(changes, times), table.is_text)


def of_function(
    inputs: Inputs, serves: Serves, calendar: Calendar, log: Requests, scored: Requests
) -> Roster:
    """`offline` is called with the start of each period in which a claim of the log holds units.

    Outside the periods of the `scored` arrivals it may raise `LookupError`, and the last roster
    then holds.
    """
    stamps = inputs.stamps
    assert stamps is not None
    first = int(calendar.start_of(log.facts["time"]["reading"].min()))
    arrivals = set(calendar.start_of(scored.facts["time"]["reading"]).tolist())
    last = min(int(log.facts["end"]["reading"].max()), calendar.moved(max(arrivals), _MOST_AHEAD))
    readings = [first]
    while (start := calendar.moved(readings[-1], 1)) <= last:
        readings.append(start)
    times = np.zeros(len(readings), TIME)
    times["reading"] = readings
    times["offset"] = stamps.offsets_at(times["reading"]) if stamps.is_zoned else ABSENT
    values = {}
    for i, (reading, _, offset) in enumerate(times.tolist()):
        try:
            values[i] = copy.copy(inputs.offline(calendar.start(reading, offset, stamps.zone)))
        except LookupError:
            if reading in arrivals:
                raise
    if any(value is None for value in values.values()):
        raise TypeError("offline returned None")
    return _of_moments(times[list(values)], list(values.values()), inputs, serves)


def _of_moments(times: Times, values: list[Any], inputs: Inputs, serves: Serves) -> Roster:
    """Each value is all that `offline` has from its time on. The first holds before that too."""
    tables = [inputs.table(value, "offline") for value in values]
    rosters = [Service(serves, own, Worths(), True).whole.side.capacities() for own in tables]
    changes: Changes = {
        label: {row if row else -1: roster.get(label, 0) for row, roster in enumerate(rosters)}
        for label in dict.fromkeys(label for roster in rosters for label in roster)
    }
    return Roster(_side(changes, times), any(isinstance(t, Table) and t.is_text for t in tables))


def _stamps(columns: list[Column], inputs: Inputs, may_lack: bool = False) -> Stamps:
    return Stamps(columns, inputs.clock, inputs.stamps, may_lack, is_of_log=False)


def _ends(columns: list[Column], dating: list[Column], starts: Stamps, inputs: Inputs) -> Times:
    """A time of day that is not after its row's start is on the next day, as a night shift's is."""
    column = columns[0]
    if (
        columns[1:]
        or first_time(column, inputs.clock)
        or not is_time_of_day(column, [folded(column.name)])
    ):
        ends = _stamps(columns, inputs, may_lack=True).times
    else:
        days = [as_datetime(own) for own in starts.times["reading"][starts.rows] // DAY * DAY]
        dates: list[datetime | None] = [None] * len(column)
        for row, day in zip(starts.rows.tolist(), days, strict=True):
            dates[row] = None if is_no_time(column.cells[row]) else day
        ends = _stamps([Column(dating[0].name, dates, Origin()), column], inputs, True).times
        is_overnight = (ends["reading"] != ABSENT) & (instants(ends) <= instants(starts.times))
        ends[is_overnight] = starts.shifted(ends[is_overnight], DAY, starts.times[starts.rows])
    is_early = (ends["reading"] != ABSENT) & (instants(ends) <= instants(starts.times))
    column.refuse(
        is_early, "{} is not after its row's start; a row holds up to its end, and not including it"
    )
    return ends


def _added_up(times: Times, rows: Iterable[tuple[int, Any, int]]) -> Changes:
    """For rows with ends, which are the second half of `times`. Those that overlap add up."""
    moments = instants(times).tolist()
    rises: dict[Any, list[tuple[int, int, int]]] = defaultdict(list)
    for row, label, units in rows:
        end = row + len(times) // 2
        rises[label].append((moments[row], row, units))
        if moments[end] != ABSENT:
            rises[label].append((moments[end], end, -units))
    changes: Changes = {}
    for label, own in rises.items():
        changes[label], level = {-1: 0}, 0
        for _, together in groupby(sorted(own), lambda rise: rise[0]):
            _, row_of, units_of = zip(*together, strict=True)
            changes[label][row_of[0]] = level = level + sum(units_of)
    return changes


def _until_replaced(
    times: Times, rows: Iterable[tuple[int, Any, int]], calendar: Calendar
) -> Changes:
    """For rows with no end, in clock order. Rows with one time and one resource add up.

    A resource is absent from a day that lists others and leaves it out; or from such a period, if
    that is shorter. The first day's capacities hold before that day too.
    """
    unit = calendar if calendar.length and calendar.length < DAY else Calendar(DAY)
    days, moments = unit.start_of(times["reading"]).tolist(), instants(times).tolist()
    changes: Changes = {}
    present: set[Any] = set()
    for _, of_day in groupby(rows, lambda own: days[own[0]]):
        listed, is_first_day = list(of_day), not changes
        labels = {label for _, label, _ in listed}
        for label in present - labels:
            changes[label][listed[0][0]] = 0
        for _, of_moment in groupby(listed, lambda own: moments[own[0]]):
            together = list(of_moment)
            totals: dict[Any, int] = defaultdict(int)
            for _, label, units in together:
                totals[label] += units
            for label, units in totals.items():
                is_first = is_first_day and together[0] is listed[0]
                changes.setdefault(label, {-1: units * is_first})[together[0][0]] = units
        present = labels
    return changes


def _side(changes: Changes, times: Times) -> OfflineSide:
    """The row -1 stands for all time before the others. The usual capacity is the largest."""
    known = np.flatnonzero(times["reading"] != ABSENT)
    shown = dict(zip(known.tolist(), core_times({"time": times[known]}).to_list("at"), strict=True))
    side = OfflineSide.given({label: max(own.values()) for label, own in changes.items()})
    dated = [
        (u, units, shown.get(row), None)
        for u, own in enumerate(changes.values())
        for row, units in own.items()
    ]
    return OfflineSide(side.labels, side.supply.with_dated(dated))


def _check_gaps(times: Times, uses: Times, calendar: Calendar, fills_gaps: bool) -> None:
    """Where rows have no end, a period that is missing could be closed or unchanged."""
    listed: Micros = np.unique(calendar.start_of(times["reading"]))
    lacking = np.setdiff1d(calendar.start_of(uses["reading"]), listed)
    if not lacking.size:
        return
    first = moment(as_datetime(int(lacking[0])))
    if not listed.size or lacking[0] < listed[0]:
        raise ValueError(f"{first}: offline has nothing for this period or before it; add that")
    if not fills_gaps:
        raise ValueError(f"{first}: offline has nothing for this period; {FILL_THE_GAP}")
