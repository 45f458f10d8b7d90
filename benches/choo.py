"""Redraws both figures of Choo et al. (ICML 2024) with our policies added, into benches/out/."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import tamrs
from tamrs import generators
from timing import print_header, print_row

N, RUNS = 2000, 10
SHARES = [level / 10 for level in range(11)]
CORRUPTIONS: dict[str, Callable[..., tamrs.Instance]] = {
    "add": generators.add_edges,
    "replace": generators.replace_edges,
}
THEIR_POLICIES: dict[str, tamrs.Policy] = {
    "Ranking": tamrs.Ranking(),
    "TestAndMatch": tamrs.TestAndMatch(),
    "no patch": tamrs.TestAndMatch(patch=False),
    "no remap": tamrs.TestAndMatch(remap=False),
    "no bucket": tamrs.TestAndMatch(bucket=0),
}
OUR_POLICIES: dict[str, tamrs.Policy] = {
    "MinPredictedDegree": tamrs.MinPredictedDegree(),
    "TestAndMatchPlus": tamrs.TestAndMatchPlus(),
    "Adaptive": tamrs.Adaptive(),
}

# Read off their figures, to about 0.01.
PUBLISHED_SHARES = [0, 0.1, 0.2, 0.3, 0.5, 1]
PUBLISHED = {
    ("add", "Ranking"): [0.825] * 6,
    ("add", "no bucket"): [0.825] * 6,
    ("add", "TestAndMatch"): [1, 0.954, 0.911, 0.868, 0.838, 0.818],
    ("add", "no remap"): [1, 0.953, 0.910, 0.856, 0.821, 0.795],
    ("replace", "TestAndMatch"): [1, 0.910, 0.840, 0.830, 0.823, 0.816],
    ("replace", "no remap"): [1, 0.888, 0.827, 0.814, 0.808, 0.779],
}


def case(kind: str, share: float, seed: int) -> tuple[tamrs.Instance, tamrs.Instance]:
    instance = generators.manshadi(N, transposed=True, seed=seed)
    return instance, CORRUPTIONS[kind](instance, share, seed=seed)


def sweep(kind: str, policies: Mapping[str, tamrs.Policy]) -> tamrs.Sweep:
    return tamrs.sweep(policies, partial(case, kind), SHARES, trials=RUNS, seed=0, progress=False)


def main() -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(11, 4.2), sharey=True, layout="constrained")
    print_header("corruption", "policy", *map(str, PUBLISHED_SHARES))
    for kind, ax in zip(CORRUPTIONS, panels, strict=True):
        policies = THEIR_POLICIES | OUR_POLICIES
        outcome = sweep(kind, policies)
        tamrs.plot.sweep(outcome, ax=ax, x="value")
        ax.set(title=f"{kind} edges", xlabel="share of the forecast corrupted")
        for name in policies:
            cells = [f"{outcome[share][name].mean:.3f}" for share in PUBLISHED_SHARES]
            if theirs := PUBLISHED.get((kind, name)):
                cells = [f"{ours} ({value:.3f})" for ours, value in zip(cells, theirs, strict=True)]
            print_row(kind, name, *cells)
        if kind == "add":
            ax.get_legend().remove()
    panels[1].legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    path = Path(__file__).parent / "out" / "choo.png"
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)
    print(f"\nPublished values are in brackets. The figure is {path}")


if __name__ == "__main__":
    main()
