"""The share of the bound that policies earn with spans and sizes: python benches/claim_value.py"""

from collections.abc import Callable
from statistics import fmean

import tamrs
from claim_markets import MARKETS
from tamrs import Instance, baselines
from timing import print_header, print_row

DAYS = 10
RULES = (
    tamrs.Greedy(),
    baselines.LeastFlexible(),
    baselines.Balance(),
    baselines.DualDescent(),
    baselines.BidPrices(),
)
ERRORS = {
    "twice the volume": (2, 1),
    "half of it": (0.5, 1),
    "weights ×1.5": (1, 1.5),
    "weights ÷3": (1, 1 / 3),
}


def report(name: str, market: Callable[..., Instance]) -> None:
    days = [market(seed) for seed in range(DAYS)]

    def mean_ratio(policy: tamrs.Policy, error: tuple[float, float] | None = (1, 1)) -> float:
        def ratio(seed: int, day: Instance) -> float:
            volume, worth = error or (1, 1)
            other = market(100 + seed, n=int(volume * day.n_online), worth=worth)
            if error:
                return tamrs.run(policy, day, other, seed=seed).ratio
            return tamrs.run(policy, day, until=max(other.times or ()), seed=seed).ratio

        return fmean(ratio(seed, day) for seed, day in enumerate(days))

    adaptive = (mean_ratio(tamrs.Adaptive(), error) for error in ((1, 1), None, *ERRORS.values()))
    print_row(name, *(f"{ratio:.3f}" for ratio in (*map(mean_ratio, RULES), *adaptive)))


if __name__ == "__main__":
    print_header(
        "market", *(type(rule).__name__ for rule in RULES), "Adaptive", "no forecast", *ERRORS
    )
    for name, market in MARKETS.items():
        report(name, market)
