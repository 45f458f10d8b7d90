"""Which columns of a log and of the tables beside it are meant."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from os import PathLike
from typing import Any, NamedTuple

from tamrs._input.graph.keyed import holds, is_data, mentioned
from tamrs._input.sniff.ends import position_of
from tamrs._input.table import Table
from tamrs._input.table.amounts import smallest_unit
from tamrs._input.table.durations import duration_unit
from tamrs._input.table.table import is_frame
from tamrs._input.table.times import looks_like_times
from tamrs._labels.series import is_series
from tamrs._labels.spelling import folded
from tamrs._support.checks import flag, is_integer, show


class Terms(NamedTuple):
    """How to read the columns of spans and sizes."""

    ends_are_known: bool = True
    duration_unit: int | None = None
    smallest_unit: Fraction = Fraction(1)

    @classmethod
    def checked(cls, ends_are_known: object, duration: object, smallest: object) -> Terms:
        known = flag(ends_are_known, "ends_are_known")
        return cls(known, duration_unit(duration), smallest_unit(smallest))


class Columns(NamedTuple):
    """What the user said. `settled` turns positions into names, which other tables can share."""

    time: Any = None
    kind: Any = None
    resource: Any = None
    count: Any = None
    id: Any = None
    weight: Any = None
    worth: Any = None
    """`weight`, where it turns out to be a column of the log and not of `serves`."""
    start: Any = None
    end: Any = None
    duration: Any = None
    cancel: Any = None
    units: Any = None
    size: Any = None
    """`units`, where it turns out to be a column of the log and not of `serves`."""
    assigned: Any = None
    terms: Terms = Terms()
    usual_kind: int = 0
    """The position of the kinds in a table that calls them otherwise."""

    @property
    def names(self) -> list[str]:
        times = self.time if isinstance(self.time, tuple | list) else [self.time]
        return [name for name in (*times, *self[1:]) if isinstance(name, str)]

    @property
    def spans(self) -> list[Any]:
        return [
            own for own in (self.start, self.end, self.duration, self.cancel) if own is not None
        ]

    @property
    def amounts(self) -> list[Any]:
        return [self.count, self.weight, self.worth, self.units, self.size]

    def settled(self, log: Any, serves: Any, offline: Any, forecast: Any) -> Columns:
        """`time` becomes a list of names."""
        own = self._placed("weight", "worth", log, serves)._placed("units", "size", log, serves)
        if self.spans and self.time is None:
            raise ValueError("starts, ends, durations and cancellations need time_column= too")
        if self.end is not None and self.duration is not None:
            raise ValueError("a claim has one end; pass end_column= or duration_column=")
        if not self.terms.ends_are_known and self.end is None and self.duration is None:
            raise ValueError("ends_are_known=False needs end_column= or duration_column=")
        if self.terms.smallest_unit != 1 and self.units is None:
            raise ValueError("smallest_unit= needs units_column=")
        if not isinstance(log, Table):
            if self.time is not None:
                raise TypeError(
                    "with time_column, the log must be a pandas, Polars or Arrow table, a path, or "
                    f"a mapping from names to columns, not {show(log)}"
                )
            if self.id is not None or self.count is not None:
                raise ValueError("id_column and count_column need requests to be a table")
            names = (log.name, log.index.name) if is_series(log) else ()
            shared = (n for n in names if isinstance(serves, Table) and n in serves.names)
            return own._replace(time=[], kind=next(shared, None) if own.kind is None else own.kind)

        def name(column: object, option: str) -> Any:
            return None if column is None else log.names[log.position(column, f"{option}_column")]

        if not (_may_have(forecast, own.count) and log.find(own.count) is None):
            own = own._replace(count=name(own.count, "count"))
        if own.id is not None and log.find(own.count) is not None:
            raise ValueError("counted requests have no ids; pass id_column= or count_column=")
        is_pair = isinstance(own.time, tuple | list) and log.find(own.time) is None
        times = list(own.time) if is_pair else [own.time] * (own.time is not None)
        if is_pair and (len(times) != 2 or times[0] == times[1] or None in times):
            raise ValueError(f"time_column is {show(own.time)}; a pair is a date and a time of day")
        own = own._replace(time=[name(column, "time") for column in times], id=name(own.id, "id"))
        more = ("start", "end", "duration", "cancel", "assigned")
        own = own._replace(**{option: name(getattr(own, option), option) for option in more})
        if own.assigned is not None and own.assigned in (*own.time, *own.spans):
            raise ValueError("assigned_column holds times; name the column of the resources")
        kind = own._kind_of(log, serves, offline) if own.kind is None else own.kind
        return own._replace(kind=name(kind, "kind"))

    def _placed(self, of_serves: str, of_log: str, log: Any, serves: Any) -> Columns:
        """A column that may be one of `serves`, or else of the log."""
        column, option = getattr(self, of_serves), f"{of_serves}_column"
        if column is None:
            return self
        is_table = isinstance(serves, Table)
        if is_table and (serves.width > 2 if is_integer(column) else _may_have(serves, column)):
            name: Any = serves.names[serves.position(column, option)]
            return self._replace(**{of_serves: name})
        if isinstance(log, Table) and (is_integer(column) or _may_have(log, column)):
            name = log.names[log.position(column, option)]
            moved: dict[str, Any] = {of_log: name, of_serves: None}
            return self._replace(**moved)
        if isinstance(column, str) and _may_have(serves, column):
            return self
        names = [n for table in (serves, log) if isinstance(table, Table) for n in table.names]
        raise ValueError(
            f"{option} is {show(column)}, but the columns of serves and the requests are "
            f"{show(names)}"
            + "; for a mapping or a matrix of weights, pass weights=True"
            * (of_serves == "weight")
        )

    def _kind_of(self, log: Table, serves: Any, offline: Any) -> Any:
        """The one name that the log shares with `serves`, or else its only other column."""
        theirs = serves.names if isinstance(serves, Table) else []
        taken = [*self.time, *self.spans, *self.amounts, self.id, self.assigned]
        free = log.narrowed((p for p, name in enumerate(log.names) if name not in taken), is_data)
        shared = [p for p in free if position_of(log.names[p], theirs) is not None]
        kinds, supply = mentioned(serves), mentioned(offline) | {self.resource}
        found = log.narrowed(
            shared or free,
            lambda column: shared or folded(column.name) == "kind",
            lambda column: column in log.columns[: log.width],
            lambda column: column.name in theirs[: getattr(serves, "width", 0)],
            lambda column: not looks_like_times(column),
            lambda column: holds(column, kinds) and not holds(column, supply),
        )
        if len(found) != 1:
            names = show([log.names[position] for position in found] or log.names)
            raise log.error(
                f"cannot tell which column holds the kind; pass kind_column=, one of {names}"
            )
        return log.names[found[0]]

    def kind_in(self, table: Table, kinds: set[str]) -> int:
        """The position of the kinds in `serves` or in a forecast."""
        if (position := table.find(self.kind)) is not None:
            return position
        taken = [table.find(name) for name in (self.resource, *self.amounts, *self.spans)]
        free = [p for p in (*table.levels, *range(table.width)) if p not in taken]
        free = table.narrowed(free, lambda column: len(table.columns) < 3 or is_data(column))
        found = [position for position in free if holds(table.columns[position], kinds)]
        if not found and not 0 < len(free) <= 2 and self.kind is not None:
            return table.position(self.kind, "kind_column")
        found = table.narrowed(
            found, lambda column: len(table.columns) < 3 or folded(column.name) != "id"
        )
        is_usual = self.usual_kind in found and not table.levels
        return (
            self.usual_kind
            if is_usual
            else (found or free or [table.position(0, "kind_column")])[0]
        )


def _may_have(given: Any, name: object) -> bool:
    """Whether it has such a column. The tables of a function or of dates are not known yet."""
    if isinstance(given, Table):
        return given.find(name) is not None
    values = given.values() if isinstance(given, Mapping) else ()
    is_unknown = callable(given) or any(
        isinstance(v, str | PathLike) or is_frame(v) for v in values
    )
    return is_unknown and not is_integer(name)
