"""Which columns, if any, make a table differ by period."""

from __future__ import annotations

from datetime import time
from typing import Any

from tamrs._input.graph.keyed import holds, is_data
from tamrs._input.sniff.words import folded
from tamrs._input.table import Column, Table, TimeOptions
from tamrs._input.table.times import is_time_text, looks_like_times
from tamrs._input.table.zones import DAY

from .stamps import Stamps, first_time

_TIME_NAMES = ("period", "date", "time", "hour", "day", "week", "month")
_YEAR = 366 * DAY

Role = tuple[Any, set[str]]
"""The name of a column that holds no times, if it is known, and labels that it may hold."""


def is_time_of_day(column: Column) -> bool:
    if column.has_numbers:
        return folded(column.name) == "hour"
    return column.mostly(lambda c: isinstance(c, time) or is_time_text(f"1970-01-01 {c}"))


def time_columns(
    table: Table, roles: list[Role], names: list[Any], options: TimeOptions, log: Stamps | None
) -> list[int]:
    """The likeliest comes first. `names` are those of the log's own."""
    own = [folded(name) for name in names if isinstance(name, str)]
    span = log.times["reading"][log.rows[[0, -1]]] if log and log.rows.size else None

    def is_named(column: Column) -> bool:
        return folded(column.name) in (*own, *_TIME_NAMES)

    def holds_times(column: Column) -> bool:
        first = (span is not None or options.format) and first_time(column, options)
        if not column.has_numbers:
            is_meant = log and is_named(column) and not is_time_of_day(column)
            return bool(first or is_meant or looks_like_times(column))
        # A number is a time if it falls near the log. Small ones are minutes of travel, say.
        if first and span is not None and span[0] - _YEAR < first[1] < span[1] + _YEAR:
            return is_named(column) or first[1] > 10 * _YEAR
        return is_named(column) and column.mostly(lambda n: len(str(n).partition(".")[0]) >= 8)

    taken = {table.find(name) for name, _ in roles}
    found = [p for p, column in enumerate(table.columns) if p not in taken and holds_times(column)]
    others = (
        [c for p, c in enumerate(table.columns) if p not in found and is_data(c)] if found else []
    )
    for name, labels in roles:
        if table.find(name) is None and not any(holds(column, labels) for column in others):
            # Kinds and resources may be dates too, as the nights of a hotel are.
            alike = [
                p for p in found if len(others) < len(roles) or holds(table.columns[p], labels)
            ]
            for position in table.narrowed(alike, lambda column: not is_named(column))[-1:]:
                others.append(table.columns[position])
                found.remove(position)
    return sorted(
        found, key=lambda p: (folded(table.names[p]) not in own[:1], not is_named(table.columns[p]))
    )
