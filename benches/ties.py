"""The weighted optimum where many matchings nearly tie: python benches/ties.py"""

import numpy as np
import tamrs
import weighted
from timing import Work, duration, medians, print_header, print_row

if __name__ == "__main__":
    market, rng = weighted.degree_five(), np.random.default_rng(0)
    edges = market.weights.tocoo()
    of_request, of_resource = rng.uniform(1, weighted.TOP / 2 - 1, (2, weighted.N))
    sums = of_request[edges.row] + of_resource[edges.col]
    cases = {
        "random reals": rng.uniform(1, weighted.TOP, edges.nnz),
        "sums of two real worths": sums,
        "the same, with noise of 10⁻³": sums * rng.uniform(1 - 1e-3, 1 + 1e-3, edges.nnz),
        "the same, with noise of 10⁻⁶": sums * rng.uniform(1 - 1e-6, 1 + 1e-6, edges.nnz),
    }
    print_header("weights", "time", "over random reals")
    works = []
    for values in cases.values():
        matrix = market.weights.copy()
        matrix.data = values
        works.append(
            Work(tamrs.maximum_matching, weighted.Market(matrix, market.capacities).instance)
        )
    times = medians(*works)
    for name, seconds in zip(cases, times, strict=True):
        print_row(name, duration(seconds), f"{seconds / times[0]:.1f}×")
