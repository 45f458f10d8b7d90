"""A column of durations, in microseconds."""

from __future__ import annotations

import re
from datetime import time, timedelta
from typing import Any, NamedTuple

import numpy as np

from tamrs._input.sniff.words import is_gap
from tamrs._labels.columns import is_missing
from tamrs._support.checks import show

from .column import Column
from .numbers import Numbers, Reals
from .zones import DAY, HOUR, MICROSECOND, MINUTE, SECOND

_WORDS = {
    SECOND // 1000: "ms millis milliseconds",
    SECOND: "s sec secs second seconds",
    MINUTE: "m min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days night nights",
    7 * DAY: "w week weeks",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_NUMBER = "[0-9]+(?:[.][0-9]+)?"
_PART = re.compile(rf"({_NUMBER}) *([a-z]+),? *")
_CLOCK = re.compile(rf"([0-9]+):([0-5][0-9])(?::({_NUMBER}))?")
_GROUPED = re.compile(r"(?<![0-9])[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")
_LONGEST = 1000 * 366 * DAY


def duration_unit(given: Any) -> int | None:
    if given is not None and not (isinstance(given, str) and given.lower() in _UNITS):
        raise ValueError(f"duration_unit is {show(given)}; it must be 's', 'min', 'h' or 'd'")
    return None if given is None else _UNITS[given.lower()]


class Durations(NamedTuple):
    lengths: Reals
    """NaN for a missing one."""
    are_days: bool
    """Whether they count days of the calendar, which need not have 24 hours."""


def read_durations(column: Column, unit: int | None, unit_of_times: int | None) -> Durations:
    """A number is in `unit`, or that of the column's name or of times."""
    cells = column.cells
    is_present = np.array([not (is_missing(cell) or is_gap(cell)) for cell in cells], bool)
    first = next((cell for cell, own in zip(cells, is_present, strict=True) if own), None)
    if first is None or _length(first, None) >= 0 or not column.has_numbers:
        keys = list(map(_key, cells))
        known = {key: _length(_with_points(key, column), unit) for key in dict.fromkeys(keys)}
        lengths = np.array([known[key] for key in keys], float)
        texts = (key for key in known if isinstance(key, str) and not is_gap(key))
        are_days = all(re.search("[0-9] *[dwn]", text.lower()) for text in texts)
        fault = "{} is no duration; write it like 90 min, 1:30:00 or 1h 30m"
        column.refuse(
            np.isinf(lengths), "{} could be hours or minutes; pass duration_unit='h' or 'min'"
        )
    else:
        if (unit := unit or _unit_in(str(column.name)) or unit_of_times) is None:
            raise column.error(
                is_present.argmax(), "{} has no unit; pass duration_unit='s', 'min', 'h' or 'd'"
            )
        lengths, fault = Numbers.of([column]).values * unit, "{} is no number"
        are_days = unit >= DAY
    column.refuse(is_present & np.isnan(lengths), fault)
    column.refuse(lengths < 0, "the duration {} is negative; a claim cannot end before it starts")
    column.refuse(lengths > _LONGEST, "the duration {} is over a thousand years; check its unit")
    lengths = np.where(is_present, np.rint(lengths), np.nan)
    return Durations(lengths, are_days and not np.nan_to_num(lengths % DAY).any())


def _unit_in(name: str) -> int | None:
    """If it names just one. A short word counts only at the end: `min_stay` has no minutes."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    *words, last = re.findall("(?:(?:milli|micro|nano)[ _-]?)?[a-z']+", spaced) or [""]
    named = [word for word in words if len(word) > 1 and word != "min"] + [last] * (last != "m")
    units = {_UNITS.get(re.sub("[ _-]", "", word)) for word in named} - {None}
    return units.pop() if len(units) == 1 else None


def _with_points(cell: Any, column: Column) -> Any:
    """A text with decimal points in its numbers, and no marks for thousands."""
    if not isinstance(cell, str) or ":" in cell:
        return cell
    decimal = column.origin.decimal
    if (grouped := _GROUPED.search(cell)) and grouped[1] != decimal:
        if decimal is not None:
            cell = cell.replace(grouped[0], grouped[0].replace(grouped[1], ""))
        elif grouped[1] == "," or column.origin.delimiter == ";":
            fault = "{} has a decimal mark, or one for thousands; pass decimal=',' or decimal='.'"
            raise column.error(column.cells.index(cell), fault)
    return re.sub("(?<=[0-9]),(?=[0-9])", ".", cell)


def _key(cell: Any) -> Any:
    return cell if isinstance(cell, str | timedelta | time | np.timedelta64) else None


def _length(cell: Any, unit: int | None) -> float:
    """NaN if it is no duration by itself, and infinite if it has two readings."""
    if isinstance(cell, np.timedelta64):
        return float(cell / np.timedelta64(1, "us"))
    if isinstance(cell, timedelta):
        return cell / MICROSECOND
    if not isinstance(cell, str | time):
        return np.nan
    rest, total = str(cell).strip().lower(), np.nan
    if re.match("pt?[0-9]", rest):  # ISO 8601, whose m before a t is a month.
        rest = "" if re.match("p[^t]*m", rest) else rest[1:].replace("t", "")
    while (part := _PART.match(rest)) and part[2] in _UNITS:
        rest, total = rest[part.end() :], np.nan_to_num(total) + float(part[1]) * _UNITS[part[2]]
    if clock := _CLOCK.fullmatch(rest):
        lead = HOUR if clock[3] or total >= 0 else unit or np.inf
        parts = int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        return float(np.nan_to_num(total) + lead * parts if parts else np.nan_to_num(total))
    return np.nan if rest else float(total)
