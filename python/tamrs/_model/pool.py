"""The mean of several logs, as a forecast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from tamrs import _core
from tamrs._input.graph import build
from tamrs._input.graph.kinds import Kinds
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide


def pooled(logs: list[build.Parts]) -> build.Parts:
    if not logs:
        raise ValueError("logs is empty; give at least one")
    if len({log.core.is_weighted for log in logs}) > 1:
        raise ValueError("some of the logs have weights and some have none; give them to all")
    side = _all_resources([log.side for log in logs])
    core = _core.Instance.pooled([_onto(side, log.core, log.side) for log in logs], side.supply)
    return build.parts(core, side)._replace(kinds=_mean_kinds(logs, side))


def _all_resources(sides: list[OfflineSide]) -> OfflineSide:
    """Each has its capacity in the first log that lists it."""
    first = sides[0]
    if all(side.labels == first.labels for side in sides):
        return first
    capacities = first.capacities()
    for side in sides[1:]:
        capacities |= {u: units for u, units in side.capacities().items() if u not in capacities}
    whole = OfflineSide.given(capacities)
    return OfflineSide(whole.labels, whole.supply.with_dated(first.dated()))


def _onto(side: OfflineSide, core: _core.Instance, own: OfflineSide) -> _core.Instance:
    if own.labels == side.labels:
        return core.moved(None, side.supply)
    return core.moved(side.labels.find(own.labels).view(np.uint32), side.supply)


def _mean_kinds(logs: list[build.Parts], side: OfflineSide) -> Kinds | None:
    """Who serves a kind is taken from the first log."""
    if (first := logs[0].kinds) is None:
        return None
    kinds = first.without_requests().with_serves(_onto(side, first.serves, logs[0].side))
    counts: dict[Hashable, float] = defaultdict(float)
    n_logs = sum(log.core.n_logs for log in logs)
    for log in logs:
        if log.kinds is None or log.kinds.requested is None:
            return kinds
        for kind, count in zip(log.kinds.requested, log.kinds.totals().tolist(), strict=False):
            counts[kind] += count * log.core.n_logs / n_logs
    return replace(kinds, requested=Labels(tuple(counts)), counts=np.array(list(counts.values())))
