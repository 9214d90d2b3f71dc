"""A bed's case, from its opening to its end, with every change of an alarm recorded in it."""

import logging
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from monitor.assessment.alarms import AlarmBoard
from monitor.cases.reader import Case
from monitor.cases.store import Store
from monitor.cases.writer import CaseWriter
from monitor.engine.engine import Engine
from monitor.live import faults
from monitor.live.announcer import Announcer
from monitor.live.run import Run
from monitor.model.alarms import Alarm
from monitor.model.events import CaseEvent
from monitor.model.settings import Settings
from monitor.model.state import OpenCase

log = logging.getLogger(__name__)


class NoCase(InputError):
    """Something was asked of a case, and none is open."""


class CaseKeeper:
    """Opens, resumes and ends a bed's cases."""

    def __init__(
        self, bed: str, store: Store, announcer: Announcer, fault_board: AlarmBoard
    ) -> None:
        self.run: Run | None = None
        self.writers: tuple[CaseWriter, ...] = ()  # of ended cases too, until they have finished
        self._bed, self._store = bed, store
        self._announcer, self._fault_board = announcer, fault_board
        self._code = ""  # of the open case, or else of the next

    @property
    def shown(self) -> OpenCase:
        run = self.run
        return OpenCase(run.id if run else None, run.started if run else None, self._code)

    @property
    def trouble(self) -> str | None:
        """Why a case cannot be written."""
        return next((writer.trouble for writer in self.writers if writer.trouble), None)

    def running(self) -> Run:
        """Return the open case's run, or raise `NoCase`."""
        if self.run is None:
            raise NoCase("no case is open: one begins with the first samples")
        return self.run

    def begin(self, started: float, source: str, player: str, settings: Settings) -> Run:
        """Open a new case, and note in it the faults that are on."""
        about = {"bed": self._bed, "started": started, "source": source, "player": player}
        path = self._store.new_path(self._bed, started)
        run = self._open(path, about | {"code": self._code}, settings)
        run.configure(settings)
        for change in self._announcer.raised:
            run.recorder.alarm(0.0, change)
        return run

    def resume(self, case: Case, present: float, settings: Settings) -> None:
        """Go on with a case that a crash left open, with its windows and its alarms."""
        run = self._open(case.path, case.about, settings)
        self._code = case.about.get("code", "")
        run.refill(case, present)
        run.configure(settings)
        self._restore_alarms(case, run)

    def end_abandoned(self, case: Case, settings: Settings) -> None:
        """End a case that a crash left open, and its alarms with it."""
        run = self._open(case.path, case.about, settings)
        run.engine = Engine(settings, start=case.last_tick)
        self._restore_alarms(case, run)
        self.end("case ended")

    def end(self, why: str) -> None:
        """Close the open case, if there is one. Its alarms are cleared, and say why."""
        if run := self.run:
            run.engine.alarms.clear_all(why, run.now)
            self.announce_alarms()
            self._announcer.pause_audio(False)  # it was meant for this patient's alarms
            run.close()
            log.info("%s: case %s ended", self._bed, run.id)
        self.run, self._code = None, ""

    def name(self, code: str) -> None:
        """Give a study code to the open case or, without one, to the next."""
        self._code = code
        if self.run:
            self.run.describe(code=code)

    def note(self, kind: str, text: str) -> None:
        """Record an event at the present, if a case is open."""
        if self.run:
            self.run.recorder.event(CaseEvent(self.run.now, kind, text))

    def announce_alarms(self, of_tick: Iterable[Alarm] = ()) -> None:
        """Publish and record a tick's changes of alarms, and any that wait on either board."""
        run = self.run
        for alarm in self._fault_board.take_changes():
            change = self._announcer.announce(alarm, time.time())
            if run:
                run.recorder.alarm(run.now, change)
        if run:
            for alarm in (*of_tick, *run.engine.alarms.take_changes()):
                change = self._announcer.announce(alarm, run.started + alarm.time)
                run.recorder.alarm(alarm.time, change)
        for text in self._announcer.take_notes():
            self.note("action", text)

    def _open(self, path: Path, about: dict[str, Any], settings: Settings) -> Run:
        run = self.run = Run(path, about, settings)
        unfinished = (writer for writer in self.writers if not writer.join(0))
        self.writers = (*unfinished, run.recorder.writer)
        log.info("%s: recording to %s", self._bed, path)
        return run

    def _restore_alarms(self, case: Case, run: Run) -> None:
        for recorded in case.held():
            run.engine.alarms.restore(recorded.restored())
        for recorded in case.raised():
            board = self._fault_board if recorded.id in faults.TITLES else run.engine.alarms
            board.restore(recorded.restored())
            self._announcer.restore(recorded.published(run.started))
