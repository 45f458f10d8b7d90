"""A backtest whose claims outlast their period: one replay for each policy, on one timeline."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._model.instance import Instance
from tamrs._online.explain import Explanation, explain
from tamrs._online.explain.claims import Hindsight
from tamrs._online.matcher import Matcher
from tamrs._online.policies import Greedy, Policy
from tamrs._online.result import Result
from tamrs._support.progress import bound_bar

from .execution import Scenario, Spans, record_of
from .logged import LOG, NO_REPORT, Log, Partners, books_for, follow_log, result_of
from .scenarios import Scenarios
from .summaries import Record


class ContinuousReplay:
    """Its scenarios are those of the unscored periods, and then those of the scored ones."""

    def __init__(self, policies: dict[str, Policy], source: Scenarios, seed: int) -> None:
        self._policies, self._source, self._seed = policies, source, seed
        self._scenarios: list[Scenario] = []
        self._partners: dict[str, list[Partners]] = {name: [] for name in policies}
        self._reports: dict[str, list[Record]] = {name: [] for name in policies}
        self._matchers: dict[str, Matcher] = {}
        self._n_unscored = 0
        self.forbidden: list[Record] = []

    def play(self, report: Callable[[int], None]) -> None:
        """`report` is told the number of scored periods that are done."""
        for scenario in self._source.unscored():
            partners = (
                self._follow_log(scenario) if scenario.logged else self._serve_in_turn(scenario)
            )
            self._keep(scenario, dict.fromkeys(self._policies, partners))
        self._n_unscored, forecast = len(self._scenarios), None
        for done, scenario in enumerate(self._source.scored(), 1):
            last, forecast = forecast, scenario.lookahead or scenario.forecast
            # A forecast of the whole season needs no renewal.
            is_new = forecast is not last or not (last and last._core.times) or scenario.horizon
            self._keep(
                scenario, {n: self._decide(n, scenario, bool(is_new)) for n in self._policies}
            )
            report(done)
        self._matchers.clear()
        self._firsts = np.array([_spans(scenario).starts.min() for scenario in self._scenarios])
        self._lasts = np.array([_spans(scenario).ends.max() for scenario in self._scenarios])

    def _keep(self, scenario: Scenario, partners: dict[str, Partners]) -> None:
        self._scenarios.append(scenario._replace(lookahead=None))
        for name, own in partners.items():
            self._partners[name].append(own)

    def _follow_log(self, scenario: Scenario) -> Partners:
        if LOG not in self._matchers:
            self._matchers[LOG] = books_for(scenario)
        partners, forbidden = follow_log(self._matchers[LOG], scenario)
        self.forbidden += forbidden
        return partners

    def _serve_in_turn(self, scenario: Scenario) -> Partners:
        """First come, first served."""
        if not self._scenarios:
            self._in_turn = Matcher(Greedy(), offline=scenario.instance, seed=0)
        return _match(self._in_turn, scenario.instance)

    def _decide(self, name: str, scenario: Scenario, is_renewed: bool) -> Partners:
        if isinstance(self._policies[name], Log):
            self._reports[name].append(NO_REPORT)
            return self._follow_log(scenario)
        if name not in self._matchers:
            self._matchers[name] = self._go_live(name, scenario)
        elif is_renewed:
            self._matchers[name]._begin_period(
                scenario.lookahead or scenario.forecast, None, scenario.horizon
            )
        partners = _match(self._matchers[name], scenario.instance)
        self._reports[name].append(self._matchers[name]._report())
        return partners

    def _go_live(self, name: str, scenario: Scenario) -> Matcher:
        """With the claims of the unscored periods that are still open."""
        forecast, now = scenario.lookahead or scenario.forecast, _spans(scenario).first_arrival
        options: Any = {
            "offline": scenario.instance,
            "horizon": scenario.horizon,
            "seed": self._seed,
        }
        matcher = Matcher(self._policies[name], forecast, **options)
        for earlier, partners in zip(self._scenarios, self._partners[name], strict=True):
            still_open = np.where(_spans(earlier).ends > now, partners, np.int32(-1))
            if (still_open >= 0).any():
                matcher._record_all(_edges(earlier), still_open.view(np.uint32))
        return matcher

    def records(self) -> list[Record]:
        """Period by period, in the order of the policies."""
        return [
            record_of(result, name, self._scenarios[position])
            for position in range(self._n_unscored, len(self._scenarios))
            for name, result in self._results(position, list(self._policies)).items()
        ]

    def _results(self, position: int, names: list[str]) -> dict[str, Result]:
        """Each policy's period is held against the room that its other periods leave."""
        scenario, near = self._scenarios[position], self._overlapping(position)
        together, instances, results = self._joined(near, has_weights=False), list[Instance](), {}
        for name in names:
            others = self._assignment(name, near, lambda own: own != position)
            left = together.capacity_left(others, scenario.instance._core)
            # Policies that leave the same room share one bound.
            instance = next((own for own in instances if own._side.supply.equals(left)), None)
            instances.append(instance := instance or scenario.instance._on(left))
            report, policy = self._reports[name][position - self._n_unscored], self._policies[name]
            own, partners = scenario._replace(instance=instance), self._partners[name][position]
            results[name] = result_of(policy, own, partners, self._seed, report)
        return results

    def bound(self) -> float:
        """On all scored requests, beside the claims of the unscored periods."""
        with bound_bar() as progress:
            return self._scored(list(range(len(self._scenarios)))).optimal_value(progress)

    def earnings(self) -> dict[str, list[float]]:
        """Each policy's value in each period in which a scored claim would start."""
        scenarios = self._scenarios[self._n_unscored :]
        periods = np.concatenate([_spans(scenario).periods for scenario in scenarios])
        period_of = np.unique(periods, return_inverse=True)[1]

        def earned(partners: list[Partners]) -> list[float]:
            pairs = zip(scenarios, partners[self._n_unscored :], strict=True)
            weights = [own.instance._core.weights_of(u.view(np.uint32)) for own, u in pairs]
            return list(np.bincount(period_of, np.concatenate(weights)).tolist())

        return {name: earned(partners) for name, partners in self._partners.items()}

    def explain(self, name: str, scored: int, records: list[Record], when: str) -> Explanation:
        """What was short or idle is read from all periods whose claims meet this one's."""
        position = self._n_unscored + scored
        result, near = self._results(position, [name])[name], self._overlapping(position)
        own = result.instance._core
        with bound_bar() as progress:
            shortages, served = self._scored(near).shortages(own, progress)
        before = [self._scenarios[p] for p in near if self._n_unscored <= p < position]
        served = served[sum(scenario.instance.n_online for scenario in before) :][: own.n_online]
        assignment = self._assignment(name, near, lambda _: True)
        hindsight = Hindsight(
            shortages, served, *self._joined(near, has_weights=False).idle(assignment, own)
        )
        return explain(result, result.forecast, f"{when}: {result._summary()}", False, hindsight)

    def _overlapping(self, position: int) -> list[int]:
        """The periods with a claim between this one's first arrival and its last end."""
        first, last = _spans(self._scenarios[position]).first_arrival, self._lasts[position]
        return list(np.flatnonzero((self._firsts <= last) & (first <= self._lasts)).tolist())

    def _joined(self, positions: list[int], *, has_weights: bool) -> _core.Instance:
        scenarios = [self._scenarios[position] for position in positions]
        parts = [
            scenario.instance._core if has_weights else _edges(scenario) for scenario in scenarios
        ]
        return _core.Instance.joined(parts, scenarios[0].instance._side.supply, has_weights)

    def _assignment(self, name: str, positions: list[int], counts: Callable[[int], bool]) -> Any:
        """For the joined periods. Those that do not count get nothing."""
        own = self._partners[name]
        parts = [own[p] if counts(p) else np.full_like(own[p], -1) for p in positions]
        return np.concatenate(parts).view(np.uint32)

    def _scored(self, positions: list[int]) -> _core.Instance:
        """The scored ones of these periods, on the room that the unscored ones leave."""
        scored = self._joined([p for p in positions if p >= self._n_unscored], has_weights=True)
        if not (unscored := [p for p in positions if p < self._n_unscored]):
            return scored
        held = self._assignment(next(iter(self._policies)), unscored, lambda _: True)
        return scored.moved(
            None, self._joined(unscored, has_weights=False).capacity_left(held, scored)
        )


def _spans(scenario: Scenario) -> Spans:
    assert scenario.spans is not None
    return scenario.spans


def _edges(scenario: Scenario) -> _core.Instance:
    """With every edge that a claim of the scenario may be on."""
    return (scenario.logged.served if scenario.logged else scenario.instance)._core


def _match(matcher: Matcher, instance: Instance) -> Partners:
    places = {label: u for u, label in enumerate(instance.offline_labels)}
    return np.array([places.get(u, -1) for u in matcher.match_many(instance)], np.int32)
