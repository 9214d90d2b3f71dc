"""Writing a case, on a thread of its own, so that a slow or full disk holds nothing up."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from filelock import FileLock

from monitor.cases import format

Statement = tuple[str, tuple[Any, ...]]

_COMMIT_EVERY_S = 0.4
_CHECKPOINT_EVERY_S = 60.0
_MOST_WAITING_BYTES = 32_000_000  # about half an hour of all six channels

log = logging.getLogger(__name__)


def lock_for(path: Path) -> FileLock:
    """Held while a case is being written. The system frees it when the process dies."""
    return FileLock(path.with_name(f".{path.name}.lock"), timeout=0, thread_local=False)


class CaseWriter:
    """Writes a case's rows. What cannot be written waits in memory until the disk allows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.trouble: str | None = None
        self.dropped = 0
        self._incoming: deque[tuple[Statement, bool]] = deque()
        self._waiting: list[Statement] = []
        self._waiting_bytes = 0
        self._lock = lock_for(path)
        self._connection: sqlite3.Connection | None = None
        self._checkpointed = time.monotonic()
        self._wake, self._closing = threading.Event(), False
        self._flushes: deque[threading.Event] = deque()
        self._thread = threading.Thread(target=self._run, name=f"record {path.name}", daemon=True)
        self._thread.start()

    def add(self, sql: str, *values: Any, bulky: bool = False) -> None:
        """Queue a row. With memory full, `bulky` ones are dropped, but never alarms or events."""
        self._incoming.append(((sql, values), bulky))

    def flush(self) -> threading.Event:
        """Set once everything added so far has been tried."""
        done = threading.Event()
        self._flushes.append(done)
        self._wake.set()
        return done

    def close(self) -> None:
        """Returns at once; `join` waits."""
        self._closing = True
        self._wake.set()

    def join(self, seconds: float) -> bool:
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        while True:
            self._wake.wait(_COMMIT_EVERY_S)
            self._wake.clear()
            closing, flushes = self._closing, [self._flushes.popleft() for _ in list(self._flushes)]
            self._collect()
            self._try_to_write(closing)
            for done in flushes:
                done.set()
            if closing and not self.trouble:
                break
        self._disconnect()
        release(self._lock)

    def _collect(self) -> None:
        for _ in range(len(self._incoming)):
            statement, bulky = self._incoming.popleft()
            if bulky and self._waiting_bytes > _MOST_WAITING_BYTES:
                self.dropped += 1
            else:
                self._waiting.append(statement)
                self._waiting_bytes += 200 + sum(len(v) for v in statement[1] if type(v) is bytes)

    def _try_to_write(self, closing: bool) -> None:
        try:
            connection = self._connection = self._connection or self._connect()
            if not self.path.exists():  # SQLite would go on writing to a file without a name
                raise OSError("the file has been moved or deleted")
            with connection:
                for sql, values in self._waiting:
                    connection.execute(sql, values)
            self._waiting, self._waiting_bytes = [], 0
            if closing or time.monotonic() - self._checkpointed > _CHECKPOINT_EVERY_S:
                self._checkpointed = time.monotonic()
                # Only the last may wait for readers: waiting would hold up the next commit.
                connection.execute(f"PRAGMA wal_checkpoint({'TRUNCATE' if closing else 'PASSIVE'})")
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            if cause != self.trouble:
                log.error("cannot record to %s: %s", self.path, cause)
            self.trouble = cause
            self._disconnect()
        else:
            if self.trouble:
                log.info("recording to %s again", self.path)
            self.trouble = None

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.is_locked:
            self._lock.acquire()
        if not self.path.exists():
            self._create()
        connection = format.connect(self.path)
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            format.upgrade(connection)
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _create(self) -> None:
        """Under another name first, so that a crash cannot leave a case without its tables."""
        partial = self.path.with_name(f".{self.path.name}.new")
        partial.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(partial)) as connection:
            connection.executescript("PRAGMA journal_mode = MEMORY;" + format.SCHEMA)
        partial.rename(self.path)

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None


def release(lock: FileLock) -> None:
    """Free a case's lock, and remove its file."""
    lock.release()
    with contextlib.suppress(OSError):
        Path(lock.lock_file).unlink()
