"""The built-in policies: frozen parameter objects. Their algorithms are in the Rust core."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, Literal

from . import _core, paper
from ._checks import flag, instance_of, integer, one_of, real, show
from ._offline import OfflineSide
from ._stored import State, Storable
from ._warnings import warn


class Policy:
    """A rule that gives each arrival a free neighbour or nothing. See `CustomPolicy`."""

    __test__ = False  # pytest would collect the classes named Test*.

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        """What the core starts a run from."""
        raise TypeError(f"{type(self).__name__} must be a subclass of tamrs.CustomPolicy")


@dataclass(frozen=True, kw_only=True, repr=False)
class _BuiltIn(Policy, Storable):
    """The kind of a subclass is its name in the core and in the stored form."""

    _needs_forecast: ClassVar[bool] = False

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _set_real(self, name: str, low: float, high: float, ends: str) -> None:
        self._set(name, real(getattr(self, name), name, low, high, ends))

    def _to_state(self) -> State:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        plain = {k: v._to_state() if isinstance(v, _BuiltIn) else v for k, v in values.items()}
        return {"name": self._kind, **plain}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Policy:
        options = {k: cls._from_state(v) if isinstance(v, dict) else v for k, v in state.items()}
        del options["name"]
        return checked_policy(Storable._kinds[state["name"]](**options))

    @cached_property
    def _json(self) -> str:
        return json.dumps(self._to_state())

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> str:
        if forecast is None and self._needs_forecast:
            raise ValueError(f"{self!r} needs a forecast; pass one, or use Ranking() or Adaptive()")
        return self._json

    def _constructor(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        changed = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        arguments = ", ".join(f"{name}={getattr(self, name)!r}" for name in changed)
        return f"{self._constructor()}({arguments})"


@dataclass(frozen=True, repr=False)
class Greedy(_BuiltIn, kind="Greedy"):
    """Takes the free neighbour that comes first on the offline side. Proven ratio: 1/2."""


@dataclass(frozen=True, repr=False)
class Ranking(_BuiltIn, kind="Ranking"):
    """Fixes one random order of the offline units, and takes the first free neighbour in it.

    Proven ratio in expectation: 1 − 1/e in any order, and 0.696 in random order.
    """


@dataclass(frozen=True, repr=False)
class MinDegree(_BuiltIn, kind="MinDegree"):
    """Takes the free neighbour that the fewest arrivals so far could use; the first, if tied."""


@dataclass(frozen=True, repr=False)
class MinPredictedDegree(_BuiltIn, kind="MinPredictedDegree"):
    """Takes the free neighbour of least degree in the forecast (Aamand, Chen and Indyk)."""

    _needs_forecast = True


@dataclass(frozen=True, repr=False)
class Mimic(_BuiltIn, kind="Mimic"):
    """Gives an arrival an unused partner that the plan holds for its type, or else nothing."""

    _needs_forecast = True


@dataclass(frozen=True, kw_only=True, repr=False)
class _Tester(_BuiltIn):
    beta: float = paper.BETA
    baseline: Policy = field(default=Ranking())

    _needs_forecast = True

    def __post_init__(self) -> None:
        self._set_real("beta", 0, 1, "()")
        if not isinstance(self.baseline, Ranking | Greedy | MinDegree | MinPredictedDegree):
            raise TypeError(
                f"baseline is {show(self.baseline)}; it must be Ranking(), Greedy(), MinDegree() "
                "or MinPredictedDegree()"
            )


@dataclass(frozen=True, kw_only=True, repr=False)
class TestAndMatch(_Tester, kind="TestAndMatch"):
    """Test-and-Match of Choo, Gouleakis, Ling and Bhattacharyya, as in their experiment.

    beta: the ratio of `baseline`. A plan that matches no larger a share is not tried.
    bucket: types that are forecast at most this often share one cell of the test; 0 for none.
    remap: an arrival with no partner left counts as the largest forecast type within it.
    patch: forecast vertices that the plan leaves out gain edges to the offline ones it leaves out.
    """

    bucket: int = 1
    remap: bool = True
    patch: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("bucket", integer(self.bucket, "bucket"))
        self._set("remap", flag(self.remap, "remap"))
        self._set("patch", flag(self.patch, "patch"))


@dataclass(frozen=True, kw_only=True, repr=False)
class TestAndMatchPlus(_Tester, kind="TestAndMatchPlus"):
    """Follows the forecast's plan, tests the forecast, and turns to `baseline` if it fails.

    This is Test-and-Match+ with a test that needs about √n arrivals, and with fill: an arrival
    that has no planned partner takes a free neighbour. Its error rates are measured, not proven.
    `TestAndMatchPlus.paper()` is the algorithm that the paper's theorem covers.

    alpha: a plan that matches a smaller share of the horizon is not tried.
    beta: the ratio of `baseline`, which sets the threshold τ.
    epsilon: the margin below τ; by default τ/4, and never more than τ/2.
    delta: the chance allowed of accepting a forecast whose L1 error is above τ.
    """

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

    def _largest_epsilon(self) -> float:
        return paper.threshold(1, beta=self.beta) / 2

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
        """Algorithm 1 of Burathep, Erlebach and Moses, line for line.

        With the paper's sample size, sampling outlasts any real stream, and a run warns of it.

        epsilon: at most α(1 − β)/(1 + β), which is the default.
        constant: the factor that the paper's Θ hides in the sample size.
        sample_size: replaces the paper's formula for s, the expected size of the sample.
        estimator: of the L1 error; "minimax" is the paper's.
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
    constant: float = 1.0
    sample_size: float | None = None
    estimator: str = "minimax"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_real("constant", 0, float("inf"), "()")
        self._set("estimator", one_of(self.estimator, "estimator", ("minimax", "plugin")))
        if self.sample_size is not None:
            self._set_real("sample_size", 0, _core.MAX_TOTAL, "(]")

    def _largest_epsilon(self) -> float:
        return paper.threshold(self.alpha, beta=self.beta) / 2

    def _constructor(self) -> str:
        return "TestAndMatchPlus.paper"

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> str:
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


@dataclass(frozen=True, kw_only=True, repr=False)
class Adaptive(_BuiltIn, kind="Adaptive"):
    """Uses what is right in a wrong forecast, and learns the rest from the arrivals.

    It follows the plan until an arrival is unpredicted. Then it takes the free neighbour that is
    least likely to be needed, by an estimate of the demand that it keeps revising. It also works
    with no forecast, given a horizon. It is optimal on an exact forecast and never refuses a free
    neighbour; beyond that, its quality is measured, not proven.

    guard: run Ranking alongside, and drop the forecast if Ranking is clearly ahead.
    """

    guard: bool = True

    def __post_init__(self) -> None:
        self._set("guard", flag(self.guard, "guard"))


def checked_policy(value: object) -> Policy:
    is_class = isinstance(value, type) and issubclass(value, Policy)
    remedy = "add () to make one" if is_class else "try tamrs.Ranking(), or subclass CustomPolicy"
    return instance_of(value, Policy, "policy", remedy)
