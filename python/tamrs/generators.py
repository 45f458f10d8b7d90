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
    """The instance of Manshadi, Oveis Gharan and Saberi, on which no policy beats 0.823 unaided.

    About 81% of the online vertices have two or three random neighbours, and the rest have all.
    `transposed` swaps the sides, as in the experiment of Choo et al. That stores 0.19·n² edges;
    `pooled` merges the offline vertices that everyone can use into one with their capacity, which
    is the same instance in linear space.
    """
    options = {"transposed": flag(transposed, "transposed"), "pooled": flag(pooled, "pooled")}
    return _generate("manshadi", seed, n=_size(n, "n", 3), **options)


def upper_triangular(n: int, *, blocks: int | None = None) -> Instance:
    """Online vertex i can use offline vertices i to n - 1: Ranking's worst case in given order.

    That stores n²/2 edges. With `blocks`, each side is that many groups of equal vertices, which
    become types with counts and vertices with capacities.
    """
    n = _size(n, "n")
    return _generate(
        "upper_triangular", 0, n=n, blocks=integer(n if blocks is None else blocks, "blocks", 1, n)
    )


def erdos_renyi(
    n: int, *, p: float, n_offline: int | None = None, seed: int | None = None
) -> Instance:
    """Each edge is present with probability `p`."""
    return _generate("erdos_renyi", seed, **_sides(n, n_offline), p=real(p, "p", 0, 1))


def uniform(
    n: int, *, degree: int, n_offline: int | None = None, seed: int | None = None
) -> Instance:
    """Each online vertex has `degree` neighbours, drawn uniformly."""
    return _generate("uniform", seed, **_sides(n, n_offline), degree=_size(degree, "degree", 0))


def regular(n: int, *, degree: int, seed: int | None = None) -> Instance:
    """Every vertex of both sides has `degree` neighbours. Random, though not exactly uniform."""
    return _generate("regular", seed, n=_size(n, "n"), degree=_size(degree, "degree", 0))


def zipf(
    n: int,
    *,
    degree: int,
    exponent: float = 1.0,
    n_offline: int | None = None,
    seed: int | None = None,
) -> Instance:
    """Each online vertex draws `degree` neighbours, repeats allowed, from a Zipf law."""
    options = {"degree": _size(degree, "degree", 0), "exponent": real(exponent, "exponent", 0, 100)}
    return _generate("zipf", seed, **_sides(n, n_offline), **options)


def few_types(
    n: int, *, types: int, degree: int = 3, n_offline: int | None = None, seed: int | None = None
) -> Instance:
    """`types` random types with equal counts, on `n_offline` vertices with equal capacities.

    By default there are as many offline vertices as types, or `degree + 2` if that is more.
    """
    types, degree = integer(types, "types", 1, _size(n, "n")), _size(degree, "degree", 0)
    sides = _sides(n, max(types, degree + 2) if n_offline is None else n_offline)
    return _generate("few_types", seed, **sides, types=types, degree=degree)


def with_optimum(n: int, *, share: float, degree: int = 3, seed: int | None = None) -> Instance:
    """A random instance whose optimum is exactly `round(share * n)`."""
    n = _size(n, "n")
    optimum = round(real(share, "share", 0, 1) * n)
    return _generate("with_optimum", seed, n=n, optimum=optimum, degree=_size(degree, "degree"))


def deceptive(
    n: int, *, kind: Literal["unseen", "counts"] = "unseen", seed: int | None = None
) -> tuple[Instance, Instance]:
    """An instance, and a forecast whose plan gives away just what the real arrivals need.

    With "unseen" half of the arrivals have types outside the forecast. With "counts" every type
    is in the forecast, and only the counts are false. The L1 error is 1 and the optimum is n.
    """
    options = {"n": _size(n, "n"), "hidden": one_of(kind, "kind", ("unseen", "counts")) == "counts"}
    seed = seed_or_random(seed)
    instance, forecast = (_generate("deceptive", seed, **options, decoys=d) for d in (False, True))
    return instance, forecast


def resample(instance: Instance, *, n: int | None = None, seed: int | None = None) -> Instance:
    """Known i.i.d. arrivals: `n` independent draws from the types of `instance`, its forecast."""
    own = checked_instance(instance).n_online
    return _derive(instance, "resample", seed, n=_size(own if n is None else n, "n", 0))


def add_edges(
    instance: Instance, share: float, *, p: float | None = None, seed: int | None = None
) -> Instance:
    """A random `share` of the online vertices gain each edge with probability `p`.

    The default is that of Choo et al.: ln(m)/(10m), for m offline vertices.
    """
    return _derive(instance, "add", seed, changed=_changed(instance, share), p=_chance(instance, p))


def replace_edges(
    instance: Instance, share: float, *, p: float | None = None, seed: int | None = None
) -> Instance:
    """As `add_edges`, but the changed vertices lose their old edges."""
    return _derive(
        instance, "replace", seed, changed=_changed(instance, share), p=_chance(instance, p)
    )


def rewire(instance: Instance, share: float, *, seed: int | None = None) -> Instance:
    """A random `share` of the online vertices keep their degree, and draw new neighbours."""
    return _derive(instance, "rewire", seed, changed=_changed(instance, share))


def with_l1(
    instance: Instance,
    l1: float,
    *,
    kind: Literal["unseen", "counts", "both"] = "unseen",
    seed: int | None = None,
) -> Instance:
    """An instance at L1 distance `l1` from this one: exactly, to the nearest multiple of 2/n.

    With "unseen" the changed vertices get types that `instance` lacks, with "counts" they move
    to other types that it has, and with "both" half do each.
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
    if instance._core.has_sizes:
        raise ValueError(
            "a generator makes other requests, and cannot give them sizes; call with_units after it"
        )
    corruption = json.dumps({"name": name, **parameters})
    return instance._derived(instance._core.corrupted(corruption, seed_or_random(seed)))
