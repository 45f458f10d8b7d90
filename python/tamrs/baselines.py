"""Published policies to compare against."""

from ._online.policies import (
    Balance,
    DualDescent,
    RegularizedGreedy,
    SamplingWithoutReplacement,
    TwoChoices,
    TwoSuggested,
)

__all__ = [
    "Balance",
    "DualDescent",
    "RegularizedGreedy",
    "SamplingWithoutReplacement",
    "TwoChoices",
    "TwoSuggested",
]
