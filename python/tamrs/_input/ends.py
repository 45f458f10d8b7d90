"""Which two columns of a table or a file hold the ends of the edges."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

from tamrs._support.checks import is_integer, show

NAME_THE_COLUMNS = "pass online_column= and offline_column="
NO_WEIGHTS = "there is no column for the weights beside the two ends"
_ROW_NUMBERS = ("index", "level_0", "row_nr", "rownames", "row.names", "x", "no", "nr", "#")
_END_NAMES = ({"source", "target"}, {"from", "to"}, {"src", "dst"}, {"online", "offline"})


def is_unnamed(name: object) -> bool:
    """As a column of row numbers is, also after pandas or R has read it back."""
    return name in ("", "...1") or str(name).startswith("Unnamed: 0")


def taken_from(names: Sequence[Any], ends: tuple[int, int]) -> str:
    return f"the edges are taken from {show(names[ends[0]])} and {show(names[ends[1]])}"


def doubt_of_ends(names: Sequence[Any], ends: tuple[int, int], first_counts_up: bool) -> str | None:
    """Why the default `ends` may be wrong."""
    words = [str(name).lower() for name in names]
    taken = taken_from(names, ends)
    is_index = words[ends[0]] in _ROW_NUMBERS and words[ends[1]] != "y"
    if is_index and first_counts_up and len(names) > ends[1] + 1:
        return f"{taken}, though the first looks like row numbers; {NAME_THE_COLUMNS}"
    for pair in _END_NAMES:
        if pair <= set(words) and pair != {words[end] for end in ends}:
            return f"{taken}, not from {' and '.join(map(show, sorted(pair)))}; {NAME_THE_COLUMNS}"
    return None


def counts_up(values: Sequence[Any]) -> bool:
    """Whether these are integers, each greater than the last."""
    return set(map(type, values)) == {int} and list(values) == sorted(set(values))


def find_column(column: Any, option: str, names: Sequence[Any], width: int) -> int:
    """The position of a column that is given by name or by position."""
    if not (isinstance(column, str | tuple) or is_integer(column)):
        raise TypeError(f"{option} must be a name or a position, not {show(column)}")
    if names.count(column) > 1:
        raise ValueError(f"several columns are named {show(column)}; give {option} as a position")
    if column in names:
        return names.index(column)
    if is_integer(column) and column in range(width):
        return int(column)
    known = f"the names {', '.join(map(show, names[:30]))}" if names else "no names"
    raise ValueError(
        f"{option} is {show(column)}, but the {width} columns have {known}; positions count from 0"
    )


def end_columns(
    online: object,
    offline: object,
    names: Sequence[Any],
    width: int,
    first: int = 0,
    weight: int | None = None,
) -> tuple[int, int]:
    """An end that is not given takes the first free column from `first` on."""
    if width < 2:
        raise ValueError(f"an edge needs two columns, and there are {width}")
    if weight is not None and width < 3:
        raise ValueError(NO_WEIGHTS)
    options = {"online_column": online, "offline_column": offline}
    given = [
        None if c is None else find_column(c, option, names, width) for option, c in options.items()
    ]
    spare = (position for position in count(first) if position not in (*given, weight))
    tails, heads = (next(spare) if position is None else position for position in given)
    if tails == heads:
        raise ValueError("online_column and offline_column are the same column; name two")
    if weight in (tails, heads):
        raise ValueError("weight_column is an end of the edges too; name another")
    return tails, heads


def named_weight(names: Sequence[Any]) -> int | None:
    """The position of a column that is called "weight"."""
    return next(
        (p for p, name in enumerate(names) if str(name).lower() in ("weight", "weights")), None
    )


def default_weight(
    names: Sequence[Any], width: int, ends: tuple[int, int]
) -> tuple[int, str | None]:
    """The first column after the ends, or else before them; and a doubt if it has named rivals."""
    spare = [p for p in range(width) if p not in ends and not (names and is_unnamed(names[p]))]
    if not spare:
        raise ValueError(NO_WEIGHTS)
    weight = next((position for position in spare if position > max(ends)), spare[0])
    if not names or len(spare) == 1:
        return weight, None
    return (
        weight,
        f"the weights are taken from {show(names[weight])}; pass weight_column= to be sure",
    )
