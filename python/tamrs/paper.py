"""The quantities of Burathep, Erlebach and Moses (arXiv 2511.23388), as plain functions."""

import math

from . import _core
from ._support.checks import integer, real

__all__ = ["BETA", "sample_size", "smoothness_bound", "stream_share", "threshold"]

BETA = 0.696
"""β: Ranking's proven ratio when arrivals come in random order."""


def threshold(planned_share: float, *, beta: float = BETA) -> float:
    """Return τ = 2(n̂/n)(1 − β)/(1 + β): below this L1 error, following the plan beats β.

    Parameters
    ----------
    planned_share : float
        n̂/n, the share of the arrivals that the plan matches.
    beta : float, default 0.696
        β, the baseline's ratio.

    Returns
    -------
    float
    """
    share = real(planned_share, "planned_share", 0, 1)
    return _core.paper_threshold(share, real(beta, "beta", 0, 1, "()"))


def sample_size(n: int, *, epsilon: float, delta: float = 0.05, constant: float = 1.0) -> float:
    """Return s = C(n + 1)·ln(1/δ)/(ε²·ln(n + 1)), the expected size of the paper's sample.

    Parameters
    ----------
    n : int
        The number of arrivals.
    epsilon : float
        ε, the error allowed in the estimate of L1.
    delta : float, default 0.05
        δ, the chance allowed of a larger error.
    constant : float, default 1
        C, for which the paper gives no value.

    Returns
    -------
    float
    """
    return _core.paper_sample_size(
        integer(n, "n", 1),
        real(epsilon, "epsilon", 0, 2, "(]"),
        real(delta, "delta", 0, 1, "()"),
        real(constant, "constant", 0, ends="()"),
    )


def stream_share(sample_size: float, n: int) -> float:
    """Return 1 − exp(−s/n), the expected share of the arrivals that a sample uses.

    Parameters
    ----------
    sample_size : float
        s, the number of draws with replacement.
    n : int
        The number of arrivals.

    Returns
    -------
    float
    """
    return -math.expm1(-real(sample_size, "sample_size", 0) / integer(n, "n", 1))


def smoothness_bound(l1: float, *, planned_share: float = 1.0, beta: float = BETA) -> float:
    """Return the paper's guarantee: the larger of β and 1 − 2·L1/(2α + L1).

    The paper proves the second term for L1 ≤ τ − 2ε, and both only as n grows without bound.

    Parameters
    ----------
    l1 : float
        The forecast's L1 error.
    planned_share : float, default 1
        α, which is at most the share n̂/n of the arrivals that the plan matches.
    beta : float, default 0.696
        β, the baseline's ratio.

    Returns
    -------
    float
    """
    l1, share = real(l1, "l1", 0, 2), real(planned_share, "planned_share", 0, 1, "(]")
    return max(real(beta, "beta", 0, 1, "()"), 1 - 2 * l1 / (2 * share + l1))
