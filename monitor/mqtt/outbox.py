"""Alarm changes that the broker has yet to take: in memory, with a copy on disk.

Each is a small file of its own, so a crash spoils at most one, and a full disk can be emptied.
"""

import contextlib
import itertools
import json
import logging
import os
import secrets
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

from pydantic import TypeAdapter

from drivers.errors import InputError
from monitor.model.alarms import AlarmChange

_FORMAT = 1
_CHANGE = TypeAdapter(AlarmChange)  # a key that a file lacks gets its default
_RETRY_S = 1.0
_CLOSE_S = 3.0

log = logging.getLogger(__name__)


class Outbox:
    """Keeps alarm changes until the broker has them.

    Only its own thread writes, so a slow disk holds up neither the engine nor the broker.
    """

    def __init__(self, folder: Path) -> None:
        self.trouble: str | None = None
        self._folder = folder
        self._waiting: dict[str, deque[tuple[Path, AlarmChange]]] = {}
        self._number = 0
        self._unwritten: dict[Path, AlarmChange] = {}
        self._taken: deque[Path] = deque()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._closing = False

    @contextlib.contextmanager
    def opened(self, beds: Iterable[str]) -> Iterator[Self]:
        """Load what waits on disk for these beds, and keep the disk up to date until the end."""
        self._waiting = {bed: _read(self._folder, bed) for bed in beds}
        newest = [queue[-1][0] for queue in self._waiting.values() if queue]
        self._number = max((int(path.name.split(".")[1]) for path in newest), default=0)
        thread = threading.Thread(target=self._keep, name="outbox", daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._closing = True
            self._wake.set()
            thread.join(_CLOSE_S)
            if self._unwritten:
                log.error("%d alarm changes were neither sent nor saved", len(self._unwritten))
            if saved := len(self) - len(self._unwritten):
                log.warning("%d alarm changes wait in %s for the next start", saved, self._folder)

    def __len__(self) -> int:
        return sum(map(len, self._waiting.values()))

    def add(self, bed: str, change: AlarmChange) -> None:
        """Queue a change."""
        with self._lock:
            self._number += 1
            path = self._folder / f"{bed}.{self._number:012}.{secrets.token_hex(4)}.alarm"
            self._waiting[bed].append((path, change))
            self._unwritten[path] = change
        self._wake.set()

    def waiting(self, bed: str, start: int, count: int) -> list[AlarmChange]:
        """Return some of a bed's waiting changes. The oldest is number 0."""
        with self._lock:
            return [c for _, c in itertools.islice(self._waiting[bed], start, start + count)]

    def remove_oldest(self, bed: str) -> None:
        """Forget a change that the broker has taken."""
        with self._lock:
            path, _ = self._waiting[bed].popleft()
            self._unwritten.pop(path, None)
            self._taken.append(path)
        self._wake.set()

    def _keep(self) -> None:
        closing = False
        while not closing:
            self._wake.wait(_RETRY_S if self._unwritten or self._taken else None)
            self._wake.clear()
            closing = self._closing
            for path in [self._taken.popleft() for _ in range(len(self._taken))]:
                if not _delete(path):  # it would be sent again after the next start
                    self._taken.append(path)
            try:
                self._write()
                self.trouble = None
            except OSError as error:
                if not self.trouble:
                    log.error("alarm changes wait in memory only: %s", error)
                self.trouble = error.strerror

    def _write(self) -> None:
        with self._lock:
            changes = dict(self._unwritten)
        for path, change in changes.items():
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                path.write_text(json.dumps({"format": _FORMAT, "change": vars(change)}))
            except OSError:
                _delete(path)
                raise
            with self._lock:
                self._unwritten.pop(path, None)
        # Written, they outlast a kill. Outlasting a power cut takes longer, so it comes second.
        for path in changes:
            with path.open("ab") as file:
                os.fsync(file.fileno())


def _read(folder: Path, bed: str) -> deque[tuple[Path, AlarmChange]]:
    found: deque[tuple[Path, AlarmChange]] = deque()
    for path in sorted(folder.glob(f"{bed}.{'[0-9]' * 12}.*.alarm")):
        try:
            document = json.loads(path.read_bytes())
            if document["format"] > _FORMAT:
                raise InputError(f"{path} was written by a newer Willis; upgrade, or delete it")
            found.append((path, _CHANGE.validate_python(document["change"])))
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}; check its owner") from None
        except (ValueError, KeyError, TypeError):
            log.error("the alarm change in %s is damaged, and is dropped", path)
            _delete(path)
    return found


def _delete(path: Path) -> bool:
    """Return whether the file is gone."""
    with contextlib.suppress(OSError):
        path.unlink()
    return not os.path.exists(path)
