"""What `release` costs beside `match`, and the memory of a long day: python benches/changes.py"""

import time
from statistics import median

import numpy as np
import tamrs
from scale import alone, memory
from tamrs import generators
from timing import duration, print_header, print_row

RESOURCES, BATCH, ROUNDS = 10**4, 5000, 10**7


def long_day(policy: tamrs.Policy, weights: bool) -> tuple[float, float, int, int]:
    """The seconds of a match and of a release, and the peak memory at a tenth and at the end.

    Nearly every arrival is of a new type, which is the worst case for a policy that remembers.
    """
    forecast, rng = generators.uniform(RESOURCES, degree=5, seed=0), np.random.default_rng(0)
    if weights:
        forecast = forecast.with_weights(kind_worth=dict(enumerate(1 + rng.random(RESOURCES))))
    matcher = tamrs.Matcher(policy, forecast, horizon=ROUNDS, seed=0)
    matches, releases, held = [], [], []
    for _ in range(ROUNDS // BATCH):
        rows = rng.integers(RESOURCES, size=(BATCH, 5)).tolist()
        if weights:
            rows = list(map(dict.fromkeys, rows, (1 + rng.random(BATCH)).tolist()))
        start = time.perf_counter()
        choices = list(map(matcher.match, rows))
        matches.append((time.perf_counter() - start) / BATCH)
        taken = [u for u in choices if u is not None]
        start = time.perf_counter()
        list(map(matcher.release, taken))
        releases.append((time.perf_counter() - start) / max(len(taken), 1))
        held.append(memory("VmHWM"))
    return median(matches), median(releases), held[len(held) // 10], held[-1]


if __name__ == "__main__":
    print_header("policy", "`match`", "`release`", "ratio", "peak after 10⁶", "peak after 10⁷")
    plain = tamrs.Ranking(), tamrs.TestAndMatchPlus(), tamrs.Adaptive()
    cases = [(policy, False) for policy in (*plain, tamrs.Hedged(tamrs.Adaptive()))]
    for policy, weights in [*cases, (tamrs.Adaptive(), True)]:
        match, release, *peaks = alone(long_day, policy, weights)
        name = f"`{policy}`" + ", with weights" * weights
        times = duration(match), duration(release), f"{release / match:.2f}×"
        print_row(name, *times, *(f"{peak >> 20} MiB" for peak in peaks))
