"""Removing a case that holds nothing, such as one that was begun by mistake."""

import functools
import math
from pathlib import Path

import numpy as np
from filelock import Timeout

from drivers.errors import InputError
from monitor.cases.case_file import lock_for, release
from monitor.cases.entries import Conflict
from monitor.cases.reader import Case

LEAST_SIGNAL_S = 10  # a little over the shortest window of any index
_CASES_REMEMBERED = 4096
_WRITER_CLOSES_S = 5


def why_kept(case: Case) -> str | None:
    """Return why a case may not be removed, or None if it is empty."""
    if not case.about.get("ended"):
        return "it is still being recorded"
    if _has_signal(case):
        return f"it holds {LEAST_SIGNAL_S} s of signal or more"
    if case.exclusions() or any(event.marked for event in case.events()):
        return "it holds events or marked spans"
    return "its file cannot be read whole" if case.warnings else None


def is_empty(path: Path) -> bool:
    """Return whether a case may be removed. The answer is kept until its file changes."""
    try:
        file = path.stat()
        return _is_empty(path, file.st_mtime_ns, file.st_size)
    except (InputError, OSError):
        return False


def remove(path: Path) -> None:
    """Delete an empty case. Any other is refused."""
    with Case(path) as case:
        if why := why_kept(case):
            raise Conflict(f"only an empty case can be removed, and {why}")
    lock = lock_for(path)
    try:
        lock.acquire(_WRITER_CLOSES_S)  # a writer that is still closing would make the file again
        try:
            for ending in ("", "-wal", "-shm"):
                path.with_name(path.name + ending).unlink(missing_ok=True)
        finally:
            release(lock)
    except Timeout:
        raise Conflict("the case is still being written; try again") from None
    except OSError as error:
        raise InputError(f"{path.name} cannot be removed: {error.strerror}") from None


@functools.lru_cache(_CASES_REMEMBERED)
def _is_empty(path: Path, *_state_of_file: int) -> bool:
    with Case(path) as case:
        return why_kept(case) is None


def _has_signal(case: Case) -> bool:
    """Return whether the first and the last value of any channels lie far enough apart."""
    first, last = math.inf, -math.inf
    for times, values in case.chunks():
        if len(known := times[~np.isnan(values)]):
            first, last = min(first, known.min()), max(last, known.max())
        if last - first >= LEAST_SIGNAL_S:
            return True
    return False
