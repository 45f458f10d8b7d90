"""What a policy written in Python is shown. The dataclasses build their fields on first use."""

from __future__ import annotations

import copyreg
from collections.abc import Hashable
from dataclasses import InitVar, dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tamrs import _core
from tamrs._labels.offline import OfflineSide
from tamrs._model.instance import Instance


def _as_dict(view: Any) -> dict[str, Any]:
    return {own.name: getattr(view, own.name) for own in fields(view)}


def _filled(view: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        object.__setattr__(view, name, value)


class Claim(NamedTuple):
    """Some units of one resource, for some time. `Matcher.claims` lists the open ones."""

    id: Any
    """As it was given, or None."""
    resource: Any
    units: int
    start: Any
    """As it was given, or else the time at which the claim was made, or None if that had none."""
    end: Any
    """None if none was given."""
    weight: float | None
    """What it adds to the value, which is 1 without weights."""


@dataclass(frozen=True)
class Setting:
    """What a policy knows before the first arrival."""

    capacities: dict[Hashable, int]
    """The usual capacity of each offline label."""
    forecast: Instance | None
    """On the real offline side, and not scaled to the horizon. With times, it is in clock order."""
    horizon: int | None
    """The expected number of arrivals."""
    rng: np.random.Generator
    """Seeded by the run. Draw from this alone, and one seed gives one result."""
    is_weighted: bool = False
    """Whether the arrivals have weights."""

    @classmethod
    def _on(cls, side: OfflineSide, *others: Any) -> Setting:
        self = cls({}, *others)
        object.__delattr__(self, "capacities")
        object.__setattr__(self, "_side", side)
        return self

    if not TYPE_CHECKING:
        __dict__ = property(_as_dict)
        __getstate__, __setstate__ = _as_dict, _filled

        def __getattr__(self, name: str) -> Any:
            if name == "capacities":
                _filled(self, {name: self._side.capacities()})
            return object.__getattribute__(self, name)


# With `field`, the base's getters are not taken for defaults.
@dataclass(frozen=True)
class Arrival(_core.ArrivalFields):
    """One online vertex. Labels are in the order of the offline side."""

    # An arrival that nobody kept is used again, which a weak reference would notice.
    __slots__ = ()

    position: int = field()
    """How many arrivals came before it."""
    neighbors: tuple[Hashable, ...] = field()
    """Its type."""
    free: tuple[Hashable, ...] = field()
    """The neighbours that have room for it: enough units, for the whole of its span."""
    units_left: tuple[int, ...] = field()
    """How many units each of `free` has left, at the fullest moment of that span."""
    weights: tuple[float, ...] = field(default_factory=tuple)
    """What a match with each of `free` is worth. Without weights, all are 1."""
    # Not a field, so that `asdict` and `repr` are the same with times and without.
    at: InitVar[Any] = field(default=None, kw_only=True)
    """When it arrives: its own time, or the matcher's if that is later; or None with no times."""

    start: InitVar[Any] = field(default=None, kw_only=True)
    """When its claim starts, or None if that is at once."""
    end: InitVar[Any] = field(default=None, kw_only=True)
    """When its claim ends, or None if that is not known."""
    units: InitVar[Any] = field(default=None, kw_only=True)
    """How many units it would take of each of `free`, as a tuple. Without sizes, all are 1."""

    def __post_init__(self, at: Any, start: Any, end: Any, units: Any) -> None:
        # Ones may be left over from `replace(arrival, free=...)`.
        if units is None or (len(units) != len(self.free) and set(units) <= {1}):
            units = (1,) * len(self.free)
        if len(units) != len(self.free):
            raise ValueError("an Arrival needs one of units for each of free; change both")
        _filled(self, {"at": at, "start": start, "end": end, "units": units})
        if len(self.weights) == len(self.free):
            return
        if any(weight != 1 for weight in self.weights):
            raise ValueError("an Arrival needs one of weights for each of free; change both")
        object.__setattr__(self, "weights", (1.0,) * len(self.free))

    def __reduce__(self) -> tuple[Any, ...]:
        state = _as_dict(self) | {
            name: getattr(self, name) for name in ("at", "start", "end", "units")
        }
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        ones = {"weights": (1.0,) * len(state["free"]), "units": (1,) * len(state["free"])}
        _filled(self, ones | dict.fromkeys(("at", "start", "end")) | state)

    if not TYPE_CHECKING:
        __dict__ = property(_as_dict)


# The defaults would hide the base's getters.
del Arrival.at, Arrival.start, Arrival.end, Arrival.units
