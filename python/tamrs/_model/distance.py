"""The L1 error of a forecast: exact, and estimated from a sample."""

import json
from typing import Literal

from numpy.typing import ArrayLike

from tamrs import _core
from tamrs._support.checks import indices, one_of, reals, seed_or_random

from . import alignment
from .instance import Instance, checked_instance


def l1_distance(instance: Instance, forecast: Instance) -> float:
    """Σ|p − q| over the types, from 0 to 2. Half of it is the share of unpredicted arrivals.

    Forecast edges to offline labels that the instance lacks are dropped first. If only one of the
    two has no online vertex, the distance is 2.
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
    """Estimate Σ|p − q| from `samples`: independent draws from p, as indices into `q`.

    "minimax" is the estimator of Jiao, Han and Weissman; the seed splits the sample in two for
    it. "plugin" is Σ|p̂ − q|, which is far too high when cells get few samples.
    """
    estimator = json.dumps(one_of(method, "method", ("minimax", "plugin")))
    return _core.estimate_l1(
        indices(samples, "samples"), reals(q, "q"), estimator, seed_or_random(seed)
    )
