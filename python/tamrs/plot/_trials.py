"""The mean ratios of paired trials."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tamrs import paper
from tamrs._study.summaries import Comparison, Sweep, has_weights
from tamrs._support.checks import flag, instance_of, one_of

from ._canvas import REFERENCE, axes, legend, literal, ratio_label
from ._styles import styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A policy competes if it is never this far behind the best.
_CONTENDING_GAP = 0.25


def sweep(
    sweep: Sweep,
    *,
    ax: Axes | None = None,
    x: Literal["l1", "value"] = "l1",
    bound: bool = True,
    planned_share: float | None = None,
) -> Axes:
    """Draw each policy's mean ratio over a sweep, with 95% bands.

    A policy that falls far behind all the others leaves the plot, and its legend entry says how low
    it gets. `ax.autoscale()` shows everything.

    Parameters
    ----------
    sweep : Sweep
        What `tamrs.sweep` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.
    x : {"l1", "value"}, default "l1"
        The forecast's L1 error, or the swept value.
    bound : bool, default True
        Whether to add the paper's guarantee, against L1 and without weights, spans or sizes. It
        holds for `TestAndMatchPlus.paper()` as n grows, and for no other policy. Its sloping part
        is proven only up to an error of τ − 2ε.
    planned_share : float, optional
        The α of that guarantee. By default it is the least share of the arrivals that the plan
        matches in any trial.

    Returns
    -------
    matplotlib.axes.Axes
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
        points = [literal(point) for point in points]
    ax = axes(ax)
    is_used = any(other.lines for other in ax.get_shared_y_axes().get_siblings(ax))
    earlier = ax.get_ylim() if is_used else ()
    style_of, lines, names = styles(cells[0][1]), [], list(cells[0][1])
    curves = np.array([[(c[n].mean, c[n].low, c[n].high) for _, c in cells] for n in names])
    for name, (mean, low, high) in zip(names, curves.transpose(0, 2, 1), strict=True):
        lines += ax.plot(points, mean, **style_of[name].of_line())
        ax.fill_between(points, low, high, color=style_of[name].color, alpha=0.18, linewidth=0)
    means = curves[:, :, 0]
    competes = (means.max(axis=0) - means).max(axis=1) < _CONTENDING_GAP
    shown = [*curves[competes].ravel(), *means.max(axis=0)]
    is_weighted = has_weights(sweep._records)
    alpha = _least_planned_share(sweep) if planned_share is None else planned_share
    if by_l1 and bound and not is_weighted and alpha is not None:
        errors = np.linspace(0, max(points), 200)
        bounds = [paper.smoothness_bound(l1, planned_share=alpha) for l1 in errors]
        lines += ax.plot(errors, bounds, **REFERENCE)
        names.append(f"the paper's bound, α = {alpha:.2f}")
        shown += bounds
    # Limits that an earlier sweep has set must grow, and those that the user has set must stay.
    if competes.any() and (not competes.all() if ax.get_autoscaley_on() else is_used):
        pad = max(0.06 * (max(shown) - min(shown)), 0.01)
        floor = min([min(shown) - pad, *earlier])
        ax.set_ylim(floor, max([max(shown) + pad, *earlier]))
        for i in np.flatnonzero(means.min(axis=1) < floor):
            names[i] += f" (down to {means[i].min():.2f})"
    ax.set(
        xlabel="L1 error of the forecast" if by_l1 else "value",
        ylabel=ratio_label(is_weighted, sweep.optimum_is_bound),
    )
    legend(ax, lines, names)
    return ax


def _least_planned_share(sweep: Sweep) -> float | None:
    """None if a trial had no plan. It is never quite 0, since α must be positive."""
    shares: list[Any] = [record.get("planned_share") for record in sweep._records]
    return None if None in shares else max(min(shares), 1e-9)


def comparison(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw each policy's mean ratio, best first, with its 95% interval and its single trials.

    Parameters
    ----------
    comparison : Comparison
        What `tamrs.compare` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    instance_of(comparison, Comparison, "comparison", "pass what tamrs.compare returns")
    ax, records = axes(ax, height=1.0 + 0.4 * len(comparison)), comparison.records
    names = sorted(comparison, key=lambda name: -comparison[name].mean)
    style_of = styles(names)
    for row, name in enumerate(names):
        summary = comparison[name]
        ratios = [record["ratio"] for record in records if record["policy"] == name]
        ax.plot(ratios, [row] * len(ratios), "|", color="0.8", markersize=10)
        margins = [[summary.mean - summary.low], [summary.high - summary.mean]]
        style = style_of[name].of_line(markersize=7)
        ax.errorbar(summary.mean, row, xerr=margins, capsize=4, **style)
        ax.annotate(
            f"{summary.mean:.4f}",
            (1, row),
            (8, 0),
            ("axes fraction", "data"),
            "offset points",
            va="center",
        )
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set(
        xlabel=ratio_label(has_weights(records), comparison.optimum_is_bound),
        ylim=(len(names) - 0.5, -0.5),
    )
    ax.grid(axis="x", alpha=0.3)
    return ax
