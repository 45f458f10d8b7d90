"""The weighted optimum where many matchings nearly tie: python benches/ties.py"""

import numpy as np
import tamrs
import weighted
from numpy.typing import NDArray
from timing import Work, duration, medians, print_header, print_row

RANDOM, NOISY = "random reals", "the same, with noise of 10⁻³"


def works() -> dict[str, Work]:
    market, rng = weighted.degree_five(), np.random.default_rng(0)
    edges = market.weights.tocoo()
    of_request, of_resource = rng.uniform(1, weighted.TOP / 2 - 1, (2, weighted.N))
    sums = of_request[edges.row] + of_resource[edges.col]
    cases = {
        RANDOM: rng.uniform(1, weighted.TOP, edges.nnz),
        "sums of two real worths": sums,
        NOISY: sums * rng.uniform(1 - 1e-3, 1 + 1e-3, edges.nnz),
        "the same, with noise of 10⁻⁶": sums * rng.uniform(1 - 1e-6, 1 + 1e-6, edges.nnz),
    }

    def optimum(values: NDArray[np.float64]) -> Work:
        matrix = market.weights.copy()
        matrix.data = values
        return Work(tamrs.maximum_matching, weighted.Market(matrix, market.capacities).instance)

    return {name: optimum(values) for name, values in cases.items()}


if __name__ == "__main__":
    cases = works()
    print_header("weights", "time", "over random reals")
    times = medians(*cases.values())
    for name, seconds in zip(cases, times, strict=True):
        print_row(name, duration(seconds), f"{seconds / times[0]:.1f}×")
