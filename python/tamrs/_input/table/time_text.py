"""Times that are written as text.

Texts of one *shape*, such as `0000-00-00 00:00`, have their fields in the same places. So a pattern
is matched once for each shape, and the digits of all its rows are read at once.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._core import room_for
from tamrs._labels.labels import encode

from .zones import DAY, HOUR, MINUTE, SECOND

_LONGEST = 64
_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {name[:n]: i + 1 for i, name in enumerate(_MONTHS.split()) for n in (3, 4, 9)}
# Hours east of Greenwich. Names that several zones share, as CST and IST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"jst": 9, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pdt": -7}
_NAME = rf"(?P<name>{'|'.join(_MONTH_OF)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _YEAR = r"(?P<day>00?)(?:st|nd|rd|th)?", r"(?P<year>0000|00)(?!0)"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<year>0000)-(?P<month>00)$",
    r"(?P<year>0000)-?w(?P<week>00)(?:-?(?P<day>0))?(?!0)",
    r"(?P<year>0000)-(?P<ordinal>000)(?!0)",
    rf"(?P<former>00?)[-/.] ?(?P<latter>00?)[-/.] ?{_YEAR}",
    rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[- ]+{_DAY}[-, ]+(?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
)
_CLOCK = (
    r"(?:(?:[t_:]|,? +(?:at )?)?(?P<hour>00|0(?!0))"
    r"(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?)?"
    r"(?:\s?(?P<half>[ap])\.?\s?m\.?)?)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<sign>[-+])(?P<east_hours>00|0(?!0))(?::?(?P<east_minutes>00))?)?"
)
_PATTERNS = [re.compile(_WEEKDAY + date + _CLOCK, re.I) for date in _DATES]
_NUMBERS = "year month day week ordinal former latter hour minute second fraction"

Fields = dict[str, NDArray[np.int64]]
Refuse = Callable[[Any, str], ValueError]
"""The error for the text at a position, given what is wrong with it."""


def is_time(text: str) -> bool:
    return len(text) <= _LONGEST and _match(re.sub("[0-9]", "0", text)) is not None


def _match(shape: str) -> re.Match[str] | None:
    for match in filter(None, (pattern.fullmatch(shape) for pattern in _PATTERNS)):
        # After a bare date, "-09:00" could be a time of day.
        if match["hour"] or match["sign"] != "-" or match["east_minutes"]:
            return match
    return None


def parse(texts: list[str], dayfirst: bool | None, refuse: Refuse) -> tuple[Any, Any, Any, Any]:
    """The readings, their nanoseconds, their offsets from UTC, and which have one."""
    fields = _fields(texts, refuse)
    _settle_day_and_month(fields, dayfirst, refuse)
    year, month, day, week = fields["year"], fields["month"], fields["day"], fields["week"]
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    firsts = months.astype("M8[D]").view(np.int64)
    # A week belongs to the year of its Thursday, and 1970 began on one.
    thursdays = firsts + -firsts % 7 + 7 * (week - 1)
    days = np.where(fields["has_week"], thursdays - 4, firsts - 1) + day
    within = np.where(fields["has_week"], thursdays, days).astype("M8[D]")
    is_in_year = (within.astype("M8[Y]") == months) & (day > 0) & ((day < 8) | (week == 0))
    is_wrong = ~np.where(fields["counts_in_year"], is_in_year, within.astype("M8[M]") == months)
    clock = fields["hour"] * HOUR + fields["minute"] * MINUTE + fields["second"] * SECOND
    is_wrong |= (month < 1) | (month > 12) | (abs(fields["offset"]) >= DAY)
    is_wrong |= (clock > DAY) | (fields["minute"] > 59) | (fields["second"] > 60)
    if is_wrong.any():
        raise refuse(is_wrong.argmax(), "is no real time; correct or drop it")
    micros, nanos = np.divmod(fields["fraction"], 1000)
    return days * DAY + clock + micros, nanos, fields["offset"], fields["has_offset"] > 0


def _fields(texts: list[str], refuse: Refuse) -> Fields:
    fault = (
        "is not a date in a known form; correct it, or pass time_format=, such as '%d %b %Y %H:%M'"
    )
    if len(longest := max(texts, key=len)) > _LONGEST:
        raise refuse(texts.index(longest), fault)
    room_for((10 * len(longest) + 200) * len(texts))
    array = np.array(texts)
    characters = array.view(np.uint32).reshape(len(texts), -1)
    is_digit = (characters >= ord("0")) & (characters <= ord("9"))
    masked = np.where(is_digit, np.uint32(ord("0")), characters).view(array.dtype).ravel()
    codes, shapes = encode(masked.tolist(), "the times")
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    fields: Fields = defaultdict(lambda: np.zeros(len(texts), np.int64))
    for shape, rows in zip(shapes, groups, strict=True):
        if (match := _match(str(shape))) is None:
            raise refuse(rows[0], fault)
        for name, values in _read(match, characters[rows] - ord("0")).items():
            fields[name][rows] = values
    return fields


def _read(match: re.Match[str], digits: NDArray[Any]) -> dict[str, Any]:
    parts = {name: text.casefold() for name, text in match.groupdict().items() if text}

    def number(name: str) -> Any:
        start, end = match.span(name)
        return digits[:, start:end] @ 10 ** np.arange(end - start, dtype=np.int64)[::-1]

    found: dict[str, Any] = {"day": 1, "month": _MONTH_OF.get(parts.get("name", ""), 1)}
    found |= {name: number(name) for name in _NUMBERS.split() if name in parts}
    found["day"] = found.pop("ordinal", found["day"])
    if len(parts["year"]) == 2:
        found["year"] += np.where(found["year"] < 69, 2000, 1900)  # As POSIX has it.
        found["may_start_with_year"] = len(parts.get("former") or parts["day"]) == 2
    if "fraction" in parts:
        found["fraction"] *= 10 ** (9 - len(parts["fraction"]))
    if "half" in parts:
        hour, is_late = found["hour"], parts["half"] == "p"
        found["hour"] = np.where(hour > 12, hour if is_late else 99, hour % 12 + 12 * is_late)
    if "hour" in parts and ("sign" in parts or "zone" in parts):  # A bare date keeps its day.
        east = number("east_hours") * HOUR + number("east_minutes") * MINUTE
        east = (-east if parts.get("sign") == "-" else east) + _ZONES[parts.get("zone", "z")] * HOUR
        found |= {"offset": east, "has_offset": True}
    signs = {
        "is_unordered": {"former"},
        "has_week": {"week"},
        "counts_in_year": {"week", "ordinal"},
    }
    return found | {sign: True for sign, names in signs.items() if names & set(parts)}


def _settle_day_and_month(fields: Fields, dayfirst: bool | None, refuse: Refuse) -> None:
    """For dates such as 03/04/2024, and those in which a short year could come first."""
    rows = np.flatnonzero(fields["is_unordered"])
    former, latter = fields["former"][rows], fields["latter"][rows]
    is_told = dayfirst is not None
    if dayfirst is None and rows.size:
        dayfirst = bool(former.max() > 12)
        if dayfirst and latter.max() > 12:
            fault = "has the day second, and another date has it first; write all dates alike"
            raise refuse(rows[latter.argmax()], fault)
        if not dayfirst and latter.max() <= 12 and (differ := former != latter).any():
            fault = "day and month could be swapped in {}; pass dayfirst=True or dayfirst=False"
            raise refuse(rows[differ.argmax()], fault)
    fields["day"][rows], fields["month"][rows] = (former, latter) if dayfirst else (latter, former)
    is_short = fields["may_start_with_year"] > 0
    year, month, day = (fields[name] for name in ("year", "month", "day"))
    if (
        is_told
        or not is_short.all()
        or (year % 100 > 31).any()
        or (rows.size and latter.max() > 12)
    ):
        return
    # A log covers days sooner than decades. A month's name mostly follows its day.
    span, other = (np.ptp(y * 372 + month * 31 + d) for y, d in ((year, day), (day, year % 100)))
    if span > 20 * other or (rows.size and other <= 2 * span):
        form = "%y-%m-%d" if rows.size else "%y-%b-%d"
        fault = f"could start with its year; pass dayfirst=True, or a time_format= such as '{form}'"
        raise refuse(0, fault)


def by_pattern(text: str, pattern: str) -> datetime:
    """`strptime`, which left to itself matches a zone's name or a PM and then drops it."""
    if "%Z" in pattern and "%z" not in pattern:
        names = rf"(?i)(?<![a-z])({'|'.join(_ZONES)})(?![a-z])"
        text = re.sub(names, lambda name: f"{_ZONES[name[0].lower()]:+03}00", text)
        pattern = pattern.replace("%Z", "%z")
    if "%p" not in pattern or "%I" in pattern:
        return datetime.strptime(text, pattern if "%p" in pattern else pattern.replace("%I", "%H"))
    time = datetime.strptime(text, pattern)
    if 0 < time.hour <= 12:
        return datetime.strptime(text, pattern.replace("%H", "%I"))
    if time.strftime("%p").lower() not in text.lower():
        raise ValueError("the hour is in the other half of the day")
    return time
