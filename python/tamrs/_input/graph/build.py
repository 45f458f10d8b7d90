"""Rows, counts and edges, as the parts of an instance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tamrs import _core
from tamrs._input.table import Numbers, Reals
from tamrs._labels.columns import as_column, as_list, is_missing
from tamrs._labels.labels import Labels, encode
from tamrs._labels.offline import OfflineSide
from tamrs._labels.series import as_mapping, index_labels, is_series
from tamrs._support.checks import Indices, amounts, show

from .axes import axis_labels, joined
from .kinds import Kinds
from .neighbors import core_of_rows, with_side


class Parts(NamedTuple):
    core: _core.Instance
    online: Labels
    side: OfflineSide
    kinds: Kinds | None = None


def parts(core: _core.Instance, side: OfflineSide, online: object = None) -> Parts:
    """`online` is the user's online labels, if any."""
    labels = Labels(range(core.n_online)) if online is None else Labels.given(online, "online")
    if len(labels) != core.n_online:
        raise ValueError(f"online has {len(labels)} labels for {core.n_online} online vertices")
    return Parts(core, labels, side)


def from_neighbors(rows: Any, offline: object, online: object, weights: bool = False) -> Parts:
    own = None
    if isinstance(rows, Mapping):
        if online is not None:
            raise ValueError("the keys of a mapping are the online labels; leave out online=")
        rows, online = list(rows.values()), list(rows)
    elif is_series(rows):
        own = axis_labels(rows.index, "the index")
    rows, side = with_side(rows, offline, "row", weights)
    named = own or (None if online is None else Labels.given(online, "online"))
    core = core_of_rows(rows, side, "row", weights, named if weights else None)
    return with_online(core, side, own, online if own else named)


def with_online(
    core: _core.Instance, side: OfflineSide, own: Labels | None, online: object
) -> Parts:
    """`own` holds the labels that the rows came with, if any. Those of `online` set the order."""
    if own is None:
        return parts(core, side, online)
    if online is None:
        return Parts(core, own, side)
    labels = Labels.given(online, "online")
    if joined(own, labels, online, "online") is None:
        return parts(core, side, labels.values)
    return Parts(core.selected(own.find(labels).view(np.uint32)), labels, side)


def from_counts(counts: Any, offline: object, weights: bool = False) -> Parts:
    mapping = as_mapping(counts, "counts")
    if mapping is None:
        raise TypeError(
            f"counts must map each type to its count, as {{(0, 1): 2}} does, not {show(counts)}"
        )
    types = list(mapping)
    if is_series(counts) and counts.index.nlevels > 1:
        # pandas pads the shorter tuples.
        types = [tuple(label for label in key if not is_missing(label)) for key in types]
    repeats = amounts(list(mapping.values()), types, "count", whole=False)
    types, side = with_side(types, offline, "type", weights)
    return parts(core_of_rows(types, side, "type", weights).repeated(repeats), side)


def _in_order_of(leader: Any, series: Any) -> Any:
    """Two Series on the same index belong together by label, as in pandas."""
    ours, theirs = series.index, leader.index
    if ours.equals(theirs) or len(ours) != len(theirs) or not (ours.is_unique and theirs.is_unique):
        return series
    if set(index_labels(ours)) != set(index_labels(theirs)):
        return series
    return series.reindex(theirs)


def from_edges(
    online_ends: Any, offline_ends: Any, offline: object, online: object, weights: Any = None
) -> Parts:
    leader = online_ends if is_series(online_ends) else offline_ends
    if is_series(leader) and is_series(weights):
        weights = _in_order_of(leader, weights)
    if not (weights is None or isinstance(weights, Numbers)):
        weights = Numbers.given(weights, "weights")
    if is_series(online_ends) and is_series(offline_ends):
        offline_ends = _in_order_of(online_ends, offline_ends)
    tails, heads = as_column(online_ends, "online_ends"), as_column(offline_ends, "offline_ends")
    if len(tails) != len(heads):
        raise ValueError(
            f"there are {len(tails)} online ends and {len(heads)} offline ends; "
            "each edge needs one of each"
        )
    if weights is not None and len(weights.values) != len(tails):
        raise ValueError(f"there are {len(weights.values)} weights for {len(tails)} edges")
    if online is None:
        rows, labels = encode(tails, "online_ends")
    else:
        labels = Labels.given(online, "online")
        rows = labels.encode(tails, "online_ends", "online=")
    if offline is None:
        columns, offline_labels = encode(heads, "offline_ends", sort=True)
        side = OfflineSide.single(offline_labels)
    else:
        side = OfflineSide.given(offline, lambda: as_list(heads))
        columns = side.labels.encode(heads, "offline_ends", "offline=")
    return Parts(core_of_pairs(labels, side, rows, columns, weights), labels, side)


def core_of_pairs(
    online: Labels, side: OfflineSide, rows: Indices, columns: Indices, weights: Numbers | None
) -> _core.Instance:
    """From the positions of each edge's ends."""
    if weights is None:
        return _core.Instance.from_pairs(len(online), rows, columns, side.supply)

    def edge(i: int) -> str:
        tail, head = online.values[rows[i]], side.labels.values[columns[i]]
        return f"the edge from {show(tail)} to {show(head)}"

    weights.refuse_rounding(edge, "weight")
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


def _first_clash(rows: Indices, columns: Indices, values: Reals) -> tuple[int, int] | None:
    """An earlier edge, and the first that gives its pair another weight."""
    _core.room_for(64 * len(values))
    pairs = rows.astype(np.int64) << 32 | columns
    _, firsts, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(values != values[firsts[pair_of]])
    return (int(firsts[pair_of[clashes[0]]]), int(clashes[0])) if clashes.size else None
