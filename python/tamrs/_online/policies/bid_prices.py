"""Bid prices, of Talluri and van Ryzin."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class BidPrices(BuiltIn, kind="BidPrices"):
    """Prices each resource by a linear program on the rest of the forecast.

    This is the usual rule of revenue management. It takes the edge whose weight most exceeds its
    price, and refuses a request if none reaches its price. It solves the program again 20 times in
    the course of the forecast, scaled by today's pace, with up to 96 prices for each resource
    through time. The call that meets a solve waits for it.

    It needs a forecast, and believes its mix of requests whatever comes. We claim no bound.
    """

    _needs_forecast = True
    _takes_weights = True
    _takes_claims = True
