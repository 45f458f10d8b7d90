"""Times that are written as text.

Texts of one *shape*, such as `0000-00-00 00:00`, have their fields in the same places. So a pattern
is matched once for each shape, and the digits of all its rows are read at once.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs._core import room_for
from tamrs._labels.labels import encode
from tamrs._support.checks import show

from .zones import DAY, HOUR, MINUTE, SECOND, Micros

MISSING = frozenset({"", "NA", "N/A", "NaN", "NaT", "nan", "None", "null", "NULL", "\\N", "<NA>"})

_LONGEST = 64
_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {name[:n]: i + 1 for i, name in enumerate(_MONTHS.split()) for n in (3, 4, 9)}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<year>0000)-(?P<month>00)$",
    r"(?P<former>00?)[-/.](?P<latter>00?)[-/.](?P<year>0000|00)(?!0)",
    r"(?P<day>00?)[-/ ](?P<name>[a-z]+)[-/ ](?P<year>0000|00)(?!0)",
    r"(?P<name>[a-z]+)\.? +(?P<day>00?),? (?P<year>0000)",
)
_CLOCK = (
    r"(?:(?:[t_:]|,? +)?(?P<hour>00|0(?!0))"
    r"(?::?(?P<minute>00)(?::?(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?)?"
    r"(?:(?: |\u202f)?(?P<half>[ap]m))?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<east_hours>00)(?::?(?P<east_minutes>00))?)?)?"
)
_PATTERNS = [re.compile(_WEEKDAY + date + _CLOCK, re.I) for date in _DATES]
_NUMBERS = ("year", "month", "day", "former", "latter", "hour", "minute", "second", "fraction")

Fields = dict[str, NDArray[np.int64]]


class Parsed(NamedTuple):
    readings: Micros
    nanos: NDArray[np.int64]
    offsets: Micros
    has_offset: NDArray[np.bool_]


def parse(texts: list[str], dayfirst: bool | None) -> Parsed:
    fields = _fields(texts)
    _settle_day_and_month(fields, texts, dayfirst)
    year, month, day = fields["year"], fields["month"], fields["day"]
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    dates = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    clock = fields["hour"] * HOUR + fields["minute"] * MINUTE + fields["second"] * SECOND
    is_wrong = (month < 1) | (month > 12) | (dates.astype("M8[M]") != months)
    is_wrong |= (clock > DAY) | (fields["minute"] > 59) | (fields["second"] > 60)
    is_wrong |= abs(fields["offset"]) >= DAY
    if is_wrong.any():
        raise ValueError(f"{show(texts[is_wrong.argmax()])} is no real time; correct or drop it")
    micros, nanos = np.divmod(fields["fraction"], 1000)
    readings = dates.view(np.int64) * DAY + clock + micros
    return Parsed(readings, nanos, fields["offset"], fields["has_offset"] > 0)


def _fields(texts: list[str]) -> Fields:
    names = (*_NUMBERS, "offset", "has_offset", "is_unordered", "has_short_year")
    fields = {name: np.zeros(len(texts), np.int64) for name in names}
    for match, rows, digits in _by_shape(texts):
        for name, values in _read(match, digits).items():
            fields[name][rows] = values
    return fields


def _by_shape(texts: list[str]) -> Iterator[tuple[re.Match[str], Any, NDArray[Any]]]:
    """Each shape's match, its rows, and their characters as digits."""
    if len(longest := max(texts, key=len)) > _LONGEST:
        raise _unknown_form(longest)
    room_for(10 * len(longest) * len(texts))
    array = np.array(texts)
    characters = array.view(np.uint32).reshape(len(texts), -1)
    is_digit = (characters >= ord("0")) & (characters <= ord("9"))
    masked = np.where(is_digit, np.uint32(ord("0")), characters).view(array.dtype).ravel()
    codes, shapes = encode(masked.tolist(), "the times")
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(shapes, groups, strict=True):
        match = next(filter(None, (pattern.fullmatch(str(shape)) for pattern in _PATTERNS)), None)
        if match is None or match.groupdict().get("name", "may").lower() not in _MONTH_OF:
            raise _unknown_form(texts[rows[0]])
        yield match, rows, characters[rows] - ord("0")


def _unknown_form(text: str) -> ValueError:
    return ValueError(
        f"{show(text)} is not a date in a known form; correct it, or pass time_format=, such as "
        "'%d %b %Y %H:%M'"
    )


def _read(match: re.Match[str], digits: NDArray[Any]) -> dict[str, Any]:
    parts = {name: text.lower() for name, text in match.groupdict().items() if text}

    def number(name: str) -> Any:
        start, end = match.span(name)
        return digits[:, start:end] @ 10 ** np.arange(end - start, dtype=np.int64)[::-1]

    found: dict[str, Any] = {"day": 1}
    found |= {name: number(name) for name in _NUMBERS if name in parts}
    found["is_unordered"] = "former" in parts
    if len(parts["year"]) == 2:
        found["year"] += np.where(found["year"] < 69, 2000, 1900)  # As POSIX has it.
        found["has_short_year"] = True
    if "name" in parts:
        found["month"] = _MONTH_OF[parts["name"]]
    if "fraction" in parts:
        found["fraction"] *= 10 ** (9 - len(parts["fraction"]))
    if "half" in parts:
        found["hour"] = found["hour"] % 12 + 12 * (parts["half"] == "pm")
    if "sign" in parts:
        east = number("east_hours") * HOUR + number("east_minutes") * MINUTE
        found["offset"] = -east if parts["sign"] == "-" else east
    return found | {"has_offset": "sign" in parts or "utc" in parts}


def _settle_day_and_month(fields: Fields, texts: list[str], dayfirst: bool | None) -> None:
    """For dates such as 03/04/2024."""
    rows = np.flatnonzero(fields["is_unordered"])
    former, latter = fields["former"][rows], fields["latter"][rows]
    if dayfirst is None and rows.size:
        if (is_short := fields["has_short_year"][rows]).any():
            raise ValueError(
                f"{show(texts[rows[is_short.argmax()]])} does not show which number is the day; "
                "pass dayfirst=True or dayfirst=False, or time_format= if the year comes first"
            )
        dayfirst = bool(former.max() > 12)
        if dayfirst and latter.max() > 12:
            examples = (show(texts[rows[field.argmax()]]) for field in (former, latter))
            raise ValueError(
                f"the day comes first in {' and second in '.join(examples)}; write all dates alike"
            )
        if not dayfirst and latter.max() <= 12 and (differ := former != latter).any():
            raise ValueError(
                f"day and month could be swapped in {show(texts[rows[differ.argmax()]])}; pass "
                "dayfirst=True or dayfirst=False"
            )
    fields["day"][rows], fields["month"][rows] = (former, latter) if dayfirst else (latter, former)
