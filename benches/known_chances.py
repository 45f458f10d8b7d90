"""Adaptive on the markets of MAGNOLIA (Hayderi, Saberi, Vitercik and Wikum, ICML 2024).

There are 16 single units, and request t comes at time t with a known chance. Adaptive is told that
as a pool of drawn days. In brackets are the published mean ratios of their trained network.

python benches/known_chances.py [--gmission FILE]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import tamrs
from numpy.random import Generator
from numpy.typing import NDArray
from tamrs import Instance
from timing import print_header, print_row
from value import read_gmission

UNITS, MARKETS, DAYS, POOLED_DAYS = 16, 100, 10, 48
REQUESTS = 16, 32, 64
PUBLISHED = {
    "random edges": (0.980, 0.945, 0.918),
    "preferential attachment": (0.967, 0.938, 0.923),
    "nearest quarter": (0.978, 0.951, 0.934),
    "gMission": (0.970, 0.937, 0.931),
}
Matrix = NDArray[np.float64]
Graph = Callable[[Generator, int], Matrix]
"""Draws the weights of so many requests: a row for each, and 0 for no edge."""


def random_edges(rng: Generator, n: int) -> Matrix:
    return rng.random((n, UNITS)) * (rng.random((n, UNITS)) < 0.5)


def preferential_attachment(rng: Generator, n: int) -> Matrix:
    edges = np.zeros((n, UNITS))
    for row in edges:
        appeal = 1 + edges.sum(axis=0)
        row[rng.choice(UNITS, 4, replace=False, p=appeal / appeal.sum())] = 1
    return edges * rng.random((n, UNITS))


def nearest_quarter(rng: Generator, n: int) -> Matrix:
    """A weight falls evenly with the distance, to 0 at the longest edge."""
    distances = np.linalg.norm(rng.random((n, 1, 2)) - rng.random((UNITS, 2)), axis=2)
    return np.asarray((np.quantile(distances, 0.25) - distances).clip(0))


def part_of(matrix: Matrix, rng: Generator, n: int) -> Matrix:
    """Random tasks and random workers."""
    tasks = rng.choice(matrix[matrix.any(axis=1)], n, replace=False)
    return rng.choice(tasks[:, matrix.any(axis=0)], UNITS, replace=False, axis=1)


def ratios(graph: Graph, n: int, seed: int) -> list[float]:
    """On the days of one market."""
    rng = np.random.default_rng(seed)
    weights, chances = graph(rng, n), rng.random(n)
    rows = [{int(u): float(row[u]) for u in np.flatnonzero(row)} for row in weights]

    def day() -> Instance:
        times = np.flatnonzero(rng.random(n) < chances)
        requests = Instance.from_neighbors([rows[t] for t in times], offline=UNITS, weights=True)
        return requests.with_times(times)

    forecast = Instance.pooled(day() for _ in range(POOLED_DAYS))
    return [tamrs.run(tamrs.Adaptive(), day(), forecast, seed=0).ratio for _ in range(DAYS)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gmission", type=Path, metavar="FILE")
    path = parser.parse_args().gmission
    graphs: list[Graph] = [random_edges, preferential_attachment, nearest_quarter]
    graphs += [partial(part_of, read_gmission(path))] if path else []
    print_header("edges", *(f"{n} requests" for n in REQUESTS))
    for (name, published), graph in zip(PUBLISHED.items(), graphs, strict=False):
        cells = []
        for n, theirs in zip(REQUESTS, published, strict=True):
            ours = fmean(ratio for seed in range(MARKETS) for ratio in ratios(graph, n, seed))
            cells.append(f"{ours:.3f} ({theirs:.3f})")
        print_row(name, *cells)
