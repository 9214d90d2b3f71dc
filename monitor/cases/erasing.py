"""Changing a case so that the old text is nowhere on the disk, since it may be a patient's name.

SQLite leaves what was deleted in three places: in free space, in stale copies of rows that it has
moved between pages, and in its log.
"""

import contextlib
import logging
from collections.abc import Iterator
from typing import Literal

from monitor.cases.database import Connection

_COLUMNS = {"about": "key, value", "events": "time_s, kind, text, value"}

log = logging.getLogger(__name__)


@contextlib.contextmanager
def erasing(connection: Connection, table: Literal["about", "events"]) -> Iterator[None]:
    """Open a transaction that ends by zeroing a table's pages and writing its rows again.

    Each row keeps its id. Call `empty_log` afterwards. VACUUM would do as well, but it copies the
    whole recording.
    """
    columns = _COLUMNS[table]
    connection.execute("PRAGMA secure_delete = ON")
    connection.execute("PRAGMA temp_store = MEMORY")
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        yield
        connection.execute(f"CREATE TEMP TABLE kept AS SELECT rowid AS id, {columns} FROM {table}")
        connection.execute(f"DELETE FROM {table}")
        connection.execute(f"INSERT INTO {table} (rowid, {columns}) SELECT * FROM kept")
        connection.execute("DROP TABLE kept")


def empty_log(connection: Connection) -> bool:
    """Move the log into the file, and cut it to nothing. Return False if a reader prevents that."""
    prevented, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    return not prevented


def erase_old_codes(connection: Connection) -> None:
    """Erase every study code of an open case but the present one."""
    with erasing(connection, "about"):
        pass
    if not empty_log(connection):
        log.warning("another program reads the case, so its old code stays until the case ends")
