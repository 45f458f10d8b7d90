"""The outcomes of paired trials."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any, TypeVar

from tamrs._model import export
from tamrs._online.policies import Policy
from tamrs._stored import State, Storable
from tamrs._support.display import Rows, aligned, html_table, plural, text_table

from .intervals import mean_with_interval, ratio_of_means
from .names import name_among

Record = dict[str, Any]


def has_weights(records: list[Record]) -> bool:
    return any(isinstance(achieved(record), float) for record in records)


def has_bound(records: list[Record]) -> bool:
    """Whether an "optimum" is only an upper bound. Other records lack the key."""
    return any(record.get("optimum_is_bound") for record in records)


def achieved(record: Record) -> Any:
    """What is held against the optimum, in every ratio and gain."""
    if not isinstance(record["optimum"], float):
        return record["size"]
    return record["total_weight" if "total_weight" in record else "value"]


def acceptance_rate(records: list[Record]) -> float | None:
    is_tested = records[0]["outcome"] is not None
    return fmean(record["outcome"] == "accepted" for record in records) if is_tested else None


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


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

    @cached_property
    def value(self) -> float:
        """The mean total weight, which is `mean_size` if there are no weights."""
        return self.mean_size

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
        figures = *bounds, mean_size, acceptance_rate(records), len(records)
        if has_weights(records):
            return WeightedSummary(*figures, fmean(map(achieved, records)))
        return cls(*figures)


@dataclass(frozen=True)
class WeightedSummary(Summary, kind="weighted summary"):
    """Only with weights is `value` a field, since programs rely on the fields without them."""

    value: float = field()


class _Trials(Storable):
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
        return export.to_frame(self._columns(), backend)

    def _columns(self) -> dict[str, list[Any]]:
        # A sweep's cases may have weights at some values only.
        names = max(self._records, key=len)
        return {name: [record.get(name) for record in self._records] for name in names}

    def _table(self) -> tuple[str, list[str], Rows]:
        raise NotImplementedError

    def _footer(self) -> str:
        return ""

    def __repr__(self) -> str:
        caption, header, rows = self._table()
        return "\n".join(filter(None, (caption, text_table(header, rows), self._footer())))

    def _repr_html_(self) -> str:
        return html_table(*self._table(), footer=self._footer())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._records == other._records

    def _to_state(self) -> State:
        return {"records": self._records, "seed": self._seed}

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Any:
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
                percent(summary.acceptance_rate),
            ]
            for name, summary in self.items()
        ]
        trials = plural(len(self._records) // len(self), "paired trial")
        caption = f"{trials}{' of i.i.d. arrivals' * self._is_iid}, seed {self.seed}"
        caption += "; ratios are to an upper bound" * self.optimum_is_bound
        header = ["policy", "ratio", "95% interval", "matched", "accepted"]
        if has_weights(self._records):
            values = aligned([summary.value for summary in self.values()])
            for row, cell in zip([header, *rows], ["value", *values], strict=True):
                row.insert(3, cell)
        return caption, header, rows


class Sweep(_Trials, kind="sweep"):
    """What `sweep` returns. `sweep[value]` is the `Comparison` at that value."""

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
