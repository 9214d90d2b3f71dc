"""Reading a case, finished or not. Times are seconds from its start."""

import json
import math
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Floats, Samples, joined
from drivers.errors import InputError
from drivers.recording import Event, Recording, Trace
from drivers.roles import ROLES
from monitor.cases import format
from monitor.cases.database import Connection
from monitor.model.alarms import STANDBY, RecordedAlarm
from monitor.model.directives import Directive, Unassigned
from monitor.model.events import CaseEvent
from monitor.model.state import Span
from monitor.model.verdicts import Word


class Case:
    """Reads one recording. Use it in a `with` statement."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._closed = False
        try:
            self._connection, self.warnings = _opened(path)
        except sqlite3.Error as error:
            raise _damaged(path, error) from None
        self.about = {key: json.loads(value) for key, value in self._rows("SELECT * FROM about")}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._connection.close()

    @property
    def last_tick(self) -> int:
        return self._rows("SELECT max(time_s) FROM ticks")[0][0] or 0

    @property
    def revised(self) -> bool:
        return bool(self._rows("SELECT 1 FROM revised_ticks LIMIT 1"))

    def directives(self) -> list[Directive]:
        rows = self._rows("SELECT * FROM directives ORDER BY rowid")
        return [Directive(time, kind, json.loads(details)) for time, kind, details in rows]

    def channels(self) -> dict[str, dict[str, Any]]:
        """Return the label and the rate that each role last had."""
        return {d.details["role"]: d.details for d in self.directives() if d.kind == "channel"}

    def retirements(self) -> dict[str, float]:
        """Return the last sample of the channel that was last retired from each role."""
        retired = (d.details for d in self.directives() if d.kind == "retire")
        return {details["role"]: details["last_sample_s"] for details in retired}

    def events(self) -> list[CaseEvent]:
        rows = self._rows("SELECT *, rowid FROM events ORDER BY time_s, rowid")
        return [CaseEvent(*row) for row in rows]

    def alarms(self) -> list[RecordedAlarm]:
        """Return every change of an alarm, in order."""
        rows = self._rows("SELECT * FROM alarms ORDER BY rowid")
        return [RecordedAlarm(*row) for row in rows]

    def raised(self, time: float = np.inf) -> list[RecordedAlarm]:
        last = {change.id: change for change in self.alarms() if change.time_s <= time}
        return [change for change in last.values() if change.state != "cleared"]

    def held(self) -> list[RecordedAlarm]:
        """Return the alarms that were switched off by a standby that outlasts the last tick."""
        began = until = -np.inf
        for directive in self.directives():
            if directive.kind == "standby":
                began = began if directive.time < until else directive.time
                until = directive.time + directive.details["seconds"]
        last = {change.id: change for change in self.alarms() if change.time_s >= began}
        held = [change for change in last.values() if change.message.endswith(f"({STANDBY})")]
        return held if until >= self.last_tick else []

    def exclusions(self) -> list[tuple[str, float, float]]:
        return self._rows("SELECT * FROM exclusions ORDER BY start_s")

    def artefacts(self, start: float, end: float) -> list[Span]:
        """Return the spans that reach into this time, those marked afterwards too."""
        found = self._rows("SELECT * FROM artefacts WHERE end_s > ? AND start_s < ?", start, end)
        marked = [span for span in self.exclusions() if span[2] > start and span[1] < end]
        return found + [(*span, "excluded") for span in marked]

    def read(self, role: str, start: float, end: float) -> Samples:
        """Return the samples that came in time, which are those that the engine saw."""
        rows = self._rows(
            "SELECT times, data FROM samples WHERE role = ? AND late = 0 "
            "AND start_s BETWEEN ? AND ? AND end_s >= ? ORDER BY start_s",
            *(role, start - format.LONGEST_CHUNK_S - 1, end, start - 2 * TIME_TOLERANCE),
        )
        try:
            return joined([Samples(*map(format.unpack, row)) for row in rows]).between(start, end)
        except (zlib.error, ValueError) as error:
            raise _damaged(self.path, error) from None

    def chunks(self) -> Iterator[Samples]:
        """Yield every stored piece of every channel, late ones too, in the order of writing."""
        sql, last = "SELECT rowid, times, data FROM samples WHERE rowid > ? LIMIT 64", 0
        while rows := self._rows(sql, last):
            last = rows[-1][0]
            try:
                yield from (Samples(*map(format.unpack, row[1:])) for row in rows)
            except (zlib.error, ValueError) as error:
                raise _damaged(self.path, error) from None

    def end_of(self, role: str) -> float:
        sql = "SELECT end_s FROM samples WHERE role = ? AND late = 0 ORDER BY start_s DESC LIMIT 1"
        return next((end for (end,) in self._rows(sql, role)), -np.inf)

    def recording(self) -> Recording:
        """Return the case as a reader would. A channel with a role has it as its label."""
        traces = [
            self._trace(role, role, ROLES[role].unit, channel["rate_hz"])
            for role, channel in self.channels().items()
        ]
        others = {d.details["name"]: d.details for d in self.directives() if d.kind == "unassigned"}
        for name, label, unit, rate in (Unassigned(**details) for details in others.values()):
            trace = self._trace(format.UNASSIGNED + name, label, unit, rate)
            traces.append(replace(trace, unassigned=True))
        events = self.events()
        notices = [f"at {e.time_s:.0f} s: {e.text}" for e in events if e.kind == "notice"]
        marked = [Event(event.time_s, event.label) for event in events if event.marked]
        return Recording(traces, marked, self.warnings + notices[:20])

    def trends(
        self,
        names: Sequence[str],
        start: float,
        end: float,
        *,
        revised: bool = False,
        every: int = 1,
    ) -> tuple[Floats, Floats]:
        """Return the times of the ticks, and a row for each name."""
        parts, (ticks, values) = [np.empty((0, 1 + len(names)))], _ticks(start, end, revised, every)
        for layout, known in self._layouts().items():
            places = [8 * known.index(name) + 1 for name in names if name in known]
            columns = "".join(f", substr(data, {place}, 8)" for place in places)
            sql = f"SELECT time_s{columns} FROM {ticks} AND layout = ?"
            if rows := self._rows(sql, *values, layout):
                times, *blobs = zip(*rows, strict=True)
                part = np.full((len(rows), 1 + len(names)), np.nan)
                part[:, 0] = times
                present = [i + 1 for i, name in enumerate(names) if name in known]
                for column, blob in zip(present, blobs, strict=True):
                    part[:, column] = np.frombuffer(b"".join(blob), "<f8")
                parts.append(part)
        whole = np.concatenate(parts)
        whole = whole[whole[:, 0].argsort()].T
        return whole[0], whole[1:]

    def verdicts(
        self, start: float, end: float, *, revised: bool = False, every: int = 1
    ) -> list[tuple[int, str]]:
        """Return the time of each tick, with its verdicts as JSON."""
        ticks, values = _ticks(start, end, revised, every)
        return self._rows(f"SELECT time_s, verdicts FROM {ticks} ORDER BY time_s", *values)

    def tick(self, time: int) -> tuple[dict[str, float | None], dict[str, Word]] | None:
        """Return the values and verdicts that were shown for this second."""
        sql = "SELECT names, data, verdicts FROM ticks JOIN layouts ON id = layout WHERE time_s = ?"
        for names, data, verdicts in self._rows(sql, time):
            values = [value if value == value else None for value in np.frombuffer(data).tolist()]
            return dict(zip(json.loads(names), values, strict=True)), json.loads(verdicts)
        return None

    def document(self, table: str, time: float) -> tuple[int, Any]:
        """Return the `reasons` or `plots` that were written last by then, and when."""
        sql = f"SELECT * FROM {table} WHERE time_s <= ? ORDER BY time_s DESC LIMIT 1"
        for written, blob in self._rows(sql, time):
            return written, format.unpack_document(blob)
        return 0, {}

    def _trace(self, key: str, label: str, unit: str, rate: float) -> Trace:
        end = self.end_of(key) + (1 / rate if rate else 2 * TIME_TOLERANCE)
        return Trace(label, unit, rate, end, partial(self.read, key))

    def _layouts(self) -> dict[int, list[str]]:
        return {layout: json.loads(names) for layout, names in self._rows("SELECT * FROM layouts")}

    def _rows(self, sql: str, *values: Any) -> list[Any]:
        try:
            try:
                return self._connection.execute(sql, values).fetchall()
            except sqlite3.OperationalError:  # the disk may have changed under the open file
                if self._closed:
                    raise
                self._connection.close()
                self._connection, warnings = _opened(self.path)
                self.warnings += [text for text in warnings if text not in self.warnings]
                return self._connection.execute(sql, values).fetchall()
        except sqlite3.Error as error:
            raise _damaged(self.path, error) from None


def _ticks(start: float, end: float, revised: bool, every: int) -> tuple[str, tuple[Any, ...]]:
    """A table with its condition, and the values for that. Listed seconds are found unscanned."""
    table = "revised_ticks" if revised else "ticks"
    if every == 1:
        return f"{table} WHERE time_s BETWEEN ? AND ?", (start, end)
    seconds = [*range(math.ceil(start / every) * every, math.floor(end) + 1, every)]
    return f"{table} WHERE time_s IN (SELECT value FROM json_each(?))", (json.dumps(seconds),)


def _opened(path: Path) -> tuple[Connection | sqlite3.Connection, list[str]]:
    """Open a case for reading, and return it with any warning.

    After a crash the last minute is in a log beside the file. SQLite folds that in when the last
    connection closes, so a reader never does it while the case is being written.
    """
    try:
        return format.connect(path), []
    except sqlite3.OperationalError:  # a read-only or full disk
        unread = path.with_name(f"{path.name}-wal").exists()
        warning = "the last minute may be missing: copy the case and its log to a writable folder"
        return format.as_it_lies(path), [warning] * unread
    except sqlite3.DatabaseError:
        return format.salvaged(path), ["the file is cut off; what lies before the cut is used"]


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path.name} is damaged ({error}); try `sqlite3 FILE .recover` on a copy")
