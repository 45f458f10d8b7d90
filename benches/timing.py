"""Times two pieces of work side by side, and prints the ratios as a Markdown table."""

import argparse
import gc
import multiprocessing
import platform
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

REPEATS = 15
# Once the rounds have taken this long, three are enough.
PATIENCE_SECONDS = 12.0


@dataclass(frozen=True)
class Work:
    """`run(prepare())` is timed, without `prepare`."""

    run: Callable[[Any], object]
    prepare: Callable[[], Any] = lambda: None

    def seconds(self) -> float:
        argument = self.prepare()
        gc.collect()
        start = time.perf_counter()
        self.run(argument)
        return time.perf_counter() - start


def finishes(work: Work) -> bool:
    """Tries it in a process that can be stopped."""
    process = multiprocessing.get_context("fork").Process(target=work.seconds)
    process.start()
    process.join(PATIENCE_SECONDS)
    finished = process.exitcode == 0
    process.kill()
    return finished


def medians(*sides: Work) -> list[float]:
    """The sides take turns, so that a busy moment of the machine hits them alike."""
    times: list[list[float]] = [[] for _ in sides]
    for done in range(REPEATS):
        if done >= 3 and sum(map(sum, times)) > PATIENCE_SECONDS:
            break
        for own, work in zip(times, sides, strict=True):
            own.append(work.seconds())
    return [median(own) for own in times]


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= scale:
            return f"{seconds / scale:.3g} {unit}" if seconds < 999 * scale else f"{seconds:.0f} s"
    return f"{seconds * 1e9:.0f} ns"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|" + "---|" * len(names))


def print_ratio(
    work: str, workload: str, ours: float, peer: str, theirs: float, target: float | None
) -> None:
    """The speed-up is their time over ours, so 0.5 means twice their time."""
    speedup = theirs / ours
    goal = "" if target is None else f"{target:.2g}×" if target < 10 else f"{target:.0f}×"
    missed = " **missed**" if target is not None and speedup < target else ""
    shown = f"{speedup:.{2 if speedup >= 0.01 else 3}f}×" if speedup < 10 else f"{speedup:,.0f}×"
    print_row(work, workload, duration(ours), peer, duration(theirs), shown, goal + missed)


def chosen_sections(names: Collection[str], description: str | None) -> list[str]:
    """Those on the command line, or else all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(names))
    chosen = parser.parse_args().sections or list(names)
    if unknown := set(chosen) - set(names):
        parser.error(f"no section is named {min(unknown)}")
    return chosen


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.processor())
