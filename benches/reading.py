"""The time and the memory of reading files, beside pandas: python benches/reading.py

pandas reads the same columns and converts them as far as a matcher needs: times are parsed, and
labels are numbered. A time is that of the processor, on all threads. Memory is the growth
of the peak in a fresh process, on Linux.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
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


def hashed_edges(n_rows: int) -> pandas.DataFrame:
    digests = [sha256(b"%d" % number).hexdigest()[:32] for number in range(n_rows // 5)]
    return edges(n_rows, "").apply(lambda column: np.array(digests, object)[column])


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
    "edges, hashes": (5 * 10**6, hashed_edges, tamrs.read, their_edges),
}


@dataclass(frozen=True)
class Reading(Work):
    def seconds(self) -> float:
        start = time.process_time()
        self.run(self.prepare())
        return time.process_time() - start


def peak_kilobytes() -> int:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def memory(name: str, path: Path) -> int:
    return int(subprocess.check_output([sys.executable, __file__, name, str(path)]))


def measure(name: str, folder: str) -> None:
    n_rows, table, ours, theirs = CASES[name]
    large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
    table(n_rows).to_csv(large, index=False)
    table(n_rows // 10).to_csv(small, index=False)
    sides = (Reading(read, path.resolve) for path in (large, small) for read in (ours, theirs))
    own, peer, own_tenth, peer_tenth = medians(*sides)
    factors = own / own_tenth, peer / peer_tenth, memory(name, large) / memory(name, small)
    growth = (f"{factor:.1f}×" for factor in factors)
    print_row(name, f"{n_rows:,}", duration(own), duration(peer), f"{own / peer:.2f}", *growth)


if __name__ == "__main__":
    if sys.argv[1:]:
        before = peak_kilobytes()
        CASES[sys.argv[1]][2](Path(sys.argv[2]))
        print(peak_kilobytes() - before)
    else:
        print(f"{processor()}; pandas {pandas.__version__}\n")
        growth = ("ten times the rows: our time", "pandas' time", "our memory")
        print_header("file", "rows", "tamrs", "pandas", "ratio", *growth)
        with tempfile.TemporaryDirectory() as scratch:
            for case in CASES:
                measure(case, scratch)
