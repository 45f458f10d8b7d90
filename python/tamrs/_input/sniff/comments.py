"""The lines above a table that start with # or %: prose, a header, or its first rows."""

from __future__ import annotations

import re
from itertools import takewhile

from tamrs._input.options import Options

from .declarations import KONECT_BANNER
from .header import HEADER, judge
from .rows import WHITESPACE, Line, Row, is_sentence, split, usual_width
from .titles import has_known_names
from .words import is_number

MARKERS = "#%"
_MOST_HEADERS = 20


def marked_rows(lines: list[Line], rows: list[Row], delimiter: str) -> list[Row]:
    """Leading lines such as `#1,a`, which are rows where no header can explain them."""
    leading = takewhile(lambda line: line.is_comment, lines)
    marked = split(
        [line for line in leading if not re.match(r"\s*([#%])(\s|\1|$)", line.text)], delimiter
    )
    width = usual_width(rows or marked) if marked else 0
    return [row for row in marked if len(row.fields) == width]


def doubt_of_comments(
    comments: list[Line], rows: list[Row], delimiter: str, options: Options, header: Row | None
) -> str | None:
    """With no header below them, comments in the shape of a row may be the first rows."""
    shaped = marked_rows(comments, rows, delimiter)
    if delimiter != WHITESPACE:
        bare = (row for row in split(comments, delimiter) if not row.has_prose_space(delimiter))
        shaped = [row for row in bare if len(row.filled) == len(rows[0].fields)] or shaped

    def is_header(row: Row) -> bool:
        is_named = has_known_names(row, options) or bool(
            options.header and header and header.line == row.line
        )
        return is_named or (len(shaped) <= _MOST_HEADERS and judge(row, rows) == HEADER)

    doubtful = [
        row.line.number
        for row in shaped
        if not (KONECT_BANNER.match(row.line.text) or is_header(_unmarked(row)))
    ]
    if not doubtful:
        return None
    remedy = "quote their first field" if options.header is False else "pass header=False"
    return (
        f"the first lines are taken as comments, though {len(doubtful)} of them could be rows; if "
        f"so, {remedy} (first at line {doubtful[0]})"
    )


def _unmarked(row: Row) -> Row:
    first = row.fields[0].lstrip(MARKERS + " ")
    return row._replace(fields=[first, *row.fields[1:]]) if row.filled[1:] else row


def commented_header(comments: list[Line], rows: list[Row], delimiter: str) -> Row | None:
    width = len(rows[0].fields)
    for line in reversed(comments):
        if KONECT_BANNER.match(line.text):
            return None
        bare = [line._replace(text=line.text.lstrip().lstrip(MARKERS).lstrip(" "))]
        for splitter in (delimiter, WHITESPACE) if delimiter == "\t" else (delimiter,):
            for row in split(bare, splitter):
                is_full = len(row.fields) == width and len(row.filled) >= max(width - 1, 2)
                is_prose = any(is_number(f) or f.endswith(":") for f in row.fields) or (
                    splitter in ",;" and is_sentence(row, rows, splitter)
                )
                if is_full and not is_prose:
                    return row._replace(line=line)
    return None
