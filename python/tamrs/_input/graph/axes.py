"""The labels that rows or columns come with, and their join with those that the user lists."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.columns import is_missing
from tamrs._labels.labels import Labels, distinct
from tamrs._labels.series import index_labels, is_default, is_labelled
from tamrs._support.checks import is_integer
from tamrs._support.warnings import warn


def axis_labels(index: Any, name: str) -> Labels | None:
    """None if a pandas index holds mere positions."""
    if is_default(index) or not (index.is_unique or is_labelled(index)):
        return None
    return usable_labels(index_labels(index), name)


def usable_labels(values: list[Any], name: str) -> Labels | None:
    if len(distinct(values, name)) == len(values) and not any(map(is_missing, values)):
        return Labels.of(values, name)
    warn(f"labels repeat or are missing in {name}, so positions stand for them; make them distinct")
    return None


def joined(own: Labels, listed: Labels, given: object, option: str) -> NDArray[np.int32] | None:
    """The place of each of `own` among `listed`, or None if those name them anew, in order.

    `given` is the argument that `listed` came from.
    """
    place = listed.find(own)
    if (place >= 0).all():
        return place
    if len(own) == len(listed) and is_integer(given):
        return None
    if len(own) == len(listed) and (place < 0).all():
        warn(
            f"{option}= has none of the table's {own.describe()}, so it renames them in order; "
            "use the same labels, or pass plain values without any"
        )
        return None
    raise listed.refusal(
        "the table has the label", own.values[place.argmin()], f"given as {option}="
    )


def places(ours: Labels, theirs: Labels, by_text: bool) -> NDArray[np.int32]:
    """With `by_text`, the "7" of a file finds the 7 of a mapping or a frame."""
    place = ours.find(theirs)
    if by_text and (place < 0).any():
        position_of = {spelled(label): i for i, label in enumerate(ours)}
        found = np.array([position_of.get(spelled(label), -1) for label in theirs], np.int32)
        return np.where(place < 0, found, place)
    return place


def spelled(label: object) -> str:
    """As a file would have it."""
    return str(label).removesuffix(" 00:00:00")
