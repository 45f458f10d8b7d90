"""The confidence interval of a mean ratio. SciPy is optional, so Student's t is computed here."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import fmean, stdev

import numpy as np

CONFIDENCE = 0.95


def mean_with_interval(ratios: Sequence[float]) -> tuple[float, float, float]:
    """The mean and its bounds, within [0, 1]. A single trial gives no information on spread."""
    mean = fmean(ratios)
    if len(ratios) < 2:
        return mean, 0.0, 1.0
    margin = t_quantile(len(ratios) - 1) * stdev(ratios) / math.sqrt(len(ratios))
    return mean, max(mean - margin, 0.0), min(mean + margin, 1.0)


@cache
def t_quantile(degrees: int) -> float:
    """With t = √ν·tan θ, the density of θ is proportional to cos(θ)^(ν − 1)."""
    # Beyond 40 standard deviations of θ the density is nil.
    angles = np.linspace(0, min(math.pi / 2, 40 / math.sqrt(degrees)), 100_001)
    density = np.cos(angles) ** (degrees - 1)
    mass = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return math.sqrt(degrees) * math.tan(np.interp(CONFIDENCE * mass[-1], mass, angles))
