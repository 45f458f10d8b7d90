"""Markets whose edges have weights, and ways to forecast them badly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from tamrs import Instance

Matrix = NDArray[Any]
"""A row for each request, in clock order, and a column for each resource. 0 is no edge."""


@dataclass(frozen=True)
class Market:
    capacities: list[int]
    log: Callable[[], Matrix]
    """Draws a day."""

    def instance(self, log: Matrix) -> Instance:
        rows = [{int(u): float(row[u]) for u in np.flatnonzero(row)} for row in log]
        return Instance.from_neighbors(rows, offline=dict(enumerate(self.capacities)), weights=True)


def hotel(rng: Generator, *, cheap_first: bool = False) -> Market:
    """Six classes of room, each at three fares. A guest pays the fare booked, also in a better
    room. Half as many again come as there are rooms.
    """
    grades, rooms, fares = 6, 200, np.array([1, 1.6, 2.8])

    def log() -> Matrix:
        n = grades * rooms * 3 // 2
        grade, fare = rng.integers(grades, size=n), rng.choice(3, n, p=[0.5, 0.3, 0.2])
        if cheap_first:
            fare = fare[np.argsort(fare + rng.normal(0, 0.6, n))]
        paid = fares[fare] * (60 + 15 * grade)
        return np.where(np.arange(grades) >= grade[:, None], paid[:, None], 0)

    return _renamed(rng, [rooms] * grades, log)


def taxis(rng: Generator) -> Market:
    """Short trips come first and fit any car. Long ones pay about three times as much, and need a
    large car. No two fares are the same.
    """

    def log() -> Matrix:
        is_long = rng.random(720) < 0.25
        is_long = is_long[np.argsort(rng.normal(np.where(is_long, 15, 10), 2))]
        fares = np.where(is_long, 25, 8) * rng.lognormal(0, 0.2, len(is_long))
        return np.column_stack([np.where(is_long, 0, fares), fares])

    return _renamed(rng, [200, 250], log)


def adverts(rng: Generator) -> Market:
    """Twelve contracts, for a third of the impressions. No two impressions weigh the same."""
    n, contracts, audiences = 3000, 12, 8
    targets = rng.random((audiences, contracts)) < 0.4
    means = rng.normal(0, 0.4, (audiences, contracts))

    def log() -> Matrix:
        audience = rng.integers(audiences, size=n)
        noise = rng.normal(0, 0.4, (n, 1)) + rng.normal(0, 0.4, (n, contracts))
        return np.where(targets[audience], np.exp(means[audience] + noise), 0)

    return Market((rng.dirichlet([4] * contracts) * n / 3).astype(int).tolist(), log)


def couriers(rng: Generator) -> Market:
    """Each of 300 couriers takes one of 450 jobs nearby, which is worth its fee less the way."""
    homes = rng.random((300, 2))

    def log() -> Matrix:
        places, fees = rng.beta(2, 2, (450, 1, 2)), rng.lognormal(2, 0.4, (450, 1))
        distances = np.linalg.norm(places - homes, axis=2)
        return np.where(distances < 0.12, np.maximum(fees - 25 * distances, 0), 0)

    return Market([1] * len(homes), log)


def experts(rng: Generator) -> Market:
    """Each of 600 single resources has a worth of its own, and a request can use three."""
    n = 600
    worths, menus = rng.lognormal(0, 0.7, n), rng.integers(n, size=(n, 3))

    def log() -> Matrix:
        rows = np.zeros((n, n))
        np.put_along_axis(rows, menus[rng.integers(n, size=n)], 1, axis=1)
        return rows * worths

    return Market([1] * n, log)


def _renamed(rng: Generator, units: list[int], log: Callable[[], Matrix]) -> Market:
    """So that the order of the resources is no hint."""
    order = rng.permutation(len(units))
    return Market([units[u] for u in order], lambda: log()[:, order])


def inflated(rng: Generator, log: Matrix) -> Matrix:
    """Half of the requests promise up to five times what they will pay."""
    return log * np.where(rng.random(len(log)) < 0.5, rng.uniform(2, 5, len(log)), 1)[:, None]


Error = Callable[[Generator, Matrix], Matrix]
MakeMarket = Callable[[Generator], Market]
Case = tuple[MakeMarket, Error]

ERRORS: dict[str, Error] = {
    "usual": lambda rng, log: log,
    "tripled": lambda rng, log: 3 * log,
    "inflated": inflated,
    "mislabelled": lambda rng, log: np.roll(log, rng.integers(1, log.shape[1]), axis=1),
}
MARKETS: dict[str, MakeMarket] = {
    **{market.__name__: market for market in (hotel, taxis, adverts, couriers, experts)},
    "cheap guests first": partial(hotel, cheap_first=True),
}
CASES: dict[str, Case] = {
    f"{market_name}, {name}": (market, error)
    for market_name, market in MARKETS.items()
    for name, error in ERRORS.items()
} | {"cheap guests first, backwards": (MARKETS["cheap guests first"], lambda rng, log: log[::-1])}


def day(case: Case, seed: int) -> tuple[Instance, Instance]:
    """The real requests, and the forecast: another day's log, with the case's error."""
    rng, (make_market, error) = np.random.default_rng(seed), case
    market = make_market(rng)
    return market.instance(market.log()), market.instance(error(rng, market.log()))
