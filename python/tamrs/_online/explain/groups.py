"""Requests in the groups that a user knows them by: their kinds, or else their resources."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.graph.kinds import Kinds
from tamrs._labels.labels import Labels
from tamrs._model.instance import Instance

from .findings import Names

Counts = NDArray[np.int64]
Ids = NDArray[np.integer[Any]]


class Tally(NamedTuple):
    """What became of the requests of each type, or of each group."""

    requests: Counts
    unmatched: Counts
    value: NDArray[np.float64]
    losses: Counts
    """What an optimum leaves unmatched."""

    def added_up(self, group_of: Ids, n_groups: int) -> Tally:
        def total(column: NDArray[Any]) -> Any:
            return np.bincount(group_of, column, n_groups).astype(column.dtype)

        return Tally(*map(total, self))


class Arrivals(NamedTuple):
    """What became of each online vertex."""

    type_of: Ids
    is_unmatched: NDArray[np.bool_]
    value: NDArray[np.float64]

    def tally(self, group_of: Ids, n_groups: int) -> Tally:
        """With no losses yet."""
        return Tally(
            np.bincount(group_of, minlength=n_groups),
            np.bincount(group_of[self.is_unmatched], minlength=n_groups),
            np.bincount(group_of, self.value, n_groups).astype(np.float64),
            np.zeros(n_groups, np.int64),
        )


class ResourceSets:
    """The types of some instances on one offline side, without their weights."""

    def __init__(self, labels: Labels, *cores: _core.Instance) -> None:
        offsets, items = zip(*(core.types() for core in cores), strict=True)
        sizes = np.concatenate([[0], *map(np.diff, offsets)]).astype(np.int64)
        sets = _core.Instance.from_csr(sizes.cumsum(), np.concatenate(items), cores[0].supply)
        self._labels, (self._offsets, self._items) = labels, sets.types()
        self.count = sets.n_types
        self.of_types = np.split(sets.type_of(), np.cumsum([core.n_types for core in cores[:-1]]))
        """For each instance, the set of each of its types."""

    def names(self, ids: NDArray[np.intp]) -> list[Any]:
        spans = zip(self._offsets[ids].tolist(), self._offsets[ids + 1].tolist(), strict=True)
        return [tuple(self._labels.at(self._items[start:end])) for start, end in spans]


def kinds_of(instance: Instance) -> tuple[Kinds, Labels] | None:
    """If it knows those of its requests."""
    kinds = instance._kinds_given
    return None if kinds is None or kinds.requested is None else (kinds, kinds.requested)


def by_group(instance: Instance, arrivals: Arrivals, by_type: Tally) -> tuple[Names, Tally]:
    if known := kinds_of(instance):
        kinds, labels = known
        if kinds.kind_of is not None:
            return labels.at, _of_listed(arrivals, by_type, kinds.kind_of, len(labels))
        if (tally := _of_counted(instance, by_type, kinds, labels)) is not None:
            return labels.at, tally
    sets = ResourceSets(instance._side.labels, instance._core)
    return sets.names, by_type.added_up(sets.of_types[0], sets.count)


def _of_listed(arrivals: Arrivals, by_type: Tally, kind_of: Ids, n_kinds: int) -> Tally:
    """A cell holds the requests of one type and one kind."""
    keys = arrivals.type_of.astype(np.int64) * n_kinds + kind_of
    cells, cell_of = np.unique(keys, return_inverse=True)
    types, kinds = np.divmod(cells, max(n_kinds, 1))
    by_cell = _with_losses(arrivals.tally(cell_of, len(cells)), types, by_type)
    return by_cell.added_up(kinds, n_kinds)


def _of_counted(instance: Instance, by_type: Tally, kinds: Kinds, labels: Labels) -> Tally | None:
    """No arrival has a kind, so kinds that cannot be told apart share a pool in proportion."""
    core, counts = instance._core, kinds.totals()
    asked = np.flatnonzero(counts > 0)
    serves = kinds.serves.selected(kinds.served.find(labels)[asked].view(np.uint32))
    exact = np.arange(core.n_types), np.minimum(core.find_types(serves), core.n_types)
    # A worth per request gives a kind several types, which all have its resources.
    loose = ResourceSets(instance._side.labels, core, serves).of_types
    for pool_of_type, pool_of_served_type in (exact, loose):
        n_pools = core.n_types + serves.n_types + 1
        by_pool = by_type.added_up(pool_of_type, n_pools)
        pools = pool_of_served_type[serves.type_of()].astype(np.intp)
        if (abs(np.bincount(pools, counts[asked], n_pools) - by_pool.requests) < 1).all():
            order = np.argsort(pools, kind="stable")
            by_kind = _spread(by_pool, pools[order], counts[asked[order]])
            return by_kind.added_up(asked[order], len(labels))
    return None


def _spread(by_pool: Tally, pools: Ids, counts: NDArray[np.float64]) -> Tally:
    requests = _shared_out(by_pool.requests, pools, counts)
    unmatched = _shared_out(by_pool.unmatched, pools, requests)
    mean_value = by_pool.value / np.maximum(by_pool.requests - by_pool.unmatched, 1)
    value = mean_value[pools] * (requests - unmatched)
    return _with_losses(Tally(requests, unmatched, value, unmatched), pools, by_pool)


def _with_losses(by_cell: Tally, pools: Ids, by_pool: Tally) -> Tally:
    """An optimum may as well lose requests that the run lost. With weights it can lose more."""
    shared = np.minimum(by_pool.losses, by_pool.unmatched)
    of_unmatched = _shared_out(shared, pools, by_cell.unmatched)
    of_matched = _shared_out(by_pool.losses - shared, pools, by_cell.requests - by_cell.unmatched)
    return by_cell._replace(losses=of_unmatched + of_matched)


def _shared_out(totals: Counts, pools: Ids, claims: NDArray[Any]) -> Counts:
    """Whole shares of each pool's total, within 1 of their proportion. `pools` is sorted.

    It rounds the running sums, so no share is above a whole claim unless the total is above all.
    """
    running = np.concatenate([[0], np.cumsum(claims)])
    first, end = (running[np.searchsorted(pools, pools, side)] for side in ("left", "right"))
    rate = totals[pools] / np.where(end > first, end - first, 1)
    before, after = (np.floor((sums - first) * rate + 0.5) for sums in (running[:-1], running[1:]))
    shares: Counts = (after - before).astype(np.int64)
    return shares
