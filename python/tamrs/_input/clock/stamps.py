"""A column of times of any kind, as the readings of a local clock."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timezone, tzinfo
from decimal import Decimal
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._labels.columns import as_column, as_list, is_from, is_missing
from tamrs._support.checks import flag, show

from . import text, zones
from .zones import DAY, EPOCH, HOUR, MICROSECOND, SECOND, Micros

_NANOS_IN = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1, "h": 1000 * HOUR, "D": 1000 * DAY}
# From 1980 to 2100. No number is in this range in two units.
_USUAL_SECONDS = 315_532_800, 4_102_444_800
# A year is left at each end for offsets and periods.
_FIRST, _LAST = ((datetime(year, 1, 1) - EPOCH) // MICROSECOND for year in (2, 9999))
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE]\+?[0-9]+)?")
_COMPACT_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([0-9]{2}){0,3}")


@dataclass(frozen=True)
class TimeOptions:
    zone: tzinfo | None = None
    dayfirst: bool | None = None
    format: str | None = None

    @classmethod
    def checked(cls, zone: object, dayfirst: object, form: object) -> TimeOptions:
        if not (form is None or (isinstance(form, str) and ("%" in form or form in _NANOS_IN))):
            raise ValueError(
                f"time_format is {show(form)}; it must be a pattern such as '%d.%m.%Y', or the "
                f"unit of numbers since 1970: {', '.join(map(repr, _NANOS_IN))}"
            )
        return cls(
            None if zone is None else zones.as_zone(zone),
            None if dayfirst is None else flag(dayfirst, "dayfirst"),
            form,
        )


@dataclass(frozen=True)
class Stamps:
    """The rows that have a time."""

    rows: NDArray[np.intp]
    readings: Micros
    """What the local clock showed, in microseconds since it showed 1970."""
    nanos: NDArray[np.int64]
    """The rest, which only orders the rows."""
    offsets: Micros
    has_offset: NDArray[np.bool_]
    zone: tzinfo | None = None

    @classmethod
    def of(cls, column: Any, options: TimeOptions) -> Stamps:
        stamps = _typed(column) or _untyped(as_column(column, "the times"), options)
        if (is_far := (stamps.readings < _FIRST) | (stamps.readings > _LAST)).any():
            raise _too_far(stamps.rows[is_far.argmax()])
        return stamps._in_zone(options.zone or stamps.zone)._sorted()

    @property
    def instants(self) -> Micros:
        return self.readings - self.offsets

    def _in_zone(self, zone: tzinfo | None) -> Stamps:
        aware = self.has_offset
        if zone is None:
            if aware.any() and not aware.all():
                raise ValueError(
                    f"row {self.rows[aware.argmax()]} has an offset from UTC and row "
                    f"{self.rows[aware.argmin()]} has none; pass timezone="
                )
            return self
        readings, offsets = self.readings.copy(), self.offsets.copy()
        offsets[aware] = zones.offsets_at_instants(self.instants[aware], zone)
        readings[aware] = self.instants[aware] + offsets[aware]
        offsets[~aware] = zones.offsets_at_readings(readings[~aware], zone)
        return Stamps(self.rows, readings, self.nanos, offsets, np.ones_like(aware), zone)

    def _sorted(self) -> Stamps:
        """Rows with equal times keep their order."""
        order = np.lexsort((self.nanos, self.instants))
        arrays = {k: v[order] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        stamps = replace(self, **arrays)  # type: ignore[arg-type]
        if stamps.zone is None and not stamps._are_of_one_place():
            raise ValueError(
                "the times have the offsets of several time zones, so it is unclear when a day "
                "starts; pass timezone="
            )
        return stamps

    def _are_of_one_place(self) -> bool:
        """Daylight saving moves a clock by an hour, and not twice in a week."""
        before = np.flatnonzero(np.diff(self.offsets))
        spans = self.instants[before[1:] + 1] - self.instants[before[:-1]]
        return not before.size or bool(np.ptp(self.offsets) <= HOUR and (spans > 7 * DAY).all())


def _too_far(row: object) -> ValueError:
    return ValueError(f"the time in row {row} is outside the years 2 to 9998; correct or drop it")


def _plain(rows: Any, readings: Micros, nanos: Any, zone: tzinfo | None) -> Stamps:
    """With a zone, `readings` are those of UTC."""
    has_offset = np.full(len(rows), zone is not None)
    return Stamps(rows, readings, nanos, np.zeros_like(readings), has_offset, zone)


def _typed(column: Any) -> Stamps | None:
    """A column whose type is a date or a time. Each library gives NumPy the times in UTC."""
    dtype = getattr(column, "dtype", None)
    if is_from("pandas", dtype, "ArrowDtype"):
        return _typed(column.array.__arrow_array__())
    if is_from("pandas", dtype, "PeriodDtype"):
        return _typed(column.array.to_timestamp().to_numpy())
    if is_from("pyarrow", column, "Array", "ChunkedArray"):
        is_typed = str(column.type).startswith(("timestamp", "date"))
        zone = getattr(column.type, "tz", None)
    else:
        is_typed = str(dtype).lower().startswith("date")
        zone = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
    if not is_typed:
        return None
    is_zoned_pandas = zone is not None and is_from("pandas", column, "Series", "Index")
    times = np.asarray(column.array.tz_convert(None) if is_zoned_pandas else column)
    rows = np.flatnonzero(~np.isnat(times))
    times = times[rows]
    micros = times.astype("M8[us]")
    has_nanos = np.datetime_data(times.dtype)[0] == "ns"
    if not has_nanos and (overflows := micros.astype(times.dtype) != times).any():
        raise _too_far(rows[overflows.argmax()])
    nanos = times.view(np.int64) % 1000 if has_nanos else np.zeros(len(rows), np.int64)
    return _plain(rows, micros.view(np.int64), nanos, zone and zones.as_zone(zone))


def _untyped(column: Any, options: TimeOptions) -> Stamps:
    rows, values = _present(as_list(column))
    kinds = set(map(type, values))
    unit, pattern = (
        (options.format, None) if options.format in _NANOS_IN else (None, options.format)
    )
    if not values:
        return _of_objects(rows, values, None)
    if bool not in kinds and all(issubclass(kind, Real | Decimal) for kind in kinds):
        if unit or not (pattern or _are_compact_dates(values)):
            return _of_numbers(rows, values, unit)
        values, kinds = [str(value).removesuffix(".0") for value in values], {str}
    if pattern or not all(issubclass(kind, str) for kind in kinds):
        return _of_objects(rows, values, pattern)
    if all(map(_NUMBER.fullmatch, values)) and (unit or not _are_compact_dates(values)):
        number = int if all(map(str.isdigit, values)) else float
        return _of_numbers(rows, list(map(number, values)), unit)
    return Stamps(rows, *text.parse(values, options.dayfirst))


def _present(values: list[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    if set(map(type, values)) <= {str}:
        values = list(map(str.strip, values))
        is_gap = map(text.MISSING.__contains__, values)
    else:
        values = [value.strip() if isinstance(value, str) else value for value in values]
        is_gap = map(_is_gap, values)
    is_present = ~np.fromiter(is_gap, bool, len(values))
    return np.flatnonzero(is_present), list(compress(values, is_present.tolist()))


def _is_gap(value: object) -> bool:
    return value in text.MISSING if isinstance(value, str) else is_missing(value)


def _are_compact_dates(values: list[Any]) -> bool:
    """As 20240131 and 202401310930 are."""
    if not all(_COMPACT_DATE.fullmatch(str(value).removesuffix(".0")) for value in values):
        return False
    if len(str(values[0]).removesuffix(".0")) == 10:
        raise ValueError(
            f"{show(values[0])} could be a date and an hour, or seconds since 1970; pass "
            "time_format='%Y%m%d%H' or time_format='s'"
        )
    return True


def _of_numbers(rows: NDArray[np.intp], values: list[Any], unit: str | None) -> Stamps:
    try:
        numbers = np.array(values, np.int64 if set(map(type, values)) == {int} else np.float64)
    except OverflowError:
        raise _too_far(rows[values.index(max(values, key=abs))]) from None
    nanos_each = _NANOS_IN[unit or _unit_of(numbers)]
    if (is_far := ~(abs(numbers.astype(float)) < 1000 * _LAST / nanos_each)).any():
        raise _too_far(rows[is_far.argmax()])
    if nanos_each == 1:
        micros, nanos = np.divmod(numbers.astype(np.int64), 1000)
    else:
        whole, part = np.divmod(numbers, 1)
        each = nanos_each // 1000
        micros = whole.astype(np.int64) * each + np.rint(part * each).astype(np.int64)
        nanos = np.zeros_like(micros)
    # Days since 1970 are dates, which no time zone moves.
    return _plain(rows, micros, nanos, None if unit == "D" else timezone.utc)


def _unit_of(numbers: NDArray[Any]) -> str:
    def fits(unit: str) -> Any:
        low, high = (seconds * 1000.0 * SECOND / _NANOS_IN[unit] for seconds in _USUAL_SECONDS)
        return (numbers >= low) & (numbers < high)

    unit = max(("s", "ms", "us", "ns"), key=lambda unit: int(fits(unit).sum()))
    if not fits(unit).all():
        raise ValueError(
            f"the number {show(numbers[fits(unit).argmin()])} is no usual time; drop it, or pass "
            f"time_format=, the unit of numbers since 1970: {', '.join(map(repr, _NANOS_IN))}"
        )
    return unit


def _of_objects(rows: NDArray[np.intp], values: list[Any], pattern: str | None) -> Stamps:
    """Python's own dates and times, and text in a form that the user gave."""
    times = [v if isinstance(v, datetime) else _as_datetime(v, pattern) for v in values]
    offsets = np.fromiter(map(zones.offset_of, times), np.int64, len(times))
    naive = ((datetime.combine(time, time.time()) - EPOCH) // MICROSECOND for time in times)
    nanos = np.array([getattr(time, "nanosecond", 0) for time in times], np.int64)
    has_offset = np.array([time.tzinfo is not None for time in times], bool)
    zone = None
    if has_offset.all() and len({str(time.tzinfo) for time in times}) == 1:
        # A fixed offset is no zone: later rows may have the summer's.
        zone = None if isinstance(times[0].tzinfo, timezone) else zones.as_zone(times[0].tzinfo)
    return Stamps(rows, np.fromiter(naive, np.int64, len(times)), nanos, offsets, has_offset, zone)


def _as_datetime(value: Any, pattern: str | None) -> datetime:
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
    if not (isinstance(value, str) and pattern):
        raise ValueError(
            f"{show(value)} is no date, or not of the same kind as the others; the times must be "
            "all dates, all text or all numbers"
        )
    try:
        return datetime.strptime(value, pattern)
    except (ValueError, re.error):
        raise ValueError(f"{show(value)} does not fit time_format={pattern!r}") from None
