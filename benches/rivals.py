"""What a user would run without tamrs. Building a peer's input is never timed."""

from collections.abc import Sequence
from typing import Any

import igraph
import numba
import numpy as np
import tamrs
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from timing import Work


def igraph_optimum(matrix: Any) -> Work:
    n, m = matrix.shape
    entries = matrix.tocoo()
    graph = igraph.Graph(n + m, np.column_stack([entries.row, entries.col + n]))
    sides = [False] * n + [True] * m
    # The public method would add the time of wrapping the answer in Python objects.
    return Work(lambda _: igraph.GraphBase._maximum_bipartite_matching(graph, sides))


def scipy_optimum(matrix: Any) -> Work:
    return Work(lambda _: csgraph.maximum_bipartite_matching(matrix, perm_type="column"))


def flow_optima(instance: tamrs.Instance) -> dict[str, Work]:
    """With large capacities the peers get the type graph too, as a flow network."""
    counts, capacities = instance.to_counts(), instance.capacities
    r, m = len(counts), len(capacities)
    source, sink = r + m, r + m + 1
    node_of = {u: r + position for position, u in enumerate(capacities)}
    arcs: list[tuple[int, int, float]] = [(source, t, n) for t, n in enumerate(counts.values())]
    arcs += [(t, node_of[u], n) for t, (row, n) in enumerate(counts.items()) for u in row]
    arcs += [(node_of[u], sink, units) for u, units in capacities.items()]
    tails, heads, room = np.array(arcs, dtype=np.int32).T.copy()
    network = sparse.csr_array((room, (tails, heads)), shape=(sink + 1, sink + 1))
    graph, limits = (
        igraph.Graph(sink + 1, np.column_stack([tails, heads]), directed=True),
        room.tolist(),
    )
    return {
        "igraph": Work(lambda _: graph.maxflow_value(source, sink, limits)),
        "SciPy": Work(lambda _: csgraph.maximum_flow(network, source, sink)),
    }


def _ranking_loop(
    indptr: NDArray[Any],
    indices: NDArray[Any],
    order: NDArray[Any],
    rank: NDArray[Any],
    units: NDArray[Any] | None,
) -> NDArray[Any]:
    """A full vertex gets the worst rank. Numba compiles `units` away if it is None."""
    taken = len(rank)
    partner = np.full(len(order), -1, np.int32)
    for v in order:
        best, best_rank = -1, taken
        for at in range(indptr[v], indptr[v + 1]):
            if rank[indices[at]] < best_rank:
                best, best_rank = indices[at], rank[indices[at]]
        if best >= 0:
            partner[v] = best
            if units is not None:
                units[best] -= 1
            if units is None or units[best] == 0:
                rank[best] = taken
    return partner


_compiled_loop = numba.njit(_ranking_loop)


def numba_ranking(instance: tamrs.Instance) -> Work:
    """With capacities it ranks vertices, which is less work than ranking their units."""
    rng, matrix = np.random.default_rng(0), instance.to_sparse()
    capacities = np.array(list(instance.capacities.values()))
    is_single = capacities.max() == 1

    def run(_: None) -> object:
        order, rank = (rng.permutation(size).astype(np.int32) for size in matrix.shape)
        units = None if is_single else capacities.copy()
        return _compiled_loop(matrix.indptr, matrix.indices, order, rank, units)

    run(None)
    return Work(run)


class PythonRanking:
    def __init__(self, n_offline: int) -> None:
        self.rank: list[int] = np.random.default_rng(0).permutation(n_offline).tolist()
        self.taken = n_offline

    def match(self, neighbors: Sequence[int]) -> int | None:
        rank, best, best_rank = self.rank, None, self.taken
        for u in neighbors:
            if rank[u] < best_rank:
                best, best_rank = u, rank[u]
        if best is not None:
            rank[best] = self.taken
        return best
