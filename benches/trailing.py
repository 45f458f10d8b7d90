"""Searches for the instances on which TestAndMatchPlus() trails Ranking most, in random order.

python benches/trailing.py [--n N] [--climbs CLIMBS] [--seed SEED]
"""

import argparse
import random
from dataclasses import dataclass, replace
from math import ceil

import tamrs
from tamrs import Instance
from timing import print_header, print_row

Type = tuple[int, ...]

POLICIES = [tamrs.Ranking(), tamrs.TestAndMatchPlus()]
STARTS, STEPS = 50, 250
# Trials for a step of a climb, for the choice among the climbs, and for the figure that is printed.
ROUGH, CAREFUL, FINAL = 8, 100, 1000


@dataclass(frozen=True)
class Pattern:
    """A small market with a type for each request, and its forecast of as many requests."""

    capacities: tuple[int, ...]
    actual: tuple[Type, ...]
    forecast: tuple[Type, ...]

    @classmethod
    def drawn(cls, rng: random.Random) -> "Pattern":
        """With as many units as requests, and a forecast that is wrong about a few."""
        n_resources, n_requests = rng.randint(2, 6), rng.choice([6, 8, 12, 16, 24, 40])
        types = [random_type(n_resources, rng) for _ in range(rng.randint(2, 6))]
        rows = tuple(rng.choices(types, k=n_requests))
        units = rng.choices(range(n_resources), k=n_requests)
        wrong = tuple(rng.choices(types, k=rng.randint(1, n_requests // 4)))
        return cls(tuple(map(units.count, range(n_resources))), rows, wrong + rows[len(wrong) :])

    @classmethod
    def written(cls, text: str) -> "Pattern":
        """From the last three columns of the table."""
        capacities, actual, forecast = text.split("|")
        return cls(tuple(map(int, capacities.split())), parsed(actual), parsed(forecast))

    def changed(self, rng: random.Random) -> "Pattern":
        if rng.random() < 0.25:
            capacities = list(self.capacities)
            for u in rng.sample(range(len(capacities)), rng.randint(1, 2)):
                capacities[u] = max(capacities[u] + rng.choice([-1, 1]), 0)
            return replace(self, capacities=tuple(capacities))
        known = rng.choice(self.actual + self.forecast)
        new = rng.choice([known, random_type(len(self.capacities), rng)])
        sides, row = [list(self.actual), list(self.forecast)], rng.randrange(len(self.actual))
        for side in rng.sample(sides, rng.randint(1, 2)):
            side[row] = new
        return Pattern(self.capacities, tuple(sides[0]), tuple(sides[1]))


def random_type(n_resources: int, rng: random.Random) -> Type:
    return tuple(sorted(rng.sample(range(n_resources), rng.randint(0, n_resources))))


def shown(rows: tuple[Type, ...]) -> str:
    words = {row: "".join(map(str, row)) or "-" for row in sorted(rows)}
    return " ".join(f"{word}×{rows.count(row)}" for row, word in words.items())


def parsed(text: str) -> tuple[Type, ...]:
    words = (word.split("×") for word in text.split())
    return tuple(tuple(map(int, row.strip("-"))) for row, n in words for _ in range(int(n)))


# The worst that longer searches have found. They compete with each search's own.
HARDEST = [
    Pattern.written(text)
    for text in (
        "3 2 2 1 2 | -×5 01234×1 1×3 134×3 | -×4 01234×1 1×3 134×4",
        "2 0 6 5 | -×1 013×7 02×1 1×2 12×5 | -×1 013×6 02×1 1×2 12×6",
        "2 2 3 | -×1 01×4 12×1 2×2 | -×1 01×3 12×1 2×3",
        "0 0 1 0 0 2 | -×1 012345×1 01345×2 034×2 3×1 4×1| -×1 012345×1 01345×1 034×2 24×1 3×1 4×1",
        "3 0 0 2 | -×2 0123×1 02×1 23×2 | -×2 0123×1 02×2 23×1",
        "2 3 0 | -×4 0×2 012×1 1×1 | -×3 0×1 012×1 1×2 12×1",
        "3 1 | -×2 0×2 01×2 | -×2 0×1 01×2 1×1",
        "4 5 0 0 0 0 | -×1 01234×1 015×1 02345×1 12345×2 1345×3 24×2 34×1"
        "| 01234×1 015×1 02×1 02345×1 025×1 04×1 12345×1 1345×2 24×2 34×1",
    )
]


@dataclass(frozen=True)
class Scale:
    """Grows a pattern to at least `n` requests."""

    n: int
    copies: int
    """The most disjoint copies. Multiplying the counts and the capacities does the rest."""
    idle_share: float
    """The share of the requests that have no neighbour, beside any in the pattern."""

    def grown(self, pattern: Pattern) -> tuple[Instance, Instance]:
        repeats = ceil(self.n * (1 - self.idle_share) / len(pattern.actual))
        copies, width = min(self.copies, repeats), len(pattern.capacities)
        factor = ceil(repeats / copies)
        padding = max(self.n - factor * copies * len(pattern.actual), 0)
        offline = dict(enumerate([factor * units for units in pattern.capacities] * copies))

        def instance(rows: tuple[Type, ...]) -> Instance:
            counts = {
                tuple(width * copy + u for u in row): factor * rows.count(row)
                for row in sorted(set(rows) - {()})
                for copy in range(copies)
            }
            counts[()] = factor * copies * rows.count(()) + padding
            return Instance.from_counts(counts, offline=offline)

        return instance(pattern.actual), instance(pattern.forecast)

    def compared(self, pattern: Pattern, trials: int, seed: int) -> tamrs.Comparison:
        return tamrs.compare(
            POLICIES, *self.grown(pattern), trials=trials, seed=seed, workers=1, progress=False
        )

    def gap(self, pattern: Pattern, trials: int, seed: int) -> float:
        ranking, ours = self.compared(pattern, trials, seed).values()
        return ranking.mean - ours.mean


def climbed(scale: Scale, rng: random.Random) -> Pattern:
    starts = [Pattern.drawn(rng) for _ in range(STARTS)]
    best, widest = max(starts, key=lambda pattern: scale.gap(pattern, ROUGH, 0)), -1.0
    for step in range(STEPS):
        # New orders now and then, or the climb would only find a lucky one.
        seed = step // 25
        if step % 25 == 0:
            widest = scale.gap(best, ROUGH, seed)
        pattern = best.changed(rng)
        if (gap := scale.gap(pattern, ROUGH, seed)) >= widest:
            best, widest = pattern, gap
    return best


def main(n: int, climbs: int, seed: int) -> None:
    names = [f"`{policy}`" for policy in POLICIES]
    print_header("resources", "optimum", *names, "accepted", "capacities", "arrivals", "forecast")
    for idle_share in (0, 0.85):
        for copies in (1, 10, 50, n):
            scale, rng = Scale(n, copies, idle_share), random.Random(seed)
            found = HARDEST + [climbed(scale, rng) for _ in range(climbs)]
            worst = max(found, key=lambda pattern: scale.gap(pattern, CAREFUL, STEPS))
            comparison = scale.compared(worst, FINAL, STEPS + 1)
            ranking, ours = comparison.values()
            print_row(
                f"{scale.grown(worst)[0].n_offline:,}",
                f"{comparison.records[0]['optimum']:,}",
                f"{ranking.mean:.3f}",
                f"{ours.mean:.3f}",
                f"{ours.acceptance_rate:.0%}",
                " ".join(map(str, worst.capacities)),
                shown(worst.actual),
                shown(worst.forecast),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=2000)
    parser.add_argument("--climbs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    main(**vars(parser.parse_args()))
