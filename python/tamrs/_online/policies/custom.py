"""Policies written in Python."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tamrs import _core
from tamrs._input.graph import build
from tamrs._labels.labels import Labels
from tamrs._labels.offline import OfflineSide
from tamrs._model.instance import Instance
from tamrs._support.checks import show

from .base import Policy
from .views import Arrival, Claim, Setting


class CustomPolicy(Policy, ABC):
    """Subclass this to run an idea of your own through `run`, `compare` and `Matcher`.

    Each run works on a deep copy of the policy, so it may keep its state on `self`.

    Examples
    --------
    >>> import tamrs
    >>> class LastFree(tamrs.CustomPolicy):
    ...     def choose(self, arrival):
    ...         return arrival.free[-1] if arrival.free else None
    >>> tamrs.Matcher(LastFree(), offline=["a", "b"]).match(["a", "b"])
    'b'
    """

    takes_weights: ClassVar[bool | None] = None
    """False refuses weighted input. True has `testing.check_policy` try such input too."""

    takes_claims: ClassVar[bool] = False
    """True has `testing.check_policy` try spans and sizes too. Any custom policy may get them."""

    @property
    def _takes_weights(self) -> bool:  # type: ignore[override]
        return self.takes_weights is not False

    def start(self, setting: Setting) -> None:
        """Get ready, once, before the first arrival.

        Parameters
        ----------
        setting : Setting
            The capacities, the forecast, the horizon and a seeded generator.
        """

    @abstractmethod
    def choose(self, arrival: Arrival) -> Hashable | None:
        """Decide one arrival.

        Parameters
        ----------
        arrival : Arrival
            The request, and the resources that have room for it.

        Returns
        -------
        hashable or None
            One of `arrival.free`, or None to refuse it.
        """

    def on_release(self, label: Hashable, units: int) -> None:
        """Hear that units come back, for whatever reason. An exception calls that off.

        Parameters
        ----------
        label : hashable
            The resource.
        units : int
            How many come back.
        """

    def on_record(self, claim: Claim) -> None:
        """Hear of `Matcher.record`. An exception calls that off.

        Parameters
        ----------
        claim : Claim
            The claim that was decided elsewhere.
        """

    def on_amend(self, old: Claim, new: Claim) -> None:
        """Hear of a `Matcher.amend` that succeeds. An exception calls that off.

        If the claim is to take more, a copy of the policy is first asked to `choose` for the extra.

        Parameters
        ----------
        old, new : Claim
            The claim before and after.
        """

    def on_capacity(self, label: Hashable, units: int, start: Any, end: Any) -> None:
        """Hear of `Matcher.set_capacity`. An exception calls that off.

        Parameters
        ----------
        label : hashable
            The resource.
        units : int
            Its capacity.
        start, end : number, datetime or None
            As they were given. None stands for now, and for good.
        """

    def on_update(
        self, free: dict[Hashable, int], forecast: Instance | None, remaining: int | None
    ) -> None:
        """Hear of `Matcher.update` or `Matcher.next_period`. An exception calls that off.

        Parameters
        ----------
        free : dict
            The free units of the resources that change, or the capacities of a new roster.
        forecast : Instance or None
            The new forecast, if there is one.
        remaining : int or None
            The number of requests still to come, if it has changed.
        """

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _spec(
        self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None
    ) -> Callable[[int, bool], Driver]:
        given = None if forecast is None else Instance._of(build.parts(forecast.given, side))

        def start(seed: int, is_weighted: bool) -> Driver:
            policy = copy.deepcopy(self)
            rng = np.random.Generator(np.random.PCG64(seed))
            policy.start(Setting._on(side, given, horizon, rng, is_weighted))
            return Driver(policy, side.labels)

        return start

    def _stored_spec(self, labels: Labels, running: Iterator[Any]) -> Callable[[int, bool], Driver]:
        policy = next(running, None)
        if not isinstance(policy, CustomPolicy):
            raise TypeError("it lacks its running policy")
        return lambda seed, is_weighted: Driver(copy.deepcopy(policy), labels)


class Update(NamedTuple):
    """A call of `Matcher.update`, and the offline labels after it."""

    labels: Labels
    free: dict[Hashable, int]
    forecast: Instance | None
    remaining: int | None


@dataclass
class Driver:
    """A running policy and its labels. The bindings use it for all but `choose`."""

    policy: CustomPolicy
    labels: Labels

    def blank_arrival(self) -> Arrival:
        return Arrival.__new__(Arrival)

    def vertex_of(self, choice: Any, arrival: Arrival) -> int:
        """For a choice that is invalid, or that only equals a label, as 1.0 equals 1."""
        try:
            is_free = choice in dict.fromkeys(arrival.free)
        except TypeError:
            fault = "is not a label"
        else:
            if is_free:
                return int(self.labels.find(Labels((choice,)))[0])
            is_full = choice in set(arrival.neighbors)
            fault = "has no capacity left" if is_full else "is not its neighbour"
        raise ValueError(
            f"{self.policy!r} gave arrival {arrival.position}, of type {show(arrival.neighbors)}, "
            f"the choice {show(choice)}, which {fault}; return one of arrival.free, or None"
        )

    def release(self, vertex: int, units: int) -> None:
        self.policy.on_release(self.labels.values[vertex], units)

    def record(self, claim: tuple[Any, ...]) -> None:
        self.policy.on_record(Claim(*claim))

    def amend(self, old: tuple[Any, ...], new: tuple[Any, ...]) -> None:
        self.policy.on_amend(Claim(*old), Claim(*new))

    def set_capacity(self, vertex: int, units: int, start: Any, end: Any) -> None:
        self.policy.on_capacity(self.labels.values[vertex], units, start, end)

    def update(self, update: Update) -> None:
        self.policy.on_update(dict(update.free), update.forecast, update.remaining)
        self.labels = update.labels

    def fork(self) -> Driver:
        """A copy, to which a matcher returns if a batch fails."""
        return Driver(copy.deepcopy(self.policy), self.labels)
