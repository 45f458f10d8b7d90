"""Inputs that may differ by period: tables with times, mappings from dates, and functions."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.names import UNTIL
from tamrs._input.table.times import Times, is_date, is_time
from tamrs._labels.series import has_numbers, is_labelled, is_series
from tamrs._labels.spelling import folded
from tamrs._support.checks import show

from .dated import FILL_THE_GAP, NAME_THE_DATES, refuse_others
from .inputs import Inputs
from .periods import Calendar, Period
from .requests import COUNTS
from .serves import Serves
from .stamps import Stamps

_WHOLE_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|([0-9]{1,2}[./]){2}(19|20)[0-9]{2}\b")


class Timeline:
    """One input, laid on the log's calendar."""

    def __init__(
        self,
        given: Any,
        name: str,
        inputs: Inputs,
        calendar: Calendar,
        serves: Serves | None = None,
    ) -> None:
        self.given, self._name, self._inputs = given, name, inputs
        self.times: Times | None = None
        """Of each row or key, if it is dated."""
        self.rows: dict[int, Any] = {}
        """Those of each period, by its key."""
        self._latest: tuple[int, Any] | None = None
        given, columns = as_dated_table(given, name, inputs, serves), list[Column]()
        if isinstance(given, Table):
            self.given, columns = _split_dates(given, name, inputs, calendar, serves)
        elif is_by_date(given, name):
            self.given, columns = list(given.values()), [Column("key", list(given), Origin(name))]
        if not columns:
            return
        self._dated_by = columns[0]
        stamps = Stamps(columns, inputs.clock, inputs.stamps)
        for period in calendar.cut(stamps, inputs.stamps):
            rows = self.rows[period.key] = np.append(
                self.rows.get(period.key, []), period.rows
            ).astype(np.intp)
            if len(rows) > 1 and not isinstance(given, Table):
                dates = " and ".join(str(list(given)[row]) for row in rows[:2])
                raise ValueError(f"{name} has {dates} in one {calendar.noun}; keep one")
        self.times, self._keys = stamps.times, sorted(self.rows)

    @property
    def varies(self) -> bool:
        return callable(self.given) or self.times is not None

    def of(self, period: Period) -> Any:
        """What is given for this very period, or None."""
        if self.times is not None:
            return self._dated(period.key) if period.key in self.rows else None
        return (
            self._inputs.table(self.given(period.start), self._name) if self.varies else self.given
        )

    def in_force(self, period: Period) -> Any:
        """The same object for as long as the same thing holds."""
        if self.times is None:
            if (value := self.of(period)) is None and self.varies:
                raise TypeError(f"{self._name} returned None")
            return value
        if not (position := bisect_right(self._keys, period.key)):
            raise ValueError(self._lacks("this period or before it; add that"))
        if (key := self._keys[position - 1]) != period.key and not self._inputs.fills_gaps:
            raise ValueError(self._lacks(f"this period; {FILL_THE_GAP}"))
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._dated(key)
        return self._latest[1]

    def reaches_back_to(self, period: Period) -> bool:
        """Whether it is dated, and has something for this period or before it."""
        return self.times is not None and bisect_right(self._keys, period.key) > 0

    def _dated(self, key: int) -> Any:
        if isinstance(self.given, Table):
            return self.given.at(self.rows[key])
        return self._inputs.table(self.given[self.rows[key][0]], self._name)

    def _lacks(self, what: str) -> str:
        if not isinstance(self.given, Table):
            return f"{self._name} has nothing for {what}"
        dated = f"by the times in column {show(self._dated_by.name)}"
        return self.given.origin.named(f"{dated}, {self._name} has nothing for {what}")


def as_dated_table(given: Any, name: str, inputs: Inputs, serves: Serves | None) -> Any:
    """A table if `given` is a Series with times in its index, and otherwise `given`."""
    if not (is_series(given) and is_labelled(given.index)):
        return given
    own = given.name
    if has_numbers(given) and given.index.nlevels > 1:
        own = {"forecast": COUNTS, "offline": "capacity"}.get(name, own)
    table = inputs.table(given.to_frame(own), name)
    dates = inputs.dates_of(table, name, serves)
    return table if {*dates.starts} & {*table.columns[table.width :]} else given


def _split_dates(
    table: Table, name: str, inputs: Inputs, calendar: Calendar, serves: Serves | None
) -> tuple[Table, list[Column]]:
    """The table without its dates, and the columns of those."""
    dates = inputs.dates_of(table, name, serves)
    # In `serves`, dates may head resources.
    if name != "serves" and not dates.starts and sum(map(is_time, table.names)) > 1:
        raise table.error("its columns are headed by times; give each time a row instead")
    # A day's rows add up whatever their hours, but no row can end within its period.
    clocks = (
        own for own in dates.clocks if folded(own.name) in UNTIL or not calendar.has_whole_days
    )
    others = [*dates.others, *clocks]
    if not dates.starts:
        refuse_others(others, NAME_THE_DATES)
    elif name != "forecast":
        remedy = f"{show(dates.starts[0].name)} alone gives a row its period, so drop the others"
        refuse_others(others, remedy)
    return dates.rest, dates.starts


def is_by_date(value: Any, name: str) -> bool:
    """Resources and kinds may be dates too, as the nights of a hotel are."""
    own = list | tuple | set | frozenset if name == "serves" else Number
    if not (isinstance(value, Mapping) and value) or any(
        isinstance(v, own) for v in value.values()
    ):
        return False
    return all(is_date(key) or _WHOLE_DATE.match(str(key)) for key in value)
