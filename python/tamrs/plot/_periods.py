"""A backtest over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tamrs._study.scores import Backtest, gains_of
from tamrs._study.summaries import grouped, has_weights
from tamrs._support.checks import instance_of, one_of
from tamrs._support.extras import require

from ._canvas import axes, legend, literal, ratio_label, tick_amounts
from ._styles import styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 7


def backtest(
    backtest: Backtest, *, ax: Axes | None = None, y: Literal["gain", "ratio"] = "gain"
) -> Axes:
    """Draw a backtest over time.

    Parameters
    ----------
    backtest : Backtest
        What `tamrs.backtest` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    y : {"gain", "ratio"}, default "gain"
        Each policy's gain over the baseline as it adds up, or its ratio in each period.

    Returns
    -------
    matplotlib.axes.Axes
    """
    instance_of(backtest, Backtest, "backtest", "pass what tamrs.backtest returns")
    by_gain = one_of(y, "y", ("gain", "ratio")) == "gain"
    ax, groups, style_of = axes(ax), grouped(backtest.records, "policy"), styles(backtest)
    starts: Any = [start.replace(tzinfo=None) for start in backtest.periods]
    baseline = groups[backtest.baseline]
    is_weighted = has_weights(baseline)
    lines = []
    for name, records in groups.items():
        gains = np.cumsum(gains_of(records, baseline))
        values = gains if by_gain else [record["ratio"] for record in records]
        style = style_of[name].of_curve(len(starts))
        lines += ax.plot(starts, values, linewidth=1.5 if by_gain else 0.8, **style)
    if len(starts) <= _MOST_TICKS:
        ax.set_xticks(starts)
    dates = require("matplotlib.dates", "plotting")
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    if by_gain:
        gained = "value" if is_weighted else "matches"
        ax.set_ylabel(f"{gained} gained over {literal(backtest.baseline)}")
        tick_amounts(ax, "y", is_whole=not is_weighted)
        totals = {
            name: f"{name} ({backtest._gain(score.gain)})" for name, score in backtest.items()
        }
        names = list((totals | {backtest.baseline: backtest.baseline}).values())
    else:
        ax.set_ylabel(ratio_label(is_weighted, backtest.optimum_is_bound))
        names = list(groups)
    ax.grid(axis="y", alpha=0.3)
    legend(ax, lines, names)
    return ax
