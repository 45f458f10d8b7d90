"""One simulated pass of a policy over an instance."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike

from tamrs import _core
from tamrs._model import alignment
from tamrs._model.instance import Instance, checked_instance
from tamrs._support.checks import indices, integer, one_of, seed_or_random

from .policies import Policy, checked_policy
from .result import Result

Order = Literal["random", "given"] | ArrayLike


class Stage:
    """An instance, a forecast and an order, checked and ready for any policy and seed."""

    def __init__(
        self, instance: Instance, forecast: Instance | None, order: Order, horizon: int | None
    ) -> None:
        n = checked_instance(instance).n_online
        if n > _core.MAX_VERTICES:
            raise ValueError(
                f"a run over {n:,} arrivals is too long: the limit is {_core.MAX_VERTICES:,}; "
                "scale the instance down, or feed a Matcher in chunks"
            )
        if isinstance(order, str):
            self.order = _core.Order(one_of(order, "order", ("random", "given")) == "random")
        else:
            self.order = _core.Order.permutation(indices(order, "order"), n)
        if forecast is not None:
            checked_instance(forecast, "forecast")
        self._side, self._is_weighted = instance._side, instance.is_weighted
        self._horizon = n if horizon is None else integer(horizon, "horizon")
        self._forecast = alignment.prepared(forecast, self._side, self._horizon)
        self._pairing = alignment.pairing(instance, self._forecast, self._horizon)

    def trials(self, policies: Collection[Policy], seeds: Iterable[int]) -> list[_core.Trial]:
        """Every policy with the first seed, then with the second, and so on."""
        for policy in policies:
            policy._check_weights(self._is_weighted)
        specs: list[Any] = [p._spec(self._side, self._forecast, self._horizon) for p in policies]
        return [
            _core.Trial(spec, self._pairing, self.order, seed) for seed in seeds for spec in specs
        ]


def run(
    policy: Policy,
    instance: Instance,
    forecast: Instance | None = None,
    *,
    order: Order = "random",
    seed: int | None = None,
    horizon: int | None = None,
) -> Result:
    """Let the instance's online vertices arrive one by one, and `policy` match them.

    order: "random", "given", or a permutation of the online indices.
    seed: fixes the order and the policy's own draws. By default one is drawn, and reported.
    horizon: the number of arrivals that the policy is told to expect; by default the true one.
    """
    policy, seed = checked_policy(policy), seed_or_random(seed)
    stage = Stage(instance, forecast, order, horizon)
    choices, size, value, report = stage.trials([policy], [seed])[0].run()
    outcome = choices, size, json.loads(report), value
    return Result(policy, instance, seed, stage.order, *outcome, forecast)
