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
_AMOUNTS = ("count", "proportion", "capacity", "capacities")


def is_series(value: object) -> bool:
    return is_from("pandas", value, "Series")


def is_labelled(index: Any) -> bool:
    """Unnamed integers may be no more than the row numbers that a filter has left."""
    return any(name is not None for name in index.names) or index.dtype.kind not in "iu"


def is_default(index: Any) -> bool:
    return not is_labelled(index) and np.array_equal(index, np.arange(len(index)))


def index_labels(index: Any) -> list[Any]:
    return as_list(as_column(index, "the index"))


def share_in(known: Container[Any]) -> Fit:
    return lambda values: sum(value in known for value in values) / max(len(values), 1)


def as_mapping(value: Any, name: str, fit: Fit | None = None) -> Mapping[Any, Any] | None:
    """None for a sequence. Without `fit`, there is no sequence that `value` could be."""
    if isinstance(value, Mapping):
        return value
    if is_from("pyarrow", value, "StructArray") and _field_names(value) == ["values", "counts"]:
        return dict(as_column(value, name))
    if not is_series(value) or value.infer_objects().dtype.kind not in "biuf":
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
    # A column of a table has a name. The result of counting has none, or one of these.
    if str(series.name).lower() in _AMOUNTS or (series.name is None and is_labelled(index)):
        return True
    if is_default(index) or not (index.is_unique or is_labelled(index)):
        return False
    by_index, by_values = fit(index_labels(index)), fit(series.tolist())
    if not index.is_unique:
        return by_values <= UNKNOWN
    if min(by_index, by_values) < UNKNOWN < max(by_index, by_values):
        return by_index > by_values

    if is_labelled(index):
        holds_amounts, is_doubtful = True, by_values > UNKNOWN
    elif series.name is None:
        holds_amounts, is_doubtful = by_index > by_values, min(by_index, by_values) > 0
    else:
        holds_amounts, is_doubtful = False, by_index > by_values
    if is_doubtful:
        taken = "index" if holds_amounts else "values"
        warn(
            f"{name} is a Series whose labels could be its index, like {show(index[0])}, or its "
            f"values, and they are taken from its {taken}; pass .to_dict() or .tolist()"
        )
    return holds_amounts
