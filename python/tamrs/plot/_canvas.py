"""Axes, legends and text."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from tamrs._support.display import amount, optimum_noun, printable
from tamrs._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REFERENCE: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 1}
"""For a line that is no policy."""


def axes(ax: Axes | None, height: float = 4.0) -> Axes:
    pyplot = require("matplotlib.pyplot", "plotting")
    if ax is not None and not isinstance(ax, pyplot.Axes):
        raise TypeError(f"ax must be Matplotlib axes, not a {type(ax).__name__}")
    chosen: Axes = ax or pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    if ax is None:
        chosen.spines[["top", "right"]].set_visible(False)
    return chosen


def legend(ax: Axes, lines: list[Any], names: list[str], under: Axes | None = None) -> None:
    """Keeps the entries of earlier plots on the same axes, and shows none twice."""
    shown = set(ax.get_legend_handles_labels()[1])
    for line, name in zip(lines, names, strict=True):
        # Matplotlib hides a label that starts with an underscore, but not after an empty space.
        label = ("\N{ZERO WIDTH SPACE}" if name.startswith("_") else "") + literal(name)
        if label not in shown:
            line.set_label(label)
            shown.add(label)
    # Below the axes it covers no curve, at a fixed distance whatever their height.
    columns = max(1, min(4, 88 // (max(map(len, shown)) + 6)))
    transforms = require("matplotlib.transforms", "plotting")
    below = transforms.offset_copy((under or ax).transAxes, ax.figure, y=-34, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(frameon=False, fontsize="small", ncols=columns, **place)


def ratio_label(is_weighted: bool, is_bound: bool) -> str:
    return f"ratio to the {optimum_noun(is_bound)}" + (", by value" if is_weighted else "")


def tick_amounts(ax: Axes, axis: Literal["x", "y"], is_whole: bool) -> None:
    ax.locator_params(axis=axis, integer=is_whole)
    # Adding 0 turns −0 into 0.
    label = "{x:,.0f}" if is_whole else lambda value, _: amount(float(value) + 0.0)
    (ax.xaxis if axis == "x" else ax.yaxis).set_major_formatter(label)


def literal(value: object) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(value).replace("$", r"\$")
