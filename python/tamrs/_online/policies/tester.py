"""What the policies that test their forecast share."""

from __future__ import annotations

from dataclasses import dataclass, field

from tamrs import paper
from tamrs._support.checks import show

from .balance import Balance
from .base import BuiltIn, Policy
from .greedy import Greedy
from .min_degree import MinDegree
from .min_predicted_degree import MinPredictedDegree
from .ranking import Ranking


@dataclass(frozen=True, kw_only=True, repr=False)
class Tester(BuiltIn):
    beta: float = paper.BETA
    baseline: Policy = field(default=Ranking())

    _needs_forecast = True

    def __post_init__(self) -> None:
        self._check_beta()
        if not isinstance(
            self.baseline, Ranking | Greedy | MinDegree | MinPredictedDegree | Balance
        ):
            raise TypeError(
                f"baseline is {show(self.baseline)}; it must be Ranking(), Greedy(), MinDegree(), "
                "MinPredictedDegree() or baselines.Balance()"
            )

    def _check_beta(self) -> None:
        self._set_real("beta", 0, 1, "()")
