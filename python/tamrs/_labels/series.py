"""What a pandas Series means: its values in order, or an amount for each label of its index."""

from __future__ import annotations

import sys
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from tamrs._support.checks import show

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
    """Its name decides, or else which of its index and its values could be the labels."""
    index = series.index
    if str(series.name).lower() in _AMOUNTS:
        return True
    if int(sys.modules["pandas"].__version__.partition(".")[0]) < 2:
        # Until then, value_counts() named its result like the column that it counted.
        raise two_meanings(series, f"{name}, from pandas before 2.0,")
    if series.name is not None and is_default(index):
        return False  # A column of a table.
    by_values = fit(series.tolist())
    if not index.is_unique:
        return is_labelled(index) and by_values <= UNKNOWN
    by_index = fit(index_labels(index))
    if is_default(index):
        could_be_amounts, could_be_labels = by_index == 1 and by_values < UNKNOWN, True
    elif is_labelled(index) and series.name is None:  # As counting leaves it.
        could_be_amounts, could_be_labels = True, (by_index, by_values) == (0, 1)
    else:
        could_be_labels = by_values > UNKNOWN or (by_values >= by_index and not is_labelled(index))
        could_be_amounts = by_index >= max(by_values, UNKNOWN) or not could_be_labels
    if could_be_amounts and could_be_labels:
        raise two_meanings(series, name)
    return could_be_amounts


def two_meanings(series: Any, name: str) -> ValueError:
    return ValueError(
        f"{name} is a Series whose labels could be its index, like {show(list(series.index[:1]))}, "
        "or its values; pass .to_dict() for the first, or .tolist() for the second"
    )
