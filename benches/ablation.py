"""Switches each of Adaptive's mechanisms off in turn, and shows what it gains and where it harms.

A mechanism earns its place by the mean or the tail of the drawn markets, by a published case, or by
a proof that needs it.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

import choo
import drawn_markets
import markets
import numpy as np
import priced_markets
import single_units
import stress
import tamrs
import volume
from tamrs import Instance, generators
from timing import chosen_sections, print_header, print_row

DAYS = 4
DRAWN_MARKETS = 32
MECHANISMS = {
    "pace": "Reading today's volume from the clock",
    "delay": "Telling a late day from a quiet one",
    "clock": "Following the order of the forecast's log",
    "timetable": "Believing a log that has today's requests at their very times",
    "backlog": "Expecting what is late",
    "classes": "Correcting the forecast by class of kinds",
    "kinds": "Correcting it kind by kind",
    "scale": "Correcting the scale of its weights",
    "own_examples": "Mixing today's arrivals with its rows",
    "forgetting": "Forgetting the weights from before a change",
    "outliers": "Capping outliers",
    "returns": "Learning when units come back",
    "top_rate": "Refusing nobody who pays the top rate",
    "packing": "Packing mixed sizes",
    "background": "Spreading unforeseen demand over similar resources",
    "robbins": "Robbins' formula in that spreading",
    "balance": "Load balancing",
    "foresight": "Less of it once the forecast has foretold a change",
    "rehearsal": "Choosing the plan by prices",
    "choices": "Choosing among a type's planned partners",
    "spare": "Giving away what the plan can spare",
    "loyalty": "Preferring planned partners off the plan",
    "counts_hold": "Preferring them more while the counts hold",
    "alarm": "Leaving the plan when demand is missing",
    "overdue": "Leaving it when a request is overdue",
    "race": "Racing a simple rule",
}
DECEPTIVE = "134 1 3 01234 013", "01234 0234 3 4 01234", 4000
"""One of the worst gadgets that `stress.py` finds."""
Days = list[tuple[Instance, Instance | None]]
Row = Callable[[tamrs.Policy], list[float]]
"""What a policy earns on each of some days."""


def adaptive(**hidden: object) -> tamrs.Policy:
    """With options that only the core knows."""
    policy = tamrs.Adaptive()
    vars(policy)["_json"] = json.dumps(policy._to_state() | hidden)
    return policy


def played(days: Callable[[], Iterable[Any]], **options: Any) -> Row:
    """On pairs of an instance and its forecast, which are made once."""
    made, options = cache(lambda: list(days())), {"order": "given"} | options
    return lambda policy: [
        tamrs.run(policy, *day, seed=seed, **options).value for seed, day in enumerate(made())
    ]


def seeded(day: Callable[..., Any], *case: Any) -> Callable[[], Days]:
    return lambda: [day(*case, seed) for seed in range(DAYS)]


def unaided(day: Callable[..., Any], *case: Any) -> Row:
    return played(seeded(lambda seed: (day(*case, seed)[0], None)))


def timed_day(market: str, twist: str, seed: int) -> list[Instance]:
    made, *logs = volume.day(volume.MARKETS[market], twist, seed)
    return [log.instance(made) for log in logs]


def single_units_days(shape: str) -> Days:
    days = single_units.days(shape, markets=2)
    return [(market.instance(kinds), market.forecast) for market, kinds in days]


def twisted_days(family: str, rows: stress.Rows) -> Days:
    forecast = stress.FAMILIES[family]
    return [(Instance.from_neighbors(rows, offline=forecast.capacities), forecast)] * DAYS


def exact_counts(seed: int) -> list[Instance]:
    day = markets.day(markets.CLOCKED["moving hotel, usual"], seed)[0]
    return [day, day.scaled(day.n_online)]


def rewired(share: float, seed: int) -> list[Instance]:
    graph = generators.upper_triangular(500)
    return [graph, generators.rewire(graph, share, seed=seed)]


def gadget(actual: str, forecast: str, copies: int) -> list[Instance]:
    """Each word is a request, and its digits are its neighbours."""
    size = len(actual.split())
    starts = range(0, size * copies, size)
    return [
        Instance.from_neighbors(
            [[start + int(u) for u in row] for row in rows.split() for start in starts],
            offline=size * copies,
        )
        for rows in (actual, forecast)
    ]


def with_equal_weights(day: Instance) -> Instance:
    return day.with_weights(resource_worth=dict.fromkeys(day.capacities, 3))


def equal_weights(seed: int) -> list[Instance]:
    forecast = with_equal_weights(stress.FAMILIES["50 types"])
    return [generators.resample(forecast, seed=seed), forecast]


def counting_rows() -> Iterator[tuple[str, Row]]:
    for name, case in (markets.STEADY | markets.CLOCKED).items():
        yield name, played(seeded(markets.day, case))
        if name.endswith("usual"):
            yield name.replace("usual", "no forecast"), unaided(markets.day, case)
    yield "moving hotel, exact counts", played(seeded(exact_counts))
    for share in 0.1, 0.5, 1:
        for kind in choo.CORRUPTIONS:
            yield f"Choo, {kind} {share}", played(seeded(choo.case, kind, share), order="random")
        yield f"triangular, rewired {share}", played(seeded(rewired, share), order="random")
    yield "deceptive gadget", played(lambda: [gadget(*DECEPTIVE)] * DAYS, order="random")
    for family, forecast in stress.FAMILIES.items():
        for twist, rows, options in stress.twists(forecast):
            days = partial(twisted_days, family, rows)
            yield f"{family}, {twist}", played(days, **{"order": "random"} | options)


def weighted_rows() -> Iterator[tuple[str, Row]]:
    for name, case in priced_markets.CASES.items():
        yield f"priced {name}", played(seeded(priced_markets.day, case))
        if name.endswith("usual"):
            yield f"priced {name[:-5]}no forecast", unaided(priced_markets.day, case)
    yield "equal weights, told twice the horizon", played(seeded(equal_weights), horizon=4000)
    for shape in single_units.SHAPES:
        yield f"single units, {shape}", played(partial(single_units_days, shape))
    for market in volume.MARKETS:
        for twist in volume.TWISTS:
            yield f"timed {market}, {twist}", played(seeded(timed_day, market, twist))
    for fleet in volume.FLEETS:
        yield f"fleet, {fleet}", partial(fleet_values, fleet)


def fleet_values(fleet: str, policy: tamrs.Policy) -> list[float]:
    return [volume.fleet_value(policy, fleet, seed) for seed in range(2)]


def drawn_rows() -> Iterator[tuple[str, Row]]:
    for market in map(drawn_markets.Market, range(DRAWN_MARKETS)):
        yield f"drawn market {market.seed}", played(market.days)


def with_error(mean: float, error: float, digits: int = 3) -> str:
    return f"{mean:+.{digits}f} ± {error:.{digits}f}"


def main() -> None:
    chosen = chosen_sections(MECHANISMS, __doc__)
    rows = dict([*drawn_rows(), *counting_rows(), *weighted_rows()])
    whole = {name: np.array(row(adaptive()), float) for name, row in rows.items()}
    means = "mean gain, drawn markets", "mean gain, fixed rows"
    print_header("mechanism", *means, "greatest gain", "on", "worst harm", "on")
    for mechanism in chosen:
        maimed = adaptive(without=[mechanism])
        gains = {
            name: drawn_markets.gap(whole[name], np.array(row(maimed), float))
            for name, row in rows.items()
        }
        groups = np.split(np.array([gain for gain, _ in gains.values()]), [DRAWN_MARKETS])
        figures = [with_error(own.mean(), own.std(ddof=1) / len(own) ** 0.5, 4) for own in groups]
        for name in max(gains, key=gains.__getitem__), min(gains, key=gains.__getitem__):
            figures += [with_error(*gains[name]), name * bool(gains[name][0])]
        print_row(MECHANISMS[mechanism], *figures)


if __name__ == "__main__":
    main()
