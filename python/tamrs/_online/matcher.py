"""The live form of a policy."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.graph import matrices, neighbors
from tamrs._labels.labels import Labels
from tamrs._labels.moments import AnyTime, as_times
from tamrs._labels.offline import Offline, OfflineSide
from tamrs._labels.rows import is_sparse
from tamrs._labels.series import as_mapping
from tamrs._model import alignment
from tamrs._model.instance import Instance, checked_instance
from tamrs._stored import State, Storable
from tamrs._support.checks import amounts, flag, integer, seed_or_random, show
from tamrs._support.display import amount, plural

from .horizon import total
from .names import Names
from .policies import Policy, checked_policy
from .policies.custom import Update
from .reports import Adaptation, Hedging, Reports, TestReport


def _free_units(free: object) -> tuple[Labels, list[int]]:
    mapping = {} if free is None else as_mapping(free, "free")
    if mapping is None:
        raise TypeError(f"free must map labels to their free units, not {show(free)}")
    labels = list(mapping)
    units = amounts(list(mapping.values()), labels, "number of free units", whole=True)
    return Labels.of(labels, "free"), units.astype(np.int64).tolist()


class Matcher(Storable, _core.Matcher, kind="matcher"):
    """Decides arrivals as they come, with `match` and `match_many`.

    `release` gives units back, and `update` changes the supply or the forecast.

    offline: the offline side, as for `Instance`, or an instance that has it. By default it is the
        forecast's.
    horizon: the expected number of arrivals; by default the forecast's total. More or fewer may
        come.
    until: the time at which requests stop coming, if no forecast says so. Later ones are still
        decided.
    weights: whether each arrival is a mapping from label to weight. By default it is if the
        forecast, or an instance given as `offline`, has weights.
    seed: with the same seed and arrivals, the decisions are those of `run`.

    Times are numbers or datetimes, and all that one matcher is given must be of one sort. Its clock
    never goes back: an earlier time counts as the last one.

    A refused call changes nothing. Threads may share a matcher. With a built-in policy it pickles
    at any point, and resumes with the decisions that it would have made.
    """

    _policy: Policy
    _seed: int

    def __new__(
        cls,
        policy: Policy,
        forecast: Instance | None = None,
        *,
        offline: Offline | Instance | None = None,
        horizon: int | None = None,
        until: AnyTime | None = None,
        seed: int | None = None,
        weights: bool | None = None,
    ) -> Matcher:
        policy, seed = checked_policy(policy), seed_or_random(seed)
        if forecast is not None:
            checked_instance(forecast, "forecast")
        source = forecast if offline is None else offline
        if source is None:
            raise ValueError("a Matcher needs its offline side; pass a forecast, or offline=")
        used = None if forecast is None else forecast._side.labels.__iter__
        side = source._side if isinstance(source, Instance) else OfflineSide.given(source, used)
        horizon = told = None if horizon is None else integer(horizon, "horizon")
        if told is None and forecast is not None:
            horizon = total(forecast, side.supply.total, "horizon=")
        ready = alignment.prepared(forecast, side, horizon or 0)
        if weights is None:
            weights = any(isinstance(x, Instance) and x.is_weighted for x in (forecast, offline))
        policy._check_weights(flag(weights, "weights"))
        spec = policy._spec(side, ready, horizon)
        directory = Names.of(side.labels, forecast, offline, bool(weights)).directory()
        origin = side.supply, ready, told, until, seed, bool(weights)
        self = _core.Matcher.__new__(cls, spec, directory, origin)
        self._policy, self._seed = policy, seed
        return self

    def match_many(
        self, arrivals: Iterable[Iterable[Hashable]] | Instance | Any, *, at: Any = None
    ) -> list[Any]:
        """Decide several arrivals in order, and return the label that each gets, or None.

        `arrivals` holds what `match` takes, or is an `Instance`, or a sparse matrix
        with a column per offline vertex. If one arrival is refused, none is matched.

        at: a time for each, as for `Instance.with_times`; by default the instance's own, if any.
            The arrivals are not sorted by it.
        """
        side = self._names.side
        if isinstance(arrivals, Instance):
            batch = alignment.arrivals(arrivals, side)
        elif is_sparse(arrivals):
            batch = matrices.core_of_matrix(
                arrivals, side, keep_zeros=False, weights=self._is_weighted
            )
        else:
            batch = neighbors.core_of_rows(arrivals, side, "arrival", self._is_weighted)
        return self._match_all(batch if at is None else batch.with_times(as_times(at)))

    def update(
        self,
        *,
        free: Mapping[Any, int] | None = None,
        forecast: Instance | None = None,
        remaining: int | None = None,
        at: AnyTime | None = None,
    ) -> None:
        """Change the supply, or what is expected. Matches that were made stand.

        free: for some labels, old or new, the units that they have free now. 0 takes one out of
            service. Units in use are not counted, and are free again once they are released.
        forecast: of the arrivals still to come. A policy that uses a forecast starts again with
            it, on the units that are free. If it came from `from_requests`, its kinds replace ours.
        remaining: the number of arrivals still to come; by default the total of `forecast`.
        at: when the change is made, as for `match`.
        """
        labels, units = _free_units(free)
        if forecast is not None:
            checked_instance(forecast, "forecast")
        if remaining is not None:
            remaining = integer(remaining, "remaining")
        while not self._try_update(labels, units, forecast, remaining, at):
            pass  # Another thread has just changed the names.

    def _try_update(
        self,
        labels: Labels,
        units: list[int],
        forecast: Instance | None,
        remaining: int | None,
        at: AnyTime | None,
    ) -> bool:
        expected = remaining
        if remaining is None and forecast is not None:
            expected = total(forecast, self._capacity().total, "remaining=")
        old = new = self._directory()
        names: Names = old.source
        vertices = names.labels.find(labels)
        added = labels.at(np.flatnonzero(vertices < 0))
        vertices[vertices < 0] = len(names.labels) + np.arange(len(added))
        wider = names.wider_forecast
        if added or forecast:
            names = names.after(added, forecast)
            new = names.directory()
        notice = Update(names.labels, dict(zip(labels, units, strict=True)), forecast, expected)
        is_repeated = False
        if wider and not forecast and any(label in wider._side.labels for label in added):
            # Its edges to these labels were dropped, so its types would no longer be recognised.
            forecast, is_repeated = wider, True
        aligned = alignment.aligned(forecast, names.side) if forecast else None
        free = list(zip(vertices.tolist(), units, strict=True))
        return self._update((old, new), free, (aligned, remaining, is_repeated), at, notice)

    @property
    def _names(self) -> Names:
        names: Names = self._directory().source
        return names

    @property
    def policy(self) -> Policy:
        return self._policy

    @property
    def horizon(self) -> int | None:
        """The expected number of arrivals, those so far included."""
        return self._horizon()

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def arrivals(self) -> int:
        """The number of arrivals so far."""
        return self._progress()[0]

    @property
    def size(self) -> int:
        """The number of matches so far, whether their units were released or not."""
        return self._progress()[1]

    @property
    def value(self) -> float:
        """The total weight of the matches so far, which is `size` if there are no weights."""
        value = self._value()
        return self.size if value is None else value

    @property
    def free(self) -> dict[Hashable, int]:
        """The units that each offline label has left, in a new dict."""
        return self._by_label(self._free())

    @property
    def in_use(self) -> dict[Hashable, int]:
        """The units of each offline label that are matched and not released, in a new dict."""
        return self._by_label(self._in_use())

    def _by_label(self, units: NDArray[np.uint64]) -> dict[Hashable, int]:
        _core.room_for(120 * len(units))
        # Another thread may have added labels since.
        return dict(zip(self._names.labels, units.tolist(), strict=False))

    @property
    def test(self) -> TestReport | None:
        """For a policy that tests its forecast. That of `CertifyAndMatch` is a `Certificate`."""
        return self._reports().test

    @property
    def adaptation(self) -> Adaptation | None:
        """For `Adaptive`."""
        return self._reports().adaptation

    @property
    def hedging(self) -> Hedging | None:
        """For `Hedged`."""
        return self._reports().hedging

    def _reports(self) -> Reports:
        return Reports.of(json.loads(self._progress()[2]))

    def __repr__(self) -> str:
        arrivals, size, _ = self._progress()
        worth = f", worth {amount(self.value)}" if self._is_weighted else ""
        matched = f"{size:,} of {plural(arrivals, 'arrival')}{worth}"
        return f"<Matcher: {self.policy!r} has matched {matched}>"

    def _shared(self) -> tuple[object, ...]:
        return (self._policy,)

    def _to_state(self) -> State:
        if not self._policy._is_built_in:
            raise TypeError(
                f"a Matcher of {self._policy!r} cannot be stored: the policy is not built in"
            )
        record, directory = self._encode()
        return {"record": record, "seed": self._seed, **directory.source.to_state()}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Matcher:
        policy, names = checked_policy(shared[0]), Names.from_state(state)
        spec = policy._stored_spec(names.labels)
        self = _core.Matcher.__new__(cls, spec, names.directory(), state["record"])
        OfflineSide.stored(names.labels, self._capacity())
        self._policy, self._seed = policy, state["seed"]
        return self
