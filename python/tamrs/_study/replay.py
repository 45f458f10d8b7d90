"""One period of a backtest whose periods are apart, played again."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import numpy as np

from tamrs._online.explain import Explanation
from tamrs._online.policies import Policy
from tamrs._online.run import run
from tamrs._support.checks import show
from tamrs._support.display import moment

from .logged import NO_REPORT, Log, books_for, follow_log, result_of
from .scenarios import Scenarios
from .summaries import Record, achieved


@dataclass(frozen=True)
class PeriodReplay:
    """For a backtest whose periods do not depend on each other."""

    policies: dict[str, Policy]
    scenarios: Scenarios

    def explain(self, name: str, scored: int, records: list[Record], when: str) -> Explanation:
        """`scored` counts the scored periods, and `records` are those of the policy `name`."""
        record, policy = records[scored], self.policies[name]
        scenario, seed = self.scenarios.again(scored), record["seed"]
        instance, forecast, horizon, facts, *_ = scenario
        if isinstance(policy, Log):
            partners, _ = follow_log(books_for(scenario), scenario)
            result = result_of(policy, scenario, partners, seed, NO_REPORT)
        else:
            result = run(policy, instance, forecast, order="given", seed=seed, horizon=horizon)
        outcome = result.size, result.value, result.optimum
        recorded = record["size"], achieved(record), record["optimum"]
        if outcome != recorded or any(record[name] != fact for name, fact in facts.items()):
            raise ValueError(
                f"{record['policy']} no longer repeats its run of {moment(record['period'])}: the "
                "policy or an input has changed since, or does not give the same twice; run the "
                "backtest again"
            )
        return result._explained(f"{when}: {result._summary()}")


def position_among(period: Any, starts: list[datetime]) -> int:
    """A time with no zone is read as the local clock shows it."""
    wanted = _as_datetime(period)
    for position, start in enumerate(starts):
        if wanted.tzinfo is None or start.tzinfo is None:
            if start.replace(tzinfo=None) == wanted.replace(tzinfo=None):
                return position
        elif start.timestamp() == wanted.timestamp():
            return position
    raise ValueError(
        f"no scored period starts at {show(period)}; pass one of .periods, which run from "
        f"{moment(starts[0])} to {moment(starts[-1])}"
    )


def _as_datetime(period: Any) -> datetime:
    if isinstance(period, np.datetime64):
        period = period.astype("M8[us]").item()
    if isinstance(period, str):
        try:
            return datetime.fromisoformat(period)
        except ValueError:
            raise ValueError(f"period is {show(period)}; write it like 2024-03-31 09:00") from None
    if not isinstance(period, date):
        raise TypeError(f"period must be a datetime, a date or ISO text, not {show(period)}")
    return period if isinstance(period, datetime) else datetime.combine(period, time())
