"""Single runs, arrival by arrival."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from tamrs._online.result import Result
from tamrs._study.names import name_of, unused
from tamrs._support.checks import instance_of, items_of
from tamrs._support.display import optimum_noun

from ._canvas import REFERENCE, axes, legend, tick_amounts
from ._styles import styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_CURVE_POINTS = 2000
_EVENT_DASHES = ((0, (1, 1.5)), (0, (4, 1.5, 1, 1.5)), (0, (7, 2)))


def run(
    result: Result | Iterable[Result] | Mapping[str, Result], *more: Result, ax: Axes | None = None
) -> Axes:
    """Draw the arrivals left unmatched in the course of a run, and the policy's turning points.

    With weights it shows the value earned instead.

    Parameters
    ----------
    result : Result, list or mapping
        One result, a list of them, or a mapping from the names that you want shown.
    *more : Result
        Further results.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default it is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    given = _named(result, more)
    ax, by_value = axes(ax), any(own.instance.is_weighted for _, own in given)
    # An earlier plot on these axes may hold another run of the same policy.
    drawn = [str(line.get_gid()) for line in ax.lines if line.get_gid()]
    results: dict[str, Result] = {}
    for name, own in given:
        results[unused(name, [*drawn, *results])] = own
    style_of, lines, names = styles(results, drawn), list[Any](), list[str]()
    for name, own in results.items():
        steps = own._weights() if by_value else own.assignment < 0
        totals = np.concatenate([[0], np.cumsum(steps[own.order])])
        times = np.unique(np.linspace(0, len(steps), _MAX_CURVE_POINTS).astype(np.intp))
        style = style_of[name].of_curve(len(times))
        lines += ax.plot(times, totals[times], drawstyle="steps-post", gid=name, **style)
        names.append(name)
        lines.append(ax.axhline(own.optimum if by_value else len(steps) - own.optimum, **REFERENCE))
        best = f"the {optimum_noun(own.optimum_is_bound)}"
        names.append(best if by_value else f"unmatched even at {best}")
        for (event, time), dashes in zip(_events(own).items(), cycle(_EVENT_DASHES)):
            lines.append(ax.axvline(time, color=style_of[name].color, linestyle=dashes))
            names.append(f"{name}: {event} after {time:,}")
    ax.set(xlabel="arrivals", ylabel="value earned" if by_value else "arrivals left unmatched")
    ax.locator_params(nbins=6)
    tick_amounts(ax, "x", is_whole=True)
    tick_amounts(ax, "y", is_whole=not by_value)
    legend(ax, lines, names)
    return ax


def _named(first: Any, more: tuple[Result, ...]) -> list[tuple[str, Result]]:
    def checked(value: object) -> Result:
        return instance_of(value, Result, "result", "pass what tamrs.run returns")

    if isinstance(first, Mapping):
        named, rest = [(str(name), checked(own)) for name, own in first.items()], list(more)
    else:
        is_one = isinstance(first, Result)
        listed = [first] if is_one else items_of(first, "result", "a tamrs.Result, or several")
        named, rest = [], [*map(checked, listed), *more]
    named += [(name_of(own.policy), own) for own in map(checked, rest)]
    if not named:
        raise ValueError("result is empty; give at least one")
    return named


def _events(result: Result) -> dict[str, int]:
    events: dict[str, int | None] = {}
    if result.test and result.test.outcome != "undecided":
        events[result.test.outcome.replace("_", " ")] = result.test.arrivals_used
    if result.adaptation and not result.optimum_is_bound:
        events["left the plan"] = result.adaptation.left_plan_at
        events["guard fired"] = result.adaptation.guard_fired_at
        events["turned to Ranking"] = result.adaptation.fell_back_at
    return {event: time for event, time in events.items() if time is not None}
