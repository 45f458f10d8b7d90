"""Dual descent, of Balseiro, Lu and Mirrokni."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, kw_only=True, repr=False)
class DualDescent(BuiltIn, kind="DualDescent"):
    """Keeps a price for each resource, and takes the edge whose weight most exceeds its price.

    From Balseiro, Lu and Mirrokni, "Dual Mirror Descent for Online Allocation Problems" (ICML
    2020), with the Euclidean step. After each arrival a price rises by η if its resource was
    taken, and falls by η·capacity/n, but not below 0. If no weight exceeds its price, the arrival
    is refused.

    It needs the horizon n, and nothing else of a forecast. Its analysis is for i.i.d. arrivals and
    large capacities; we claim no bound. Without weights, each edge weighs 1.

    Parameters
    ----------
    step : float, default 1
        η, in units of the heaviest weight so far over √n.
    """

    _takes_weights = True
    _takes_claims = True

    step: float = 1.0

    def __post_init__(self) -> None:
        self._set_real("step", 0, 1e6, "(]")
