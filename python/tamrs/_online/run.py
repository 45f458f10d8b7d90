"""One simulated pass of a policy over an instance."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike

from tamrs import _core
from tamrs._labels.moments import AnyTime
from tamrs._model import alignment
from tamrs._model.instance import Instance, checked_instance
from tamrs._support.checks import indices, integer, one_of, seed_or_random

from .horizon import total
from .policies import Policy, checked_policy
from .result import Result

Order = Literal["random", "given"] | ArrayLike | None


class Setup:
    """An instance, a forecast and an order, checked and ready for any policy and seed."""

    def __init__(
        self,
        instance: Instance,
        forecast: Instance | None,
        order: Order,
        horizon: int | None,
        until: AnyTime | None,
    ) -> None:
        n = checked_instance(instance).n_online
        if n > _core.MAX_VERTICES:
            raise ValueError(
                f"a run over {n:,} arrivals is too long: the limit is {_core.MAX_VERTICES:,}; "
                "scale the instance down, or feed a Matcher in chunks"
            )
        times = instance._core.times
        if until is not None and times is None:
            raise ValueError("until needs an instance with times; give it some with with_times")
        if order is None:
            self.order = _core.Order.random() if times is None else _core.Order.by_clock(times)
        elif isinstance(order, str):
            is_random = one_of(order, "order", ("random", "given")) == "random"
            self.order = _core.Order.random() if is_random else _core.Order.given()
        else:
            self.order = _core.Order.permutation(indices(order, "order"), n)
        if forecast is not None:
            checked_instance(forecast, "forecast")
        self._side, self._is_weighted = instance._side, instance.is_weighted
        if horizon is not None:
            horizon = integer(horizon, "horizon")
        elif times is None:
            horizon = n
        self._told, self._given = (horizon, until), (instance, forecast)
        if horizon is None and forecast is not None:
            horizon = total(forecast, self._side.supply.total, "horizon=")
        self._horizon = horizon
        self._forecast = alignment.prepared(forecast, self._side, horizon or 0)
        self._pairing = alignment.pairing(instance, self._forecast)

    def trials(self, policies: Collection[Policy], seeds: Iterable[int]) -> list[_core.Trial]:
        """Every policy with the first seed, then with the second, and so on."""
        for policy in policies:
            policy._check_weights(self._is_weighted)
            policy._check_claims(*self._given)
        specs: list[Any] = [p._spec(self._side, self._forecast, self._horizon) for p in policies]
        return [
            _core.Trial(spec, self._pairing, self.order, *self._told, seed)
            for seed in seeds
            for spec in specs
        ]


def run(
    policy: Policy,
    instance: Instance,
    forecast: Instance | None = None,
    *,
    order: Order = None,
    seed: int | None = None,
    horizon: int | None = None,
    until: AnyTime | None = None,
) -> Result:
    """Let an instance's requests arrive one by one, and have a policy match them.

    Parameters
    ----------
    policy : Policy
        The rule that decides.
    instance : Instance
        The requests that really come.
    forecast : Instance, optional
        The requests that are expected.
    order : {"random", "given"} or permutation of the online indices, optional
        By default it is clock order if the instance has times, and otherwise random. In row order
        each request keeps its own time. In any other, the first to arrive gets the earliest time,
        and so on.
    seed : int, optional
        Fixes the order and the policy's own draws. By default one is drawn, and reported.
    horizon : int, optional
        The number of arrivals that the policy is told to expect. By default it is told the true
        number if the instance has no times. If it has times, the policy has only the forecast to go
        by, as a `Matcher` would.
    until : number or datetime, optional
        For an instance with times, when requests stop coming.

    Returns
    -------
    Result

    Raises
    ------
    ValueError
        If the policy needs a forecast or a horizon that it lacks, or cannot take the instance's
        weights, spans or sizes.

    Examples
    --------
    >>> import tamrs
    >>> jobs = tamrs.Instance.from_neighbors([["a", "b"], ["a"]])
    >>> print(tamrs.run(tamrs.Greedy(), jobs, order="given"))
    Greedy() matched 1 of 2 arrivals, 50.0% of the optimum of 2.
    """
    policy, seed = checked_policy(policy), seed_or_random(seed)
    setup = Setup(instance, forecast, order, horizon, until)
    (trial,) = setup.trials([policy], [seed])
    choices, size, value, report = trial.run()
    return Result(
        policy,
        instance,
        seed,
        setup.order,
        choices,
        size,
        json.loads(report),
        value,
        forecast,
        trial,
    )
