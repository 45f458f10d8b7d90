"""Hypothesis strategies. They shrink towards few vertices, few edges and single units."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from . import _policies
from ._checks import flag, integer, real
from ._extras import require
from ._instance import Instance, checked_instance

if TYPE_CHECKING:
    from hypothesis import strategies as st
else:
    st = require("hypothesis.strategies", "tamrs.strategies")

__all__ = ["arrival_orders", "exact_forecasts", "forecasts", "instances", "policies", "seeds"]

Type = tuple[Hashable, ...]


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
    units = st.integers(1, integer(max_capacity, "max_capacity", 1))

    @st.composite
    def instance(draw: st.DrawFn) -> Instance:
        capacities = draw(st.lists(units, min_size=min_offline, max_size=max_offline))
        n = len(capacities)
        names = (
            range(n)
            if labels is None
            else draw(st.lists(labels, min_size=n, max_size=n, unique=True))
        )
        offline = dict(zip(names, capacities, strict=True))
        return Instance.from_neighbors(
            draw(_rows(list(offline), min_online, max_online)), offline=offline
        )

    return instance()


def exact_forecasts(instance: Instance) -> st.SearchStrategy[Instance]:
    """Forecasts at L1 distance 0, with the vertices of both sides in any order."""
    return forecasts(instance, max_l1=0)


def forecasts(instance: Instance, *, max_l1: float | None = None) -> st.SearchStrategy[Instance]:
    """Forecasts within `max_l1` of `instance`, with its number of arrivals; or arbitrary ones.

    An arbitrary forecast may be empty, and may have any total and fractional counts.
    """
    rows, capacities = checked_instance(instance).to_neighbors(), instance.capacities
    labels = list(capacities)
    # Each changed vertex adds at most 2/n to the distance.
    limit = math.floor(len(rows) * (1 if max_l1 is None else real(max_l1, "max_l1", 0, 2) / 2))
    types = _types(labels) | st.sampled_from(rows) if rows else _types(labels)

    @st.composite
    def forecast(draw: st.DrawFn) -> Instance:
        offline = {label: capacities[label] for label in draw(st.permutations(labels))}
        if max_l1 is None and draw(st.booleans()):
            counts = st.integers(0, 5) | st.floats(0, 5, width=16)
            return Instance.from_counts(
                draw(st.dictionaries(types, counts, max_size=12)), offline=offline
            )
        changed = draw(st.lists(types, max_size=limit))
        kept = draw(st.permutations(rows))[len(changed) :]
        return Instance.from_neighbors(changed + kept, offline=offline)

    return forecast()


def arrival_orders(instance: Instance) -> st.SearchStrategy[list[int]]:
    """Permutations for `run(order=...)`. They shrink towards the given order."""
    return st.permutations(range(checked_instance(instance).n_online))


def seeds() -> st.SearchStrategy[int]:
    return st.integers(0, 2**64 - 1)


def policies(*, with_forecast: bool = True) -> st.SearchStrategy[_policies.Policy]:
    """Built-in policies with valid options; or only those that need no forecast.

    `TestAndMatchPlus.paper()` comes with a sample size of 1/2 or less, so that it never warns.
    """
    plain = [_policies.Greedy(), _policies.Ranking(), _policies.MinDegree()]
    adaptive = st.builds(_policies.Adaptive, guard=st.booleans())
    if not flag(with_forecast, "with_forecast"):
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
        baselines,
        st.just(_policies.Mimic()),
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


def _types(labels: list[Hashable]) -> st.SearchStrategy[Type]:
    if not labels:
        return st.just(())
    return st.lists(st.sampled_from(labels), max_size=len(labels), unique=True).map(tuple)


def _rows(labels: list[Hashable], least: int, most: int) -> st.SearchStrategy[list[Type]]:
    """Each row is a type of its own, or repeats an earlier row."""

    def resolved(rows: list[Type | int]) -> list[Type]:
        types: list[Type] = []
        for row in rows:
            types.append(
                row if isinstance(row, tuple) else types[row % len(types)] if types else ()
            )
        return types

    return st.lists(_types(labels) | st.integers(0, 3), min_size=least, max_size=most).map(resolved)
