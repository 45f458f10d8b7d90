"""A file's text as UTF-8, whatever its encoding, with its first lines."""

from __future__ import annotations

import codecs
import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs._input.sniff.rows import Line
from tamrs._support.checks import show
from tamrs._support.extras import optional

from .containers import MAX_BYTES

_LONG_FILE = 2**24
_PART_BYTES = 2**22
_MOST_READERS = 4
_SAMPLE_ROWS = 200
_SAMPLE_COMMENTS = 1000
_SEARCHED_LINES = 100_000
_MOST_FIELDS = 500_000
_SAMPLE_BYTES = 2**20
_LONGEST_LINE = 2**24
_END_OF_FILE = b"\x1a"  # As DOS marks it.

_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE
_LINE = re.compile(rb"(\s*)([^\r\n]*)")


@dataclass(frozen=True)
class Text:
    name: str
    data: NDArray[np.uint8]
    head: list[Line]
    """The lines that are not blank, as far as is needed to tell the layout."""
    stands_for: tuple[str, str] | None = None
    """A delimiter of ours, and the longer one that it replaced, which a quoted label may hold."""
    cells: dict[int, list[Any]] | None = None
    """For a sheet, the typed cells of the row that starts on each line."""

    @classmethod
    def of(cls, name: str, data: bytes) -> Text:
        return cls(name, np.frombuffer(data, np.uint8), _head(data))

    @classmethod
    def decoded(cls, name: str, data: bytes, encoding: str | None, notes: list[str]) -> Text:
        data = _as_utf8(data, encoding, notes)
        data = data.removeprefix(codecs.BOM_UTF8).removesuffix(_END_OF_FILE)
        if (at := data.find(0)) >= 0:
            raise ValueError(
                f"line {_line_at(data, at)}: a NUL byte, so the file is damaged or not text; "
                "get another copy, or pass encoding="
            )
        return cls.of(name, data)

    @classmethod
    def if_long_and_ascii(cls, name: str) -> Text | None:
        """The usual large file needs no decoding, and fills an array twice as fast as bytes."""
        if not _LONG_FILE < (size := os.stat(name).st_size) <= MAX_BYTES:
            return None
        data = np.empty(size, np.uint8)
        fill = partial(_fills_with_ascii, name, data)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_READERS)) as pool:
            is_plain = all(pool.map(fill, range(0, size, _PART_BYTES)))
        is_plain = is_plain and data[-1] != _END_OF_FILE[0]
        return cls(name, data, _head(data.data)) if is_plain else None


def _fills_with_ascii(name: str, data: NDArray[np.uint8], start: int) -> bool:
    """Reads one part of the file into its place."""
    part = data[start : start + _PART_BYTES]
    with open(name, "rb") as file:
        file.seek(start)
        # As signed bytes, NUL and all that is not ASCII are below 1.
        return file.readinto(part.data) == len(part) and bool(part.view(np.int8).min() > 0)


def _as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    encoding = _marked_encoding(data) if encoding is None else encoding
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except LookupError:
        raise ValueError(f"there is no text encoding named {show(encoding)}") from None
    except UnicodeDecodeError as error:
        line = _line_at(data[: error.start].decode(encoding or "utf-8", "replace").encode(), None)
        guess = None if encoding else _code_page(data)
    if guess is None:
        raise ValueError(
            f"line {line}: the text is not valid {encoding or 'UTF-8'}; pass its encoding=, or "
            "save it as UTF-8"
        )
    notes.append(
        f"line {line} is not UTF-8, so the text is read as {guess}; pass encoding= to be sure"
    )
    return data.decode(guess).encode()


def _marked_encoding(data: bytes) -> str | None:
    if data.startswith(_MARKS):
        return json.detect_encoding(data).removesuffix("-sig")
    # Without a mark, UTF-16 shows in the NUL bytes beside its digits and delimiters.
    even, odd = data[:4096:2], data[1:4096:2]
    if odd.count(0) > max(len(odd) // 8, 4 * even.count(0)):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > max(len(even) // 8, 4 * odd.count(0)) else None


def _code_page(data: bytes) -> str | None:
    """A guess for text that is not UTF-8. None if it looks like damaged UTF-8."""
    start = len(re.match(rb"[\x00-\x7f]*", data).group())  # type: ignore[union-attr]
    sample = data[max(start - 100, 0) :][: 2**20]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    valid = sum(run.decode("utf-8", "ignore").encode() == run for run in runs)
    if 2 * valid >= len(runs):
        return None
    guess: str | None = "cp1252"
    # Western text has accents here and there. Other scripts have whole words outside ASCII.
    if 2 * sum(len(run) for run in runs if len(run) > 2) >= sum(map(len, runs)):
        detector = optional("charset_normalizer")
        guess = getattr(detector and detector.from_bytes(sample).best(), "encoding", None)
    try:
        return guess if guess and data.decode(guess) else None
    except UnicodeDecodeError:
        return None


def _line_at(data: bytes, at: int | None) -> int:
    return 1 + data.count(b"\n", 0, at) + data.count(b"\r", 0, at) - data.count(b"\r\n", 0, at)


def _head(data: bytes | memoryview) -> list[Line]:
    """Rows and comments each have a budget, so that no text can make the layout slow to tell."""
    rows, comments, sizes, number = list[Line](), list[Line](), [0, 0], 1
    for match in islice(_LINE.finditer(data), _SEARCHED_LINES):
        gap = match[1]
        number += _line_at(gap, None) - 1
        start = match.start() + max(gap.rfind(b"\n"), gap.rfind(b"\r")) + 1
        if match.end() - start > _LONGEST_LINE:
            raise ValueError(
                f"line {number} is too long for a row: the limit is {_LONGEST_LINE:,} bytes"
            )
        line = Line(number, start, bytes(data[start : match.end()]).decode())
        own, most = (comments, _SAMPLE_COMMENTS) if line.is_comment else (rows, _SAMPLE_ROWS)
        is_full = len(own) >= most or (len(own) > 2 and sizes[line.is_comment] > _SAMPLE_BYTES)
        if is_full and own is rows:
            break
        if not is_full and line.text.strip():
            if sum(map(line.text.count, " \t,;|")) > _MOST_FIELDS:
                raise ValueError(
                    f"line {number} has too many fields: the limit is {_MOST_FIELDS:,}"
                )
            own.append(line)
            sizes[line.is_comment] += len(line.text)
    return sorted(rows + comments)
