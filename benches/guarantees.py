"""What PlanFirst and CertifyAndMatch achieve: python benches/guarantees.py [SECTION ...]"""

import time
import warnings
from collections.abc import Callable
from statistics import fmean, median

import numpy as np
import tamrs
from tamrs import Instance, generators
from timing import chosen_sections, print_header, print_row

GRAPHS, ORDERS = 4, 100
Case = tuple[Instance, Instance]


def hard(seed: int) -> Instance:
    return generators.manshadi(2000, transposed=True, seed=seed)


def exact(seed: int) -> Case:
    return hard(seed), hard(seed)


def five_repeats(seed: int) -> Case:
    rows = hard(seed).to_neighbors()
    return Instance.from_neighbors(rows[:5] * 20 + rows[100:], offline=2000), hard(seed)


def small_optimum(seed: int) -> Case:
    instance = Instance.from_neighbors(hard(seed).to_neighbors() + [()] * 38_000, offline=2000)
    return instance, instance


def paths(_: int) -> Case:
    """Paths of four and of five vertices. The forecast has the loose end on the wrong side."""
    spans = [(u + a, u + b) for u in range(0, 18_000, 9) for a, b in ((0, 3), (4, 8))]
    links = [[u, u + 1] for first, last in spans for u in range(first, last)]
    real, wrong = (links + [[span[end]] for span in spans] for end in (1, 0))
    return Instance.from_neighbors(real), Instance.from_neighbors(wrong)


def wholly_wrong(seed: int) -> Case:
    return hard(seed), generators.replace_edges(hard(seed), 1, seed=seed)


def market(seed: int) -> Case:
    instance = generators.few_types(20_000, types=100, n_offline=50, seed=seed)
    rng = np.random.default_rng(seed)
    counts = {row: count * rng.lognormal(0, 0.3) for row, count in instance.to_counts().items()}
    return instance, Instance.from_counts(counts, offline=instance.capacities)


CASES: dict[str, Callable[[int], Case]] = {
    "Exact": exact,
    "Five rare types come 20 times each": five_repeats,
    "Exact, with an optimum of n/20": small_optimum,
    "Paths, planned from the wrong end": paths,
    "Wholly wrong": wholly_wrong,
    "Capacities of 400, counts off by 30%": market,
}


def quality() -> None:
    testers = tamrs.TestAndMatchPlus(), tamrs.TestAndMatchPlus(beta="auto")
    policies = [tamrs.Ranking(), *testers, tamrs.PlanFirst(), tamrs.CertifyAndMatch()]
    print_header("forecast", "n", *(f"`{policy}`" for policy in policies), "certified")
    for name, make in CASES.items():
        cases = [make(seed) for seed in range(GRAPHS)]
        studies = [tamrs.compare(policies, *c, trials=ORDERS, seed=i) for i, c in enumerate(cases)]
        ratios = (f"{fmean(study[policy].mean for study in studies):.3f}" for policy in policies)
        certified = fmean(study[policies[-1]].acceptance_rate or 0 for study in studies)
        print_row(name, f"{cases[0][0].n_online:,}", *ratios, f"{certified:.0%}")


def rejections() -> None:
    """Of an exact forecast in which each type has a resource of its own."""
    counts, policy = (1, 2, 10, 100), tamrs.CertifyAndMatch()
    print_header("planned matches", *(f"{count} of each type" for count in counts))
    for n, trials in ((200, 1000), (2000, 1000), (20_000, 1000), (10**6, 100)):
        rates = []
        for count in counts:
            units = dict.fromkeys(range(n // count), count)
            instance = Instance.from_counts({(u,): count for u in units}, offline=units)
            summary = tamrs.compare([policy], instance, instance, trials=trials, seed=0)[policy]
            rates.append(f"{1 - (summary.acceptance_rate or 0):.1%}")
        print_row(f"{n:,}", *rates)


def speed() -> None:
    """Processor time over Ranking's, once the plan is made."""
    policies = [tamrs.Ranking(), tamrs.PlanFirst(), tamrs.CertifyAndMatch()]
    graphs = {
        "degree 3": generators.uniform(10**6, degree=3, seed=1),
        "degree 5": generators.uniform(10**6, degree=5, seed=1),
        "Zipf": generators.zipf(10**6, degree=5, exponent=0.8, seed=1),
        "1,000 types": generators.few_types(10**6, types=1000, seed=1),
    }
    print_header("graph", "L1", *(f"`{policy}`" for policy in policies[1:]))
    for name, instance in graphs.items():
        for l1 in (0.15, 1):
            forecast = generators.with_l1(instance, l1, seed=3)
            rounds = [[seconds(p, instance, forecast) for p in policies] for _ in range(16)]
            ranking, *ours = map(median, zip(*rounds[1:], strict=True))
            print_row(name, l1, *(f"{own / ranking:.2f}×" for own in ours))


def seconds(policy: tamrs.Policy, instance: Instance, forecast: Instance) -> float:
    start = time.process_time()
    tamrs.run(policy, instance, forecast, seed=0)
    return time.process_time() - start


SECTIONS = {"quality": quality, "rejections": rejections, "speed": speed}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the plan is too small")
    for section in chosen_sections(SECTIONS, __doc__):
        SECTIONS[section]()
        print()
