"""A whole log as one instance, as `from_requests` and the command read it."""

from __future__ import annotations

import numpy as np

from tamrs._input.table import Table

from .dated import warn_of_pooling
from .inputs import Inputs
from .periods import Calendar
from .requests import Requests
from .rosters import dated_roster
from .service import Service
from .spans import beginnings


def as_one_period(inputs: Inputs) -> tuple[Service, Requests]:
    serves = inputs.served(inputs.serves, inputs.offline)
    if not isinstance(inputs.log, Table):
        inputs.requests = Requests.given(inputs.log, "requests", serves.parts.online)
    requests, roster = inputs.requests, None
    if inputs.stamps:
        inputs.stamps.warn_of_changes()
        requests = requests.at(np.sort(inputs.stamps.rows)).one_by_one()
    if requests.takes_time:
        roster = dated_roster(inputs, serves, Calendar.given("day"), beginnings(requests.facts))
    offline = roster or inputs.offline
    for name, table in (("serves", inputs.serves), ("offline", offline)):
        if isinstance(table, Table):
            times = inputs.times_in(table, inputs.roles(name, serves))
            warn_of_pooling(table.only(times).columns, [])
    service = Service(serves, offline, inputs.worths)
    service.warn_of(service.unknown(requests), f"{len(requests.kinds):,} kinds requested")
    return service, requests
