"""The weights of edges on their way to the core, and the errors that name a faulty one's row."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.table.numbers import Numbers
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import Indices, show


def core_of_pairs(
    online: Labels, side: OfflineSide, rows: Indices, columns: Indices, weights: Numbers | None
) -> _core.Instance:
    """From the positions of each edge's ends."""
    if weights is None:
        return _core.Instance.from_pairs(len(online), rows, columns, side.supply)

    def edge(i: int) -> str:
        tail, head = online.values[rows[i]], side.labels.values[columns[i]]
        return f"the edge from {show(tail)} to {show(head)}"

    try:
        return _core.Instance.from_pairs(len(online), rows, columns, side.supply, weights.values)
    except ValueError as error:
        refusal = error
    # The core has sorted the edges, and no longer knows where they came from.
    clash = _first_clash(rows, columns, weights.weights(edge))
    if clash is None:
        raise refusal
    first, second = map(weights.cell, clash)
    raise second.error(
        f"{edge(clash[1])} has two weights, {show(second.value)} here and {show(first.value)} in "
        f"{first.row}; keep one, or add them up"
    )


def _first_clash(
    rows: Indices, columns: Indices, values: NDArray[np.float64]
) -> tuple[int, int] | None:
    """An earlier edge, and the first that gives its pair another weight."""
    _core.room_for(64 * len(values))
    pairs = rows.astype(np.int64) << 32 | columns
    _, firsts, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(values != values[firsts[pair_of]])
    return (int(firsts[pair_of[clashes[0]]]), int(clashes[0])) if clashes.size else None
