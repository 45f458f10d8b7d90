"""An instance's spans and sizes as plain Python, to check the core's books against."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from enum import Enum
from typing import Any, NamedTuple

from tamrs._model.instance import Instance

NEVER = float("inf")


class Ends(Enum):
    KNOWN = "ahead"
    HIDDEN = "only when they come"
    REVEALED = "in hindsight, though they were hidden"


class Claim(NamedTuple):
    """Its times are ranks."""

    vertex: int
    at: float
    start: float
    end: float
    cancelled: float
    units: dict[Hashable, int] | None

    def size(self, label: Hashable) -> int:
        return self.units[label] if self.units else 1


class Capacities:
    """Each resource's capacity at each rank of time."""

    def __init__(self, instance: Instance, rank: dict[Any, int]) -> None:
        self._usual = instance.capacities
        self._dated: dict[Hashable, list[tuple[float, float, int]]] = {}
        for label, units, start, end in instance._side.dated():
            own = rank.get(start, -NEVER), rank.get(end, NEVER), units
            self._dated.setdefault(label, []).append(own)

    def at(self, label: Hashable, time: float) -> int:
        dated = (n for start, end, n in self._dated.get(label, ()) if start <= time < end)
        return next(dated, self._usual[label])

    def changes(self, label: Hashable) -> set[float]:
        return {time for start, end, _ in self._dated.get(label, ()) for time in (start, end)}


def claims_of(instance: Instance) -> tuple[list[Claim], Capacities]:
    """The claims are in clock order."""
    absent = [None] * instance.n_online
    columns = instance.times, instance.starts, instance.ends, instance.cancellations
    steps = [time for dated in instance._side.dated() for time in dated[2:]]
    times = {time for column in (*columns, steps) for time in column or () if time is not None}
    rank = {time: i for i, time in enumerate(sorted(times))}
    rows: Any = zip(*(column or absent for column in (*columns, instance.units)), strict=True)
    claims = []
    for vertex, (at, start, end, cancelled, units) in enumerate(rows):
        first = rank.get(at, 0)
        ends = rank.get(end, NEVER), rank.get(cancelled, NEVER)
        claims.append(Claim(vertex, first, max(first, rank.get(start, 0)), *ends, units))
    return sorted(claims, key=lambda claim: claim.at), Capacities(instance, rank)


def replay(
    claims: list[Claim], partners: list[Hashable]
) -> Iterator[tuple[Claim, dict[Hashable, list[Claim]]]]:
    """Each claim, with those that are open on each resource when it arrives."""
    held: dict[Hashable, list[Claim]] = {}
    for claim in claims:
        for own in held.values():
            own[:] = [other for other in own if min(other.end, other.cancelled) > claim.at]
        yield claim, held
        if partners[claim.vertex] is not None:
            held.setdefault(partners[claim.vertex], []).append(claim)


def fits(
    claim: Claim, label: Hashable, others: list[Claim], capacities: Capacities, ends: Ends
) -> bool:
    """Whether `label` has room for `claim` beside the `others`."""

    def end(own: Claim) -> float:
        return NEVER if ends is Ends.HIDDEN else own.end

    if claim.start == end(claim):
        return claim.size(label) <= capacities.at(label, claim.start)
    starts, changes = {own.start for own in others}, capacities.changes(label)
    if ends is not Ends.KNOWN and claim.end < NEVER:
        # It may run over into a time of less capacity, as long as it displaces no booking.
        changes = {time for time in changes if time <= max(starts, default=-NEVER)}
    moments = {claim.start} | {t for t in starts | changes if claim.start < t < end(claim)}
    return all(
        sum(own.size(label) for own in others if own.start <= t < end(own)) + claim.size(label)
        <= capacities.at(label, t)
        for t in moments
    )
