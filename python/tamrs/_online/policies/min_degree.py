"""MinDegree."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class MinDegree(BuiltIn, kind="MinDegree"):
    """Takes the free neighbour that the fewest arrivals so far could use; the first, if tied."""
