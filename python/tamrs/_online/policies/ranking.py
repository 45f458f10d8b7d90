"""Ranking, of Karp, Vazirani and Vazirani."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class Ranking(BuiltIn, kind="Ranking"):
    """Fixes one random order of the offline units, and takes the first free neighbour in it.

    Proven ratio in expectation: 1 − 1/e in any order, and 0.696 in random order. The arrivals
    must not depend on its choices.

    With weights it takes the largest w·(1 − exp(x − 1)), where x is the unit's uniform rank. That
    has the ratio 1 − 1/e if each weight depends on the resource alone (Aggarwal, Goel, Karande and
    Mehta), and none otherwise.
    """

    _takes_weights = True
    _takes_claims = True
