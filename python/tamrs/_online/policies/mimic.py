"""Mimic: Algorithm 2 of Burathep, Erlebach and Moses."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class Mimic(BuiltIn, kind="Mimic"):
    """Gives an arrival an unused partner that the plan holds for its type, or else nothing.

    With the horizon right it makes at least n̂ − n·L1/2 matches. Both n̂ and L1 are those of the
    forecast once it is scaled to the horizon and rounded.
    """

    _needs_forecast = True
    _takes_weights = True
