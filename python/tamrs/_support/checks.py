"""Checks of arguments. Each returns the value as a plain Python or NumPy type."""

import math
import numbers
import reprlib
import secrets
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tamrs._core import MAX_TOTAL

T = TypeVar("T")
Indices = NDArray[np.int32] | NDArray[np.uint32] | NDArray[np.int64]

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 60


def show(value: object) -> str:
    """A repr that is short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a huge integer"
    return _short.repr(value.item() if isinstance(value, np.number) else value)


def is_integer(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)


def integer(value: Any, name: str, low: int = 0, high: int = MAX_TOTAL) -> int:
    if not is_integer(value):
        raise TypeError(f"{name} must be an integer, not {show(value)}")
    if value < low:
        raise ValueError(f"{name} is {show(value)}; it must be at least {low}")
    if value > high:
        raise ValueError(f"{name} is {show(value)}; the limit is {high}")
    return int(value)


def real(value: Any, name: str, low: float, high: float = math.inf, ends: str = "[]") -> float:
    """`ends` says which bounds are allowed, as in "(]"."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool | np.timedelta64):
        raise TypeError(f"{name} must be a number, not {show(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    above = number > low if ends[0] == "(" else number >= low
    below = number < high if ends[1] == ")" else number <= high
    if not (above and below and math.isfinite(number)):
        lower = f"{'above' if ends[0] == '(' else 'at least'} {low:g}"
        upper = f"{'below' if ends[1] == ')' else 'at most'} {high:g}"
        upper = upper if math.isfinite(high) else "finite"
        raise ValueError(f"{name} is {show(value)}; it must be {lower} and {upper}")
    return number


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {show(value)}")
    return bool(value)


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {show(value)}; choose from {', '.join(map(repr, choices))}")
    return str(value)


def instance_of(value: object, kind: type[T], name: str, remedy: str) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a tamrs.{kind.__name__}, not {show(value)}; {remedy}")
    return value


def seed_or_random(seed: object) -> int:
    # A drawn seed has 53 bits, so that JSON and floats keep it exactly.
    return secrets.randbits(53) if seed is None else integer(seed, "seed", 0, 2**64 - 1)


def items_of(values: Any, name: str, expected: str) -> Iterator[Any]:
    """An iterator over `values`. Text is refused, because its items would be letters."""
    is_scalar_array = isinstance(values, np.ndarray) and values.ndim == 0
    is_iterable = isinstance(values, Iterable) or hasattr(values, "__getitem__")
    if (
        isinstance(values, str | bytes | bytearray | np.generic)
        or is_scalar_array
        or not is_iterable
    ):
        raise TypeError(f"{name} must be {expected}, not {show(values)}")
    if isinstance(values, range) and values[10**9 :]:
        raise ValueError(f"{name} has too many items: the limit is {10**9}")
    items: Iterator[Any] = iter(values)
    return items


def _vector(values: Any, name: str, kinds: str, expected: str) -> NDArray[Any]:
    items = items_of(values, name, f"a sequence of {expected}")
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill or drop them")
    try:
        array = np.asarray(values if hasattr(values, "__array__") else list(items))
    except ValueError:
        raise ValueError(f"{name} must be a flat sequence of {expected}") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.size and array.dtype.kind not in kinds:
        raise TypeError(f"{name} must hold {expected}, not {show(array[:3].tolist())}")
    return array


def indices(values: Any, name: str) -> Indices:
    """In a layout that the core reads. The core checks their range."""
    array = _vector(values, name, "iu", "integers")
    if array.dtype == np.uint64:
        array = np.minimum(array, np.uint64(2**63 - 1))
    is_native = array.dtype in (np.int32, np.uint32)
    return np.require(array, array.dtype if is_native else np.int64, ("C", "A"))


def reals(values: Any, name: str) -> NDArray[np.float64]:
    return np.require(_vector(values, name, "iuf", "numbers"), np.float64, ("C", "A"))


def amounts(values: list[Any], keys: Any, noun: str, *, whole: bool) -> NDArray[np.float64]:
    """Counts or capacities. `keys[i]` is what `values[i]` belongs to."""
    if set(map(type, values)) <= {int, float} and all(0 <= v <= MAX_TOTAL for v in values):
        array = np.array(values, dtype=np.float64)
    else:
        values = [float(v) if isinstance(v, Decimal) and v.is_finite() else v for v in values]
        named = (
            (value, f"the {noun} of {show(key)}") for value, key in zip(values, keys, strict=True)
        )
        array = np.array([real(value, name, 0, MAX_TOTAL) for value, name in named])
    if whole and (fractional := np.flatnonzero(array % 1)).size:
        at = int(fractional[0])
        raise ValueError(f"the {noun} of {show(keys[at])} is {values[at]}; it must be whole")
    return array
