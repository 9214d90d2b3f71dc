"""The small program that holds one SQLite connection for `database.py`.

It is started by its path, and imports nothing of Willis, so it is ready in a moment.
Each request on its standard input is a method's name with its arguments, and gets one answer.
"""

import os
import pickle
import signal
import sqlite3
import sys

_BUSY_S = 2


class _Held:
    """The connection, with the methods that can be asked for."""

    connection: sqlite3.Connection

    def open(self, address: str) -> None:
        self.connection = sqlite3.connect(address, uri=True, timeout=_BUSY_S)
        self.connection.text_factory = lambda text: text.decode(errors="replace")

    def execute(self, sql: str, values: list[object]) -> tuple[list[object], int, int | None]:
        cursor = self.connection.execute(sql, values)
        return cursor.fetchall(), cursor.rowcount, cursor.lastrowid

    def execute_all(self, statements: list[tuple[str, list[object]]]) -> None:
        for sql, values in statements:
            self.connection.execute(sql, values)

    def executescript(self, script: str) -> None:
        self.connection.executescript(script)

    def commit(self) -> None:
        self.connection.commit()

    def rollback(self) -> None:
        self.connection.rollback()

    def close(self) -> None:
        self.connection.close()


def _serve() -> None:
    held = _Held()
    while True:
        method, *given = pickle.load(sys.stdin.buffer)
        try:
            answer = getattr(held, method)(*given)
        except Exception as error:
            answer = error
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    # Willis gets these signals too, and still has the end of its cases to write.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        _serve()
    finally:
        os._exit(0)  # Willis has gone. Its next start may have the file already, so touch nothing.
