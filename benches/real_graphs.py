"""Known i.i.d. arrivals on graphs of your own: python benches/real_graphs.py FILE ..."""

import argparse
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import tamrs
from tamrs import Instance, generators
from timing import print_header, print_row

TRIALS = 1000
POLICIES = [
    tamrs.Ranking(),
    tamrs.MinDegree(),
    tamrs.MinPredictedDegree(),
    tamrs.TestAndMatchPlus(),
    tamrs.Adaptive(),
]


def case(graph: Instance, _: object, seed: int) -> tuple[Instance, Instance]:
    return generators.resample(graph, seed=seed), graph


def ratios(policies: Sequence[tamrs.Policy], graph: Instance) -> list[float]:
    """Mean size over mean optimum, as the published tables have it."""
    sizes, optima = Counter[str](), Counter[str]()
    outcome = tamrs.sweep(policies, partial(case, graph), ["i.i.d."], trials=TRIALS, seed=0)
    for record in outcome.records:
        sizes[record["policy"]] += record["size"]
        optima[record["policy"]] += record["optimum"]
    return [sizes[name] / optima[name] for name in sizes]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    files = parser.parse_args().files
    print_header("graph", *(f"`{policy}`" for policy in POLICIES))
    for path in files:
        print_row(path.stem, *(f"{ratio:.3f}" for ratio in ratios(POLICIES, tamrs.read(path))))
