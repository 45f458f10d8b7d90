"""Matplotlib plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import paper
from ._model.instance import Instance
from ._model.optimum import Matching, maximum_matching
from ._online.result import Result
from ._study.summaries import Comparison, Sweep
from ._support.checks import flag, instance_of, one_of
from ._support.display import printable
from ._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["comparison", "matching", "run", "sweep"]

_MAX_DRAWN_VERTICES = 200
_MAX_CURVE_POINTS = 2000
_MARKERS = "osD^vPX*"


def sweep(
    sweep: Sweep,
    *,
    ax: Axes | None = None,
    x: Literal["l1", "value"] = "l1",
    bound: bool = True,
    planned_share: float = 1.0,
) -> Axes:
    """Mean ratio against the forecast's L1 error, or against the swept value, with 95% bands.

    Against L1, `bound` adds the paper's guarantee for a plan that matches `planned_share` of the
    arrivals. It holds for `TestAndMatchPlus.paper()` as n grows, and for no other policy.
    """
    instance_of(sweep, Sweep, "sweep", "pass what tamrs.sweep returns")
    by_l1, bound = one_of(x, "x", ("l1", "value")) == "l1", flag(bound, "bound")
    points: list[Any] = sweep.l1 if by_l1 else sweep.values
    if by_l1 and None in points:
        raise ValueError("some cases had no forecast, and so no L1 error; pass x='value'")
    cells = list(zip(points, (sweep[value] for value in sweep), strict=True))
    if all(isinstance(point, int | float) for point in points):
        cells.sort(key=lambda cell: cell[0])
        points = [point for point, _ in cells]
    else:
        points = [_literal(point) for point in points]
    ax = _axes(ax)
    lines, names = [], list(cells[0][1])
    for i, name in enumerate(names):
        mean, low, high = zip(
            *((c[name].mean, c[name].low, c[name].high) for _, c in cells), strict=True
        )
        lines += ax.plot(points, mean, marker=_MARKERS[i % len(_MARKERS)], markersize=4)
        ax.fill_between(points, low, high, color=lines[-1].get_color(), alpha=0.2, linewidth=0)
    if by_l1 and bound:
        errors = np.linspace(0, max(points), 200)
        bounds = [paper.smoothness_bound(l1, planned_share=planned_share) for l1 in errors]
        lines += ax.plot(errors, bounds, color="0.4", linestyle="--")
        names.append("the paper's bound")
    ax.set(xlabel="L1 error of the forecast" if by_l1 else "value", ylabel="ratio to the optimum")
    _legend(ax, lines, names)
    return ax


def run(result: Result, *, ax: Axes | None = None) -> Axes:
    """The arrivals left unmatched over the course of one run, with the policy's turning points."""
    instance_of(result, Result, "result", "pass what tamrs.run returns")
    missed = np.concatenate([[0], np.cumsum(result.assignment[result.order] < 0)])
    n = len(missed) - 1
    times = np.unique(np.linspace(0, n, _MAX_CURVE_POINTS).astype(int))
    ax = _axes(ax)
    lines = ax.plot(times, missed[times], drawstyle="steps-post")
    lines.append(ax.axhline(n - result.optimum, color="0.4", linestyle="--"))
    names = [repr(result.policy), "unmatched even at the optimum"]
    for i, (event, time) in enumerate(_events(result).items()):
        lines.append(ax.axvline(time, color=f"C{i + 1}", linestyle=":", linewidth=2))
        names.append(f"{event} after {time:,}")
    ax.set(xlabel="arrivals", ylabel="arrivals left unmatched")
    ax.locator_params(integer=True, nbins=6)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    _legend(ax, lines, names)
    return ax


def comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each policy's mean ratio with its 95% interval, over the ratios of the single trials."""
    instance_of(comparison, Comparison, "comparison", "pass what tamrs.compare returns")
    ax, records = _axes(ax, height=1.2 + 0.45 * len(comparison)), comparison.records
    for row, (name, summary) in enumerate(comparison.items()):
        ratios = [record["ratio"] for record in records if record["policy"] == name]
        ax.plot(ratios, [row] * len(ratios), "|", color="0.75", markersize=10)
        margins = [[summary.mean - summary.low], [summary.high - summary.mean]]
        ax.errorbar(summary.mean, row, xerr=margins, fmt="o", color="C0", capsize=4)
    ax.set_yticks(range(len(comparison)), [_literal(name) for name in comparison])
    ax.set(xlabel="ratio to the optimum", ylim=(len(comparison) - 0.5, -0.5))
    ax.grid(axis="x", alpha=0.3)
    return ax


def matching(matching: Matching | Instance, *, ax: Axes | None = None) -> Axes:
    """A small instance with a matching: a result's, or an instance's maximum one.

    A result's online vertices are listed as they arrived. Unmatched vertices are hollow.
    """
    if isinstance(matching, Instance):
        matching = maximum_matching(matching)
    instance = instance_of(matching, Matching, "matching", "pass a result or an instance").instance
    n, m = instance.n_online, instance.n_offline
    if max(n, m) > _MAX_DRAWN_VERTICES:
        raise ValueError(
            f"{n} by {m} vertices are too many to draw: the limit is {_MAX_DRAWN_VERTICES} a side"
        )
    order = matching.order if isinstance(matching, Result) else np.arange(n)
    partners, rows = matching.assignment[order], instance.to_neighbors()
    left, right = (np.arange(size) - (size - 1) / 2 for size in (n, m))
    ax = _axes(ax, height=1 + 0.35 * max(n, m, 3))
    for y, vertex, partner in zip(left, order, partners, strict=True):
        for u in map(instance._side.labels.positions.__getitem__, rows[vertex]):
            style: Any = (
                {"color": "C0", "linewidth": 2.5} if u == partner else {"color": "0.8", "zorder": 1}
            )
            ax.plot([0, 1], [y, right[u]], **style)
        _vertex(ax, 0, y, _literal(instance.online_labels[vertex]), partner >= 0)
    for u, (label, units) in enumerate(instance.capacities.items()):
        _vertex(
            ax, 1, right[u], _literal(label) + ("" if units == 1 else f" (×{units})"), u in partners
        )
    top = max(n, m, 1) / 2
    ax.text(0, -top - 0.2, "online", ha="center", fontweight="bold")
    ax.text(1, -top - 0.2, "offline", ha="center", fontweight="bold")
    ax.set(xlim=(-0.5, 1.5), ylim=(top, -top - 0.7))
    ax.set_axis_off()
    return ax


def _vertex(ax: Axes, side: int, y: float, text: str, is_matched: bool) -> None:
    ax.plot(side, y, "o", color="C0", markerfacecolor="C0" if is_matched else "white", markersize=9)
    shift, align = ((-10, 0), "right") if side == 0 else ((10, 0), "left")
    ax.annotate(text, (side, y), shift, textcoords="offset points", ha=align, va="center")


def _events(result: Result) -> dict[str, int]:
    events: dict[str, int | None] = {}
    if result.test and result.test.outcome != "undecided":
        events[result.test.outcome.replace("_", " ")] = result.test.arrivals_used
    if result.adaptation:
        events["left the plan"] = result.adaptation.left_plan_at
        events["guard fired"] = result.adaptation.guard_fired_at
        events["turned to Ranking"] = result.adaptation.fell_back_at
    return {event: time for event, time in events.items() if time is not None}


def _axes(ax: Axes | None, height: float = 4.0) -> Axes:
    pyplot = require("matplotlib.pyplot", "plotting")
    if ax is not None and not isinstance(ax, pyplot.Axes):
        raise TypeError(f"ax must be Matplotlib axes, not a {type(ax).__name__}")
    axes: Axes = ax or pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    return axes


def _legend(ax: Axes, lines: list[Any], names: list[str]) -> None:
    """Keeps the entries of earlier plots on the same axes."""
    for line, name in zip(lines, names, strict=True):
        # Matplotlib hides a label that starts with an underscore, but not after an empty space.
        line.set_label(("\N{ZERO WIDTH SPACE}" if name.startswith("_") else "") + _literal(name))
    ax.legend(frameon=False)


def _literal(value: object) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(value).replace("$", r"\$")
