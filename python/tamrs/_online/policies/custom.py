"""Policies written in Python."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tamrs import _core
from tamrs._input import build
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._model.instance import Instance
from tamrs._support.checks import show

from .base import Policy


@dataclass(frozen=True)
class Setting:
    """What a policy knows before the first arrival."""

    capacities: dict[Hashable, int]
    """The capacity of each offline label."""
    forecast: Instance | None
    """On the real offline side, and not scaled to the horizon."""
    horizon: int | None
    """The expected number of arrivals."""
    rng: np.random.Generator
    """Seeded by the run. Draw from this alone, and one seed gives one result."""


@dataclass(frozen=True)
class Arrival:
    """One online vertex. Labels are in the order of the offline side."""

    position: int
    """How many arrivals came before it."""
    neighbors: tuple[Hashable, ...]
    """Its type."""
    free: tuple[Hashable, ...]
    """The neighbours that have a unit left."""
    units_left: tuple[int, ...]
    """How many units each of `free` has left."""


class CustomPolicy(Policy, ABC):
    """Subclass this to run an idea of your own through `run`, `compare` and `Matcher`.

    Each run works on a deep copy of the policy, so it may keep its state on `self`.
    """

    def start(self, setting: Setting) -> None:
        """Called once, before the first arrival."""

    @abstractmethod
    def choose(self, arrival: Arrival) -> Hashable | None:
        """Return one of `arrival.free`, or None to leave the arrival unmatched."""

    def on_release(self, label: Hashable, units: int) -> None:
        """Called when `Matcher.release` gives units back. An exception calls that off."""

    def on_update(
        self, free: dict[Hashable, int], forecast: Instance | None, remaining: int | None
    ) -> None:
        """Called with the arguments of `Matcher.update`. An exception calls that off."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _spec(
        self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None
    ) -> Callable[[int], Driver]:
        given = None if forecast is None else Instance._of(build.parts(forecast.given, side))

        def start(seed: int) -> Driver:
            policy = copy.deepcopy(self)
            rng = np.random.Generator(np.random.PCG64(seed))
            policy.start(Setting(side.capacities(), given, horizon, rng))
            return Driver(policy, side.labels)

        return start


class Update(NamedTuple):
    """A call of `Matcher.update`, and the offline labels after it."""

    labels: Labels
    free: dict[Hashable, int]
    forecast: Instance | None
    remaining: int | None


@dataclass
class Driver:
    """Translates between the core's indices and a running policy's labels."""

    policy: CustomPolicy
    labels: Labels

    def step(self, position: int, neighbors: list[int], units: list[int]) -> int | None:
        values = self.labels.values
        free = {values[u]: u for u, left in zip(neighbors, units, strict=True) if left}
        labels = tuple(values[u] for u in neighbors)
        arrival = Arrival(position, labels, tuple(free), tuple(filter(None, units)))
        choice: Any = self.policy.choose(arrival)
        if choice is None:
            return None
        try:
            return free[choice]
        except KeyError:
            fault = "has no capacity left" if choice in set(labels) else "is not its neighbour"
        except TypeError:
            fault = "is not a label"
        raise ValueError(
            f"{self.policy!r} gave arrival {position}, of type {show(labels)}, the choice "
            f"{show(choice)}, which {fault}; return one of arrival.free, or None"
        )

    def release(self, vertex: int, units: int) -> None:
        self.policy.on_release(self.labels.values[vertex], units)

    def update(self, update: Update) -> None:
        self.policy.on_update(dict(update.free), update.forecast, update.remaining)
        self.labels = update.labels

    def fork(self) -> Driver:
        """A copy, to which a matcher returns if a batch fails."""
        return Driver(copy.deepcopy(self.policy), self.labels)
