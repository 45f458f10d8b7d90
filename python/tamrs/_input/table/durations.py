"""A column of lengths of time, exact to the nanosecond."""

from __future__ import annotations

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tamrs._labels.columns import is_from
from tamrs._support.checks import show

from .column import Column
from .numbers import Numbers
from .spellings import is_no_time
from .zones import MICROSECOND

# In nanoseconds.
_SECOND = 10**9
_MINUTE, _HOUR, _DAY = 60 * _SECOND, 3600 * _SECOND, 86400 * _SECOND
_WORDS = {
    1: "ns nanos nanoseconds",
    1000: "us µs micros microseconds",
    10**6: "ms millis milliseconds",
    _SECOND: "s sec secs second seconds",
    _MINUTE: "m min mins minute minutes",
    _HOUR: "h hr hrs hour hours",
    _DAY: "d day days night nights",
    7 * _DAY: "w week weeks",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_LONGEST = 1000 * 366 * _DAY
_NEGATIVE = "the duration {} is negative; a claim cannot end before it starts"
_TOO_LONG = "the duration {} is over a thousand years; check its unit"

_NUMBER = "[0-9]{1,30}(?:[.][0-9]{1,30})?"
_PART = re.compile(rf"({_NUMBER}) *([a-zµ]+),? *")
_CLOCK = re.compile(rf"([0-9]{{1,30}}):([0-5][0-9])(?::({_NUMBER}))?")
# Other spellings, each with how it reads as parts and a clock.
_REWRITES = (
    (re.compile(r"^p(?:([0-9.dw]*)t([0-9.hms]+)|([0-9.dw]+))$"), r"\1\2\3"),  # ISO 8601.
    (re.compile("^0$"), "0s"),
    (re.compile(r"^([0-9]+)-([0-9]{1,2})$"), r"\1d \2:00"),  # Slurm.
    (re.compile(r"^([0-9]+)-(?=[0-9]+:)"), r"\1d "),  # Slurm.
    (re.compile(r"^([0-9]+)[.:](?=[0-9]{2}:[0-9]{2}:)"), r"\1d "),  # .NET.
)
_GROUPED = re.compile(r"(?<![0-9])[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?![0-9])")


def duration_unit(given: Any) -> int | None:
    """In nanoseconds."""
    if given is not None and not (isinstance(given, str) and given.lower() in _UNITS):
        raise ValueError(f"duration_unit is {show(given)}; it must be 's', 'min', 'h' or 'd'")
    return None if given is None else _UNITS[given.lower()]


class Durations(NamedTuple):
    """Each has an entry for each row."""

    is_present: Any
    micros: Any
    nanos: Any
    """What is left below a microsecond."""
    are_days: Any
    """Whether it counts days of the calendar, which need not have 24 hours."""


def read_durations(column: Column, unit: int | None, unit_of_times: int | None) -> Durations:
    """A number is in `unit`, or else in that of the column's name or of times."""
    if column.has_numbers and not column.mostly(lambda cell: isinstance(cell, np.timedelta64)):
        return _of_numbers(column, unit or _unit_in(str(column.name)) or unit_of_times)
    found, rows = list[tuple[int, ...]](), list[int]()
    known: dict[Any, int] = {}
    for row, cell in enumerate(column.cells):
        # Each distinct length is read once.
        key = cell if cell is None or isinstance(cell, str | timedelta) else row
        if key not in known:
            known[key] = len(found)
            found.append(_of_cell(column, row, cell, unit))
        rows.append(known[key])
    is_present, micros, nanos, are_days = np.array(found, np.int64).reshape(-1, 4)[rows].T
    return Durations(is_present > 0, micros, nanos, are_days > 0)


def _of_numbers(column: Column, unit: int | None) -> Durations:
    values = Numbers.of([column]).values
    is_present = np.isfinite(values)
    cells = [] if is_present.all() else column.cells
    for row in np.flatnonzero(~is_present).tolist():
        if not is_no_time(cells[row]):
            raise column.error(row, "{} is no number")
    if unit is None:
        fault = "{} has no unit; pass duration_unit='s', 'min', 'h' or 'd'"
        raise column.error(is_present.argmax(), fault)
    values = np.where(is_present, values, 0)
    column.refuse(values < 0, _NEGATIVE)
    column.refuse(values > _LONGEST / unit, _TOO_LONG)
    wholes, parts = np.divmod(values, 1)
    # A float has 15 sure digits, and those after them must not become nanoseconds.
    step = 10 ** np.maximum(np.floor(np.log10(values * unit + 1)) - 14, 0)
    below = wholes.astype(np.int64) * (unit % 1000) + (np.rint(parts * unit / step) * step).astype(
        "i8"
    )
    micros = wholes.astype(np.int64) * (unit // 1000) + below // 1000
    are_days = (unit >= _DAY) & (below % _DAY == 0)
    return Durations(is_present, micros, below % 1000, are_days)


def _of_cell(column: Column, row: int, cell: Any, unit: int | None) -> tuple[int, int, int, int]:
    """The fields of `Durations`. A typed length is elapsed time, however long it is."""
    if is_no_time(cell):
        return 0, 0, 0, 0
    try:
        length, are_days = _typed(cell), False
        if length is None:
            length, are_days = _written(_with_points(str(cell).strip().lower(), column), unit)
    except ValueError as fault:
        raise column.error(row, str(fault)) from None
    if not 0 <= length <= _LONGEST:
        raise column.error(row, _NEGATIVE if length < 0 else _TOO_LONG)
    return 1, *divmod(length, 1000), are_days


def _typed(cell: Any) -> int | None:
    if isinstance(cell, np.timedelta64) and np.datetime_data(cell.dtype)[0] not in "YM":
        is_fine = np.datetime_data(cell.dtype)[0] == "ns"
        return int(cell.astype("i8")) if is_fine else 1000 * int(cell.astype("m8[us]").astype("i8"))
    if isinstance(cell, timedelta):
        whole = timedelta(cell.days, cell.seconds, cell.microseconds) // MICROSECOND
        return 1000 * whole + int(getattr(cell, "nanoseconds", 0))
    # Arrow's interval, which pandas holds as an offset with the same three fields. Older versions
    # of PyArrow give it microseconds too.
    fields = getattr(cell, "kwds", {})
    is_offset = set(fields) - {"microseconds"} == {"months", "days", "nanoseconds"}
    if is_offset or is_from("pyarrow", cell, "MonthDayNano"):
        if cell.months:
            raise ValueError("{} counts months, which differ in length; give the end instead")
        return int(cell.days * _DAY + 1000 * fields.get("microseconds", 0) + cell.nanoseconds)
    return None


def _written(text: str, unit: int | None) -> tuple[int, bool]:
    """Parts such as `1h 30m`, and then perhaps a clock. Whole days alone are the calendar's."""
    if text.startswith("-") and text[1:2].isdigit():
        raise ValueError(_NEGATIVE)
    for pattern, plain in _REWRITES:
        text = pattern.sub(plain, text)
    parts: list[tuple[Fraction, int]] = []
    while (part := _PART.match(text)) and part[2] in _UNITS:
        parts.append((Fraction(part[1]), _UNITS[part[2]]))
        text = text[part.end() :]
    if clock := _CLOCK.fullmatch(text):
        lead = _HOUR if clock[3] or parts else unit
        if lead is None and (int(clock[1]) or int(clock[2])):
            raise ValueError("{} could be hours or minutes; pass duration_unit='h' or 'min'")
        sixtieths = 60 * int(clock[1]) + int(clock[2])
        parts += [(Fraction(sixtieths, 60), lead or 0), (Fraction(clock[3] or 0), _SECOND)]
    elif text or not parts:
        raise ValueError("{} is no duration; write it like 90 min, 1:30:00 or 1h 30m")
    length = round(sum(number * own for number, own in parts))
    return length, all(own >= _DAY for _, own in parts) and length % _DAY == 0


def _unit_in(name: str) -> int | None:
    """If it names just one. A short word counts only at the end: `min_stay` has no minutes."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    *words, last = re.findall("(?:(?:milli|micro|nano)[ _-]?)?[a-z']+", spaced) or [""]
    named = [word for word in words if len(word) > 2 and word != "min"]
    if last != "m":  # It could be minutes or months.
        named.append(last)
    units = {_UNITS.get(re.sub("[ _-]", "", word)) for word in named} - {None}
    return units.pop() if len(units) == 1 else None


def _with_points(text: str, column: Column) -> str:
    """With decimal points in its numbers, and no marks for thousands."""
    decimal = column.origin.decimal
    if ":" not in text and (grouped := _GROUPED.search(text)) and grouped[1] != decimal:
        if decimal is not None:
            text = text.replace(grouped[0], grouped[0].replace(grouped[1], ""))
        elif grouped[1] == "," or column.origin.delimiter == ";":
            raise ValueError(
                "{} has a decimal mark, or one for thousands; pass decimal=',' or decimal='.'"
            )
    return re.sub("(?<=[0-9]),(?=[0-9])", ".", text)
