"""The share of the greatest value that each policy earns, with right and wrong forecasts.

python benches/value.py [--gmission FILE] [--adx IMPRESSIONS CONTRACTS]...
"""

import argparse
import gzip
from pathlib import Path
from statistics import fmean

import numpy as np
import priced_markets
import tamrs
from numpy.random import Generator
from numpy.typing import NDArray
from priced_markets import ERRORS, MARKETS, MakeMarket, Market
from tamrs import baselines
from timing import print_header, print_row

DAYS = 20
STEPS = 0.1, 0.3, 1, 3, 10
SIMPLE = tamrs.Greedy(), baselines.Balance()


def report(name: str, market: MakeMarket) -> None:
    """The real days are the same under each error."""
    days = {
        error_name: [priced_markets.day((market, error), seed) for seed in range(DAYS)]
        for error_name, error in ERRORS.items()
    }

    def mean_ratio(policy: tamrs.Policy, error: str | None = None) -> float:
        return fmean(
            tamrs.run(policy, actual, forecast if error else None, order="given", seed=seed).ratio
            for seed, (actual, forecast) in enumerate(days[error or "usual"])
        )

    descent = max(mean_ratio(baselines.DualDescent(step=step)) for step in STEPS)
    adaptive = (mean_ratio(tamrs.Adaptive(), error) for error in (None, *ERRORS))
    rules = *map(mean_ratio, SIMPLE), descent, mean_ratio(baselines.BidPrices(), "usual")
    print_row(name, *(f"{ratio:.3f}" for ratio in (*rules, *adaptive)))


def read_gmission(path: Path) -> NDArray[np.float64]:
    """The weights, with a row for each task and a column for each worker."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        workers, tasks, weights = np.loadtxt([x.replace(";", ",") for x in file], delimiter=",").T
    matrix = np.zeros((int(tasks.max()) + 1, int(workers.max()) + 1))
    matrix[tasks.astype(int), workers.astype(int)] = weights
    return matrix


def gmission(path: Path) -> MakeMarket:
    """100 random workers, and 200 draws from the tasks that one of them can do."""
    matrix = read_gmission(path)
    workers = np.flatnonzero(matrix.any(axis=0))

    def market(rng: Generator) -> Market:
        chosen = matrix[:, rng.choice(workers, 100, replace=False)]
        rows = chosen[chosen.any(axis=1)]
        return Market([1] * 100, lambda: rows[rng.integers(len(rows), size=200)])

    return market


def adx(impressions: Path, contracts: Path) -> MakeMarket:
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
    print_header("market", "Greedy", "Balance", "DualDescent", "BidPrices", "Adaptive", *ERRORS)
    for name, market in (real | MARKETS).items():
        report(name, market)
