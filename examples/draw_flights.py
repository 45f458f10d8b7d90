"""Draws the picture of the README from the backtest in flights.py."""

from pathlib import Path

import tamrs
from flights import play_quarter
from matplotlib import pyplot

if __name__ == "__main__":
    figure, ax = pyplot.subplots(figsize=(8, 3.6), layout="constrained")
    tamrs.plot.backtest(play_quarter(), ax=ax)
    ax.set_title("New York's flights in early 2013, with the same aircraft for all", loc="left")
    ax.set_ylabel("miles gained over LeastFlexible")
    figure.savefig(Path(__file__).parent.parent / "docs" / "flights.png", dpi=130)
