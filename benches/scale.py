"""How time and memory grow with the input. Each measurement has a process of its own."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import tamrs
from scipy import sparse
from tamrs import generators
from timing import Work, chosen_sections, duration, medians, print_header, print_row

DEGREE = 5
CHUNK, CHUNKS = 10**6, 100


def memory(field: str) -> int:
    """VmRSS is what the process holds now, and VmHWM its peak. Needs Linux."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", status)[0])


def pipeline(n: int, weights: bool) -> dict[str, tuple[float, float]]:
    """The seconds of each step, and the peak bytes per edge, with all that is alive by then."""
    start, steps = memory("VmRSS"), {}

    def step(name: str, work: Callable[[], Any]) -> Any:
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        began = time.perf_counter()
        value = work()
        steps[name] = time.perf_counter() - began, (memory("VmHWM") - start) / (DEGREE * n)
        return value

    columns = np.random.default_rng(0).integers(n, size=DEGREE * n, dtype=np.int32)
    offsets = np.arange(0, DEGREE * n + 1, DEGREE, dtype=np.int32)
    values = np.random.default_rng(1).integers(1, 10**4, DEGREE * n, np.int16) if weights else None
    ones = np.ones(DEGREE * n, np.int8)
    matrices = [sparse.csr_array((ones if values is None else values, columns, offsets), (n, n))]
    del columns, offsets, values, ones
    if weights:
        matrices[0].sum_duplicates()
    build = partial(tamrs.Instance.from_sparse, weights=weights)
    instance = step("`from_sparse`", lambda: build(matrices.pop()))
    step("`run(Ranking())`", lambda: tamrs.run(tamrs.Ranking(), instance, seed=0))
    step("`maximum_matching`", lambda: tamrs.maximum_matching(instance))
    forecast = generators.with_l1(instance, 0.15, seed=0)
    step("the forecast's plan", lambda: tamrs.maximum_matching(forecast))
    for policy in (tamrs.Mimic() if weights else tamrs.TestAndMatchPlus(), tamrs.Adaptive()):
        step(f"first `run({policy})`", partial(tamrs.run, policy, instance, forecast, seed=0))
    seconds, peaks = zip(*steps.values(), strict=True)
    return steps | {"all steps": (sum(seconds), max(peaks))}


def stream(policy: tamrs.Policy) -> tuple[float, int, int]:
    """The seconds in `match_many`, and the peak memory a tenth of the way and at the end."""
    forecast = generators.few_types(1000, types=1000, seed=0)
    types, rng = forecast.to_neighbors(), np.random.default_rng(0)
    offline = dict.fromkeys(range(1000), CHUNK * CHUNKS // 1000)
    matcher = tamrs.Matcher(policy, forecast, offline=offline, horizon=CHUNK * CHUNKS, seed=0)
    seconds, held = 0.0, []
    for _ in range(CHUNKS):
        chunk = list(map(types.__getitem__, rng.integers(len(types), size=CHUNK).tolist()))
        began = time.perf_counter()
        matcher.match_many(chunk)
        seconds += time.perf_counter() - began
        held.append(memory("VmHWM"))
    return seconds, held[CHUNKS // 10], held[-1]


def alone(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def growth(*, weights: bool, repeats: int) -> None:
    runs = [[alone(pipeline, n, weights) for n in (10**6, 10**7)] for _ in range(repeats)]
    print_header("step", "n = 10⁶", "n = 10⁷", "growth", "peak bytes per edge at 10⁷")
    for name, (_, peak) in runs[0][1].items():
        small, large = (median(pair[size][name][0] for pair in runs) for size in (0, 1))
        print_row(name, duration(small), duration(large), f"{large / small:.1f}×", f"{peak:.0f}")


def random_reads(n: int) -> float:
    """The seconds of one read for each edge, at random places in 8 bytes for each vertex."""
    places, table = np.random.default_rng(0).integers(n, size=DEGREE * n), np.ones(n)
    found = np.ones(len(places))
    return medians(Work(lambda _: table.take(places, out=found, mode="clip")))[0]


def yardstick() -> None:
    """What the machine's memory alone makes of ten times the size."""
    small, large = map(random_reads, (10**6, 10**7))
    print_header("work", "n = 10⁶", "n = 10⁷", "growth")
    print_row("NumPy's `take`", duration(small), duration(large), f"{large / small:.1f}×")


def first_runs() -> None:
    step = f"first `run({tamrs.Adaptive()})`"
    pairs = [[alone(pipeline, 10**6, own)[step][0] for own in (False, True)] for _ in range(5)]
    plain, weighted = map(median, zip(*pairs, strict=True))
    print_header("step", "without weights", "with them", "ratio")
    print_row(step, duration(plain), duration(weighted), f"{weighted / plain:.1f}×")


def streaming() -> None:
    print_header("policy", "time for 10⁸ arrivals", "peak after 10⁷", "peak after 10⁸")
    for policy in (tamrs.Ranking(), tamrs.TestAndMatchPlus(), tamrs.Adaptive()):
        seconds, early, late = alone(stream, policy)
        print_row(f"`{policy}`", duration(seconds), f"{early >> 20} MiB", f"{late >> 20} MiB")


SECTIONS: dict[str, Callable[[], None]] = {
    "growth": partial(growth, weights=False, repeats=3),
    "weights": partial(growth, weights=True, repeats=1),
    "first": first_runs,
    "yardstick": yardstick,
    "streaming": streaming,
}

if __name__ == "__main__":
    for section in chosen_sections(SECTIONS, __doc__):
        SECTIONS[section]()
        print()
