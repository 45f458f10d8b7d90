"""Periods played one after another through one matcher, so that claims outlast their period."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._online.matcher import Matcher
from tamrs._online.policies import Arrival, CustomPolicy, Policy
from tamrs._online.result import Result
from tamrs._support.checks import show
from tamrs._support.display import moment, plural
from tamrs._support.warnings import warn

from .execution import Scene, record_of
from .summaries import Record

LOG = "Log"


class Carried:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._matcher: Matcher | None = None

    def play(self, scene: Scene, seed: int) -> Result:
        """The first period's seed is that of the whole run."""
        instance, forecast, horizon = scene.instance, scene.ahead or scene.forecast, scene.horizon
        if isinstance(self._policy, Log):
            self._policy.begin(scene.assigned or [])
        if self._matcher is None:
            self._matcher = Matcher(
                self._policy, forecast, offline=instance, horizon=horizon, seed=seed
            )
        else:
            self._matcher._begin_period(forecast, instance._side, horizon)
        places = {label: u for u, label in enumerate(instance.offline_labels)}
        choices = np.array(
            [places.get(u, -1) for u in self._matcher.match_many(instance)], np.int32
        )
        weights = instance._core.weights_of(choices.view(np.uint32))
        size, value = (
            int(np.count_nonzero(weights)),
            float(weights.sum()) if instance.is_weighted else None,
        )
        report = json.loads(self._matcher._progress()[2])
        outcome = choices, size, report, value
        return Result(self._policy, instance, seed, _core.Order(False), *outcome, scene.forecast)


class Log(CustomPolicy):
    """Gives each request the resource that the log gave it, where the model allows that."""

    def __init__(self) -> None:
        self.assigned: list[Hashable | None] = []
        self.faults: list[tuple[int, str]] = []
        """The position in its period of each assignment that is forbidden, and why."""
        self._position = 0

    def __deepcopy__(self, memo: Any) -> Log:
        return self  # The backtest hands it each period's column, and reads its faults.

    def begin(self, assigned: list[Hashable | None]) -> None:
        self.assigned, self.faults, self._position = assigned, [], 0

    def choose(self, arrival: Arrival) -> Hashable | None:
        resource, self._position = self.assigned[self._position], self._position + 1
        if resource is None or resource in arrival.free:
            return resource
        fault = "had no room" if resource in arrival.neighbors else "does not serve it"
        self.faults.append((self._position - 1, fault))
        return None


class InTurn:
    """The policies whose periods depend on each other, and their records so far."""

    def __init__(self, policies: dict[str, Policy]) -> None:
        self.runs = {name: Carried(policy) for name, policy in policies.items()}
        self.records: list[Record] = []
        self.forbidden: list[Record] = []
        self._log = next((own for own in policies.values() if isinstance(own, Log)), None)

    def play(self, scene: Scene, seed: int) -> None:
        self.records += [
            record_of(own.play(scene, seed), name, scene) for name, own in self.runs.items()
        ]
        if self._log and self._log.faults:
            period, times = scene.facts["period"], scene.instance.times
            self.forbidden += [
                {
                    "period": period,
                    "time": times[v] if times else period,
                    "resource": self._log.assigned[v],
                    "fault": fault,
                }
                for v, fault in self._log.faults
            ]

    def warn_of_forbidden(self) -> None:
        for first in self.forbidden[:1]:
            warn(
                f"the model forbids {plural(len(self.forbidden), 'assignment')} of the log, so "
                "serves or the capacities are wrong. The first gave a request of "
                f"{moment(first['period'])} to {show(first['resource'])}, which {first['fault']}. "
                "They earn nothing for Log, which flatters the other policies; see .forbidden"
            )
