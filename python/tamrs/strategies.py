"""Hypothesis strategies. They shrink towards few vertices, few edges, single units and weight 1.

Hypothesis prints a small instance as the call that builds it.
"""

from __future__ import annotations

import math
import random
from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._model.edges import Edges, edges_of
from ._model.instance import Instance, checked_instance
from ._online import policies as _policies
from ._support.checks import flag, integer, real, show
from ._support.extras import require

if TYPE_CHECKING:
    from hypothesis import strategies as st
else:
    st = require("hypothesis.strategies", "tamrs.strategies")

__all__ = ["arrival_orders", "exact_forecasts", "forecasts", "instances", "policies", "seeds"]

T = TypeVar("T")
Type = list[tuple[int, float]]
"""The position of each neighbour, with its weight."""
Row = Type | int
"""A new type, or the number of a known one."""


def instances(
    *,
    min_online: int = 0,
    max_online: int = 12,
    min_offline: int = 0,
    max_offline: int = 8,
    max_capacity: int = 3,
    labels: st.SearchStrategy[Hashable] | None = None,
    weights: bool | st.SearchStrategy[float] = False,
    spans: bool = False,
    sizes: bool = False,
) -> st.SearchStrategy[Instance]:
    """Draw instances in which types often repeat.

    Parameters
    ----------
    min_online, max_online, min_offline, max_offline : int
        The least and the most requests, and resources.
    max_capacity : int, default 3
        Capacities run from 1 to this.
    labels : strategy, optional
        Draws the offline labels. By default they are the integers from 0.
    weights : bool or strategy, default False
        True for small whole weights, which often tie, and others from 0.001 to 1,000; or a strategy
        that draws them.
    spans : bool, default False
        Whether requests have small whole times, and mostly an end. Some start later, some are
        cancelled, and in some instances the ends are not known ahead.
    sizes : bool, default False
        Whether requests take up to 3 units, which may differ by resource.

    Returns
    -------
    strategy of Instance
    """
    weighing = _weighing(weights)
    integer(max_online, "max_online", integer(min_online, "min_online"))
    integer(max_offline, "max_offline", integer(min_offline, "min_offline"))
    # Mostly single units and small types, since a policy can only go wrong where supply is tight.
    extra = integer(max_capacity, "max_capacity", 1) - 1
    units = st.integers(0, 3 * extra).map(lambda draw: 1 + max(draw - 2 * extra, 0))
    if labels is None:
        sides: Any = st.lists(units, min_size=min_offline, max_size=max_offline).map(enumerate)
    else:
        sides = st.lists(
            st.tuples(labels, units),
            min_size=min_offline,
            max_size=max_offline,
            unique_by=lambda vertex: vertex[0],
        )

    def instance(offline: dict[Hashable, int], rows: list[Row], common: list[Type]) -> Instance:
        names = list(offline)
        types = _resolved(rows, names, _resolved(common, names, []))
        return _built(types, offline, weighing is not None)

    rows = st.lists(_rows(max_offline, weighing), min_size=min_online, max_size=max_online)
    common = st.lists(_types(max_offline, weighing), min_size=1, max_size=3)
    plain = st.builds(instance, sides.map(dict), rows, common)
    if not (flag(spans, "spans") | flag(sizes, "sizes")):
        return plain
    return plain.flatmap(lambda own: _with_claims(own, spans, sizes))


def _with_claims(instance: Instance, spans: bool, sizes: bool) -> st.SearchStrategy[Instance]:
    def built(times: list[tuple[Any, ...]], is_hidden: bool, units: list[int]) -> Instance:
        own = instance
        if sizes:
            # From 3 on, a size differs by resource.
            rows = zip(edges_of(instance), units, strict=True)
            own = own.with_units(
                [{u: 1 + (n + i * (n // 3)) % 3 for i, u in enumerate(row)} for row, n in rows]
            )
        if not spans:
            return own
        at = list(accumulate(step for step, *_ in times))
        start = [
            now + lead if lead else None for now, (_, lead, _, _) in zip(at, times, strict=True)
        ]
        end = [
            length and now + lead + length
            for now, (_, lead, length, _) in zip(at, times, strict=True)
        ]
        off = [
            now + (lead + 1) // 2 if is_off else None
            for now, (_, lead, _, is_off) in zip(at, times, strict=True)
        ]
        return own.with_times(at, start=start, end=end, cancelled=off, ends_are_known=not is_hidden)

    rarely, n = st.integers(0, 4).map(lambda pick: pick == 4), instance.n_online
    lengths = st.sampled_from([1, 2, 3, 5, 9, None])
    times = st.tuples(st.integers(0, 2), st.sampled_from([0, 0, 0, 1, 4]), lengths, rarely)
    return st.builds(
        built,
        st.lists(times, min_size=n * spans, max_size=n * spans),
        rarely,
        st.lists(st.integers(0, 5), min_size=n * sizes, max_size=n * sizes),
    )


def exact_forecasts(instance: Instance) -> st.SearchStrategy[Instance]:
    """Draw forecasts at L1 distance 0, with the vertices of both sides in any order.

    Parameters
    ----------
    instance : Instance
        The real requests.

    Returns
    -------
    strategy of Instance
    """
    return forecasts(instance, max_l1=0)


def forecasts(
    instance: Instance,
    *,
    max_l1: float | None = None,
    weights: bool | st.SearchStrategy[float] | None = None,
) -> st.SearchStrategy[Instance]:
    """Draw forecasts of an instance, right or wrong.

    If the instance has spans or sizes, a forecast mostly has some too, which are drawn afresh.

    Parameters
    ----------
    instance : Instance
        The real requests.
    max_l1 : float, optional
        The largest L1 error. The forecast is then one of the paper's model: its counts are whole,
        and add up to the instance's number of requests. 2 allows every such forecast. Without it,
        a forecast may be empty, and may have any total and fractional counts.
    weights : bool or strategy, optional
        As for `instances`, for new edges. A forecast has weights just if its instance has.

    Returns
    -------
    strategy of Instance
    """
    rows, capacities = edges_of(checked_instance(instance)), instance.capacities
    weighing = _weighing(instance.is_weighted if weights is None else weights)
    if (weighing is not None) != instance.is_weighted:
        raise ValueError("a forecast has weights just if its instance has; leave out weights=")
    labels, any_row = list(capacities), _rows(len(capacities), weighing)

    def changed(new: list[Row], shuffle: int) -> Instance:
        kept = _shuffled(rows, shuffle)[len(new) :]
        offline = dict(_shuffled(list(capacities.items()), shuffle))
        return _built(_resolved(new, labels, rows) + kept, offline, instance.is_weighted)

    def counted(pairs: list[tuple[Row, float]]) -> Instance:
        types = _resolved([row for row, _ in pairs], labels, rows)
        listed = _built(types, capacities, instance.is_weighted)
        return listed._derived(listed._core.repeated(np.array([n for _, n in pairs], float)))

    # Each changed vertex adds at most 2/n to the distance.
    limit = math.floor(len(rows) * (1 if max_l1 is None else real(max_l1, "max_l1", 0, 2) / 2))
    near = st.builds(changed, st.lists(any_row, max_size=limit), seeds())
    if instance._core.has_claims:
        has_spans = bool(instance._core.times and instance._core.times.has_spans)
        near = near.flatmap(lambda own: _with_claims(own, has_spans, instance._core.has_sizes))
    if max_l1 is not None:
        return near
    counts = st.integers(0, 5) | st.floats(0, 5, width=16)
    return near | st.builds(counted, st.lists(st.tuples(any_row, counts), max_size=12))


def arrival_orders(instance: Instance) -> st.SearchStrategy[list[int]]:
    """Draw permutations for `run(order=...)`. They shrink towards the given order.

    Requests with spans cannot change places, so they have the order of the clock alone.

    Parameters
    ----------
    instance : Instance
        The requests to order.

    Returns
    -------
    strategy of list of int
    """
    rows, times = range(checked_instance(instance).n_online), instance.times
    if times and (instance.starts or instance.ends or instance.cancellations):
        return st.just(sorted(rows, key=times.__getitem__))
    return st.permutations(rows)


def seeds() -> st.SearchStrategy[int]:
    """Draw valid seeds."""
    return st.integers(0, 2**64 - 1)


def policies(
    *, with_forecast: bool = True, weights: bool = False, claims: bool = False
) -> st.SearchStrategy[_policies.Policy]:
    """Draw built-in policies with valid options.

    `TestAndMatchPlus.paper()` comes with a sample size of 1/2 or less, so that it never warns.
    `CertifyAndMatch()` is left out, since it warns of every small forecast.

    Parameters
    ----------
    with_forecast : bool, default True
        With False, only those that need no forecast are drawn.
    weights : bool, default False
        With True, only those that take any weights are drawn.
    claims : bool, default False
        With True, only those that take spans and sizes are drawn.

    Returns
    -------
    strategy of Policy
    """
    if flag(claims, "claims"):
        aided = [_policies.LeastFlexible(), _policies.BidPrices()]
        rules = aided if flag(with_forecast, "with_forecast") else []
        weighted = _weighted_policies(with_forecast).filter(lambda own: own._takes_claims)
        return st.one_of(weighted, *map(st.just, rules))
    if flag(weights, "weights"):
        return _weighted_policies(flag(with_forecast, "with_forecast"))
    bare = _bare_policies(flag(with_forecast, "with_forecast"))
    floors = st.sampled_from([0.9, 0.5, 0.0, 1.0])
    hedged = st.builds(_policies.Hedged, bare, floor=floors, baseline=bare)
    return st.integers(0, 4).flatmap(lambda pick: hedged if pick == 4 else bare)


def _weighted_policies(with_forecast: bool) -> st.SearchStrategy[_policies.Policy]:
    plain = [_policies.Greedy(), _policies.Ranking(), _policies.Balance()]
    adaptive = st.builds(_policies.Adaptive, guard=st.booleans())
    if not with_forecast:
        return st.sampled_from(plain) | adaptive
    # A matcher with no forecast may lack the horizon that it needs.
    descent = st.builds(_policies.DualDescent, step=st.sampled_from([1.0, 0.1, 10.0]))
    return st.sampled_from([*plain, _policies.Mimic()]) | adaptive | descent


def _bare_policies(with_forecast: bool) -> st.SearchStrategy[_policies.Policy]:
    plain = [_policies.Greedy(), _policies.Ranking(), _policies.MinDegree(), _policies.Balance()]
    adaptive = st.builds(_policies.Adaptive, guard=st.booleans())
    if not with_forecast:
        return st.sampled_from(plain) | adaptive
    baselines = st.sampled_from([*plain, _policies.MinPredictedDegree(), _policies.PlanFirst()])
    betas = st.sampled_from([0.696, 0.5, 0.05])
    shared: dict[str, Any] = {"beta": betas, "baseline": baselines | adaptive}
    plus = {
        "alpha": st.sampled_from([0.1, 0.5, 1.0]),
        "delta": st.sampled_from([0.05, 0.5]),
        **shared,
    }
    followers = _policies.Mimic(), _policies.PlanFirst()
    estimators = st.sampled_from(["minimax", "plugin"])
    return st.one_of(
        st.sampled_from([*plain, _policies.MinPredictedDegree(), *followers]),
        st.builds(_policies.TestAndMatchPlus, **plus | {"beta": shared["beta"] | st.just("auto")}),
        adaptive,
        st.builds(
            _policies.TestAndMatch,
            bucket=st.integers(0, 3),
            remap=st.booleans(),
            patch=st.booleans(),
            **shared,
        ),
        st.builds(
            _policies.TestAndMatchPlus.paper,
            sample_size=st.floats(0.25, 0.5),
            estimator=estimators,
            **plus,
        ),
    )


def _weighing(weights: object) -> st.SearchStrategy[float] | None:
    if isinstance(weights, st.SearchStrategy):
        return weights
    if not isinstance(weights, bool | np.bool_):
        raise TypeError(f"weights must be True, False or a strategy, not {show(weights)}")
    return st.integers(1, 5) | st.floats(1e-3, 1e3) if weights else None


def _types(n_offline: int, weighing: st.SearchStrategy[float] | None) -> st.SearchStrategy[Type]:
    positions = st.integers(0, max(n_offline - 1, 0))
    edges = (
        positions.map(lambda u: (u, 1.0)) if weighing is None else st.tuples(positions, weighing)
    )
    return st.lists(edges, min_size=1, max_size=3) | st.lists(edges, max_size=2 * n_offline)


def _rows(n_offline: int, weighing: st.SearchStrategy[float] | None) -> st.SearchStrategy[Row]:
    return _types(n_offline, weighing) | st.integers(0, 20)


def _resolved(rows: Sequence[Row], labels: list[Hashable], known: list[Edges]) -> list[Edges]:
    """Positions wrap around, so that each part of a case can shrink without the others."""
    known = known or [{}]
    return [
        known[row % len(known)]
        if isinstance(row, int)
        else {labels[u % len(labels)]: weight for u, weight in row if labels}
        for row in rows
    ]


def _built(rows: list[Edges], offline: dict[Hashable, int], is_weighted: bool) -> Instance:
    given = rows if is_weighted else list(map(tuple, rows))
    return Instance.from_neighbors(given, offline=offline, weights=is_weighted)


def _shuffled(items: list[T], seed: int) -> list[T]:
    """One draw shrinks faster than a permutation. Seed 0 keeps the order."""
    return random.Random(seed).sample(items, len(items)) if seed else items
