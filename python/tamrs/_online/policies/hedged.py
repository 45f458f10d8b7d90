"""Hedged: the reservation rule of Li, Yang and Ren."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._labels.series import as_mapping
from tamrs._stored import State
from tamrs._support.checks import real, show

from .base import BuiltIn, Policy, checked_policy
from .custom import Update
from .ranking import Ranking

MaxWeight = float | Mapping[Any, float]


@dataclass(frozen=True, repr=False)
class Hedged(BuiltIn, kind="Hedged"):
    """Follows `policy` as far as a proven floor allows.

    After every arrival, in any order and for any forecast, it has at least `floor` times the
    matches that `baseline` would have by itself, with the same seed; or with weights, `floor` times
    the value. A choice that could break that promise later is replaced by a safe one.

    It takes neither spans nor sizes.

    Parameters
    ----------
    policy : Policy
        Any policy, a `CustomPolicy` too. It may be overruled, and sees what is really free.
    floor : float, default 0.9
        From 0, which is `policy` itself, to 1, which is never behind the baseline.
    baseline : Policy, default Ranking()
        The policy that the floor is a share of.
    max_weight : float or mapping, optional
        The most that an edge weighs, or a mapping from each resource to that. It is needed with
        weights, and unused without. An arrival with a heavier edge raises ValueError. The tighter
        it is, the less the floor costs.

    Examples
    --------
    >>> import tamrs
    >>> tamrs.Hedged(tamrs.Adaptive(), floor=0.8)
    Hedged(Adaptive(), floor=0.8)
    """

    policy: Policy
    floor: float = field(default=0.9, kw_only=True)
    baseline: Policy = field(default=Ranking(), kw_only=True)
    max_weight: MaxWeight | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        checked_policy(self.policy)
        self._set_real("floor", 0, 1, "[]")
        checked_policy(self.baseline, "baseline")
        if self.max_weight is not None:
            self._set("max_weight", _checked_max_weight(self.max_weight))

    @property
    def _takes_weights(self) -> bool:  # type: ignore[override]
        parts = self.policy, self.baseline
        return self.max_weight is not None and all(part._takes_weights for part in parts)

    def _check_weights(self, is_weighted: bool) -> None:
        self.policy._check_weights(is_weighted)
        self.baseline._check_weights(is_weighted)
        if is_weighted and self.max_weight is None:
            raise ValueError(
                f"{self!r} has no weighted form; use Adaptive() with no floor, or pass the most "
                "that an edge weighs as max_weight="
            )

    @property
    def _is_built_in(self) -> bool:
        return self.policy._is_built_in and self.baseline._is_built_in

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        policy, baseline = (p._spec(side, forecast, horizon) for p in (self.policy, self.baseline))
        return policy, self.floor, baseline, self._ceilings(side.labels)

    def _stored_spec(self, labels: Labels, running: Iterator[Any]) -> Any:
        policy, baseline = (p._stored_spec(labels, running) for p in (self.policy, self.baseline))
        return policy, self.floor, baseline, self._ceilings(labels)

    def _ceilings(self, labels: Labels) -> Ceilings | None:
        return None if self.max_weight is None else Ceilings(self.max_weight, labels)

    def _arguments(self) -> list[str]:
        _, *options = super()._arguments()
        if self.max_weight is not None:
            options[-1] = f"max_weight={show(self.max_weight)}"
        return [repr(self.policy), *options]

    def _shared(self) -> tuple[object, ...]:
        return self.policy, self.baseline

    def _to_state(self) -> State:
        return {"floor": self.floor, "max_weight": self.max_weight}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Policy:
        policy, baseline = shared
        max_weight = state.get("max_weight")
        return cls(policy, floor=state["floor"], baseline=baseline, max_weight=max_weight)


def _checked_max_weight(given: object) -> MaxWeight:
    limits = _core.MIN_WEIGHT, _core.MAX_WEIGHT
    mapping = as_mapping(given, "max_weight")
    if mapping is None:
        return real(given, "max_weight", *limits)
    return {u: real(w, f"the max_weight of {show(u)}", *limits) for u, w in mapping.items()}


@dataclass
class Ceilings:
    """`max_weight` by vertex, for the bindings. It follows the labels of a live matcher."""

    max_weight: MaxWeight
    labels: Labels

    def of_vertices(self, first: int, update: Update | None) -> NDArray[np.float64]:
        if update is not None:
            self.labels = update.labels
        _core.room_for(24 * (len(self.labels) - first))
        if not isinstance(self.max_weight, Mapping):
            return np.full(len(self.labels) - first, self.max_weight)
        try:
            return np.array([self.max_weight[u] for u in self.labels.values[first:]], np.float64)
        except KeyError as error:
            raise ValueError(
                f"max_weight has no entry for {show(error.args[0])}; give it one for each "
                "resource, those that join later too"
            ) from None

    def name(self, vertex: int) -> str:
        return show(self.labels.values[vertex])
