"""A column of times of any kind, as the readings of a clock with their offsets from UTC."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._input.sniff.words import is_gap, is_total
from tamrs._labels.columns import as_list, is_from
from tamrs._support.checks import flag, show

from . import time_text, zones
from .column import Column
from .time_text import Refuse
from .zones import DAY, EPOCH, HOUR, MICROSECOND, SECOND, Micros

UNITS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1, "h": 1000 * HOUR, "D": 1000 * DAY}
"""In nanoseconds. The serial dates of a spreadsheet count days from the end of 1899."""
UNITS["excel"], _SERIAL_1970 = 1000 * DAY, 25569
# From 1980 to 2100. No number is in this range in two units.
_USUAL_SECONDS = 315_532_800, 4_102_444_800
# A year is left at each end for offsets and periods.
_FIRST, _LAST = ((datetime(year, 1, 1) - EPOCH) // MICROSECOND for year in (2, 9999))
_TOO_FAR = "is outside the years 2 to 9998; correct or drop it"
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
        return cls(
            None if zone is None else zones.as_zone(zone),
            None if dayfirst is None else flag(dayfirst, "dayfirst"),
            form,
        )


class Written(NamedTuple):
    """The times as a column has them, for the rows that have one."""

    rows: NDArray[np.intp]
    readings: Micros
    """What the clock showed, in microseconds since it showed 1970."""
    nanos: NDArray[np.int64]
    offsets: Micros
    has_offset: NDArray[np.bool_]
    zone: tzinfo | None = None


def read_times(column: Column, options: TimeOptions, values: list[Any] | None = None) -> Written:
    """`values` stand in for the column's first cells."""
    times = _typed(column) if values is None else None
    if times is None:
        rows, values = _present(values or column.typed or as_list(column.values))
        times = _untyped(rows, values, options, refusal(column, rows))
    if (is_far := (times.readings < _FIRST) | (times.readings > _LAST)).any():
        raise refusal(column, times.rows)(is_far.argmax(), _TOO_FAR)
    return times


def refusal(column: Column, rows: Any) -> Refuse:
    """The cell's value goes first, unless the fault has a place for it."""

    def refuse(position: Any, fault: str) -> ValueError:
        cell = column.cell(int(rows[position]))
        return cell.error(
            (fault if "{}" in fault else "{} " + fault).replace("{}", show(cell.value))
        )

    return refuse


def read_pair(columns: list[Column], options: TimeOptions) -> Written:
    """From a column of dates and one of times of day. A pattern is for the two side by side."""
    days, clocks = columns
    day_form, *rest = re.split(r"[\sT_,]*(?=%[HIXp])", options.format or "", maxsplit=1)
    dates = read_times(days, replace(options, format=day_form or None))
    if dates.zone is not None:
        instants = dates.readings - dates.offsets
        dates = dates._replace(readings=instants + zones.offsets_at_instants(instants, dates.zone))
    if (is_timed := dates.readings % DAY > 0).any():
        fault = "has a time of day already; give time_column one name"
        raise refusal(days, dates.rows)(is_timed.argmax(), fault)
    form = "".join(rest)
    texts = [_on_first_day(cell, form) for cell in clocks.typed or as_list(clocks.values)]
    times = read_times(clocks, TimeOptions(format=f"%Y-%m-%d {form}" if form else None), texts)
    rows, day, clock = np.intersect1d(dates.rows, times.rows, True, return_indices=True)
    readings = dates.readings[day] + times.readings[clock]
    nanos, offsets, has_offset = times.nanos[clock], times.offsets[clock], times.has_offset[clock]
    return Written(rows, readings, nanos, offsets, has_offset, dates.zone)


def _on_first_day(cell: Any, form: str) -> Any:
    """A time of day, as one of 1 January 1970. A number is an hour, or else a share of a day."""
    if is_gap(cell):
        return None
    if isinstance(cell, time | datetime):
        return datetime.combine(EPOCH, cell if isinstance(cell, time) else cell.timetz())
    if isinstance(cell, timedelta | np.timedelta64):
        return EPOCH + (cell if isinstance(cell, timedelta) else cell.astype("m8[us]").item())
    text = str(cell).strip().removesuffix(".0")
    if re.fullmatch(r"0[.,][0-9]{3,}", text) or (isinstance(cell, float) and 0 < cell < 1):
        return EPOCH + timedelta(seconds=round(86400 * float(text.replace(",", "."))))
    return f"1970-01-01 {text.zfill(len(form) if text.isdigit() else 0)}"


def _plain(rows: Any, readings: Micros, nanos: Any, zone: tzinfo | None) -> Written:
    """With a zone, `readings` are those of UTC."""
    has_offset = np.full(len(rows), zone is not None)
    return Written(rows, readings, nanos, np.zeros_like(readings), has_offset, zone)


def _typed(column: Column) -> Written | None:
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
    rows = np.flatnonzero(~np.isnat(times := np.asarray(cells)))
    times = times[rows]
    micros = times.astype("M8[us]")
    has_nanos = np.datetime_data(times.dtype)[0] == "ns"
    if not has_nanos and (overflows := micros.astype(times.dtype) != times).any():
        raise refusal(column, rows)(overflows.argmax(), _TOO_FAR)
    nanos = times.view(np.int64) % 1000 if has_nanos else np.zeros(len(rows), np.int64)
    return _plain(rows, micros.view(np.int64), nanos, zone and zones.as_zone(zone))


def _present(values: list[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    """A last row of totals has no time."""
    values = [value.strip() if isinstance(value, str) else value for value in values]
    is_present = ~np.fromiter(map(is_gap, values), bool, len(values))
    is_present[-1:] &= not any(map(is_total, values[-1:]))
    return np.flatnonzero(is_present), list(compress(values, is_present.tolist()))


def _untyped(rows: Any, values: list[Any], options: TimeOptions, refuse: Refuse) -> Written:
    kinds = set(map(type, values))
    unit, pattern = (options.format, None) if options.format in UNITS else (None, options.format)
    are_numbers = bool not in kinds and all(issubclass(kind, Real | Decimal) for kind in kinds)
    has_text = any(issubclass(kind, str) for kind in kinds)
    if values and (are_numbers or (has_text and all(map(_NUMBER.fullmatch, map(str, values))))):
        if unit or not (pattern or _are_compact_dates(values, refuse)):
            return _of_numbers(rows, values, unit, refuse)
        values, has_text = [str(value).removesuffix(".0") for value in values], True
    if has_text and not pattern:
        return Written(rows, *time_text.parse(list(map(str, values)), options.dayfirst, refuse))
    return _of_objects(rows, values, pattern, refuse)


def _are_compact_dates(values: list[Any], refuse: Refuse) -> bool:
    """As 20240131 and 202401310930 are."""
    if not all(_COMPACT_DATE.fullmatch(str(value).removesuffix(".0")) for value in values):
        return False
    if len(str(values[0]).removesuffix(".0")) == 10:
        remedy = "pass time_format='%Y%m%d%H' or time_format='s'"
        raise refuse(0, f"could be a date and an hour, or seconds since 1970; {remedy}")
    return True


def _of_numbers(rows: Any, values: list[Any], unit: str | None, refuse: Refuse) -> Written:
    if any(isinstance(value, str) for value in values):
        values = [int(v) if v.isdigit() else float(v.replace(",", ".")) for v in map(str, values)]
    try:
        numbers = np.array(values, np.int64 if set(map(type, values)) == {int} else np.float64)
    except OverflowError:
        raise refuse(values.index(max(values, key=abs)), _TOO_FAR) from None
    nanos_each = UNITS[unit or _unit_of(numbers, refuse)]
    if (is_far := ~(abs(numbers.astype(float)) < 1000 * _LAST / nanos_each)).any():
        raise refuse(is_far.argmax(), _TOO_FAR)
    if unit == "excel":  # Such a date is saved with few digits.
        numbers, nanos_each = np.rint((numbers - _SERIAL_1970) * 86400.0), UNITS["s"]
    if nanos_each == 1:
        micros, nanos = np.divmod(numbers.astype(np.int64), 1000)
    else:
        whole, part = np.divmod(numbers, 1)
        each = nanos_each // 1000
        micros = whole.astype(np.int64) * each + np.rint(part * each).astype(np.int64)
        nanos = np.zeros_like(micros)
    # Days are dates, which no time zone moves.
    return _plain(rows, micros, nanos, None if unit in ("D", "excel") else timezone.utc)


def _unit_of(numbers: NDArray[Any], refuse: Refuse) -> str:
    def fits(unit: str, origin: int = 0) -> Any:
        low, high = (origin + seconds * 1000.0 * SECOND / UNITS[unit] for seconds in _USUAL_SECONDS)
        return (numbers >= low) & (numbers < high)

    unit = max(("s", "ms", "us", "ns"), key=lambda unit: int(fits(unit).sum()))
    if fits(unit).all():
        return unit
    remedy = f"drop it, or pass time_format=, the unit of numbers: {', '.join(map(repr, UNITS))}"
    if fits("excel", _SERIAL_1970).all():
        remedy = "if it is a spreadsheet's serial date, pass time_format='excel'"
    raise refuse(fits(unit).argmin(), f"the number {{}} is no usual time; {remedy}")


def _of_objects(rows: Any, values: list[Any], pattern: str | None, refuse: Refuse) -> Written:
    """Python's own dates and times, and text in a form that the user gave."""
    times: list[datetime] = []
    try:
        for value in values:
            times.append(value if isinstance(value, datetime) else _as_datetime(value, pattern))
    except (ValueError, re.error):
        fault = "is no date, or not of the same kind as the others; correct it"
        raise refuse(
            len(times), f"does not fit time_format={pattern!r}" if pattern else fault
        ) from None
    offsets = np.fromiter(map(zones.offset_of, times), np.int64, len(times))
    naive = ((datetime.combine(time, time.time()) - EPOCH) // MICROSECOND for time in times)
    nanos = np.array([getattr(time, "nanosecond", 0) for time in times], np.int64)
    has_offset = np.array([time.tzinfo is not None for time in times], bool)
    zone = None
    if has_offset.all() and len({str(time.tzinfo) for time in times}) == 1:
        # A fixed offset is no zone: later rows may have the summer's.
        zone = None if isinstance(times[0].tzinfo, timezone) else zones.as_zone(times[0].tzinfo)
    return Written(rows, np.fromiter(naive, np.int64, len(times)), nanos, offsets, has_offset, zone)


def _as_datetime(value: Any, pattern: str | None) -> datetime:
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    elif is_from("pandas", value, "Period"):
        value = value.start_time
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    if not (isinstance(value, str) and pattern):
        raise ValueError("no date")
    return time_text.by_pattern(value, pattern)
