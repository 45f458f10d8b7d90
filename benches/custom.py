"""A Python policy beside a plain loop that makes its choices: python benches/custom.py"""

from collections.abc import Hashable
from typing import Any

import tamrs
from tamrs import generators
from timing import Work, medians, print_header, print_ratio


class FirstFree(tamrs.CustomPolicy):
    def choose(self, arrival: tamrs.Arrival) -> Hashable | None:
        return arrival.free[0] if arrival.free else None


def plain_loop(rows: list[Any], capacities: list[int]) -> list[int | None]:
    """The labels count from 0, so a list keeps the books, which is faster than a dict."""
    free, choices = capacities.copy(), list[int | None]()
    for row in rows:
        for label in row:
            if free[label]:
                free[label] -= 1
                choices.append(label)
                break
        else:
            choices.append(None)
    return choices


def custom() -> None:
    for n in (10**4, 10**6):
        _per_arrival(generators.uniform(n, degree=5, seed=1))


def _per_arrival(instance: tamrs.Instance) -> None:
    rows, capacities = instance.to_neighbors(), list(instance.capacities.values())
    n = instance.n_online

    def run(_: None = None) -> tamrs.Result:
        return tamrs.run(FirstFree(), instance, order="given", seed=0)

    if list(run().to_dict().values()) != plain_loop(rows, capacities):
        raise RuntimeError("the policy and the loop choose differently")
    ours, theirs = medians(Work(run), Work(lambda _: plain_loop(rows, capacities)))
    work = "A trivial `CustomPolicy`, per arrival"
    print_ratio(work, f"degree 5, n = {n:,}", ours / n, "a Python loop", theirs / n, 1 / 3)


if __name__ == "__main__":
    print_header("work", "workload", "tamrs", "peer", "its time", "speed-up", "target")
    custom()
