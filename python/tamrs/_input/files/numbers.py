"""A column of text as weights, with the decimal mark that the whole column shows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._input.weights import Weights
from tamrs._support.checks import show

_ABSENT, _POINT, _COMMA, _UNCLEAR_POINT, _UNCLEAR_COMMA = range(5)  # The core's `Mark`.


class Notation(NamedTuple):
    delimiter: str
    decimal: str | None
    """As the user gave it."""


def packed(cells: list[str]) -> NDArray[np.uint8]:
    return np.frombuffer("\0".join([*cells, ""]).encode(), np.uint8)


def read_weights(
    texts: NDArray[np.uint8],
    line_of: Callable[[int], Any],
    notation: Notation,
    codes: NDArray[Any] | None = None,
) -> Weights:
    """`texts` are NUL-terminated: one for each weight, or those that `codes` stand for."""
    values, marks = _core.read_numbers(texts)
    if codes is not None:
        values, marks = values[codes], marks[codes]

    def source(i: int) -> tuple[str, str]:
        at = i if codes is None else int(codes[i])
        ends = np.append(-1, np.flatnonzero(texts == 0))
        return f"line {line_of(i)}", texts[ends[at] + 1 : ends[at + 1]].tobytes().decode()

    weights = Weights(values, source)
    has_commas = _has_decimal_commas(weights, marks, notation)
    values[marks == (_UNCLEAR_COMMA if has_commas else _UNCLEAR_POINT)] /= 1000
    return weights


def _has_decimal_commas(weights: Weights, marks: NDArray[np.uint8], notation: Notation) -> bool:
    first = {mark: int(found.argmax()) for mark in range(1, 5) if (found := marks == mark).any()}
    shown = [mark for mark in (_POINT, _COMMA) if mark in first]
    if notation.decimal is not None:
        if (other := _POINT if notation.decimal == "," else _COMMA) in first:
            line, text = weights.source(first[other])
            raise ValueError(
                f"{line}: {show(text)} is no number with decimal={notation.decimal!r}; correct one"
            )
        return notation.decimal == ","
    if len(shown) == 2:
        (before, earlier), (line, text) = map(weights.source, sorted(map(first.__getitem__, shown)))
        raise ValueError(
            f"{line}: {show(text)} has another decimal mark than {show(earlier)} in {before}; "
            "write all weights in one way"
        )
    if shown:
        return shown == [_COMMA]
    # A point is a decimal one, except in the lands of semicolons, or where a spreadsheet's 987
    # stands beside its 1.234.
    doubts_points = notation.delimiter == ";" or (
        notation.delimiter == "\t" and weights.values[marks == _ABSENT].any()
    )
    unclear = first.get(_UNCLEAR_COMMA, first.get(_UNCLEAR_POINT) if doubts_points else None)
    if unclear is not None:
        (line, text), whole = weights.source(unclear), weights.values[unclear]
        raise ValueError(
            f"{line}: {show(text)} could be {whole / 1000:g} or {whole:g}, and no other weight "
            "shows which; pass decimal=',' or decimal='.'"
        )
    return False
