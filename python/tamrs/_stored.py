"""The stored form of everything that pickles.

A pickle holds one call, `load(kind, version, checksum, payload, *shared)`, so this module's name
and that signature are part of the format. The payload is a pickled dict of plain values, labels
and the core's records. It names no class or attribute of ours, so those are free to change.
"""

from __future__ import annotations

import pickle
import sys
import zlib
from typing import Any, ClassVar

FORMAT_VERSION = 2

State = dict[str, Any]

# A user's own pickle may name a public class or function by the module that defined it then: the
# base of a custom policy, say, or the `Setting` that it kept.
_FORMER_MODULES = (
    "_comparison _custom _distance _experiments _instance _matcher _matching _policies _read "
    "_reports _result _run _warnings"
)
sys.modules.update({f"tamrs.{name}": sys.modules["tamrs"] for name in _FORMER_MODULES.split()})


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
        payload = pickle.dumps(self._to_state(), protocol=4)
        return load, (self._kind, FORMAT_VERSION, zlib.crc32(payload), payload, *self._shared())


def load(kind: str, version: int, checksum: int, payload: bytes, *shared: object) -> Any:
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"the stored {kind} has format version {version!r}, and this tamrs reads versions "
            f"1 to {FORMAT_VERSION}; upgrade tamrs"
        )
    try:
        if zlib.crc32(payload) != checksum:
            raise ValueError("its checksum is wrong")
        return Storable._kinds[kind]._from_state(pickle.loads(payload), *shared)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"the stored {kind} is damaged ({error}); load another copy") from None
