"""The outcome of one run."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._model.instance import Instance, checked_instance
from tamrs._model.optimum import Matching, maximum_matching, packed, read_only, unpacked
from tamrs._stored import State
from tamrs._support.display import amount, optimum_noun, plural
from tamrs._support.progress import bound_bar

from .explain import Explanation, explain
from .policies import Policy
from .reports import Adaptation, Hedging, Reports, TestReport


def ratio(value: float, optimum: float) -> float:
    """Two sums of the same weights may differ in their last bits."""
    is_rounding = isinstance(value, float) and math.isclose(value, optimum, rel_tol=1e-14)
    return value / optimum if optimum and not is_rounding else 1.0


class Result(Matching, kind="result"):
    """What `run` returns. `str()` says in a sentence or two what happened."""

    def __init__(
        self,
        policy: Policy,
        instance: Instance,
        seed: int,
        order: _core.Order,
        choices: NDArray[Any],
        size: int,
        report: State,
        value: float | None = None,
        forecast: Instance | None = None,
        trial: _core.Trial | None = None,
    ) -> None:
        super().__init__(instance, size, value)
        self._policy, self._seed, self._report = policy, seed, report
        self._order, self._choices, self._forecast = order, choices, forecast
        self._reports, self._trial = Reports.of(report), trial

    @property
    def policy(self) -> Policy:
        """The policy as it was given."""
        return self._policy

    @property
    def forecast(self) -> Instance | None:
        """As it was given. A result that was stored before format version 3 has none."""
        return self._forecast

    @property
    def seed(self) -> int:
        """Pass it to `run` to get this result again."""
        return self._seed

    @property
    def optimum(self) -> float:
        """The value of `maximum_matching`, or an upper bound on it: see `optimum_is_bound`.

        It is computed on first use, and kept on the instance.
        """
        if self.optimum_is_bound:
            with bound_bar() as progress:
                return self._instance._core.optimal_value(progress)
        return maximum_matching(self._instance).value

    @property
    def optimum_is_bound(self) -> bool:
        """Whether `optimum` is only an upper bound, as it is with spans or sizes."""
        return self._instance._core.has_claims

    @property
    def ratio(self) -> float:
        """The value over the optimum, or 1 if the optimum is 0."""
        return ratio(self.value, self.optimum)

    @property
    def order(self) -> NDArray[np.int64]:
        """The online indices, as they arrived."""
        return self._vertices

    @property
    def test(self) -> TestReport | None:
        """For a policy that tests its forecast. That of `CertifyAndMatch` is a `Certificate`."""
        return self._reports.test

    @property
    def adaptation(self) -> Adaptation | None:
        """For `Adaptive`."""
        return self._reports.adaptation

    @property
    def hedging(self) -> Hedging | None:
        """For `Hedged`."""
        return self._reports.hedging

    def explain(self) -> Explanation:
        """Say which requests were lost, what was scarce or idle, and where the forecast erred.

        Returns
        -------
        Explanation
        """
        return self._explained(self._summary())

    def _explained(self, opening: str) -> Explanation:
        return explain(self, self._forecast, opening, is_best=self.ratio == 1)

    @cached_property
    def _vertices(self) -> NDArray[np.int64]:
        return read_only(self._order.vertices(len(self._choices), self._seed))

    @cached_property
    def _assignment(self) -> NDArray[np.int64]:
        partners = np.empty_like(self._choices)
        partners[self.order] = self._choices
        return read_only(partners)

    def _prices(self) -> list[tuple[int, int, float]]:
        """The position, the resource and the price of each offer. A stored result has none."""
        return self._trial.prices() if self._trial and self._policy._is_built_in else []

    def _columns(self) -> dict[str, list[Any]]:
        return {**super()._columns(), "arrival": np.argsort(self.order).tolist()}

    def _summary(self) -> str:
        worth = f"worth {amount(self.value)}, " if self._instance.is_weighted else ""
        return (
            f"{self.policy!r} matched {self.size:,} of {plural(len(self._choices), 'arrival')}, "
            f"{worth}{self.ratio:.1%} of the {optimum_noun(self.optimum_is_bound)} of "
            f"{amount(self.optimum)}."
        )

    def __str__(self) -> str:
        return " ".join([self._summary(), *(str(report) for report in self._reports if report)])

    def __repr__(self) -> str:
        return f"<Result: {self}>"

    def _shared(self) -> tuple[object, ...]:
        return self._instance, self._policy, self._forecast

    def _to_state(self) -> State:
        # The order is stored, because a later version might shuffle in another way.
        indices = {"order": packed(self.order), "choices": packed(self._choices)}
        return {
            "seed": self._seed,
            "report": self._report,
            "value": self._value,
            "size": self.size,
            **indices,
        }

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Result:
        instance, policy = checked_instance(shared[0]), shared[1]
        n = instance.n_online
        order = _core.Order.permutation(unpacked(state["order"], n, 0, n), n)
        choices = unpacked(state["choices"], n, -1, instance.n_offline)
        size = state.get("size", int(np.count_nonzero(choices >= 0)))
        report, value = state["report"], state.get("value")
        forecast = None if len(shared) < 3 or shared[2] is None else checked_instance(shared[2])
        return cls(policy, instance, state["seed"], order, choices, size, report, value, forecast)
