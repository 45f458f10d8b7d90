"""The forecast of each period of a backtest, from what is known at its start."""

from __future__ import annotations

from datetime import timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tamrs._input.log.inputs import Inputs
from tamrs._input.log.name_check import NameCheck
from tamrs._input.log.requests import Requests
from tamrs._input.log.service import Service
from tamrs._input.log.stamps import Stamps, core_times
from tamrs._input.log.timeline import Timeline
from tamrs._input.table import Column, Origin, Table
from tamrs._input.table.times import ABSENT, Times
from tamrs._input.table.zones import Micros
from tamrs._model.instance import Instance

from .periods import Periods

# A claim competes with later arrivals, which compete with still later ones. So a lookahead is this
# many times as long as the time from an arrival to its end, which is judged from a sample of rows.
_LOOKAHEAD_FACTOR = 3
_REACH_QUANTILE = 0.98
_SAMPLED_ROWS = 2000
_END_OF_TIME = 2**62


class Forecasts:
    """The user's own, or else the mean of up to `history` earlier periods, `lag` apart.

    A forecast is served by the `service` of the period that it is for, and is moved onto the clock
    of that period's requests, whose times are `today`.
    """

    def __init__(self, inputs: Inputs, periods: Periods, history: int, names: NameCheck) -> None:
        self._inputs, self._periods, self._calendar = inputs, periods, periods.calendar
        self._history, self._names = history, names
        self._own = Timeline(inputs.forecast, "forecast", inputs, periods.calendar)
        keys = {periods[position].key for position in periods.scored}
        if self._own.times is not None and keys.isdisjoint(self._own.rows):
            raise ValueError(
                "the forecast has times, and none in a scored period; correct them, or pass "
                "date_column=False to use it for all periods"
            )
        self._last: tuple[Service, Instance] | None = None

    def of(self, position: int, service: Service, today: Times | None) -> Instance:
        """Of that period alone."""
        if self._own.given is None:
            lags = self._lags(position)
            return _pooled([self._earlier(position, lag, service, today) for lag in lags])
        given = self._own.of(self._periods[position])
        if isinstance(given, Instance):
            return given if today is None else self._moved(given, today)
        if self._own.varies or self._last is None or self._last[0] is not service:
            requests = self._inputs.expected([] if given is None else given)
            has_rows = isinstance(self._own.given, Table) and given is not None
            if has_rows and self._own.times is not None:
                requests = requests.having("time", self._own.times[given.rows])
            self._names.note(service, requests)
            today = today if self._own.varies else None
            requests = self._inputs.onto(requests, today, self._calendar)
            self._last = service, Instance._of(service.parts(requests))
        return self._last[1]

    def lookahead(self, position: int, service: Service, today: Times) -> Instance | None:
        """From this period's start on, as far as later arrivals compete with its claims."""
        calendar, now = self._calendar, self._start_of(today)
        if self._own.given is None:
            starts = [calendar.moved(now, -lag) for lag in self._lags(position)]
        elif isinstance(self._inputs.forecast, Table) and "time" in self._source.facts:
            starts = [now]
        else:
            return None
        length = _lookahead_length(self._between(starts[0], _END_OF_TIME, today, _SAMPLED_ROWS))
        logs = []
        for start in starts:
            requests = self._between(start, calendar.moved(start, 1) + length, today)
            if len(requests.codes):
                moved = self._inputs.shifted(requests.rounded().one_by_one(), now - start, today)
                logs.append(Instance._of(service.parts(moved)))
        return _pooled(logs) if logs else None

    def _lags(self, position: int) -> range:
        """How many periods back each log of a forecast lies. There is at least one."""
        lag = self._periods.lag
        return range(lag, min(self._history * lag, self._periods.elapsed(position)) + 1, lag)

    def _start_of(self, today: Times) -> int:
        return int(self._calendar.start_of(today["reading"].min()))

    def _earlier(self, position: int, lag: int, service: Service, today: Times | None) -> Instance:
        requests = self._periods.requests_before(position, lag)
        if today is not None and requests.has_spans:
            requests = _as_known(requests, self._start_of(today))
        return Instance._of(service.parts(self._inputs.onto(requests, today, self._calendar)))

    def _moved(self, forecast: Instance, today: Times) -> Instance:
        """One with spans stays where it is if it already covers today, or most of the log."""
        if not (times := forecast.times):
            return forecast
        inputs = self._inputs
        stamps = Stamps([Column("at", times, Origin("forecast"))], inputs.clock, inputs.stamps)
        gap, readings = self._calendar.gap(stamps.times, today), stamps.times["reading"]
        if forecast._core.times and forecast._core.times.has_spans:
            stays = 0 <= gap <= np.ptp(readings) or self._covers_most_of_the_log(readings)
            return forecast if stays else forecast.shifted(timedelta(microseconds=gap))
        assert inputs.stamps is not None
        moved = inputs.stamps.shifted(stamps.times, gap, today)
        return forecast._timed(core_times({"time": moved}))

    def _covers_most_of_the_log(self, readings: Micros) -> bool:
        low, high = np.searchsorted(self._scored_readings, [readings.min(), readings.max()])
        return bool(2 * (high - low) > len(self._scored_readings))

    def _between(self, start: int, end: int, today: Times, most: int | None = None) -> Requests:
        """The rows of the source that arrive from `start` up to `end`, as far as they are known."""
        is_from_log = self._own.given is None
        if is_from_log:
            # The latest log cannot go beyond now, and all are to be equally long.
            end = min(end, self._calendar.moved(start, self._periods.lag))
        order, readings = self._source_by_time
        low, high = np.searchsorted(readings, [start, max(start, min(end, _END_OF_TIME))])
        requests = self._source.at(order[low:high][:most])
        return _as_known(requests, self._start_of(today)) if is_from_log else requests

    @cached_property
    def _scored_readings(self) -> Micros:
        return np.sort(self._periods.scored_requests.facts["time"]["reading"])

    @cached_property
    def _source(self) -> Requests:
        """What a lookahead is cut from."""
        if self._own.given is None:
            return self._periods.requests
        return self._inputs.expected(self._inputs.forecast)

    @cached_property
    def _source_by_time(self) -> tuple[NDArray[np.intp], Micros]:
        readings = self._source.facts["time"]["reading"]
        order = np.argsort(readings, kind="stable")
        return order, readings[order]


def _pooled(logs: list[Instance]) -> Instance:
    """A period with no request, such as a holiday, says nothing of the others."""
    busy = [log for log in logs if log.n_types] or logs[:1]
    timed = [log for log in busy if log._core.times] or busy
    return Instance.pooled(timed) if len(timed) > 1 else timed[0]


def _as_known(requests: Requests, now: int) -> Requests:
    """Without the cancellations and the hidden ends that are later than the reading `now`."""
    for name in ("cancelled",) if requests.ends_are_known else ("cancelled", "end"):
        if (times := requests.facts.get(name)) is not None:
            known: Times = times.copy()
            known["reading"][times["reading"] >= now] = ABSENT
            requests = requests.having(name, known)
    return requests._replace(ends_are_known=True)


def _lookahead_length(sample: Requests) -> int:
    if "end" not in sample.facts:
        return 0
    at, end = (sample.facts[name]["reading"] for name in ("time", "end"))
    reaches = end[end != ABSENT] - at[end != ABSENT]
    return _LOOKAHEAD_FACTOR * int(np.quantile(reaches, _REACH_QUANTILE)) if len(reaches) else 0
