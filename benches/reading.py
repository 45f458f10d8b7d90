"""The time and the memory of reading files, beside pandas: python benches/reading.py

pandas reads the same columns and converts them as far as a matcher needs: times are parsed, and
labels are numbered. Memory is the growth of the peak in a fresh process, on Linux.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas
import tamrs
from timing import Work, duration, medians, print_header, print_row, processor

KINDS = [f"kind {number}" for number in range(50)]
SERVES = {kind: [f"car {(i + step) % 40}" for step in range(4)] for i, kind in enumerate(KINDS)}
DAY_FIRST = "%d.%m.%Y %H:%M:%S"


def log(n_rows: int, form: str | None) -> pandas.DataFrame:
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(365 * 86400, size=n_rows))
    at = pandas.Timestamp("2024-01-01") + pandas.to_timedelta(seconds, "s")
    end = at + pandas.to_timedelta(rng.integers(60, 7200, n_rows), "s")
    columns = {
        "time": at.strftime(form) if form else at,
        "end": end.strftime(form) if form else end,
    }
    fares = rng.integers(500, 9000, n_rows) / 100
    return pandas.DataFrame(
        columns | {"kind": rng.choice(KINDS, n_rows), "fare": fares, "note": "ok"}
    )


def edges(n_rows: int, stem: str) -> pandas.DataFrame:
    ends = np.random.default_rng(0).integers(n_rows // 5, size=(n_rows, 2))
    table = pandas.DataFrame(ends, columns=["request", "resource"])
    return stem + table.astype(str) if stem else table


def our_log(path: Path) -> object:
    return tamrs.Instance.from_requests(
        path, SERVES, time_column="time", end_column="end", weight_column="fare"
    )


def their_log(path: Path, form: str) -> object:
    table = pandas.read_csv(path, usecols=["time", "end", "kind", "fare"])
    times = [pandas.to_datetime(table[name], format=form) for name in ("time", "end")]
    return times, pandas.factorize(table["kind"])


def their_edges(path: Path) -> object:
    return [pandas.factorize(column) for _, column in pandas.read_csv(path).items()]


Reader = Callable[[Path], object]
CASES: dict[str, tuple[int, Callable[[int], pandas.DataFrame], Reader, Reader]] = {
    "log, ISO times": (10**6, lambda n: log(n, None), our_log, lambda p: their_log(p, "ISO8601")),
    "log, day first": (
        10**6,
        lambda n: log(n, DAY_FIRST),
        our_log,
        lambda p: their_log(p, DAY_FIRST),
    ),
    "edges, integers": (5 * 10**6, lambda n: edges(n, ""), tamrs.read, their_edges),
    "edges, `id-7`": (5 * 10**6, lambda n: edges(n, "id-"), tamrs.read, their_edges),
}


def peak_kilobytes() -> int:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def memory(name: str, path: Path) -> int:
    return int(subprocess.check_output([sys.executable, __file__, name, str(path)]))


def measure(name: str, folder: str) -> None:
    n_rows, table, ours, theirs = CASES[name]
    large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
    table(n_rows).to_csv(large, index=False)
    table(n_rows // 10).to_csv(small, index=False)
    sides = Work(ours, lambda: large), Work(theirs, lambda: large), Work(ours, lambda: small)
    own, peer, tenth = medians(*sides)
    growth = f"{own / tenth:.1f}×", f"{memory(name, large) / memory(name, small):.1f}×"
    print_row(name, f"{n_rows:,}", duration(own), duration(peer), f"{own / peer:.2f}", *growth)


if __name__ == "__main__":
    if sys.argv[1:]:
        before = peak_kilobytes()
        CASES[sys.argv[1]][2](Path(sys.argv[2]))
        print(peak_kilobytes() - before)
    else:
        print(f"{processor()}; pandas {pandas.__version__}\n")
        print_header("file", "rows", "tamrs", "pandas", "ratio", "time, over a tenth's", "memory")
        with tempfile.TemporaryDirectory() as scratch:
            for case in CASES:
                measure(case, scratch)
