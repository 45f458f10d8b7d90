"""Which columns, if any, date the rows of a table beside the log.

Only an index of times, or a column that is named for it, does. Any other column of times could
date the rows too, or be a mere remark such as the date of a purchase, so it is refused.
"""

from __future__ import annotations

from collections.abc import Iterable
from datetime import time
from typing import Any, NamedTuple

import numpy as np

from tamrs._input.graph.keyed import Mentions
from tamrs._input.table import Column, Origin, Table, TimeOptions
from tamrs._input.table.names import DATE, HOUR, UNTIL, is_id, is_unnamed, listed
from tamrs._input.table.spellings import is_no_time, is_part_of_a_date
from tamrs._input.table.times import is_time, looks_like_times
from tamrs._input.table.zones import DAY
from tamrs._labels.spelling import folded

from .columns import Columns, as_names
from .stamps import Stamps, first_time

FILL_THE_GAP = "add it, even if all was closed, or pass fill_gaps=True to keep the one before"
NAME_THE_DATES = (
    "pass date_column= with the name of a column of whole dates, or date_column=False if each "
    "row holds at all times"
)
_YEAR = 366 * DAY
_PARTS_OF_DATES = ("date", "day", "weekday", "week", "month")


class Dates(NamedTuple):
    starts: list[Column]
    """None at all, a column of times, or one of dates and one of times of day."""
    ends: list[Column]
    """Likewise; or times of day alone."""
    others: list[Column]
    """Further columns that hold times, or parts of them."""
    clocks: list[Column]
    """Further columns that hold times of day."""
    rest: Table
    """The table without all these."""


class Dating(NamedTuple):
    columns: Columns
    options: TimeOptions
    log: Stamps | None

    def of(self, table: Table, labels: Mentions, taken: Iterable[Any], has_ends: bool) -> Dates:
        """Kinds and resources may be dates too, as the nights of a hotel are.

        So a column that holds `labels` dates nothing, and nor does one of the names `taken`.
        """
        if self.columns.date is False or not table.height:
            return Dates([], [], [], [], table)
        positions = {table.find(name) for name in taken}
        free = [
            c for p, c in enumerate(table.columns) if p not in positions and c.name not in labels
        ]
        ends = self._ends(table, free) if has_ends else []
        starts = self._starts(table, [own for own in free if own not in ends], labels)
        free = [own for own in free if own not in (*starts, *ends) and not labels.are_in(own)]
        others = [own for own in free if self._holds_times(own, False) or _is_part(own)]
        clocks = [own for own in free if own not in others and is_time_of_day(own, ())]
        used = *starts, *ends, *others, *clocks
        kept = (position for position, own in enumerate(table.columns) if own not in used)
        rest = table.only(kept) if used else table
        if starts:  # Beside whole times, the day or the week of each adds nothing.
            others = [own for own in others if folded(own.name) not in _PARTS_OF_DATES]
        return Dates(starts, ends, others, clocks, rest)

    def _starts(self, table: Table, free: list[Column], labels: Mentions) -> list[Column]:
        if given := _given(table, self.columns.date):
            return given
        first, *second = as_names(self.columns.time) or [None]
        named = _named(table, [first, *as_names(self.columns.start)[:1], *DATE], free)
        index = [c for c in free if c in table.columns[table.width :] or is_unnamed(c.name)]
        for column in (*named, *index):
            if self._holds_times(column, column in named) and not labels.are_in(column):
                return [column, *self._clock(table, column, free, second)]
        return []

    def _clock(
        self, table: Table, days: Column, free: list[Column], names: list[Any]
    ) -> list[Column]:
        """The times of day that go with bare dates. `names` has that of the log's own, if any."""
        first = first_time(days, self.options)
        if not first or first[1] % DAY:
            return []
        names = [*map(folded, names), *HOUR]
        return [own for own in _named(table, names, free) if is_time_of_day(own, names)][:1]

    def _ends(self, table: Table, free: list[Column]) -> list[Column]:
        if given := _given(table, self.columns.until) or _given(table, self.columns.end):
            return given
        return _named(table, UNTIL, free)[:1]

    def _holds_times(self, column: Column, is_named: bool) -> bool:
        if not column.has_numbers:
            return looks_like_times(column) or bool(first_time(column, self.options))
        if self.log is None or not self.log.rows.size or is_id(column.name):
            return is_named and bool(first_time(column, self.options))
        # Numbers are times if they start or end near the log.
        first, last = self.log.times["reading"][self.log.rows[[0, -1]]]
        final = Column(None, [column.cell(len(column) - 1).value], Origin())
        found = filter(None, (first_time(own, self.options) for own in (column, final)))
        # Under another name, a small number is no time even in a log that counts from 1970.
        reach, least = (20 * _YEAR, -np.inf) if is_named else (_YEAR, 10 * _YEAR)
        return any(max(first - reach, least) < own < last + reach for _, own in found)


def refuse_others(columns: list[Column], remedy: str) -> None:
    if columns:
        column = columns[0]
        row = next((i for i, cell in enumerate(column.sample) if not is_no_time(cell)), 0)
        names = listed([own.name for own in columns])
        raise column.error(
            row,
            f"the times in {names}, such as {{}}, could say when each row holds, or be a remark; "
            f"{remedy}",
        )


def is_time_of_day(column: Column, names: Iterable[str]) -> bool:
    """Small numbers are hours only under one of these `names`, or under "hour"."""
    if column.has_numbers:
        is_small = column.mostly(lambda cell: len(str(cell).partition(".")[0]) <= 6)
        return is_small and folded(column.name) in ("hour", *names)
    return column.mostly(lambda c: isinstance(c, time) or is_time(f"1970-01-01 {c}"))


def _given(table: Table, option: Any) -> list[Column]:
    """The columns that an option names, if this table has them."""
    positions = [table.find(name) for name in as_names(option) if isinstance(name, str)]
    return [table.columns[p] for p in positions if p is not None and None not in positions]


def _named(table: Table, names: Iterable[Any], free: list[Column]) -> list[Column]:
    positions = table.named(folded(name) for name in names if isinstance(name, str))
    return [table.columns[position] for position in positions if table.columns[position] in free]


def _is_part(column: Column) -> bool:
    """Whether its rows differ in what is no whole date, such as a day of the week."""
    varies = len(set(map(repr, column.sample))) > 1 or len(column) > len(column.sample)
    is_named = folded(column.name) in _PARTS_OF_DATES
    return varies and (is_named or column.mostly(lambda cell: is_part_of_a_date(str(cell))))
