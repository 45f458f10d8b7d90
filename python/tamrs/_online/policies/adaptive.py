"""Adaptive."""

from __future__ import annotations

from dataclasses import dataclass

from tamrs._support.checks import flag

from .base import BuiltIn


@dataclass(frozen=True, kw_only=True, repr=False)
class Adaptive(BuiltIn, kind="Adaptive"):
    """Uses what is right in a wrong forecast, and learns the rest from the arrivals.

    It follows the plan until the arrivals contradict the forecast. Then it goes by prices, which it
    keeps renewing from an estimate of the demand to come. If the forecast was built from a log, it
    uses the log's order too. If the forecast and the arrivals have times, it learns today's pace
    from the clock and needs no horizon. With no forecast it needs `horizon` or `until`.

    Without weights it takes the free neighbour that is least likely to be needed, and never refuses
    one. With weights it takes the edge whose weight most exceeds its resource's price, and refuses
    an arrival only if it expects more for each of those units. A forecast whose weights are off by
    a factor is rescaled. With spans it has a price for each resource at each time, and a request
    must pay for all of its units and its whole span.

    Where some requests need much of a resource, it packs the small ones together. A forecast from
    `Instance.pooled` also shows it how much days differ.

    It is optimal on an exact forecast as `guard` says. Beyond that its quality is measured, not
    proven: `Hedged` adds a proof. Its seeded results may change between releases.

    Parameters
    ----------
    guard : bool, default True
        Whether to leave the plan when demand is missing or overdue, and to give way if a simple
        rule is clearly ahead. An exact forecast then gives the optimum in its own order, in random
        order but for a chance of 1 in 10,000, and in any order of up to 32 arrivals. With False it
        does in any order, but a wrong forecast is followed until some type exceeds its count.
    """

    _takes_weights = True
    _takes_claims = True

    guard: bool = True

    def __post_init__(self) -> None:
        self._set("guard", flag(self.guard, "guard"))
