"""What an instance keeps of the kinds of request that it was built from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.labels import Labels
from tamrs._stored import State


@dataclass(frozen=True, eq=False)
class Kinds:
    served: Labels
    """The kinds that `serves` lists."""
    serves: _core.Instance
    """An online vertex for each of `served`, on the instance's offline side.

    It has no weights where each request has a worth of its own.
    """
    requested: Labels | None = None
    """The kinds of the requests, unless the instance was derived in a way that loses them.

    None among them stands for a missing kind.
    """
    kind_of: NDArray[np.int32] | None = None
    """For listed requests, the position of each one's kind in `requested`."""
    counts: NDArray[np.float64] | None = None
    """For counted requests, how many each of `requested` has."""
    is_money: bool = False
    """Whether sizes were counted in a `smallest_unit`, so that a size of 1 is no sound default."""

    def totals(self) -> NDArray[np.float64]:
        """The number of requests of each of `requested`."""
        if self.kind_of is not None:
            return np.bincount(self.kind_of).astype(np.float64)
        return np.zeros(0) if self.counts is None else self.counts

    def without_requests(self) -> Kinds:
        return Kinds(self.served, self.serves, is_money=self.is_money)

    def with_serves(self, serves: _core.Instance) -> Kinds:
        return replace(self, serves=serves)

    def scaled(self, n_online: int) -> Kinds:
        totals = self.totals()
        return replace(self, kind_of=None, counts=totals * (n_online / (totals.sum() or 1)))

    def to_state(self) -> State:
        return {
            "served": self.served.to_state(),
            "menu": self.serves.encode(),
            "requested": None if self.requested is None else self.requested.to_state(),
            "kind_of": None if self.kind_of is None else self.kind_of.astype("<i4").tobytes(),
            "counts": None if self.counts is None else self.counts.astype("<f8").tobytes(),
            "is_money": self.is_money,
        }

    @classmethod
    def from_state(cls, state: State) -> Kinds:
        requested, kind_of, counts = state["requested"], state["kind_of"], state["counts"]
        return cls(
            Labels.given(state["served"], "kinds"),
            _core.Instance.decode(state["menu"]),
            None if requested is None else _requested(requested),
            None if kind_of is None else np.frombuffer(kind_of, "<i4").astype(np.int32),
            None if counts is None else np.frombuffer(counts, "<f8").astype(np.float64),
            state.get("is_money", False),
        )


def _requested(state: object) -> Labels:
    return Labels(state) if isinstance(state, tuple) else Labels.given(state, "kinds")
