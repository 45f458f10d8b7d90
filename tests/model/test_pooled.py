"""The mean of several logs, as a forecast."""

import pickle

import numpy as np
import pandas as pd
import pytest
import tamrs
from claim_markets import bookings, budgets, fleet
from support import CLAIM_POLICIES, SIZED_POLICIES, FirstFree
from tamrs import Adaptive, Instance, Matcher, generators

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"]}


def day(*kinds):
    log = Instance.from_requests(list(kinds), SERVES, offline={"bike": 1, "van": 2})
    return log.with_times([10 * (i + 1) + len(kinds) for i in range(len(kinds))])


def test_it_has_the_mean_counts_and_all_the_times():
    pool = Instance.pooled([day("parcel"), day("parcel", "pallet", "parcel")])
    assert (pool.n_online, pool.to_counts()) == (2, {("bike", "van"): 1.5, ("van",): 0.5})
    assert pool.shifted(100).times == [111, 113, 123, 133]
    assert pickle.loads(pickle.dumps(pool)) == pool
    matcher = Matcher(Adaptive(), pool.shifted(100), seed=0)
    assert (matcher.horizon, matcher.match(kind="pallet", at=125)) == (2, "van")
    assert matcher.pace.expected == 2


def test_a_pool_of_pools_weighs_each_log_alike():
    one, three = day("parcel"), day(*["parcel"] * 3)
    pool = Instance.pooled([Instance.pooled([one, one, one]), three])
    assert pool.to_counts() == {("bike", "van"): 1.5}
    assert Instance.pooled([three]).times == three.times


def test_logs_may_have_other_resources_or_only_counts():
    logs = (
        Instance.from_counts({("a",): 3}, offline={"a": 5}),
        Instance.from_neighbors([["b", "a"]]),
    )
    pool = Instance.pooled(logs)
    assert (pool.capacities, pool.to_counts()) == ({"a": 5, "b": 1}, {("a",): 1.5, ("a", "b"): 0.5})


def test_a_day_with_no_request_counts():
    empty = Instance.from_neighbors([], offline=["bike", "van"])
    assert Instance.pooled([day("pallet", "pallet"), empty]).to_counts() == {("van",): 1.0}


@pytest.mark.parametrize(
    ("logs", "error", "cause"),
    [
        ([], ValueError, "empty"),
        ([day("parcel"), "Monday"], TypeError, "each log"),
        ([day("parcel"), Instance.from_neighbors([["van"]])], ValueError, "some have none"),
        (
            [day("parcel"), day("parcel").with_weights(resource_worth={"bike": 1, "van": 2})],
            ValueError,
            "weights",
        ),
    ],
)
def test_logs_that_do_not_go_together_are_refused(logs, error, cause):
    with pytest.raises(error, match=cause):
        Instance.pooled(logs)


def test_it_cannot_be_the_real_input():
    with pytest.raises(ValueError, match="can only be a forecast"):
        tamrs.run(tamrs.Greedy(), Instance.pooled([day("parcel"), day("pallet")]))


@pytest.mark.parametrize("policy", SIZED_POLICIES, ids=repr)
def test_every_policy_takes_it(policy):
    usual = generators.few_types(600, types=5, seed=0)
    today, *earlier = (generators.resample(usual, seed=seed) for seed in range(4))
    tamrs.testing.check_matching(today, tamrs.run(policy, today, Instance.pooled(earlier), seed=0))


@pytest.mark.parametrize("market", [fleet, bookings, budgets])
@pytest.mark.parametrize("policy", CLAIM_POLICIES, ids=repr)
def test_copies_of_one_log_are_about_as_good_as_that_log(policy, market):
    """Tolerance: 3%. Four times the demand would cost far more."""
    today, log = market(0), market(1)
    alone, pooled = (
        tamrs.run(policy, today, own, seed=0) for own in (log, Instance.pooled([log] * 4))
    )
    assert pooled.value == pytest.approx(alone.value, rel=0.03)


def test_a_stored_matcher_keeps_its_pool():
    matcher = Matcher(Adaptive(), Instance.pooled([fleet(1, n=200), fleet(2, n=300)]), seed=0)
    today = fleet(0, n=250)
    assert pickle.loads(pickle.dumps(matcher)).match_many(today) == matcher.match_many(today)


def test_adaptive_learns_from_a_pool_how_much_days_differ():
    def guests(n):
        rows = [{"room": 1 + i % 7} for i in range(n)]
        return Instance.from_neighbors(rows, offline={"room": 99}, weights=True).with_times(
            np.linspace(0, 1, n)
        )

    def pace(volumes):
        matcher = Matcher(Adaptive(), Instance.pooled(map(guests, volumes)), seed=0)
        matcher.match_many([{"room": 4}] * 100, at=np.linspace(0, 100 / 1250, 100))
        return matcher.adaptation.pace

    assert 1 < pace([1000] * 6) < pace([600, 1400] * 3) - 0.05


@pytest.mark.parametrize("spans", [{}, {"end_column": "end"}])
@pytest.mark.parametrize(("history", "expected"), [(1, [2, 4, 6, 8, 10]), (3, [2, 3, 4, 6, 8])])
def test_a_backtest_pools_the_periods_before(history, expected, spans):
    counts = []

    class Spy(FirstFree):
        def start(self, setting):
            self.on_update({}, setting.forecast, None)

        def on_update(self, free, forecast, remaining):
            counts.extend([forecast.n_online] if forecast is not None else [])

    at = [pd.Timestamp(2024, 3, d, h) for d in range(1, 7) for h in range(1, 2 * d + 1)]
    log = pd.DataFrame({"at": at, "end": [t + pd.Timedelta("1min") for t in at], "kind": "parcel"})
    options = {"offline": ["van", "bike"], "time_column": "at", "lag": 1, "history": history}
    tamrs.backtest([Spy()], log, SERVES, **options, **spans)
    assert counts == expected
