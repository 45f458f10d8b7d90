"""Matchings of an instance: what they all offer, and the maximum one."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._stored import State, Storable
from tamrs._support.checks import show
from tamrs._support.display import SHOWN_ROWS, amount, html_table

from . import frames
from .instance import Instance, checked_instance


def read_only(indices: NDArray[Any]) -> NDArray[np.int64]:
    """The core's "no vertex" becomes -1."""
    _core.room_for(8 * len(indices))
    array = indices.view(np.int32).astype(np.int64)
    array.flags.writeable = False
    return array


def packed(indices: NDArray[Any]) -> bytes:
    return indices.astype("<i4").tobytes()


def unpacked(stored: bytes, length: int, low: int, bound: int) -> NDArray[np.int32]:
    array = np.frombuffer(stored, "<i4").astype(np.int32)
    if len(array) != length or (length and not low <= array.min() <= array.max() < bound):
        raise ValueError("its indices do not fit its instance")
    return array


class Matching(Storable, kind="matching"):
    """An offline partner for some of an instance's online vertices."""

    def __init__(self, instance: Instance, size: int, value: float | None = None) -> None:
        self._instance, self._size, self._value = instance, size, value

    @property
    def instance(self) -> Instance:
        """The instance whose requests are matched."""
        return self._instance

    @property
    def size(self) -> int:
        """The number of online vertices that are matched."""
        return self._size

    @property
    def value(self) -> float:
        """The total weight of the matches, which is `size` if there are no weights."""
        return self._size if self._value is None else self._value

    @property
    def assignment(self) -> NDArray[np.int64]:
        """The offline index of each online vertex, or -1. Built on first use, and read-only."""
        return self._assignment

    @cached_property
    def _assignment(self) -> NDArray[np.int64]:
        return read_only(self._instance._core.optimal_assignment())

    def to_dict(self) -> dict[Hashable, Hashable | None]:
        """Return a dict from each request's label to its resource's label, or to None."""
        partners = self._instance._side.labels.at(self.assignment)
        return dict(zip(self._instance.online_labels, partners, strict=True))

    def to_frame(self, backend: str = "pandas") -> Any:
        """Return a table with a row for each request, in labels.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, default "pandas"
            The library whose table is wanted.

        Returns
        -------
        table
        """
        return frames.to_frame(self._columns(), backend)

    def _columns(self) -> dict[str, list[Any]]:
        partners = self._instance._side.labels.at(self.assignment)
        weights = {"weight": self._weights().tolist()} if self._instance.is_weighted else {}
        return {"online": list(self._instance.online_labels), "offline": partners, **weights}

    def _weights(self) -> NDArray[np.float64]:
        """What each online vertex earned."""
        return self._instance._core.weights_of(self.assignment.astype(np.uint32))

    def __str__(self) -> str:
        worth = f", worth {amount(self.value)}" if self._instance.is_weighted else ""
        matched = f"{self.size:,} of {self._instance.n_online:,} online vertices"
        return f"A maximum matching has {matched}{worth}."

    def __repr__(self) -> str:
        worth = f", value {amount(self.value)}" if self._instance.is_weighted else ""
        return f"<Matching: size {self.size:,}{worth}>"

    def _repr_html_(self) -> str:
        n_online, rows = self._instance.n_online, []
        # A display must not list a billion counted vertices.
        if n_online <= 10**7:
            partners = self._instance._side.labels.at(self.assignment[:SHOWN_ROWS])
            pairs = zip(self._instance.online_labels, partners, strict=False)
            rows = [(show(v), "unmatched" if u is None else show(u)) for v, u in pairs]
        return html_table(str(self), ("online", "offline"), rows, n_online)

    def _shared(self) -> tuple[object, ...]:
        return (self._instance,)

    def _to_state(self) -> State:
        known = vars(self).get("_assignment")
        assignment = None if known is None else packed(known)
        return {"size": self.size, "value": self._value, "assignment": assignment}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Matching:
        self = Matching(checked_instance(shared[0]), state["size"], state.get("value"))
        if state["assignment"] is not None:
            sizes = self._instance.n_online, -1, self._instance.n_offline
            self._assignment = read_only(unpacked(state["assignment"], *sizes))
        return self


def maximum_matching(instance: Instance) -> Matching:
    """Find the best matching in hindsight: the most matches, or with weights the most value.

    It is computed once for each instance, and neither counts nor capacities are expanded.

    Parameters
    ----------
    instance : Instance
        The requests and the resources.

    Returns
    -------
    Matching

    Raises
    ------
    ValueError
        If the instance has fractional counts, spans or sizes. With the last two, `Result.optimum`
        is an upper bound.

    Examples
    --------
    >>> import tamrs
    >>> tamrs.maximum_matching(tamrs.Instance.from_neighbors([["a", "b"], ["a"]])).to_dict()
    {0: 'b', 1: 'a'}
    """
    core = checked_instance(instance)._core
    return Matching(instance, core.optimum(), core.optimal_value() if core.is_weighted else None)
