"""What the policies meet in each period of a backtest: its requests, resources and forecast."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from tamrs._input.log.capacities import Roster
from tamrs._input.log.inputs import Inputs
from tamrs._input.log.name_check import NameCheck
from tamrs._input.log.requests import Requests
from tamrs._input.log.rosters import dated_roster, of_function
from tamrs._input.log.serves import Serves
from tamrs._input.log.service import Service
from tamrs._input.log.spans import beginnings, instants
from tamrs._input.log.timeline import Timeline
from tamrs._input.table import Table
from tamrs._input.table.zones import DAY
from tamrs._labels.series import is_series
from tamrs._model.distance import l1_distance
from tamrs._model.instance import Instance
from tamrs._online.horizon import could_be_shares

from .execution import Logged, Scenario, Spans
from .forecasts import Forecasts
from .periods import Periods, naming


class Scenarios:
    """Each is built when it is asked for, since those of all periods could fill the memory."""

    def __init__(self, inputs: Inputs, periods: Periods, history: int, horizon: str | int) -> None:
        """`history` and `horizon` are those of `backtest`."""
        self._inputs, self._periods, self._horizon = inputs, periods, horizon
        self._serves = Timeline(inputs.serves, "serves", inputs, periods.calendar)
        self._roster: Roster | None = None
        serves = None
        if periods.is_continuous or isinstance(inputs.offline, Table) or is_series(inputs.offline):
            # The times of `offline` may be the resources that `serves` names.
            with naming(first := periods[periods.scored[0]]):
                self._first_serves = self._serves.in_force(first)
                serves = inputs.served(self._first_serves, inputs.offline)
            self._roster = self._one_roster(serves) if periods.is_continuous else None
        offline = self._roster or inputs.offline
        self._offline = Timeline(offline, "offline", inputs, periods.calendar, serves)
        self._names = NameCheck(self._serves.varies)
        self._forecasts = Forecasts(inputs, periods, history, self._names)

    def unscored(self) -> Iterator[Scenario]:
        """Their `serves` is the first scored period's, unless it has dates that reach them."""
        for position, service in self._services(range(self._periods.scored[0])):
            with naming(period := self._periods[position]):
                requests = self._periods.requests_of(position)
                instance = Instance._of(service.parts(requests))
                logged, spans = _logged(service, requests), self._spans(requests)
            yield Scenario(instance, None, None, {"period": period.start}, logged, spans)

    def scored(self) -> Iterator[Scenario]:
        for position, service in self._services(self._periods.scored):
            yield self._scenario(position, service)
        self._names.check()

    def again(self, number: int) -> Scenario:
        """The one that `scored` gave after `number` others."""
        return self._scenario(*next(self._services([self._periods.scored[number]])))

    def _scenario(self, position: int, service: Service) -> Scenario:
        periods = self._periods
        with naming(period := periods[position]):
            requests = periods.requests_of(position)
            times = requests.facts["time"]
            is_timed = requests.has_spans or bool((times["reading"] % DAY).any())
            shown = requests.having("time", times if is_timed else None)
            instance = Instance._of(service.parts(shown))
            forecast = self._forecasts.of(position, service, times if is_timed else None)
            lookahead = None
            if periods.is_continuous:
                lookahead = self._forecasts.lookahead(position, service, times)
        self._names.note(service, periods.requests if position == periods.scored[0] else requests)
        expected = self._expected_count(position, instance, forecast)
        facts = {
            "period": period.start,
            "arrivals": instance.n_online,
            "horizon": expected,
            "l1": l1_distance(instance, forecast) if forecast.n_types else None,
        }
        # A run with times takes the forecast's total as a guess, and a horizon as the truth.
        goes_by_clock = lookahead is not None or (is_timed and _has_count(forecast))
        horizon = None if self._horizon == "forecast" and goes_by_clock else expected
        logged, spans = _logged(service, shown), self._spans(requests)
        return Scenario(instance, forecast, horizon, facts, logged, spans, lookahead)

    def _one_roster(self, serves: Serves) -> Roster | None:
        """The capacities through time, if they differ by period or `serves` alone gives them."""
        inputs, periods = self._inputs, self._periods
        scored = periods.scored_requests
        if callable(inputs.offline):
            return of_function(inputs, serves, periods.calendar, periods.requests, scored)
        if inputs.offline is None and self._serves.varies:
            raise TypeError("serves differs by period, so offline must list all its resources")
        return dated_roster(inputs, serves, periods.calendar, beginnings(scored.facts))

    def _services(self, positions: Iterable[int]) -> Iterator[tuple[int, Service]]:
        """Each is built anew only where its inputs change. A function may change one object."""
        inputs, varies = self._inputs, self._offline.varies or self._roster is not None
        last_table: Any = object()
        last_offline: Any = object()
        for position in positions:
            with naming(period := self._periods[position]):
                is_scored = position >= self._periods.scored[0]
                has_own = is_scored or self._serves.reaches_back_to(period)
                table = self._serves.in_force(period) if has_own else self._first_serves
                offline = self._offline.in_force(period)
                if is_new := table is not last_table or callable(self._serves.given):
                    resources = offline.side.capacities() if self._roster else offline
                    serves = inputs.served(table, resources)
                if is_new or offline is not last_offline or callable(self._offline.given):
                    service = Service(serves, offline, inputs.worths, varies)
                last_table, last_offline = table, offline
            yield position, service

    def _spans(self, requests: Requests) -> Spans | None:
        if not self._periods.is_continuous:
            return None
        starts, first = beginnings(requests.facts), instants(requests.facts["time"]).min()
        periods = self._periods.calendar.start_of(starts["reading"])
        return Spans(int(first), instants(starts), instants(requests.facts["end"]), periods)

    def _expected_count(self, position: int, instance: Instance, forecast: Instance) -> int:
        if not isinstance(self._horizon, str):
            return self._horizon
        if self._horizon == "actual":
            return instance.n_online
        if _has_count(forecast) or not position:
            return forecast.n_online
        # The last period's count is known by now.
        return len(self._periods.requests_of(position - 1).codes)


def _logged(service: Service, requests: Requests) -> Logged | None:
    if "assigned" not in requests.facts:
        return None
    return Logged(Instance._of(service.served(requests)), service.resources(requests))


def _has_count(forecast: Instance) -> bool:
    """An empty forecast has none, and nor has one of shares."""
    return forecast.n_online > (1 if could_be_shares(forecast) else 0)
