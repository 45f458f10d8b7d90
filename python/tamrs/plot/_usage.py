"""The units in use and the prices, over time."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.labels import Labels
from tamrs._online.result import Result
from tamrs._support.checks import instance_of, items_of, show
from tamrs._support.extras import require

from ._canvas import axes, legend, tick_amounts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RESOURCES = 4
_PRICE_POINTS = 60


def usage(
    result: Result, *, resources: Iterable[Hashable] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the units in use over time, and below them the prices that the policy asked.

    A dashed line is a resource's capacity. A price is the mean of those asked of the requests that
    start at about that time. To find them the run is played again.

    Parameters
    ----------
    result : Result
        A run of an instance with times.
    resources : iterable of labels, optional
        Those to show. By default they are the four that served the most requests.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the units. Those of the prices, if the policy has any, are its `child_axes[0]`.
    """
    instance = instance_of(result, Result, "result", "pass what tamrs.run returns").instance
    if not (times := instance.times):
        raise ValueError("usage needs an instance with times; give it some with with_times")
    shown, first = _shown(result, resources), min(times)
    pairs = zip(times, instance.starts or times, strict=True)
    starts = np.array(
        [_since(at if start is None else max(at, start), first) for at, start in pairs]
    )
    levels = instance._core.levels(result.assignment.astype(np.uint32)).reshape(-1, 4)
    prices = np.array(result._prices()).reshape(-1, 3)
    is_ours = ax is None
    is_used = np.diff(levels[:, 3], prepend=0).astype(bool) & (levels[:, 1] > 0)
    last = max(levels[is_used, 1].max(initial=0), starts.max())
    ax = axes(ax, 5.0 if len(prices) else 4.0)
    below = ax.inset_axes((0, -0.62, 1, 0.55), sharex=ax) if len(prices) else None
    if below and is_ours:
        # Matplotlib's own layout leaves too little room for so tall an inset.
        ax.figure.figure.set_layout_engine("none")
        ax.set_position((0.14, 0.5, 0.83, 0.47))
    lines = []
    for number, u in enumerate(shown.tolist()):
        own, colour = levels[(levels[:, 0] == u) & (levels[:, 1] <= last)], f"C{number}"
        x = _dated(np.append(own[:, 1], last).clip(starts.min()), first)
        capacity, units = (np.append(y, y[-1]) for y in own[:, 2:].T)
        style: dict[str, Any] = {"drawstyle": "steps-post", "color": colour}
        lines += ax.plot(x, units, linewidth=1.2, **style)
        ax.plot(x, capacity, linestyle="--", linewidth=0.8, **style)
        if below and len(asked := prices[prices[:, 1] == u]):
            x, y = _binned(starts[result.order[asked[:, 0].astype(np.intp)]], asked[:, 2])
            below.plot(_dated(x, first), y, color=colour, linewidth=1.2, marker=".", markersize=3)
    ax.set(ylabel="units in use", ylim=(0, None))
    tick_amounts(ax, "y", is_whole=True)
    (below or ax).set_xlabel("time")
    if below:
        ax.tick_params(labelbottom=False)
        below.set(ylabel="price asked", ylim=(0, None))
        below.spines[["top", "right"]].set_visible(False)
    if isinstance(first, datetime | np.datetime64):
        _tick_dates(below or ax, getattr(first, "tzinfo", None))
    if lines:
        legend(ax, lines, list(map(str, instance._side.labels.at(shown))), under=below)
    return ax


def _shown(result: Result, resources: Iterable[Hashable] | None) -> NDArray[Any]:
    if resources is None:
        served = np.bincount(
            result.assignment[result.assignment >= 0], minlength=result.instance.n_offline
        )
        return np.sort(np.argsort(-served, kind="stable")[:_MOST_RESOURCES])
    wanted = Labels.of(list(items_of(resources, "resources", "a list of labels")), "resources")
    if ((places := result.instance._side.labels.find(wanted)) < 0).any():
        raise ValueError(f"{show(wanted.values[places.argmin()])} is not a resource of this run")
    return places


def _binned(x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    bins = ((x - x.min()) / (np.ptp(x) or 1) * _PRICE_POINTS).astype(np.intp)
    counts = np.bincount(bins)
    x, y = (np.bincount(bins, own)[counts > 0] / counts[counts > 0] for own in (x, y))
    return x, y


def _since(time: Any, first: Any) -> float:
    """In seconds, for datetimes."""
    gap = time - first
    return float(
        gap if isinstance(gap, int | float) else np.timedelta64(gap) / np.timedelta64(1, "s")
    )


def _dated(since: NDArray[Any], first: Any) -> NDArray[Any]:
    if isinstance(first, int | float):
        return np.asarray(since + float(first))
    offset = first.utcoffset() if isinstance(first, datetime) else None
    origin = np.datetime64(first if offset is None else first.replace(tzinfo=None) - offset, "us")
    return np.asarray(origin + (since * 1e6).astype("m8[us]"))


def _tick_dates(ax: Axes, zone: Any) -> None:
    dates = require("matplotlib.dates", "plotting")
    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
