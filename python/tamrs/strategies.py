"""Hypothesis strategies. They shrink towards few vertices, few edges and single units."""

from __future__ import annotations

import math
import random
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from ._model.instance import Instance, checked_instance
from ._online import policies as _policies
from ._support.checks import flag, integer, real
from ._support.extras import require

if TYPE_CHECKING:
    from hypothesis import strategies as st
else:
    st = require("hypothesis.strategies", "tamrs.strategies")

__all__ = ["arrival_orders", "exact_forecasts", "forecasts", "instances", "policies", "seeds"]

T = TypeVar("T")
Type = tuple[Hashable, ...]
Row = list[int] | int
"""The positions of its neighbours, or the number of a known type."""


def instances(
    *,
    min_online: int = 0,
    max_online: int = 12,
    min_offline: int = 0,
    max_offline: int = 8,
    max_capacity: int = 3,
    labels: st.SearchStrategy[Hashable] | None = None,
) -> st.SearchStrategy[Instance]:
    """Instances in which types often repeat. Capacities run from 1 to `max_capacity`.

    Offline labels are the integers from 0, or are drawn from `labels`.
    """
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

    def instance(
        offline: dict[Hashable, int], rows: list[Row], common: list[list[int]]
    ) -> Instance:
        names = list(offline)
        types = _resolved(rows, names, _resolved(common, names, []))
        return Instance.from_neighbors(types, offline=offline)

    rows = st.lists(_rows(max_offline), min_size=min_online, max_size=max_online)
    common = st.lists(_types(max_offline), min_size=1, max_size=3)
    return st.builds(instance, sides.map(dict), rows, common)


def exact_forecasts(instance: Instance) -> st.SearchStrategy[Instance]:
    """Forecasts at L1 distance 0, with the vertices of both sides in any order."""
    return forecasts(instance, max_l1=0)


def forecasts(instance: Instance, *, max_l1: float | None = None) -> st.SearchStrategy[Instance]:
    """Forecasts within `max_l1` of `instance`, with its number of arrivals; or arbitrary ones.

    An arbitrary forecast may be empty, and may have any total and fractional counts.
    """
    rows, capacities = checked_instance(instance).to_neighbors(), instance.capacities
    labels, any_row = list(capacities), _rows(len(capacities))

    def changed(new: list[Row], shuffle: int) -> Instance:
        kept = _shuffled(rows, shuffle)[len(new) :]
        offline = dict(_shuffled(list(capacities.items()), shuffle))
        return Instance.from_neighbors(_resolved(new, labels, rows) + kept, offline=offline)

    def counted(pairs: list[tuple[Row, float]]) -> Instance:
        types = _resolved([row for row, _ in pairs], labels, rows)
        counts = {row: count for row, (_, count) in zip(types, pairs, strict=True)}
        return Instance.from_counts(counts, offline=capacities)

    # Each changed vertex adds at most 2/n to the distance.
    limit = math.floor(len(rows) * (1 if max_l1 is None else real(max_l1, "max_l1", 0, 2) / 2))
    near = st.builds(changed, st.lists(any_row, max_size=limit), seeds())
    if max_l1 is not None:
        return near
    counts = st.integers(0, 5) | st.floats(0, 5, width=16)
    return near | st.builds(counted, st.lists(st.tuples(any_row, counts), max_size=12))


def arrival_orders(instance: Instance) -> st.SearchStrategy[list[int]]:
    """Permutations for `run(order=...)`. They shrink towards the given order."""
    return st.permutations(range(checked_instance(instance).n_online))


def seeds() -> st.SearchStrategy[int]:
    return st.integers(0, 2**64 - 1)


def policies(*, with_forecast: bool = True) -> st.SearchStrategy[_policies.Policy]:
    """Built-in policies with valid options; or only those that need no forecast.

    `TestAndMatchPlus.paper()` comes with a sample size of 1/2 or less, so that it never warns.
    """
    bare = _bare_policies(flag(with_forecast, "with_forecast"))
    floors = st.sampled_from([0.9, 0.5, 0.0, 1.0])
    hedged = st.builds(_policies.Hedged, bare, floor=floors, baseline=bare)
    return st.integers(0, 4).flatmap(lambda pick: hedged if pick == 4 else bare)


def _bare_policies(with_forecast: bool) -> st.SearchStrategy[_policies.Policy]:
    plain = [_policies.Greedy(), _policies.Ranking(), _policies.MinDegree(), _policies.Balance()]
    adaptive = st.builds(_policies.Adaptive, guard=st.booleans())
    if not with_forecast:
        return st.sampled_from(plain) | adaptive
    baselines = st.sampled_from([*plain, _policies.MinPredictedDegree()])
    shared: dict[str, Any] = {"beta": st.sampled_from([0.696, 0.5, 0.05]), "baseline": baselines}
    plus = {
        "alpha": st.sampled_from([0.1, 0.5, 1.0]),
        "delta": st.sampled_from([0.05, 0.5]),
        **shared,
    }
    estimators = st.sampled_from(["minimax", "plugin"])
    return st.one_of(
        st.sampled_from([*plain, _policies.MinPredictedDegree(), _policies.Mimic()]),
        st.builds(_policies.TestAndMatchPlus, **plus),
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


def _types(n_offline: int) -> st.SearchStrategy[list[int]]:
    positions = st.integers(0, max(n_offline - 1, 0))
    return st.lists(positions, min_size=1, max_size=3) | st.lists(positions, max_size=2 * n_offline)


def _rows(n_offline: int) -> st.SearchStrategy[Row]:
    return _types(n_offline) | st.integers(0, 20)


def _resolved(rows: Sequence[Row], labels: list[Hashable], known: list[Type]) -> list[Type]:
    """Positions wrap around, so that each part of a case can shrink without the others."""
    known = known or [()]
    return [
        known[row % len(known)]
        if isinstance(row, int)
        else tuple(labels[u % len(labels)] for u in row if labels)
        for row in rows
    ]


def _shuffled(items: list[T], seed: int) -> list[T]:
    """One draw shrinks faster than a permutation. Seed 0 keeps the order."""
    return random.Random(seed).sample(items, len(items)) if seed else items
