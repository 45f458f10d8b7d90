"""A small instance's edges as plain Python, with or without weights."""

from collections.abc import Hashable
from itertools import pairwise

from tamrs._core import room_for

from .instance import Instance

Edges = dict[Hashable, float]
"""The weight of the edge to each neighbour, which is 1 if there are no weights."""


def edges_of(instance: Instance) -> list[Edges]:
    """For each online vertex. Those of one type share a dict."""
    core = instance._core
    type_of, (offsets, items), weights = core.type_of(), core.types(), core.weights()
    room_for(48 * len(type_of) + 240 * len(offsets) + 120 * len(items))
    labels = instance._side.labels.at(items)
    edges = list(
        zip(labels, [1] * len(items) if weights is None else weights.tolist(), strict=True)
    )
    types = [dict(edges[start:end]) for start, end in pairwise(offsets.tolist())]
    return list(map(types.__getitem__, type_of.tolist()))
