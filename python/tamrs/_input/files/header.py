"""Whether a row holds the names of its columns, judged by its words and by the rows below it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from .rows import Row, is_number

_COLUMN_WORDS = """
    account actor ad advertiser agent amount applicant article author buyer campaign candidate
    capacity car category city class client code col column company cost count country course
    courier customer date demand department desk dest destination device doctor document donor
    driver drug dropoff dst employee end from gene group head hospital host id idx index item job
    key kind label language left location machine member mentee mentor movie name neighbor neighbour
    node number object offline online order origin owner paper parent passenger patient person
    pickup player position price product project protein provider query rating receiver recipient
    region request resource reviewer ride rider right role room row school score seller sender
    server service shift site skill slot source src start station store student subject supplier
    supply tag tail target task teacher team tgt ticket time timestamp title to trip type uid
    unnamed user value vehicle vendor vertex weight worker zone
"""
_WORDS = frozenset(_COLUMN_WORDS.split())
_LETTER_PAIRS = ({"u", "v"}, {"i", "j"}, {"x", "y"}, {"a", "b"}, {"s", "t"}, {"l", "r"}, {"u", "i"})
_WIDEST = 50
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_YEAR = re.compile(r"(19|20)[0-9][0-9]")
_TRAITS: tuple[Callable[[str], bool], ...] = (
    lambda field: field[0].isupper(),
    lambda field: field.isupper(),
    lambda field: " " in field,
)


class Verdict(NamedTuple):
    is_header: bool
    is_sure: bool


HEADER, DATA = Verdict(True, True), Verdict(False, True)


def judge(row: Row, rest: list[Row], ends: tuple[int, ...] = (0, 1)) -> Verdict:
    """A row that gives no sign either way is a header, but not for sure."""
    # Files that are joined end to end repeat their header.
    rest = [other for other in rest if other.fields != row.fields]
    if _has_default_names(row, rest):
        return HEADER
    has_corner = (
        len(row.fields) > 2 and not row.fields[0] and not any(map(is_number, column(rest, 0)))
    )
    if row.is_numeric(ends) and not has_corner:
        return DATA
    has_ids = any(_shape(field) for i, field in enumerate(row.fields) if i in ends)
    if not rest and has_ids and not _is_numbered(row):
        return DATA

    cells = [(i, name, column(rest, i)) for i, name in enumerate(row.fields[:_WIDEST]) if name]
    alike = {i: name for i, name, values in cells if resembles(name, values)}
    has_alike_end = not alike.keys().isdisjoint(ends)
    # A year may well name a column of numbers.
    looks_like_data = has_alike_end or not all(map(_YEAR.fullmatch, alike.values()))
    recurs = any(i in ends and name in values for i, name, values in cells)
    has_names = name_share(row, rest) > 0
    if has_names or any(_stands_out(name, values) for _, name, values in cells):
        return Verdict(has_names or not has_alike_end, not (looks_like_data or recurs))
    has_ends = all(end < len(row.fields) and row.fields[end] for end in ends)
    if has_corner and not looks_like_data:
        return Verdict(True, False)
    return DATA if looks_like_data or not has_ends else Verdict(True, False)


def column(rows: list[Row], position: int) -> list[str]:
    return [field for row in rows for field in row.fields[position : position + 1] if field]


def name_share(row: Row, rest: list[Row]) -> float:
    """How many of the fields are usual names of columns, where the values below are not."""
    letters = {field.lower() for field in row.filled[:2]}
    if letters in _LETTER_PAIRS:
        # Among labels that are letters too, "a,b" is as likely an edge.
        has_letters = all(len(v) == 1 and v.isalpha() for v in column(rest, 0) + column(rest, 1))
        return float(not has_letters or letters in _LETTER_PAIRS[:2])
    if _is_numbered(row) and not resembles(
        row.filled[0], column(rest, len(row.fields) - len(row.filled))
    ):
        return 1.0
    names = [
        name
        for position, name in enumerate(row.fields[:_WIDEST])
        if has_usual_word(name) and not _is_of_the_family(name, column(rest[:20], position))
    ]
    return len(names) / len(row.filled[:_WIDEST])


def _is_numbered(row: Row) -> bool:
    """As R's `V1,V2` is."""
    stem, count = row.filled[0][:-1], len(row.filled)
    numberings = ([f"{stem}{i}" for i in range(start, start + count)] for start in (0, 1))
    return count > 1 and stem[:1].isalpha() and row.filled in numberings


def _is_of_the_family(name: str, values: list[str]) -> bool:
    """As `user_a` is above `user_b`, and `car1` above `car2`."""
    words = _words(name)
    has_stem = len(words) > 1 and words[-1] not in _WORDS
    shares_stem = has_stem and {tuple(_words(v)[:-1]) for v in values} == {tuple(words[:-1])}
    return shares_stem or resembles(name, values)


def _words(field: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(field[:100])]


def has_usual_word(field: str) -> bool:
    words = _words(field)
    is_address = "@" in field or "://" in field
    return not is_address and any(
        word in _WORDS or word.removesuffix("s") in _WORDS or word.removesuffix("id") in _WORDS
        for word in words
    )


def _shape(field: str) -> str | None:
    """What ids of one family share, as `car-7` and `car-12` do. None for a plain word."""
    if is_number(field):
        return "9"
    if field.startswith("{") or "@" in field or "://" in field:
        return "{" if field.startswith("{") else "@"
    return re.sub("[0-9]+", "9", field[:100]) if re.search("[0-9]", field) else None


def resembles(name: str, values: list[str]) -> bool:
    """Whether `name` is an id of the same family as most of the values."""
    shape = _shape(name)
    if shape is None or not values:
        return False

    def is_alike(value: str) -> bool:
        other = _shape(value)
        is_like_a_hash = len(name) == len(value) >= 6 and _is_code(name) and _is_code(value)
        return other == shape or is_like_a_hash

    return 2 * sum(map(is_alike, values)) >= len(values)


def _is_code(field: str) -> bool:
    """As a hash or a number plate is, while `column1` is not."""
    return (
        re.fullmatch(r"[0-9a-f-]+|(?=.*[0-9].*[0-9])(?!.*[a-zA-Z_]{5}).*", field[:100]) is not None
    )


def _stands_out(name: str, values: list[str]) -> bool:
    """Whether the values share something that `name` lacks."""
    if not values or resembles(name, values):
        return False
    if all(map(is_number, values)):
        return True
    counts, lengths = Counter(values), set(map(len, values))
    n_words = sum(_shape(value) is None for value in values)
    if _shape(name) is None and len(values) > 1 and 5 * n_words <= len(values):
        return True
    is_above_letters = lengths == {1} and len(name) > 2 and name.isalpha()
    if is_above_letters or (len(counts) > 4 and len(lengths) == 1 and len(name) not in lengths):
        return True
    # A capital letter tells on fewer values than the other traits do.
    traits = _TRAITS if len(counts) > 3 else _TRAITS[: len(counts) > 1]
    if any(set(map(trait, counts)) == {not trait(name)} for trait in traits):
        return True
    n_singles = sum(count == 1 for count in counts.values())
    return len(values) > 3 and name not in counts and 10 * n_singles <= len(counts)


def _has_default_names(row: Row, rest: list[Row]) -> bool:
    """pandas names columns 0, 1 and so on, after an unnamed index if it writes one."""
    has_index = not row.fields[0]
    names = row.fields[has_index:]
    if not rest or names != list(map(str, range(len(names)))):
        return False
    if has_index:
        return len(names) > 1 or column(rest, 0)[:1] == ["0"]
    return any(not any(map(is_number, column(rest, end))) for end in (0, 1))
