"""Test-and-Match+: for real sizes, and as Burathep, Erlebach and Moses published it."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tamrs import _core, paper
from tamrs._labels.offline import OfflineSide
from tamrs._stored import State
from tamrs._support.checks import one_of, real
from tamrs._support.display import plural
from tamrs._support.warnings import warn

from .base import Policy
from .ranking import Ranking
from .tester import Tester

EstimatorFunction = Callable[[NDArray[np.int64], NDArray[np.float64]], float]


@dataclass(frozen=True, kw_only=True, repr=False)
class TestAndMatchPlus(Tester, kind="TestAndMatchPlus"):
    """Follows the forecast's plan, tests the forecast, and turns to `baseline` if it fails.

    This is Test-and-Match+ with a test that needs about √n arrivals, and with the lists of
    `PlanFirst()`, so it never refuses a free neighbour. It simulates the baseline on the forecast,
    and allows only as much error as the plan has to gain over that. Its quality is measured, and it
    can fall below β. `TestAndMatchPlus.paper()` is the algorithm that the paper's theorem covers.

    Parameters
    ----------
    beta : float or "auto", default 0.696
        The ratio of `baseline`. The threshold τ is at most the paper's for this β. With "auto" it
        is the baseline's simulated ratio, from 0.696 to 0.999. That lowers τ, and so rejects more
        forecasts that would have helped.
    baseline : Policy, default Ranking()
        Any policy, a `CustomPolicy` too. It serves the arrivals after a rejection.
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
        estimator: Literal["minimax", "plugin"] | EstimatorFunction = "minimax",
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
            Replaces the paper's formula for s, the expected size of the sample. It must be well
            above the number of the forecast's types. A run warns if it is too small for them.
        estimator : {"minimax", "plugin"} or function, default "minimax"
            How the L1 error is estimated. "minimax" is the paper's way. A function is called once,
            as `estimator(samples, q)`, like `estimate_l1`. `q` has the share of each type of the
            forecast, in the order of `paper.plan`, and a last 0 for all other types. `samples` has
            the draws in order, as indices into `q`. An empty sample is left to "plugin".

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
    estimator: str | EstimatorFunction = "minimax"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_real("constant", 0, float("inf"), "()")
        if not callable(self.estimator):
            self._set("estimator", one_of(self.estimator, "estimator", ("minimax", "plugin")))
        if self.sample_size is not None:
            self._set_real("sample_size", 0, _core.MAX_TOTAL, "(]")

    def _check_beta(self) -> None:
        Tester._check_beta(self)

    def _largest_epsilon(self) -> float:
        return paper.threshold(self.alpha, beta=self.beta) / 2

    def _constructor(self) -> str:
        return "TestAndMatchPlus.paper"

    def _parameters(self) -> State:
        return super()._parameters() | ({"estimator": "plugin"} if callable(self.estimator) else {})

    def _estimator_function(self) -> Callable[..., float] | None:
        if not callable(function := self.estimator):
            return None

        def checked(samples: NDArray[np.uint32], q: NDArray[np.float64]) -> float:
            estimate = function(samples.astype(np.int64), q)
            return real(estimate, "the result of estimator", -np.inf, np.inf, "()")

        return checked

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        spec = super()._spec(side, forecast, horizon)
        if forecast is not None and horizon:
            self._warn_of_sample(forecast, horizon)
        return spec

    def _warn_of_sample(self, forecast: _core.Forecast, horizon: int) -> None:
        epsilon = self.epsilon or self._largest_epsilon()
        size = self.sample_size or _core.paper_sample_size(
            horizon, epsilon, self.delta, self.constant
        )
        types = plural(forecast.given.n_types, "type")
        if (share := paper.stream_share(min(size, 1e300), horizon)) > 0.5:
            warn(
                f"a sample of {size:.3g} is expected to use {share:.1%} of the {horizon:,} "
                "arrivals, and until the verdict the policy is Mimic; use TestAndMatchPlus(). A "
                f"smaller sample_size= will do only if it is well above the forecast's {types}"
            )
        elif isinstance(self.estimator, str) and size >= 1:
            planned_share = _core.planned_share(forecast)
            limit = paper.threshold(planned_share, beta=self.beta) - epsilon
            if planned_share >= self.alpha and _fails_if_exact(
                forecast, round(size), self.estimator, limit
            ):
                warn(
                    f"a sample of {size:.3g} is too small for the forecast's {types}: even an "
                    "exact forecast is likely to be rejected; raise sample_size=, or use "
                    "TestAndMatchPlus()"
                )


def _fails_if_exact(forecast: _core.Forecast, size: int, estimator: str, limit: float) -> bool:
    """Whether two of three samples of the forecast itself give an estimate above `limit`."""
    # The plug-in estimate is at most √(types/size) on average, and the minimax one is lower.
    if forecast.given.n_types <= size * limit**2:
        return False
    _core.room_for(24 * size)
    counts, rng = forecast.given.real_counts(), np.random.default_rng(0)
    q, cells, method = counts / counts.sum(), np.arange(len(counts)), json.dumps(estimator)
    samples = (cells.repeat(rng.multinomial(size, q)) for _ in range(3))
    return sum(_core.estimate_l1(own, q, method, 0) > limit for own in samples) >= 2
