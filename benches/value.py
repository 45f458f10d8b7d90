"""The share of the greatest value that each policy earns, with right and wrong forecasts.

python benches/value.py [--gmission FILE] [--adx IMPRESSIONS CONTRACTS]...
"""

import argparse
import gzip
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

import numpy as np
import priced_markets
import tamrs
from numpy.random import Generator
from priced_markets import ERRORS, Case, Market
from tamrs import baselines
from timing import print_header, print_row

DAYS = 20
STEPS = 0.1, 0.3, 1, 3, 10
UNAIDED = [tamrs.Greedy(), tamrs.Ranking(), baselines.Balance(), tamrs.Adaptive()]


def report(name: str, case: Case) -> None:
    days = [priced_markets.day(case, seed) for seed in range(DAYS)]

    def mean_ratio(policy: tamrs.Policy, *, aided: bool = False) -> float:
        return fmean(
            tamrs.run(policy, actual, forecast if aided else None, order="given", seed=seed).ratio
            for seed, (actual, forecast) in enumerate(days)
        )

    *simple, unaided = map(mean_ratio, UNAIDED)
    descent = max(mean_ratio(baselines.DualDescent(step=step)) for step in STEPS)
    ratios = *simple, descent, unaided, mean_ratio(tamrs.Adaptive(), aided=True)
    print_row(name, *(f"{ratio:.3f}" for ratio in ratios))


def gmission(path: Path) -> Callable[[Generator], Market]:
    """100 random workers, and 200 draws from the tasks that one of them can do."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        workers, tasks, weights = np.loadtxt([x.replace(";", ",") for x in file], delimiter=",").T
    matrix = np.zeros((int(tasks.max()) + 1, int(workers.max()) + 1))
    matrix[tasks.astype(int), workers.astype(int)] = weights

    def market(rng: Generator) -> Market:
        chosen = matrix[:, rng.choice(np.unique(workers).astype(int), 100, replace=False)]
        rows = chosen[chosen.any(axis=1)]
        return Market([1] * 100, lambda: rows[rng.integers(len(rows), size=200)])

    return market


def adx(impressions: Path, contracts: Path) -> Callable[[Generator], Market]:
    """A day has 5,000 impressions, and shares none with its forecast."""
    matrix, n = np.loadtxt(impressions, delimiter=","), 5000
    shares = [float(line.split()[3]) for line in contracts.read_text().strip().splitlines()]

    def market(rng: Generator) -> Market:
        days = iter(np.split(rng.permutation(matrix)[: 2 * n], 2))
        return Market([int(share * n) for share in shares], lambda: next(days))

    return market


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gmission", type=Path, metavar="FILE")
    parser.add_argument("--adx", nargs=2, type=Path, action="append", default=[], metavar="FILE")
    given = parser.parse_args()
    real = {"gMission": gmission(given.gmission)} if given.gmission else {}
    real |= {files[0].name.partition(".")[0]: adx(*files) for files in given.adx}
    cases = {f"{a}, {b}": (market, e) for a, market in real.items() for b, e in ERRORS.items()}
    rivals = "Greedy", "Ranking", "Balance", "DualDescent, best step"
    print_header("market, forecast", *rivals, "Adaptive, no forecast", "Adaptive")
    for name, case in (cases | priced_markets.CASES).items():
        report(name, case)
