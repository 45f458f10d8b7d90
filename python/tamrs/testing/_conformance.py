"""The checks that every policy must pass."""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import product
from typing import Any

from tamrs._model.edges import edges_of
from tamrs._model.instance import Instance
from tamrs._online.matcher import Matcher
from tamrs._online.policies import CustomPolicy, Policy, checked_policy
from tamrs._online.result import Result
from tamrs._online.run import run
from tamrs._support.checks import flag, integer
from tamrs._support.extras import require

from ._claims import claims_of
from ._matchings import ROUNDING, check_matching, check_maximal, ensure

_NOT_REPEATABLE = "one seed gave two results; draw from setting.rng alone"


def check_policy(
    policy: Policy,
    *,
    maximal: bool = False,
    consistent: bool = False,
    weights: bool | None = None,
    claims: bool | None = None,
    max_examples: int = 200,
) -> None:
    """Run the conformance suite on small generated cases, and shrink the first that fails.

    The policy must give a matching, repeat itself under one seed, decide alike in `run`, `match`
    and `match_many`, and not depend on later arrivals. Every case has a forecast, and more
    or fewer may come than the horizon says. The search is seeded, so a failure repeats.

    Parameters
    ----------
    policy : Policy
        The policy to check.
    maximal : bool, default False
        Whether it must also never refuse a free neighbour.
    consistent : bool, default False
        Whether it must also reach the optimum on an exact forecast.
    weights : bool, optional
        Whether weighted cases follow the others. By default they do for a built-in policy with a
        weighted form, and for one of your own with `takes_weights = True`; but `maximal` and
        `consistent` are asked of them only if this is True.
    claims : bool, optional
        Whether cases with spans and sizes follow. By default they do for a policy of your own with
        `takes_claims = True`. `consistent` is never asked of them.
    max_examples : int, default 200
        How many cases of each sort to try.

    Raises
    ------
    AssertionError
        With the smallest case that breaks a promise.
    """
    hypothesis, st = (
        require("hypothesis", "check_policy"),
        require("tamrs.strategies", "check_policy"),
    )
    checked_policy(policy), flag(maximal, "maximal"), flag(consistent, "consistent")
    policy._check_weights(weights is not None and flag(weights, "weights"))
    says_so = policy.takes_weights if isinstance(policy, CustomPolicy) else policy._takes_weights
    modes = (False, True) if weights or (weights is None and says_so) else (False,)

    def has_promises(instance: Instance) -> bool:
        return bool(weights) or not instance.is_weighted

    def played(instance: Instance, forecast: Instance, seed: int, horizon: int) -> Result:
        hypothesis.note(f"arrivals: {_arrivals(instance)}, capacities: {instance.capacities}")
        hypothesis.note(f"forecast: {'exact' if forecast is instance else forecast.to_counts()}")
        hypothesis.note(f"horizon: {horizon}")
        result = run(policy, instance, forecast, order="given", seed=seed, horizon=horizon)
        (check_maximal if maximal and has_promises(instance) else check_matching)(instance, result)
        return result

    def with_exact_forecast(instance: Instance, seed: int) -> None:
        result = played(instance, instance, seed, instance.n_online)
        unit = "in value" if instance.is_weighted else "matches"
        ensure(
            result.ratio >= 1 - ROUNDING or not (consistent and has_promises(instance)),
            f"an exact forecast gave {result.value} of {result.optimum} {unit}",
        )

    def with_any_forecast(case: tuple[Instance, Instance], seed: int) -> None:
        instance, forecast = case
        n = instance.n_online
        for horizon in dict.fromkeys((n, n // 2, 2 * n + 1)):
            _check_paths_agree(played(instance, forecast, seed, horizon), forecast, horizon)

    def with_claims(case: tuple[Instance, Instance], seed: int) -> None:
        instance, forecast = case
        hypothesis.note(f"claims: {claims_of(instance)}")
        result = played(instance, forecast, seed, instance.n_online)
        _check_claims_agree(result, forecast)

    def with_forecasts(instances: Any) -> Any:
        return instances.flatmap(
            lambda own: st.forecasts(own).map(lambda forecast: (own, forecast))
        )

    settings = hypothesis.settings(
        max_examples=integer(max_examples, "max_examples", 1),
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    suites: list[tuple[Any, Any]] = []
    for instances in (st.instances(weights=mode) for mode in modes):
        # Exact forecasts come first, because a case without a second graph shrinks further.
        suites += [(with_exact_forecast, instances), (with_any_forecast, with_forecasts(instances))]
    if getattr(policy, "takes_claims", False) if claims is None else flag(claims, "claims"):
        sorts = product(modes, [(True, False), (False, True), (True, True)])
        drawn = [st.instances(weights=mode, spans=a, sizes=b) for mode, (a, b) in sorts]
        suites.append((with_claims, with_forecasts(hypothesis.strategies.one_of(drawn))))
    for suite, cases in suites:
        try:
            settings(hypothesis.given(cases, st.seeds())(suite))()
        except hypothesis.errors.Flaky as error:
            raise AssertionError(_NOT_REPEATABLE) from error


def _check_claims_agree(result: Result, forecast: Instance) -> None:
    """A live matcher hears of each cancellation, and each unknown end, only when it comes."""
    instance, times = result.instance, result.instance._core.times
    n, is_known = instance.n_online, not times or times.ends_are_known
    matcher = Matcher(result.policy, forecast, offline=instance, horizon=n, seed=result.seed)
    if not instance._core.has_claims or not forecast._core.has_claims:
        return  # Live, it would not know that claims are to come.
    columns = instance.times, instance.starts, instance.ends, instance.cancellations, instance.units
    rows: Any = zip(_arrivals(instance), *(column or [None] * n for column in columns), strict=True)
    due: list[tuple[Any, int, Any]] = []
    for v, (row, at, start, end, off, units) in enumerate(rows):
        while due and due[0][0] <= at:
            time, id, call = heappop(due)
            call(id, at=time)
        label = matcher.match(
            row, at=at, start=start, end=end if is_known else None, units=units, id=v
        )
        ensure(label == result.to_dict()[v], "match and run decided differently")
        if label is not None and off is not None:
            heappush(due, (off, v, matcher.cancel))
        elif label is not None and end is not None and not is_known:
            heappush(due, (end, v, matcher.finish))


def _arrivals(instance: Instance) -> list[Any]:
    return edges_of(instance) if instance.is_weighted else instance.to_neighbors()


def _check_paths_agree(result: Result, forecast: Instance, horizon: int) -> None:
    policy, instance, seed = result.policy, result.instance, result.seed
    rows, expected = _arrivals(instance), list(result.to_dict().values())

    def decisions(arrivals: list[Any]) -> list[Any]:
        other = Instance.from_neighbors(
            arrivals, offline=instance.capacities, weights=instance.is_weighted
        )
        again = run(policy, other, forecast, order="given", seed=seed, horizon=horizon)
        return list(again.to_dict().values())

    def matcher() -> Matcher:
        return Matcher(policy, forecast, offline=instance, horizon=horizon, seed=seed)

    half = len(rows) // 2
    ensure(decisions(rows) == expected, _NOT_REPEATABLE)
    ensure(
        decisions(rows[:half] * 2)[:half] == expected[:half],
        "a decision depended on later arrivals",
    )
    single, batched = matcher(), matcher()
    ensure(list(map(single.match, rows)) == expected, "match and run decided differently")
    ensure(batched.match_many(rows) == expected, "match_many and run decided differently")
    ensure(single.value == batched.value == result.value, "the same matches differed in value")
