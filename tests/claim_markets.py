"""Small markets with spans and sizes. The seed picks the day, and not the market."""

import numpy as np
from tamrs import Instance


def fleet(seed, n=2000, fare=1.0, minutes=1.0, known=True, first=0.0, turn=0):
    """Four pools of ten cars. With 2,000 rides a day, there is demand for 1.5 times as many."""
    rng = np.random.default_rng(seed)
    at = first + np.sort(rng.uniform(0, 1440, n))
    pools = (rng.choice(4, n, p=[0.4, 0.3, 0.2, 0.1]) + turn).tolist()
    fares = (fare * rng.lognormal(3, 0.7, n)).tolist()
    rows = [{u % 4: w, (u + 1) % 4: w} for u, w in zip(pools, fares, strict=True)]
    rides = Instance.from_neighbors(rows, offline=dict.fromkeys(range(4), 10), weights=True)
    end = at + rng.gamma(4, minutes * 1.5 * 40 * 1440 / 2000 / 4 * max(1, 800 / n), n)
    return rides.with_times(at, end=end, ends_are_known=known)


def bookings(seed, n=1200):
    """Thirty nights. Late bookers pay more, and a fifth of all cancel."""
    rng = np.random.default_rng(seed)
    start, nights, lead = (
        200 + rng.integers(30, size=n),
        rng.integers(1, 5, n),
        rng.uniform(0.1, 90, n),
    )
    rates = rng.lognormal(4, 0.3, n) * (1.5 - lead / 90)
    grades = rng.choice(2, n, p=[0.7, 0.3])
    rows = [dict.fromkeys(range(g, 2), w) for g, w in zip(grades, rates * nights, strict=True)]
    stays = Instance.from_neighbors(rows, offline={0: n // 40, 1: n // 60}, weights=True)
    cancelled = np.where(rng.random(n) < 0.2, start - lead * rng.random(n), np.nan)
    return stays.with_times(start - lead, start=start, end=start + nights, cancelled=cancelled)


def budgets(seed, n=2000, volume=1.0):
    """A request takes up to 8 units, and its worth has little to do with that."""
    rng, size = np.random.default_rng(seed), int(volume * n)
    rows = [
        {int(u): rng.uniform(1, 10) for u in rng.choice(12, 3, replace=False)} for _ in range(size)
    ]
    market = Instance.from_neighbors(rows, offline=dict.fromkeys(range(12), n // 6), weights=True)
    return market.with_units(rng.integers(1, 9, size)).with_times(np.sort(rng.uniform(0, 1, size)))
