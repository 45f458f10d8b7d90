"""Markets whose traits are drawn by lot, so that no policy can be tuned to them.

python benches/drawn_markets.py [--first N] [--markets N] prints how Adaptive fares on them beside
the best simple rule of each market.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import tamrs
from numpy.random import Generator
from numpy.typing import NDArray
from tamrs import Instance, baselines
from timing import print_header, print_row

USES = "for good", "rides", "rides with unknown ends", "bookings"
PAYS = "all the same", "by kind", "at random", "by the hour", "more when late"
ERRORS = "none", "none", "none", "volume", "weights", "mix", "one outlier"
SIZES = [1], [1], [1], [1, 2, 3], [1] * 11 + [6]
DAY = 24.0
DAYS = 5
NIGHTS = 14
Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Market:
    seed: int

    @cached_property
    def traits(self) -> tuple[str, str, str, list[int]]:
        rng = np.random.default_rng([0, self.seed])
        sizes = SIZES[rng.integers(len(SIZES))]
        return USES[self.seed % len(USES)], str(rng.choice(PAYS)), str(rng.choice(ERRORS)), sizes

    def log(self, rng: Generator, error: str = "none") -> Instance:
        """One day. The market itself is drawn from its seed alone."""
        (use, pay, _, sizes), own = self.traits, np.random.default_rng([1, self.seed])
        n_pools = int(own.choice([1, 2, 5, 10]))
        usual = own.uniform(3, 20) * (6 if use == "for good" else 1) * np.mean(sizes)
        capacities = (usual / n_pools**0.5 * own.uniform(0.5, 1.5, n_pools)).astype(int)
        capacities = capacities.clip(max(sizes))
        reach = int(own.choice([2, n_pools]))
        serves = [range(u, min(u + reach, n_pools)) for u in range(n_pools)]
        mixes, worths = own.dirichlet([2] * n_pools, 2), own.lognormal(0, 0.5, n_pools)
        load, rush, gross = own.uniform(0.7, 2.2), own.choice([0, 0.6]), own.choice([0.5, 2])

        turns = {"for good": 1, "bookings": NIGHTS / 2}.get(use, 10)
        mean = load * capacities.sum() * turns / np.mean(sizes) * rng.lognormal(0, 0.1)
        n = 1 + rng.poisson(mean * (gross if error == "volume" else 1))
        phase = np.sort(np.where(rng.random(n) < rush, rng.beta(14, 8, n), rng.random(n)))
        early, late = np.roll(mixes, error == "mix", axis=1)
        kinds = np.where(
            rng.random(n) < phase, *(rng.choice(n_pools, n, p=p) for p in (late, early))
        )
        size = rng.choice(sizes, n)
        length = rng.integers(1, 4, n) / 2 if use == "bookings" else rng.gamma(3, 1 / 3, n)
        by_the_hour = size * (1 if use == "for good" else length)
        weights = {
            "by kind": size * worths[kinds],
            "at random": rng.lognormal(0, 0.7, n),
            "more when late": by_the_hour * (1 + phase) * rng.lognormal(0, 0.2, n),
        }.get(pay, by_the_hour) * (gross if error == "weights" else 1.0)
        weights[rng.integers(n)] *= 1000 if error == "one outlier" else 1

        rows = [
            dict.fromkeys(serves[kind], weight) for kind, weight in zip(kinds, weights, strict=True)
        ]
        is_weighted, offline = pay != "all the same", dict(enumerate(capacities.tolist()))
        given = rows if is_weighted else list(map(list, rows))
        day = Instance.from_neighbors(given, offline=offline, weights=is_weighted).with_units(size)
        if use == "for good":
            return day.with_times(DAY * phase)
        if use == "bookings":
            start = DAY + 1 + rng.integers(NIGHTS, size=n)
            return day.with_times(DAY * phase, start=start, end=start + 2 * length)
        end = DAY * (phase + length / turns)
        return day.with_times(DAY * phase, end=end, ends_are_known=use == "rides")

    def days(self, history: int = 1) -> Iterator[tuple[Instance, Instance]]:
        """Each with a forecast that pools so many other days, which all have the market's error."""
        for day in range(DAYS):
            rng = np.random.default_rng([2, self.seed, day])
            today = self.log(rng)
            yield today, Instance.pooled(self.log(rng, self.traits[2]) for _ in range(history))


def earned(
    policy: tamrs.Policy, days: list[tuple[Instance, Instance]], aided: bool = True
) -> Reals:
    runs = (
        tamrs.run(policy, day, forecast if aided else None, seed=0, until=None if aided else DAY)
        for day, forecast in days
    )
    return np.array([run.value for run in runs], float)


def gap(ours: Reals, theirs: Reals) -> tuple[float, float]:
    """As a share of theirs: its mean over the days, and the standard error of that."""
    gaps = (ours - theirs) / theirs.mean()
    return gaps.mean(), gaps.std(ddof=1) / len(gaps) ** 0.5


def gaps_of(market: Market) -> list[tuple[float, float]]:
    """Adaptive over the best rule, and over itself with no forecast; and four days over one."""
    days, adaptive = list(market.days()), tamrs.Adaptive()
    rules = baselines.Balance(), baselines.LeastFlexible(), baselines.BidPrices()
    ours, best = earned(adaptive, days), max((earned(rule, days) for rule in rules), key=np.sum)
    pooled = earned(adaptive, list(market.days(history=4)))
    return [gap(ours, best), gap(ours, earned(adaptive, days, aided=False)), gap(pooled, ours)]


def report(seeds: range) -> None:
    all_gaps = np.array([gaps_of(Market(seed)) for seed in seeds])
    uses = np.array([Market(seed).traits[0] for seed in seeds])
    print_header(
        "use", "markets", "mean lead", "worst lead", "lost", "harmed", "gain from four days"
    )
    for use in (*USES, "all"):
        lead, aid, pooling = all_gaps[(uses == use) | (use == "all")].transpose(1, 2, 0)
        counts = (lead.sum(axis=0) < -0.01).sum(), (aid.sum(axis=0) < -0.02).sum()
        leads = (f"{figure:+.3f}" for figure in (lead[0].mean(), lead[0].min()))
        print_row(use, str(len(lead[0])), *leads, *map(str, counts), f"{pooling[0].mean():+.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--markets", type=int, default=120)
    options = parser.parse_args()
    report(range(options.first, options.first + options.markets))
