"""A log, cut into the scenes that a backtest plays."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from tamrs._input.log.inputs import Inputs
from tamrs._input.log.periods import Calendar, Period
from tamrs._input.log.requests import Requests
from tamrs._input.log.serves import Serves
from tamrs._input.log.service import Service
from tamrs._input.log.stamps import Stamps, core_times
from tamrs._input.log.timeline import Timeline
from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.times import ABSENT, Times
from tamrs._input.table.zones import DAY
from tamrs._labels.series import is_series
from tamrs._labels.spelling import near_miss
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance
from tamrs._support.display import moment, plural
from tamrs._support.warnings import warn

from .execution import Scene
from .foresight import SURVEY, as_known, reach, within

_NO_ROWS = np.zeros(0, np.intp)


class History:
    def __init__(self, inputs: Inputs, calendar: Calendar, lag: int) -> None:
        if (stamps := inputs.stamps) is None:
            raise TypeError("time_column must be a name, a position or a pair of them, not None")
        readings = stamps.times["reading"][stamps.rows]
        if not calendar.has_whole_days and len(readings) and not (readings % DAY).any():
            warn("the log has dates and no times of day, so a day's rows all fall in one period")
        self._lag, self._periods = lag, calendar.cut(stamps, stamps)
        self._places = calendar.places(self._periods, lag)
        self._at_place = dict(zip(self._places, self._periods, strict=True))
        self.scored = [i for i, place in enumerate(self._places) if place - self._places[0] >= lag]
        if not self.scored:
            raise ValueError(_too_short(self._places, calendar, lag))

        def timeline(name: str, serves: Serves | None = None) -> Timeline:
            return Timeline(
                getattr(inputs, name), name, inputs.roles(name, serves), inputs, calendar
            )

        self._inputs, self._calendar, self._rules, serves = (
            inputs,
            calendar,
            timeline("serves"),
            None,
        )
        if isinstance(inputs.offline, Table) or is_series(inputs.offline):
            # Its times may be the resources that `serves` names.
            with _during(first := self._periods[self.scored[0]]):
                serves = inputs.served(self._rules.in_force(first), inputs.offline)
        self._supply, self._own = timeline("offline", serves), timeline("forecast")
        keys = {self._periods[position].key for position in self.scored}
        if self._own.times is not None and keys.isdisjoint(self._own.rows):
            warn(
                "the forecast has times, and none in a scored period, so each period's is empty; "
                "correct them, or drop them to use it for all periods"
            )
        self._unknown_expected: dict[Any, None] = {}
        self._sorted: tuple[Any, Any] | None = None
        """The rows that `_ahead` reads, in clock order, and their times."""
        self._usual: tuple[Service, Instance] | None = None

    def scenes(self, horizon: str | int) -> Iterator[Scene]:
        """One for each scored period. What deserves a warning is told once, after the last."""
        unknown: dict[Any, None] = {}
        strangers: list[Period] = []
        absent: dict[Any, None] = {}
        idle: dict[Any, None] = {}
        for position, service in self._services():
            period = self._periods[position]
            with _during(period):
                requests = self._logged(period)
                times = requests.facts["time"]
                is_timed = requests.has_spans or bool((times["reading"] % DAY).any())
                instance = Instance._of(
                    service.parts(requests.having("time", times if is_timed else None))
                )
                forecast = self._forecast(position, service, times if is_timed else None)
                ahead = self._ahead(position, service, times) if requests.has_spans else None
            unknown |= service.unknown(requests)
            strangers += [period] * service.shares_nothing
            absent |= dict.fromkeys(service.absent if service.idle else ())
            idle |= dict.fromkeys(service.idle)
            expected = self._horizon(horizon, position, instance, forecast)
            facts = {"period": period.start, "arrivals": instance.n_online, "horizon": expected}
            l1 = l1_distance(instance, forecast) if forecast.n_types else None
            # A run with times takes the forecast's total as a guess, and a horizon as the truth.
            is_guess = is_timed and horizon == "forecast" and _has_count(forecast)
            told = None if is_guess or (ahead and horizon == "forecast") else expected
            assigned = service.resources(requests) if "assigned" in requests.facts else None
            yield Scene(instance, forecast, told, facts | {"l1": l1}, assigned, ahead)
        service.warn_of(unknown, "kinds in the log")
        service.warn_of(self._unknown_expected, "kinds in the forecast")
        self._rules.warn_of_gaps()
        self._supply.warn_of_gaps()
        if misspelled := near_miss(list(absent), (own for own in idle if own not in absent)):
            warn(f"offline lacks the resource {misspelled} that serves names; spell them alike")
        elif strangers:
            warn(
                f"serves names none of the resources of {plural(len(strangers), 'period')}, such "
                f"as {moment(strangers[0].start)}; check that offline has the same ids and types"
            )

    def _services(self) -> Iterator[tuple[int, Service]]:
        """Each is built anew only where its inputs change. A function may change one object."""
        inputs = self._inputs
        held: tuple[Any, Any] = object(), object()
        for position in self.scored:
            with _during(period := self._periods[position]):
                rules, supply = self._rules.in_force(period), self._supply.in_force(period)
                if is_new := rules is not held[0] or callable(self._rules.given):
                    serves = inputs.served(rules, supply)
                if is_new or supply is not held[1] or callable(self._supply.given):
                    service = Service(serves, supply, inputs.worths, self._supply.varies)
                held = rules, supply
            yield position, service

    def _logged(self, period: Period | None) -> Requests:
        return self._inputs.requests.at(period.rows if period else _NO_ROWS).one_by_one()

    def _forecast(self, position: int, service: Service, today: Times | None) -> Instance:
        """It is served by this period's rules and resources, and is on the clock of `today`."""
        inputs, own, calendar = self._inputs, self._own, self._calendar
        if own.given is None:
            requests = self._logged(self._at_place.get(self._places[position] - self._lag))
            if today is not None and requests.has_spans:
                requests = self._as_known(requests, today)
            return Instance._of(service.parts(inputs.onto(requests, today, calendar)))
        if isinstance(given := own.of(self._periods[position]), Instance):
            if today is None or not (listed := given.times):
                return given
            stamps = Stamps([Column("at", listed, Origin("forecast"))], inputs.clock, inputs.stamps)
            gap, readings = calendar.gap(stamps.times, today), stamps.times["reading"]
            if given._core.times and given._core.times.has_spans:
                # One that covers this period is a forecast of the whole season.
                is_moved = not 0 <= gap <= np.ptp(readings)
                return given.shifted(timedelta(microseconds=gap)) if is_moved else given
            assert inputs.stamps is not None
            return given._timed(
                core_times({"time": inputs.stamps.shifted(stamps.times, gap, today)})
            )
        if own.varies or self._usual is None or self._usual[0] is not service:
            requests = inputs.expected([] if given is None else given)
            if own.times is not None and isinstance(own.given, Table) and given is not None:
                requests = requests.having("time", own.times[given.rows])
            self._unknown_expected |= service.unknown(requests)
            requests = inputs.onto(requests, today if own.varies else None, calendar)
            self._usual = service, Instance._of(service.parts(requests))
        return self._usual[1]

    def _as_known(self, requests: Requests, today: Times) -> Requests:
        now = int(self._calendar.start_of(today["reading"].min()))
        return as_known(requests, now, requests.ends_are_known)._replace(ends_are_known=True)

    @cached_property
    def _own_requests(self) -> Requests:
        return self._inputs.expected(self._inputs.forecast)

    def _ahead(self, position: int, service: Service, today: Times) -> Instance | None:
        """The forecast from this period's start on, as far as later arrivals bear on its claims."""
        inputs, calendar = self._inputs, self._calendar
        now = int(calendar.start_of(today["reading"].min()))
        if self._own.given is None:
            source, first, last = inputs.requests, calendar.moved(now, -self._lag), now
        elif isinstance(inputs.forecast, Table) and "time" in self._own_requests.facts:
            source, first, last = self._own_requests, now, 2**62
        else:
            return None
        if self._sorted is None:
            order = np.argsort(source.facts["time"]["reading"], kind="stable")
            self._sorted = order, source.facts["time"]["reading"][order]
        order, readings = self._sorted

        def rows_until(end: int, most: int | None = None) -> Requests:
            requests = source.at(order[within(readings, first, min(end, last))][:most])
            return self._as_known(requests, today) if self._own.given is None else requests

        requests = rows_until(calendar.moved(first, 1) + reach(rows_until(last, SURVEY)))
        if not len(requests.codes):
            return None
        return Instance._of(
            service.parts(inputs.shifted(requests.rounded().one_by_one(), now - first, today))
        )

    def whole(self) -> Instance | None:
        """All scored requests, if they share one set of resources and every claim ends."""
        inputs = self._inputs
        requests = inputs.requests.at(np.concatenate([self._periods[p].rows for p in self.scored]))
        if self._rules.varies or self._supply.varies or "end" not in requests.facts:
            return None
        if (requests.facts["end"]["reading"] == ABSENT).any():
            return None
        return Instance._of(next(self._services())[1].parts(requests.one_by_one()))

    def _horizon(
        self, horizon: str | int, position: int, instance: Instance, forecast: Instance
    ) -> int:
        if not isinstance(horizon, str):
            return horizon
        if horizon == "actual":
            return instance.n_online
        if _has_count(forecast) or not position:
            return forecast.n_online
        # The last period's count is known by now.
        return len(self._logged(self._periods[position - 1]).codes)


def _has_count(forecast: Instance) -> bool:
    """An empty forecast has none, and nor has one of shares."""
    return forecast.n_online > forecast._core.is_fractional


@contextmanager
def _during(period: Period) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        if type(error) not in (ValueError, TypeError):
            raise
        raise type(error)(f"{moment(period.start)}: {error}") from error


def _too_short(places: list[int], calendar: Calendar, lag: int) -> str:
    if not places:
        return "the log has no row with a time"
    span = plural(places[-1] - places[0] + 1, calendar.noun)
    return (
        f"the log spans {span}, and the first {lag:,} serve only as forecasts; "
        "lower lag= or period="
    )
