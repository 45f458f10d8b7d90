"""Hedged: the reservation rule of Li, Yang and Ren, for unit weights."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from tamrs import _core
from tamrs._labels.offline import OfflineSide
from tamrs._stored import State

from .base import BuiltIn, Policy, checked_policy
from .ranking import Ranking


@dataclass(frozen=True, repr=False)
class Hedged(BuiltIn, kind="Hedged"):
    """Follows `policy` as far as a proven floor allows.

    After every arrival, in any order and for any forecast, it has at least `floor` times the
    matches that `baseline` would have by itself, with the same seed. A choice that could break that
    promise later is replaced by a safe one.

    policy: any policy, a `CustomPolicy` too. It may be overruled, and sees what is really free.
    floor: from 0, which is `policy` itself, to 1, which is never behind the baseline.
    baseline: any policy.
    """

    policy: Policy
    floor: float = field(default=0.9, kw_only=True)
    baseline: Policy = field(default=Ranking(), kw_only=True)

    def __post_init__(self) -> None:
        checked_policy(self.policy)
        self._set_real("floor", 0, 1, "[]")
        checked_policy(self.baseline, "baseline")

    @property
    def _is_built_in(self) -> bool:
        return self.policy._is_built_in and self.baseline._is_built_in

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        policy, baseline = (p._spec(side, forecast, horizon) for p in (self.policy, self.baseline))
        return policy, self.floor, baseline

    def _stored_spec(self) -> Any:
        return self.policy._stored_spec(), self.floor, self.baseline._stored_spec()

    def _arguments(self) -> list[str]:
        return [repr(self.policy), *super()._arguments()[1:]]

    def _shared(self) -> tuple[object, ...]:
        return self.policy, self.baseline

    def _to_state(self) -> State:
        return {"floor": self.floor}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Policy:
        policy, baseline = shared
        return cls(policy, floor=state["floor"], baseline=baseline)
