"""Speed and memory with spans and sizes: python benches/claims.py [rides live memory budgets]"""

import gc
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import tamrs
from scale import memory
from timing import duration, print_header, print_row

N = 10**6
POOLS, CARS, KINDS, LOAD = 200, 50, 1000, 1.3
BUDGETS, WORDS, BIDDERS = 1000, 5000, 6


def least_seconds(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """They take turns, so that the machine disturbs them alike."""

    def seconds(work: Callable[[], object]) -> float:
        begin = time.perf_counter()
        work()
        return time.perf_counter() - begin

    least: list[float] = np.min([[*map(seconds, works)] for _ in range(rounds)], axis=0).tolist()
    return least


def ride_columns(n: int, seed: int, first: float = 0.0) -> dict[str, Any]:
    """A ride comes each second, can use three pools, and lasts so long that demand is `LOAD`."""
    rng = np.random.default_rng(seed)
    at = first + np.sort(rng.uniform(0, n, n))
    end = at + rng.gamma(4, LOAD * POOLS * CARS / 4, n)
    return {
        "kind": rng.integers(KINDS, size=n),
        "fare": rng.lognormal(3, 0.7, n),
        "at": at,
        "end": end,
    }


def pools() -> list[list[int]]:
    rng = np.random.default_rng(0)
    return [rng.choice(POOLS, 3, replace=False).tolist() for _ in range(KINDS)]


def rides(n: int, seed: int, first: float = 0.0) -> tamrs.Instance:
    columns = ride_columns(n, seed, first)
    log = {name: columns[name] for name in ("kind", "fare")}
    fleet, serves = dict.fromkeys(range(POOLS), CARS), dict(enumerate(pools()))
    instance = tamrs.Instance.from_requests(log, serves, offline=fleet, weight_column="fare")
    return instance.with_times(columns["at"], end=columns["end"])


def batch() -> None:
    today, forecast = rides(N, 1), rides(N, 2)
    runs = {
        "Greedy": partial(tamrs.run, tamrs.Greedy(), today, seed=0),
        "Adaptive": partial(tamrs.run, tamrs.Adaptive(), today, forecast, seed=0),
        "Adaptive, no forecast": partial(tamrs.run, tamrs.Adaptive(), today, seed=0),
    }
    seconds = least_seconds(*runs.values(), rounds=2)
    (bounding,) = least_seconds(today._core.optimal_value, rounds=1)
    print_header(f"{N:,} rides on {POOLS} pools", "time", "over Greedy's", "share of the bound")
    for (name, run), own in zip(runs.items(), seconds, strict=True):
        print_row(name, duration(own), f"{own / seconds[0]:.1f}", f"{run().ratio:.3f}")
    print_row("The bound", duration(bounding), f"{bounding / seconds[0]:.1f}", "")


def live() -> None:
    columns, forecast = ride_columns(N, 1), rides(N, 2)
    rows = list(zip(*(own.tolist() for own in columns.values()), strict=True))

    def calls(policy: tamrs.Policy, quotes: bool) -> Any:
        matcher, now = tamrs.Matcher(policy, forecast, seed=0), time.perf_counter
        ticks = np.zeros((len(rows), 3))
        gc.collect()
        for i, (kind, fare, at, end) in enumerate(rows):
            first = now()
            if quotes:
                matcher.quote(kind=kind, weight=fare, at=at, end=end)
            second = now()
            matcher.match(kind=kind, weight=fare, at=at, end=end)
            ticks[i] = first, second, now()
        return np.diff(ticks)[:, int(not quotes)]

    print_header("live call", "median", "mean", "99.9%", "slowest")
    for name, policy, quotes in (
        ("Greedy's match", tamrs.Greedy(), False),
        ("Adaptive's match", tamrs.Adaptive(), False),
        ("Adaptive's quote", tamrs.Adaptive(), True),
    ):
        # Both passes do the same work, so the lesser time is the one that was disturbed less.
        seconds = np.minimum(calls(policy, quotes), calls(policy, quotes))
        figures = np.median(seconds), seconds.mean(), np.quantile(seconds, 0.999), seconds.max()
        print_row(name, *map(duration, figures))

    def desk() -> Any:
        """A hotel with room for all: each stay is recorded, and then cut by half."""
        matcher = tamrs.Matcher(tamrs.Adaptive(), forecast, offline={0: N}, seed=0)
        now, ticks = time.perf_counter, np.zeros((N // 10, 3))
        for i, (_, fare, at, end) in enumerate(rows[: len(ticks)]):
            first = now()
            matcher.record(0, weight=fare, at=at, end=end, id=i)
            second = now()
            matcher.amend(i, end=(at + end) / 2)
            ticks[i] = first, second, now()
        return np.diff(ticks)

    for name, seconds in zip(("record", "amend"), np.minimum(desk(), desk()).T, strict=True):
        figures = np.median(seconds), seconds.mean(), np.quantile(seconds, 0.999), seconds.max()
        print_row(f"Adaptive's {name}", *map(duration, figures))


def stream() -> None:
    """Prints its peak memory and its time after 10⁶ and 10⁷ rides, of which none is kept."""
    step, seconds = 10**5, 0.0
    matcher = tamrs.Matcher(tamrs.Adaptive(), rides(step, 0), seed=0)
    for done in range(step, 10 * N + 1, step):
        chunk = rides(step, done, done - step)
        seconds += least_seconds(partial(matcher.match_many, chunk), rounds=1)[0]
        if done in (N, 10 * N):
            peak = memory("VmHWM") / 2**20
            print_row(f"{done:,}", f"{peak:.0f} MiB", duration(seconds))


def peak_memory() -> None:
    print_header("rides through one matcher", "peak memory of the process", "time")
    sys.stdout.flush()
    subprocess.run([sys.executable, __file__, "stream"], check=True)


def queries(seed: int, is_sized: bool) -> tamrs.Instance:
    """A match spends its bid. With size 1, the budgets last for as many matches."""
    market = np.random.default_rng(0)
    bids = market.integers(5, 100, (WORDS, BIDDERS))
    bidders = [market.choice(BUDGETS, BIDDERS, replace=False) for _ in range(WORDS)]
    serves = {
        "kind": np.repeat(range(WORDS), BIDDERS),
        "bidder": np.ravel(bidders),
        "bid": bids.ravel(),
    }
    matches = market.uniform(0.3, 1.3, BUDGETS) * N / BUDGETS
    budgets = dict(enumerate((matches * (80 if is_sized else 1)).astype(int).tolist()))
    rng, sizes = np.random.default_rng(seed), "bid" if is_sized else None
    table = pd.DataFrame(serves)
    return tamrs.Instance.from_requests(
        rng.integers(WORDS, size=N),
        table,
        offline=budgets,
        kind_column="kind",
        weight_column="bid",
        units_column=sizes,
    ).with_times(np.sort(rng.uniform(0, 1, N)))


def budgets() -> None:
    cases = [(queries(1, is_sized), queries(2, is_sized)) for is_sized in (False, True)]
    print_header(
        f"{N:,} queries on {BUDGETS:,} budgets", "size 1", "sized", "ratio", "share of the bound"
    )
    for policy in (tamrs.Greedy(), tamrs.baselines.Balance(), tamrs.Adaptive()):
        runs = [partial(tamrs.run, policy, *case, seed=0) for case in cases]
        plain, sized = least_seconds(*runs)
        print_row(
            repr(policy),
            duration(plain),
            duration(sized),
            f"{sized / plain:.2f}",
            f"{runs[1]().ratio:.4f}",
        )


if __name__ == "__main__":
    parts = {
        "rides": batch,
        "live": live,
        "memory": peak_memory,
        "budgets": budgets,
        "stream": stream,
    }
    for part in sys.argv[1:] or list(parts)[:-1]:
        parts[part]()
