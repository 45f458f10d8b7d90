"""Checks of one matching."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tamrs._labels.columns import as_column, is_missing
from tamrs._labels.labels import distinct
from tamrs._labels.series import index_labels, is_default, is_series
from tamrs._model.edges import Edges, edges_of
from tamrs._model.instance import Instance, checked_instance
from tamrs._model.optimum import Matching
from tamrs._support.checks import indices, is_integer, show

from ._claims import Ends, claims_of, fits, replay

Partners = Matching | Mapping[Any, Any] | Sequence[Any] | ArrayLike

ROUNDING = 1e-12
_OVERUSED = "offline vertex {!r} is used beyond its capacity"


def check_matching(instance: Instance, matching: Partners) -> None:
    """Check that each match is an edge, and that no capacity is ever exceeded.

    A result's size and value must also be those of its matches.

    Parameters
    ----------
    instance : Instance
        The requests and the resources.
    matching : Result, mapping, Series or sequence
        A mapping or labelled Series goes from requests to resources, and a missing request is
        unmatched. A sequence has each request's resource or None, as from `match_many`. If it holds
        nothing but integers, they are offline indices, with -1 for none.

    Raises
    ------
    AssertionError
        With the first fault.
    """
    _checked(instance, matching)


def check_maximal(instance: Instance, matching: Partners) -> None:
    """Check that it is a matching, and that no unmatched request has a free resource.

    Parameters
    ----------
    instance, matching
        As for `check_matching`.

    Raises
    ------
    AssertionError
        With the first fault.
    """
    rows, partners, free = _checked(instance, matching)
    if instance._core.has_claims:
        return _check_claims(instance, rows, partners, is_maximal=True)
    for vertex, row, partner in zip(instance.online_labels, rows, partners, strict=True):
        for label in row if partner is None else ():
            ensure(
                not free[label], f"online vertex {vertex!r} is unmatched, though {label!r} is free"
            )


def check_maximum(instance: Instance, matching: Partners) -> None:
    """Check that it is a matching with no augmenting path, so that none is larger.

    With weights, no path or cycle of changes may gain more than the rounding of its weights.

    Parameters
    ----------
    instance, matching
        As for `check_matching`.

    Raises
    ------
    AssertionError
        With the first fault.
    """
    if checked_instance(instance)._core.has_claims:
        raise ValueError("with spans or sizes a best matching is out of reach; use check_maximal")
    rows, partners, free = _checked(instance, matching)
    holders: dict[Hashable, list[int]] = {}
    for vertex, partner in enumerate(partners):
        holders.setdefault(partner, []).append(vertex)
    if instance.is_weighted:
        return _check_prices(rows, partners, free, holders)
    frontier = holders.pop(None, [])
    while frontier:
        for label in rows[frontier.pop()]:
            ensure(
                not free[label],
                f"the matching is not maximum: an augmenting path ends at {label!r}",
            )
            frontier += holders.pop(label, [])


def _check_claims(
    instance: Instance, rows: list[Edges], partners: list[Hashable], is_maximal: bool
) -> None:
    """A refusal goes by what could be known, and a match by what really was."""
    (claims, capacities), times = claims_of(instance), instance._core.times
    if not (times and (times.has_spans or instance._side.supply.is_dated)):
        # They may have come in any order, and what is free at the end always was.
        claims.sort(key=lambda claim: partners[claim.vertex] is None)
    are_known = not times or times.ends_are_known
    for claim, held in replay(claims, partners):
        own, vertex = partners[claim.vertex], instance.online_labels[claim.vertex]
        ends = Ends.KNOWN if are_known else Ends.HIDDEN if own is None else Ends.REVEALED
        for label in [own] if own is not None else rows[claim.vertex] if is_maximal else ():
            has_room = fits(claim, label, held.get(label, []), capacities, ends)
            if own is None:
                fault = f"online vertex {vertex!r} is unmatched, though {label!r} is free"
                ensure(not has_room, fault)
            else:
                ensure(has_room, _OVERUSED.format(label))


def _check_prices(
    rows: list[Edges],
    partners: list[Hashable],
    free: Counter[Hashable],
    holders: dict[Hashable, list[int]],
) -> None:
    """Look for prices, 0 on what is free, at which each vertex likes its own lot best.

    A matching is the heaviest just if there are some. Bellman and Ford's rounds raise them as
    little as they must.
    """
    prices: dict[Hashable, float] = dict.fromkeys(free, 0.0)
    usable = (w for row in rows for label, w in row.items() if free[label] or label in holders)
    rounding, fault = ROUNDING * max(usable, default=0), "the matching is not maximum"
    waiting = list(range(len(rows)))
    for _ in range(len(prices) + 1):
        raised: dict[Hashable, None] = {}
        for vertex in waiting:
            row, own = rows[vertex], partners[vertex]
            profit = 0 if own is None else row[own] - prices[own]
            ensure(profit >= -rounding, f"{fault}: {own!r} would earn more from another vertex")
            for label, weight in row.items():
                if weight - profit > prices[label] + rounding:
                    ensure(not free[label], f"{fault}: a path that gains ends at {label!r}")
                    prices[label], raised[label] = weight - profit, None
        waiting = [vertex for label in raised for vertex in holders.get(label, ())]
    ensure(not waiting, f"{fault}: a cycle of exchanges gains")


def _checked(
    instance: Instance, matching: Partners
) -> tuple[list[Edges], list[Hashable], Counter[Hashable]]:
    """The neighbours and the partner of each online vertex, and the free units."""
    rows, partners = edges_of(checked_instance(instance)), _partners(instance, matching)
    ensure(len(partners) == len(rows), f"{len(partners)} partners for {len(rows)} online vertices")
    free, has_claims = Counter(instance.capacities), instance._core.has_claims
    for vertex, row, label in zip(instance.online_labels, rows, partners, strict=True):
        if label is not None:
            ensure(
                label in row,
                f"online vertex {vertex!r} is matched to {show(label)}, which is not its neighbour",
            )
            ensure(free[label] > 0 or has_claims, _OVERUSED.format(label))
            free[label] -= 1
    if has_claims:
        _check_claims(instance, rows, partners, is_maximal=False)
    if isinstance(matching, Matching):
        offs = instance.cancellations or [None] * len(partners)
        kept = [label if off is None else None for label, off in zip(partners, offs, strict=True)]
        size = len(kept) - kept.count(None)
        ensure(size == matching.size, f"the size is given as {matching.size}, and is {size}")
        # One from another instance may have other weights, or none.
        if matching.instance == instance:
            pairs = zip(rows, kept, strict=True)
            value = math.fsum(row[label] for row, label in pairs if label is not None)
            is_right = math.isclose(value, matching.value, rel_tol=ROUNDING)
            ensure(is_right, f"the value is given as {matching.value}, and is {value}")
    return rows, partners, free


def _partners(instance: Instance, matching: Any) -> list[Hashable]:
    """The offline label of each online vertex, or None. What has labels is joined by them."""
    if isinstance(matching, Matching):
        matching = matching.to_dict()
    elif is_series(matching) and not is_default(matching.index):
        ensure(matching.index.is_unique, "an online vertex is listed twice")
        matching = dict(
            zip(index_labels(matching.index), as_column(matching, "matching"), strict=True)
        )
    if isinstance(matching, Mapping):
        online = set(instance.online_labels)
        for vertex in matching:
            ensure(vertex in online, f"{show(vertex)} is not an online vertex")
        return _labels([matching.get(vertex) for vertex in instance.online_labels])
    entries = as_column(matching, "matching")
    if isinstance(entries, list) and not all(map(is_integer, entries)):
        return _labels(entries)
    return _labels_at(
        instance, indices(entries, "matching").tolist(), not isinstance(matching, np.ndarray)
    )


def _labels(entries: list[Any]) -> list[Hashable]:
    distinct(entries, "matching")  # Refuses what cannot be a label.
    return [None if is_missing(entry) else entry for entry in entries]


def _labels_at(instance: Instance, positions: list[int], may_be_labels: bool) -> list[Hashable]:
    labels = instance.offline_labels
    if (
        may_be_labels
        and instance.capacities.keys() >= set(positions)
        and any(not 0 <= at < len(labels) or labels[at] != at for at in positions)
    ):
        raise ValueError(
            "the integers could be offline indices or labels; pass a NumPy array of indices, or "
            "dict(zip(instance.online_labels, labels))"
        )
    for vertex, at in zip(instance.online_labels, positions, strict=False):
        ensure(-1 <= at < len(labels), f"online vertex {vertex!r} has the index {at}")
    return [labels[at] if 0 <= at < len(labels) else None for at in positions]


def ensure(condition: bool, message: str) -> None:
    # Not `assert`, which python -O would remove.
    if not condition:
        raise AssertionError(message)
