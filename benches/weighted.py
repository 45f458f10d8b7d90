"""The weighted optimum's workloads and peers, for `peers.py weights`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pylmcf
import tamrs
from numpy.typing import NDArray
from ortools.graph.python import linear_sum_assignment, min_cost_flow
from scipy import optimize, sparse
from scipy.sparse import csgraph
from timing import Work, finishes

N = 10**5
# Weights are whole numbers below this, since OR-Tools and LEMON take no others.
TOP = 10**4
OR_TOOLS = "OR-Tools' `SimpleMinCostFlow`"


@dataclass(frozen=True)
class Market:
    """Each row arrives once."""

    weights: Any
    capacities: NDArray[np.int64]

    def instance(self) -> tamrs.Instance:
        offline = dict(enumerate(self.capacities.tolist())) if self.capacities.max() > 1 else None
        return tamrs.Instance.from_sparse(self.weights, weights=True, offline=offline)

    def value(self, cost: int) -> int:
        """The peers minimise: a row costs `TOP` less its weight, or `TOP` if it stays unmatched."""
        return int(TOP * self.weights.shape[0] - cost)


def degree_five(band: int | None = None, noise: int | None = None) -> Market:
    """With `band`, a row's columns are that near to it. With `noise`, a weight is a worth of its
    row plus one of its column, give or take that much.
    """
    rng, n = np.random.default_rng(1), N
    columns, offsets = rng.integers(n, size=5 * n), np.arange(0, 5 * n + 1, 5)
    if band is not None:
        columns = (np.arange(5 * n) // 5 + columns % (2 * band + 1) - band) % n
    weights = sparse.csr_array((np.ones(5 * n), columns, offsets), shape=(n, n))
    weights.sum_duplicates()
    weights.data = rng.integers(1, TOP, weights.nnz)
    if noise is not None:
        edges, worths = weights.tocoo(), rng.integers(noise + 1, TOP // 2 - noise, (2, n))
        errors = rng.integers(-noise, noise + 1, weights.nnz)
        weights.data = worths[0, edges.row] + worths[1, edges.col] + errors
    return Market(weights, np.ones(n, np.int64))


def impressions() -> Market:
    """A contract suits 30% of the impressions, and all together want about 80% of them."""
    rng = np.random.default_rng(1)
    weights = rng.integers(1, TOP, (N, 20)) * (rng.random((N, 20)) < 0.3)
    return Market(sparse.csr_array(weights), rng.integers(1, 8 * N // 100, 20))


def dense() -> Market:
    weights = np.random.default_rng(1).integers(1, TOP, (2000, 2000))
    return Market(sparse.csr_array(weights), np.ones(2000, np.int64))


def flow_solvers(market: Market) -> dict[str, Work]:
    """One more node takes the unmatched rows, and the columns' units."""
    (n, m), entries = market.weights.shape, market.weights.tocoo()
    tails = np.r_[entries.row, np.arange(n + m)]
    heads = np.r_[entries.col + n, np.full(n + m, n + m)]
    room = np.r_[np.ones(entries.nnz + n, np.int64), market.capacities]
    costs = np.r_[TOP - entries.data, np.full(n, TOP), np.zeros(m, np.int64)]
    supplies = np.r_[np.ones(n, np.int64), np.zeros(m, np.int64), -n]
    order = np.lexsort((heads, tails))
    tails, heads = tails[order].astype(np.int32), heads[order].astype(np.int32)
    room, costs = room[order], costs[order]

    def or_tools_network() -> Any:
        network = min_cost_flow.SimpleMinCostFlow()
        network.add_arcs_with_capacity_and_unit_cost(tails, heads, room, costs)
        network.set_nodes_supplies(np.arange(len(supplies)), supplies)
        return network

    def or_tools(network: Any) -> int:
        network.solve()
        return market.value(network.optimal_cost())

    def lemon_network() -> Any:
        network = pylmcf.Graph(len(supplies), tails, heads)
        network.set_node_supply(supplies)
        network.set_edge_capacities(room)
        network.set_edge_costs(costs)
        return network

    def simplex(network: Any) -> int:
        network.solve()
        return market.value(network.total_cost())

    def cost_scaling(arrays: list[NDArray[np.int64]]) -> int:
        return market.value(pylmcf.pylmcf_cpp.lmcf_cost_scaling(*arrays) @ costs)

    arrays = [array.astype(np.int64) for array in (supplies, tails, heads, room, costs)]
    return {
        OR_TOOLS: Work(or_tools, or_tools_network),
        "LEMON's network simplex": Work(simplex, lemon_network),
        "LEMON's cost scaling": Work(cost_scaling, lambda: arrays),
    }


def sparse_assignment(market: Market) -> dict[str, Work]:
    """For capacities of one. Each row gets a column of its own, where it stays unmatched."""
    costs = market.weights.astype(float)
    costs.data = TOP - costs.data
    costs = sparse.hstack([costs, TOP * sparse.identity(costs.shape[0])], format="csr")

    def solve(_: None) -> int:
        return market.value(costs[csgraph.min_weight_full_bipartite_matching(costs)].sum())

    return {"SciPy's `min_weight_full_bipartite_matching`": Work(solve)}


def dense_assignment(market: Market) -> dict[str, Work]:
    """For a complete square graph, whose optimum leaves no vertex unmatched."""
    costs = TOP - market.weights.toarray()
    floats = costs.astype(float)
    rows, columns = np.indices(costs.shape, np.int32).reshape(2, -1)

    def scipy(_: None) -> int:
        return market.value(costs[optimize.linear_sum_assignment(floats)].sum())

    def or_tools_problem() -> Any:
        problem = linear_sum_assignment.SimpleLinearSumAssignment()
        problem.add_arcs_with_cost(rows, columns, costs.ravel())
        return problem

    def or_tools(problem: Any) -> int:
        problem.solve()
        return market.value(problem.optimal_cost())

    return {
        "SciPy's `linear_sum_assignment`": Work(scipy),
        "OR-Tools' `SimpleLinearSumAssignment`": Work(or_tools, or_tools_problem),
    }


def agreeing(name: str, work: Work, value: float) -> Work:
    """The same work, which fails unless it reaches `value`."""

    def run(argument: Any) -> None:
        if (reached := work.run(argument)) != value:
            raise SystemExit(f"{name} reached {reached}, and tamrs {value}")

    return Work(run, work.prepare)


def contest(workload: str) -> tuple[Work, dict[str, Work]]:
    """Our work, and that of each peer that solves the workload in time."""
    build, families = WORKLOADS[workload]
    market = build()
    value = tamrs.maximum_matching(market.instance()).value
    peers = {name: work for family in families for name, work in family(market).items()}
    ours = Work(tamrs.maximum_matching, market.instance)
    return ours, {
        name: agreeing(name, work, value) for name, work in peers.items() if finishes(work)
    }


Family = Callable[[Market], dict[str, Work]]
SPARSE = "degree 5, n = 10⁵"
# SciPy has no solver for capacities but its general LP, which is far slower than a flow.
WORKLOADS: dict[str, tuple[Callable[[], Market], list[Family]]] = {
    SPARSE: (degree_five, [flow_solvers, sparse_assignment]),
    "the same, banded": (partial(degree_five, band=10), [flow_solvers]),
    "sums of two worths": (partial(degree_five, noise=0), [flow_solvers]),
    "banded sums": (partial(degree_five, band=10, noise=0), [flow_solvers]),
    "sums with noise of 10⁻³": (partial(degree_five, noise=5), [flow_solvers]),
    "banded sums with noise": (partial(degree_five, band=10, noise=5), [flow_solvers]),
    "10⁵ impressions, 20 contracts": (impressions, [flow_solvers]),
    "2,000 × 2,000": (dense, [flow_solvers, dense_assignment]),
}
