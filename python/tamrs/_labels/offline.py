"""The offline side: labels with capacities."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._support.checks import amounts, is_integer, items_of

from .labels import Labels, distinct
from .series import UNKNOWN, as_mapping

Offline = int | Iterable[Hashable] | Mapping[Any, int]
"""A count (labels 0 to n - 1), a collection of labels, or a mapping from label to capacity."""
Dated = tuple[Any, int, Any, Any]
"""A resource, its units, and from when to when it has them. A time that is None is open."""
Used = Callable[[], Iterable[Any]]
"""Gives the labels that edges name, which show whether a Series holds labels or capacities."""


@dataclass(frozen=True, eq=False)
class OfflineSide:
    labels: Labels
    supply: _core.Supply

    @classmethod
    def single(cls, labels: Labels) -> OfflineSide:
        return cls(labels, _core.Supply.ones(len(labels)))

    @classmethod
    def given(cls, offline: object, used: Used | None = None) -> OfflineSide:
        capacities = as_mapping(offline, "offline", partial(fit_as_side, used=used))
        if capacities is None:
            if not is_integer(offline):
                items_of(offline, "offline", "a count, labels, or a mapping from label to capacity")
            return cls.single(Labels.given(offline, "offline"))
        labels = list(capacities)
        units = amounts(list(capacities.values()), labels, "capacity", whole=True)
        return cls(Labels.of(labels, "offline"), _core.Supply(units.astype(np.uint64)))

    @classmethod
    def stored(cls, labels: Labels, supply: _core.Supply) -> OfflineSide:
        if len(labels) != len(supply):
            raise ValueError(f"there are {len(labels)} labels for {len(supply)} vertices")
        return cls(labels, supply)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, OfflineSide)
            and self.labels == other.labels
            and self.supply.equals(other.supply)
        )

    def capacities(self) -> dict[Hashable, int]:
        _core.room_for(120 * len(self.labels))
        return dict(zip(self.labels.values, self.supply.units().tolist(), strict=True))

    def dated(self) -> list[Dated]:
        """The times at which a resource has other than its usual capacity."""
        labels = self.labels.values
        return [(labels[u], units, start, end) for u, units, start, end in self.supply.dated()]


def fit_as_side(labels: list[Any], used: Used | None) -> float:
    """Whether `labels` are distinct, and include all that are in use."""
    offered, needed = set(labels), distinct(used(), "an edge") if used else []
    if len(offered) < len(labels):
        return 0.0
    return float(offered.issuperset(needed)) if needed else UNKNOWN
