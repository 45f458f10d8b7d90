"""Bid prices, of Talluri and van Ryzin."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class BidPrices(BuiltIn, kind="BidPrices"):
    """Prices each resource by a linear program on the rest of the forecast.

    This is the usual rule of revenue management. It takes the edge whose weight most exceeds its
    price, and refuses a request if none reaches its price. Where a weight is just at the price,
    it uses the Bayes selector of Vera and Banerjee: the request is taken if the plan still serves
    at least half of its like.

    It solves the program again after each twentieth of the forecast, and near the end each time
    half of what was left has come. The forecast is scaled by today's pace, and a resource has up
    to 96 prices through time. The call that meets a solve waits for it.

    It needs a forecast, and believes its mix of requests whatever comes. We claim no bound.
    """

    _needs_forecast = True
    _takes_weights = True
    _takes_claims = True
