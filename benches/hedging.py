"""Hedged's gain over Ranking, by floor: python benches/hedging.py [GRAPH_FILE ...]"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import markets
import real_graphs
import tamrs
from matplotlib import pyplot
from tamrs import Instance, generators
from timing import print_header, print_row

FLOORS = [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1]
POLICIES = [tamrs.Ranking(), *(tamrs.Hedged(tamrs.Adaptive(), floor=floor) for floor in FLOORS)]
HARD = generators.manshadi(2000, transposed=True, seed=0)
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"]


def in_random_order(forecast: Instance) -> list[float]:
    return [summary.mean for summary in tamrs.compare(POLICIES, HARD, forecast, seed=0).values()]


def in_clock_order(name: str) -> list[float]:
    days = tamrs.sweep(
        POLICIES,
        lambda _, seed: markets.day(markets.CLOCKED[name], seed),
        [name],
        order="given",
        seed=0,
    )
    return [summary.mean for summary in days[name].values()]


CASES: dict[str, Callable[[], list[float]]] = {
    "Manshadi, exact": partial(in_random_order, HARD),
    "Manshadi, 30% replaced": partial(in_random_order, generators.replace_edges(HARD, 0.3, seed=0)),
    "moving hotel, usual": partial(in_clock_order, "moving hotel, usual"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="GRAPH_FILE")
    graphs = {
        f"{path.stem}, i.i.d.": partial(real_graphs.ratios, POLICIES, tamrs.read(path))
        for path in parser.parse_args().files
    }
    figure, ax = pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")
    ax.set_prop_cycle(color=COLOURS, marker=list("os^Dv*"))
    print_header("case", "Ranking", *(f"floor {floor:g}" for floor in FLOORS))
    for name, measure in (CASES | graphs).items():
        ranking, *hedged = measure()
        gains = [ratio - ranking for ratio in hedged]
        print_row(name, f"{ranking:.3f}", *(f"{gain:+.3f}" for gain in gains))
        ax.plot(FLOORS[1:], gains[1:], label=name, markersize=4)
    ax.set(xlabel="floor", ylabel="gain in ratio over Ranking", title="Hedged(Adaptive(), floor=…)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="lower left")
    figure.savefig(Path(__file__).parent.parent / "docs" / "hedging.png", dpi=110)
