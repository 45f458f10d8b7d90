"""A small instance as the call that builds it, so that a counterexample can be pasted and run."""

from typing import Any

# Beyond this many vertices and edges, a call is too long to read.
_LARGEST = 500


def as_code(instance: Any) -> str | None:
    """An expression that gives an equal instance, or None if it is large or a pool of logs.

    It takes an `Instance`, whose module imports this one.
    """
    core = instance._core
    if core.n_logs > 1 or instance.n_offline + instance.n_types + core.n_stored_edges > _LARGEST:
        return None
    options: dict[str, Any] = {
        "offline": instance.capacities,
        "weights": instance.is_weighted or None,
    }
    counts = instance.to_counts()
    is_counted = core.is_fractional or 0 in counts.values()
    if is_counted and core.times is None:
        calls = [_call("from_counts", counts, **options)]
    elif instance.n_online + instance.n_edges > _LARGEST:
        return None
    else:
        online = list(instance.online_labels)
        options["online"] = None if online == list(range(len(online))) else online
        calls = [_call("from_neighbors", instance.to_neighbors(), **options)]
    if core.has_sizes:
        calls.append(_call("with_units", instance.units))
    if core.times is not None:
        calls.append(
            _call(
                "with_times",
                instance.times,
                start=instance.starts,
                end=instance.ends,
                cancelled=instance.cancellations,
                ends_are_known=None if core.times.ends_are_known else False,
            )
        )
    for label, units, start, end in instance._side.dated():
        calls.append(_call("with_capacity", label, units, start=start, end=end))
    return ".".join(["Instance", *calls])


def _call(name: str, *arguments: object, **options: object) -> str:
    """Options that are None are left out."""
    named = (f"{option}={value!r}" for option, value in options.items() if value is not None)
    return f"{name}({', '.join([*map(repr, arguments), *named])})"
