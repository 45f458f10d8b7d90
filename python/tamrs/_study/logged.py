"""The log's own decisions, scored as a policy."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._online.matcher import Matcher
from tamrs._online.policies import Greedy, Policy
from tamrs._online.result import Result
from tamrs._support.checks import show
from tamrs._support.display import moment, plural
from tamrs._support.warnings import warn

from .execution import Scenario
from .summaries import Record

LOG = "Log"
NO_REPORT = {"test": None, "adaptation": None, "hedging": None}

Partners = NDArray[np.int32]
"""The index of each request's resource, or -1."""


class Log(Policy):
    """Gives each request the resource that the log gave it, where the model allows that."""

    def __repr__(self) -> str:
        return "Log()"


def books_for(scenario: Scenario) -> Matcher:
    """Empty ones, in which the log's decisions can be entered."""
    return Matcher(Greedy(), offline=scenario.instance, weights=False, seed=0)


def follow_log(books: Matcher, scenario: Scenario) -> tuple[Partners, list[Record]]:
    """Enters a period's decisions. Returns those that stand, and those that the model forbids."""
    assert scenario.logged is not None
    served, assigned = scenario.logged
    places = {label: u for u, label in enumerate(served.offline_labels)}
    wanted = np.array([places.get(label, -1) for label in assigned], np.int32)
    partners = books._record_all(served._core, wanted.view(np.uint32)).view(np.int32)
    lost = [v for v in np.flatnonzero(partners < 0).tolist() if assigned[v] is not None]
    if not lost:
        return partners, []
    period, times, rows = scenario.facts["period"], served.times, served.to_neighbors()
    return partners, [
        {
            "period": period,
            "time": times[v] if times else period,
            "resource": assigned[v],
            "fault": "had no room" if assigned[v] in rows[v] else "does not serve it",
        }
        for v in lost
    ]


def result_of(
    policy: Policy, scenario: Scenario, partners: Partners, seed: int, report: dict[str, Any]
) -> Result:
    """A request that is worth nothing counts as no match, whatever the log gave it."""
    instance = scenario.instance
    weights = instance._core.weights_of(partners.view(np.uint32))
    size, value = int(np.count_nonzero(weights)), float(weights.sum())
    order, total = _core.Order.given(), value if instance.is_weighted else None
    return Result(policy, instance, seed, order, partners, size, report, total, scenario.forecast)


def warn_of_forbidden(forbidden: list[Record]) -> None:
    if forbidden:
        first = forbidden[0]
        warn(
            f"the model forbids {plural(len(forbidden), 'assignment')} of the log, so "
            "serves or the capacities are wrong. The first gave a request of "
            f"{moment(first['period'])} to {show(first['resource'])}, which {first['fault']}. "
            "They earn nothing for Log, which flatters the other policies; see .forbidden"
        )
