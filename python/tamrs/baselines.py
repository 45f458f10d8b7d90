"""Published policies to compare against."""

from ._online.policies import (
    Balance,
    RegularizedGreedy,
    SamplingWithoutReplacement,
    TwoChoices,
    TwoSuggested,
)

__all__ = [
    "Balance",
    "RegularizedGreedy",
    "SamplingWithoutReplacement",
    "TwoChoices",
    "TwoSuggested",
]
