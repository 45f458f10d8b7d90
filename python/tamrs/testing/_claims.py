"""An instance's spans and sizes as plain Python, to check the core's books against."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from tamrs._model.instance import Instance

NEVER = float("inf")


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


def claims_of(instance: Instance) -> list[Claim]:
    """In clock order."""
    absent = [None] * instance.n_online
    columns = instance.times, instance.starts, instance.ends, instance.cancellations
    rank = {
        time: i
        for i, time in enumerate(sorted({t for c in columns for t in c or () if t is not None}))
    }
    rows: Any = zip(*(column or absent for column in (*columns, instance.units)), strict=True)
    claims = []
    for vertex, (at, start, end, cancelled, units) in enumerate(rows):
        first = rank.get(at, 0)
        ends = rank.get(end, NEVER), rank.get(cancelled, NEVER)
        claims.append(Claim(vertex, first, max(first, rank.get(start, 0)), *ends, units))
    return sorted(claims, key=lambda claim: claim.at)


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


def peak(claim: Claim, label: Hashable, others: list[Claim], ends_are_known: bool) -> int:
    """The most units that `others` hold at once during `claim`."""

    def end(own: Claim) -> float:
        return own.end if ends_are_known else NEVER

    moments = {claim.start} | {own.start for own in others if claim.start < own.start < end(claim)}
    return max(sum(own.size(label) for own in others if own.start <= t < end(own)) for t in moments)
