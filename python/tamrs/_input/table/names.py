"""Columns by their names, and the names that have a meaning by convention."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from tamrs._labels.spelling import folded
from tamrs._support.checks import is_integer, show

KIND = ("kind",)
RESOURCE = ("resource",)
WEIGHT = ("weight", "weights")
CAPACITY = ("capacity", "capacities", "units", "budget", "count")
WORTH = ("worth", *WEIGHT)
ENDS = (("online", "offline"), ("source", "target"), ("from", "to"), ("src", "dst"))
DATE = ("start", "time", "timestamp", "datetime", "date", "day", "period")
"""What dates a row. Of several in one table, the earliest here does."""
HOUR = ("start", "time", "hour")
UNTIL = ("end", "until")
CONVENTIONAL = (*KIND, *RESOURCE, *CAPACITY, *WORTH, *DATE)

# They show only that a row is a header, and never which column is which.
_NOUNS = """
    actor ad advertiser agent applicant author buyer campaign candidate car client company course
    courier customer desk destination doctor donor driver drug employee gene guest hospital id item
    job kind label language left machine member mentee mentor movie name node order origin paper
    passenger patient person product project query recipient request resource reviewer ride rider
    right role room school seller server shift skill slot student task teacher team ticket trip
    type user vehicle vertex worker zone
""".split()  # noqa: SIM905

# As pandas, Polars, Arrow and R call a column of row numbers that they have written or read back.
_ROW_NUMBERS = re.compile(
    r"|#|index|level_0|row_nr|row\.?names|\.\.\.1|Unnamed: \d+(\.\d+)?|__index_level_\d+__"
)
_ID = re.compile(r"(.*[ _.-])?(?i:id)|.*[a-z]I[dD]")


def is_unnamed(name: object) -> bool:
    return isinstance(name, str) and _ROW_NUMBERS.fullmatch(name) is not None


def is_id(name: object) -> bool:
    """Whether it says that the numbers below it only tell rows apart, as `driver_id` does."""
    return _ID.fullmatch(str(name).strip()) is not None


def is_usual(name: str) -> bool:
    """Whether it has a word that often heads a column of labels, as `pickupZones` has."""
    words = re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    return any(word.lower().removesuffix("s") in _NOUNS for word in words)


def position_of(name: object, names: Sequence[Any]) -> int | None:
    """Of the column with this name, or else of the only one that differs in case or spacing."""
    if not (isinstance(name, str | tuple) or is_integer(name)):
        return None
    if name in names:
        return names.index(name)
    alike = [p for p, own in enumerate(names) if folded(own) == folded(name)]
    return alike[0] if len(alike) == 1 and isinstance(name, str) else None


def find_column(column: Any, option: str, names: Sequence[Any]) -> int:
    """The position of a column that is given by name or by position."""
    if not (isinstance(column, str | tuple) or is_integer(column)):
        raise TypeError(f"{option} must be a name or a position, not {show(column)}")
    if names.count(column) > 1:
        raise ValueError(f"several columns are named {show(column)}; give {option} as a position")
    if (position := position_of(column, names)) is not None:
        return position
    if is_integer(column) and column in range(len(names)):
        return int(column)
    known = "no names" if all(map(is_integer, names)) else f"the names {listed(names)}"
    raise ValueError(
        f"{option} is {show(column)}, but the {len(names)} columns have {known}; positions count "
        "from 0"
    )


def listed(names: Sequence[Any]) -> str:
    return ", ".join(map(show, names[:30]))
