"""A column of times of any kind, as the readings of a clock with their offsets from UTC."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._labels.columns import is_from
from tamrs._support.checks import flag, show

from . import zones
from .column import Column, packed
from .numbers import Mark, parsed
from .spellings import NO_TIME, is_amount, is_no_time, is_number
from .zones import DAY, EPOCH, HOUR, MICROSECOND, SECOND

# What the clock showed, in microseconds since it showed 1970, and how far it is east of UTC.
TIME = np.dtype([("reading", "i8"), ("nanos", "i2"), ("offset", "i8")])
ABSENT = -(2**63)
Times = NDArray[Any]
"""A `TIME` for each row. Its reading or its offset may be `ABSENT`."""
Read = tuple[Times, tzinfo | None]

# In nanoseconds. The serial dates of a spreadsheet count days from the end of 1899.
UNITS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1, "h": 1000 * HOUR, "D": 1000 * DAY}
UNITS["excel"] = 1000 * DAY
_SERIAL_1970 = 25569
# From 1980 to 2100. No number is in this range in two units.
_USUAL_SECONDS = 315_532_800, 4_102_444_800
# A year is left at each end for offsets and periods.
_FIRST, _LAST = ((datetime(year, 1, 1) - EPOCH) // MICROSECOND for year in (2, 9999))
# The largest time of pandas, like any in the first or the last year, stands for "never".
_LAST_OF_PANDAS = 2**63 // 1000
_LAST_YEAR_ENDS = _LAST + 366 * DAY
_SHORTHANDS = {"T": "%H:%M:%S", "R": "%H:%M", "F": "%Y-%m-%d", "D": "%m/%d/%y", "r": "%I:%M:%S %p"}
_TOO_FAR = "{} is outside the years 2 to 9998; correct or drop it"
_SLOT = re.compile(r" ([0-9]{1,2}:[0-9]{2}) ?- ?([0-9]{1,2}:[0-9]{2})$")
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
        if form and "%" in form:
            form = re.sub("%(.)", lambda code: _SHORTHANDS.get(code[1], code[0]), form)
        if form and re.search("%[UW]", form) and not re.search("%[aAuwdj]", form):
            raise ValueError(f"time_format is {show(form)}, whose week needs a day of the week")
        if form and re.search("%[Yy].?%M|%M.?%[Yyd]", form) and not re.search("%[mbB]", form):
            raise ValueError(f"time_format is {show(form)}, which lacks the month; that is %m")
        is_first = None if dayfirst is None else flag(dayfirst, "dayfirst")
        return cls(None if zone is None else zones.as_zone(zone), is_first, form)


def is_date(cell: object) -> bool:
    return isinstance(cell, date | np.datetime64) or is_from("pandas", cell, "Period")


def is_time(cell: object) -> bool:
    """Whether it is one, or has the form of one, even if that does not exist."""
    if is_date(cell):
        return True
    arrays, fault = _core.read_times(packed([str(cell)]), True)
    return bool(fault or arrays[0][0] != ABSENT)


def looks_like_times(column: Column) -> bool:
    """Most cells are enough, since a faulty time must be an error, and not pool the periods."""
    return not column.has_numbers and column.mostly(is_time)


def read_times(column: Column, options: TimeOptions) -> Read:
    """With the column's own zone, if it has one."""
    times, zone = (None if column.typed else _typed(column)) or _untyped(column, options)
    readings = times["reading"]
    is_in_last_year = (readings >= _LAST) & (readings < _LAST_YEAR_ENDS)
    is_in_first_year = (readings < _FIRST) & (readings >= _FIRST - 366 * DAY)
    readings[is_in_last_year | is_in_first_year | (readings == _LAST_OF_PANDAS)] = ABSENT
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
    days.refuse(midnights % DAY > 0, "{} has a time of day already; name that column alone")
    clocks = replace(clocks, typed=_on_first_day(clocks.cells, form))
    times, _ = read_times(clocks, TimeOptions(format=form and f"%Y-%m-%d {form}"))
    has_date, has_clock = (own["reading"] != ABSENT for own in (dates, times))
    clocks.refuse(has_date & ~has_clock, "the date has no time of day; fill it in")
    times["reading"] = np.where(~has_date, ABSENT, times["reading"] + midnights)
    return times, zone


def _on_first_day(cells: list[Any], form: str) -> list[Any]:
    """Times of day, as those of 1 January 1970. The numbers of a column are all of one sort."""
    texts = [str(cell).strip().removesuffix(".0").removeprefix("0 days ") for cell in cells]
    numbers = {text: float(text.replace(",", ".")) for text in set(texts) if is_number(text)}
    are_shares = not form and all(0 <= number < 1 for number in numbers.values())
    # Whole numbers have lost their first zeros: 5 is an hour, but beside 1745 it is 00:05.
    width = len(form) or (max(map(len, filter(str.isdigit, numbers)), default=0) + 1) // 2 * 2

    def moved(cell: Any, text: str) -> Any:
        if is_no_time(cell):
            return None
        if isinstance(cell, time | datetime):
            return datetime.combine(EPOCH, cell if isinstance(cell, time) else cell.timetz())
        if isinstance(cell, timedelta | np.timedelta64):
            return np.datetime64(EPOCH) + np.timedelta64(cell, "us")
        if are_shares and text in numbers:
            return EPOCH + timedelta(seconds=round(86400 * numbers[text]))
        if isinstance(cell, float) and cell % 1:
            return "?"  # 10.25 could be 10:15 or 10:25.
        return f"1970-01-01 {text.zfill(width * text.isdigit())}"

    return list(map(moved, cells, texts))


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


def _untyped(column: Column, options: TimeOptions) -> Read:
    """Whatever is no number becomes text, which the core reads."""
    unit, pattern = (options.format, None) if options.format in UNITS else (None, options.format)

    @cache
    def values() -> list[Any]:
        own = (cell.strip() if isinstance(cell, str) else cell for cell in column.cells)
        return [None if is_no_time(cell) else cell for cell in own]

    texts, zone = _as_texts(column), None
    sample = [cell for cell in column.typed or column.sample if not is_no_time(cell)] or values()
    first = next((str(cell).strip().removesuffix(".0") for cell in sample if cell is not None), "")
    is_compact = not (unit or pattern) and _COMPACT_DATE.fullmatch(first)
    if is_compact and len(first) == 10:
        remedy = "pass time_format='%Y%m%d%H' or time_format='s'"
        raise column.error(0, f"{first} could be a date and an hour, or seconds; {remedy}")
    if is_amount(first) and not (pattern or is_compact or any(map(is_date, sample))):
        is_present = [v is not None for v in values()] if texts is None else _are_filled(texts)
        return _of_numbers(column, np.asarray(is_present), unit)
    if not pattern and first and _are_slots([cell for cell in sample if cell is not None]):
        fault = "could be a stretch of time, or have an offset; write its start alone"
        raise column.error(0, "{} " + fault + ", or pass time_format= with %z")
    if pattern or texts is None:
        is_present = [value is not None for value in values()]
        of_string = cache(partial(_as_text, options=options))
        texts = packed(of_string(v) if type(v) is str else _as_text(v, options) for v in values())
        own = (getattr(value, "tzinfo", None) for value in values() if value is not None)
        # A fixed offset is no zone: later rows may have the summer's.
        if len(found := list({str(z): z for z in own}.values())) == 1:
            zone = None if isinstance(found[0], timezone | None) else zones.as_zone(found[0])
    else:
        is_present = _are_filled(texts)
    arrays, wrong = _core.read_times(texts, options.dayfirst)
    if wrong:
        raise column.error(*wrong)
    if (is_absent := (arrays[0] == ABSENT) & is_present).any():
        fault = (
            "is not a date in a known form; correct it, or pass time_format=, such as "
            "'%d %b %Y %H:%M' or 'excel'"
        )
        if is_time(f"1970-01-01 {first}") and not is_number(first):
            fault = (
                "is a time of day; add its date, or name a pair of columns: that of the date, then "
                "this one"
            )
        column.refuse(
            is_absent, "{} " + (f"does not fit time_format={pattern!r}" if pattern else fault)
        )
    return _times(*arrays), zone


def _as_texts(column: Column) -> Any:
    """Its cells for the core, and empty where they spell no time. None unless all are text."""
    if column.typed or not (column.is_text or set(map(type, column.cells)) == {str}):
        return None
    texts = column.native if column.is_text else packed(column.cells)
    data, firsts = b"\0" + texts.tobytes(), texts[np.flatnonzero(texts == 0)[:-1] + 1]
    # The search is slow, and needless where all cells start with digits other than such a date's.
    starts_with_digits = data[1:2].isdigit() and not firsts.tobytes().strip(b"\x000123456789")
    if not starts_with_digits or b"\x0000" in data or b"9999" in data:
        data = re.sub(f"\0{NO_TIME}(?=\0)".encode(), b"\0", data)
    return np.frombuffer(data, np.uint8)[1:]


def _are_filled(texts: Any) -> Any:
    return np.diff(np.flatnonzero(texts == 0), prepend=-1) > 1


def _are_slots(cells: list[Any]) -> bool:
    """As 09:00-10:00 is. After an ISO date it is a time in Hawaii, unless the offsets are many."""
    found = [own for cell in cells if isinstance(cell, str) and (own := _SLOT.search(cell))]
    if len(found) < len(cells) or any(own[1].zfill(5) >= own[2].zfill(5) for own in found):
        return False
    is_iso = re.match("(?!1970-01-01)[0-9]{4}-", cells[0]) is not None
    return not is_iso or len({own[2] for own in found}) > 2


def _of_numbers(column: Column, is_present: Any, unit: str | None) -> Read:
    reals, marks, _ = parsed(column)
    column.refuse(np.isnan(reals) & is_present, "{} is no number")
    # 45,365 is a serial date with its thousands set off, and 45,365 seconds are a short time.
    is_fraction = (marks >= Mark.UNCLEAR_POINT) & (unit not in ("excel", None))
    numbers: Any = np.where(is_present, reals, 0) / np.where(is_fraction, 1e3, 1)
    if (numbers >= 2**53).any():  # A float cannot hold nanoseconds since 1970.
        with suppress(ValueError, OverflowError):
            cells = zip(column.cells, is_present, strict=True)
            numbers = np.array([int(str(cell)) if own else 0 for cell, own in cells], np.int64)

    def fits(unit: str, origin: int = 0) -> Any:
        low, high = (origin + seconds * 1000.0 * SECOND / UNITS[unit] for seconds in _USUAL_SECONDS)
        return ~is_present | ((numbers >= low) & (numbers < high))

    if unit is None:
        unit = max(("s", "ms", "us", "ns"), key=lambda unit: int(fits(unit).sum()))
        units = ", ".join(map(repr, UNITS))
        remedy = f"empty it if there is none, or pass time_format=, the unit of numbers: {units}"
        if fits("excel", _SERIAL_1970).all():
            remedy = "if it is a spreadsheet's serial date, pass time_format='excel'"
        column.refuse(~fits(unit), "the number {} is no usual time; " + remedy)
    each = UNITS[unit]
    limit = min(1000 * _LAST_YEAR_ENDS / each + _SERIAL_1970 * (unit == "excel"), 2**63)
    column.refuse(~(abs(numbers.astype(float)) < limit), _TOO_FAR)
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


def _as_text(value: Any, options: TimeOptions) -> str:
    """Empty if it does not fit the pattern."""
    form = options.format or ""
    if not isinstance(value, str) and is_date(value):
        return str(getattr(value, "start_time", value))  # A period of pandas has one.
    is_as_typed = "%" in form and isinstance(value, str)
    text = "" if value is None else str(value).removesuffix("" if is_as_typed else ".0")
    if not form:
        return text
    with suppress(ValueError, OverflowError, re.error):
        if form == "excel" and is_number(text):
            return str(EPOCH + timedelta(seconds=round(86400 * (float(text) - _SERIAL_1970))))
        return _by_pattern(text, form, bool(options.zone)) if "%" in form else text
    return ""


def _by_pattern(text: str, pattern: str, is_zoned: bool) -> str:
    """Left to itself, strptime matches a zone's name or a PM and then drops it."""
    is_number = text.isdigit() and re.fullmatch("%[dmyHI](%[YdmyHIMS])+", pattern)
    if is_number and len(text) == len(pattern) + 2 * pattern.count("Y") - 1:
        text = f"0{text}"  # It has lost its first zero, and strptime would cut it in other places.
    if is_zoned and "%z" not in pattern.lower():
        pattern = re.sub(r"(?<!%)(Z|UTC|GMT)$", "%Z", pattern)
    if "%Z" in pattern and "%z" not in pattern:
        text = re.sub(r"(?<![A-Za-z])[A-Za-z]{1,4}\b([-+][0-9:]+)?", _as_offset, text)
        pattern = pattern.replace("%Z", "%z")
    found = datetime.strptime(text, pattern if "%p" in pattern else pattern.replace("%I", "%H"))
    if "%p" in pattern and 0 < found.hour <= 12:
        found = datetime.strptime(text, pattern.replace("%H", "%I"))
    elif "%p" in pattern and found.strftime("%p").lower() not in text.lower():
        return ""
    # A bare date keeps its day, whatever its offset.
    return str(found if re.search("%[HIMSXc]", pattern) else found.date())


def _as_offset(name: re.Match[str]) -> str:
    arrays, fault = _core.read_times(packed([f"1970-01-01 01:00 {name[0]}"]), True)
    if fault or (offset := int(arrays[2][0])) == ABSENT:
        return name[0]
    return f"{EPOCH.replace(tzinfo=timezone(offset * MICROSECOND)):%z}"
