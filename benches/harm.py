"""What right and wrong forecasts do with capacities and in clock order.

python benches/harm.py [--rides DAY FORECAST]
"""

import argparse
import gzip
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Literal

import markets
import tamrs
from tamrs import Instance
from timing import print_header, print_row

DAYS = 20
UNAIDED = [tamrs.Ranking(), tamrs.baselines.Balance(), tamrs.Adaptive()]
AIDED = [
    tamrs.baselines.LeastFlexible(),
    tamrs.baselines.BidPrices(),
    tamrs.TestAndMatchPlus(),
    tamrs.Adaptive(),
    tamrs.Hedged(tamrs.Adaptive()),
]
ZONE_SIDE = 879


def report(
    name: str,
    days: Sequence[tuple[Instance, Instance]],
    order: Literal["given", "random"] = "given",
) -> None:
    def mean_ratio(policy: tamrs.Policy, aided: bool) -> float:
        return fmean(
            tamrs.run(policy, actual, forecast if aided else None, order=order, seed=seed).ratio
            for seed, (actual, forecast) in enumerate(days)
        )

    ratios = [mean_ratio(p, False) for p in UNAIDED] + [mean_ratio(p, True) for p in AIDED]
    print_row(name, *(f"{ratio:.3f}" for ratio in ratios))


def zones(path: Path, role: str) -> list[tuple[int, int]]:
    """Where a file's requests ("t") or drivers ("w") are, in clock order."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        events = [fields for fields in map(str.split, file) if fields[1:2] == [role]]
    events.sort(key=lambda fields: int(fields[0]))
    return [(int(fields[2]) // ZONE_SIDE, int(fields[3]) // ZONE_SIDE) for fields in events]


def ride_day(day: Path, forecast: Path) -> tuple[Instance, Instance]:
    """Every driver is known ahead, and serves its own zone and the four beside it."""
    drivers = Counter(zones(day, "w"))
    real, expected = zones(day, "t"), zones(forecast, "t")
    steps = (0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)
    serves = {
        (x, y): [zone for dx, dy in steps if (zone := (x + dx, y + dy)) in drivers]
        for x, y in real + expected
    }
    return (
        Instance.from_requests(real, serves, offline=drivers),
        Instance.from_requests(expected, serves, offline=drivers),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rides", nargs=2, type=Path, metavar=("DAY", "FORECAST"))
    ride_files = parser.parse_args().rides
    unaided = "Ranking", "Balance", "Adaptive, no forecast"
    print_header("market, forecast", *unaided, *(f"`{policy}`" for policy in AIDED))
    for name, case in (markets.STEADY | markets.CLOCKED).items():
        report(name, [markets.day(case, seed) for seed in range(DAYS)])
    days = [markets.day(markets.CLOCKED["moving hotel, usual"], seed)[0] for seed in range(DAYS)]
    report("moving hotel, exact counts", [(day, day.scaled(day.n_online)) for day in days])
    if ride_files:
        rides = [ride_day(*ride_files)] * DAYS
        report("real rides, clock order", rides)
        report("real rides, random order", rides, "random")
