"""Days whose volume nobody knows, and fleets whose cars come back, beside the best simple rule."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import priced_markets
import tamrs
from numpy.random import Generator
from priced_markets import MakeMarket, Market, Matrix
from scipy.optimize import linprog
from scipy.sparse import coo_array
from tamrs import Instance
from timing import print_header, print_row

DAYS = 8
SOLVES = 20
"""How often in a day the simple rule solves its linear programme."""

TWISTS = {"half": (0.5, 0), "usual": (1, 0), "double": (2, 0), "two hours late": (1, 2)}
"""Today's volume over the forecast's, and its delay in hours."""

MARKETS: dict[str, MakeMarket] = {
    name: priced_markets.MARKETS[name]
    for name in ("hotel", "adverts", "couriers", "taxis", "cheap guests first")
}


@dataclass(frozen=True)
class Log:
    weights: Matrix
    hours: Matrix

    @classmethod
    def drawn(cls, rng: Generator, market: Market, volume: float = 1, delay: float = 0) -> "Log":
        """Busiest around noon. The market's own order, such as short trips first, is kept."""
        logs = np.stack([market.log() for _ in range(3)], axis=1)
        weights = logs[rng.random(logs.shape[:2]) < volume / 3]
        return cls(weights, np.sort(rng.normal(12 + delay, 3, len(weights))))

    def instance(self, market: Market) -> Instance:
        return market.instance(self.weights).with_times(self.hours)


def day(make_market: MakeMarket, twist: str, seed: int) -> tuple[Market, Log, Log]:
    """The market, today and the forecast."""
    rng = np.random.default_rng(seed)
    market = make_market(rng)
    return market, Log.drawn(rng, market, *TWISTS[twist]), Log.drawn(rng, market)


def duals(weights: Matrix, pace: float, free: Matrix) -> Matrix:
    """Of the resources, if each of these requests comes `pace` times."""
    rows, units = np.nonzero(weights)
    if not len(rows):
        return np.zeros(len(free))
    ends = np.r_[units, len(free) + rows], np.tile(np.arange(len(rows)), 2)
    limits = np.r_[free, np.full(len(weights), pace)]
    matrix = coo_array((np.ones(2 * len(rows)), ends), shape=(len(limits), len(rows)))
    solved = linprog(-weights[rows, units], A_ub=matrix, b_ub=limits)
    return np.asarray(-solved.ineqlin.marginals[: len(free)])


def bid_prices(market: Market, today: Log, forecast: Log) -> float:
    """What this rule earns: price the rest of the forecast at today's pace, now and then, and take
    the edge that most exceeds its price.
    """
    free, value, solved_at = np.array(market.capacities, float), 0.0, -1
    for seen, (row, hour) in enumerate(zip(today.weights, today.hours, strict=True)):
        due = int(np.searchsorted(forecast.hours, hour))
        if (part := SOLVES * due // len(forecast.hours)) > solved_at:
            prices, solved_at = duals(forecast.weights[due:], (seen + 30) / (due + 30), free), part
        gains = np.where((row > 0) & (free > 0), row - prices, -np.inf)
        if gains[u := gains.argmax()] >= -1e-9:
            free[u], value = free[u] - 1, value + row[u]
    return float(value)


def report_volume(name: str, twist: str) -> None:
    shares = []
    for seed in range(DAYS):
        market, today, usual = day(MARKETS[name], twist, seed)
        actual, forecast = today.instance(market), usual.instance(market)
        untimed = market.instance(today.weights), market.instance(usual.weights)
        runs = [
            tamrs.run(tamrs.Greedy(), actual),
            tamrs.run(tamrs.Adaptive(), *untimed, order="given", horizon=len(usual.hours), seed=0),
            tamrs.run(tamrs.Adaptive(), actual, forecast, seed=0),
        ]
        rule = bid_prices(market, today, usual) / tamrs.maximum_matching(actual).value
        shares.append([runs[0].ratio, rule, runs[1].ratio, runs[2].ratio])
    print_row(name, twist, *(f"{share:.3f}" for share in np.mean(shares, axis=0)))


CARS, ZONES, CALLS = 40, 15, 8000
Fares = Callable[[float], float]
FLEETS: dict[str, tuple[float, Fares]] = {
    "half the cars busy": (0.5, lambda _: 1),
    "a call for every car": (1, lambda _: 1),
    "two calls for every car": (2, lambda _: 1),
    "two calls, fares fall by half": (2, lambda share: 1 if share < 0.3 else 0.5),
    "two calls, fares swing": (2, lambda share: 1 + 0.5 * np.sin(40 * share)),
}
"""The calls during one ride, for each car, and the level of fares as the run goes on."""


def fleet_value(policy: tamrs.Policy, fleet: str, seed: int) -> float:
    rng, (load, fares) = np.random.default_rng(seed), FLEETS[fleet]
    zones = [rng.permutation(CARS)[:10].tolist() for _ in range(ZONES)]

    def call(level: float) -> dict[int, float]:
        return dict.fromkeys(zones[rng.integers(ZONES)], level * rng.lognormal(3, 0.4))

    forecast = Instance.from_neighbors([call(1) for _ in range(1000)], offline=CARS, weights=True)
    matcher, value = tamrs.Matcher(policy, forecast, horizon=100 * CALLS, seed=seed), 0.0
    rides: list[tuple[float, int]] = []
    for now in range(CALLS):
        while rides and rides[0][0] <= now:
            matcher.release(heapq.heappop(rides)[1])
        row, end = call(fares(now / CALLS)), now + rng.exponential(load * CARS)
        if isinstance(car := matcher.match(row), int):
            heapq.heappush(rides, (end, car))
            value += row[car]
    return value


def fleet_share(policy: tamrs.Policy, fleet: str, seeds: int = DAYS) -> float:
    """Of what Greedy earns."""
    return fmean(
        fleet_value(policy, fleet, seed) / fleet_value(tamrs.Greedy(), fleet, seed)
        for seed in range(seeds)
    )


if __name__ == "__main__":
    print_header("market", "today", "Greedy", "bid prices", "Adaptive, no times", "Adaptive")
    for name in MARKETS:
        for twist in TWISTS:
            report_volume(name, twist)
    print()
    print_header("fleet", "Adaptive over Greedy")
    for fleet in FLEETS:
        print_row(fleet, f"{fleet_share(tamrs.Adaptive(), fleet):.3f}")
