"""One run of a backtest, played again."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

import numpy as np

from tamrs._online.policies import Policy
from tamrs._online.result import Result
from tamrs._online.run import run
from tamrs._support.checks import show
from tamrs._support.display import moment

from .carried import Carried, Log
from .history import History
from .summaries import Record, achieved


@dataclass(frozen=True)
class Replay:
    """Builds a period anew, since the instances of all periods could fill the memory."""

    policies: dict[str, Policy]
    history: History
    horizon: str | int
    is_carried: bool

    def result(self, position: int, records: list[Record]) -> Result:
        """`position` counts the scored periods, and `records` are one policy's."""
        record, seeds = records[position], [own["seed"] for own in records]
        history = copy.copy(self.history)
        policy = self.policies[record["policy"]]
        if self.is_carried or isinstance(policy, Log):
            history.scored, carried = history.scored[: position + 1], Carried(policy)
            for scene, seed in zip(history.scenes(self.horizon), seeds, strict=False):
                result, facts = carried.play(scene, seed), scene.facts
                if facts["period"] == record["period"]:
                    break
        else:
            history.scored = [history.scored[position]]
            instance, forecast, horizon, facts, *_ = next(history.scenes(self.horizon))
            result = run(
                policy, instance, forecast, order="given", seed=record["seed"], horizon=horizon
            )
        outcome = result.size, result.value, result.optimum
        recorded = record["size"], achieved(record), record["optimum"]
        if outcome != recorded or any(record[name] != fact for name, fact in facts.items()):
            raise ValueError(
                f"{record['policy']} no longer repeats its run of {moment(record['period'])}: the "
                "policy or an input has changed since, or does not give the same twice; run the "
                "backtest again"
            )
        return result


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
