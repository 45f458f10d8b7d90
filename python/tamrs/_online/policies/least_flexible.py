"""The least flexible resource first."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class LeastFlexible(BuiltIn, kind="LeastFlexible"):
    """Takes the heaviest edge, and among equals the resource that the fewest requests can use.

    It counts those requests in the forecast, which it needs. It never refuses a request that fits.
    This is the rule "give the smallest room that will do", and it is often all that is needed.
    """

    _needs_forecast = True
    _takes_weights = True
    _takes_claims = True
