"""Published policies for known i.i.d. arrivals: each is an independent draw from the forecast."""

from dataclasses import dataclass

from tamrs._support.checks import integer

from .base import BuiltIn

_MAX_SAMPLES = 10**9


@dataclass(frozen=True, repr=False)
class TwoSuggested(BuiltIn, kind="TwoSuggested"):
    """Plans two matchings of the forecast. A row's first arrival tries one, its second the other.

    From Feldman, Mehta, Mirrokni and Muthukrishnan, "Online Stochastic Matching: Beating 1 − 1/e"
    (FOCS 2009), whose model has single units and one expected arrival of each row.

    Outside that model, the counts are scaled to the horizon and rounded, and an arrival is taken
    for a random one of its type's rows. A vertex is planned as its units, and any free one of them
    will do. It refuses unknown types and a row's third arrival, before the horizon or after.
    """

    _needs_forecast = True


@dataclass(frozen=True, kw_only=True, repr=False)
class _FromSampledOptima(BuiltIn):
    _needs_forecast = True

    samples: int = 10_000

    def __post_init__(self) -> None:
        self._set("samples", integer(self.samples, "samples", 1, _MAX_SAMPLES))


@dataclass(frozen=True, kw_only=True, repr=False)
class TwoChoices(_FromSampledOptima, kind="TwoChoices"):
    """Tries two neighbours, each drawn as the optimum would choose, and seldom the same one.

    From Manshadi, Oveis Gharan and Saberi, "Online Stochastic Matching: Online Actions Based on
    Offline Statistics" (SODA 2011), whose model has single units.

    Counts of any size, whole or not, are rates of arrival. A try succeeds if the vertex has a free
    unit. It refuses unknown types, and goes on unchanged past the horizon.

    Parameters
    ----------
    samples : int, default 10,000
        How many instances are drawn from the forecast and solved before the first arrival.
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class SamplingWithoutReplacement(_FromSampledOptima, kind="SamplingWithoutReplacement"):
    """Draws a free neighbour, in proportion to how often the optimum gives it to this type.

    Stochastic SWOR of Huang, Lee, Lu and Shu, "Online Matching Meets Sampling Without Replacement"
    (2024), whose model has single units.

    Counts of any size, whole or not, are rates of arrival. A vertex's weight falls with its free
    share. It refuses unknown types, never takes an edge that no sampled optimum used, and goes on
    unchanged past the horizon.

    Parameters
    ----------
    samples : int, default 10,000
        How many instances are drawn from the forecast and solved before the first arrival.
    """


@dataclass(frozen=True, kw_only=True, repr=False)
class RegularizedGreedy(_FromSampledOptima, kind="RegularizedGreedy"):
    """Takes the free neighbour that the optimum uses least, sparing types that have little left.

    From Huang, Lee, Lu and Shu, "Online Matching Meets Sampling Without Replacement" (2024), whose
    model has single units. It draws nothing at an arrival, and never refuses a free neighbour.

    Counts of any size, whole or not, are rates of arrival. A vertex's use is spread evenly over its
    units. Unknown types are served like any other. Past the horizon, each arrival is taken for the
    last.

    Parameters
    ----------
    samples : int, default 10,000
        How many instances are drawn from the forecast and solved before the first arrival.
    """
