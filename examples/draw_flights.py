"""Draws the picture of the README from the backtest in flights.py."""

from pathlib import Path

import tamrs
from flights import play_year
from matplotlib import pyplot

if __name__ == "__main__":
    figure, ax = pyplot.subplots(figsize=(8, 3.6), layout="constrained")
    tamrs.plot.backtest(play_year().against("Greedy"), ax=ax)
    ax.set_title("New York's flights of 2013, with the same aircraft for every policy", loc="left")
    ax.set_ylabel("flights gained over Greedy")
    figure.savefig(Path(__file__).parent.parent / "docs" / "flights.png", dpi=130)
