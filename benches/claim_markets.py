"""Markets with spans and sizes, and ways to forecast them badly. A seed picks the day."""

from collections.abc import Callable
from functools import partial

import numpy as np
from tamrs import Instance


def fleet(
    seed: int,
    n: int = 2000,
    worth: float = 1,
    length: float = 1,
    known: bool = True,
    first: float = 0,
    turn: int = 0,
) -> Instance:
    """Four pools of ten cars. With 2,000 rides a day, there is demand for 1.5 times as many."""
    rng = np.random.default_rng(seed)
    at = first + np.sort(rng.uniform(0, 1440, n))
    pools = (rng.choice(4, n, p=[0.4, 0.3, 0.2, 0.1]) + turn).tolist()
    fares = (worth * rng.lognormal(3, 0.7, n)).tolist()
    rows = [{u % 4: w, (u + 1) % 4: w} for u, w in zip(pools, fares, strict=True)]
    rides = Instance.from_neighbors(rows, offline=dict.fromkeys(range(4), 10), weights=True)
    end = at + rng.gamma(4, length * 1.5 * 40 * 1440 / 2000 / 4, n)
    return rides.with_times(at, end=end, ends_are_known=known)


def bookings(seed: int, n: int = 1200, worth: float = 1, rooms: int = 50) -> Instance:
    """Thirty nights, in two grades of room. Late bookers pay more, and a fifth of all cancel."""
    rng = np.random.default_rng(seed)
    start, nights, lead = (
        200 + rng.integers(30, size=n),
        rng.integers(1, 5, n),
        rng.uniform(0.1, 90, n),
    )
    rates = worth * rng.lognormal(4, 0.3, n) * (1.5 - lead / 90)
    grades = rng.choice(2, n, p=[0.7, 0.3])
    rows = [dict.fromkeys(range(g, 2), w) for g, w in zip(grades, rates * nights, strict=True)]
    stays = Instance.from_neighbors(
        rows, offline={0: rooms * 3 // 5, 1: rooms * 2 // 5}, weights=True
    )
    cancelled = np.where(rng.random(n) < 0.2, start - lead * rng.random(n), np.nan)
    return stays.with_times(start - lead, start=start, end=start + nights, cancelled=cancelled)


def budgets(seed: int, n: int = 2000, worth: float = 1, units: int = 330) -> Instance:
    """A request takes up to 8 units of one of 12 budgets. Its worth has nothing to do with that."""
    rng = np.random.default_rng(seed)
    rows = [
        {int(u): worth * rng.uniform(1, 10) for u in rng.choice(12, 3, replace=False)}
        for _ in range(n)
    ]
    market = Instance.from_neighbors(rows, offline=dict.fromkeys(range(12), units), weights=True)
    return market.with_units(rng.integers(1, 9, n)).with_times(np.sort(rng.uniform(0, 1, n)))


def adverts(seed: int, n: int = 2000, worth: float = 1) -> Instance:
    """A match spends its bid, and the 40 budgets add up to about the best bids of a day."""
    market, rng = np.random.default_rng(0), np.random.default_rng(seed)
    words = [
        {int(u): int(market.integers(1, 10)) for u in market.choice(40, 4, replace=False)}
        for _ in range(60)
    ]
    offline = dict(enumerate(market.integers(100, 600, 40).tolist()))
    bids = [words[word] for word in rng.integers(60, size=n)]
    rows = [{u: worth * bid for u, bid in row.items()} for row in bids]
    queries = Instance.from_neighbors(rows, offline=offline, weights=True)
    return queries.with_units(bids).with_times(np.sort(rng.uniform(0, 1, n)))


def jobs(seed: int, n: int = 1000, worth: float = 1, known: bool = True) -> Instance:
    """A job takes up to 8 of a pool's 8 or 16 cards. All pay the same for a card and a minute."""
    rng = np.random.default_rng(seed)
    at, minutes = np.sort(rng.normal(780, 220, n)), rng.lognormal(3.8, 0.8, n)
    cards = rng.choice([1, 2, 4, 8], n, p=[0.5, 0.2, 0.2, 0.1])
    grades, fees = rng.choice(3, n, p=[0.6, 0.25, 0.15]), worth * cards * minutes
    rows = [dict.fromkeys(range(g, 3), fee) for g, fee in zip(grades, fees, strict=True)]
    market = Instance.from_neighbors(rows, offline={0: 16, 1: 8, 2: 8}, weights=True)
    return market.with_times(at, end=at + minutes, ends_are_known=known).with_units(cards)


MARKETS: dict[str, Callable[..., Instance]] = {
    "busy fleet": fleet,
    "busy fleet, unknown ends": partial(fleet, known=False),
    "idle fleet": partial(fleet, length=0.4),
    "full hotel": bookings,
    "hotel with some room": partial(bookings, rooms=80),
    "hotel that is seldom full": partial(bookings, rooms=100),
    "sizes": budgets,
    "adverts": adverts,
    "jobs at one rate": jobs,
    "the same, unknown ends": partial(jobs, known=False),
}
