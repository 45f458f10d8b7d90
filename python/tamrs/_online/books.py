"""The calls of a live matcher that read its books, or write to them without asking for a match."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.moments import AnyTime
from tamrs._support.checks import integer

from .names import Names
from .policies.views import Claim


class Books(_core.Matcher):
    """The base of `Matcher`."""

    _has_roster: bool
    """Whether its capacities were given apart from a forecast."""

    def record(
        self,
        resource: Hashable,
        *,
        kind: Hashable = None,
        weight: float | None = None,
        at: AnyTime | None = None,
        start: AnyTime | None = None,
        end: AnyTime | None = None,
        units: int | Mapping[Any, int] | None = None,
        id: Hashable = None,
    ) -> None:
        """Enter a decision that was made elsewhere, such as a booking that is already confirmed.

        The policy is told, and not asked. The claim counts in `size` and `value`, but not in
        `arrivals`. A repeat with the same `id` and arguments does nothing.

        Parameters
        ----------
        resource : hashable
            The resource that it has been given.
        kind : hashable, optional
            Its kind, which gives it a weight and a size as in `match`.
        weight : float, optional
            What it is worth, which may be 0. It multiplies the weight of its kind, if that has one.
        at, start, end, units, id
            As for `match`. A claim whose `start` is past holds its units from now on.

        Raises
        ------
        ValueError
            If the resource has no room for it, or does not serve its kind. Nothing changes then.

        Examples
        --------
        >>> import tamrs
        >>> hotel = tamrs.Matcher(tamrs.Greedy(), offline={"room": 2})
        >>> hotel.record("room", start=10, end=13, id="B-17")
        >>> hotel.room(12, 15)
        {'room': 1}
        """
        self._record(resource, (kind, weight, at, start, end, units, id))

    def amend(
        self,
        id: Hashable,
        *,
        at: AnyTime | None = None,
        start: AnyTime | None = None,
        end: AnyTime | None = None,
        units: int | None = None,
        weight: float | None = None,
    ) -> bool:
        """Change an open claim on its resource, in one step. What is left out stays as it is.

        A change that takes no more at any moment always succeeds. Any other needs room for the
        extra, and the policy must accept that extra as a request. It is worth the added weight,
        plus the price of what the claim gives up, plus 1% of the claim's old weight.

        Parameters
        ----------
        id : int, str, bytes, UUID or tuple
            The id that `match` or `record` was given.
        at : number or datetime, optional
            When the change is made, as for `match`.
        start, end : number or datetime, optional
            Its new span.
        units : int, optional
            Its new size.
        weight : float, optional
            What the whole claim is now worth. It takes the place of the old weight in `value`.

        Returns
        -------
        bool
            Whether the claim was changed. If not, it stands as it was.

        Raises
        ------
        ValueError
            If no open claim has this id, or its end would be before its start.

        Examples
        --------
        >>> import tamrs
        >>> hotel = tamrs.Matcher(tamrs.Greedy(), offline={"room": 1})
        >>> hotel.record("room", start=10, end=12, id="first")
        >>> hotel.record("room", start=14, end=16, id="second")
        >>> hotel.amend("first", end=14), hotel.amend("first", end=15)
        (True, False)
        """
        return self._amend(id, (at, start, end, units, weight))

    def set_capacity(
        self,
        resource: Hashable,
        units: int,
        *,
        at: AnyTime | None = None,
        start: AnyTime | None = None,
        end: AnyTime | None = None,
    ) -> None:
        """Give a resource so many units in all, for some time or for good.

        Claims that are under way stand, even if they now hold more units than there are.

        Parameters
        ----------
        resource : hashable
            One that the matcher has. `update(free=...)` adds a new one.
        units : int
            Its capacity, with the units in use. 0 closes it.
        at : number or datetime, optional
            When the change is made, as for `match`.
        start, end : number or datetime, optional
            It holds from `start`, or else from now, up to but not including `end`, or else for
            good. It replaces whatever was set for that time before.

        Raises
        ------
        ValueError
            If a booking that has not begun would lose its units. The message names the bookings
            for that time, and nothing changes.

        Examples
        --------
        >>> import tamrs
        >>> hotel = tamrs.Matcher(tamrs.Greedy(), offline={"room": 3})
        >>> hotel.set_capacity("room", 1, start=10, end=20)
        >>> hotel.room(5, 11), hotel.room(20, 25)
        ({'room': 1}, {'room': 3})
        """
        self._set_capacity(resource, integer(units, "units"), (at, start, end))
        self._has_roster |= end is None

    @property
    def claims(self) -> list[Claim]:
        """The open claims in the order in which they were made, in a new list.

        Matches for good that have no id are not kept apart. Those of one resource come first, as
        one claim with no weight.
        """
        unlisted, listed = self._claims()
        used = np.flatnonzero(unlisted)
        totals = zip(self._names.labels.at(used), unlisted[used].tolist(), strict=True)
        nameless = [Claim(None, resource, units, None, None, None) for resource, units in totals]
        return nameless + [Claim(*fields) for fields in listed]

    def room(self, start: AnyTime | None = None, end: AnyTime | None = None) -> dict[Hashable, int]:
        """Return the units of each resource that are free throughout a span.

        Parameters
        ----------
        start, end : number or datetime, optional
            From `start`, or else from now, up to but not including `end`, or else for good. If they
            are equal, it is the units that are free at that moment.

        Returns
        -------
        dict
        """
        return self._by_label(self._room(start, end))

    @property
    def free(self) -> dict[Hashable, int]:
        """The units of each resource that are free now, in a new dict. Some may be booked later."""
        return self._by_label(self._free())

    @property
    def in_use(self) -> dict[Hashable, int]:
        """The units of each resource that are in use now, in a new dict."""
        return self._by_label(self._in_use())

    @property
    def _names(self) -> Names:
        names: Names = self._directory().source
        return names

    def _by_label(self, units: NDArray[np.uint64]) -> dict[Hashable, int]:
        _core.room_for(120 * len(units))
        # Another thread may have added labels since.
        return dict(zip(self._names.labels, units.tolist(), strict=False))
