"""A whole log as one instance, as `from_requests` and the command read it."""

from __future__ import annotations

from typing import Any

from tamrs._input.table import Table

from .dated import Dates, refuse_others
from .inputs import Inputs
from .periods import Calendar
from .requests import Requests
from .rosters import dated_roster
from .service import Service
from .spans import beginnings


def as_one_period(inputs: Inputs) -> tuple[Service, Requests]:
    rules, offline = inputs.serves, inputs.offline
    if isinstance(rules, Table):
        rules = undated(inputs.dates_of(rules, "serves"))
    serves = inputs.served(rules, offline)
    if not isinstance(inputs.log, Table):
        inputs.requests = Requests.given(inputs.log, "requests", serves.parts.online)
    requests = inputs.requests
    if inputs.stamps:
        inputs.stamps.refuse_unclear_hours()
        requests = requests.one_by_one()
    if requests.takes_time:
        starts = beginnings(requests.facts)
        offline = dated_roster(inputs, serves, Calendar.given("day"), starts) or offline
    if isinstance(offline, Table):
        offline = undated(inputs.dates_of(offline, "offline", serves))
    service = Service(serves, offline, inputs.worths)
    service.refuse(service.unknown(requests), requests)
    return service, requests


def undated(dates: Dates) -> Any:
    """The table of a single run. Its rows must all hold at once."""
    varying = [own for own in dates.starts if len(set(map(str, own.cells))) > 1]
    refuse_others(
        varying + dates.others,
        "only a backtest follows such dates, so keep the rows of one date, or pass "
        "date_column=False if all hold at once",
    )
    return dates.rest
