"""The table of Huang, Lee, Lu and Shu, with our policies: python benches/real_graphs.py FILE ..."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import tamrs
from tamrs import Instance, baselines
from timing import print_header, print_row

TRIALS = 1000


def contenders(samples: int) -> list[tamrs.Policy]:
    return [
        baselines.TwoSuggested(),
        baselines.TwoChoices(samples=samples),
        tamrs.Ranking(),
        tamrs.MinDegree(),
        baselines.SamplingWithoutReplacement(samples=samples),
        baselines.RegularizedGreedy(samples=samples),
        tamrs.MinPredictedDegree(),
        tamrs.TestAndMatchPlus(),
        tamrs.Adaptive(),
    ]


def ratios(policies: Sequence[tamrs.Policy], graph: Instance, trials: int = TRIALS) -> list[float]:
    """Mean size over mean optimum, as the published tables have it."""
    outcome = tamrs.compare(policies, graph, arrivals="iid", trials=trials, seed=0)
    return [summary.mean for summary in outcome.values()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--trials", type=int, default=TRIALS, help="streams of arrivals per graph")
    parser.add_argument(
        "--samples", type=int, default=baselines.TwoChoices().samples, help="sampled optima"
    )
    args = parser.parse_args()
    policies, graphs = contenders(args.samples), [tamrs.read(path) for path in args.files]
    columns = [ratios(policies, graph, args.trials) for graph in graphs]
    print_header("policy", *(path.stem for path in args.files))
    for policy, *row in zip(policies, *columns, strict=True):
        print_row(f"`{policy}`", *(f"{ratio:.3f}" for ratio in row))
