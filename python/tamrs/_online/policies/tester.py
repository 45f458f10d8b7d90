"""What the policies that test their forecast share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from tamrs import _core, paper
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._stored import State

from .base import BuiltIn, Policy, checked_policy
from .ranking import Ranking


@dataclass(frozen=True, kw_only=True, repr=False)
class Tester(BuiltIn):
    beta: float = paper.BETA
    baseline: Policy = field(default=Ranking())

    _needs_forecast = True

    def __post_init__(self) -> None:
        self._check_beta()
        checked_policy(self.baseline, "baseline")

    def _check_beta(self) -> None:
        self._set_real("beta", 0, 1, "()")

    def _estimator_function(self) -> Callable[..., float] | None:
        """What the core calls in place of its own estimator."""
        return None

    @property
    def _is_built_in(self) -> bool:
        return self.baseline._is_built_in and self._estimator_function() is None

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        own = super()._spec(side, forecast, horizon)
        return own, self.baseline._spec(side, forecast, horizon), self._estimator_function()

    def _stored_spec(self, labels: Labels, running: Iterator[Any]) -> Any:
        return self._json, self.baseline._stored_spec(labels, running), self._estimator_function()

    def _parameters(self) -> State:
        return {name: value for name, value in self._to_state().items() if name != "baseline"}
