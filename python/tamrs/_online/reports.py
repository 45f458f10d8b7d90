"""What a policy has to say about its run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import paper
from tamrs._stored import State, Storable
from tamrs._support.display import amount, plural

Outcome = Literal["accepted", "rejected", "small_forecast", "sample_limit", "undecided"]


@dataclass(frozen=True)
class _Report(Storable):
    def _to_state(self) -> State:
        return asdict(self)

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Any:
        return cls(**state)


@dataclass(frozen=True)
class TestReport(_Report, kind="test report"):
    """What the test of the forecast did. `str()` says it in a sentence."""

    __test__ = False

    outcome: Outcome
    """The verdict, "accepted" or "rejected", or else "undecided". If the test did not start, it is
    "small_forecast" for a plan that matches too little, or "sample_limit" for a sample too big."""
    arrivals_used: int
    """The arrivals that came before the verdict, or so far."""
    sample_size: int
    l1_estimate: float | None
    """None until there is a verdict. For `TestAndMatchPlus()` it estimates an upper bound."""
    threshold: float
    """What the estimate is held against."""
    planned_share: float
    """n̂/n: the share of the horizon that the plan matches."""

    def __str__(self) -> str:
        arrivals = plural(self.arrivals_used, "arrival")
        if self.outcome == "small_forecast":
            return (
                f"The forecast was not tried: its plan matches only {self.planned_share:.1%} of "
                "the arrivals."
            )
        if self.outcome == "sample_limit":
            return f"The forecast was not tried: a sample of {self.sample_size:,} is too large."
        if self.outcome == "undecided":
            return f"The test had no verdict after {arrivals}, so the plan was followed."
        side = "within" if self.outcome == "accepted" else "above"
        return (
            f"The forecast was {self.outcome} after {arrivals}: its estimated L1 error, "
            f"{self.l1_estimate:.3f}, is {side} the threshold, {self.threshold:.3f}."
        )


@dataclass(frozen=True)
class SampleReport(TestReport, kind="sample report"):
    """What the test of `TestAndMatchPlus.paper()` did, with its sample."""

    sample_sizes: tuple[int, int]
    """s₁ and s₂, which add up to `sample_size`."""
    horizon: int
    """n, the number of arrivals that the sample is drawn from."""
    seed: int
    """With it, `paper.sample_positions(sample_sizes, horizon, seed=seed)` is the whole sample."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sample_sizes", tuple(self.sample_sizes))

    @cached_property
    def sample(self) -> NDArray[np.int64]:
        """The draws so far, as positions among the arrivals since the forecast was given.

        So `result.order[result.test.sample]` has the requests that were drawn.
        """
        sizes = self.sample_sizes if self.arrivals_used else 0
        positions = paper.sample_positions(sizes, max(self.horizon, 1), seed=self.seed)
        # The loop stops at the first draw that needs an arrival that has not come.
        drawn = positions[np.maximum.accumulate(positions) < self.arrivals_used]
        drawn.flags.writeable = False
        return drawn


@dataclass(frozen=True)
class Certificate(TestReport, kind="certificate"):
    """What the test of `CertifyAndMatch` did. It makes no estimate of L1.

    The forecast is accepted if `lower_bound` is at least `threshold` times `upper_bound`. Both are
    None until there is a verdict, which comes after `sample_size` arrivals.
    """

    lower_bound: int | None
    """On the matches that following the plan makes sure of. It fails with chance at most 0.08."""
    upper_bound: int | None
    """On the optimum. It fails with chance at most 0.02."""
    guarantee: float
    """The expected ratio that is proven for this forecast, in random order of a known length."""

    def __str__(self) -> str:
        # Rounded down, so that it claims no more than is proven.
        ratio = math.floor(1000 * self.guarantee) / 1000
        promise = f"In random order, the expected ratio is at least {ratio:.3f}."
        if self.lower_bound is None or self.upper_bound is None:
            return f"{super().__str__()} {promise}"
        return (
            f"The forecast was {self.outcome} after {plural(self.arrivals_used, 'arrival')}: the "
            f"plan was good for at least {self.lower_bound:,} of an optimum of at most "
            f"{self.upper_bound:,}, and needed {self.threshold:.1%}. {promise}"
        )


@dataclass(frozen=True)
class Adaptation(_Report, kind="adaptation"):
    """What `Adaptive` did. A time is the number of arrivals that came before the event."""

    left_plan_at: int | None
    """When it stopped following the forecast's best matching, and went by prices: at the first
    arrival that the forecast lacked, or once expected ones were missing. With spans or unequal
    sizes there is no such plan, so this is its start."""
    trust: float
    """How far it relied on the forecast at its last estimate of the demand to come: from 0, for
    the arrivals so far alone, to 1, for the forecast alone. It is no measure of accuracy."""
    guard_fired_at: int | None
    """When Ranking was first clearly ahead, and the forecast was dropped."""
    fell_back_at: int | None
    """When a simple rule was first clearly ahead of its prices, and took over: Ranking, or Greedy
    where claims end."""
    method: Literal["counts", "prices", "packing"] | None = None
    """How it chose off the plan, in the end. With "counts" all requests were worth the same, and it
    refused none. With "prices" a request had to pay its price. With "packing" it also put small
    requests where they left room for large ones. None if an earlier release stored it."""
    pace: float = 1.0
    """Its last estimate of the day's volume over the forecast's. It is 1 without times."""
    scale: float = 1.0
    """Its last estimate of the real weights over the forecast's."""

    def _since(self, start: int) -> Adaptation:
        """With its times counted from the arrival `start`, where a period began."""
        left, fired, fell = (
            time and max(time - start, 0)
            for time in (self.left_plan_at, self.guard_fired_at, self.fell_back_at)
        )
        return replace(self, left_plan_at=left, guard_fired_at=fired, fell_back_at=fell)

    def __str__(self) -> str:
        if self.left_plan_at is None:
            return "It never left the plan, which is the best matching of the forecast."
        return " ".join([self._course(), *self._choices()])

    def _course(self) -> str:
        if (self.left_plan_at, self.trust, self.guard_fired_at) == (0, 0, None):
            return "It went by the arrivals alone."
        story = "It went by prices"
        if self.left_plan_at:
            arrivals = plural(self.left_plan_at, "arrival")
            story = f"It left the plan after {arrivals}, and went by prices"
        if self.guard_fired_at is None:
            rest = ", and the rest from the arrivals so far" if round(self.trust, 2) < 1 else ""
            share = f"{self.trust:.0%} of the demand to come"
            return f"{story}. In the end it took {share} from the forecast{rest}."
        story += f". Ranking was clearly ahead after {self.guard_fired_at:,}, so the guard fired"
        if self.fell_back_at is None:
            return f"{story}: it dropped the forecast, and went on from the arrivals alone."
        return f"{story}, and Ranking took over after {self.fell_back_at:,}."

    def _choices(self) -> Iterator[str]:
        for factor, subject in (self.pace, "volume was"), (self.scale, "weights were"):
            if not 0.8 < factor < 1.25:
                yield f"It judged that the {subject} {factor:.2g} times the forecast's."
        if self.method == "packing":
            yield "Requests differ in size, so it packed the small ones together."
        if self.fell_back_at is not None and self.guard_fired_at is None:
            yield (
                f"Greedy was clearly ahead after {plural(self.fell_back_at, 'arrival')}, so it "
                "followed that rule for as many again before it tried its prices anew."
            )


@dataclass(frozen=True)
class Hedging(_Report, kind="hedging"):
    """What the floor of `Hedged` did."""

    overruled: int
    """The arrivals at which the policy's choice was replaced by a safe one."""
    baseline_size: int
    """The matches that the baseline would have by itself."""
    baseline_value: float | None = None
    """Their total weight, if there are weights."""

    def __repr__(self) -> str:
        facts = (f"{name}={fact!r}" for name, fact in vars(self).items() if fact is not None)
        return f"Hedging({', '.join(facts)})"

    def __str__(self) -> str:
        worth = "" if self.baseline_value is None else f", worth {amount(self.baseline_value)}"
        return (
            f"The floor overruled {plural(self.overruled, 'choice')}; the baseline alone would "
            f"have matched {self.baseline_size:,}{worth}."
        )


class Reports(NamedTuple):
    """Each is None unless the policy is of its kind, or wraps one that is."""

    test: TestReport | None
    adaptation: Adaptation | None
    hedging: Hedging | None

    @classmethod
    def of(cls, report: State) -> Reports:
        """From the core's report. In format version 1 it has no hedging."""
        test, adaptation, hedging = report["test"], report["adaptation"], report.get("hedging")
        return cls(
            test and _kind_of(test)(**test),
            adaptation and Adaptation(**adaptation),
            hedging and Hedging(**hedging),
        )


def _kind_of(test: State) -> type[TestReport]:
    if "guarantee" in test:
        return Certificate
    return SampleReport if "sample_sizes" in test else TestReport
