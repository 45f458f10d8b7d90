"""Confidence intervals of means. SciPy is optional, so Student's t is computed here."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import fmean, stdev

import numpy as np

from tamrs._online.result import ratio as ratio_of

CONFIDENCE = 0.95


def margin_of_mean(values: Sequence[float]) -> float:
    """Half the width of the interval. A single value gives no information on spread."""
    if len(values) < 2:
        return math.inf
    return t_quantile(len(values) - 1) * stdev(values) / math.sqrt(len(values))


def mean_with_interval(ratios: Sequence[float]) -> tuple[float, float, float]:
    """The mean and its bounds, within [0, 1]."""
    return _bounded(fmean(ratios), margin_of_mean(ratios))


def ratio_of_means(sizes: Sequence[float], optima: Sequence[float]) -> tuple[float, float, float]:
    """By the delta method, which allows for a trial's size and optimum moving together."""
    if not (scale := fmean(optima)):
        return mean_with_interval([1.0] * len(sizes))
    ratio = ratio_of(fmean(sizes), scale)
    residuals = [size - ratio * optimum for size, optimum in zip(sizes, optima, strict=True)]
    return _bounded(ratio, margin_of_mean(residuals) / scale)


def _bounded(ratio: float, margin: float) -> tuple[float, float, float]:
    return ratio, max(ratio - margin, 0.0), min(ratio + margin, 1.0)


@cache
def t_quantile(degrees: int) -> float:
    """With t = √ν·tan θ, the density of θ is proportional to cos(θ)^(ν − 1)."""
    # Beyond 40 standard deviations of θ the density is nil.
    angles = np.linspace(0, min(math.pi / 2, 40 / math.sqrt(degrees)), 100_001)
    density = np.cos(angles) ** (degrees - 1)
    mass = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return math.sqrt(degrees) * math.tan(np.interp(CONFIDENCE * mass[-1], mass, angles))
