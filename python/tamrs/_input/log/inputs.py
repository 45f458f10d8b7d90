"""A log and the tables beside it, as `from_requests`, `backtest` and the command all read them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from tamrs._input.files.formats import as_table
from tamrs._input.graph import build
from tamrs._input.graph.keyed import mentioned
from tamrs._input.graph.worths import Worths
from tamrs._input.options import Options
from tamrs._input.table.column import Column
from tamrs._input.table.table import Table
from tamrs._input.table.times import TimeOptions
from tamrs._labels.columns import is_list
from tamrs._labels.labels import Labels
from tamrs._support.checks import show

from .columns import Columns
from .dated import Role, time_columns
from .requests import Requests, lacks_worths
from .serves import Serves
from .service import Service
from .stamps import Stamps


class Given(NamedTuple):
    log: Any
    serves: Any
    offline: Any
    forecast: Any = None
    resource_worth: Any = None
    kind_worth: Any = None


class Inputs:
    """`options` are for the log's file. Only its encoding and decimal mark hold for the others."""

    def __init__(
        self, given: Given, columns: Columns, options: Options, clock: TimeOptions
    ) -> None:
        self.weights, self.clock, self._known = options.checked().weights, clock, columns.names
        self._beside = Options(decimal=options.decimal, encoding=options.encoding)
        log = given.log
        if not isinstance(log, str | PathLike) and (
            options.delimiter or options.member is not None
        ):
            raise ValueError("delimiter= and member= are for a log that is a file; leave them out")
        if isinstance(log, Mapping) and log and all(map(_is_column, log.values())):
            log = Table.of_columns(log, "the log", options.decimal)
        self.log = as_table(log, "the log", replace(options, weights=False, known=self._known))
        self._known += _names(self.log)
        self.serves = self.table(given.serves, "serves")
        self._known += _names(self.serves)
        self.offline, self.forecast = map(self.table, given[2:4], ("offline", "forecast"))
        self.worths = Worths.given(*given[4:], replace(self._beside, known=self._known))
        self.columns = columns.settled(self.log, self.serves, self.offline, self.forecast)
        self._served, self.kinds = mentioned(self.serves), set[str]()
        self.stamps: Stamps | None = None
        if isinstance(self.log, Table):
            self.requests, self.stamps = self._with_times(self.log, "the log")
            self.kinds = mentioned(self.requests.kinds)

    def table(self, value: Any, name: str) -> Any:
        """A `Table` if `value` is a data frame or a path, and otherwise `value`."""
        hint = f" (delimiter= and member= are for the log; for those, load {name} as a data frame)"
        return as_table(value, name, replace(self._beside, known=self._known), hint)

    def stamps_of(self, columns: list[Column]) -> Stamps:
        """On the log's clock. Another table may have plain dates where the log has its own form."""
        try:
            return Stamps(columns, self.clock, self.stamps)
        except ValueError:
            if not (self.stamps and self.clock.format):
                raise
        return Stamps(columns, replace(self.clock, format=None), self.stamps)

    def _with_times(self, table: Table, name: str) -> tuple[Requests, Stamps | None]:
        """The requests of every row, and their times if it has the log's columns for them."""
        times = [p for p in map(table.find, self.columns.time) if p is not None]
        if not times or len(times) < len(self.columns.time):
            return self.requested(table, name), None
        rest = table.only(p for p in range(len(table.columns)) if p not in times)
        requests, stamps = (
            self.requested(rest, name),
            self.stamps_of([table.columns[p] for p in times]),
        )
        return requests.having("time", stamps.by_row()), stamps

    def expected(self, given: Any) -> Requests:
        """A forecast that is not cut into periods."""
        if not isinstance(given, Table):
            return self.requested(given, "the forecast")
        requests, stamps = self._with_times(given, "the forecast")
        return (requests.at(stamps.rows) if stamps else requests).having("id", None)

    def requested(self, given: Any, name: str, known: Labels | None = None) -> Requests:
        """From a table, a sequence of kinds, or a mapping from kind to count."""
        if isinstance(given, Table):
            return Requests.of_table(given, self.columns, name, self._served)
        requests = Requests.given(given, name, self.requests.kinds if known is None else known)
        if self.columns.worth is not None and len(requests.codes):
            raise ValueError(lacks_worths(name, self.columns))
        return requests if self.columns.worth is None else requests.having("worth", np.zeros(0))

    def served(self, serves: Any, offline: Any) -> Serves:
        return Serves.of(serves, self.columns, self.weights, self.kinds, offline)

    def roles(self, name: str, serves: Serves | None = None) -> list[Role]:
        """The columns of `serves`, `offline` or `forecast` that hold labels or amounts."""
        columns, kinds = self.columns, (self.columns.kind, self.kinds)
        if name == "offline" and serves:
            return [(serves.resource_column, mentioned(serves.parts.side.labels))]
        resources = set() if isinstance(self.offline, Table) else mentioned(self.offline)
        return [kinds, (columns.resource, resources)] if name == "serves" else [kinds]

    def times_in(self, table: Table, roles: list[Role]) -> dict[int, TimeOptions]:
        amounts = [self.columns.count, self.columns.weight, self.columns.worth]
        roles = roles + [(name, set()) for name in amounts if table.find(name) is not None]
        return time_columns(table, roles, self.columns.time, self.clock, self.stamps)

    def as_one_period(self) -> tuple[Service, Requests]:
        if not isinstance(self.log, Table):
            self.kinds = mentioned(self.log)
        serves = self.served(self.serves, self.offline)
        for name, table in (("serves", self.serves), ("offline", self.offline)):
            if isinstance(table, Table) and (
                times := self.times_in(table, self.roles(name, serves))
            ):
                table.origin.warn(
                    f"the times in column {show(table.names[next(iter(times))])} are passed over, "
                    "so all rows hold at once; only a backtest goes by them"
                )
        service = Service(serves, self.offline, self.worths)
        if not isinstance(self.log, Table):
            self.requests = self.requested(self.log, "requests", serves.parts.online)
        requests = self.requests
        if self.stamps:
            self.stamps.warn_of_changes()
            requests = requests.at(np.sort(self.stamps.rows)).one_by_one()
        service.warn_of(service.unknown(requests), f"{len(requests.kinds):,} kinds requested")
        return service, requests

    def parts(self) -> build.Parts:
        service, requests = self.as_one_period()
        return service.parts(requests)


def _is_column(value: object) -> bool:
    return is_list(value) or (
        hasattr(value, "__iter__") and not isinstance(value, str | np.ndarray)
    )


def _names(table: Any) -> list[str]:
    return [n for n in table.names if isinstance(n, str)] if isinstance(table, Table) else []
