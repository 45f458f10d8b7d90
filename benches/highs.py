"""The linear program of the bound, for HiGHS. Building it is not timed."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from tamrs import Instance
from timing import PATIENCE_SECONDS

# The dual simplex method, and the interior point method.
METHODS = "highs-ds", "highs-ipm"


def packing_program(instance: Instance) -> dict[str, Any]:
    """The arguments of `linprog`, for weighted claims of one unit that all have an end.

    A resource has a constraint only where a start is followed by an end, since it is fullest
    there. Each is stated as its difference from the one before, with a variable for the idle
    units, so that a claim has three entries however long it is.
    """
    edges = instance.to_sparse().tocoo()
    starts, ends = np.array(instance.starts or instance.times), np.array(instance.ends)
    stands = np.array([off is None for off in instance.cancellations or [None] * len(ends)])
    requests, resources, weights = (
        a[stands[edges.row]] for a in (edges.row, edges.col, edges.data)
    )

    first, after = np.zeros((2, len(weights)), int)
    changes: list[int] = []
    idle = []
    for resource, units in enumerate(instance.capacities.values()):
        own = np.flatnonzero(resources == resource)
        own_starts, own_ends = starts[requests[own]], ends[requests[own]]
        moments = np.unique(own_starts)
        moments = moments[np.unique(np.searchsorted(moments, own_ends) - 1)]
        first[own], after[own] = len(changes) + np.searchsorted(moments, [own_starts, own_ends])
        changes += [units, *[0] * (len(moments) - 1), -units]
        idle.append(
            sparse.eye(len(moments) + 1, len(moments))
            - sparse.eye(len(moments) + 1, len(moments), k=-1)
        )

    def ones_in(rows: Any, n_rows: int) -> Any:
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.coo_array(entries, (n_rows, len(rows)))

    loads = ones_in(first, len(changes)) - ones_in(after, len(changes))
    balance = sparse.hstack([loads, sparse.block_diag(idle)], format="csc")
    once = ones_in(requests, len(ends))
    once.resize(len(ends), balance.shape[1])
    costs = np.r_[-weights, np.zeros(balance.shape[1] - len(weights))]
    return {"c": costs, "A_ub": once, "b_ub": np.ones(len(ends)), "A_eq": balance, "b_eq": changes}


def value(program: dict[str, Any], method: str) -> float | None:
    """None if it has not finished in time."""
    result = linprog(**program, method=method, options={"time_limit": PATIENCE_SECONDS})
    return -result.fun if result.success else None
