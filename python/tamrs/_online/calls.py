"""The arguments of the compiled matcher's two longest calls, which it reads by name."""

from __future__ import annotations

from typing import NamedTuple

from tamrs import _core
from tamrs._labels.moments import AnyTime


class Start(NamedTuple):
    supply: _core.Supply
    forecast: _core.Forecast | None
    horizon: int | None
    until: AnyTime | None
    seed: int
    is_weighted: bool


class Change(NamedTuple):
    free: list[tuple[int, int]]
    """Resources by index, with the units that they have free now."""
    dated: list[tuple[int, int, AnyTime | None, AnyTime | None]]
    """For a new period: a resource by index, its units, and from when to when it has them."""
    forecast: _core.Instance | None
    remaining: int | None
    is_repeated: bool
    """Whether `forecast` is only the old one again, with its edges to new resources."""
    is_new_period: bool
    at: AnyTime | None
    notice: object
    """What a custom policy is told."""
