"""Speed beside the peers: python benches/peers.py [SECTION ...]"""

import os
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import latency
import numpy as np
import rivals
import tamrs
import weighted
from custom import custom
from scipy import sparse
from tamrs import generators
from timing import (
    PATIENCE_SECONDS,
    Work,
    chosen_sections,
    finishes,
    medians,
    print_header,
    print_ratio,
    processor,
)

N = 10**6
SPARSE: dict[str, Callable[[], tamrs.Instance]] = {
    "degree 3": lambda: generators.uniform(N, degree=3, seed=1),
    "degree 5": lambda: generators.uniform(N, degree=5, seed=1),
    "Zipf": lambda: generators.zipf(N, degree=5, exponent=0.8, seed=1),
}
DENSE: dict[str, Callable[[], tamrs.Instance]] = {
    "Manshadi": lambda: generators.manshadi(5000, seed=1),
    "Manshadi, transposed": lambda: generators.manshadi(5000, transposed=True, seed=1),
    "triangular": lambda: generators.upper_triangular(3000),
}
FEW = "1,000 types"


@cache
def matrix_of(workload: str) -> Any:
    """With both sides shuffled, so that no solver gets a hint from the numbering."""
    matrix = (SPARSE | DENSE)[workload]().to_sparse()
    rows, columns = (np.random.default_rng(2).permutation(size) for size in matrix.shape)
    matrix = matrix[rows][:, columns]
    matrix.sort_indices()
    return sparse.csr_array(
        (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)),
        shape=matrix.shape,
    )


@cache
def few() -> tamrs.Instance:
    return generators.few_types(N, types=1000, seed=1)


def instance_of(workload: str) -> tamrs.Instance:
    return few() if workload == FEW else tamrs.Instance.from_sparse(matrix_of(workload))


def ready_run(policy: tamrs.Policy, workload: str) -> Work:
    instance = instance_of(workload)
    forecast = generators.with_l1(instance, 0.15, seed=3)
    tamrs.run(policy, instance, forecast, seed=0)
    return Work(lambda _: tamrs.run(policy, instance, forecast, seed=0))


def report(
    work: str,
    workload: str,
    ours: Work,
    peers: dict[str, Work],
    target: float | None,
    calls: int = 1,
) -> None:
    """Beside the fastest of `peers`."""
    own, *theirs = (seconds / calls for seconds in medians(ours, *peers.values()))
    best, peer = min(zip(theirs, peers, strict=True))
    print_ratio(work, workload, own, peer, best, target)


def optimum() -> None:
    def first_call(build: Callable[[], tamrs.Instance]) -> Work:
        return Work(tamrs.maximum_matching, build)

    for workload in SPARSE | DENSE:
        matrix = matrix_of(workload)
        peers = {"igraph": rivals.igraph_optimum(matrix), "SciPy": rivals.scipy_optimum(matrix)}
        if not finishes(peers["SciPy"]):
            del peers["SciPy"]
        ours = first_call(partial(instance_of, workload))
        report("`maximum_matching`", workload, ours, peers, 5 if workload in SPARSE else 1)
    counted = partial(tamrs.Instance.from_counts, few().to_counts(), offline=few().capacities)
    report("`maximum_matching`", FEW, first_call(counted), rivals.flow_optima(few()), 1)


def weights() -> None:
    for workload in weighted.WORKLOADS:
        ours, peers = weighted.contest(workload)
        target = 3 if workload == weighted.SPARSE else 1
        if peers:
            report("weighted `maximum_matching`", workload, ours, peers, target)
        else:
            work, (own,) = "weighted `maximum_matching`", medians(ours)
            print_ratio(work, workload, own, "none ends in", PATIENCE_SECONDS, target)


def policies() -> None:
    for workload in (*SPARSE, *DENSE, FEW):
        loop = {"Numba loop": rivals.numba_ranking(instance_of(workload))}
        targets = {
            tamrs.Ranking(): 2 if workload in SPARSE else None,
            tamrs.TestAndMatchPlus(): 1.5,
        }
        for policy, target in targets.items():
            report(f"`run({policy})`", workload, ready_run(policy, workload), loop, target)


def adaptive() -> None:
    for workload in (*SPARSE, *DENSE, FEW):
        if workload in SPARSE:
            peer, target = {"igraph's optimum": rivals.igraph_optimum(matrix_of(workload))}, 2.0
        else:
            peer = {"`run(Ranking())`": ready_run(tamrs.Ranking(), workload)}
            target = 0.5 if workload == FEW else 0.1
        report("`run(Adaptive())`", workload, ready_run(tamrs.Adaptive(), workload), peer, target)
    seconds = latency.calls()
    slowest, whole = seconds.max(), seconds.sum()
    print_ratio("the slowest `match`", "degree 5", slowest, "all calls", whole, 1 / latency.TARGET)


def hedged() -> None:
    for workload in (*SPARSE, *DENSE, FEW):
        for policy in (tamrs.Mimic(), tamrs.Adaptive()):
            sides = tamrs.Hedged(policy), policy, tamrs.Ranking()
            ours, *parts = medians(*(ready_run(side, workload) for side in sides))
            print_ratio(
                f"`run(Hedged({policy}))`", workload, ours, "its parts", sum(parts), 1 / 1.5
            )


def building() -> None:
    for workload in SPARSE | DENSE:
        matrix = matrix_of(workload)
        entries = matrix.tocoo()
        order = np.random.default_rng(4).permutation(entries.nnz)
        for name, at in (("COO by row", slice(None)), ("COO shuffled", order)):
            coo = sparse.coo_array(
                (entries.data[at], (entries.row[at], entries.col[at])), shape=matrix.shape
            )
            ours, peer = (
                Work(tamrs.Instance.from_sparse, coo.copy),
                Work(sparse.coo_array.tocsr, coo.copy),
            )
            report("`from_sparse`", f"{workload}, {name}", ours, {"SciPy's `tocsr`": peer}, 0.5)


def live() -> None:
    def feed(rows: list[Any], matchers: list[Any]) -> None:
        for match in (matcher.match for matcher in matchers):
            for row in rows:
                match(row)

    def streams(n: int, start: Callable[[], Any]) -> Work:
        rows = generators.uniform(n, degree=5, seed=1).to_neighbors()
        return Work(partial(feed, rows), lambda: [start() for _ in range(N // n)])

    for n in (10**4, N):
        ours = streams(n, partial(tamrs.Matcher, tamrs.Ranking(), offline=n, seed=0))
        peer = {"Python Ranking": streams(n, partial(rivals.PythonRanking, n))}
        report("`Matcher.match`", f"degree 5, n = {n:,}", ours, peer, 2, calls=N)


def cores() -> None:
    instance = instance_of("degree 5")
    forecast = generators.with_l1(instance, 0.15, seed=3)
    trials = partial(
        tamrs.compare,
        [tamrs.Ranking(), tamrs.TestAndMatchPlus()],
        instance,
        forecast,
        seed=0,
        progress=False,
    )
    trials(trials=1)
    two, one = Work(lambda _: trials(workers=2)), Work(lambda _: trials(workers=1))
    report("`compare` on two cores", "degree 5", two, {"one core": one}, 1.7)


SECTIONS = {
    f.__name__: f
    for f in (
        optimum,
        weights,
        policies,
        adaptive,
        hedged,
        building,
        live,
        custom,
        cores,
    )
}

if __name__ == "__main__":
    chosen = chosen_sections(SECTIONS, __doc__)
    libraries = (
        f"{name} {version(name)}" for name in ("igraph", "scipy", "numba", "ortools", "pylmcf")
    )
    print(f"{processor()}, {os.cpu_count()} cores; {', '.join(libraries)}\n")
    print_header("work", "workload", "tamrs", "peer", "its time", "speed-up", "target")
    for section in chosen:
        SECTIONS[section]()
