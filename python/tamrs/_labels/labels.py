"""The labels of one side, and the encoding of a column of labels as positions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Set
from functools import cached_property, partial
from itertools import count, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamrs import _core
from tamrs._support.checks import Indices, indices, integer, is_integer, show

from .columns import Column, as_column, as_list, is_missing
from .rows import row_labels
from .spelling import caseless, near_miss


class Labels:
    """Distinct labels, by position. The labels 0 to n - 1 are a range, and take no memory."""

    def __init__(self, values: range | tuple[Hashable, ...]) -> None:
        self.values = values

    @classmethod
    def given(cls, labels: object, name: str) -> Labels:
        """From a user's count or collection of labels."""
        if isinstance(labels, Labels):
            return labels
        if is_integer(labels):
            return cls(range(integer(labels, name, 0, _core.MAX_VERTICES)))
        if isinstance(labels, range) and (labels.start, labels.step) == (0, 1):
            return cls.given(max(labels.stop, 0), name)
        values = as_list(as_column(in_order(labels) if isinstance(labels, Set) else labels, name))
        if len(distinct(values, name)) < len(values):
            repeated = Counter(values).most_common(1)[0][0]
            raise ValueError(f"{name} repeats the label {show(repeated)}; list each label once")
        return cls.of(values, name)

    @classmethod
    def of(cls, values: list[Any], name: str) -> Labels:
        """From labels that are known to be distinct."""
        kinds = set(map(type, values))
        if not kinds <= {int, str}:
            for value in filter(is_missing, values):
                raise ValueError(f"{name} holds {show(value)}, which is no label; drop or fill it")
            values = [v.item() if _has_python_twin(v) else v for v in values]
            kinds = set(map(type, values))
        if kinds <= {int} and values == list(range(len(values))):
            return cls(range(len(values)))
        return cls(tuple(values))

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, label: Any) -> bool:
        return self._position_in_range(label) >= 0 if self.is_range else label in self.positions

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Labels) or len(self) != len(other):
            return False
        if self.is_range != other.is_range:
            return tuple(self.values) == tuple(other.values)
        return self.values is other.values or self.values == other.values

    @property
    def is_range(self) -> bool:
        return isinstance(self.values, range)

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        _core.room_for(120 * len(self))
        return dict(zip(self.values, range(len(self)), strict=True))

    @cached_property
    def index(self) -> _core.LabelIndex:
        named = (self.values, self.positions) if isinstance(self.values, tuple) else None
        # Not this object, since the collector cannot see a cycle through the core.
        known = self.positions if named else Labels(self.values)
        return _core.LabelIndex(len(self), named, partial(row_labels, known))

    def extended(self, added: list[Any]) -> Labels:
        """With labels that are new and distinct at the end."""
        if not added:
            return self
        if self.is_range:
            if added == list(range(len(self), len(self) + len(added))):
                return Labels(range(len(self) + len(added)))
            _core.room_for(40 * len(self))
            return Labels((*self.values, *added))
        longer = Labels(tuple(self.values) + tuple(added))
        # Copying a dict is many times faster than hashing its keys again.
        longer.positions = self.positions | dict(zip(added, count(len(self)), strict=False))
        return longer

    def find(self, other: Labels) -> NDArray[np.int32]:
        """The position here of each of `other`, or -1."""
        _core.room_for(8 * len(other))
        if self.is_range and other.is_range:
            found = np.arange(len(other), dtype=np.int32)
            found[len(self) :] = -1
            return found
        if self.is_range:
            return np.fromiter(map(self._position_in_range, other.values), np.int32, len(other))
        return np.fromiter(map(self.positions.get, other.values, repeat(-1)), np.int32, len(other))

    def _position_in_range(self, label: Hashable) -> int:
        # Whatever equals a small integer, as 1.0 does, has that integer as its hash.
        position = hash(label)
        return position if 0 <= position < len(self) and label == position else -1

    def at(self, positions: NDArray[np.integer[Any]]) -> list[Any]:
        """The label at each position, and None for -1."""
        values = self.values
        return [values[i] if i >= 0 else None for i in positions.tolist()]

    def encode(self, column: Column, name: str, option: str) -> Indices:
        """The position of each label in `column`. `option` is the argument that listed ours."""
        if self.is_range and isinstance(column, np.ndarray):
            codes = indices(column, name)
            unknown = (codes < 0) | (codes >= len(self))
        else:
            own_codes, labels = encode(column, name)
            codes = self.find(labels)[own_codes]
            unknown = codes < 0
        if unknown.any():
            at = int(unknown.argmax())
            raise self.refusal(f"{name}[{at}] is", column[at], f"given as {option}")
        return codes

    def nearest(self, unknown: list[Any]) -> str:
        """For a message: one of `unknown`, with the one of ours that it may stand for."""
        return near_miss(unknown, self) or show(unknown[0])

    def refusal(
        self, subject: str, label: Any, given: str, remedy: str = "add it there"
    ) -> ValueError:
        return ValueError(
            f"{subject} {self.nearest([label])}, which is not among the {self.describe()} "
            f"{given}; correct it, or {remedy}"
        )

    def describe(self) -> str:
        return f"{len(self)} labels" + (f" like {show(self.values[0])}" if self.values else "")

    def to_state(self) -> int | tuple[Hashable, ...]:
        return self.values if isinstance(self.values, tuple) else len(self)


class PackedLabels(Labels):
    """NUL-terminated UTF-8, made into strings on first use: a million take longer than a read."""

    def __init__(self, text: NDArray[np.uint8]) -> None:
        self._text, self._len = text.tobytes(), len(text) - int(np.count_nonzero(text))

    @cached_property
    def values(self) -> tuple[str, ...]:  # type: ignore[override]
        _core.room_for(80 * self._len + 8 * len(self._text))
        return tuple(self._text.decode().split("\0")[:-1])

    def __len__(self) -> int:
        return self._len

    def __contains__(self, label: Any) -> bool:
        if not isinstance(label, str) or "\0" in label:
            return False
        packed = label.encode(errors="surrogatepass") + b"\0"
        # Looking for one byte is many times faster, and rules out a word among numbers.
        if max(packed) not in self._text:
            return False
        return self._text.startswith(packed) or b"\0" + packed in self._text

    @property
    def has_twins(self) -> bool:
        """Whether `spelling.twins` would find any, which is many times slower."""
        text = self._text
        if text.isascii() and text in (text.lower(), text.upper()) and b".\0" not in text:
            return False
        folded = np.frombuffer(caseless(text.decode()).replace(".\0", "\0").encode(), np.uint8)
        return len(PackedLabels(_core.read_labels(folded, False)[1])) < self._len


def _has_python_twin(value: object) -> bool:
    twins = np.integer | np.floating | np.bool_ | np.character
    return isinstance(value, twins) and not isinstance(value, np.timedelta64)


def distinct(values: Iterable[Any], name: str) -> list[Any]:
    """In order of first appearance."""
    try:
        return list(dict.fromkeys(values))
    except TypeError as error:
        raise TypeError(f"{name} holds a value that cannot be a label: {error}") from None


def first_repeat(values: list[Any], name: str) -> int | None:
    """The position of the first value that has come before."""
    firsts = distinct(values, name)
    pairs = enumerate(zip(values, firsts, strict=False))
    differing = (i for i, (value, first) in pairs if value != first)
    return None if len(firsts) == len(values) else next(differing, len(firsts))


def in_order(labels: Iterable[Any]) -> list[Any]:
    """Sorted, so that neither a set's hash order nor the order within a type reaches a result."""
    labels = list(labels)
    if not any(isinstance(label, frozenset) for label in labels[:1]):
        try:
            return sorted(labels)
        except TypeError:
            pass
    return sorted(labels, key=_canonical)


def _canonical(label: object) -> tuple[str, str]:
    parts = sorted(map(_canonical, label)) if isinstance(label, frozenset) else label
    return type(label).__name__, repr(parts)


def encode(column: Column, name: str, *, sort: bool = False) -> tuple[Indices, Labels]:
    """The position of each value among the distinct ones: sorted, or as they first appear."""
    if isinstance(column, np.ndarray):
        return _encode_integers(column, name, sort)
    values = distinct(column, name)
    labels = Labels.of(in_order(values) if sort else values, name)
    return np.fromiter(map(labels.positions.__getitem__, column), np.int32, len(column)), labels


def _encode_integers(column: NDArray[Any], name: str, sort: bool) -> tuple[Indices, Labels]:
    if column.size and column.min() >= 0 and (top := int(column.max())) <= 4 * column.size:
        # Small ids index a table, which is several times faster than sorting them.
        values, codes = np.arange(top + 1), column
    else:
        values, codes = np.unique(column, return_inverse=True)
    first = np.full(len(values), column.size)
    np.minimum.at(first, codes, np.arange(column.size))
    used = np.flatnonzero(first < column.size)
    used = used if sort else used[np.argsort(first[used], kind="stable")]
    position = np.empty(len(values), np.int32)
    position[used] = np.arange(len(used))
    return position[codes], Labels.of(values[used].tolist(), name)
