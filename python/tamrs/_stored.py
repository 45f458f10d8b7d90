"""The stored form of everything that pickles.

A pickle holds one call, `load(kind, version, checksum, payload, *shared)`, so this module's name
and that signature are part of the format. The payload is a pickled dict of plain values and the
core's records. Of our names it holds only `_outside`, so classes and attributes are free to change.

Labels of any other type stay outside it, in a list that comes last among `shared`. So the caller's
own pickler handles them, which may be one that can send a class defined in a notebook.
"""

from __future__ import annotations

import io
import pickle
import sys
import zlib
from typing import Any, ClassVar, NoReturn

FORMAT_VERSION = 5

State = dict[str, Any]

# A user's own pickle may name a public class or function by the module that defined it then: the
# base of a custom policy, say, or the `Setting` that it kept.
_FORMER_MODULES = (
    "_comparison _custom _distance _experiments _instance _matcher _matching _policies _read "
    "_reports _result _run _warnings"
)
sys.modules.update({f"tamrs.{name}": sys.modules["tamrs"] for name in _FORMER_MODULES.split()})
_FORMER_KINDS = {"weighted summary": "summary"}


class Storable:
    """Pickles through `load`. A subclass names its kind: `class X(Storable, kind="x")`."""

    _kinds: ClassVar[dict[str, type[Storable]]] = {}
    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if kind is not None:
            cls._kind, Storable._kinds[kind] = kind, cls

    def _to_state(self) -> State:
        raise NotImplementedError

    def _shared(self) -> tuple[object, ...]:
        """Objects that stay outside the payload, so that one pickle holds each only once."""
        return ()

    @classmethod
    def _from_state(cls, state: State, *shared: Any) -> Any:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        packer = _Packer()
        payload = packer.pack(self._to_state())
        shared = (*self._shared(), packer.outside) if packer.outside else self._shared()
        return load, (self._kind, FORMAT_VERSION, zlib.crc32(payload), payload, *shared)


def _outside(position: int) -> NoReturn:
    """Stands in a payload for a value that is outside it. `_Unpacker` takes the call."""
    raise ValueError(f"value {position} is outside the payload")


class _Packer(pickle.Pickler):
    def __init__(self) -> None:
        self.outside: list[object] = []
        self._file = io.BytesIO()
        super().__init__(self._file, protocol=4)

    def pack(self, state: State) -> bytes:
        self.dump(state)
        return self._file.getvalue()

    def reducer_override(self, value: object) -> Any:
        """Pickle asks about all but plain numbers, strings and containers."""
        if value is _outside:
            return NotImplemented
        self.outside.append(value)
        return _outside, (len(self.outside) - 1,)


class _Unpacker(pickle.Unpickler):
    def __init__(self, payload: bytes, shared: tuple[Any, ...]) -> None:
        super().__init__(io.BytesIO(payload))
        self.shared = shared

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) != (__name__, _outside.__name__):
            return super().find_class(module, name)
        self.shared, outside = self.shared[:-1], self.shared[-1]
        return outside.__getitem__


def load(kind: str, version: int, checksum: int, payload: bytes, *shared: object) -> Any:
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"the stored {kind} has format version {version!r}, and this tamrs reads versions "
            f"1 to {FORMAT_VERSION}; upgrade tamrs"
        )
    try:
        if zlib.crc32(payload) != checksum:
            raise ValueError("its checksum is wrong")
        unpacker = _Unpacker(payload, shared)
        state = unpacker.load()
        return Storable._kinds[_FORMER_KINDS.get(kind, kind)]._from_state(state, *unpacker.shared)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"the stored {kind} is damaged ({error}); load another copy") from None
