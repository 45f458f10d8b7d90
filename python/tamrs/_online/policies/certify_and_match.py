"""Certify-and-Match: Plan-First with one verdict."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tamrs import _core
from tamrs._labels.offline import OfflineSide
from tamrs._support.warnings import warn

from .base import BuiltIn

_HIGH_RISK = 0.25


@dataclass(frozen=True, repr=False)
class CertifyAndMatch(BuiltIn, kind="CertifyAndMatch"):
    """Runs `PlanFirst()`, and turns to Ranking unless the first arrivals certify the plan.

    They give a lower bound on the matches that the plan makes sure of, and an upper bound on the
    optimum. The plan is kept if the first is at least 0.696 times the second. `.test` is a
    `Certificate` with both bounds and the guarantee.

    In random order, with the horizon right, its expected ratio on any forecast is at least
    0.6896 − 0.392·q. Here q = min(1/8, n̂^(−1/4)) is the share of the arrivals that the test takes,
    for a plan of n̂ matches. That is 0.640 at every size, and 0.677 from a million on. The proof is
    ours, and is not peer reviewed.

    A small plan is hard to certify. A run warns if the forecast would often be rejected even if it
    were exact.
    """

    _needs_forecast = True

    def _spec(self, side: OfflineSide, forecast: _core.Forecast | None, horizon: int | None) -> Any:
        spec = super()._spec(side, forecast, horizon)
        if forecast is not None and _core.rejection_risk(forecast) > _HIGH_RISK:
            warn(
                "the plan is too small to certify: CertifyAndMatch() would often reject this "
                "forecast even if it were exact; PlanFirst() never does, and its guarantee is 0.632"
            )
        return spec
