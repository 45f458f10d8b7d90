"""Mimic: Algorithm 2 of Burathep, Erlebach and Moses."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class Mimic(BuiltIn, kind="Mimic"):
    """Gives an arrival an unused partner that the plan holds for its type, or else nothing."""

    _needs_forecast = True
    _takes_weights = True
