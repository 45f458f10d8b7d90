"""What a field is: a number, a gap, a total, the name of a column, or a label in it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tamrs._labels.columns import is_missing
from tamrs._labels.spelling import folded

_COLUMN_WORDS = """
    account actor ad advertiser agent amount applicant article author buyer campaign candidate
    capacity car category city class client code col column company cost count country course
    courier customer date demand department desk dest destination device doctor document donor
    driver drug dropoff dst employee end fare from gene group head hospital host id idx index item
    job key kind label language left location machine member mentee mentor movie name neighbor
    node number object offline online order origin owner paper parent passenger patient person
    pickup player position price product project protein provider query rating receiver recipient
    region request resource reviewer ride rider right role room row school score seller sender
    server service shift site skill slot source src start station store student subject supplier
    supply tag tail target task teacher team tgt ticket time timestamp title to trip type uid
    unnamed user value vehicle vendor vertex weight worker zone
"""
_WORDS = frozenset(_COLUMN_WORDS.split())
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"[-+]?[0-9]{1,3}([., '\xa0\u202f\u2019])([0-9]{2,3}\1)*[0-9]{3}([.,][0-9]*)?"
)

NULLS = ("NA", "NaN", "nan", "NULL", "null", "None", "N/A", "#N/A", "<NA>", "\\N")
_GAPS = {"", "nat", *map(str.lower, NULLS)}
_TOTAL = re.compile(r"(grand|sub)?tota+l[se]?|sum(a|m[ae])?|somme|all|(ins)?gesamt(summe)?")
_SIGN = r"[A-Z]{0,3}[$¢-¥฿₠-₿]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|[SND][EOK]K|PLN|kr\.?|zł|Kč"
MONEY = re.compile(rf"(?:^|(?<=[-+\0]))({_SIGN})\s*(?=[-+0-9.,])|(?<=[0-9])\s*({_SIGN})(?=\0|$)")


def is_gap(cell: object) -> bool:
    """Whether a number or a time is missing, or is how a file spells that. A label never is."""
    return cell.lower() in _GAPS if isinstance(cell, str) else is_missing(cell)


def is_total(label: object) -> bool:
    is_word = isinstance(label, str) and not label[:1].isdigit()
    return is_word and _TOTAL.fullmatch(folded(label)) is not None


def is_amount(field: str) -> bool:
    """A number, perhaps with its thousands set off, or with a sign for money."""
    field = MONEY.sub("", field[:100])
    return is_number(field) or _GROUPED.fullmatch(field) is not None


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def _words(field: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(field[:100])]


def has_usual_word(field: str) -> bool:
    words = _words(field)
    is_address = "@" in field or "://" in field
    return not is_address and any(
        word in _WORDS or word.removesuffix("s") in _WORDS or word.removesuffix("id") in _WORDS
        for word in words
    )


def shape_of(field: str) -> str | None:
    """What ids of one family share, as `car-7` and `car-12` do. None for a plain word."""
    if is_number(field):
        return "9"
    if field.startswith("{") or "@" in field or "://" in field:
        return "{" if field.startswith("{") else "@"
    return re.sub("[0-9]+", "9", field[:100]) if re.search("[0-9]", field) else None


def resembles(name: str, values: list[str]) -> bool:
    """Whether `name` is an id of the same family as most of the values."""
    shape = shape_of(name)
    if shape is None or not values:
        return False

    def is_alike(value: str) -> bool:
        other = shape_of(value)
        is_like_a_hash = len(name) == len(value) >= 6 and _is_code(name) and _is_code(value)
        return other == shape or is_like_a_hash

    return 2 * sum(map(is_alike, values)) >= len(values)


def _is_code(field: str) -> bool:
    """As a hash or a number plate is, while `column1` is not."""
    return (
        re.fullmatch(r"[0-9a-f-]+|(?=.*[0-9].*[0-9])(?!.*[a-zA-Z_]{5}).*", field[:100]) is not None
    )


def is_usual_name(name: str, values: list[str]) -> bool:
    """As `car` is, but not `car1` above `car2`, nor `Acme Company` above `Beta Ltd`."""
    words = _words(name)
    if not has_usual_word(name) or resembles(name, values):
        return False
    if len(words) < 2 or not values or all(map(has_usual_word, words)):
        return True
    shares_stem = all(_words(value)[:-1] == words[:-1] for value in values)
    is_proper_name = " " in name and name.istitle() and all(" " in value for value in values)
    return not (shares_stem or is_proper_name)


def name_edges(names: Sequence[object]) -> bool:
    """Whether these are like `rider, car, fare`, and not the labels of a matrix's columns."""
    if len(names) < 3:
        return False
    second, *further = map(str, names[1:50])
    usual = [has_usual_word(name) for name in (second, *further)]
    is_named = 2 * sum(usual) >= len(usual) or list(names[:2]) in (["u", "v"], ["i", "j"])
    return is_named and not resembles(second, further)
