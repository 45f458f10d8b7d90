"""Instance families, and ways to make a wrong forecast from an instance.

All run in the core. One seed gives one instance; without a seed, one is drawn. Labels are the
integers from 0, and there are `n` online vertices and `n` offline units unless stated. What is
made from an instance holds other requests, and so has none of its times.
"""

import json
import math
from typing import Any, Literal

from . import _core
from ._input.graph import build
from ._labels.labels import Labels
from ._labels.offline import OfflineSide
from ._model.instance import Instance, checked_instance
from ._support.checks import flag, integer, one_of, real, seed_or_random

__all__ = [
    "add_edges",
    "deceptive",
    "erdos_renyi",
    "few_types",
    "manshadi",
    "regular",
    "replace_edges",
    "resample",
    "rewire",
    "uniform",
    "upper_triangular",
    "with_l1",
    "with_optimum",
    "zipf",
]


def manshadi(
    n: int, *, transposed: bool = False, pooled: bool = False, seed: int | None = None
) -> Instance:
    """Make the instance of Manshadi, Oveis Gharan and Saberi, where no policy beats 0.823 unaided.

    About 81% of the requests can use two or three random resources, and the rest can use all.

    Parameters
    ----------
    n : int
        The number of requests, and of units.
    transposed : bool, default False
        Whether to swap the sides, as in the experiment of Choo et al. That stores 0.19·n² edges.
    pooled : bool, default False
        Whether to merge the resources that everyone can use into one with their capacity, which is
        the same instance in linear space.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    options = {"transposed": flag(transposed, "transposed"), "pooled": flag(pooled, "pooled")}
    return _generate("manshadi", seed, n=_size(n, "n", 3), **options)


def upper_triangular(n: int, *, blocks: int | None = None) -> Instance:
    """Make Ranking's worst case in given order: request i can use the resources i to n − 1.

    Parameters
    ----------
    n : int
        The number of requests, and of units.
    blocks : int, optional
        Makes each side that many groups of equal vertices, which become types with counts and
        resources with capacities. Without it, n²/2 edges are stored.

    Returns
    -------
    Instance
    """
    n = _size(n, "n")
    return _generate(
        "upper_triangular", 0, n=n, blocks=integer(n if blocks is None else blocks, "blocks", 1, n)
    )


def erdos_renyi(
    n: int, *, p: float, n_offline: int | None = None, seed: int | None = None
) -> Instance:
    """Make a graph in which each edge is present independently.

    Parameters
    ----------
    n : int
        The number of requests.
    p : float
        The chance of each edge.
    n_offline : int, optional
        The number of resources. By default it is `n`.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    return _generate("erdos_renyi", seed, **_sides(n, n_offline), p=real(p, "p", 0, 1))


def uniform(
    n: int, *, degree: int, n_offline: int | None = None, seed: int | None = None
) -> Instance:
    """Make a graph in which each request draws its resources uniformly.

    Parameters
    ----------
    n : int
        The number of requests.
    degree : int
        How many resources each can use.
    n_offline : int, optional
        The number of resources. By default it is `n`.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    return _generate("uniform", seed, **_sides(n, n_offline), degree=_size(degree, "degree", 0))


def regular(n: int, *, degree: int, seed: int | None = None) -> Instance:
    """Make a random regular graph. Not all such graphs are exactly as likely.

    Parameters
    ----------
    n : int
        The number of requests, and of units.
    degree : int
        The number of neighbours of every vertex, on both sides.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    return _generate("regular", seed, n=_size(n, "n"), degree=_size(degree, "degree", 0))


def zipf(
    n: int,
    *,
    degree: int,
    exponent: float = 1.0,
    n_offline: int | None = None,
    seed: int | None = None,
) -> Instance:
    """Make a graph in which a few resources are far more popular than the rest.

    Parameters
    ----------
    n : int
        The number of requests.
    degree : int
        How many resources each draws. Repeats count once.
    exponent : float, default 1
        The k-th resource is drawn in proportion to 1/k to this power.
    n_offline : int, optional
        The number of resources. By default it is `n`.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    options = {"degree": _size(degree, "degree", 0), "exponent": real(exponent, "exponent", 0, 100)}
    return _generate("zipf", seed, **_sides(n, n_offline), **options)


def few_types(
    n: int, *, types: int, degree: int = 3, n_offline: int | None = None, seed: int | None = None
) -> Instance:
    """Make random types with equal counts, on resources with equal capacities.

    Parameters
    ----------
    n : int
        The number of requests, and of units.
    types : int
        The number of types.
    degree : int, default 3
        How many resources each can use.
    n_offline : int, optional
        The number of resources. By default it is `types`, or `degree + 2` if that is more.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    types, degree = integer(types, "types", 1, _size(n, "n")), _size(degree, "degree", 0)
    sides = _sides(n, max(types, degree + 2) if n_offline is None else n_offline)
    return _generate("few_types", seed, **sides, types=types, degree=degree)


def with_optimum(n: int, *, share: float, degree: int = 3, seed: int | None = None) -> Instance:
    """Make a random instance whose optimum is exactly `round(share * n)`.

    Parameters
    ----------
    n : int
        The number of requests, and of units.
    share : float
        The share of the requests that can be matched.
    degree : int, default 3
        About how many resources each can use.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    n = _size(n, "n")
    optimum = round(real(share, "share", 0, 1) * n)
    return _generate("with_optimum", seed, n=n, optimum=optimum, degree=_size(degree, "degree"))


def deceptive(
    n: int, *, kind: Literal["unseen", "counts"] = "unseen", seed: int | None = None
) -> tuple[Instance, Instance]:
    """Make an instance, and a forecast whose plan gives away just what the real arrivals need.

    The L1 error is 1, and the optimum is n.

    Parameters
    ----------
    n : int
        The number of requests, and of units.
    kind : {"unseen", "counts"}, default "unseen"
        Whether half of the arrivals have types outside the forecast, or only its counts are false.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    instance, forecast : Instance
    """
    options = {"n": _size(n, "n"), "hidden": one_of(kind, "kind", ("unseen", "counts")) == "counts"}
    seed = seed_or_random(seed)
    instance, forecast = (_generate("deceptive", seed, **options, decoys=d) for d in (False, True))
    return instance, forecast


def resample(instance: Instance, *, n: int | None = None, seed: int | None = None) -> Instance:
    """Draw known i.i.d. arrivals: requests whose types are independent draws.

    Parameters
    ----------
    instance : Instance
        The types and their frequencies. It is the forecast of the result.
    n : int, optional
        The number of draws. By default it is the instance's number of requests.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    own = checked_instance(instance).n_online
    return _derive(instance, "resample", seed, n=_size(own if n is None else n, "n", 0))


def add_edges(
    instance: Instance, share: float, *, p: float | None = None, seed: int | None = None
) -> Instance:
    """Give a random share of the requests further edges.

    Parameters
    ----------
    instance : Instance
        The instance to change.
    share : float
        The share of its requests that change, from 0 to 1.
    p : float, optional
        The chance of each new edge. The default is that of Choo et al.: ln(m)/(10m), for m
        resources.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    return _derive(instance, "add", seed, changed=_changed(instance, share), p=_chance(instance, p))


def replace_edges(
    instance: Instance, share: float, *, p: float | None = None, seed: int | None = None
) -> Instance:
    """Give a random share of the requests new edges in place of their old ones.

    Parameters
    ----------
    instance : Instance
        The instance to change.
    share : float
        The share of its requests that change, from 0 to 1.
    p, seed : optional
        As for `add_edges`.

    Returns
    -------
    Instance
    """
    return _derive(
        instance, "replace", seed, changed=_changed(instance, share), p=_chance(instance, p)
    )


def rewire(instance: Instance, share: float, *, seed: int | None = None) -> Instance:
    """Have a random share of the requests draw new resources, as many as they had.

    Parameters
    ----------
    instance : Instance
        The instance to change.
    share : float
        The share of its requests that change, from 0 to 1.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    return _derive(instance, "rewire", seed, changed=_changed(instance, share))


def with_l1(
    instance: Instance,
    l1: float,
    *,
    kind: Literal["unseen", "counts", "both"] = "unseen",
    seed: int | None = None,
) -> Instance:
    """Make a forecast with a given L1 error.

    Parameters
    ----------
    instance : Instance
        The real requests.
    l1 : float
        The error, from 0 to 2. It is met exactly, to the nearest multiple of 2/n.
    kind : {"unseen", "counts", "both"}, default "unseen"
        Whether the changed requests get types that `instance` lacks, move to other types that it
        has, or half do each.
    seed : int, optional
        Fixes the draws. By default one is drawn.

    Returns
    -------
    Instance
    """
    moved = round(
        real(l1, "l1", 0, 2) / 2 * _size(checked_instance(instance).n_online, "n_online", 0)
    )
    unseen = {"unseen": moved, "counts": 0, "both": moved // 2}
    new = unseen[one_of(kind, "kind", unseen)]
    return _derive(instance, "exact", seed, to_new_types=new, to_other_types=moved - new)


def _size(value: object, name: str, low: int = 1) -> int:
    return integer(value, name, low, _core.MAX_VERTICES)


def _sides(n: int, n_offline: int | None) -> dict[str, int]:
    return {
        "n": _size(n, "n"),
        "n_offline": _size(n if n_offline is None else n_offline, "n_offline"),
    }


def _changed(instance: Instance, share: float) -> int:
    n = _size(checked_instance(instance).n_online, "n_online", 0)
    return round(real(share, "share", 0, 1) * n)


def _chance(instance: Instance, p: float | None) -> float:
    m = max(instance.n_offline, 1)
    return math.log(m) / (10 * m) if p is None else real(p, "p", 0, 1)


def _generate(name: str, seed: int | None, **parameters: Any) -> Instance:
    core = _core.generate(json.dumps({"name": name, **parameters}), seed_or_random(seed))
    side = OfflineSide(Labels(range(len(core.supply))), core.supply)
    return Instance._of(build.parts(core, side))


def _derive(instance: Instance, name: str, seed: int | None, **parameters: Any) -> Instance:
    if instance._core.has_claims:
        raise ValueError(
            "a generator, as used by sweep and by i.i.d. arrivals, makes other requests, and "
            "cannot give them sizes or spans; call with_units or with_times after it"
        )
    corruption = json.dumps({"name": name, **parameters})
    return instance._derived(instance._core.corrupted(corruption, seed_or_random(seed)))
