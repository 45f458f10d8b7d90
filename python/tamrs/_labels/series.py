"""What a pandas Series means: its values in order, or an amount for each label of its index."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from tamrs._support.checks import show
from tamrs._support.warnings import warn

from .columns import as_column, as_list, is_from

Fit = Callable[[list[Any]], float]
"""How well some values would do as the labels, from 0 to 1."""

UNKNOWN = 0.5
_SAMPLE = 1000
_AMOUNTS = ("count", "proportion", "capacity", "capacities")


def is_series(value: object) -> bool:
    return is_from("pandas", value, "Series")


def is_labelled(index: Any) -> bool:
    """Unnamed integers may be no more than the row numbers that a filter has left."""
    return any(name is not None for name in index.names) or index.dtype.kind not in "iu"


def is_default(index: Any) -> bool:
    return not is_labelled(index) and np.array_equal(index, np.arange(len(index)))


def index_labels(index: Any) -> list[Any]:
    # A table's value_counts() has a MultiIndex, even for one column.
    return as_list(
        as_column(index if index.nlevels > 1 else index.get_level_values(0), "the index")
    )


def share_in(known: Container[Any]) -> Fit:
    def fit(values: list[Any]) -> float:
        return sum(value in known for value in values[:_SAMPLE]) / max(len(values[:_SAMPLE]), 1)

    return fit


def has_numbers(series: Any) -> bool:
    return series.infer_objects().dtype.kind in "biuf"


def as_mapping(value: Any, name: str, fit: Fit | None = None) -> Mapping[Any, Any] | None:
    """None for a sequence. Without `fit`, there is no sequence that `value` could be."""
    if isinstance(value, Mapping):
        return value
    if is_from("pyarrow", value, "StructArray") and _field_names(value) == ["values", "counts"]:
        return dict(as_column(value, name))
    if not is_series(value) or not has_numbers(value):
        return None
    if fit is not None and not _holds_amounts(value, name, fit):
        return None
    if not value.index.is_unique:
        raise ValueError(
            f"the index of {name} repeats a label; add up the repeats first, or pass .tolist() if "
            "the values are the labels"
        )
    return dict(zip(index_labels(value.index), as_list(as_column(value, name)), strict=True))


def _field_names(array: Any) -> list[str]:
    return [field.name for field in array.type]


def _holds_amounts(series: Any, name: str, fit: Fit) -> bool:
    index = series.index
    if str(series.name).lower() in _AMOUNTS:
        return True
    is_column = series.name is not None and is_default(index)
    if is_column or not (index.is_unique or is_labelled(index)):
        return False
    by_values = fit(series.tolist())
    if not index.is_unique:
        return by_values <= UNKNOWN
    if is_default(index) and by_values >= UNKNOWN:
        return False
    holds_amounts, is_sure = _weigh(series, fit(index_labels(index)), by_values)
    if not is_sure:
        warn_of_two_meanings(series, name, "index" if holds_amounts else "values")
    return holds_amounts


def _weigh(series: Any, by_index: float, by_values: float) -> tuple[bool, bool]:
    """Whether it holds amounts, and whether that is sure, given how well each side fits."""
    index, is_named = series.index, series.name is not None
    if is_default(index):
        return (True, False) if by_index == 1 else (False, True)
    # A column of a table has a name, while the result of counting often has none.
    if is_labelled(index) and not is_named:
        return (False, False) if (by_index, by_values) == (0, 1) else (True, True)
    if min(by_index, by_values) < UNKNOWN < max(by_index, by_values):
        return by_index > by_values, True
    if is_labelled(index):
        return True, by_values <= UNKNOWN
    if is_named:
        is_rival = by_index > by_values or (by_index == 1 and not np.array_equal(index, series))
        return False, not is_rival
    return by_index > by_values, min(by_index, by_values) == 0


def warn_of_two_meanings(series: Any, name: str, taken: str) -> None:
    warn(
        f"{name} is a Series whose labels could be its index, like {show(series.index[0])}, or its "
        f"values, and they are taken from its {taken}; pass .to_dict() or .tolist()"
    )
