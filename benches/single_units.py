"""Adaptive beside exact dynamic programming, where a few single units meet many more requests.

The markets have the shape of LOMAR's (Li, Yang and Ren, ICML 2023): 10 units, and 60 requests that
are drawn evenly from 200 kinds. Each unit is worth about the same to every kind.

python benches/single_units.py [SECTION ...]
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import tamrs
from numpy.random import Generator
from numpy.typing import NDArray
from tamrs import Instance
from timing import chosen_sections, print_header, print_row

UNITS, KINDS, REQUESTS = 10, 200, 60
MARKETS_PER_SHAPE, DAYS = 5, 40
FLOORS = 0.4, 0.6, 0.8
Matrix = NDArray[Any]


def ratings(rng: Generator, spread: float = 0.12, tastes: float = 0.0) -> Matrix:
    """Each unit's own worth, give or take a little. With `tastes`, some kinds rate all higher."""
    noise = rng.normal(1, spread, (KINDS, UNITS)) + rng.normal(0, tastes, (KINDS, 1))
    return np.asarray(rng.uniform(0.6, 1.8, UNITS) * noise.clip(0.3))


def thinned(rng: Generator, weights: Matrix, share: float = 0.7) -> Matrix:
    return np.where(rng.random(weights.shape) < share, weights, 0)


SHAPES: dict[str, Callable[[Generator], Matrix]] = {
    "normal": lambda rng: thinned(rng, ratings(rng)),
    "narrow": lambda rng: thinned(rng, ratings(rng, 0.03)),
    "complete": ratings,
    "sparse": lambda rng: thinned(rng, ratings(rng), 0.15),
    "generous kinds": lambda rng: thinned(rng, ratings(rng, 0.08, 0.12)),
    "five stars": lambda rng: thinned(rng, np.round(3 * ratings(rng, 0.2)).clip(1, 5)),
    "uniform": lambda rng: thinned(rng, ratings(rng, 0) * rng.uniform(0.7, 1.3, (KINDS, UNITS))),
    "heavy tail": lambda rng: thinned(rng, ratings(rng, 0) * rng.lognormal(0, 0.5, (KINDS, UNITS))),
    "fixed worths": lambda rng: thinned(rng, ratings(rng, 0), 0.3),
}


@dataclass(frozen=True)
class Market:
    weights: Matrix
    """A row for each kind, and a column for each unit. 0 is no edge."""

    def instance(self, kinds: Matrix) -> Instance:
        rows = [{int(u): float(row[u]) for u in np.flatnonzero(row)} for row in self.weights[kinds]]
        return Instance.from_neighbors(rows, offline=UNITS, weights=True)

    @cached_property
    def forecast(self) -> Instance:
        """The kinds, which is what the dynamic programme knows too."""
        return self.instance(np.arange(KINDS))

    @cached_property
    def prices(self) -> Matrix:
        """What giving up a unit costs, by the requests to come and the bits of the free units."""
        sets, bits = np.arange(1 << UNITS)[:, None], 1 << np.arange(UNITS)
        offers, values, prices = np.where(self.weights > 0, self.weights, -np.inf), 0.0 * sets, []
        for _ in range(REQUESTS):
            prices.append(np.where(sets & bits, values - values[sets & ~bits, 0], np.inf))
            gains = np.zeros((len(sets), KINDS))
            for u in range(UNITS):
                np.maximum(gains, offers[:, u] - prices[-1][:, u, None], out=gains)
            values = values + gains.mean(axis=1, keepdims=True)
        return np.array(prices)

    @cached_property
    def max_weights(self) -> Matrix:
        return np.asarray(self.weights.max(axis=0))

    def programmed(self, kinds: Matrix, floor: float = 0.0) -> float:
        """What the best online policy earns from these requests, under LOMAR's rule for a `floor`
        of Greedy's value: an unsafe move gives way to Greedy's, or else to a refusal.
        """
        bits, value, greedy_value = 1 << np.arange(UNITS), 0.0, 0.0
        free, greedy_free = np.ones(UNITS, bool), np.ones(UNITS, bool)
        for row, prices in zip(self.weights[kinds], self.prices[::-1], strict=True):
            theirs = (np.arange(UNITS) == (row * greedy_free).argmax()) & (row * greedy_free > 0)
            greedy_free, greedy_value = greedy_free & ~theirs, greedy_value + row @ theirs
            gains = np.where(row > 0, row - prices[bits @ free], -np.inf)
            ours = (np.arange(UNITS) == gains.argmax()) & (gains >= 0)
            debt = self.max_weights @ (greedy_free & ~(free & ~ours))
            if value + row @ ours < floor * (greedy_value + debt):
                ours = theirs & free
            free, value = free & ~ours, value + row @ ours
        return value

    def hedged(self, kinds: Matrix, floor: float) -> float:
        most = dict(enumerate(self.max_weights))
        policy = tamrs.Hedged(
            tamrs.Adaptive(), floor=floor, baseline=tamrs.Greedy(), max_weight=most
        )
        return earned(policy, self, kinds, self.forecast)


def days(shape: str, markets: int = MARKETS_PER_SHAPE) -> list[tuple[Market, Matrix]]:
    """Each with the kinds of its requests."""
    found = []
    for rng in map(np.random.default_rng, range(markets)):
        market = Market(SHAPES[shape](rng))
        found += [(market, kinds) for kinds in rng.integers(KINDS, size=(DAYS, REQUESTS))]
    return found


def earned(policy: tamrs.Policy, market: Market, kinds: Matrix, forecast: Instance | None) -> float:
    return tamrs.run(policy, market.instance(kinds), forecast, order="given", seed=0).value


def report(shape: str) -> None:
    cases = days(shape)
    optimum = sum(tamrs.maximum_matching(market.instance(kinds)).value for market, kinds in cases)
    values = [
        sum(earned(tamrs.Greedy(), *case, None) for case in cases),
        sum(
            earned(tamrs.Adaptive(), market, kinds, market.instance(kinds_before))
            for (market, kinds), (_, kinds_before) in zip(cases, cases[-1:] + cases, strict=False)
        ),
        sum(earned(tamrs.Adaptive(), market, kinds, market.forecast) for market, kinds in cases),
        sum(market.programmed(kinds) for market, kinds in cases),
    ]
    print_row(shape, *(f"{value / optimum:.3f}" for value in values))


def alone() -> None:
    adaptive = "Adaptive, given the day before", "Adaptive, given the kinds"
    print_header("weights", "Greedy", *adaptive, "dynamic programming")
    for shape in SHAPES:
        report(shape)


def floors() -> None:
    """Each cell has `Hedged(Adaptive())`, and how far it is from the rule around the programme."""
    print_header("weights", "Greedy", *(f"floor {floor}" for floor in (0, *FLOORS)))
    for shape in SHAPES:
        cases, cells = days(shape), []
        optimum = sum(tamrs.maximum_matching(own.instance(kinds)).value for own, kinds in cases)
        for floor in (0, *FLOORS):
            ours = sum(market.hedged(kinds, floor) for market, kinds in cases)
            theirs = sum(market.programmed(kinds, floor) for market, kinds in cases)
            cells.append(f"{ours / optimum:.3f} ({ours / theirs - 1:+.1%})")
        greedy = sum(earned(tamrs.Greedy(), *case, None) for case in cases)
        print_row(shape, f"{greedy / optimum:.3f}", *cells)


SECTIONS = {"alone": alone, "floors": floors}

if __name__ == "__main__":
    for section in chosen_sections(SECTIONS, __doc__):
        SECTIONS[section]()
        print()
