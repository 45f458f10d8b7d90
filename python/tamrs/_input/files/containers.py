"""Takes a file out of its compression and its archive, within a limit on what comes out."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import islice
from typing import IO, Any, NamedTuple

from tamrs._core import room_for
from tamrs._support.checks import show

MAX_BYTES = 2**33
# Edge lists shrink about tenfold. What shrinks far more, and is large, is an archive bomb.
_MAX_RATIO = 100
_ALWAYS_ALLOWED = 2**27
_MAX_LAYERS = 4
_MAX_ENTRIES = 10_000
_CHUNK = 2**24

_COMPRESSIONS = {
    rb"\x1f\x8b": ("gzip", "gzip"),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", "bz2"),
    rb"\xfd7zXZ\x00": ("xz", "lzma"),
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
# What a desktop adds, what describes the data, and KONECT's side files.
_NO_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]*$|(thumbs\.db|desktop\.ini)$|(meta|ent|rel)\.[^/]*$"
    r"|(readme|licen[cs]e|copying|citation)([.-][^/]*)?$)",
    re.I,
)


class Content(NamedTuple):
    name: str
    data: bytes
    limit: int
    """The most bytes that any part of the file may unpack to."""
    member: str | None
    """The user's choice, if no archive has met it yet."""


def unpack(name: str, member: str | None) -> Content:
    with open(name, "rb") as file:
        # In one piece where the size is known, which saves a copy.
        data = read_within(file, MAX_BYTES, os.fstat(file.fileno()).st_size or _CHUNK)
    limit = min(MAX_BYTES, max(_ALWAYS_ALLOWED, _MAX_RATIO * len(data)))
    content = Content(name, data, limit, member)
    for _ in range(_MAX_LAYERS + 1):
        if (inner := _inner(content)) is None:
            return content
        content = inner
    raise ValueError(f"the data is packed more than {_MAX_LAYERS} times over; unpack it first")


def _inner(content: Content) -> Content | None:
    data = content.data
    for signature, (kind, module) in _COMPRESSIONS.items():
        if re.match(signature, data):
            with _unpacking(kind), import_module(module).open(io.BytesIO(data)) as stream:
                return content._replace(data=read_within(stream, content.limit))
    if data.startswith(_ZIP) and workbook_size(data) is None:
        with _unpacking("zip"), import_module("zipfile").ZipFile(io.BytesIO(data)) as archive:
            files = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
            return _member(content, files, archive.open)
    if data[257:262] == b"ustar" and 0 in data[:257]:
        with (
            _unpacking("tar"),
            import_module("tarfile").TarFile(None, "r", io.BytesIO(data)) as tar,
        ):
            if len(entries := list(islice(tar, _MAX_ENTRIES + 1))) > _MAX_ENTRIES:
                raise _Refusal(f"the archive has over {_MAX_ENTRIES:,} entries; unpack it first")
            return _member(content, {e.name: e for e in entries if e.isfile()}, tar.extractfile)
    return None


def workbook_size(data: bytes) -> int | None:
    """What its parts declare, or None if it is no workbook."""
    if not data.startswith(_ZIP):
        return len(data) if data.startswith(_OLD_WORKBOOK) else None
    with _unpacking("zip"), import_module("zipfile").ZipFile(io.BytesIO(data)) as archive:
        sizes = [entry.file_size for entry in archive.infolist()]
        return None if _WORKBOOK_PARTS.isdisjoint(archive.namelist()) else sum(sizes)


def _member(content: Content, files: dict[str, Any], opened: Callable[[Any], Any]) -> Content:
    """A choice that names no file is left for a workbook within."""
    member = content.member
    named = [name for name in files if member in (name, name.rpartition("/")[2])]
    if len(named) != 1:
        named = [name for name in files if not _NO_DATA.search(name)] or list(files)
        if len(named) != 1 or not (member is None or re.search(r"\.(xls.?|ods)$", named[0])):
            choice = f"pass member=, one of the files in the archive: {show(named)}"
            raise _Refusal(choice if files else "the archive holds no file")
    else:
        member = None
    entry = files[named[0]]
    check_size(getattr(entry, "file_size", 0) or getattr(entry, "size", 0), content.limit)
    with opened(entry) as stream:
        return Content(named[0], read_within(stream, content.limit), content.limit, member)


def read_within(stream: IO[bytes], limit: int, first: int = _CHUNK) -> bytes:
    chunks, length, size = list[bytes](), 0, first
    check_size(first, limit)
    while chunk := stream.read(size):
        # No file starts with so many NUL bytes, so the rest need not be unpacked.
        if not chunks and chunk.startswith(bytes(64)):
            return chunk
        chunks.append(chunk)
        length, size = length + len(chunk), _CHUNK
        check_size(length, limit)
        # Joining takes as much memory again, and a lack of it should show early.
        room_for(length if len(chunks) > 1 else 0)
    return b"".join(chunks)


def check_size(size: int, limit: int) -> None:
    if size <= limit:
        return
    if limit == MAX_BYTES:
        raise _Refusal(f"the data is too long: the limit is {MAX_BYTES:,} bytes")
    raise _Refusal(
        f"the data unpacks to over {_MAX_RATIO} times its size, as an archive bomb does: the limit "
        f"is {limit:,} bytes; if you trust it, unpack it first"
    )


class _Refusal(ValueError):
    """Ours, as against a library's complaint about the data."""


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    try:
        yield
    except (_Refusal, ImportError):
        raise
    except MemoryError:
        raise MemoryError(f"the {kind} data unpacks to more than fits in memory") from None
    except Exception as error:  # Each format has errors of its own, and no common base.
        what = "zip archive or workbook is encrypted," if kind == "zip" else f"{kind} data is"
        raise _Refusal(f"the {what} cut off or damaged ({error}); get another copy") from None
