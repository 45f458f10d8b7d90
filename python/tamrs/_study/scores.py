"""The outcome of a backtest."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

from tamrs._online.policies import Policy
from tamrs._online.result import ratio
from tamrs._stored import State
from tamrs._support.display import Rows, moment, plural

from .intervals import margin_of_mean
from .names import name_among
from .summaries import ByPolicy, Figures, Record, acceptance_rate, achieved, grouped, percent


@dataclass(frozen=True)
class Score(Figures, kind="score"):
    """One policy's totals over the scored periods."""

    size: int
    optimum: int
    ratio: float
    """Of the totals, so that a busy period weighs more."""
    gain: int
    """How many more it matched than the baseline."""
    gain_low: float
    gain_high: float
    """With `gain_low`, Student's 95% interval, from the differences period by period."""
    worst_period: datetime
    worst_ratio: float
    acceptance_rate: float | None
    """The share of periods that accepted the forecast, for a policy that tests it."""
    periods: int

    @classmethod
    def of(cls, records: list[Record], baseline: list[Record]) -> Score:
        gains = [
            achieved(own) - achieved(base) for own, base in zip(records, baseline, strict=True)
        ]
        optimum, gain = sum(record["optimum"] for record in records), sum(gains)
        margin = 0 if records is baseline else len(gains) * margin_of_mean(gains)
        worst = min(records, key=lambda record: record["ratio"])
        return cls(
            size=sum(record["size"] for record in records),
            optimum=optimum,
            ratio=ratio(sum(map(achieved, records)), optimum),
            gain=gain,
            gain_low=float(max(gain - margin, -optimum)),
            gain_high=float(min(gain + margin, optimum)),
            worst_period=worst["period"],
            worst_ratio=worst["ratio"],
            acceptance_rate=acceptance_rate(records),
            periods=len(records),
        )


class Backtest(ByPolicy[Score], kind="backtest"):
    """What `backtest` returns: a mapping from each policy's name to its totals.

    Those are `size`, `optimum`, `ratio`, `gain` with `gain_low` and `gain_high`, `worst_period`,
    `worst_ratio`, `acceptance_rate` and `periods`. `records` has a dict per period and policy.
    """

    def __init__(self, records: list[Record], seed: int, baseline: str, noun: str) -> None:
        super().__init__(records, seed)
        self._baseline, self._noun = baseline, noun
        groups = grouped(records, "policy")
        self._by_name = {name: Score.of(own, groups[baseline]) for name, own in groups.items()}

    @property
    def baseline(self) -> str:
        """The name of the policy that gains are measured from."""
        return self._baseline

    @property
    def periods(self) -> list[datetime]:
        """The start of each scored period."""
        return [record["period"] for record in self._records[:: len(self)]]

    def against(self, baseline: str | Policy) -> Backtest:
        """The same records, with the gains over another of the policies."""
        return Backtest(self._records, self._seed, name_among(baseline, self), self._noun)

    def _columns(self) -> dict[str, list[Any]]:
        """A column has one time zone, while a start in the repeated hour has a fixed offset."""
        columns = super()._columns()
        zones = [start.tzinfo for start in self.periods]
        if zones[0] is not None and any(zone != zones[0] for zone in zones):
            zone = next((z for z in zones if not isinstance(z, timezone)), timezone.utc)
            columns["period"] = [start.astimezone(zone) for start in columns["period"]]
        return columns

    def _table(self) -> tuple[str, list[str], Rows]:
        periods, first = self.periods, self._records[:: len(self)]
        caption = (
            f"{plural(len(periods), self._noun)} from {moment(periods[0])} to "
            f"{moment(periods[-1])}, {plural(sum(r['arrivals'] for r in first), 'request')}, "
            f"optimum {self[self._baseline].optimum:,}, seed {self.seed}"
        )
        if blind := sum(record["l1"] is None for record in first):
            caption += f"; {blind:,} had an empty forecast"
        header = ["policy", "matched", "ratio", f"gain over {self._baseline}", "95% interval"]
        header += [f"worst {self._noun}", "its ratio", "accepted"]
        return caption, header, [self._row(name, score) for name, score in self.items()]

    def _row(self, name: str, score: Score) -> list[str]:
        gain = [f"{score.gain:+,}", f"{round(score.gain_low):+,} to {round(score.gain_high):+,}"]
        return [
            name,
            f"{score.size:,}",
            f"{score.ratio:.4f}",
            *(["", ""] if name == self._baseline else gain),
            moment(score.worst_period),
            f"{score.worst_ratio:.4f}",
            percent(score.acceptance_rate),
        ]

    def _to_state(self) -> State:
        return super()._to_state() | {"baseline": self._baseline, "noun": self._noun}
