"""Markets with few kinds of request and large capacities, and ways to forecast them badly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from tamrs import Instance

Kind = tuple[int, ...]
Log = list[Kind]
Rates = NDArray[np.float64]


@dataclass(frozen=True)
class Market:
    capacities: dict[int, int]
    kinds: list[Kind]
    mixes: Rates
    """A row for each equal part of the day, with the relative rate of each kind."""
    arrivals: int

    def log(self, rng: Generator, factors: Rates | float = 1.0) -> Log:
        """One day's requests in clock order, with each kind's rate multiplied by its factor."""
        size = self.arrivals // len(self.mixes)
        parts = (rng.multinomial(size, mix / mix.sum()) for mix in self.mixes * factors)
        return [self.kinds[t] for part in parts for t in rng.permutation(_listed(part))]

    def instance(self, log: Log) -> Instance:
        return Instance.from_neighbors(log, offline=self.capacities)


def _listed(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(counts)), counts)


def _renamed(rng: Generator, units: list[int], kinds: list[Kind]) -> tuple[dict[int, int], Log]:
    """So that the order of the resources is no hint."""
    names = rng.permutation(len(units)).tolist()
    capacities = dict(sorted(zip(names, units, strict=True)))
    return capacities, [tuple(names[u] for u in kind) for kind in kinds]


def hotel(rng: Generator, *, moving: bool = False) -> Market:
    """A guest takes the class of room that was booked, or a better one. If demand is `moving`, the
    plain classes are asked for early and the best ones late.
    """
    grades, hours = 12, 10
    kinds = [tuple(range(grade, grades)) for grade in range(grades)]
    offsets = np.linspace(0, 1, grades) - np.linspace(0, 1, hours)[:, None]
    mixes = np.exp(-8 * offsets**2) * np.linspace(3, 1, grades)
    return _stocked(rng, kinds, mixes, moving, lambda daily: 5000 * daily)


def help_desk(rng: Generator) -> Market:
    """Each of 16 languages has a team, and some callers speak two or three."""
    spoken = rng.dirichlet([3] * 16)
    kinds = sorted({tuple(sorted(set(rng.choice(16, 3, p=spoken)[:k]))) for k in [1, 2, 3] * 30})
    rates = rng.gamma(2, size=len(kinds))
    staff = np.zeros(16)
    for kind, rate in zip(kinds, rates, strict=True):
        staff[kind[0]] += 8000 * rate / rates.sum()
    return Market(*_renamed(rng, staff.astype(int).tolist(), kinds), rates[None], 8000)


def ring_road(rng: Generator, *, moving: bool = False) -> Market:
    """Depots on a ring serve their own district and the next two. If demand is `moving`, a peak
    crosses half of the ring in the course of the day, and one in five calls is from anywhere.
    """
    depots, hours = 24, 12
    kinds = [tuple((first + step) % depots for step in range(3)) for first in range(depots)]
    offsets = np.arange(depots) / depots - np.linspace(0, 0.5, hours)[:, None]
    peaks = np.exp(6 * np.cos(2 * np.pi * offsets))
    mixes = 0.8 * peaks / peaks.sum(axis=1, keepdims=True) + 0.2 / depots
    # Each depot is stocked for the district that it serves last.
    return _stocked(rng, kinds, mixes, moving, lambda daily: np.roll(7200 * daily, 2))


def _stocked(
    rng: Generator, kinds: list[Kind], mixes: Rates, moving: bool, stock: Callable[[Rates], Rates]
) -> Market:
    """With as many units as arrivals. `stock` maps each kind's daily share to the capacities."""
    daily = (mixes / mixes.sum(axis=1, keepdims=True)).mean(axis=0)
    units = stock(daily).round().astype(int).tolist()
    return Market(*_renamed(rng, units, kinds), mixes if moving else daily[None], sum(units))


def usual(rng: Generator, market: Market) -> Log:
    return market.log(rng)


def miscounted(rng: Generator, market: Market) -> Log:
    """Each kind's rate is off by a factor of up to 2."""
    return market.log(rng, 2 ** rng.uniform(-1, 1, len(market.kinds)))


def with_ghosts(rng: Generator, market: Market) -> Log:
    """Two in five requests are of kinds that never come."""
    resources = list(market.capacities)
    return [
        tuple(rng.permutation(resources)[: len(kind) + 1].tolist()) if rng.random() < 0.4 else kind
        for kind in market.log(rng)
    ]


def mislabelled(rng: Generator, market: Market) -> Log:
    """It names the wrong resources."""
    names = rng.permutation(len(market.capacities)).tolist()
    return [tuple(names[u] for u in kind) for kind in market.log(rng)]


def backwards(rng: Generator, market: Market) -> Log:
    return market.log(rng)[::-1]


def sorted_by_kind(rng: Generator, market: Market) -> Log:
    return sorted(market.log(rng))


def morning_only(rng: Generator, market: Market) -> Log:
    return market.log(rng)[: market.arrivals // 4]


Forecaster = Callable[[Generator, Market], Log]
Case = tuple[Callable[[Generator], Market], Forecaster]

STEADY: dict[str, Case] = {
    f"{market.__name__}, {error.__name__}".replace("_", " "): (market, error)
    for market in (hotel, help_desk, ring_road)
    for error in (usual, miscounted, with_ghosts, mislabelled)
}
CLOCKED: dict[str, Case] = {
    f"moving {market.__name__}, {error.__name__}".replace("_", " "): (
        partial(market, moving=True),
        error,
    )
    for market in (hotel, ring_road)
    for error in (usual, miscounted, backwards, sorted_by_kind, morning_only)
}


def day(case: Case, seed: int) -> tuple[Instance, Instance]:
    """The real requests, in their order of arrival, and the forecast."""
    rng, (make_market, forecaster) = np.random.default_rng(seed), case
    market = make_market(rng)
    return market.instance(market.log(rng)), market.instance(forecaster(rng, market))
