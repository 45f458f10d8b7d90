"""The L1 error of a forecast: exact, and estimated from a sample."""

import json
from typing import Literal

from numpy.typing import ArrayLike

from tamrs import _core
from tamrs._support.checks import indices, one_of, reals, seed_or_random

from . import alignment
from .instance import Instance, checked_instance


def l1_distance(instance: Instance, forecast: Instance) -> float:
    """Return a forecast's L1 error: Σ|p − q| over the shares of the types.

    Parameters
    ----------
    instance, forecast : Instance
        The real requests, and the expected ones. The forecast's edges to resources that the
        instance lacks are dropped first.

    Returns
    -------
    float
        From 0 to 2. Half of it is the share of the arrivals that were not forecast. It is 2 if just
        one of the two has no request.
    """
    side = checked_instance(instance)._side
    return instance._core.l1_distance(
        alignment.aligned(checked_instance(forecast, "forecast"), side)
    )


def estimate_l1(
    samples: ArrayLike,
    q: ArrayLike,
    *,
    method: Literal["minimax", "plugin"] = "minimax",
    seed: int | None = None,
) -> float:
    """Estimate Σ|p − q| from independent draws from p.

    Parameters
    ----------
    samples : array of int
        The draws, as indices into `q`.
    q : array of float
        The expected share of each index.
    method : {"minimax", "plugin"}, default "minimax"
        The estimator of Jiao, Han and Weissman; or Σ|p̂ − q| of the sample's own shares, which is
        far too high when each index is drawn only a few times.
    seed : int, optional
        Fixes how "minimax" splits the sample in two.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        If an index is out of range, or `q` is no distribution.

    Examples
    --------
    >>> import tamrs
    >>> tamrs.estimate_l1([0, 0, 0, 1], [0.5, 0.5], method="plugin")
    0.5
    """
    estimator = json.dumps(one_of(method, "method", ("minimax", "plugin")))
    return _core.estimate_l1(
        indices(samples, "samples"), reals(q, "q"), estimator, seed_or_random(seed)
    )
