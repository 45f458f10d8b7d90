"""Tries to break the policies: arrivals out of random order, wrong horizons, deceptive gadgets."""

import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import tamrs
from tamrs import Instance, generators
from timing import print_header, print_row

N = 2000
POLICIES = [tamrs.Ranking(), tamrs.TestAndMatchPlus(), tamrs.Adaptive(), tamrs.MinPredictedDegree()]
FAMILIES: dict[str, Instance] = {
    "degree 4": generators.uniform(N, degree=4, seed=0),
    "Manshadi": generators.manshadi(N, transposed=True, seed=0),
    "50 types": generators.few_types(N, types=50, seed=0),
}
Rows = list[tuple[Any, ...]]


def ratios(instance: Instance, forecast: Instance, trials: int = 20, **options: Any) -> list[float]:
    outcome = tamrs.compare(POLICIES, instance, forecast, trials=trials, seed=0, **options)
    return [summary.mean for summary in outcome.values()]


def twists(forecast: Instance) -> Iterator[tuple[str, Rows, dict[str, Any]]]:
    """The arrivals are drawn from the forecast, and then one assumption fails."""
    rows = generators.resample(forecast, seed=1).to_neighbors()
    other = generators.rewire(forecast, 1, seed=2).scaled(len(rows))
    shifted = rows[: N // 2] + generators.resample(other, n=N // 2, seed=3).to_neighbors()
    yield "random order", rows, {}
    yield "sorted by type", sorted(rows), {"order": "given"}
    yield "widest types first", sorted(rows, key=len, reverse=True), {"order": "given"}
    yield "new types half way", shifted, {"order": "given"}
    yield "told half the horizon", rows, {"horizon": N // 2}
    yield "told twice the horizon", rows, {"horizon": 2 * N}


def failed_assumptions() -> None:
    print_header("forecast", "arrivals", *(f"`{policy}`" for policy in POLICIES))
    for family, forecast in FAMILIES.items():
        for twist, rows, options in twists(forecast):
            instance = Instance.from_neighbors(rows, offline=forecast.capacities)
            print_row(family, twist, *(f"{r:.3f}" for r in ratios(instance, forecast, **options)))


class Gadget(NamedTuple):
    """A tiny instance and its forecast, with as many vertices on each side."""

    actual: Rows
    forecast: Rows

    @classmethod
    def drawn(cls, rng: random.Random) -> "Gadget":
        size = rng.randint(2, 5)
        return cls(*([some_of(size, rng) for _ in range(size)] for _ in range(2)))

    def changed(self, rng: random.Random) -> "Gadget":
        sides = list(self.actual), list(self.forecast)
        size = len(self.actual)
        row = rng.choice([some_of(size, rng), rng.choice(self.actual + self.forecast)])
        rng.choice(sides)[rng.randrange(size)] = row
        return Gadget(*sides)

    def ratios(self, order: str, trials: int) -> list[float]:
        """Of disjoint copies. In given order, all copies of the first row come first."""
        size = len(self.actual)
        starts = range(0, N - size + 1, size)
        instance, forecast = (
            Instance.from_neighbors(
                [[s + u for u in row] for row in rows for s in starts], offline=N
            )
            for rows in self
        )
        return ratios(instance, forecast, trials, order=order)


def some_of(size: int, rng: random.Random) -> tuple[int, ...]:
    return tuple(sorted(rng.sample(range(size), rng.randint(1, size))))


def search(order: str, score: Callable[[list[float]], float]) -> Gadget:
    """The lowest score that seeded hill climbing finds."""
    rng, found = random.Random(0), []
    for _ in range(20):
        best, lowest = Gadget.drawn(rng), 2.0
        for _ in range(100):
            gadget = best.changed(rng)
            if (value := score(gadget.ratios(order, 2))) <= lowest:
                best, lowest = gadget, value
        found.append(best)
    return min(found, key=lambda gadget: score(gadget.ratios(order, 20)))


def worst_gadgets() -> None:
    goals: dict[str, Callable[[list[float]], float]] = {
        "lowest `Adaptive()`": lambda ratios: ratios[2],
        "`Adaptive()` furthest behind": lambda ratios: ratios[2] - ratios[0],
        "`TestAndMatchPlus()` furthest behind": lambda ratios: ratios[1] - ratios[0],
    }
    print_header("order", "goal", *(f"`{policy}`" for policy in POLICIES), "arrivals", "forecast")
    for order in ("random", "given"):
        for goal, score in goals.items():
            gadget = search(order, score)
            shown = (" ".join("".join(map(str, row)) for row in rows) for rows in gadget)
            print_row(order, goal, *(f"{r:.3f}" for r in gadget.ratios(order, 100)), *shown)


if __name__ == "__main__":
    failed_assumptions()
    print()
    worst_gadgets()
