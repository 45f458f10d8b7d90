"""Greedy."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class Greedy(BuiltIn, kind="Greedy"):
    """Takes the free neighbour that comes first on the offline side. Proven ratio: 1/2.

    With weights it takes the heaviest free edge, and no ratio holds in every order.
    """

    _takes_weights = True
    _takes_claims = True
