"""What all policies share."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

from tamrs import _core
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._model.instance import Instance
from tamrs._stored import State, Storable
from tamrs._support.checks import instance_of, real


class Policy:
    """A rule that gives each arrival a free neighbour or nothing. See `CustomPolicy`."""

    __test__ = False  # pytest would collect the classes named Test*.
    _takes_weights: ClassVar[bool] = True
    _takes_claims: ClassVar[bool] = True

    def _check_weights(self, is_weighted: bool) -> None:
        if is_weighted and not self._takes_weights:
            raise ValueError(
                f"{self!r} has no weighted form; use Adaptive(), or Greedy() or Ranking(), or "
                "build the input without weights"
            )

    def _check_claims(self, *instances: Instance | None) -> None:
        if not self._takes_claims and any(own and own._core.has_claims for own in instances):
            raise ValueError(
                f"{self!r} gives each request one unit for good, so it cannot take starts, ends, "
                "cancellations or sizes, in the requests or in the forecast; use Adaptive(), "
                "Greedy(), Ranking(), or Balance(), DualDescent(), LeastFlexible() or BidPrices() "
                "of tamrs.baselines"
            )

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        """What the core starts a run from."""
        raise TypeError(f"{type(self).__name__} must be a subclass of tamrs.CustomPolicy")

    @property
    def _is_built_in(self) -> bool:
        """Whether all of it runs in the core: on any thread."""
        return False

    def _stored_spec(self, labels: Labels, running: Iterator[Any]) -> Any:
        """What the core resumes a stored matcher from. `running` has its custom policies."""
        raise TypeError("its policy is neither built in nor a CustomPolicy")


@dataclass(frozen=True, kw_only=True, repr=False)
class BuiltIn(Policy, Storable):
    """The kind of a subclass is its name in the core and in the stored form."""

    _needs_forecast: ClassVar[bool] = False
    _takes_weights: ClassVar[bool] = False
    _takes_claims: ClassVar[bool] = False

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _set_real(self, name: str, low: float, high: float, ends: str) -> None:
        self._set(name, real(getattr(self, name), name, low, high, ends))

    def _to_state(self) -> State:
        """A policy or a function among the values is left to the caller's own pickler."""
        return {"name": self._kind, **{f.name: getattr(self, f.name) for f in fields(self)}}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Policy:
        # Before format version 5, a baseline was stored as its state.
        options = {k: cls._from_state(v) if isinstance(v, dict) else v for k, v in state.items()}
        del options["name"]
        return checked_policy(Storable._kinds[state["name"]](**options))

    def _parameters(self) -> State:
        """The part of its state that the core reads as JSON."""
        return self._to_state()

    @cached_property
    def _json(self) -> str:
        return json.dumps(self._parameters())

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        if forecast is None and self._needs_forecast:
            raise ValueError(f"{self!r} needs a forecast; pass one, or use Ranking() or Adaptive()")
        return self._json

    @property
    def _is_built_in(self) -> bool:
        return True

    def _stored_spec(self, labels: Labels, running: Iterator[Any]) -> Any:
        return self._json

    def _constructor(self) -> str:
        return type(self).__name__

    def _arguments(self) -> list[str]:
        changed = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        return [f"{name}={getattr(self, name)!r}" for name in changed]

    def __repr__(self) -> str:
        return f"{self._constructor()}({', '.join(self._arguments())})"


def checked_policy(value: object, name: str = "policy") -> Policy:
    is_class = isinstance(value, type) and issubclass(value, Policy)
    remedy = "add () to make one" if is_class else "try tamrs.Ranking(), or subclass CustomPolicy"
    return instance_of(value, Policy, name, remedy)
