"""The forecast of a period whose claims reach beyond it, from what is known at its start."""

from __future__ import annotations

import numpy as np

from tamrs._input.log.requests import Requests
from tamrs._input.table.times import ABSENT, Times
from tamrs._input.table.zones import Micros

# Claims that are decided now meet those of later arrivals, which meet still later ones.
_REACHES = 3
SURVEY = 2000
"""The rows that are read to see how far claims reach."""


def as_known(requests: Requests, now: int, ends_are_known: bool) -> Requests:
    """Without the cancellations and the unknown ends that are later than the reading `now`."""
    for name in ("cancelled",) if ends_are_known else ("cancelled", "end"):
        if (times := requests.facts.get(name)) is not None:
            known: Times = times.copy()
            known["reading"][times["reading"] >= now] = ABSENT
            requests = requests.having(name, known)
    return requests


def reach(requests: Requests) -> int:
    """How long after a period's end an arrival can still bear on it, by these `requests`."""
    if "end" not in requests.facts:
        return 0
    at, end = (requests.facts[name]["reading"] for name in ("time", "end"))
    reaches = end[end != ABSENT] - at[end != ABSENT]
    return _REACHES * int(np.quantile(reaches, 0.98)) if len(reaches) else 0


def within(readings: Micros, first: int, end: int) -> slice:
    """Of sorted `readings`."""
    low, high = np.searchsorted(readings, [first, max(first, min(end, 2**62))])
    return slice(int(low), int(high))
