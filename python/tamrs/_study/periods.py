"""A log, cut into the periods of a backtest."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from tamrs._input.log.inputs import Inputs
from tamrs._input.log.periods import Calendar, Period
from tamrs._input.log.requests import Requests
from tamrs._input.log.spans import ended
from tamrs._input.table.zones import DAY
from tamrs._support.display import moment, plural
from tamrs._support.warnings import warn


class Periods:
    """Those that have requests, by position. The calendar's first `lag` are not scored."""

    def __init__(self, inputs: Inputs, calendar: Calendar, lag: int) -> None:
        if (stamps := inputs.stamps) is None:
            raise TypeError("time_column must be a name, a position or a pair of them, not None")
        readings = stamps.times["reading"][stamps.rows]
        if not calendar.has_whole_days and len(readings) and not (readings % DAY).any():
            warn("the log has dates and no times of day, so a day's rows all fall in one period")
        self.calendar, self.lag = calendar, lag
        self._periods = calendar.cut(stamps, stamps)
        self._places = calendar.places(self._periods, lag)
        """The number of each on the calendar, which counts the empty periods too."""
        self._at_place = dict(zip(self._places, self._periods, strict=True))
        self.scored = [p for p in range(len(self._periods)) if self.elapsed(p) >= lag]
        if not self.scored:
            raise ValueError(self._too_short())
        self.is_continuous = inputs.requests.takes_time
        """Whether claims outlast their period, so that all periods share one set of books."""
        self.requests = inputs.requests
        if self.is_continuous:
            self.requests = ended(inputs.requests, stamps, calendar)

    def __getitem__(self, position: int) -> Period:
        return self._periods[position]

    def elapsed(self, position: int) -> int:
        """The calendar's periods between the log's first and this one."""
        return self._places[position] - self._places[0]

    def requests_of(self, position: int) -> Requests:
        return self.requests.at(self._periods[position].rows).one_by_one()

    def requests_before(self, position: int, lag: int) -> Requests:
        """Of the period that lies `lag` earlier on the calendar, which may have none."""
        period = self._at_place.get(self._places[position] - lag)
        return self.requests.at(period.rows if period else np.zeros(0, np.intp)).one_by_one()

    @cached_property
    def scored_requests(self) -> Requests:
        return self.requests.at(np.concatenate([self._periods[p].rows for p in self.scored]))

    def _too_short(self) -> str:
        if not self._periods:
            return "the log has no rows"
        span = plural(self.elapsed(-1) + 1, self.calendar.noun)
        return (
            f"the log spans {span}, and the first {self.lag:,} serve only as forecasts; "
            "lower lag= or period="
        )


@contextmanager
def naming(period: Period) -> Iterator[None]:
    """Puts the period's start before the message of an error in the input."""
    try:
        yield
    except (ValueError, TypeError) as error:
        if type(error) not in (ValueError, TypeError):
            raise
        raise type(error)(f"{moment(period.start)}: {error}") from error
