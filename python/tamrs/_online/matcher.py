"""The live form of a policy."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable
from typing import Any

from tamrs import _core
from tamrs._input import build, matrices
from tamrs._labels.labels import Labels
from tamrs._labels.offline import Offline, OfflineSide
from tamrs._labels.rows import is_sparse
from tamrs._model import alignment
from tamrs._model.instance import Instance, checked_instance
from tamrs._stored import State, Storable
from tamrs._support.checks import integer, seed_or_random
from tamrs._support.display import plural
from tamrs._support.warnings import warn

from .policies import Policy, checked_policy
from .reports import Adaptation, Hedging, Reports, TestReport


def _holds_shares(forecast: Instance, side: OfflineSide) -> bool:
    """Fractions that add up to 1; or to less, as the largest shares do, for a large side."""
    if forecast.n_online > 1 or not forecast._core.is_fractional:
        return False
    is_whole = abs(forecast._core.weights().sum() - 1) < 0.05
    return side.supply.total > (1 if is_whole else 30)


class Matcher(Storable, _core.Matcher, kind="matcher"):
    """Decides arrivals as they come, with `match` and `match_many`.

    offline: the offline side, as for `Instance`, or an instance that has it. By default it is the
        forecast's.
    horizon: the expected number of arrivals; by default the forecast's total. More or fewer may
        come.
    seed: with the same seed and arrivals, the decisions are those of `run`.

    A refused call changes nothing. Threads may share a matcher. With a built-in policy it pickles
    at any point, and resumes with the decisions that it would have made.
    """

    _policy: Policy
    _side: OfflineSide
    _horizon: int | None
    _seed: int

    def __new__(
        cls,
        policy: Policy,
        forecast: Instance | None = None,
        *,
        offline: Offline | Instance | None = None,
        horizon: int | None = None,
        seed: int | None = None,
    ) -> Matcher:
        policy, seed = checked_policy(policy), seed_or_random(seed)
        if forecast is not None:
            checked_instance(forecast, "forecast")
        source = forecast if offline is None else offline
        if source is None:
            raise ValueError("a Matcher needs its offline side; pass a forecast, or offline=")
        used = None if forecast is None else forecast._side.labels.__iter__
        side = source._side if isinstance(source, Instance) else OfflineSide.given(source, used)
        if horizon is not None:
            horizon = integer(horizon, "horizon")
        elif forecast is not None:
            horizon = forecast.n_online
            if _holds_shares(forecast, side):
                warn(
                    f"the forecast's counts look like shares, so the horizon is only {horizon}; "
                    "pass the expected number of arrivals as horizon="
                )
        ready = alignment.prepared(forecast, side, horizon or 0)
        spec = policy._spec(side, ready, horizon)
        self = _core.Matcher.__new__(
            cls, spec, side.labels.index, (side.supply, ready, horizon, seed)
        )
        self._policy, self._side, self._horizon, self._seed = policy, side, horizon, seed
        return self

    def match_many(self, arrivals: Iterable[Iterable[Hashable]] | Instance | Any) -> list[Any]:
        """Decide several arrivals in order, and return the label that each gets, or None.

        `arrivals` holds collections of offline labels, or is an `Instance`, or a sparse matrix
        with a column per offline vertex. If one arrival is refused, none is matched.
        """
        if isinstance(arrivals, Instance):
            batch = alignment.arrivals(arrivals, self._side)
        elif is_sparse(arrivals):
            batch = matrices.core_of_matrix(arrivals, self._side, keep_zeros=False)
        else:
            batch = build.core_of_rows(arrivals, self._side, "arrival")
        return self._match_all(batch)

    @property
    def policy(self) -> Policy:
        return self._policy

    @property
    def horizon(self) -> int | None:
        return self._horizon

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def arrivals(self) -> int:
        """The number of arrivals so far."""
        return self._progress()[0]

    @property
    def size(self) -> int:
        """The number of matches so far."""
        return self._progress()[1]

    @property
    def free(self) -> dict[Hashable, int]:
        """The units that each offline label has left, in a new dict."""
        return OfflineSide(self._side.labels, _core.Supply(self._free())).capacities()

    @property
    def test(self) -> TestReport | None:
        """For a policy that tests its forecast."""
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
        return f"<Matcher: {self.policy!r} has matched {size:,} of {plural(arrivals, 'arrival')}>"

    def _shared(self) -> tuple[object, ...]:
        return (self._policy,)

    def _to_state(self) -> State:
        if not self._policy._is_built_in:
            raise TypeError(
                f"a Matcher of {self._policy!r} cannot be stored: the policy is not built in"
            )
        setting = {
            "offline": self._side.labels.to_state(),
            "horizon": self._horizon,
            "seed": self._seed,
        }
        return {"record": self._encode(), **setting}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Matcher:
        policy = checked_policy(shared[0])
        labels = Labels.given(state["offline"], "offline")
        self = _core.Matcher.__new__(cls, policy._stored_spec(), labels.index, state["record"])
        self._policy, self._horizon, self._seed = policy, state["horizon"], state["seed"]
        self._side = OfflineSide.stored(labels, self._capacity())
        return self
