"""A live matcher as people operate it: quotes, retries, new days and how it stands."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import tamrs
from claim_markets import fleet
from matplotlib import pyplot
from support import SIZED_POLICIES, WEIGHTED_POLICIES, FirstFree, Random
from tamrs import Adaptive, Greedy, Instance, Matcher, generators

SERVES = {"parcel": ["bike", "van"], "pallet": ["van"]}


def stream(is_weighted):
    instance = generators.uniform(150, degree=3, seed=1)
    rows = instance.to_neighbors() * 3
    if is_weighted:
        rows = [{u: 1 + (u * i) % 7 for u in row} for i, row in enumerate(rows)]
    offline = dict.fromkeys(instance.offline_labels, 2)
    return rows[40:], Instance.from_neighbors(rows[:400], offline=offline, weights=is_weighted)


@pytest.mark.filterwarnings("ignore::tamrs.TamrsWarning")
@pytest.mark.parametrize(
    ("policy", "is_weighted"),
    [(p, False) for p in [*SIZED_POLICIES, Random()]] + [(p, True) for p in WEIGHTED_POLICIES],
    ids=repr,
)
def test_a_quote_says_what_match_will_do_and_teaches_nothing(policy, is_weighted):
    rows, forecast = stream(is_weighted)
    asked, unasked = (Matcher(policy, forecast, seed=3) for _ in range(2))
    for i, row in enumerate(rows):
        asked.quote(rows[-i], at=1000 + i)
        quote = asked.quote(row, at=i)
        assert quote.resource == asked.match(row, at=i) == unasked.match(row, at=i)
        assert list(quote.prices) == sorted(row)
        if i % 9 == 0 and quote.resource is not None:
            asked.release(quote.resource), unasked.release(quote.resource)
    assert asked.explain() == unasked.explain()


def test_a_refusal_is_explained_in_the_users_labels_and_money():
    seats = Instance.from_neighbors([{"seat": 300}] * 40, offline={"seat": 5}, weights=True)
    matcher = Matcher(Adaptive(), seats, seed=0)
    quote = matcher.quote(["seat"], weight=80)
    assert (quote.resource, quote.prices) == (None, {"seat": pytest.approx(300, rel=0.1)})
    assert "later requests are expected to earn more: it is worth 80 on 'seat'" in quote.reason
    assert matcher.prices == quote.prices
    assert matcher.quote({"seat": 999}).reason.startswith("It gets 'seat', where it is worth 999")
    matcher.match_many([{"seat": 300}] * 40)
    quote = matcher.quote({"seat": 999})
    assert (quote.prices, quote.reason) == (
        {"seat": math.inf},
        "It is refused, because 'seat' has no room for it.",
    )


def test_a_retry_gets_the_same_answer_and_does_nothing():
    matcher = Matcher(Adaptive(), offline=["car"], horizon=5)
    assert (matcher.match(["car"], at=0, id=1), matcher.match(["car"], at=1, id=2)) == ("car", None)
    matcher = pickle.loads(before := pickle.dumps(matcher))
    assert (matcher.match(["car"], at=0, id=1), matcher.match(["car"], at=1, id=2)) == ("car", None)
    for id, state in ((1, "still open"), (2, "lately refused")):
        with pytest.raises(ValueError, match=f"other arguments .* {state}"):
            matcher.match([], at=id - 1, id=id)
    assert pickle.dumps(matcher) == before
    matcher.finish(1)
    assert matcher.match(["car"], at=1, id=2) is None
    assert "decided before" in matcher.quote(["car"], at=1, id=2).reason


def test_the_memory_for_refused_ids_is_bounded():
    matcher, sizes = Matcher(Greedy(), offline={"car": 0}), []
    for id in range(10**6, 10**6 + 60_001):
        matcher.match(["car"], id=id)
        if id % 20_000 == 0:
            sizes.append(len(pickle.dumps(matcher)))
    assert sizes[3] < 1.02 * sizes[1]
    matcher.match(["car"], id=id - 16_383)
    assert matcher.arrivals == 60_001


@pytest.mark.parametrize("is_timed", [False, True])
def test_a_matcher_kept_for_thirty_days_does_as_well_as_a_new_one_each_day(is_timed):
    def day(seed):
        rng = np.random.default_rng(seed)
        rows = [
            {int(u): rng.lognormal() for u in rng.choice(6, 2, replace=False)} for _ in range(200)
        ]
        own = Instance.from_neighbors(rows, offline=dict.fromkeys(range(6), 15), weights=True)
        return own.with_times(np.sort(rng.uniform(0, 24, 200))) if is_timed else own

    kept, fresh = Matcher(Adaptive(), day(99), seed=0), 0
    for seed in range(30):
        kept.match_many(day(seed))
        kept.next_period()
        new = Matcher(Adaptive(), day(99), seed=0)
        new.match_many(day(seed))
        fresh += new.value
    assert kept.value == pytest.approx(fresh, rel=0.002)


def test_a_new_period_restores_what_was_used_for_good_and_keeps_claims_in_time():
    matcher = Matcher(Greedy(), offline={"van": 3, "bike": 1})
    for end in (None, 30, 40):
        matcher.match(["van"], at=0, end=end)
    matcher.next_period(offline={"van": 1, "truck": 2})
    assert (matcher.free, matcher.in_use["van"]) == ({"van": 0, "bike": 0, "truck": 2}, 2)
    matcher = pickle.loads(pickle.dumps(matcher))
    answers = [matcher.match(["van"], at=at, end=99) for at in (20, 30, 40, 41)]
    assert answers == [None, None, "van", None]


def test_the_capacities_of_a_new_forecast_are_taken_or_spoken_of():
    small, large = (
        Instance.from_requests(["parcel"], SERVES, offline={"bike": n, "van": n}) for n in (2, 5)
    )
    matcher = Matcher(Adaptive(), small)
    with pytest.warns(
        tamrs.TamrsWarning, match="gives 'bike' the capacity 5, and the matcher keeps its own, 2"
    ):
        matcher.update(forecast=large)
    matcher.next_period(large)
    assert matcher.free == {"bike": 5, "van": 5}
    matcher = Matcher(Adaptive(), small, offline={"bike": 3, "van": 3})
    with pytest.warns(tamrs.TamrsWarning, match="pass offline="):
        matcher.next_period(large)
    assert matcher.free == {"bike": 3, "van": 3}


def test_a_request_of_a_kind_brings_its_own_weight():
    log = {"kind": ["parcel", "pallet"], "fee": [4, 9]}
    matcher = Matcher(Greedy(), Instance.from_requests(log, SERVES, weight_column="fee"))
    assert (matcher.match(kind="pallet", weight=7.5), matcher.value) == ("van", 7.5)
    assert (matcher.match(kind="parcel", weight=0), matcher.match({"bike": 2}, weight=3)) == (
        None,
        "bike",
    )
    assert matcher.value == 13.5
    with pytest.raises(ValueError, match="pass weight="):
        matcher.match(kind="parcel")
    with pytest.raises(ValueError, match="needs a matcher with weights"):
        Matcher(Greedy(), offline=["van"]).match(["van"], weight=2)


class EveryOther(FirstFree):
    count = 0

    def choose(self, arrival):
        self.count += 1
        return super().choose(arrival) if self.count % 2 else None


@pytest.mark.parametrize(
    "policy", [EveryOther(), Random(), tamrs.Hedged(Random(), baseline=EveryOther())], ids=repr
)
def test_a_custom_policy_is_stored_with_its_state(policy):
    matcher = Matcher(policy, offline=dict.fromkeys("abc", 50), seed=1)
    matcher.match_many([["a", "b", "c"]] * 7)
    restored = pickle.loads(pickle.dumps(matcher))
    assert restored.match_many([["a", "b", "c"]] * 30) == matcher.match_many([["a", "b", "c"]] * 30)


def test_it_shows_its_pace_and_its_prices_and_text_stays_text():
    matcher = Matcher(Adaptive(), fleet(1), seed=0)
    today = fleet(2, n=1000)
    for row, at, end in list(zip(today.to_neighbors(), today.times, today.ends, strict=True))[:500]:
        matcher.match(row, at=at, end=end)
    assert matcher.pace.arrivals == 500
    assert matcher.pace.ratio == pytest.approx(0.5, abs=0.05)
    rows = {row.resource: row for row in matcher.explain().resources}
    assert {u: row.price for u, row in rows.items()} == matcher.prices
    assert {u: row.in_use for u, row in rows.items()} == matcher.in_use
    page = Matcher(Greedy(), offline=["<b>van"])._repr_html_()
    assert "&lt;b&gt;van" in page
    assert "<b>" not in page


def test_budgets_in_dollars_beside_a_forecast_in_cents_are_refused():
    bids, dollars = (
        {"word": ["a", "a"], "bidder": ["X", "Y"], "bid": [0.5, 0.4]},
        {"X": 20, "Y": 10},
    )
    columns = {"weight_column": "bid", "units_column": "bid", "smallest_unit": 0.01}
    forecast = Instance.from_requests(["a"] * 9, pd.DataFrame(bids), offline=dollars, **columns)
    with pytest.raises(ValueError, match="30 units in all, beside 3,000"):
        Matcher(Greedy(), forecast, offline=dollars)
    matcher = Matcher(Greedy(), forecast)
    matcher.next_period(offline={"X": 1500, "Y": 500})
    with pytest.raises(ValueError, match="give money in cents"):
        matcher.next_period(offline=dollars)
    assert matcher.free == {"X": 1500, "Y": 500}
    matcher.next_period(offline=Instance.from_neighbors([], offline=dollars))
    assert matcher.free == dollars


def test_a_new_period_is_explained_from_its_own_start():
    matcher = Matcher(Adaptive(), Instance.from_neighbors([["van"]] * 2), seed=0)
    for _ in range(2):
        matcher.match_many([["van"]] * 5)
        assert "left the plan after 2 arrivals" in str(matcher.explain())
        matcher.next_period()


def test_a_saved_plot_of_usage_has_its_labels_and_legend():
    figure = tamrs.plot.usage(tamrs.run(Adaptive(), fleet(1, n=60), fleet(0, n=60), seed=0)).figure
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*box.min)
    assert figure.bbox_inches.contains(*box.max)
    pyplot.close(figure)


@pytest.mark.parametrize(
    "policy",
    [tamrs.Ranking(), tamrs.PlanFirst(), tamrs.TestAndMatchPlus(), tamrs.Hedged(Adaptive())],
    ids=repr,
)
def test_a_matcher_that_is_stored_in_a_later_period_resumes_alike(policy):
    forecast, rows = Instance.from_neighbors([["a"]], offline={"a": 6, "b": 6}), [["a", "b"]] * 8
    for seed in range(5):
        matcher = Matcher(policy, forecast, seed=seed)
        matcher.match(rows[0])
        matcher.next_period()
        assert pickle.loads(pickle.dumps(matcher)).match_many(rows) == matcher.match_many(rows)


def test_saying_that_nothing_is_free_does_not_bring_back_what_the_roster_dropped():
    matcher = Matcher(Greedy(), offline={"a": 2})
    matcher.match(["a"], at=0, end=50, units=2)
    matcher.next_period(offline={"a": 0})
    matcher.update(free={"a": 0})
    matcher.update(at=60)
    assert matcher.free == {"a": 0}


def test_a_resource_that_only_a_new_forecast_has_is_not_dropped_in_silence():
    forecast = Instance.from_neighbors([["a", "new"]], offline={"a": 3, "new": 5})
    with pytest.warns(tamrs.TamrsWarning, match="'new' the capacity 5, .* its own, 0"):
        Matcher(Greedy(), offline={"a": 3}).update(forecast=forecast)


def test_a_retry_after_the_end_of_its_claim_earns_nothing():
    matcher = Matcher(Greedy(), offline={"a": 1}, weights=True)
    matcher.match({"a": 30}, at=0, end=5, id=1)
    matcher.update(at=6)
    for call in (matcher.quote, matcher.match):
        with pytest.raises(ValueError, match="its claim is over"):
            call({"a": 30}, at=0, end=5, id=1)
    assert (matcher.value, matcher.arrivals) == (30, 1)


def test_a_quote_agrees_with_the_match_when_the_supply_changed_during_a_checkpoint():
    rows, offline = [{"a": 5}, {"a": 1, "b": 5}], {"a": 1, "b": 1}
    forecast = Instance.from_neighbors(rows, offline=offline, weights=True)
    matcher = Matcher(Adaptive(), forecast.with_times([8, 10], end=[10, 13]), seed=0)
    matcher.match(offline, at=0, end=3)
    for row, end in [(offline, None), ({"b": 1}, 3), ({"b": 5}, 2), ({"a": 1}, 3)]:
        matcher.match(row, at=1, end=end)
    matcher.update(free={"b": 2}, at=3)
    assert matcher.quote({"a": 1}, at=5).resource == matcher.match({"a": 1}, at=5)


def test_a_quote_says_when_the_floor_overrules_the_price():
    forecast = Instance.from_neighbors([{"van": 30}] * 15, offline={"van": 10}, weights=True)
    matcher = Matcher(tamrs.Hedged(Adaptive(), max_weight=30), forecast, seed=0)
    assert "below the usual price" in matcher.quote({"van": 4}).reason
