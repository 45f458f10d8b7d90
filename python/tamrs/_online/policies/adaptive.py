"""Adaptive."""

from __future__ import annotations

from dataclasses import dataclass

from tamrs._support.checks import flag

from .base import BuiltIn


@dataclass(frozen=True, kw_only=True, repr=False)
class Adaptive(BuiltIn, kind="Adaptive"):
    """Uses what is right in a wrong forecast, and learns the rest from the arrivals.

    It follows the plan until the arrivals contradict the forecast. Then it takes the free neighbour
    that is least likely to be needed, by an estimate of the demand that it keeps revising, and
    balances the load as far as that estimate has not come true. If the forecast was built from a
    log, it uses the log's order too. It also works with no forecast, given a horizon.

    Without weights it never refuses a free neighbour. It is optimal on an exact forecast as `guard`
    says. Beyond that its quality is measured, not proven: `Hedged` adds a proof.

    With weights it takes the edge whose weight most exceeds its resource's price, and refuses the
    arrival if none does. A forecast that is off by a factor is rescaled. Ranking is then not raced.

    guard: leave the plan when demand is missing, and drop the forecast if Ranking is clearly ahead.
        An exact forecast then gives the optimum in its own order, in random order but for a chance
        of 1 in 10,000, and in any order of up to 32 arrivals. With False it does in any order, but
        a wrong forecast is followed until some type exceeds its count.
    """

    _takes_weights = True

    guard: bool = True

    def __post_init__(self) -> None:
        self._set("guard", flag(self.guard, "guard"))
