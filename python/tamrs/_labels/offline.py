"""The offline side: labels with capacities."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._support.checks import amounts, is_integer, items_of

from .labels import Labels

Offline = int | Iterable[Hashable] | Mapping[Any, int]
"""A count (labels 0 to n - 1), a collection of labels, or a mapping from label to capacity."""


@dataclass(frozen=True, eq=False)
class OfflineSide:
    labels: Labels
    supply: _core.Supply

    @classmethod
    def single(cls, labels: Labels) -> OfflineSide:
        return cls(labels, _core.Supply.ones(len(labels)))

    @classmethod
    def given(cls, offline: object) -> OfflineSide:
        capacities = as_mapping(offline)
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


def as_mapping(value: Any) -> Mapping[Any, Any] | None:
    """A mapping, or a pandas Series of numbers whose index holds labels, as value_counts gives."""
    if isinstance(value, Mapping):
        return value
    index = getattr(value, "index", None)
    if getattr(value, "ndim", None) != 1 or index is None or not hasattr(index, "is_unique"):
        return None
    has_labels = index.name is not None or index.dtype.kind not in "iu"
    if not (has_labels and value.dtype.kind in "iuf"):
        return None
    if not index.is_unique:
        raise ValueError("the index of the Series repeats a label; add up the repeats first")
    return dict(zip(index.tolist(), value.tolist(), strict=True))
