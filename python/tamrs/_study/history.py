"""A log, cut into the scenes that a backtest plays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from tamrs._input import request_logs
from tamrs._input.capacities import added_up, capacities_of
from tamrs._input.clock.periods import Calendar, Period
from tamrs._input.clock.stamps import TimeOptions
from tamrs._input.clock.zones import DAY
from tamrs._input.files.options import Request
from tamrs._input.frames import is_frame
from tamrs._input.menus import Columns
from tamrs._input.service import Menu, Requests, Service, lacks_worths, settled
from tamrs._input.tables import Table, as_table
from tamrs._input.timeline import InForce, Timeline, read_stamps
from tamrs._input.worths import Weighting
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance
from tamrs._support.checks import show
from tamrs._support.display import moment, plural
from tamrs._support.warnings import warn

from .execution import Scene

_NO_ROWS = np.zeros(0, np.intp)


class Inputs(NamedTuple):
    log: Any
    serves: Any
    offline: Any
    forecast: Any
    time_column: object
    columns: Columns
    weighting: Weighting
    request: Request
    """How to read the log, if it is a file."""


class History:
    def __init__(self, inputs: Inputs, calendar: Calendar, options: TimeOptions, lag: int) -> None:
        weighting, request = inputs.weighting, inputs.request.for_other_files()
        table = partial(as_table, request=request)
        known = [inputs.time_column, *inputs.columns, weighting.column]
        log = _log_table(inputs.log, known, inputs.request)
        time = log.position(inputs.time_column, "time_column")
        serves = table(inputs.serves, "serves", [*known, *log.names])
        offline = table(inputs.offline, "offline", [*known, *getattr(serves, "names", ())])
        forecast = table(inputs.forecast, "forecast", [*known, *log.names])
        columns = _with_weights(inputs.columns, weighting.column, serves, log)
        self._columns = settled(columns, log, serves, forecast, log.names[time])
        self._requests = Requests.of_table(log.without(time), self._columns, "the log")

        stamps = read_stamps(log.native_column(time), options, "the log")
        if not calendar.has_whole_days and len(stamps.rows) and not (stamps.readings % DAY).any():
            warn("the log has dates and no times of day, so a day's rows all fall in one period")
        self._lag, self._periods = lag, calendar.cut(stamps)
        self._places = calendar.places(self._periods, lag)
        self._at_place = dict(zip(self._places, self._periods, strict=True))
        self.scored = [i for i, place in enumerate(self._places) if place - self._places[0] >= lag]
        if not self.scored:
            raise ValueError(_too_short(self._places, calendar, lag))

        options = replace(options, zone=stamps.zone)
        timeline = Timeline(calendar, options, log.names[time], list(self._columns), request)
        self._serves, self._supply = serves, timeline.source(offline, "offline")
        self._supplies = InForce(self._supply, "offline", lambda value: value)
        rules = timeline.source(serves, "serves")
        self._menus = InForce(
            rules, "serves", lambda value: Menu.of(value, self._columns, weighting.in_serves)
        )
        self._worths = weighting.worths
        self._unknown_expected: list[Any] = []
        self._usual: tuple[Service, Instance] | None = None
        self._own = None if forecast is None else timeline.source(forecast, "forecast")

    def scenes(self, horizon: str | int) -> Iterator[Scene]:
        """One for each scored period. What deserves a warning is told once, after the last."""
        unknown: list[Any] = []
        strangers: list[Period] = []
        held: tuple[Any, ...] = (None, None)
        for position in self.scored:
            period = self._periods[position]
            try:
                menu, supply = self._menus.at(period), self._supplies.at(period)
                # A function may return one object, changed each time.
                if menu is not held[0] or supply is not held[1] or self._supply.function:
                    held, service = (menu, supply), self._service(menu, supply)
                requests = self._logged(period)
                instance = Instance._of(service.parts(requests))
                forecast = self._forecast(position, service)
            except (ValueError, TypeError) as error:
                if type(error) not in (ValueError, TypeError):
                    raise
                raise type(error)(f"{moment(period.start)}: {error}") from error
            unknown += service.unknown(requests)
            strangers += [period] * service.shares_nothing
            told = self._horizon(horizon, position, instance, forecast)
            facts = {"period": period.start, "arrivals": instance.n_online, "horizon": told}
            l1 = l1_distance(instance, forecast) if forecast.n_types else None
            yield Scene(instance, forecast, told, facts | {"l1": l1})
        service.warn_of(unknown, "the log")
        service.warn_of(self._unknown_expected, "the forecast")
        self._menus.warn_of_gaps()
        self._supplies.warn_of_gaps()
        if strangers:
            warn(
                f"serves names none of the resources of {plural(len(strangers), 'period')}, such "
                f"as {moment(strangers[0].start)}; check that offline has the same ids and types"
            )

    def _service(self, menu: Menu, offline: Any) -> Service:
        is_text = isinstance(offline, Table) and offline.is_text
        if isinstance(offline, Table) and self._supply.dated is not None:
            offline = added_up(offline, self._serves, menu)
        elif isinstance(offline, Table):
            offline = capacities_of(offline, self._serves)
        service = Service(menu, offline, self._worths, is_text=is_text)
        if not self._supply.varies:
            service.check_resources()
        return service

    def _logged(self, period: Period | None) -> Requests:
        return self._requests.at(period.rows if period else _NO_ROWS).one_by_one()

    def _forecast(self, position: int, service: Service) -> Instance:
        """An earlier period's requests are served by this period's rules and resources."""
        period, own = self._periods[position], self._own
        if own is None:
            requests = self._logged(self._at_place.get(self._places[position] - self._lag))
            return Instance._of(service.parts(requests))
        if own.function is not None:
            return self._expected(own.function(period.start), service)
        if own.dated is not None:
            return self._expected(own.dated.get(period.number, list)(), service)
        if self._usual is None or self._usual[0] is not service:
            self._usual = service, self._expected(own.fixed, service)
        return self._usual[1]

    def _expected(self, given: Any, service: Service) -> Instance:
        if isinstance(given, Instance):
            return given
        if isinstance(given, Table):
            requests = Requests.of_table(given, self._columns, "the forecast")
        elif given is None:
            requests = self._logged(None)
        else:
            listed = request_logs.kinds_and_counts(given, self._requests.kinds)
            requests = Requests.of(*listed, "the forecast")
            if self._columns.worth is not None:
                if len(requests.codes):
                    raise ValueError(lacks_worths("the forecast", self._columns))
                requests = self._logged(None)
        self._unknown_expected += service.unknown(requests)
        return Instance._of(service.parts(requests))

    def _horizon(
        self, horizon: str | int, position: int, instance: Instance, forecast: Instance
    ) -> int:
        if not isinstance(horizon, str):
            return horizon
        if horizon == "actual":
            return instance.n_online
        # An empty forecast, or one of shares, has no count. The last period's is known by now.
        if forecast.n_online > forecast._core.is_fractional or not position:
            return forecast.n_online
        return len(self._logged(self._periods[position - 1]).codes)


def _with_weights(columns: Columns, column: object, serves: object, log: Table) -> Columns:
    """The tables of a function or of a mapping from dates are not known yet."""
    values = serves.values() if isinstance(serves, Mapping) else ()
    is_unknown = callable(serves) or any(
        isinstance(v, str | PathLike) or is_frame(v) for v in values
    )
    if is_unknown and isinstance(column, str) and column not in log.names:
        return columns._replace(weight=column)
    return columns.with_weights(column, serves, log)


def _log_table(log: Any, known: list[object], request: Request) -> Table:
    if isinstance(log, str | PathLike):
        return Table.of_file(log, known, request)
    if request.options.delimiter is not None or request.member is not None:
        raise ValueError("delimiter= and member= are for a log that is a file; leave them out")
    table = Table.of_columns(log, "log") if isinstance(log, Mapping) else as_table(log, "log")
    if not isinstance(table, Table):
        raise TypeError(
            "log must be a pandas, Polars or Arrow table, a path, or a mapping from names to "
            f"columns, not {show(log)}"
        )
    return table


def _too_short(places: list[int], calendar: Calendar, lag: int) -> str:
    if not places:
        return "the log has no row with a time"
    span = plural(places[-1] - places[0] + 1, calendar.noun)
    return f"the log spans {span}, and the first {lag:,} are not scored; lower lag= or period="
