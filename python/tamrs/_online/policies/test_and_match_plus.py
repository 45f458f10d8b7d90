"""Test-and-Match+: for real sizes, and as Burathep, Erlebach and Moses published it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from tamrs import _core, paper
from tamrs._labels.offline import OfflineSide
from tamrs._support.checks import one_of
from tamrs._support.warnings import warn

from .base import Policy
from .ranking import Ranking
from .tester import Tester


@dataclass(frozen=True, kw_only=True, repr=False)
class TestAndMatchPlus(Tester, kind="TestAndMatchPlus"):
    """Follows the forecast's plan, tests the forecast, and turns to `baseline` if it fails.

    This is Test-and-Match+ with a test that needs about √n arrivals, and with the lists of
    `PlanFirst()`, so it never refuses a free neighbour. Its error rates are measured, not proven.
    `TestAndMatchPlus.paper()` is the algorithm that the paper's theorem covers.

    Parameters
    ----------
    beta : float or "auto", default 0.696
        The ratio of `baseline`, which sets the threshold τ. With "auto" it is the baseline's
        simulated ratio on the forecast, from 0.696 to 0.999. That suits large capacities, where
        Ranking does far better than its worst case.
    baseline : Policy, default Ranking()
        `Ranking()`, `Greedy()`, `MinDegree()`, `MinPredictedDegree()` or `baselines.Balance()`.
    alpha : float, default 0.1
        A plan that matches a smaller share of the horizon is not tried.
    epsilon : float, optional
        The margin below τ. By default it is τ/4, and it is never more than τ/2.
    delta : float, default 0.05
        The chance allowed of accepting a forecast whose L1 error is above τ.
    """

    beta: float | Literal["auto"] = paper.BETA  # type: ignore[assignment]
    alpha: float = 0.1
    epsilon: float | None = None
    delta: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_real("alpha", 0, 1, "(]")
        self._set_real("delta", 0, 1, "()")
        if self.epsilon is not None:
            # The slack lets through the same bound, computed in another order.
            self._set_real("epsilon", 0, self._largest_epsilon() * (1 + 1e-12), "(]")

    def _check_beta(self) -> None:
        if isinstance(self.beta, str):
            self._set("beta", one_of(self.beta, "beta", ("auto",)))
        else:
            super()._check_beta()

    def _largest_epsilon(self) -> float:
        return paper.threshold(1, beta=paper.BETA if self.beta == "auto" else self.beta) / 2

    @staticmethod
    def paper(
        *,
        alpha: float = 0.1,
        beta: float = paper.BETA,
        epsilon: float | None = None,
        delta: float = 0.05,
        constant: float = 1.0,
        sample_size: float | None = None,
        estimator: Literal["minimax", "plugin"] = "minimax",
        baseline: Policy = Ranking(),
    ) -> TestAndMatchPlus:
        """Return Algorithm 1 of Burathep, Erlebach and Moses, line for line.

        With the paper's sample size, sampling outlasts any real stream, and a run warns of it.
        Their theorem holds as n grows, if `delta` goes to 0 and `constant` is large enough.

        Parameters
        ----------
        alpha, beta, delta, baseline
            As for `TestAndMatchPlus`, but `beta` must be a number.
        epsilon : float, optional
            The margin below the threshold. It is at most α(1 − β)/(1 + β), which is the default.
        constant : float, default 1
            The factor that the paper's Θ hides in the sample size.
        sample_size : float, optional
            Replaces the paper's formula for s, the expected size of the sample.
        estimator : {"minimax", "plugin"}, default "minimax"
            How the L1 error is estimated. "minimax" is the paper's way.

        Returns
        -------
        TestAndMatchPlus
        """
        return _Paper(
            alpha=alpha,
            beta=beta,
            epsilon=epsilon,
            delta=delta,
            constant=constant,
            sample_size=sample_size,
            estimator=estimator,
            baseline=baseline,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class _Paper(TestAndMatchPlus, kind="PaperTestAndMatchPlus"):
    beta: float = paper.BETA
    constant: float = 1.0
    sample_size: float | None = None
    estimator: str = "minimax"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_real("constant", 0, float("inf"), "()")
        self._set("estimator", one_of(self.estimator, "estimator", ("minimax", "plugin")))
        if self.sample_size is not None:
            self._set_real("sample_size", 0, _core.MAX_TOTAL, "(]")

    def _check_beta(self) -> None:
        Tester._check_beta(self)

    def _largest_epsilon(self) -> float:
        return paper.threshold(self.alpha, beta=self.beta) / 2

    def _constructor(self) -> str:
        return "TestAndMatchPlus.paper"

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        spec = super()._spec(side, forecast, horizon)
        if horizon:
            epsilon = self.epsilon or self._largest_epsilon()
            size = self.sample_size or _core.paper_sample_size(
                horizon, epsilon, self.delta, self.constant
            )
            if (share := paper.stream_share(min(size, 1e300), horizon)) > 0.5:
                warn(
                    f"a sample of {size:.3g} is expected to use {share:.1%} of the {horizon:,} "
                    "arrivals, and until the verdict the policy is Mimic; pass a smaller "
                    "sample_size=, or use TestAndMatchPlus()"
                )
        return spec
