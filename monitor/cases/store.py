"""The data folder: naming cases, listing them, and finding the one that a crash left open."""

import contextlib
import json
import logging
import os
import re
import secrets
import sqlite3
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import Timeout

from drivers.errors import InputError
from monitor.cases import format
from monitor.cases.case_file import lock_for, release
from monitor.cases.database import Connection
from monitor.cases.reader import Case

CASE_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$"

log = logging.getLogger(__name__)


def default_folder() -> Path:
    """Return the user's data folder for recordings."""
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", Path.home())) / "willis"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "willis"


class Store:
    """Names and finds the cases of one data folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def new_path(self, bed: str, started: float) -> Path:
        """Return the path for a new case. It holds no study code, which is a user's text."""
        moment = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(started))
        return self.folder / f"{bed}_{moment}_{secrets.token_hex(2)}{format.SUFFIX}"

    def path(self, case_id: str) -> Path | None:
        path = self.folder / f"{case_id}{format.SUFFIX}"
        return path if re.fullmatch(CASE_ID, case_id) and format.is_case(path) else None

    def listing(self) -> list[dict[str, Any]]:
        """Return a summary of each case, newest first, or why it cannot be opened."""
        found = []
        for path in filter(format.is_case, self.folder.glob(f"[!.]*{format.SUFFIX}")):
            try:
                with Case(path) as case:
                    found.append(described(case))
            except InputError as error:
                found.append({"id": path.stem, "error": str(error)})
        return sorted(found, key=lambda case: -case.get("started", 0))

    def abandoned(self, bed: str) -> list[Path]:
        """This bed's cases that never ended and that nobody is writing, the newest last."""
        found = []
        for path in sorted(self.folder.glob(f"{bed}_*{format.SUFFIX}")):
            try:
                with Case(path) as case:
                    if case.about.get("bed") != bed or case.about.get("ended"):
                        continue
                lock = lock_for(path)
                lock.acquire()
                release(lock)
                found.append(path)
            except Timeout:
                continue
            except (InputError, OSError) as error:
                log.warning("%s", error)
        return found


def described(case: Case) -> dict[str, Any]:
    """Return the summary of a case that the API lists."""
    return {
        "id": case.path.stem,
        "bed": case.about.get("bed", ""),
        "code": case.about.get("code", ""),
        "source": case.about.get("source", "live"),
        "started": case.about.get("started", 0.0),
        "ended": case.about.get("ended"),
        "duration_s": case.last_tick,
        "bytes": case.path.stat().st_size,
        "revised": case.revised,
    }


@contextlib.contextmanager
def amending(path: Path) -> Iterator[Connection]:
    """Open one transaction on a case that is not being recorded."""
    try:
        with contextlib.closing(format.connect(path)) as connection, connection:
            yield connection
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"{path.name} cannot be changed: {error}") from None


def set_about(path: Path, **facts: Any) -> None:
    """Store facts, such as the study code, in a case that is not being recorded."""
    with amending(path) as connection:
        rows = [(key, json.dumps(value)) for key, value in facts.items()]
        connection.executemany(format.SET_ABOUT, rows)
