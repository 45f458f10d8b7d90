"""How long single live calls of Adaptive take: python benches/latency.py"""

import gc
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import tamrs
from tamrs import generators
from timing import duration, print_header, print_row

N = 10**6
PASSES = 2
# The slowest call's share of the whole pass.
TARGET = 0.001


def seconds_of_each(matcher: tamrs.Matcher, rows: Sequence[Any]) -> npt.NDArray[np.float64]:
    match, now, ticks = matcher.match, time.perf_counter, np.zeros(len(rows) + 1)
    gc.collect()
    ticks[0] = now()
    for done, row in enumerate(rows, 1):
        match(row)
        ticks[done] = now()
    return np.diff(ticks)


def workload(l1: float = 0.15) -> tuple[tamrs.Instance, list[Any]]:
    instance = generators.uniform(N, degree=5, seed=1)
    rows = instance.to_neighbors()
    order = np.random.default_rng(2).permutation(N)
    return generators.with_l1(instance, l1, seed=3), [rows[v] for v in order]


def after_updates(l1: float) -> float:
    """The slowest of the calls that follow `update(free=...)`, at ten places in the stream."""
    forecast, rows = workload(l1)

    def one_pass() -> list[float]:
        matcher, slowest = tamrs.Matcher(tamrs.Adaptive(), forecast, seed=0), []
        for first in range(0, N, N // 10):
            matcher.match_many(rows[first : first + N // 10 - 100])
            matcher.update(free=dict.fromkeys(range(first, first + 100), 1))
            slowest.append(seconds_of_each(matcher, rows[first + N // 10 - 100 :][:100]).max())
        return slowest

    return float(np.min([one_pass() for _ in range(PASSES)], axis=0).max())


def calls() -> npt.NDArray[np.float64]:
    """The seconds of each call. The passes do the same work, so the lesser time of a call is the
    one that the machine disturbed less.
    """
    forecast, rows = workload()
    matchers = (tamrs.Matcher(tamrs.Adaptive(), forecast, seed=0) for _ in range(PASSES))
    passes = np.array([seconds_of_each(matcher, rows) for matcher in matchers])
    return np.asarray(passes.min(axis=0))


if __name__ == "__main__":
    seconds = calls()
    share = seconds.max() / seconds.sum()
    print_header("median", "99%", "99.9%", "slowest", "whole pass", "slowest's share", "target")
    print_row(
        *map(duration, [*np.quantile(seconds, [0.5, 0.99, 0.999, 1]), seconds.sum()]),
        f"{share:.3%}",
        f"{TARGET:.1%}" + " **missed**" * int(share > TARGET),
    )
    print()
    print_header("the forecast's L1 error", "the slowest call after an update")
    for l1 in (0.15, 0.0):
        print_row(l1, duration(after_updates(l1)))
