"""Adaptive."""

from __future__ import annotations

from dataclasses import dataclass

from tamrs._support.checks import flag

from .base import BuiltIn


@dataclass(frozen=True, kw_only=True, repr=False)
class Adaptive(BuiltIn, kind="Adaptive"):
    """Uses what is right in a wrong forecast, and learns the rest from the arrivals.

    It follows the plan until an arrival is unpredicted. Then it takes the free neighbour that is
    least likely to be needed, by an estimate of the demand that it keeps revising. It also works
    with no forecast, given a horizon. It is optimal on an exact forecast and never refuses a free
    neighbour; beyond that, its quality is measured, not proven.

    guard: run Ranking alongside, and drop the forecast if Ranking is clearly ahead.
    """

    guard: bool = True

    def __post_init__(self) -> None:
        self._set("guard", flag(self.guard, "guard"))
