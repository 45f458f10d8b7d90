"""Which columns of a table or a file are meant: by name, by position, or as the ends of edges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from tamrs._input.options import Options
from tamrs._labels.spelling import folded
from tamrs._support.checks import is_integer, show

NAME_THE_COLUMNS = "pass online_column= and offline_column="
ROW_NUMBERS = ("index", "level_0", "row_nr", "rownames", "row.names", "#")
_NO_WEIGHTS = "there is no column for the weights beside the two ends"
_END_NAMES = ({"source", "target"}, {"from", "to"}, {"src", "dst"}, {"online", "offline"})
_WIDEST = 50


def is_unnamed(name: object) -> bool:
    """As a column of row numbers is, also after pandas, Arrow or R has read it back."""
    return name in ("", "...1") or str(name).startswith(("Unnamed: 0", "__index_level_"))


def counts_up(values: Sequence[Any]) -> bool:
    """Whether these are integers, each greater than the last."""
    return set(map(type, values)) == {int} and list(values) == sorted(set(values))


def position_of(name: object, names: Sequence[Any]) -> int | None:
    """Of the column with this name, or else of the only one that differs in case or spacing."""
    if not (isinstance(name, str | tuple) or is_integer(name)):
        return None
    if name in names:
        return names.index(name)
    alike = [p for p, own in enumerate(names) if folded(own) == folded(name)]
    return alike[0] if len(alike) == 1 and isinstance(name, str) else None


def find_column(column: Any, option: str, names: Sequence[Any], width: int) -> int:
    """The position of a column that is given by name or by position."""
    if not (isinstance(column, str | tuple) or is_integer(column)):
        raise TypeError(f"{option} must be a name or a position, not {show(column)}")
    if names.count(column) > 1:
        raise ValueError(f"several columns are named {show(column)}; give {option} as a position")
    if (position := position_of(column, names)) is not None:
        return position
    if is_integer(column) and column in range(width):
        return int(column)
    known = f"the names {', '.join(map(show, names[:30]))}" if names else "no names"
    raise ValueError(
        f"{option} is {show(column)}, but the {width} columns have {known}; positions count from 0"
    )


def named_weight(names: Sequence[Any]) -> int | None:
    return next((p for p, name in enumerate(names) if folded(name) in ("weight", "weights")), None)


def edge_columns(
    options: Options,
    names: Sequence[Any],
    width: int,
    sample: Callable[[int], list[Any]],
    notes: list[str],
) -> tuple[tuple[int, int], int | None]:
    """The two ends, and the weight. After `width`, `names` go on with the levels of an index.

    An end that is not given takes the first free column. If neither is given, empty columns and
    the row numbers that pandas and R write are passed over.
    """
    n_columns = max(width, len(names))
    tail, head, weight = (
        None if (c := getattr(options, name)) is None else find_column(c, name, names, n_columns)
        for name in ("online_column", "offline_column", "weight_column")
    )
    weight = named_weight(names) if weight is None and options.weights else weight
    if n_columns < 2:
        raise ValueError(f"an edge needs two columns, and there are {n_columns}")
    if options.is_weighted and n_columns < 3:
        raise ValueError(_NO_WEIGHTS)
    free = [p for p in range(min(width, _WIDEST)) if p not in (tail, head, weight)]
    levels = [p for p in range(width, n_columns) if p not in (tail, head, weight)]
    for position in [] if options.has_columns else list(free):
        if len(free) > 2 and position in free[:2] and (not names or is_unnamed(names[position])):
            values = [str(value) for value in sample(position) if value is not None]
            if not values or (names and position == free[0] and all(map(str.isdecimal, values))):
                free.remove(position)
    spare = iter(free + levels if options.has_columns or len(free) > 1 else levels + free)
    tail, head = (next(spare) if end is None else end for end in (tail, head))
    if tail == head:
        raise ValueError("online_column and offline_column are the same column; name two")
    if weight in (tail, head):
        raise ValueError("weight_column is an end of the edges too; name another")
    if options.weights and weight is None:
        rest = [p for p in spare if p < width and not (names and is_unnamed(names[p]))]
        if not rest:
            raise ValueError(_NO_WEIGHTS)
        weight = next((position for position in rest if position > max(tail, head)), rest[0])
        if names and len(rest) > 1:
            taken = show(names[weight])
            notes.append(f"the weights are taken from {taken}; pass weight_column= to be sure")
    return (tail, head), weight


def taken_from(names: Sequence[Any], ends: tuple[int, int]) -> str:
    return f"the edges are taken from {show(names[ends[0]])} and {show(names[ends[1]])}"


def doubt_of_ends(names: Sequence[Any], ends: tuple[int, int], first_counts_up: bool) -> str | None:
    """Why the default `ends` may be wrong."""
    words = [str(name).lower() for name in names]
    taken = taken_from(names, ends)
    is_index = words[ends[0]] in (*ROW_NUMBERS, "x", "no", "nr") and words[ends[1]] != "y"
    if is_index and first_counts_up and len(names) > ends[1] + 1:
        return f"{taken}, though the first looks like row numbers; {NAME_THE_COLUMNS}"
    for pair in _END_NAMES:
        if pair <= set(words) and pair != {words[end] for end in ends}:
            return f"{taken}, not from {' and '.join(map(show, sorted(pair)))}; {NAME_THE_COLUMNS}"
    return None
