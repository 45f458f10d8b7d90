"""MinPredictedDegree, of Aamand, Chen and Indyk."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class MinPredictedDegree(BuiltIn, kind="MinPredictedDegree"):
    """Takes the free neighbour of least degree in the forecast (Aamand, Chen and Indyk)."""

    _needs_forecast = True
