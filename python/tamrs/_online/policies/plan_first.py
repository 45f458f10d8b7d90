"""Plan-First: fixed lists that begin with the plan."""

from dataclasses import dataclass

from .base import BuiltIn


@dataclass(frozen=True, repr=False)
class PlanFirst(BuiltIn, kind="PlanFirst"):
    """Gives an arrival the first free unit on a list that is fixed before the run.

    The list has the units that the plan holds for the arrival's type, then those that the plan does
    not use, and then those that it holds for other types. The forecast is never tested.

    It reaches the optimum on an exact forecast, in any order. On any forecast, its expected ratio
    in random order is at least 1 − 1/e. Both hold at every size; the proofs are ours, and are not
    peer reviewed.
    """

    _needs_forecast = True
