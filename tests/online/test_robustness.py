"""Adaptive on markets that are restated, or whose forecast has one odd row, no-shows or a rush."""

import numpy as np
import pytest
import tamrs
from tamrs import Adaptive, Greedy, Instance, Matcher, generators
from tamrs.baselines import BidPrices

SERVES = {"coach": ["bench", "armchair"], "first": ["armchair"]}


def passengers(coach, first, size=1):
    log, seats = (
        ["coach"] * coach + ["first"] * first,
        {"bench": 700 * size, "armchair": 300 * size},
    )
    return Instance.from_requests(log, SERVES, offline=seats).with_units([size] * len(log))


def doubled(day):
    larger = {u: 2 * units for u, units in day.capacities.items()}
    copy = Instance.from_neighbors(day.to_neighbors(), offline=larger, weights=day.is_weighted)
    return copy.with_units([2] * day.n_online)


def at_one_price(day):
    return day.with_weights(resource_worth=dict.fromkeys(day.capacities, 3.0))


def choo(seed):
    day = generators.manshadi(600, transposed=True, seed=seed)
    return day, generators.replace_edges(day, 0.3, seed=seed)


def upgrades(seed):
    return passengers(690 + seed, 310 - seed), passengers(715, 285)


@pytest.mark.parametrize("restated", [doubled, at_one_price])
@pytest.mark.parametrize(("market", "order"), [(choo, "random"), (upgrades, "given")])
def test_a_restated_market_earns_the_same(market, order, restated):
    def matches(state):
        days = (map(state, market(seed)) for seed in range(3))
        return sum(tamrs.run(Adaptive(), *day, order=order, seed=0).size for day in days)

    assert matches(restated) == pytest.approx(matches(lambda day: day), rel=0.005)


@pytest.mark.parametrize("restated", [doubled, at_one_price])
def test_a_restated_forecast_that_is_exact_gives_the_optimum(restated):
    day = choo(0)[0]
    best = tamrs.maximum_matching(day).size
    assert tamrs.run(Adaptive(), restated(day), restated(day), seed=0).size == best


def test_a_market_with_weights_earns_the_same_at_twice_the_sizes():
    def value(state):
        days = ((offers(seed), offers(seed + 9)) for seed in range(5))
        return sum(
            tamrs.run(Adaptive(), *map(state, day), order="given", seed=0).value for day in days
        )

    assert value(doubled) == pytest.approx(value(lambda day: day), rel=0.01)


def test_one_request_with_a_size_does_not_change_the_method():
    def matches(units):
        seats = {"bench": 700, "armchair": 300, "roof": 0}
        matcher = Matcher(Adaptive(), passengers(715, 285), offline=seats, seed=0)
        assert matcher.match(["roof"], units=units) is None
        matcher.match_many(passengers(690, 310).to_neighbors())
        assert matcher.adaptation.method == "counts"
        return matcher.size

    assert matches(3) == pytest.approx(matches(1), abs=5)


def test_a_forecast_for_other_resources_is_dropped_however_many_there_are():
    rng, capacities = np.random.default_rng(1), dict.fromkeys(range(384), 20)

    def log(first):
        rows = [{first + int(rng.integers(192)): rng.choice([1.0, 1, 9])} for _ in range(5000)]
        return Instance.from_neighbors(rows, offline=capacities, weights=True).with_units(
            [2] * 5000
        )

    day = log(192)
    misled, alone = (
        tamrs.run(Adaptive(), day, own, order="given", seed=0) for own in (log(0), None)
    )
    assert misled.value >= 0.97 * alone.value
    assert misled.adaptation.trust < 0.05


def offers(seed, outlier=None, worth=1, n=500):
    rng = np.random.default_rng(seed)
    weights = worth * rng.lognormal(2, 0.5, n)
    weights[40] = outlier or weights[40]
    return Instance.from_neighbors(
        [{"seat": w} for w in weights], offline={"seat": 150}, weights=True
    )


def timed(day):
    return day.with_times(np.sort(np.random.default_rng(day.n_online).uniform(0, 9, day.n_online)))


@pytest.mark.parametrize(("today", "expected"), [(1e7, None), (None, 1e7)])
def test_one_huge_offer_claims_only_its_own_seat(today, expected):
    assert (
        tamrs.run(Adaptive(), timed(offers(0, today)), timed(offers(1, expected)), seed=0).size
        >= 140
    )


def test_the_report_tells_of_another_volume_and_other_weights():
    day, forecast = timed(offers(0, worth=3, n=1000)), timed(offers(1))
    story = tamrs.run(Adaptive(), day, forecast, seed=0).adaptation
    assert (story.pace, story.scale) == (pytest.approx(2, rel=0.2), pytest.approx(3, rel=0.1))
    assert "judged that the volume was" in str(story)


def rides(at, seed, known=True, typo=0):
    rng = np.random.default_rng(seed)
    end = at + rng.gamma(4, 11, len(at)) + typo * (np.arange(len(at)) == 77)
    fares = [{"car": fare} for fare in rng.lognormal(3, 0.5, len(at))]
    day = Instance.from_neighbors(fares, offline={"car": 10}, weights=True)
    return day.with_times(at, end=end, ends_are_known=known)


def test_one_forecast_row_that_ends_years_late_does_no_harm():
    at = np.linspace(0, 1440, 450)
    day = rides(at, 0, known=False)
    clean, mistyped = (
        tamrs.run(Adaptive(), day, rides(at, 1, typo=t), seed=0).value for t in (0, 5e6)
    )
    assert mistyped == pytest.approx(clean, rel=0.03)


def test_requests_that_do_not_show_up_cost_little():
    rng, ratios = np.random.default_rng(1), []
    for seed in range(30):
        weights = rng.random((60, 15)) * (rng.random((60, 15)) < 0.5)
        day, forecast = (
            Instance.from_dense(weights[rows], weights=True).with_times(rows.tolist())
            for rows in (np.flatnonzero(rng.random(60) < 0.5), np.arange(60))
        )
        ratios.append(
            [tamrs.run(Adaptive(), day, own, seed=seed, until=60).ratio for own in (forecast, None)]
        )
    aided, alone = np.mean(ratios, axis=0)
    assert aided >= alone - 0.03


def test_the_plan_lets_go_of_a_request_that_is_overdue():
    def evening(*guests):
        rows, at = zip(*(({"table": pays}, at) for pays, at in guests), strict=True)
        return Instance.from_neighbors(rows, weights=True).with_times(at)

    assert tamrs.run(Adaptive(), evening((70, 22)), evening((80, 18), (70, 22)), seed=0).value == 70


@pytest.mark.parametrize("has_forecast", [False, True])
def test_a_morning_rush_does_not_price_the_afternoon(has_forecast):
    rng = np.random.default_rng(0)
    days = [
        np.r_[rng.uniform(400, 500, 500), rng.uniform(500, 1400, 160)] + 1440 * d for d in range(6)
    ]
    week, monday = rides(np.sort(np.ravel(days)), 0), rides(np.sort(days[0]), 1)
    adaptive = tamrs.run(Adaptive(), week, monday if has_forecast else None, seed=0)
    assert adaptive.value >= tamrs.run(Greedy(), week).value


def jobs(seed, n=1200):
    """Six nodes of 8 cards. One job in twenty needs a whole node, and all pay one rate."""
    rng = np.random.default_rng(seed)
    at, hours = np.sort(rng.uniform(0, 1000, n)), 1 + rng.exponential(14, n)
    cards = np.where(rng.random(n) < 0.05, 8, 1)
    rows = [dict.fromkeys(range(6), pays) for pays in cards * hours]
    cluster = Instance.from_neighbors(rows, offline=dict.fromkeys(range(6), 8), weights=True)
    return cluster.with_times(at, end=at + hours).with_units(cards)


def test_small_jobs_are_packed_so_that_whole_nodes_stay_free():
    results = [tamrs.run(Adaptive(), jobs(seed), jobs(seed + 9), seed=0) for seed in range(3)]
    first_fit = sum(tamrs.run(Greedy(), jobs(seed)).value for seed in range(3))
    assert sum(result.value for result in results) >= 0.97 * first_fit
    assert "packed the small ones" in str(results[0].adaptation)


def test_greedy_takes_over_where_prices_keep_failing():
    """The forecast always has dear rides for half an hour later, and they never come."""
    at = np.arange(0, 3000.0)

    def day(at, fares):
        cars = Instance.from_neighbors(
            [{"car": w} for w in fares], offline={"car": 10}, weights=True
        )
        return cars.with_times(at, end=at + 8)

    forecast = day(at, np.where(at % 60 < 30, 1, 500.0))
    today = day(at[at % 60 < 30], np.ones(1500))
    result = tamrs.run(Adaptive(), today, forecast, seed=0)
    assert result.value >= 0.95 * tamrs.run(Greedy(), today).value
    assert "Greedy was clearly ahead" in str(result.adaptation)


def test_prices_stay_fresh_in_a_long_stream_on_a_small_fleet():
    """It has about 1.4 times the value of Greedy here, and with stale prices next to the same."""

    def stream(seed, n=40_000):
        rng = np.random.default_rng(seed)
        rows = [{"car": fare} for fare in rng.lognormal(0, 0.7, n)]
        at = np.sort(rng.uniform(0, n, n))
        rides = Instance.from_neighbors(rows, offline={"car": 10}, weights=True)
        return rides.with_times(at, end=at + rng.gamma(3, 10, n))

    today = stream(0)
    greedy = tamrs.run(Greedy(), today).value
    assert tamrs.run(Adaptive(), today, stream(1), seed=0).value > 1.25 * greedy


def test_the_morning_does_not_stand_in_for_an_evening_with_other_neighbours():
    """Boots and tents both pay best at the outfitter, but only boots have a good second bidder."""

    def day(seed, n=1000):
        rng = np.random.default_rng(seed)
        is_tent = rng.random(n) < 0.45
        at = rng.normal(9 + 8 * is_tent, 2)
        bids = {"outfitter": 90, "shoes": 75}, {"outfitter": 125, "market": 20}
        rows = [bids[int(own)] for own in is_tent[at.argsort()]]
        budgets = {"outfitter": 55_000, "shoes": 45_000, "market": 15_000}
        queries = Instance.from_neighbors(rows, offline=budgets, weights=True)
        return queries.with_units(rows).with_times(np.sort(at))

    assert tamrs.run(Adaptive(), day(0), day(1), seed=0).ratio > 0.98


@pytest.mark.parametrize("n", [1000, 8000])
def test_bid_prices_lose_a_constant_where_a_fare_is_just_at_the_price(n):
    fares, rng, regrets = np.array([9.0, 5.0, 3.0, 1.0]), np.random.default_rng(0), []
    seats = {0: int(0.4 * n)}
    forecast = Instance.from_counts(
        {((0, fare),): n / 4 for fare in fares.tolist()}, offline=seats, weights=True
    )
    for _ in range(8):
        offered = rng.choice(fares, n)
        day = Instance.from_dense(offered[:, None], weights=True, offline=seats)
        earned = tamrs.run(BidPrices(), day, forecast, order="given").value
        regrets.append(np.sort(offered)[-seats[0] :].sum() - earned)
    assert np.mean(regrets) <= 25


def test_a_forecast_that_names_the_wrong_resources_for_some_kinds_does_no_harm():
    """Today's examples of the kinds that it has right must count as much as those of the others."""

    def day(seed, names):
        rng = np.random.default_rng(seed)
        rows = [{names[u]: rng.lognormal(), "shared": 1.0} for u in rng.integers(4, size=4000)]
        offline = dict.fromkeys("abcdef", 200) | {"shared": 400}
        return Instance.from_neighbors(rows, offline=offline, weights=True)

    today = day(0, "abcd")
    aided = tamrs.run(Adaptive(), today, day(1, "abef"), order="given", seed=0)
    assert aided.ratio > tamrs.run(Adaptive(), today, order="given", seed=0).ratio - 0.01


def test_an_outlier_in_each_of_several_short_logs_leaves_no_seat_empty():
    def log(seed, odd=1.0):
        offers = np.random.default_rng(seed).lognormal(0, 0.3, 20)
        offers[-1] *= odd
        day = Instance.from_dense(offers[:, None], weights=True, offline={0: 15})
        return day.with_times(np.arange(20.0))

    forecast = Instance.pooled(log(seed, odd=1e4) for seed in range(1, 5))
    assert tamrs.run(Adaptive(), log(0), forecast, seed=0).ratio > 0.85
