"""The quantities of Burathep, Erlebach and Moses (arXiv 2511.23388), as plain functions."""

import math

from . import _core
from ._support.checks import integer, real

__all__ = ["BETA", "sample_size", "smoothness_bound", "stream_share", "threshold"]

BETA = 0.696
"""β: Ranking's proven ratio when arrivals come in random order."""


def threshold(planned_share: float, *, beta: float = BETA) -> float:
    """τ = 2(n̂/n)(1 − β)/(1 + β): below this L1 error, following the plan beats β."""
    share = real(planned_share, "planned_share", 0, 1)
    return _core.paper_threshold(share, real(beta, "beta", 0, 1, "()"))


def sample_size(n: int, *, epsilon: float, delta: float = 0.05, constant: float = 1.0) -> float:
    """s = C(n + 1)·ln(1/δ)/(ε²·ln(n + 1)): the expected size of the sample for n arrivals."""
    return _core.paper_sample_size(
        integer(n, "n", 1),
        real(epsilon, "epsilon", 0, 2, "(]"),
        real(delta, "delta", 0, 1, "()"),
        real(constant, "constant", 0, ends="()"),
    )


def stream_share(sample_size: float, n: int) -> float:
    """1 − exp(−s/n): the expected share of n arrivals that a sample of size s uses."""
    return -math.expm1(-real(sample_size, "sample_size", 0) / integer(n, "n", 1))


def smoothness_bound(l1: float, *, planned_share: float = 1.0, beta: float = BETA) -> float:
    """The larger of β and 1 − 2·L1/(2α + L1), where α is at most the planned share n̂/n.

    The paper proves the second term for L1 ≤ τ − 2ε, and both only as n grows without bound.
    """
    l1, share = real(l1, "l1", 0, 2), real(planned_share, "planned_share", 0, 1, "(]")
    return max(real(beta, "beta", 0, 1, "()"), 1 - 2 * l1 / (2 * share + l1))
