"""A small instance, drawn as two columns of vertices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tamrs._model.edges import edges_of
from tamrs._model.instance import Instance
from tamrs._model.optimum import Matching, maximum_matching
from tamrs._online.result import Result
from tamrs._support.checks import instance_of
from tamrs._support.display import amount

from ._canvas import axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_DRAWN_VERTICES = 200
_WEIGHT_AT = 0.1


def matching(matching: Matching | Instance, *, ax: Axes | None = None) -> Axes:
    """Draw a small instance with a matching.

    A result's requests are listed as they arrived. Unmatched vertices are hollow. With weights, a
    heavier edge is wider, and each match shows its weight.

    Parameters
    ----------
    matching : Result, Matching or Instance
        For an instance, its maximum matching is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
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
    partners, rows = matching.assignment[order], edges_of(instance)
    left, right = (np.arange(size) - (size - 1) / 2 for size in (n, m))
    ax = axes(ax, height=1 + 0.35 * max(n, m, 3))
    heaviest = max((weight for row in rows for weight in row.values()), default=1)
    for y, vertex, partner in zip(left, order, partners, strict=True):
        for label, weight in rows[vertex].items():
            u = instance._side.labels.positions[label]
            style: Any = (
                {"color": "C0", "linewidth": 2.5} if u == partner else {"color": "0.8", "zorder": 1}
            )
            if instance.is_weighted:
                style["linewidth"] = 0.6 + 3.4 * weight / heaviest
                if u == partner:
                    _weight(ax, y, right[u], weight)
            ax.plot([0, 1], [y, right[u]], **style)
        _vertex(ax, 0, y, literal(instance.online_labels[vertex]), partner >= 0)
    for u, (label, units) in enumerate(instance.capacities.items()):
        _vertex(
            ax, 1, right[u], literal(label) + ("" if units == 1 else f" (×{units})"), u in partners
        )
    top = max(n, m, 1) / 2
    ax.text(0, -top - 0.2, "online", ha="center", fontweight="bold")
    ax.text(1, -top - 0.2, "offline", ha="center", fontweight="bold")
    if instance.is_weighted:
        ax.text(0.5, -top - 0.2, f"value {amount(matching.value)}", ha="center", color="C0")
    ax.set(xlim=(-0.5, 1.5), ylim=(top, -top - 0.7))
    ax.set_axis_off()
    return ax


def _weight(ax: Axes, start: float, end: float, weight: float) -> None:
    """Near the online end, which no other match shares."""
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    text = f"{weight:,.0f}" if 1e3 <= weight < 1e9 else f"{weight:.3g}"
    place = _WEIGHT_AT, start + _WEIGHT_AT * (end - start)
    ax.text(*place, text, ha="center", va="center", color="C0", fontsize="small", bbox=box)


def _vertex(ax: Axes, side: int, y: float, text: str, is_matched: bool) -> None:
    ax.plot(side, y, "o", color="C0", markerfacecolor="C0" if is_matched else "white", markersize=9)
    shift, align = ((-10, 0), "right") if side == 0 else ((10, 0), "left")
    ax.annotate(text, (side, y), shift, textcoords="offset points", ha=align, va="center")
