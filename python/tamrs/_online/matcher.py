"""The live form of a policy."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._input.graph import matrices, neighbors
from tamrs._labels.columns import as_column, as_list
from tamrs._labels.labels import Labels
from tamrs._labels.moments import AnyTime, as_times
from tamrs._labels.offline import Dated, Offline, OfflineSide
from tamrs._labels.rows import is_sparse
from tamrs._labels.series import as_mapping
from tamrs._model import alignment
from tamrs._model.instance import Instance, checked_instance
from tamrs._stored import State, Storable
from tamrs._support.checks import amounts, flag, integer, seed_or_random, show
from tamrs._support.display import amount, plural
from tamrs._support.warnings import warn

from .books import Books
from .calls import Change, Start
from .explain import Explanation
from .horizon import total
from .names import Names
from .policies import Policy, checked_policy
from .policies.custom import Update
from .reports import Adaptation, Hedging, Reports, TestReport
from .status import Pace, resources

# Budgets that are this many times smaller than before are likely to be in a larger unit.
_LEAST_CHANGE_OF_UNIT = 50


def _free_units(free: object) -> tuple[Labels, list[int]]:
    mapping = {} if free is None else as_mapping(free, "free")
    if mapping is None:
        raise TypeError(f"free must map labels to their free units, not {show(free)}")
    labels = list(mapping)
    units = amounts(list(mapping.values()), labels, "number of free units", whole=True)
    return Labels.of(labels, "free"), units.astype(np.int64).tolist()


def _check_units_of_money(side: OfflineSide, usual: int) -> None:
    """A log's money is counted in its `smallest_unit`, which a bare roster knows nothing of."""
    if 0 < _LEAST_CHANGE_OF_UNIT * side.supply.total <= usual:
        raise ValueError(
            f"offline has {side.supply.total:,} units in all, beside {usual:,} so far; a matcher "
            "counts in whole units, so give money in cents, or pass an instance as offline="
        )


class Matcher(Storable, Books, kind="matcher"):
    """Decides requests as they come.

    `match` decides one, and `quote` says what it would do. `finish`, `cancel` and `release` give
    units back. `record` enters a decision that was made elsewhere, `amend` changes a claim, and
    `set_capacity` a resource. `update` changes the free units or the forecast, and `next_period`
    starts a new day.

    Times are numbers or datetimes, and all that one matcher is given must be of one sort. Each
    request needs room at its own time, so a late or a wrong one cannot overbook. A call that raises
    an error changes nothing. Threads may share a matcher. It pickles at any point, and resumes with
    the decisions that it would have made.

    Parameters
    ----------
    policy : Policy
        The rule that decides.
    forecast : Instance, optional
        The requests that are expected.
    offline : int, sequence, mapping or Instance, optional
        The resources, as for `Instance`, or an instance that has them. By default they are the
        forecast's.
    horizon : int, optional
        The number of requests that will come, if you know it. More or fewer may come all the same.
    until : number or datetime, optional
        When requests stop coming, if no forecast says so. Later ones are still decided.
    seed : int, optional
        With the same seed and arrivals, the decisions are those of `run`. By default one is drawn.
    weights : bool, optional
        Whether requests have weights. By default they do if the forecast, or an instance given as
        `offline`, has them.

    Examples
    --------
    >>> import tamrs
    >>> cars = tamrs.Matcher(tamrs.Greedy(), offline={"car": 1})
    >>> cars.match(["car"], at=0, end=30), cars.match(["car"], at=10), cars.match(["car"], at=30)
    ('car', None, 'car')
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
        policy._check_claims(forecast)
        spec = policy._spec(side, ready, horizon)
        names = Names.of(side.labels, forecast, offline, bool(weights))
        if names.is_money and forecast is not None and not isinstance(source, Instance):
            _check_units_of_money(side, forecast._side.supply.total)
        start = Start(side.supply, ready, told, until, seed, bool(weights))
        self = _core.Matcher.__new__(cls, spec, names.directory(), start)
        self._policy, self._seed, self._has_roster = policy, seed, offline is not None
        return self

    def match_many(
        self,
        arrivals: Iterable[Iterable[Hashable]] | Instance | Any = None,
        *,
        kinds: Iterable[Hashable] | None = None,
        at: Any = None,
    ) -> list[Any]:
        """Decide several requests in order. If one of them raises an error, none is decided.

        Parameters
        ----------
        arrivals : iterable, Instance or sparse matrix, optional
            What `match` takes as `neighbors`, for each request; or an instance, with its times,
            spans and sizes; or a matrix with a column for each resource.
        kinds : sequence, optional
            The kind of each request, in place of `arrivals`.
        at : sequence of times, optional
            A time for each, as for `Instance.with_times`. The requests are not sorted by it.

        Returns
        -------
        list
            The label that each gets, or None.
        """
        if (arrivals is None) == (kinds is None):
            raise TypeError("match_many needs either the arrivals' resources, or their kinds=")
        if kinds is None:
            batch = self._batch_of(arrivals)
        else:
            listed = as_list(as_column(kinds, "kinds"))
            batch = self._directory().batch_of(listed, self._is_weighted)
        if at is not None and batch.times and batch.times.has_spans:
            raise ValueError(
                "these arrivals have spans of their own; leave out at=, or use shifted"
            )
        return self._match_all(batch if at is None else batch.with_times(as_times(at)))

    def _batch_of(self, arrivals: Any) -> _core.Instance:
        side, weights = self._names.side, self._is_weighted
        if isinstance(arrivals, Instance):
            return alignment.arrivals(arrivals, side)
        if is_sparse(arrivals):
            batch = matrices.core_of_matrix(arrivals, side, keep_zeros=False, weights=weights)
        else:
            try:
                batch = neighbors.core_of_rows(arrivals, side, "arrival", weights)
            except TypeError as error:
                if self._names.serves is None:
                    raise
                raise TypeError(f"{error}, or pass kinds= if these are kinds") from None
        if batch.n_stored_edges:
            self._directory().check_default_size()
        return batch

    def update(
        self,
        *,
        free: Mapping[Any, int] | None = None,
        forecast: Instance | None = None,
        remaining: int | None = None,
        at: AnyTime | None = None,
    ) -> None:
        """Change the supply, or what is expected. Matches that were made stand.

        Parameters
        ----------
        free : mapping, optional
            For some labels, old or new, the units that they have free now. 0 takes one out of
            service. Units in use are not counted, and are free again once they come back.
        forecast : Instance, optional
            The requests still to come. A policy that uses a forecast starts again with it, on the
            units that are free. If it came from `from_requests`, its kinds replace ours. Its
            capacities are not taken over, and a warning says so if they differ from ours.
        remaining : int, optional
            The number of requests still to come. By default it is the total of `forecast`.
        at : number or datetime, optional
            When the change is made, as for `match`.

        Raises
        ------
        ValueError
            If later bookings need more units than `free` leaves. The message names them.

        Notes
        -----
        After `free` or a release, `Adaptive` renews its prices, and after `free` it mends its plan.
        `BidPrices` prices the units at its next solve, and `DualDescent` takes back the rise in
        price that a released match caused. In `Ranking` a released unit has its old rank.
        `PlanFirst`, `CertifyAndMatch` and `TestAndMatchPlus()` use new units as unplanned ones. The
        other policies that follow a plan leave them unused, unless their baseline takes over.

        After `remaining` alone, `Adaptive` leaves its plan and keeps what it has learnt, and
        `DualDescent` keeps its prices. Every other policy that uses a forecast starts again with
        the old one. `Hedged` tells both of its policies of each change.
        """
        labels, units = _free_units(free)
        if forecast is not None:
            self._policy._check_claims(checked_instance(forecast, "forecast"))
            self._warn_of_capacities(forecast, labels, "free=, or call next_period")
        if remaining is not None:
            remaining = integer(remaining, "remaining")
        while not self._try_update(labels, units, forecast, remaining, at, None):
            pass  # Another thread has just changed the names.

    def next_period(
        self, forecast: Instance | None = None, *, offline: Offline | Instance | None = None
    ) -> None:
        """Start a new day or shift.

        Units that were used for good are free again, and claims in time stay as they are. The
        policy starts afresh, and `arrivals`, `size` and `value` count on. If no claim is open, the
        clock may start again at an earlier time.

        Parameters
        ----------
        forecast : Instance, optional
            The new period's requests. By default it is the old forecast, whose times are of no use
            on a later day: pass `forecast.shifted(...)`.
        offline : int, sequence, mapping or Instance, optional
            The new roster. A resource that it lacks has no units, but keeps those that are out
            until they come back. By default it is the new forecast's, unless the matcher was ever
            given a roster of its own, which then stays. So does a capacity that was set for a
            time with an end, or for a later one.

        Raises
        ------
        ValueError
            If later bookings need more units than the new roster has. The message names them.
        """
        if forecast is not None:
            self._policy._check_claims(checked_instance(forecast, "forecast"))
        source = forecast if offline is None and not self._has_roster else offline
        if source is None and forecast is not None:
            self._warn_of_capacities(forecast, Labels(()), "offline=")
        side = source._side if isinstance(source, Instance) else None
        if source is not None and side is None:
            side = OfflineSide.given(source, self._names.labels.__iter__)
            if self._names.is_money:
                _check_units_of_money(side, self._capacity().total)
        self._begin_period(forecast, side, None)
        self._has_roster |= offline is not None

    def _begin_period(
        self, forecast: Instance | None, side: OfflineSide | None, horizon: int | None
    ) -> None:
        dated = [] if side is None else side.dated()
        is_done = False
        while not is_done:
            roster = (
                {} if side is None else dict.fromkeys(self._names.labels, 0) | side.capacities()
            )
            is_done = self._try_update(*_free_units(roster), forecast, horizon, None, dated)

    def _warn_of_capacities(self, forecast: Instance, changed: Labels, remedy: str) -> None:
        """One that was built with no capacities has a unit of each, which means nothing."""
        theirs, side = forecast._side.supply.units(), forecast._side
        places = self._names.labels.find(side.labels)
        is_told = (changed.find(side.labels) < 0) & (theirs != 1).any()
        # A resource that the matcher lacks has no units.
        capacities, free = (
            np.append(own, np.zeros(1, own.dtype))[places]
            for own in (self._capacity().units(), np.asarray(self._free()))
        )
        differing = np.flatnonzero(is_told & (theirs != capacities))
        if differing.size and (is_told & (theirs != free)).any():
            u = differing[0]
            warn(
                f"the forecast gives {show(side.labels.values[u])} the capacity {theirs[u]:,}, and "
                f"the matcher keeps its own, {capacities[u]:,}; to change that, pass {remedy}"
            )

    def _try_update(
        self,
        labels: Labels,
        units: list[int],
        forecast: Instance | None,
        remaining: int | None,
        at: AnyTime | None,
        dated: list[Dated] | None,
    ) -> bool:
        """`dated` is that of a new period's roster, or None if the period goes on."""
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
        places = dict(zip(labels, vertices.tolist(), strict=True)) if dated else {}
        placed = sorted(((places[own[0]], *own[1:]) for own in dated or ()), key=lambda own: own[0])
        is_new_period = dated is not None
        change = Change(free, placed, aligned, remaining, is_repeated, is_new_period, at, notice)
        return self._update(old, new, change)

    @property
    def policy(self) -> Policy:
        """The policy as it was given."""
        return self._policy

    @property
    def horizon(self) -> int | None:
        """The expected number of arrivals, those so far included."""
        return self._horizon()

    @property
    def seed(self) -> int:
        """The seed, given or drawn."""
        return self._seed

    @property
    def arrivals(self) -> int:
        """The number of arrivals so far."""
        arrivals, _ = self._counts()
        return arrivals

    @property
    def size(self) -> int:
        """The number of matches so far that were not cancelled, whether they have ended or not."""
        _, size = self._counts()
        return size

    @property
    def value(self) -> float:
        """The total weight of the matches so far, which is `size` if there are no weights."""
        value = self._value()
        return self.size if value is None else value

    @property
    def prices(self) -> dict[Hashable, float]:
        """What the policy asks for one unit of each resource from now on, with no end given.

        A resource with no such unit has the price infinity, and a policy that has no prices asks 0.
        `quote` gives the prices for a particular request.
        """
        return dict(zip(self._names.labels, self._prices(), strict=False))

    @property
    def pace(self) -> Pace:
        """The period's `arrivals`, those `expected` by now, and their `ratio`."""
        return Pace(*self._pace())

    def explain(self) -> Explanation:
        """Say how the matcher stands: what it has done, today's pace, and each resource's price.

        Returns
        -------
        Explanation
            Its table `resources` has the units in use, those free, and the price of each.
        """
        pace, reports = self.pace, self._reports()
        if reports.adaptation:
            since = reports.adaptation._since(self.arrivals - pace.arrivals)
            reports = reports._replace(adaptation=since)
        sentences = [f"{self._summary()}.", str(pace), *map(str, filter(None, reports))]
        table = resources(self._names.labels, self.in_use, self.free, self._prices())
        return Explanation(sentences, resources=table)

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
        return Reports.of(self._report())

    def _report(self) -> State:
        report: State = json.loads(self._report_as_json())
        return report

    def __repr__(self) -> str:
        return f"<Matcher: {self._summary()}>"

    def _repr_html_(self) -> str:
        return self.explain()._repr_html_()

    def _summary(self) -> str:
        arrivals, size = self._counts()
        worth = f", worth {amount(self.value)}" if self._is_weighted else ""
        recorded = f" and {plural(n, 'recorded claim')}" if (n := self._recorded()) else ""
        matched = f"{size:,} of {plural(arrivals, 'arrival')}{recorded}{worth}"
        return f"{self.policy!r} has matched {matched}"

    def _shared(self) -> tuple[object, ...]:
        return (self._policy,)

    def _to_state(self) -> State:
        record, directory, running = self._encode()
        own = {"seed": self._seed, "has_roster": self._has_roster, "running": running}
        return {"record": record, **own, **directory.source.to_state()}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Matcher:
        policy, names = checked_policy(shared[0]), Names.from_state(state)
        spec = policy._stored_spec(names.labels, iter(state.get("running", ())))
        self = _core.Matcher.__new__(cls, spec, names.directory(), state["record"])
        OfflineSide.stored(names.labels, self._capacity())
        self._policy, self._seed = policy, state["seed"]
        self._has_roster = state.get("has_roster", True)
        return self
