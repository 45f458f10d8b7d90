"""The outcomes of paired trials."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, TypeVar

from tamrs._model import frames
from tamrs._online.policies import Policy
from tamrs._stored import State, Storable
from tamrs._support.display import Rows, aligned, html_table, plural, printable, text_table

from .intervals import mean_with_interval, ratio_of_means
from .names import name_among

Record = dict[str, Any]


def has_weights(records: list[Record]) -> bool:
    return any(isinstance(achieved(record), float) for record in records)


def has_bound(records: list[Record]) -> bool:
    return any(record["optimum_is_bound"] for record in records)


def achieved(record: Record) -> Any:
    """What is held against the optimum, in every ratio and gain."""
    return record["total_weight" if "total_weight" in record else "value"]


def acceptance_rate(records: list[Record]) -> float | None:
    is_tested = records[0]["outcome"] is not None
    return fmean(record["outcome"] == "accepted" for record in records) if is_tested else None


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def add_acceptance(header: list[str], rows: list[list[str]], rates: list[float | None]) -> None:
    """Adds the column "accepted", if any policy tests its forecast."""
    if any(rate is not None for rate in rates):
        for row, cell in zip([header, *rows], ["accepted", *map(percent, rates)], strict=True):
            row.append(cell)


@dataclass(frozen=True)
class Figures(Storable):
    """What sums up one policy's records."""

    def _to_state(self) -> State:
        return asdict(self)

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Any:
        return cls(**state)


F = TypeVar("F", bound=Figures)


@dataclass(frozen=True)
class Summary(Figures, kind="summary"):
    """One policy's trials. `low` and `high` bound the mean ratio with 95% confidence."""

    mean: float
    low: float
    high: float
    mean_size: float
    acceptance_rate: float | None
    """The share of trials that accepted the forecast, for a policy that tests it."""
    trials: int
    value: float
    """The mean total weight, which is `mean_size` if there are no weights."""

    @classmethod
    def of(cls, records: list[Record], is_iid: bool = False) -> Summary:
        """Sum up one policy's records.

        Parameters
        ----------
        records : list of dict
            Those of `Comparison.records` that belong to one policy.
        is_iid : bool, default False
            Whether the mean is the mean size over the mean optimum, and not the mean ratio.

        Returns
        -------
        Summary
        """
        if is_iid:
            bounds = ratio_of_means(list(map(achieved, records)), [r["optimum"] for r in records])
        else:
            bounds = mean_with_interval([record["ratio"] for record in records])
        mean_size = fmean(record["size"] for record in records)
        value = fmean(map(achieved, records))
        return cls(*bounds, mean_size, acceptance_rate(records), len(records), value)

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Summary:
        """Before version 5, it had a value only with weights."""
        return cls(**{"value": state["mean_size"]} | state)


class _Trials(Storable):
    _VALUE_KEY = "value"

    def __init__(self, records: list[Record], seed: int) -> None:
        self._records, self._seed = records, seed

    @property
    def records(self) -> list[Record]:
        """One dict per trial and policy. A record's seed repeats its trial in `run`."""
        return [dict(record) for record in self._records]

    @property
    def seed(self) -> int:
        """The seed, given or drawn. Pass it again to get the same records."""
        return self._seed

    @property
    def optimum_is_bound(self) -> bool:
        """Whether each optimum is only an upper bound, as it is with spans or sizes."""
        return has_bound(self._records)

    def to_frame(self, backend: str = "pandas") -> Any:
        """Return the records as a tidy table.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, default "pandas"
            The library whose table is wanted.

        Returns
        -------
        table
        """
        return frames.to_frame(self._columns(), backend)

    def _columns(self) -> dict[str, list[Any]]:
        return {name: [record[name] for record in self._records] for name in self._records[0]}

    def _table(self) -> tuple[str, list[str], Rows]:
        raise NotImplementedError

    def _footer(self) -> str:
        return ""

    def __repr__(self) -> str:
        caption, header, rows = self._table()
        lines = printable(caption), text_table(header, rows), printable(self._footer())
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        return html_table(*self._table(), footer=self._footer())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._records == other._records

    def _to_state(self) -> State:
        return {"records": self._records, "seed": self._seed}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Any:
        # Before version 5, a record had these two only with weights or with claims.
        for record in state["records"]:
            record.setdefault(cls._VALUE_KEY, record["size"])
            record.setdefault("optimum_is_bound", False)
        return cls(**state)


class ByPolicy(_Trials, Mapping[str, F]):
    _by_name: dict[str, F]

    def __getitem__(self, policy: str | Policy) -> F:
        return self._by_name[name_among(policy, self._by_name, KeyError)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)


class Comparison(ByPolicy[Summary], kind="comparison"):
    """What `compare` returns: a mapping from each policy's name to its `Summary`."""

    def __init__(self, records: list[Record], seed: int, is_iid: bool = False) -> None:
        super().__init__(records, seed)
        self._is_iid = is_iid
        self._by_name = {
            name: Summary.of(own, is_iid) for name, own in grouped(records, "policy").items()
        }

    def _to_state(self) -> State:
        return super()._to_state() | ({"is_iid": True} if self._is_iid else {})

    def _table(self) -> tuple[str, list[str], Rows]:
        rows = [
            [
                name,
                f"{summary.mean:.4f}",
                f"{summary.low:.4f} to {summary.high:.4f}",
                f"{summary.mean_size:,.1f}",
            ]
            for name, summary in self.items()
        ]
        caption = plural(len(self._records) // len(self), "paired trial")
        if self._is_iid:
            caption += " of i.i.d. arrivals"
        caption += f", seed {self.seed}"
        if self.optimum_is_bound:
            caption += "; ratios are to an upper bound"
        header = ["policy", "ratio", "95% interval", "matched"]
        add_acceptance(header, rows, [summary.acceptance_rate for summary in self.values()])
        if has_weights(self._records):
            values = aligned([summary.value for summary in self.values()])
            for row, cell in zip([header, *rows], ["value", *values], strict=True):
                row.insert(3, cell)
        return caption, header, rows


class Sweep(_Trials, kind="sweep"):
    """What `sweep` returns. `sweep[value]` is the `Comparison` at that value."""

    _VALUE_KEY = "total_weight"

    def __init__(self, records: list[Record], seed: int) -> None:
        super().__init__(records, seed)
        self._by_value = {
            value: Comparison(own, seed) for value, own in grouped(records, "value").items()
        }

    @property
    def values(self) -> list[Any]:
        """The values of the parameter, in order."""
        return list(self._by_value)

    @property
    def l1(self) -> list[float | None]:
        """The forecast's mean L1 error at each value, or None where there was no forecast."""
        errors = ([record["l1"] for record in c._records] for c in self._by_value.values())
        return [None if None in own else fmean(own) for own in errors]

    def __getitem__(self, value: object) -> Comparison:
        return self._by_value[value]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._by_value)

    def __len__(self) -> int:
        return len(self._by_value)

    def _table(self) -> tuple[str, list[str], Rows]:
        first = self[self.values[0]]
        rows = [
            (
                f"{value:.6g}" if isinstance(value, float) else value,
                "" if l1 is None else f"{l1:.3f}",
                *(f"{summary.mean:.4f}" for summary in self[value].values()),
            )
            for value, l1 in zip(self.values, self.l1, strict=True)
        ]
        return f"Mean ratios of {first._table()[0]}", ["value", "L1", *first], rows


def grouped(records: list[Record], key: str) -> dict[Any, list[Record]]:
    groups: dict[Any, list[Record]] = {}
    for record in records:
        groups.setdefault(record[key], []).append(record)
    return groups
