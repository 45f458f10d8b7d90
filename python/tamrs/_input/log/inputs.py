"""A log and the tables beside it, as `from_requests`, `backtest` and the command all read them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from tamrs._input.files.formats import as_table
from tamrs._input.graph.keyed import Mentions
from tamrs._input.graph.worths import Worths
from tamrs._input.options import Options
from tamrs._input.table import Table, TimeOptions
from tamrs._input.table.names import CAPACITY, KIND, RESOURCE
from tamrs._input.table.times import Times, is_time
from tamrs._input.table.zones import DAY
from tamrs._support.checks import flag, show

from .columns import Columns
from .dated import Dates, Dating
from .keywords import LogOptions, with_defaults
from .periods import Calendar
from .requests import Requests
from .serves import Serves
from .spans import in_order, read_spans, with_positive_sizes
from .stamps import SPANS, Stamps


class Inputs:
    def __init__(
        self, log: Any, serves: Any, shared: LogOptions, forecast: Any = None, **more_columns: Any
    ) -> None:
        """`more_columns` are the caller's own keywords for columns, such as `time_column`."""
        given = with_defaults(shared)
        columns = Columns.given(given | more_columns)
        for_files = ("weights", "decimal", "encoding", "delimiter", "member")
        options = Options(**{name: given[name] for name in for_files}).checked()
        self.clock = TimeOptions.checked(given["timezone"], given["dayfirst"], given["time_format"])
        self.fills_gaps = flag(given["fill_gaps"], "fill_gaps")
        self._weights, known = options.weights, columns.names
        if not isinstance(log, str | PathLike) and (
            options.delimiter or options.member is not None
        ):
            raise ValueError("delimiter= and member= are for a log that is a file; leave them out")
        log = _of_columns(log, "the log", options.decimal)
        self.log = as_table(log, "the log", replace(options, weights=False, known=known))
        # The names in one table's header show which row of the next table is one.
        self._beside = Options(decimal=options.decimal, encoding=options.encoding, known=known)
        known += _names(self.log)
        self.serves = self.table(serves, "serves")
        known += _names(self.serves)
        self.offline = self.table(given["offline"], "offline")
        self.forecast = self.table(forecast, "forecast")
        self.worths = Worths.given(given["resource_worth"], given["kind_worth"], self._beside)
        self.columns = columns.settled(self.log, self.serves, self.offline, self.forecast)
        self._served = Mentions.of(self.serves)
        self.stamps: Stamps | None = None
        if isinstance(self.log, Table):
            self.requests, self.stamps = self._timed(self.log, is_log=True)
            self._kinds = Mentions(self.requests.kinds)
        else:
            self._kinds = Mentions.of(self.log if isinstance(self.serves, Table) else ())

    def table(self, value: Any, name: str) -> Any:
        """A `Table` if `value` is one in any form, and otherwise `value`."""
        if name == "forecast" and isinstance(value, Mapping) and not any(map(is_time, value)):
            value = _of_columns(value, name, self._beside.decimal)
        hint = f" (delimiter= and member= are for the log; for those, load {name} as a data frame)"
        return as_table(value, name, self._beside, hint)

    def _timed(self, table: Table, *, is_log: bool) -> tuple[Requests, Stamps | None]:
        """The requests of every row, and their times if it has the log's columns for them."""
        times = [p for p in map(table.find, self.columns.time) if p is not None]
        # Only the log's requests have ids.
        columns = self.columns if is_log else self.columns._replace(id=None)
        if not times or len(times) < len(columns.time):
            requests = Requests.of_table(table, columns, self._served, is_whole=False)
            return with_positive_sizes(requests, table, columns), None
        spans = [
            p
            for p in map(table.find, self.columns.spans)
            if p is not None and p not in map(table.find, self.columns.amounts)
        ]
        requests = Requests.of_table(table.without(*times, *spans), columns, self._served, is_log)
        stamps = Stamps([table.columns[position] for position in times], self.clock, self.stamps)
        facts = {"time": stamps.times, **read_spans(table, self.columns, stamps, self.clock)}
        is_known = self.columns.ends_are_known or not is_log
        requests = requests._replace(facts=requests.facts | facts, ends_are_known=is_known)
        return with_positive_sizes(requests, table, columns), stamps

    def expected(self, given: Any) -> Requests:
        """A forecast: a table, a sequence of kinds, or a mapping from kind to count."""
        if isinstance(given, Table):
            requests, stamps = self._timed(given, is_log=False)
            requests = requests.at(stamps.rows) if stamps else requests
        else:
            requests = Requests.given(given, "the forecast", self.requests.kinds)
        for fact, column in (("worth", self.columns.worth), ("size", self.columns.size)):
            if column is not None and fact not in requests.facts:
                if len(requests.codes):
                    raise ValueError(
                        f"each request has its own {fact}, so the forecast needs the column "
                        f"{show(column)} too; add it, or give a {fact} for each kind instead"
                    )
                requests = requests.having(fact, np.zeros(0))
        return requests

    def onto(self, forecast: Requests, today: Times | None, calendar: Calendar) -> Requests:
        """On the clock of the period whose requests come at the times `today`.

        Only times of day show how a period goes, and a row with a count sums up a stretch of it.
        """
        if forecast.has_spans:
            forecast = forecast.rounded().one_by_one()
        times = None if "count" in forecast.facts else forecast.facts.get("time")
        if times is None or today is None or not len(times):
            return forecast.untimed()
        if not forecast.has_spans and len(np.unique(times["reading"] % DAY)) < 2:
            return forecast.untimed()
        return self.shifted(forecast, calendar.gap(times, today), today)

    def shifted(self, requests: Requests, by: int, today: Times) -> Requests:
        """Later on the local clock."""
        assert self.stamps is not None
        names = [name for name in ("time", *SPANS) if name in requests.facts]
        moved = {name: self.stamps.shifted(requests.facts[name], by, today) for name in names}
        return requests._replace(facts=requests.facts | in_order(moved))

    def served(self, serves: Any, offline: Any) -> Serves:
        return Serves.of(serves, self.columns, self._weights, self._kinds, offline)

    def dates_of(
        self, table: Table, name: str, serves: Serves | None = None, has_ends: bool = False
    ) -> Dates:
        """Of the table `name`, which is `serves`, `offline` or `forecast`."""
        own = self.columns
        taken = [own.kind, own.resource, *KIND, *RESOURCE, *own.amounts]
        if name == "offline":
            labels = Mentions(serves.parts.side.labels if serves else ())
            taken = [serves and serves.resource_column, own.capacity, *CAPACITY, *own.amounts]
        elif name == "serves":
            if sum(column.is_data for column in table.columns) <= 2:
                return Dates([], [], [], [], table)
            resources = Mentions.of(None if isinstance(self.offline, Table) else self.offline)
            labels = Mentions(self._kinds.exact | resources.exact)
        else:
            labels, taken = self._kinds, [*taken, *own.spans, own.assigned]
        return Dating(own, self.clock, self.stamps).of(table, labels, taken, has_ends)


def _of_columns(given: Any, name: str, decimal: str | None) -> Any:
    """A `Table` if `given` maps names to columns, and otherwise `given`."""
    if not (isinstance(given, Mapping) and given and all(map(_is_column, given.values()))):
        return given
    return Table.of_columns(given, name, decimal)


def _is_column(value: Any) -> bool:
    is_iterable = hasattr(value, "__iter__") and getattr(value, "ndim", 1) > 0
    return is_iterable and not isinstance(value, str)


def _names(table: Any) -> list[str]:
    return [n for n in table.names if isinstance(n, str)] if isinstance(table, Table) else []
