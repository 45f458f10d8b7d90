"""Labels that are spelled nearly alike."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Any
from unicodedata import normalize

from tamrs._support.checks import show

_MOST_COMPARED = 5000
_NUMBER = re.compile("[1-9][0-9]*")


def folded(label: object) -> str:
    """What is left of a name or a label without its case, its spacing and marks at its ends."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", normalize("NFKC", str(label))).strip("#%:.").casefold()


def caseless(text: str) -> str:
    """What labels share that are equal but for their case or their Unicode form."""
    return normalize("NFKC", normalize("NFKC", text).casefold())


def twins(labels: Iterable[Any]) -> list[list[str]]:
    """The groups of distinct `labels` that differ only in case, Unicode form or a final period."""
    groups: dict[str, list[str]] = {}
    for label in labels:
        if isinstance(label, str):
            groups.setdefault(caseless(label).removesuffix("."), []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def near_miss(unknown: list[Any], known: Iterable[Any]) -> str | None:
    """For a message: one of the `unknown` labels, and the known one that it may stand for."""
    names = {folded(label): label for label in islice(known, 100 * _MOST_COMPARED)}
    near = [(label, folded(label)) for label in unknown if folded(label) in names]
    for label in [] if near else unknown[:5]:
        own = folded(label)[:99]
        close = get_close_matches(own, islice(names, _MOST_COMPARED), 3, 0.75)
        # "van 7" is another van than "van 1".
        near += [(label, name) for name in close if _NUMBER.findall(name) == _NUMBER.findall(own)]
    return f"{show(near[0][0])} (is it {show(names[near[0][1]])}?)" if near else None
