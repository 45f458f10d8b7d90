"""How often, and how soon, the test of TestAndMatchPlus() is right; and the estimators' errors."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Literal

import numpy as np
import tamrs
from tamrs import Instance, generators
from timing import print_header, print_row

Kind = Literal["unseen", "counts", "both"]

KINDS: list[Kind] = ["unseen", "counts", "both"]
SIZES = [2000, 20_000, 10**6]
FORECASTS: dict[str, Callable[[int], Instance]] = {
    "all distinct": lambda n: generators.regular(n, degree=3, seed=0),
    "10 of each": lambda n: generators.few_types(n, types=n // 10, seed=0),
    "20 types": lambda n: generators.few_types(n, types=20, seed=0),
}


def tau_of(forecast: Instance) -> float:
    """Before any arrival, the reported threshold is τ − ε, which is 3τ/4."""
    test = tamrs.Matcher(tamrs.TestAndMatchPlus(), forecast).test
    assert test is not None
    return test.threshold * 4 / 3


def trials(instance: Instance, forecast: Instance) -> Iterator[tuple[bool, int]]:
    """Whether each trial accepted, and after how many arrivals."""
    count = 1000 if instance.n_online < 10**6 else 200
    policies = [tamrs.TestAndMatchPlus()]
    for record in tamrs.compare(policies, instance, forecast, trials=count, seed=0).records:
        yield record["outcome"] != "rejected", record["arrivals_used"]


def error_rates() -> None:
    """Each error is just beyond τ or just within τ/2, where a wrong verdict is likeliest."""
    names = [f"{wrong}: {kind}" for wrong in ("accepted", "rejected") for kind in KINDS]
    print_header("forecast types", "n", "τ", *names, "latest verdict")
    for (family, make), n in product(FORECASTS.items(), SIZES):
        forecast, rates, latest = make(n), [], 0
        tau = tau_of(forecast)
        for (l1, is_good), kind in product(((tau + 2 / n, False), (tau / 2 - 2 / n, True)), KINDS):
            instance = generators.with_l1(forecast, l1, kind=kind, seed=1)
            accepted, used = zip(*trials(instance, forecast), strict=True)
            rates.append(f"{1 - accepted.count(is_good) / len(accepted):.1%}")
            latest = max(latest, *used)
        print_row(family, f"{n:,}", f"{tau:.3f}", *rates, f"{latest:,}")


def exact_forecasts() -> None:
    print_header("forecast types", *(f"rejected, n = {n:,}" for n in SIZES))
    for family, make in FORECASTS.items():
        verdicts = ([kept for kept, _ in trials(own, own)] for own in map(make, SIZES))
        print_row(family, *(f"{own.count(False) / len(own):.1%}" for own in verdicts))


def concentrated_errors() -> None:
    """All of the error falls on a few types, which each come `times` as often as forecast."""
    print_header("n", "times", "accepted, L1 > τ", "rejected, L1 < τ/2", "rejected, L1 = τ/4")
    for n, times in product(SIZES[:2], (2, 5, 20, 100)):
        forecast = FORECASTS["all distinct"](n)
        rows, tau, rates = forecast.to_neighbors(), tau_of(forecast), []
        for l1, is_good in ((tau + 2 / n, False), (tau / 2 - 2 / n, True), (tau / 4, True)):
            moved = round(l1 * n / 2)
            extra = [rows[i // (times - 1)] for i in range(moved)]
            instance = Instance.from_neighbors(rows[: n - moved] + extra, offline=n)
            accepted = [verdict for verdict, _ in trials(instance, forecast)]
            rates.append(f"{1 - accepted.count(is_good) / len(accepted):.1%}")
        print_row(f"{n:,}", times, *rates)


def estimator_errors(cells: int = 10**5, repeats: int = 5) -> None:
    """The worst root-mean-square error over five p, each ±`shift` around a uniform q."""
    print_header("samples per cell", "plug-in", "minimax")
    rng, q = np.random.default_rng(0), np.full(cells, 1 / cells)
    methods: list[Literal["plugin", "minimax"]] = ["plugin", "minimax"]
    for per_cell in (1, 4, 16):
        worst = dict.fromkeys(methods, 0.0)
        for shift in (0, 0.1, 0.25, 0.5, 1):
            p = q * (1 + shift * (-1) ** np.arange(cells))
            samples = [rng.choice(cells, per_cell * cells, p=p) for _ in range(repeats)]
            for method in methods:
                errors = [tamrs.estimate_l1(s, q, method=method, seed=0) - shift for s in samples]
                worst[method] = max(worst[method], math.hypot(*errors) / math.sqrt(repeats))
        print_row(per_cell, *(f"{error:.3f}" for error in worst.values()))


def estimates_from_few_samples(cells: int = 2000, runs: int = 100) -> None:
    """The minimax estimate's mean and standard deviation, around a uniform q."""
    shifts = 0, 0.25, 0.5, 1
    print_header("samples per cell", *(f"L1 = {shift}" for shift in shifts))
    rng, q = np.random.default_rng(0), np.full(cells, 1 / cells)
    for per_cell in (0.25, 0.5, 1, 4):
        row = []
        for shift in shifts:
            p = q * (1 + shift * (-1) ** np.arange(cells))
            samples = (rng.choice(cells, int(per_cell * cells), p=p) for _ in range(runs))
            estimates = [tamrs.estimate_l1(own, q, seed=0) for own in samples]
            row.append(f"{np.mean(estimates):.2f} ± {np.std(estimates):.2f}")
        print_row(per_cell, *row)


def errors_on_few_cells(runs: int = 300) -> None:
    """The largest error in all runs at three L1 errors, around a uniform q."""
    print_header("cells", "samples", "plug-in", "minimax")
    rng = np.random.default_rng(0)
    methods: list[Literal["plugin", "minimax"]] = ["plugin", "minimax"]
    for cells, size in ((10, 1000), (10, 20_000), (100, 20_000), (1000, 20_000)):
        q, worst = np.full(cells, 1 / cells), dict.fromkeys(methods, 0.0)
        for shift, seed in product((0, 0.1, 0.45), range(runs)):
            samples = rng.choice(cells, size, p=q * (1 + shift * (-1) ** np.arange(cells)))
            for method in methods:
                estimate = tamrs.estimate_l1(samples, q, method=method, seed=seed)
                worst[method] = max(worst[method], abs(estimate - shift))
        print_row(f"{cells:,}", f"{size:,}", *(f"{error:.3f}" for error in worst.values()))


if __name__ == "__main__":
    tests = error_rates, exact_forecasts, concentrated_errors
    for table in (*tests, estimator_errors, estimates_from_few_samples, errors_on_few_cells):
        table()
        print()
