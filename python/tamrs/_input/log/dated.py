"""Which columns, if any, make a table differ by period."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date, time
from typing import Any

import numpy as np

from tamrs._input.graph.keyed import holds, is_data
from tamrs._input.sniff.words import folded, is_gap
from tamrs._input.table import time_text
from tamrs._input.table.column import Column
from tamrs._input.table.table import Table
from tamrs._input.table.times import UNITS, TimeOptions, read_times
from tamrs._input.table.zones import DAY
from tamrs._labels.columns import is_from

from .stamps import Stamps

_TIME_NAMES = ("period", "date", "time", "hour", "day", "week", "month")
_LEAST_DATE, _YEAR = 19000101, 366 * DAY

Role = tuple[Any, set[str]]
"""The name of a column of kinds or of resources, if it is known, and labels that it may hold."""


def looks_like_times(column: Column) -> bool:
    return (
        _mostly(column, lambda cell: is_date(cell) or time_text.is_time(str(cell).strip()))
        and not column.has_numbers
    )


def is_time_of_day(column: Column) -> bool:
    def is_one(cell: Any) -> bool:
        return isinstance(cell, time) or (
            ":" in str(cell) and time_text.is_time(f"1970-01-01 {cell}")
        )

    return _mostly(column, is_one) or (folded(column.name) == "hour" and column.has_numbers)


def is_date(cell: object) -> bool:
    return isinstance(cell, date | np.datetime64) or is_from("pandas", cell, "Period")


def _mostly(column: Column, test: Callable[[Any], bool]) -> bool:
    """One faulty time must be an error, and must not pool the periods."""
    cells = [cell for cell in column.sample if not is_gap(cell)][:20]
    return 0 < len(cells) <= 2 * sum(map(test, cells))


def time_columns(
    table: Table, roles: list[Role], names: list[Any], options: TimeOptions, log: Stamps | None
) -> dict[int, TimeOptions]:
    """Each column of times, the likeliest first, and how it is read. `names` are the log's."""
    own = [folded(name) for name in names if isinstance(name, str)]

    def is_named(column: Column) -> bool:
        return folded(column.name) in (*own, *_TIME_NAMES)

    taken = {table.find(name) for name, _ in roles}
    found = {
        position: form
        for position, column in enumerate(table.columns)
        if position not in taken and (form := _form(column, is_named(column), options, log))
    }
    others = [c for p, c in enumerate(table.columns) if p not in found and is_data(c)]
    for name, labels in roles:
        if table.find(name) is None and not any(holds(column, labels) for column in others):
            # Kinds and resources may be dates too, as the nights of a hotel are.
            alike = [
                p for p in found if holds(table.columns[p], labels) or len(others) < len(roles)
            ]
            for position in table.narrowed(alike, lambda column: not is_named(column))[-1:]:
                others.append(table.columns[position])
                del found[position]
    ranks = {p: (folded(table.names[p]) not in own, not is_named(table.columns[p])) for p in found}
    return {position: found[position] for position in sorted(found, key=ranks.__getitem__)}


def _form(
    column: Column, is_named: bool, options: TimeOptions, log: Stamps | None
) -> TimeOptions | None:
    """A roster often has plain dates where the log has a form of its own."""
    if not column.sample or is_time_of_day(column):
        return None
    are_numbers = column.has_numbers and not any(map(is_date, column.sample))
    first = [cell for cell in column.typed or column.sample if not is_gap(cell)][:3]
    for form in dict.fromkeys([options.format, None, "excel"]) if first else ():
        with suppress(ValueError):
            times = read_times(
                column, replace(options, format=form, dayfirst=None if form else True), first
            )
            # A number is a time if it falls near the log. Small ones are minutes of travel, say.
            is_near = (
                log
                and log.rows.size
                and log.readings[0] - _YEAR < times.readings[0] < log.readings[-1] + _YEAR
            )
            is_plain = not are_numbers or (is_near and (is_named or times.readings[0] > 10 * _YEAR))
            if is_plain or (is_named and form and form == options.format and form not in UNITS):
                return replace(options, format=form)
    if are_numbers:
        is_large = any(isinstance(n, int | float) and n >= _LEAST_DATE for n in column.entries)
        return options if is_named and is_large else None
    return (
        replace(options, format=None)
        if looks_like_times(column)
        else options
        if is_named and log
        else None
    )
