"""The parts and quantities of Burathep, Erlebach and Moses (arXiv 2511.23388), as functions."""

import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._input.graph import build
from ._model import alignment
from ._model.instance import Instance, checked_instance
from ._support.checks import integer, real, seed_or_random, show

__all__ = [
    "BETA",
    "draw_sample_sizes",
    "plan",
    "sample_positions",
    "sample_size",
    "smoothness_bound",
    "stream_share",
    "threshold",
]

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


def draw_sample_sizes(s: float, *, seed: int | None = None) -> tuple[int, int]:
    """Draw s₁ and s₂ of Algorithm 1, which are independent and Poisson with mean s/2.

    Parameters
    ----------
    s : float
        The expected size of the sample.
    seed : int, optional
        With the seed of a run of `TestAndMatchPlus.paper()`, they are that run's.

    Returns
    -------
    tuple of int
    """
    return _core.paper_draw_sample_sizes(
        real(s, "s", 0, _core.MAX_TOTAL, "(]"), seed_or_random(seed)
    )


def sample_positions(
    size: int | tuple[int, int], n: int, *, seed: int | None = None
) -> NDArray[np.int64]:
    """Draw the sample with replacement of Algorithm 1, as positions in the order of arrival.

    With i arrivals seen, a draw repeats one of them with chance i/n, and otherwise takes the next.
    So if the order is random, the draws are independent and uniform over all n arrivals.

    Parameters
    ----------
    size : int or pair of int
        The number of draws, or s₁ and s₂.
    n : int
        The number of arrivals.
    seed : int, optional
        With the seed and the pair s₁, s₂ of a run of `TestAndMatchPlus.paper()`, the sample is that
        run's.

    Returns
    -------
    array of int
        The positions in the order drawn, counted from 0.

    Examples
    --------
    >>> from tamrs import paper
    >>> paper.sample_positions(8, 5, seed=0).tolist()
    [0, 0, 1, 2, 3, 3, 4, 1]
    """
    halves = size if isinstance(size, tuple | list) else (size, 0)
    if len(halves) != 2:
        raise ValueError(f"size is {show(size)}; it must be a number of draws, or a pair of them")
    first, second = (integer(half, "size") for half in halves)
    positions = _core.paper_sample_positions(
        (first, second), integer(n, "n", 1), seed_or_random(seed)
    )
    _core.room_for(8 * len(positions))
    return positions.astype(np.int64)


def plan(
    forecast: Instance, instance: Instance | None = None
) -> dict[tuple[Hashable, ...], dict[Hashable, int]]:
    """Return M̂, the maximum matching of a forecast that `Mimic` and Test-and-Match+ follow.

    It has the size of `maximum_matching(forecast)`, but need not be the same matching.

    Parameters
    ----------
    forecast : Instance
        The requests that are expected.
    instance : Instance, optional
        The plan is then that of a run on it: for its resources, and scaled to its number of
        requests. Nothing else of it is read.

    Returns
    -------
    dict
        For each type of the forecast, as in `Instance.to_counts`, the units that it gets of each
        resource. `Mimic` uses up the resources in that order.

    Raises
    ------
    ValueError
        If the forecast has spans or sizes.

    Examples
    --------
    >>> import tamrs
    >>> tamrs.paper.plan(tamrs.Instance.from_neighbors([["a", "b"], ["a"]]))
    {('a', 'b'): {'b': 1}, ('a',): {'a': 1}}
    """
    if checked_instance(forecast, "forecast")._core.has_claims:
        raise ValueError("a forecast with spans or sizes has no plan; build it without them")
    real_side = forecast if instance is None else checked_instance(instance)
    ready = alignment.prepared(forecast, real_side._side, real_side.n_online)
    assert ready is not None
    types = Instance._of(build.parts(ready.given, real_side._side))._types_as_given()
    labels = real_side.offline_labels
    return {
        own: {labels[u]: units for u, units in partners}
        for own, partners in zip(types, _core.planned_partners(ready), strict=True)
    }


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
