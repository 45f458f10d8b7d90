"""Inputs that may differ by period: tables with times, mappings from dates, and functions."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input.table.column import Column, Origin
from tamrs._input.table.table import Table
from tamrs._input.table.times import TimeOptions, read_times
from tamrs._input.table.zones import DAY
from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .dated import Role, is_date, is_time_of_day
from .inputs import Inputs
from .periods import Calendar, Period
from .requests import Requests
from .stamps import Stamps

_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Source(NamedTuple):
    """Something that holds for all periods, or a way to find each period's."""

    fixed: Any = None
    function: Callable[[Any], Any] | None = None
    dated: dict[int, Callable[[], Any]] | None = None
    """By the key of the period, in clock order."""
    times: Any = None
    """For a dated table, the time of each of its rows."""

    @property
    def varies(self) -> bool:
        return self.function is not None or self.dated is not None


class Timeline(NamedTuple):
    """The log's own calendar and clock, on which the other inputs are laid."""

    calendar: Calendar
    inputs: Inputs
    log: Stamps

    def source(self, value: Any, name: str, roles: list[Role]) -> Source:
        if isinstance(value, Table) and (times := self.inputs.times_in(value, roles)):
            return self._of_table(value, times, roles)
        table = partial(self.inputs.table, name=name)
        if _is_by_date(value, name):
            keys, values = list(value), list(value.values())
            periods = self._cut(self.inputs.stamps_of([Column("key", keys, Origin(name))]))
            if crowded := next((period for period in periods if len(period.rows) > 1), None):
                dates = " and ".join(str(keys[row]) for row in crowded.rows[:2])
                raise ValueError(f"{name} has {dates} in one {self.calendar.noun}; keep one")
            return Source(dated={p.key: partial(table, values[p.rows[0]]) for p in periods})
        if callable(value):
            return Source(function=lambda start: table(value(start)))
        return Source(value)

    def onto(self, requests: Requests, today: NDArray[Any] | None) -> Requests:
        """As a forecast of requests that come at the times `today`.

        Only times of day show how a period goes, and a row with a count sums up a stretch of it.
        """
        times = requests.facts.get("time")
        if today is None or times is None or "count" in requests.facts:
            return requests.having("time", None)
        has_clock = len(times) and len(today) and np.ptp(times["reading"] % DAY)
        return requests.having("time", self.shifted(times, today) if has_clock else None)

    def shifted(self, times: NDArray[Any], today: NDArray[Any]) -> NDArray[Any]:
        """From the period in which `times` start to that of `today`."""
        old, new = (self.calendar.start_of(int(own["reading"].min())) for own in (times, today))
        return self.log.shifted(times, new - old, today)

    def _of_table(self, table: Table, times: dict[int, TimeOptions], roles: list[Role]) -> Source:
        (first, options), *others = times.items()
        own = [first]
        if not (read_times(table.columns[first], options).readings % DAY).any():
            # Dates may have their times of day beside them.
            labels = {table.find(name) for name, _ in roles}
            named = [table.find(name) for name in self.inputs.columns.time[1:]]
            clocks = [p for p, c in enumerate(table.columns) if p in named or is_time_of_day(c)]
            own += [p for p in clocks if p not in (first, *labels)][:1]
        if left_out := [table.names[position] for position, _ in others if position not in own]:
            table.origin.warn(
                f"each row is for the period of its {show(table.names[first])}, and "
                f"{show(left_out[0])} is passed over; drop one of the two to be sure"
            )
        stamps = Stamps([table.columns[position] for position in own], options, self.log)
        rest = table.only(p for p in range(len(table.columns)) if p not in (*times, *own))
        rows: dict[int, list[Any]] = {}
        for period in self._cut(stamps):
            rows.setdefault(period.key, []).append(period.rows)
        dated = {key: partial(rest.at, np.concatenate(parts)) for key, parts in rows.items()}
        return Source(dated=dict(dated), times=stamps.by_row())

    def _cut(self, stamps: Stamps) -> list[Period]:
        return self.calendar.cut(stamps, self.log.is_zoned)


def _is_by_date(value: Any, name: str) -> bool:
    """Resources and kinds may be dates too, as the nights of a hotel are."""
    if not isinstance(value, Mapping) or not value:
        return False
    own = list | tuple | set | frozenset if name == "serves" else Number
    if any(isinstance(item, own) for item in value.values()):
        return False
    return all(is_date(key) or _ISO_DATE.match(str(key)) for key in value)


class InForce:
    """Follows a source of supply or of rules through time. What is dated holds until the next."""

    def __init__(self, source: Source, name: str) -> None:
        self.source, self._name = source, name
        self._keys = sorted(source.dated or ())
        self._held: tuple[int, Any] | None = None
        self._carried: dict[int, Period] = {}

    def at(self, period: Period) -> Any:
        """The same object for as long as the same thing holds."""
        source = self.source
        if source.function is not None:
            if (value := source.function(period.start)) is None:
                raise TypeError(f"{self._name} returned None")
            return value
        if source.dated is None:
            return source.fixed
        if not (position := bisect_right(self._keys, period.key)):
            raise ValueError(f"{self._name} has nothing for this period or before it; add that")
        if (key := self._keys[position - 1]) != period.key:
            self._carried[period.key] = period
        if self._held is None or self._held[0] != key:
            self._held = key, source.dated[key]()
        return self._held[1]

    def warn_of_gaps(self) -> None:
        if self._carried:
            first = show(str(next(iter(self._carried.values())).start))
            warn(
                f"{self._name} has nothing for {len(self._carried):,} of the periods, such as "
                f"{first}, so what it last had still holds there"
            )
