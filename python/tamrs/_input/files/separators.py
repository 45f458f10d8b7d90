"""Separators that the core cannot split at, such as `::` or two different ones, made into one."""

from __future__ import annotations

import re
from dataclasses import replace

from tamrs._input.options import Options
from tamrs._input.sniff.rows import WHITESPACE, Line, split
from tamrs._input.sniff.words import is_number

from .text import Text

_SEMICOLON_THEN_COMMA = re.compile(r"[0-9.]+;([0-9.]+,[-+0-9.eE]+)")
_ATTRIBUTES = re.compile(r"[^{]+[ \t,;]\{(\}|'.*\})\s*$")
_ARROW = re.compile(r"[^,;\t| ]+( (?:->|--|=>|-) )[^,;\t| ]+\s*$")


def simplified(text: Text, options: Options, notes: list[str]) -> tuple[Text, Options]:
    lines = [line for line in text.head if not line.is_comment]
    if options.layout == "adjacency" and has_colons(lines):
        return _without_colons(text, lines, options)
    if options.is_weighted and lines and _ATTRIBUTES.match(lines[0].text):
        return _with_attribute(text, options)
    delimiter = options.delimiter or _long_delimiter(lines)
    if delimiter and len(delimiter) > 1:
        data = text.data.tobytes()
        stand_in = "\x1f" if b"\t" in data else "\t"
        text = Text.of(text.name, data.replace(delimiter.encode(), stand_in.encode()))
        return replace(text, stands_for=(stand_in, delimiter)), replace(options, delimiter=stand_in)
    if delimiter is None and _has_semicolon_then_comma(lines):
        notes.append("both ';' and ',' are taken as delimiters; pass delimiter= if only one is")
        text = Text.of(text.name, text.data.tobytes().replace(b",", b";"))
    return text, options


def _with_attribute(text: Text, options: Options) -> tuple[Text, Options]:
    """NetworkX writes `a b {'weight': 2.5}`, which becomes `a b 2.5`."""
    name = options.weight_column if isinstance(options.weight_column, str) else "weight"
    value = rb"(?:np\.\w+\()?([^,)}\r\n]*)"
    pattern = (
        rb"\{[^\r\n]*?'" + re.escape(name.encode()) + rb"': " + value + rb"[^\r\n]*|\{[^\r\n]*"
    )
    data = re.sub(pattern, lambda match: match[1] or b"None", text.data.tobytes())
    return Text.of(text.name, data), replace(options, weight_column=2)


def has_colons(lines: list[Line]) -> bool:
    """As in `ann: red, blue`."""
    return bool(lines) and all(re.match(r'[^:,;"{\t]+:(\s|$)', line.text) for line in lines)


def _without_colons(text: Text, lines: list[Line], options: Options) -> tuple[Text, Options]:
    delimiter = options.delimiter or ("," if any("," in line.text for line in lines) else " ")
    pattern = re.compile(rb"^([^:\r\n]+):", re.M)
    data = pattern.sub(lambda match: match[1] + delimiter.encode(), text.data.tobytes())
    return Text.of(text.name, data), replace(options, delimiter=delimiter)


def _long_delimiter(lines: list[Line]) -> str | None:
    # The first line may be a title.
    body = lines[1:] or lines
    arrows = {match[1] if (match := _ARROW.match(line.text)) else None for line in body}
    if len(arrows) == 1 and None not in arrows:
        return arrows.pop()
    if not body or not all("::" in line.text for line in body):
        return None
    if all(re.match(r"[0-9]+::[0-9]+::", line.text) for line in body):
        return "::"
    # Labels such as std::vector hold it too, and then another delimiter fits every row.
    widths = ({len(row.fields) for row in split(body, other)} for other in "\t;,|" + WHITESPACE)
    return None if any(len(found) == 1 and found != {1} for found in widths) else "::"


def _has_semicolon_then_comma(lines: list[Line]) -> bool:
    """As in `1;8,10.4`, where the comma cannot be a decimal one."""
    body = lines[1:] if lines and not lines[0].text[0].isdigit() else lines
    rests = [_SEMICOLON_THEN_COMMA.fullmatch(line.text.strip()) for line in body]
    return all(rests) and not all(is_number(rest[1]) for rest in rests if rest)
