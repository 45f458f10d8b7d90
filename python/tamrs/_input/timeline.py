"""Inputs that may differ by period: tables with times, mappings from dates, and functions."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .clock.periods import Calendar, Period
from .clock.stamps import Stamps, TimeOptions
from .files.options import Request
from .tables import Table, as_table

_TIME_NAMES = ("period", "date", "time", "hour", "day", "week", "month")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_LEAST_DATE = 19000101


def read_stamps(column: Any, options: TimeOptions, name: str) -> Stamps:
    try:
        stamps = Stamps.of(column, options)
    except ValueError as error:
        raise ValueError(f"the times of {name}: {error}") from None
    if gaps := len(column) - len(stamps.rows):
        first = np.setdiff1d(np.arange(len(column)), stamps.rows)[0]
        warn(f"rows of {name} with no time, {gaps:,} in all, are skipped; the first is row {first}")
    return stamps


class Source(NamedTuple):
    """Something that holds for all periods, or a way to find each period's."""

    fixed: Any = None
    function: Callable[[Any], Any] | None = None
    dated: dict[int, Callable[[], Any]] | None = None
    """By the number of the period, in clock order."""

    @property
    def varies(self) -> bool:
        return self.function is not None or self.dated is not None


@dataclass(frozen=True)
class Timeline:
    """The log's own calendar, on which the other inputs are laid."""

    calendar: Calendar
    options: TimeOptions
    time_name: Any
    label_names: list[Any]
    """Columns that hold no times, whatever they are called."""
    request: Request

    def source(self, value: Any, name: str) -> Source:
        if isinstance(value, Table) and (time := self._time_position(value)) is not None:
            part = value.without(time).at
            rows: dict[int, list[Any]] = {}
            for period in self._periods(value.native_column(time), name):
                rows.setdefault(period.number, []).append(period.rows)
            return Source(dated={n: partial(part, np.concatenate(own)) for n, own in rows.items()})
        table = partial(as_table, name=name, known=self.label_names, request=self.request)
        if _is_by_date(value, name):
            keys, values = list(value), list(value.values())
            periods = self._periods(keys, name)
            if crowded := next((period for period in periods if len(period.rows) > 1), None):
                dates = " and ".join(str(keys[row]) for row in crowded.rows[:2])
                raise ValueError(f"{name} has {dates} in one {self.calendar.noun}; keep one")
            return Source(dated={p.number: partial(table, values[p.rows[0]]) for p in periods})
        if callable(value):
            return Source(function=lambda start: table(value(start)))
        return Source(value)

    def _time_position(self, table: Table) -> int | None:
        names = [name for name in table.names if name not in self.label_names]
        found = [name for name in names if name == self.time_name and isinstance(name, str)]
        found += [name for name in names if str(name).lower() in _TIME_NAMES]
        for level in table.levels:
            if all(isinstance(cell, date) for cell in table.sample(level)):
                found.append(table.names[level])
        return next((p for p in map(table.names.index, found) if self._holds_times(table, p)), None)

    def _holds_times(self, table: Table, position: int) -> bool:
        """Small numbers are minutes of travel, say, or the flags of a resource named "day"."""
        cells = [cell for cell in table.sample(position) if cell is not None]
        are_small = all(isinstance(cell, int | float) and cell < _LEAST_DATE for cell in cells)
        return not (cells and are_small) or self.options.format is not None

    def _periods(self, column: Any, name: str) -> list[Period]:
        """A roster often has plain dates where the log has a form of its own."""
        try:
            stamps = read_stamps(column, self.options, name)
        except ValueError:
            if self.options.format is None:
                raise
            stamps = read_stamps(column, replace(self.options, format=None), name)
        return self.calendar.cut(stamps)


def _is_by_date(value: Any, name: str) -> bool:
    """Resources and kinds may be dates too, as the nights of a hotel are."""
    if not isinstance(value, Mapping) or not value:
        return False
    own = list | tuple | set | frozenset if name == "serves" else Number
    if any(isinstance(item, own) for item in value.values()):
        return False
    return all(isinstance(key, date | np.datetime64) or _ISO_DATE.match(str(key)) for key in value)


class InForce:
    """Follows a source of supply or of rules through time. What is dated holds until the next."""

    def __init__(self, source: Source, name: str, build: Callable[[Any], Any]) -> None:
        self._source, self._name, self._build = source, name, build
        self._numbers = list(source.dated or ())
        self._held: tuple[int | None, Any] | None = None
        self._carried: list[Period] = []

    def at(self, period: Period) -> Any:
        """The same object for as long as the same thing holds."""
        source = self._source
        if source.function is not None:
            if (value := source.function(period.start)) is None:
                raise TypeError(f"{self._name} returned None")
            return self._build(value)
        number = None if source.dated is None else self._latest(period)
        if self._held is None or self._held[0] != number:
            value = source.fixed if not source.dated or number is None else source.dated[number]()
            self._held = number, self._build(value)
        return self._held[1]

    def _latest(self, period: Period) -> int:
        position = bisect_right(self._numbers, period.number)
        if not position:
            raise ValueError(f"{self._name} has nothing for this period or before it; add that")
        if self._numbers[position - 1] != period.number:
            self._carried.append(period)
        return self._numbers[position - 1]

    def warn_of_gaps(self) -> None:
        if self._carried:
            warn(
                f"{self._name} has nothing for {len(self._carried):,} of the periods, such as "
                f"{show(str(self._carried[0].start))}, so what it last had still holds there"
            )
