"""The kind of each request, where only the count of each kind was given."""

from dataclasses import replace

import numpy as np

from tamrs import _core
from tamrs._input.graph.kinds import Kinds


def listed_kinds(kinds: Kinds, core: _core.Instance) -> Kinds:
    """Counted requests are grouped by type, so new weights would move them away from their times.

    Within a type, the kinds take the rows in the order in which they were given.
    """
    if kinds.requested is None or kinds.counts is None:
        return kinds
    asked = np.flatnonzero(kinds.counts)
    serves = kinds.serves.selected(kinds.served.find(kinds.requested)[asked].view(np.uint32))
    type_of_kind = core.find_types(serves)[serves.type_of()]
    by_type = np.argsort(type_of_kind, kind="stable")
    rows = np.repeat(by_type, np.rint(kinds.counts[asked][by_type]).astype(np.int64))
    if not np.array_equal(type_of_kind[rows], core.type_of()):
        raise ValueError(
            "this instance does not know the kind of the request at each time; apply kind_worth "
            "before with_times"
        )
    return replace(kinds, kind_of=asked[rows].astype(np.int32), counts=None)
