"""Which columns of a log and of the tables beside it are meant."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from os import PathLike
from typing import Any, NamedTuple

from tamrs._input.graph.keyed import Mentions
from tamrs._input.table import Table
from tamrs._input.table.amounts import smallest_unit
from tamrs._input.table.durations import duration_unit
from tamrs._input.table.names import KIND, is_id, listed, position_of
from tamrs._input.table.table import is_frame
from tamrs._input.table.times import looks_like_times
from tamrs._labels.series import is_series
from tamrs._labels.spelling import folded
from tamrs._support.checks import flag, is_integer, show

_TIMES = ("time", "start", "end", "cancel")


def as_names(option: Any) -> list[Any]:
    """The one name or the pair of names that an option for times gives, if any."""
    if option is None or option is False:
        return []
    return list(option) if isinstance(option, tuple | list) else [option]


class Columns(NamedTuple):
    """What the user said. `settled` turns positions into names, which other tables can share."""

    time: Any = None
    kind: Any = None
    resource: Any = None
    count: Any = None
    capacity: Any = None
    id: Any = None
    weight: Any = None
    start: Any = None
    end: Any = None
    duration: Any = None
    cancel: Any = None
    units: Any = None
    assigned: Any = None
    date: Any = None
    until: Any = None
    worth: Any = None
    """`weight`, where it turns out to be a column of the log and not of `serves`."""
    size: Any = None
    """`units`, likewise."""
    ends_are_known: bool = True
    duration_unit: int | None = None
    """In nanoseconds."""
    smallest_unit: Fraction = Fraction(1)
    usual_kind: int = 0
    """The position of the kinds in a table that calls them otherwise."""

    @classmethod
    def given(cls, keywords: Mapping[str, Any]) -> Columns:
        named = {
            name.removesuffix("_column"): column
            for name, column in keywords.items()
            if name.endswith("_column")
        }
        for name in ("date", "until"):
            if not all(isinstance(own, str) for own in as_names(named[name])):
                raise TypeError(f"{name}_column must be a name, not {show(named[name])}")
        return cls(
            **named,
            ends_are_known=flag(keywords["ends_are_known"], "ends_are_known"),
            duration_unit=duration_unit(keywords["duration_unit"]),
            smallest_unit=smallest_unit(keywords["smallest_unit"]),
            usual_kind=named["kind"] if is_integer(named["kind"]) else 0,
        )

    @property
    def names(self) -> list[str]:
        return [name for option in self for name in as_names(option) if isinstance(name, str)]

    @property
    def spans(self) -> list[Any]:
        durations = [] if self.duration is None else [self.duration]
        return [*as_names(self.start), *as_names(self.end), *durations, *as_names(self.cancel)]

    @property
    def amounts(self) -> list[Any]:
        own = self.count, self.weight, self.worth, self.units, self.size
        return [name for name in own if name is not None and name is not False]

    def settled(self, log: Any, serves: Any, offline: Any, forecast: Any) -> Columns:
        """Each option for times becomes a list of names."""
        own = self._placed("weight", "worth", log, serves)._placed("units", "size", log, serves)
        self._check()
        if not isinstance(log, Table):
            if self.time is not None:
                raise TypeError(
                    "with time_column, the log must be a pandas, Polars or Arrow table, a path, or "
                    f"a mapping from names to columns, not {show(log)}"
                )
            if self.id is not None or not (self.count is None or self.count is False):
                raise ValueError("id_column and count_column need requests to be a table")
            names = (log.name, log.index.name) if is_series(log) else ()
            shared = (n for n in names if isinstance(serves, Table) and n in serves.names)
            return own._replace(time=[], kind=next(shared, None) if own.kind is None else own.kind)

        def name(column: object, option: str) -> Any:
            return None if column is None else log.names[log.position(column, f"{option}_column")]

        def times(option: str) -> list[Any]:
            given = getattr(own, option)
            parts = as_names(given) if log.find(given) is None else [given]
            is_pair = isinstance(given, tuple | list) and parts != [given]
            if is_pair and (len(parts) != 2 or parts[0] == parts[1] or None in parts):
                raise ValueError(
                    f"{option}_column is {show(given)}; a pair is a date and a time of day"
                )
            return [name(column, option) for column in parts]

        is_the_forecasts = _may_have(forecast, own.count) and log.find(own.count) is None
        if own.count is not False and not is_the_forecasts:
            own = own._replace(count=name(own.count, "count"))
        if own.id is not None and log.find(own.count) is not None:
            raise ValueError("counted requests have no ids; pass id_column= or count_column=")
        found: dict[str, Any] = {option: times(option) for option in _TIMES}
        found |= {o: name(getattr(own, o), o) for o in ("id", "duration", "assigned")}
        own = own._replace(**found)
        if own.assigned is not None and own.assigned in (*own.time, *own.spans):
            raise ValueError("assigned_column holds times; name the column of the resources")
        kind = own._kind_of(log, serves, offline) if own.kind is None else own.kind
        if not isinstance(own.kind, str):
            theirs = serves.names if isinstance(serves, Table) else []
            refuse_kind_as_name(log, name(kind, "kind"), Mentions.of(serves), theirs)
        return own._replace(kind=name(kind, "kind"))

    def _check(self) -> None:
        if self.spans and self.time is None:
            raise ValueError("starts, ends, durations and cancellations need time_column= too")
        if self.end is not None and self.duration is not None:
            raise ValueError("a claim has one end; pass end_column= or duration_column=")
        if not self.ends_are_known and self.end is None and self.duration is None:
            raise ValueError("ends_are_known=False needs end_column= or duration_column=")
        if self.smallest_unit != 1 and self.units is None:
            raise ValueError("smallest_unit= needs units_column=")

    def _placed(self, of_serves: str, of_log: str, log: Any, serves: Any) -> Columns:
        """A column that may be one of `serves`, or else of the log."""
        column, option = getattr(self, of_serves), f"{of_serves}_column"
        if column is None:
            return self
        is_table = isinstance(serves, Table)
        in_log = isinstance(log, Table) and (is_integer(column) or _may_have(log, column))
        if is_table and (serves.width > 2 if is_integer(column) else _may_have(serves, column)):
            if in_log and not is_integer(column):
                raise ValueError(
                    f"{option} is {show(column)}, which both serves and the requests have; drop or "
                    "rename the one that is not meant"
                )
            name: Any = serves.names[serves.position(column, option)]
            return self._replace(**{of_serves: name})
        if in_log:
            moved: dict[str, Any] = {
                of_log: log.names[log.position(column, option)],
                of_serves: None,
            }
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
        """The column that holds kinds of `serves`. Of several, one whose name says so."""
        theirs = serves.names if isinstance(serves, Table) else []
        taken = [*self.time, *self.spans, *self.amounts, self.id, self.assigned]
        kinds, supply = Mentions.of(serves), Mentions.of(offline)

        def is_named(name: Any) -> bool:
            return position_of(name, theirs) is not None or folded(name) in KIND

        found = log.narrowed(
            (position for position, name in enumerate(log.names) if name not in taken),
            lambda column: column.is_data,
            lambda column: kinds.are_in(column) or folded(column.name) in KIND,
            lambda column: is_named(column.name),
            lambda column: column in log.columns[: log.width],
            lambda column: not looks_like_times(column),
            lambda column: not (supply.are_in(column) or column.name == self.resource),
            lambda column: folded(column.name) in KIND and not theirs,
        )
        if len(found) != 1:
            names = listed([log.names[position] for position in found] or log.names)
            raise log.error(
                f"cannot tell which column holds the kind; pass kind_column=, one of {names}"
            )
        return log.names[found[0]]

    def kind_in(self, table: Table, kinds: Mentions) -> int:
        """The position of the kinds in `serves` or in a forecast."""
        if (position := table.find(self.kind)) is not None:
            return position
        taken = [table.find(name) for name in (self.resource, *self.amounts, *self.spans)]
        free = [p for p in (*table.levels, *range(table.width)) if p not in taken]
        free = table.narrowed(free, lambda column: len(table.columns) < 3 or column.is_data)
        found = table.narrowed(
            free,
            lambda column: folded(column.name) in KIND,
            kinds.are_in,
            lambda column: len(table.columns) < 3 or not is_id(column.name),
        )
        # In a pair of columns, and in a matrix, the kinds come first.
        is_first = len(free) <= 2 or not table.has_header
        is_matrix = all(table.columns[position].has_numbers for position in free[1:])
        if len(found) == 1 or (found and (is_first or is_matrix)):
            return self.usual_kind if self.usual_kind in found and not table.levels else found[0]
        if self.kind is not None:
            return table.position(self.kind, "kind_column")
        raise table.error(
            f"cannot tell which column holds the kind; pass kind_column=, one of {table.listed}"
        )


def refuse_kind_as_name(table: Table, name: Any, kinds: Mentions, names: list[Any]) -> None:
    """A first row of words passes for a header. It may be none if a kind heads the kinds.

    `names` are those of the other table's columns.
    """
    is_kind = (
        isinstance(name, str) and name in kinds and folded(name) not in map(folded, (*names, *KIND))
    )
    if table.is_text and is_kind:
        raise table.error(
            f"the first row could be the header, or a row for the kind {show(name)}; give the "
            "table a header that calls the column 'kind'"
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
