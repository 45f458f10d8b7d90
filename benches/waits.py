"""Speed where people wait, each as a ratio in one run: python benches/waits.py [SECTION ...]"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import choo
import claims
import highs
import numpy as np
import peers
import rivals
import tamrs
import ties
from drawn_markets import Market
from tamrs import Instance, Matcher
from timing import Work, chosen_sections, duration, medians, print_header, print_row, processor

RIDES_BETWEEN_CALLS = 100


def report(work: str, seconds: float, yardstick: str, its_seconds: float, most: float) -> None:
    """The work should take at `most` so many times as long as the yardstick."""
    ratio = seconds / its_seconds
    shown, target = (f"{x:.3g}" if most > 0.5 else f"1/{1 / x:.3g}" for x in (ratio, most))
    missed = " **missed**" if ratio > most else ""
    print_row(work, duration(seconds), yardstick, duration(its_seconds), shown, target + missed)


def compare(work: str, ours: Work, yardstick: str, theirs: Work, most: float) -> None:
    seconds, its_seconds = medians(ours, theirs)
    report(work, seconds, yardstick, its_seconds, most)


def rides(n: int, pools: int, cars: int) -> Callable[[], Instance]:
    """Builds them anew, with no bound yet. Each can use five pools, which are short of cars."""
    rng = np.random.default_rng(1)
    serves = {kind: rng.choice(pools, 5, replace=False).tolist() for kind in range(claims.KINDS)}
    log = {"kind": rng.integers(claims.KINDS, size=n), "fare": rng.lognormal(3, 0.7, n)}
    fleet = dict.fromkeys(range(pools), cars)
    untimed = Instance.from_requests(log, serves, offline=fleet, weight_column="fare")
    at = np.sort(rng.uniform(0, n, n))
    return partial(untimed.with_times, at, end=at + rng.gamma(4, claims.LOAD * pools * cars / 4, n))


def bookings(n: int = 30_000) -> Callable[[], Instance]:
    """A year of a hotel with 200 rooms in three grades, which is full in summer."""
    rng = np.random.default_rng(1)
    season = 1 - 0.5 * np.cos(np.linspace(0, 2 * np.pi, 365))
    start, nights = rng.choice(365, n, p=season / season.sum()), rng.geometric(0.3, n)
    grades, lead = rng.choice(3, n, p=[0.6, 0.3, 0.1]), rng.exponential(40, n)
    pay = nights * season[start] * (1 + grades / 2) * rng.lognormal(4, 0.3, n)
    rows = [dict.fromkeys(range(grade, 3), own) for grade, own in zip(grades, pay, strict=True)]
    untimed = Instance.from_neighbors(rows, offline={0: 110, 1: 65, 2: 25}, weights=True)
    cancelled = np.where(rng.random(n) < 0.2, start - lead * rng.random(n), np.nan)
    at, end = start - lead, start + nights
    return partial(untimed.with_times, at, start=start, end=end, cancelled=cancelled)


def bounding(build: Callable[[], Instance]) -> Work:
    return Work(lambda result: result.optimum, lambda: tamrs.run(tamrs.Greedy(), build(), seed=0))


def bound() -> None:
    build = rides(10**6, pools=200, cars=50)
    greedy = Work(partial(tamrs.run, tamrs.Greedy(), seed=0), build)
    compare("The bound on 10⁶ rides", bounding(build), "Greedy", greedy, 20)


def beside_highs() -> None:
    """Each method of HiGHS runs once. One that is stopped counts with its time so far."""
    cases = {"10⁴ rides": rides(10**4, pools=20, cars=10), "a year of bookings": bookings()}
    for name, build in cases.items():
        program, ours = highs.packing_program(build()), bounding(build)
        upper = ours.prepare().optimum

        def solve(method: str, program: Any = program, upper: float = upper) -> None:
            exact = highs.value(program, method)
            if exact is not None and not exact * (1 - 1e-6) <= upper <= exact * 1.002:
                raise SystemExit(f"HiGHS reached {exact}, and the bound is {upper}")

        best, method = min((Work(solve, partial(str, own)).seconds(), own) for own in highs.METHODS)
        report(f"The bound on {name}", medians(ours)[0], f"`{method}`", best, 1 / 20)


def on_first_days(policy: tamrs.Policy, most: float) -> None:
    def play(policy: tamrs.Policy, days: list[tuple[Instance, Instance]]) -> None:
        for day, forecast in days:
            tamrs.run(policy, day, forecast, seed=0)

    days = [next(Market(seed).days()) for seed in range(60)]
    ours, greedy = (Work(partial(play, own), days.copy) for own in (policy, tamrs.Greedy()))
    compare(f"`{policy}` on a day of 60 drawn markets", ours, "Greedy", greedy, most)


def small_markets() -> None:
    on_first_days(tamrs.Adaptive(), 40)
    on_first_days(tamrs.baselines.BidPrices(), 100)


def equal_weights() -> None:
    plain = choo.case("replace", 0.3, seed=0)
    weighted = [own.with_weights(resource_worth=dict.fromkeys(own.capacities, 2)) for own in plain]

    def play(instance: Instance, forecast: Instance) -> Work:
        return Work(lambda _: tamrs.run(tamrs.Adaptive(), instance, forecast, seed=0))

    work = "`Adaptive()` on the instance of Choo et al., with equal weights"
    compare(work, play(*weighted), "no weights", play(*plain), 2)


def types() -> None:
    """Following a plan takes about 0.6 of Ranking's time, so that is the aim of the tester."""
    ranking = peers.ready_run(tamrs.Ranking(), peers.FEW)
    for policy, most in (tamrs.Adaptive(), 2), (tamrs.TestAndMatchPlus(), 0.6):
        ours = peers.ready_run(policy, peers.FEW)
        compare(f"`{policy}` on {peers.FEW}", ours, "Ranking", ranking, most)


def dense() -> None:
    for workload in peers.DENSE:
        ours = Work(tamrs.maximum_matching, partial(peers.instance_of, workload))
        igraph = rivals.igraph_optimum(peers.matrix_of(workload))
        compare(f"The dense optimum: {workload}", ours, "igraph", igraph, 1 / 3)


def near_ties() -> None:
    works = ties.works()
    noisy, random = works[ties.NOISY], works[ties.RANDOM]
    compare("The optimum of sums with noise of 10⁻³", noisy, "random weights", random, 5)


def busy_matcher(resources: int) -> Iterator[Matcher]:
    """Adaptive at moments from the middle of a day on, with ten rides for each resource.

    A median over several moments leaves out those at which the prices are renewed.
    """
    rng, n = np.random.default_rng(0), 10 * resources
    neighbors, fares = rng.integers(resources, size=(n, 3)).tolist(), rng.lognormal(3, 0.7, n)
    rows = list(map(dict.fromkeys, neighbors, fares))
    at = np.sort(rng.uniform(0, 1, n))
    end = at + rng.gamma(4, 0.06, n)
    offline = dict.fromkeys(range(resources), 2)
    forecast = Instance.from_neighbors(rows, offline=offline, weights=True).with_times(at, end=end)
    matcher = Matcher(tamrs.Adaptive(), forecast, seed=0)
    for v in range(n):
        matcher.match(rows[v], at=at[v], end=end[v])
        if v >= n // 2 and v % RIDES_BETWEEN_CALLS == 0:
            yield matcher


def prices() -> None:
    small, large = busy_matcher(1000), busy_matcher(10_000)
    calls: dict[str, Callable[[Matcher], object]] = {
        "`prices`": lambda matcher: matcher.prices,
        "`explain()`": Matcher.explain,
    }
    for name, call in calls.items():
        works = Work(call, partial(next, large)), Work(call, partial(next, small))
        compare(f"{name} of 10,000 resources", works[0], "1,000", works[1], 12)

    def wide_quote(matcher: Matcher) -> Work:
        return Work(matcher.quote, lambda: dict.fromkeys(matcher.free, 20.0))

    compare(
        "A `quote` for all 10,000, with no end",
        wide_quote(next(large)),
        "1,000",
        wide_quote(next(small)),
        12,
    )


def hedged_quote() -> None:
    n = 30_000
    forecast = tamrs.generators.uniform(n, degree=3, seed=1)
    rows = tamrs.generators.with_l1(forecast, 0.3, seed=2).to_neighbors()

    def play(policy: tamrs.Policy, *calls: Callable[..., object]) -> Work:
        def run(matcher: Matcher) -> None:
            for row in rows:
                for call in calls:
                    call(matcher, row)

        return Work(run, partial(Matcher, policy, forecast, seed=0))

    for policy in tamrs.Hedged(tamrs.Mimic()), tamrs.Hedged(tamrs.Adaptive()):
        both, match = medians(
            play(policy, Matcher.quote, Matcher.match), play(policy, Matcher.match)
        )
        report(
            f"`quote` of `{policy}`, {n:,} resources", (both - match) / n, "`match`", match / n, 2
        )


SECTIONS = {
    f.__name__: f
    for f in (
        bound,
        beside_highs,
        small_markets,
        equal_weights,
        types,
        dense,
        near_ties,
        prices,
        hedged_quote,
    )
}

if __name__ == "__main__":
    chosen = chosen_sections(SECTIONS, __doc__)
    print(f"{processor()}, {os.cpu_count()} cores\n")
    print_header("work", "time", "yardstick", "its time", "ratio", "target")
    for section in chosen:
        SECTIONS[section]()
