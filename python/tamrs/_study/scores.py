"""The outcome of a backtest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timezone
from typing import Any, cast

from tamrs._online.explain import Explanation
from tamrs._online.policies import Policy
from tamrs._online.result import ratio
from tamrs._stored import State
from tamrs._support.display import Rows, aligned, amount, moment, optimum_noun, plural

from .continuous import ContinuousReplay
from .intervals import margin_of_mean
from .names import name_among
from .replay import PeriodReplay, position_among
from .summaries import (
    ByPolicy,
    Figures,
    Record,
    acceptance_rate,
    achieved,
    add_acceptance,
    grouped,
    has_weights,
)


def gains_of(records: list[Record], baseline: list[Record]) -> list[float]:
    """Period by period. Two sums of the same weights may differ in their last bits."""
    pairs = zip(map(achieved, records), map(achieved, baseline), strict=True)
    return [type(own)(0) if base and ratio(own, base) == 1 else own - base for own, base in pairs]


def _total(values: list[float]) -> float:
    return math.fsum(values) if any(isinstance(v, float) for v in values) else sum(values)


@dataclass(frozen=True)
class Score(Figures, kind="score"):
    """One policy's totals over the scored periods of a `Backtest`."""

    size: int
    value: float
    """The total weight, which is `size` if there are no weights. All below go by it."""
    optimum: float
    """With spans or sizes it is an upper bound. With spans it is one bound on all periods together,
    since they compete for the same units."""
    ratio: float
    """Of the totals, so that a busy period weighs more."""
    gain: float
    """How much more value it has than the baseline."""
    gain_low: float
    gain_high: float
    """With `gain_low`, Student's 95% interval, from the differences period by period. With spans, a
    claim counts in the period in which it starts."""
    worst_period: datetime
    worst_ratio: float
    acceptance_rate: float | None
    """The share of periods that accepted the forecast, for a policy that tests it."""
    periods: int

    @classmethod
    def _of(
        cls,
        records: list[Record],
        baseline: list[Record],
        bound: float | None = None,
        gains_by_use: list[float] | None = None,
    ) -> Score:
        """With spans, `bound` is on all periods, and the interval is from `gains_by_use`."""
        gains, value = gains_of(records, baseline), _total(list(map(achieved, records)))
        optimum = _total([record["optimum"] for record in records]) if bound is None else bound
        gain, gains = _total(gains), gains_by_use or gains
        margin = 0 if records is baseline else len(gains) * margin_of_mean(gains)
        worst = min(records, key=lambda record: record["ratio"])
        return cls(
            size=sum(record["size"] for record in records),
            value=value,
            optimum=optimum,
            ratio=ratio(value, optimum),
            gain=gain,
            gain_low=float(max(gain - margin, -optimum)),
            gain_high=float(min(gain + margin, optimum)),
            worst_period=worst["period"],
            worst_ratio=worst["ratio"],
            acceptance_rate=acceptance_rate(records),
            periods=len(records),
        )


class Backtest(ByPolicy[Score], kind="backtest"):
    """What `backtest` returns: a mapping from each policy's name to its `Score`.

    `records` has a dict for each period and policy.
    """

    def __init__(
        self,
        records: list[Record],
        seed: int,
        baseline: str,
        noun: str,
        replay: PeriodReplay | ContinuousReplay | None = None,
        bound: float | None = None,
        forbidden: Sequence[Record] = (),
        earnings: dict[str, list[float]] | None = None,
    ) -> None:
        """With spans, `earnings` are each policy's by the period in which its claims start."""
        super().__init__(records, seed)
        self._baseline, self._noun, self._replay = baseline, noun, replay
        self._bound, self._forbidden, self._earnings = bound, list(forbidden), earnings
        groups = grouped(records, "policy")
        self._by_name = {
            name: Score._of(own, groups[baseline], bound, self._gains_by_use(name))
            for name, own in groups.items()
        }

    def _gains_by_use(self, name: str) -> list[float] | None:
        if self._earnings is None:
            return None
        pairs = zip(self._earnings[name], self._earnings[self._baseline], strict=True)
        return [own - base for own, base in pairs]

    @property
    def baseline(self) -> str:
        """The name of the policy that gains are measured from."""
        return self._baseline

    @property
    def periods(self) -> list[datetime]:
        """The start of each scored period."""
        return [record["period"] for record in self._records[:: len(self)]]

    @property
    def forbidden(self) -> list[Record]:
        """The log's assignments that the model forbids: `period`, `time`, `resource`, `fault`."""
        return [dict(own) for own in self._forbidden]

    def against(self, baseline: str | Policy) -> Backtest:
        """Return the same records, with the gains measured from another of the policies.

        Parameters
        ----------
        baseline : str or Policy
            That policy, or its name.

        Returns
        -------
        Backtest
        """
        baseline = name_among(baseline, self)
        return Backtest(
            self._records,
            self._seed,
            baseline,
            self._noun,
            self._replay,
            self._bound,
            self._forbidden,
            self._earnings,
        )

    def explain(self, policy: str | Policy, period: date | str | None = None) -> Explanation:
        """Explain one policy's run of one period.

        With spans, what was short or idle takes in the claims of the other periods too.

        Parameters
        ----------
        policy : str or Policy
            One of the policies, or its name.
        period : datetime, date or str, optional
            The period's start, perhaps as ISO text. By default it is the policy's worst period.

        Returns
        -------
        Explanation

        Raises
        ------
        ValueError
            If no such period was scored, or the backtest came from a pickle, which has no log.
        """
        name = name_among(policy, self)
        position = position_among(
            self[name].worst_period if period is None else period, self.periods
        )
        if self._replay is None:
            raise ValueError(
                "this backtest was loaded from a pickle, which holds its records but not its log; "
                f"run it again with seed={self.seed} to explain a period"
            )
        when = f"{self._noun.capitalize()} {moment(self.periods[position])}"
        return self._replay.explain(name, position, grouped(self._records, "policy")[name], when)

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
            f"{optimum_noun(self.optimum_is_bound)} {amount(self[self._baseline].optimum)}, seed "
            f"{self.seed}"
        )
        if blind := sum(record["l1"] is None for record in first):
            caption += f"; {blind:,} had an empty forecast"
        if self._forbidden:
            caption += f"; the model forbids {len(self._forbidden):,} of the log's assignments"
        header = ["policy", "matched", "ratio", f"gain over {self._baseline}", "95% interval"]
        header += [f"worst {self._noun}", "its ratio"]
        rows = [self._row(name, score) for name, score in self.items()]
        add_acceptance(header, rows, [score.acceptance_rate for score in self.values()])
        if has_weights(self._records):
            values = aligned([score.value for score in self.values()])
            for row, cell in zip([header, *rows], ["value", *values], strict=True):
                row.insert(2, cell)
        return caption, header, rows

    def _footer(self) -> str:
        """A gain over a weak baseline says little, so the two best policies meet here."""
        best, *others = sorted(self, key=lambda name: -self[name].value)
        if not others or self._baseline in (best, others[0]):
            return ""
        against = self.against(others[0])
        gain, low, high = map(
            against._gain, (against[best].gain, against[best].gain_low, against[best].gain_high)
        )
        if not against[best].gain:
            return f"{best} ties with the best of the others, {others[0]}."
        lead = f"{best} leads the best of the others, {others[0]}, by {gain} ({low} to {high})"
        return f"{lead}, which may be chance." if against[best].gain_low < 0 else f"{lead}."

    def _gain(self, gain: float) -> str:
        """With weights, to about four digits of the largest bound."""
        largest = max(max(-score.gain_low, score.gain_high) for score in self.values())
        if not has_weights(self._records) or not largest:
            return f"{round(gain):+,}"
        decimals = max(3 - math.floor(math.log10(largest)), 0)
        return f"{gain:+,.{decimals}f}" if 1e-4 <= largest < 1e15 else f"{gain:+.4g}"

    def _row(self, name: str, score: Score) -> list[str]:
        gain = [
            self._gain(score.gain),
            f"{self._gain(score.gain_low)} to {self._gain(score.gain_high)}",
        ]
        return [
            name,
            f"{score.size:,}",
            f"{score.ratio:.4f}",
            *(["", ""] if name == self._baseline else gain),
            moment(score.worst_period),
            f"{score.worst_ratio:.4f}",
        ]

    def _to_state(self) -> State:
        more = {"bound": self._bound, "forbidden": self._forbidden, "earnings": self._earnings}
        return super()._to_state() | {"baseline": self._baseline, "noun": self._noun} | more

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Backtest:
        if state.get("bound") is not None and "earnings" not in state:
            # Before version 5, the sum of the periods' own bounds counted where it was lower.
            own = grouped(state["records"], "policy")[state["baseline"]]
            state["bound"] = min(state["bound"], _total([record["optimum"] for record in own]))
        return cast(Backtest, super()._from_state(state))
