"""Forecasts that list the very requests, with their weights, and get some of them wrong."""

from statistics import fmean

import numpy as np
import tamrs
from tamrs import Instance
from tamrs.baselines import BidPrices
from timing import print_header, print_row

DAYS, DEGREE = 5, 5
ERRORS = 0.02, 0.08, 0.3, 1.0


def day(n: int, error: float, seed: int) -> tuple[Instance, Instance]:
    """`n` requests for `n` single units, and a forecast in another order. Each of its rows is
    replaced by a fresh one with the chance `error`."""
    rng = np.random.default_rng(seed)

    def request() -> dict[int, float]:
        neighbors, weights = rng.integers(n, size=DEGREE), rng.lognormal(0, 0.5, DEGREE)
        return dict(zip(neighbors.tolist(), weights.tolist(), strict=True))

    real = [request() for _ in range(n)]
    listed = [request() if rng.random() < error else real[i] for i in rng.permutation(n)]
    actual, forecast = (
        Instance.from_neighbors(rows, offline=n, weights=True) for rows in (real, listed)
    )
    return actual, forecast


def main() -> None:
    print_header("rows that are wrong", "Greedy", "Mimic", "BidPrices", "Adaptive")
    for error in ERRORS:
        days = [day(5000, error, seed) for seed in range(DAYS)]
        policies = tamrs.Greedy(), tamrs.Mimic(), BidPrices(), tamrs.Adaptive()
        ratios = (fmean(tamrs.run(own, *pair, seed=0).ratio for pair in days) for own in policies)
        print_row(f"{error:.0%}", *(f"{ratio:.3f}" for ratio in ratios))


if __name__ == "__main__":
    main()
