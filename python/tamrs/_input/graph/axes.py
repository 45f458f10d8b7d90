"""The labels that rows or columns come with, and their join with those that the user lists."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.columns import is_missing
from tamrs._labels.labels import Labels, distinct
from tamrs._labels.series import index_labels, is_default, is_labelled
from tamrs._labels.spelling import caseless
from tamrs._support.checks import is_integer, show


def axis_labels(index: Any, name: str) -> Labels | None:
    """None if a pandas index holds mere positions."""
    if is_default(index) or not (index.is_unique or is_labelled(index)):
        return None
    return usable_labels(index_labels(index), name)


def usable_labels(values: list[Any], name: str) -> Labels:
    if len(distinct(values, name)) < len(values) or any(map(is_missing, values)):
        raise ValueError(
            f"labels repeat or are missing in {name}, {show(values)}; make them distinct, or pass "
            "the values without their labels"
        )
    return Labels.of(values, name)


def joined(own: Labels, listed: Labels, given: object, option: str) -> NDArray[np.int32] | None:
    """The place of each of `own` among `listed`, or None if those only count them.

    `given` is the argument that `listed` came from.
    """
    place = listed.find(own)
    if (place >= 0).all():
        return place
    if len(own) == len(listed) and is_integer(given):
        return None
    if len(own) == len(listed) and (place < 0).all():
        raise ValueError(
            f"{option}= has none of the table's {own.describe()}; use the same labels, or to "
            "rename them in order, pass the table's .to_numpy()"
        )
    raise listed.refusal(
        "the table has the label", own.values[place.argmin()], f"given as {option}="
    )


def places(ours: Labels, theirs: Labels, by_text: bool) -> NDArray[np.int32]:
    """The position in `ours` of each of `theirs`, or -1.

    A text with no exact match finds the only one that is equal but for its case or its Unicode
    form. With `by_text`, the "7" of a file also finds the 7 of a mapping or a frame.
    """
    place = ours.find(theirs)
    if (lacking := np.flatnonzero(place < 0)).size:
        texts = {spelled(own): i for i, own in enumerate(ours) if by_text or isinstance(own, str)}
        alike: dict[str, int] = {}
        for text, i in texts.items():
            key = caseless(text)
            alike[key] = -1 if key in alike else i
        for at, label in zip(lacking, theirs.at(lacking), strict=True):
            if by_text or isinstance(label, str):
                place[at] = texts.get(text := spelled(label), alike.get(caseless(text), -1))
    return place


def spelled(label: object) -> str:
    """As a file would have it."""
    return str(label).removesuffix(" 00:00:00")
