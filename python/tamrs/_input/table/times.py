"""A column of times of any kind, as the readings of a clock with their offsets from UTC."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.sniff.words import is_gap, is_total
from tamrs._labels.columns import as_list, is_from
from tamrs._support.checks import flag, show

from . import zones
from .column import Column, packed
from .zones import DAY, EPOCH, HOUR, MICROSECOND, SECOND

# What the clock showed, in microseconds since it showed 1970, and how far it is east of UTC.
TIME = np.dtype([("reading", "i8"), ("nanos", "i2"), ("offset", "i8")])
ABSENT = -(2**63)
Times = NDArray[Any]
"""A `TIME` for each row. Its reading or its offset may be `ABSENT`."""
Read = tuple[Times, tzinfo | None]

# In nanoseconds. The serial dates of a spreadsheet count days from the end of 1899.
UNITS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1, "h": 1000 * HOUR, "D": 1000 * DAY}
UNITS["excel"], _SERIAL_1970 = 1000 * DAY, 25569
# From 1980 to 2100. No number is in this range in two units.
_USUAL_SECONDS = 315_532_800, 4_102_444_800
# A year is left at each end for offsets and periods.
_FIRST, _LAST = ((datetime(year, 1, 1) - EPOCH) // MICROSECOND for year in (2, 9999))
_TOO_FAR = "{} is outside the years 2 to 9998; correct or drop it"
_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]*)?([eE]\+?[0-9]+)?")
_COMPACT_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([0-9]{2}){0,3}")


@dataclass(frozen=True)
class TimeOptions:
    zone: tzinfo | None = None
    dayfirst: bool | None = None
    format: str | None = None

    @classmethod
    def checked(cls, zone: object, dayfirst: object, form: object) -> TimeOptions:
        if not (form is None or (isinstance(form, str) and ("%" in form or form in UNITS))):
            raise ValueError(
                f"time_format is {show(form)}; it must be a pattern such as '%d.%m.%Y', or the "
                f"unit of numbers: {', '.join(map(repr, UNITS))}"
            )
        if form and re.search("%[UW]", form) and not re.search("%[aAuwdj]", form):
            raise ValueError(f"time_format is {show(form)}, whose week needs a day of the week")
        is_first = None if dayfirst is None else flag(dayfirst, "dayfirst")
        return cls(None if zone is None else zones.as_zone(zone), is_first, form)


def is_date(cell: object) -> bool:
    return isinstance(cell, date | np.datetime64) or is_from("pandas", cell, "Period")


def is_time_text(text: str) -> bool:
    """Whether it has the form of a time, even of one that does not exist."""
    arrays, fault = _core.read_times(packed([text]), True)
    return bool(fault or arrays[0][0] != ABSENT)


def looks_like_times(column: Column) -> bool:
    """Most cells are enough, since a faulty time must be an error, and not pool the periods."""
    return not column.has_numbers and column.mostly(lambda c: is_date(c) or is_time_text(str(c)))


def read_times(column: Column, options: TimeOptions, cells: list[Any] | None = None) -> Read:
    """With the column's own zone, if it has one. `cells` stand in for its first ones."""
    times, zone = (None if cells else _typed(column)) or _untyped(column, options, cells)
    readings = times["reading"]
    column.refuse((readings != ABSENT) & ((readings < _FIRST) | (readings > _LAST)), _TOO_FAR)
    return times, zone


def read_pair(days: Column, clocks: Column, options: TimeOptions) -> Read:
    """From a column of dates and one of times of day. A pattern is for the two side by side."""
    day_form, form = (*re.split(r"[\sT_,]*(?=%[HIXp])", options.format or "", maxsplit=1), "")[:2]
    dates, zone = read_times(days, replace(options, format=day_form or None))
    rows = np.flatnonzero(dates["reading"] != ABSENT)
    midnights = np.zeros(len(dates), np.int64)
    midnights[rows] = dates["reading"][rows]
    if zone is not None:
        instants = midnights[rows] - dates["offset"][rows]
        midnights[rows] = instants + zones.offsets_at_instants(instants, zone)
    days.refuse(midnights % DAY > 0, "{} has a time of day already; give time_column one name")
    cells = [_on_first_day(cell, form) for cell in clocks.typed or as_list(clocks.values)]
    times, _ = read_times(clocks, TimeOptions(format=form and f"%Y-%m-%d {form}"), cells)
    is_gap = (dates["reading"] == ABSENT) | (times["reading"] == ABSENT)
    times["reading"] = np.where(is_gap, ABSENT, times["reading"] + midnights)
    return times, zone


def _on_first_day(cell: Any, form: str) -> Any:
    """A time of day, as one of 1 January 1970. A number is an hour, or else a share of a day."""
    if isinstance(cell, time | datetime) and not is_gap(cell):
        return datetime.combine(EPOCH, cell if isinstance(cell, time) else cell.timetz())
    if isinstance(cell, timedelta | np.timedelta64):
        return np.datetime64(EPOCH) + np.timedelta64(cell, "us")
    text = str(cell).strip().removesuffix(".0")
    if re.fullmatch(r"0[.,][0-9]{3,}", text) or (isinstance(cell, float) and 0 < cell < 1):
        return EPOCH + timedelta(seconds=round(86400 * float(text.replace(",", "."))))
    return None if is_gap(cell) else f"1970-01-01 {text.zfill(len(form) * text.isdigit())}"


def _times(readings: Any, nanos: Any, offsets: Any) -> Times:
    times = np.empty(len(readings), TIME)
    times["reading"], times["nanos"], times["offset"] = readings, nanos, offsets
    return times


def _typed(column: Column) -> Read | None:
    """A column whose type is a date or a time. Each library gives NumPy the times in UTC."""
    cells, dtype = column.native, getattr(column.native, "dtype", None)
    if is_from("pandas", dtype, "ArrowDtype"):
        cells = getattr(cells, "array", cells).__arrow_array__()
    kind = cells.type if is_from("pyarrow", cells, "Array", "ChunkedArray") else dtype
    if not str(kind).lower().startswith(("timestamp", "date")):
        return None
    zone = getattr(kind, "tz", None) or getattr(kind, "time_zone", None)
    if is_from("pandas", kind, "DatetimeTZDtype"):
        cells = getattr(cells, "array", cells).tz_convert(None)
    micros = (times := np.asarray(cells)).astype("M8[us]")
    has_nanos = np.datetime_data(times.dtype)[0] == "ns"
    if not has_nanos:
        column.refuse(micros.astype(times.dtype).view("i8") != times.view("i8"), _TOO_FAR)
    nanos = times.view("i8") % 1000 if has_nanos else 0
    return _times(micros.view("i8"), nanos, 0 if zone else ABSENT), zone and zones.as_zone(zone)


def _untyped(column: Column, options: TimeOptions, cells: list[Any] | None) -> Read:
    unit, pattern = (options.format, None) if options.format in UNITS else (None, options.format)
    cells = cells or column.typed

    def values() -> list[Any]:
        own = (c.strip() if isinstance(c, str) else c for c in cells or as_list(column.values))
        return [None if is_gap(cell) or is_total(cell) else cell for cell in own]

    sample = [cell for cell in cells or column.sample if not is_gap(cell)] or values()
    first = next((str(cell).strip().removesuffix(".0") for cell in sample if cell is not None), "")
    is_compact = not (unit or pattern) and _COMPACT_DATE.fullmatch(first)
    if is_compact and len(first) == 10:
        remedy = "pass time_format='%Y%m%d%H' or time_format='s'"
        raise column.error(
            0, f"{first} could be a date and an hour, or seconds since 1970; {remedy}"
        )
    if _NUMBER.fullmatch(first) and not (pattern or is_compact):
        return _of_numbers(column, _each(column, values(), _as_number, "{} is no number"), unit)
    if pattern or not (is_compact or any(isinstance(cell, str) for cell in sample)):
        fault = f"does not fit time_format={pattern!r}" if pattern else "is no date; correct it"
        return _of_objects(_each(column, values(), lambda v: _as_time(v, pattern), "{} " + fault))
    is_packed = column.is_text and not cells
    texts = column.native if is_packed else packed(str(v).removesuffix(".0") for v in values())
    arrays, wrong = _core.read_times(texts, options.dayfirst)
    if wrong:
        raise column.error(*wrong)
    if (is_absent := arrays[0] == ABSENT).any():
        remedy = "correct it, or pass time_format=, such as '%d %b %Y %H:%M'"
        is_absent &= [value is not None for value in values()]
        column.refuse(is_absent, "{} is not a date in a known form; " + remedy)
    return _times(*arrays), None


def _each(column: Column, values: list[Any], convert: Callable[[Any], Any], fault: str) -> Any:
    found: list[Any] = []
    try:
        for value in values:
            found.append(None if value is None else convert(value))
    except (ValueError, re.error):
        raise column.error(len(found), fault) from None
    return found


def _as_number(value: Any) -> Any:
    if not isinstance(value, Real | Decimal | str) or isinstance(value, bool):
        raise ValueError("no number")
    if isinstance(value, str):
        value = int(value) if value.isdigit() else float(value.replace(",", "."))
    return value if abs(value) < 2**63 else np.inf


def _of_numbers(column: Column, values: list[Any], unit: str | None) -> Read:
    is_present = np.array([value is not None for value in values])
    numbers = np.array([value or 0 for value in values])
    numbers = numbers.astype(np.int64 if numbers.dtype.kind in "iu" else np.float64)

    def fits(unit: str, origin: int = 0) -> Any:
        low, high = (origin + seconds * 1000.0 * SECOND / UNITS[unit] for seconds in _USUAL_SECONDS)
        return ~is_present | ((numbers >= low) & (numbers < high))

    if unit is None:
        unit = max(("s", "ms", "us", "ns"), key=lambda unit: int(fits(unit).sum()))
        remedy = (
            f"drop it, or pass time_format=, the unit of numbers: {', '.join(map(repr, UNITS))}"
        )
        if fits("excel", _SERIAL_1970).all():
            remedy = "if it is a spreadsheet's serial date, pass time_format='excel'"
        column.refuse(~fits(unit), "the number {} is no usual time; " + remedy)
    each = UNITS[unit]
    column.refuse(~(abs(numbers.astype(float)) < min(1000 * _LAST / each, 2**63)), _TOO_FAR)
    if unit == "excel":  # Such a date is saved with few digits.
        numbers, each = np.rint((numbers - _SERIAL_1970) * 86400.0), UNITS["s"]
    if each == 1:
        micros, nanos = np.divmod(numbers.astype(np.int64), 1000)
    else:
        (whole, part), each = np.divmod(numbers, 1), each // 1000
        micros, nanos = whole.astype("i8") * each + np.rint(part * each).astype("i8"), whole * 0
    # Days are dates, which no time zone moves.
    zone = None if unit in ("D", "excel") else timezone.utc
    return _times(np.where(is_present, micros, ABSENT), nanos, 0 if zone else ABSENT), zone


def _of_objects(times: list[datetime | None]) -> Read:
    def fields(own: datetime) -> tuple[int, int, int]:
        reading = (datetime.combine(own, own.time()) - EPOCH) // MICROSECOND
        return (
            reading,
            getattr(own, "nanosecond", 0),
            zones.offset_of(own) if own.tzinfo else ABSENT,
        )

    # A fixed offset is no zone: later rows may have the summer's.
    found = list({str(own.tzinfo): own.tzinfo for own in times if own}.values())
    is_zone = len(found) == 1 and not isinstance(found[0], timezone | None)
    array = np.array([fields(own) if own else (ABSENT, 0, ABSENT) for own in times], TIME)
    return array, zones.as_zone(found[0]) if is_zone else None


def _as_time(value: Any, pattern: str | None) -> datetime:
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    elif is_from("pandas", value, "Period"):
        value = value.start_time
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    if not pattern:
        raise ValueError("no date")
    text = value if isinstance(value, str) else str(value).removesuffix(".0")
    # Left to itself, strptime matches a zone's name or a PM and then drops it.
    if "%Z" in pattern and "%z" not in pattern:
        text, pattern = (
            re.sub(r"(?<![A-Za-z])[A-Za-z]{1,4}\b", _as_offset, text),
            pattern.replace("%Z", "%z"),
        )
    if "%p" not in pattern:
        return datetime.strptime(text, pattern.replace("%I", "%H"))
    if 0 < (found := datetime.strptime(text, pattern)).hour <= 12:
        return datetime.strptime(text, pattern.replace("%H", "%I"))
    if found.strftime("%p").lower() not in text.lower():
        raise ValueError("the hour is in the other half of the day")
    return found


def _as_offset(name: re.Match[str]) -> str:
    offset = _core.read_times(packed([f"1970-01-01 01:00 {name[0]}"]), True)[0][2][0]
    return name[0] if offset == ABSENT else f"{offset // HOUR:+03}00"
