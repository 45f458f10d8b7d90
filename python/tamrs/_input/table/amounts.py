"""Sizes and capacities as exact whole numbers of their smallest unit."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np

from tamrs import _core
from tamrs._support.checks import show

from .numbers import Numbers, Reals, Subject

# From so many units on, a float may hide a finer digit, so the cell itself is read.
_LARGE = 10**13
# Up to so many, a 32-bit float tells them apart.
_SMALL = 2**22


def smallest_unit(given: Any) -> Fraction:
    if given is None:
        return Fraction(1)
    if isinstance(given, bool) or not isinstance(given, Real | Decimal | str):
        raise TypeError(f"smallest_unit must be a number such as 0.01, not {show(given)}")
    try:
        if 1e-18 <= float(given) <= 1e18:
            return Fraction(str(given))
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"smallest_unit is {show(given)}; it must be a positive number such as 0.01")


def in_units(numbers: Numbers, unit: Fraction, subject: Subject, noun: str) -> Reals:
    """So many times `unit`."""
    scaled = Numbers(numbers.values * unit.denominator / unit.numerator, numbers.cell)
    near = scaled._refusing(~np.isfinite(scaled.values), subject, noun, "correct it")
    wholes = np.rint(near)
    # A sum in a spreadsheet may be off in its last bits.
    is_finer = abs(near - wholes) > (0 if unit == 1 else 1e-15) * abs(wholes)
    # A column of 32-bit floats holds the nearest that it can.
    small = np.flatnonzero(is_finer & (abs(wholes) < _SMALL) & (unit != 1))
    is_finer[small] = (wholes[small] * float(unit)).astype(np.float32) != numbers.values[small]
    for row in np.flatnonzero(wholes >= _LARGE).tolist():
        exact = _exactly(numbers.cell(row).value, float(numbers.values[row])) / unit
        wholes[row] = float(exact) if exact <= _core.MAX_TOTAL else np.inf
        is_finer[row] = exact.denominator > 1
    if is_finer.any():
        cell = numbers.cell(row := int(is_finer.argmax()))
        fault = "is not whole; for money, pass smallest_unit=0.01"
        if unit != 1:
            fault = f"is finer than smallest_unit={float(unit):g}; round it, or pass a smaller one"
        raise cell.error(f"{subject(row)} has the {noun} {show(cell.value)}, which {fault}")
    rule = f"it must be from 0 to {_core.MAX_TOTAL}"
    if unit != 1:
        rule += " times the smallest unit"
    is_faulty = (wholes < 0) | (wholes > _core.MAX_TOTAL)
    scaled._refusing(is_faulty, subject, noun, rule)
    return wholes


def _exactly(cell: Any, near: float) -> Fraction:
    """The digits of a text, with the decimal mark where its parsed value has it."""
    if isinstance(cell, Rational | Decimal):
        return Fraction(cell)
    if not isinstance(cell, str) or re.search("[0-9][eE]", cell):
        return Fraction(repr(near))
    digits = re.sub("[^0-9]", "", cell)
    return min(
        (Fraction(int(digits), 10**k) for k in range(len(digits))), key=lambda x: abs(x - near)
    )
