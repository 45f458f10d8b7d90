"""A matcher that outlives its process: a snapshot, and a journal of the calls since."""

import json
import logging
import os
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import tamrs


class Journalled:
    """Each call is on disk before it is answered. One process may use a folder at a time."""

    def __init__(
        self, folder: Path, start: Callable[[], tamrs.Matcher], snapshot_every: int
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._snapshot, self._every = folder / "snapshot.pickle", snapshot_every
        self._journal = (folder / "journal.jsonl").open("a+b", buffering=0)
        try:
            os.lockf(self._journal.fileno(), os.F_TLOCK, 0)
        except OSError:
            raise SystemExit(f"another service is using {folder}") from None
        self._lock = threading.RLock()
        self._calls: int
        self.matcher: tamrs.Matcher
        is_new = not self._snapshot.exists()
        self._calls, self.matcher = (
            (0, start()) if is_new else pickle.loads(self._snapshot.read_bytes())
        )
        self._replay()
        if is_new:
            self._write_snapshot()  # The journal is of no use without the matcher's seed.
        else:
            self.take_snapshot()

    def _replay(self) -> None:
        self._journal.seek(0)
        *lines, cut_off = self._journal.read().split(b"\n")
        # A last line that was cut off was never answered.
        self._journal.truncate(self._journal.tell() - len(cut_off))
        for line in lines:
            number, method, arguments, answer = json.loads(line)
            if number > self._calls:
                self._calls = number
                if getattr(self.matcher, method)(**arguments) != answer:
                    raise SystemExit(
                        f"call {number} of the journal now has another answer; start and stop the "
                        "service once with the release of tamrs that wrote it, and then upgrade"
                    )

    def call(self, method: str, **arguments: Any) -> Any:
        """A call that raises an error has changed nothing, so it needs no line."""
        with self._lock:
            answer = getattr(self.matcher, method)(**arguments)
            self._calls += 1
            line = json.dumps([self._calls, method, arguments, answer]).encode() + b"\n"
            try:
                if self._journal.write(line) < len(line):
                    raise OSError("the disk is full")
                os.fsync(self._journal.fileno())
            except OSError as error:
                # The matcher is ahead of its journal, and must not answer again.
                print(f"cannot write the journal: {error}", flush=True)
                os._exit(1)
            if self._calls % self._every == 0:
                self.take_snapshot()
            return answer

    def take_snapshot(self) -> None:
        """If it fails, nothing is lost: the journal grows until a later one succeeds."""
        with self._lock:
            try:
                self._write_snapshot()
            except (OSError, MemoryError) as error:
                logging.warning("cannot take a snapshot: %s", error)
                with suppress(OSError):
                    self._snapshot.with_suffix(".new").unlink()

    def _write_snapshot(self) -> None:
        """The old one stays until the new one is whole, and the journal until that is on disk."""
        draft = self._snapshot.with_suffix(".new")
        with draft.open("wb") as file:
            pickle.dump((self._calls, self.matcher), file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._snapshot)
        folder = os.open(draft.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
        self._journal.truncate(0)
