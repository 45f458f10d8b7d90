"""A log, cut into the scenes that a backtest plays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from tamrs._input.log.capacities import Roster
from tamrs._input.log.inputs import Inputs
from tamrs._input.log.name_check import NameCheck
from tamrs._input.log.periods import Calendar, Period
from tamrs._input.log.requests import Requests
from tamrs._input.log.rosters import dated_roster, of_function
from tamrs._input.log.serves import Serves
from tamrs._input.log.service import Service
from tamrs._input.log.spans import beginnings, ended, instants
from tamrs._input.log.stamps import Stamps, core_times
from tamrs._input.log.timeline import Timeline
from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.times import Times
from tamrs._input.table.zones import DAY, Micros
from tamrs._labels.series import is_series
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance
from tamrs._online.horizon import could_be_shares
from tamrs._support.display import moment, plural
from tamrs._support.warnings import warn

from .execution import Logged, Scene, Spans
from .foresight import SURVEY, as_known, reach, within

_NO_ROWS = np.zeros(0, np.intp)


class History:
    def __init__(self, inputs: Inputs, calendar: Calendar, lag: int, depth: int) -> None:
        """A forecast pools up to `depth` earlier periods, `lag` apart."""
        if (stamps := inputs.stamps) is None:
            raise TypeError("time_column must be a name, a position or a pair of them, not None")
        readings = stamps.times["reading"][stamps.rows]
        if not calendar.has_whole_days and len(readings) and not (readings % DAY).any():
            warn("the log has dates and no times of day, so a day's rows all fall in one period")
        self._lag, self._periods = lag, calendar.cut(stamps, stamps)
        self._depth = depth
        self._places = calendar.places(self._periods, lag)
        self._at_place = dict(zip(self._places, self._periods, strict=True))
        self.scored = [i for i, place in enumerate(self._places) if place - self._places[0] >= lag]
        if not self.scored:
            raise ValueError(_too_short(self._places, calendar, lag))

        def timeline(name: str) -> Timeline:
            return Timeline(getattr(inputs, name), name, inputs, calendar)

        self._inputs, self._calendar, self._rules = inputs, calendar, timeline("serves")
        self.is_carried = inputs.requests.takes_time
        """Whether claims outlast their period, so that all periods share one set of books."""
        self._requests = (
            ended(inputs.requests, stamps, calendar) if self.is_carried else inputs.requests
        )
        self._roster: Roster | None = None
        serves = None
        if self.is_carried or isinstance(inputs.offline, Table) or is_series(inputs.offline):
            # Its times may be the resources that `serves` names.
            with _during(first := self._periods[self.scored[0]]):
                self._first_rules = self._rules.in_force(first)
                serves = inputs.served(self._first_rules, inputs.offline)
            self._roster = self._one_roster(serves) if self.is_carried else None
        self._supply = Timeline(self._roster or inputs.offline, "offline", inputs, calendar, serves)
        self._own = timeline("forecast")
        keys = {self._periods[position].key for position in self.scored}
        if self._own.times is not None and keys.isdisjoint(self._own.rows):
            raise ValueError(
                "the forecast has times, and none in a scored period; correct them, or pass "
                "date_column=False to use it for all periods"
            )
        self._names = NameCheck(self._rules.varies)
        self._sorted: tuple[Any, Any] | None = None
        """The rows that `_ahead` reads, in clock order, and their times."""
        self._usual: tuple[Service, Instance] | None = None

    def _one_roster(self, serves: Serves) -> Roster | None:
        """The capacities through time, if they differ by period or `serves` alone gives them."""
        inputs, calendar = self._inputs, self._calendar
        scored = self._requests.at(np.concatenate([self._periods[p].rows for p in self.scored]))
        if callable(inputs.offline):
            return of_function(inputs, serves, calendar, self._requests, scored)
        if inputs.offline is None and self._rules.varies:
            raise TypeError("serves differs by period, so offline must list all its resources")
        return dated_roster(inputs, serves, calendar, beginnings(scored.facts))

    def unscored(self) -> Iterator[Scene]:
        """Their `serves` is the first scored period's, unless it has dates that reach them."""
        for position, service in self._services(range(self.scored[0])):
            with _during(period := self._periods[position]):
                requests = self._logged(period)
                instance = Instance._of(service.parts(requests))
                more = self._assigned(service, requests), self._spans(requests)
            yield Scene(instance, None, None, {"period": period.start}, *more)

    def scenes(self, horizon: str | int) -> Iterator[Scene]:
        """One for each scored period."""
        for position, service in self._services(self.scored):
            period = self._periods[position]
            with _during(period):
                requests = self._logged(period)
                times = requests.facts["time"]
                is_timed = requests.has_spans or bool((times["reading"] % DAY).any())
                shown = requests.having("time", times if is_timed else None)
                instance = Instance._of(service.parts(shown))
                forecast = self._forecast(position, service, times if is_timed else None)
                ahead = self._ahead(position, service, times) if self.is_carried else None
            self._names.note(service, self._requests if position == self.scored[0] else requests)
            expected = self._horizon(horizon, position, instance, forecast)
            facts = {"period": period.start, "arrivals": instance.n_online, "horizon": expected}
            l1 = l1_distance(instance, forecast) if forecast.n_types else None
            # A run with times takes the forecast's total as a guess, and a horizon as the truth.
            is_guess = is_timed and horizon == "forecast" and _has_count(forecast)
            told = None if is_guess or (ahead and horizon == "forecast") else expected
            more = self._assigned(service, shown), self._spans(requests), ahead
            yield Scene(instance, forecast, told, facts | {"l1": l1}, *more)
        self._names.check()

    def _services(self, positions: Iterable[int]) -> Iterator[tuple[int, Service]]:
        """Each is built anew only where its inputs change. A function may change one object."""
        inputs, varies = self._inputs, self._supply.varies or self._roster is not None
        held: tuple[Any, Any] = object(), object()
        for position in positions:
            with _during(period := self._periods[position]):
                has_own = position >= self.scored[0] or self._rules.reaches_back_to(period)
                rules = self._rules.in_force(period) if has_own else self._first_rules
                supply = self._supply.in_force(period)
                if is_new := rules is not held[0] or callable(self._rules.given):
                    serves = inputs.served(
                        rules, supply.side.capacities() if self._roster else supply
                    )
                if is_new or supply is not held[1] or callable(self._supply.given):
                    service = Service(serves, supply, inputs.worths, varies)
                held = rules, supply
            yield position, service

    def _logged(self, period: Period | None) -> Requests:
        return self._requests.at(period.rows if period else _NO_ROWS).one_by_one()

    def _assigned(self, service: Service, requests: Requests) -> Logged | None:
        if "assigned" not in requests.facts:
            return None
        return Logged(Instance._of(service.served(requests)), service.resources(requests))

    def _spans(self, requests: Requests) -> Spans | None:
        if not self.is_carried:
            return None
        starts, first = beginnings(requests.facts), instants(requests.facts["time"]).min()
        periods = self._calendar.start_of(starts["reading"])
        return Spans(int(first), instants(starts), instants(requests.facts["end"]), periods)

    def _forecast(self, position: int, service: Service, today: Times | None) -> Instance:
        """It is served by this period's rules and resources, and is on the clock of `today`."""
        inputs, own, calendar = self._inputs, self._own, self._calendar
        if own.given is None:

            def log(lag: int) -> Instance:
                requests = self._logged(self._at_place.get(self._places[position] - lag))
                if today is not None and requests.has_spans:
                    requests = self._as_known(requests, today)
                return Instance._of(service.parts(inputs.onto(requests, today, calendar)))

            return _pooled([log(lag) for lag in self._lags(position)])
        if isinstance(given := own.of(self._periods[position]), Instance):
            if today is None or not (listed := given.times):
                return given
            stamps = Stamps([Column("at", listed, Origin("forecast"))], inputs.clock, inputs.stamps)
            gap, readings = calendar.gap(stamps.times, today), stamps.times["reading"]
            if given._core.times and given._core.times.has_spans:
                is_moved = not (0 <= gap <= np.ptp(readings) or self._is_season(readings))
                return given.shifted(timedelta(microseconds=gap)) if is_moved else given
            assert inputs.stamps is not None
            return given._timed(
                core_times({"time": inputs.stamps.shifted(stamps.times, gap, today)})
            )
        if own.varies or self._usual is None or self._usual[0] is not service:
            requests = inputs.expected([] if given is None else given)
            if own.times is not None and isinstance(own.given, Table) and given is not None:
                requests = requests.having("time", own.times[given.rows])
            self._names.note(service, requests)
            requests = inputs.onto(requests, today if own.varies else None, calendar)
            self._usual = service, Instance._of(service.parts(requests))
        return self._usual[1]

    def _lags(self, position: int) -> range:
        """How many periods back each log of a forecast lies. There is at least one."""
        elapsed = self._places[position] - self._places[0]
        return range(self._lag, min(self._depth * self._lag, elapsed) + 1, self._lag)

    def _is_season(self, readings: Micros) -> bool:
        """Whether a forecast with these times covers most of the scored requests."""
        low, high = np.searchsorted(self._scored_times, [readings.min(), readings.max()])
        return bool(2 * (high - low) > len(self._scored_times))

    @cached_property
    def _scored_times(self) -> Micros:
        rows = np.concatenate([self._periods[position].rows for position in self.scored])
        return np.sort(self._requests.facts["time"]["reading"][rows])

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
            source, firsts = self._requests, [calendar.moved(now, -n) for n in self._lags(position)]
        elif isinstance(inputs.forecast, Table) and "time" in self._own_requests.facts:
            source, firsts = self._own_requests, [now]
        else:
            return None
        if self._sorted is None:
            order = np.argsort(source.facts["time"]["reading"], kind="stable")
            self._sorted = order, source.facts["time"]["reading"][order]
        order, readings = self._sorted

        def rows(first: int, end: int, most: int | None = None) -> Requests:
            if self._own.given is not None:
                return source.at(order[within(readings, first, end)][:most])
            # The latest log cannot go beyond now, and all are to be equally long.
            end = min(end, calendar.moved(first, self._lag))
            return self._as_known(source.at(order[within(readings, first, end)][:most]), today)

        beyond, logs = reach(rows(firsts[0], 2**62, SURVEY)), []
        for first in firsts:
            if len((requests := rows(first, calendar.moved(first, 1) + beyond)).codes):
                moved = inputs.shifted(requests.rounded().one_by_one(), now - first, today)
                logs.append(Instance._of(service.parts(moved)))
        return _pooled(logs) if logs else None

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


def _pooled(logs: list[Instance]) -> Instance:
    """A period with no request, such as a holiday, says nothing of the others."""
    busy = [log for log in logs if log.n_types] or logs[:1]
    timed = [log for log in busy if log._core.times] or busy
    return Instance.pooled(timed) if len(timed) > 1 else timed[0]


def _has_count(forecast: Instance) -> bool:
    """An empty forecast has none, and nor has one of shares."""
    return forecast.n_online > could_be_shares(forecast)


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
        return "the log has no rows"
    span = plural(places[-1] - places[0] + 1, calendar.noun)
    return (
        f"the log spans {span}, and the first {lag:,} serve only as forecasts; "
        "lower lag= or period="
    )
