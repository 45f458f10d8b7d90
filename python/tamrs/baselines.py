"""Published policies and simple rules to compare against."""

from ._online.policies import (
    Balance,
    BidPrices,
    DualDescent,
    LeastFlexible,
    RegularizedGreedy,
    SamplingWithoutReplacement,
    TwoChoices,
    TwoSuggested,
)

__all__ = [
    "Balance",
    "BidPrices",
    "DualDescent",
    "LeastFlexible",
    "RegularizedGreedy",
    "SamplingWithoutReplacement",
    "TwoChoices",
    "TwoSuggested",
]
