"""Independent answers, and cases that several test files use."""

import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import tamrs
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph
from tamrs import Instance, generators, strategies

ROOT = Path(__file__).parent.parent

POLICIES = [
    tamrs.Greedy(),
    tamrs.Ranking(),
    tamrs.MinDegree(),
    tamrs.MinPredictedDegree(),
    tamrs.baselines.Balance(),
    tamrs.baselines.DualDescent(),
    tamrs.baselines.LeastFlexible(),
    tamrs.baselines.BidPrices(),
    tamrs.baselines.TwoSuggested(),
    tamrs.baselines.TwoChoices(samples=20),
    tamrs.baselines.SamplingWithoutReplacement(samples=20),
    tamrs.baselines.RegularizedGreedy(samples=20),
    tamrs.Hedged(tamrs.Adaptive()),
    tamrs.Mimic(),
    tamrs.PlanFirst(),
    tamrs.CertifyAndMatch(),
    tamrs.TestAndMatch(),
    tamrs.TestAndMatchPlus(),
    tamrs.TestAndMatchPlus.paper(sample_size=0.5),
    tamrs.Adaptive(),
]
# Their samples are large enough to matter at a few hundred arrivals.
SIZED_POLICIES = [
    *POLICIES[:-2],
    tamrs.TestAndMatch(beta=0.2, baseline=tamrs.MinDegree()),
    tamrs.TestAndMatchPlus.paper(sample_size=100),
    tamrs.TestAndMatchPlus(beta="auto"),
    tamrs.Adaptive(),
    tamrs.Adaptive(guard=False),
    tamrs.Hedged(tamrs.Hedged(tamrs.Mimic(), floor=0.5), floor=0.8, baseline=tamrs.Adaptive()),
]
WEIGHTED_POLICIES = [
    tamrs.Greedy(),
    tamrs.Ranking(),
    tamrs.baselines.Balance(),
    tamrs.baselines.DualDescent(),
    tamrs.baselines.LeastFlexible(),
    tamrs.baselines.BidPrices(),
    tamrs.Mimic(),
    tamrs.Adaptive(),
    tamrs.Adaptive(guard=False),
    tamrs.Hedged(tamrs.Adaptive(), floor=0.7, max_weight=1e100),
]
CLAIM_POLICIES = [*WEIGHTED_POLICIES[:6], tamrs.Adaptive()]


class FirstFree(tamrs.CustomPolicy):
    def choose(self, arrival):
        return arrival.free[0] if arrival.free else None


class Random(tamrs.CustomPolicy):
    def start(self, setting):
        self.rng = setting.rng

    def choose(self, arrival):
        return arrival.free[self.rng.integers(len(arrival.free))] if arrival.free else None


@st.composite
def cases(draw, **bounds):
    instance = draw(strategies.instances())
    return instance, draw(strategies.forecasts(instance, **bounds))


def sized_cases():
    """Sparse, wide and repeated types, with and without capacities; good and bad forecasts."""
    instances = {
        "sparse": generators.uniform(600, degree=3, seed=1),
        "wide": generators.manshadi(600, transposed=True, seed=1),
        "capacities": generators.few_types(600, types=12, seed=1),
        "wide capacities": generators.few_types(600, types=8, degree=40, n_offline=150, seed=1),
    }
    return {
        f"{name}, L1 {l1}": (instance, generators.with_l1(instance, l1, kind="both", seed=2))
        for name, instance in instances.items()
        for l1 in (0.04, 1.0)
    }


def with_copies(instance):
    """The instance with each unit of capacity as a vertex of its own."""
    copies = {u: [(u, k) for k in range(units)] for u, units in instance.capacities.items()}
    rows = [[copy for u in row for copy in copies[u]] for row in instance.to_neighbors()]
    return Instance.from_neighbors(rows, offline=[copy for own in copies.values() for copy in own])


def scipy_optimum(instance):
    """By SciPy's maximum flow."""
    n, m = instance.n_online, instance.n_offline
    position = {label: u for u, label in enumerate(instance.offline_labels)}
    arcs = [(n + m, v, 1) for v in range(n)] + [(n + m, n + m + 1, 0)]
    arcs += [(v, n + position[u], 1) for v, row in enumerate(instance.to_neighbors()) for u in row]
    arcs += [(n + u, n + m + 1, units) for u, units in enumerate(instance.capacities.values())]
    tails, heads, room = np.array(arcs, dtype=np.int32).T
    network = sparse.csr_array((room, (tails, heads)), shape=(n + m + 2,) * 2)
    return csgraph.maximum_flow(network, n + m, n + m + 1).flow_value


def scipy_value(instance):
    """By SciPy's assignment solver, with a column for each unit."""
    matrix = np.repeat(instance.to_sparse().toarray(), list(instance.capacities.values()), axis=1)
    return matrix[linear_sum_assignment(matrix, maximize=True)].sum(dtype=float)


def edges(instance):
    return {
        (v, u)
        for v, row in zip(instance.online_labels, instance.to_neighbors(), strict=True)
        for u in row
    }


def mean_ratio(policy, instance, forecast=None, **options):
    return tamrs.compare([policy], instance, forecast, seed=0, **options)[policy].mean


def run_python(source, *arguments, env=None):
    """The output of a script in a new interpreter, which must succeed."""
    command = [sys.executable, "-c", textwrap.dedent(source), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout


def mostly_long(cases):
    """Leaves all but each fourth of a long test's cases to `make test-long`."""
    return [
        pytest.param(own, marks=[pytest.mark.long] * (i % 4 > 0)) for i, own in enumerate(cases)
    ]
