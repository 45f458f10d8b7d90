"""Which columns, if any, make a table differ by period."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from datetime import time
from typing import Any

from tamrs._input.graph.keyed import holds, is_data, is_id, is_named_amount
from tamrs._input.table import Column, Origin, Table, TimeOptions
from tamrs._input.table.times import is_time, looks_like_times
from tamrs._input.table.zones import DAY
from tamrs._labels.spelling import folded
from tamrs._support.checks import show

from .stamps import Stamps, first_time

_TIME_NAMES = ("period", "date", "time", "hour", "day", "week", "month")
_YEAR = 366 * DAY
_MONTH_OR_DAY = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun"
# As "14 Mär 2024", "14/03", "Mar-24" and "Thursday" are.
_LIKE_A_TIME = re.compile(
    r"(\w+,? )?\d\d?\W.*\b(19|20)\d\d\b.*|\W?(19|20)\d\d[-/. ].*\d.*|\d\d?[/.]\d\d?\.?"
    rf"|(\d\d?\W*)?({_MONTH_OR_DAY})(\w*(ary|ber|day)|ch|il|e|y|ust)?\W*\d*",
    re.I,
)
_YEAR_LAST = re.compile(r"[0-3]?\d[0-3]\d20[0-4]\d")

Role = tuple[Any, set[str]]
"""The name of a column that holds no times, if it is known, and labels that it may hold."""


def is_time_of_day(column: Column) -> bool:
    if column.has_numbers:
        return folded(column.name) == "hour"
    return column.mostly(lambda c: isinstance(c, time) or is_time(f"1970-01-01 {c}"))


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
            return bool(first or looks_like_times(column))
        # Numbers are times if they start or end near the log. Small ones may be minutes.
        if first and span is not None:
            last = Column(None, [column.cell(len(column) - 1).value], Origin())
            for _, reading in filter(None, (first, first_time(last, options))):
                if span[0] - _YEAR < reading < span[1] + _YEAR:
                    is_other = is_named_amount(column) or is_id(column)
                    return is_named(column) or (first[1] > 10 * _YEAR and not is_other)
        return is_named(column) and column.mostly(lambda n: len(str(n).partition(".")[0]) >= 8)

    def is_meant(column: Column) -> bool:
        return bool(log) and is_named(column) and not (column.has_numbers or is_time_of_day(column))

    taken = {table.find(name) for name, _ in roles}
    free = {p: column for p, column in enumerate(table.columns) if p not in taken}
    found = [p for p in free if holds_times(free[p])] or [p for p in free if is_meant(free[p])]
    others = (
        [c for p, c in enumerate(table.columns) if p not in found and is_data(c)] if found else []
    )
    unread = [c for p, c in free.items() if p not in found and _may_hold_times(c)]
    for name, labels in roles:
        if table.find(name) is None and not any(holds(column, labels) for column in others):
            # Kinds and resources may be dates too, as the nights of a hotel are.
            alike = [
                p for p in found if len(others) < len(roles) or holds(table.columns[p], labels)
            ]
            for position in table.narrowed(alike, lambda column: not is_named(column))[-1:]:
                others.append(table.columns[position])
                found.remove(position)
    if not found:
        why = "looks like times in no known form; write whole dates, or pass time_format="
        warn_of_pooling(unread, roles, why)

    def doubt(position: int) -> tuple[bool, ...]:
        column = free[position]
        return folded(column.name) not in own[:1], not is_named(column), not _varies(column)

    return sorted(found, key=doubt)


def dating_columns(
    table: Table,
    found: list[int],
    roles: list[Role],
    names: list[Any],
    options: TimeOptions,
    is_clock: Callable[[Column], bool] = is_time_of_day,
) -> list[int]:
    """The first of the `found` columns of times; or of dates, and any of their times of day."""
    own, labels = found[:1], {table.find(name) for name, _ in roles}
    first = first_time(table.columns[own[0]], options)
    if first and first[1] % DAY == 0:
        named = [table.find(name) for name in names[1:]]
        clocks = [p for p, c in enumerate(table.columns) if p in named or is_clock(c)]
        own += [p for p in clocks if p not in (*own, *labels)][:1]
    return own


def warn_of_pooling(
    columns: Iterable[Column],
    roles: list[Role],
    why: str = "has times, which only a backtest follows",
) -> None:
    """Of the first of these columns that holds no kinds and no resources."""
    for column in columns:
        if not any(holds(column, labels) for _, labels in roles):
            return column.origin.warn(
                f"all rows hold at once, though column {show(column.name)} {why}"
            )


def _varies(column: Column) -> bool:
    return len(set(map(repr, column.sample))) > 1 or len(column) > len(column.sample)


def _may_hold_times(column: Column) -> bool:
    if column.has_numbers:
        is_named = folded(column.name) in ("date", "day", "weekday", "week", "month")
        is_compact = all(_YEAR_LAST.fullmatch(str(cell)) for cell in column.sample[:20])
        return (is_named or (is_compact and not is_named_amount(column))) and _varies(column)
    return column.mostly(lambda cell: _LIKE_A_TIME.fullmatch(str(cell)[:99])) and _varies(column)
