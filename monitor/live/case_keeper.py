"""A bed's case, from its opening to its end, with every change of an alarm recorded in it."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.lsl.inlet import Stream
from monitor.assessment.alarms import AlarmBoard
from monitor.cases.reader import Case
from monitor.cases.store import Store
from monitor.cases.writer import CaseWriter
from monitor.engine.engine import Engine, Tick
from monitor.live import faults
from monitor.live.announcer import Announcer
from monitor.live.patient import Doubt, PatientWatch, acknowledged, watch_of
from monitor.live.run import Run
from monitor.model.alarms import CASE_ENDED, MONITOR_STOPPED, Alarm
from monitor.model.events import CaseEvent
from monitor.model.settings import Settings
from monitor.model.state import OpenCase

_CARRIED_ON_WITHIN_S = 10.0  # of the last case's end
_UNANSWERED = "nobody said whether this is the last case's patient"

log = logging.getLogger(__name__)


class NoCase(InputError):
    """Something was asked of a case, and none is open."""


class NoQuestion(InputError):
    """The question "same patient?" was answered, and is not open."""


class CaseKeeper:
    """Opens, resumes, parts and ends a bed's cases, so that each is of one patient."""

    def __init__(
        self,
        bed: str,
        store: Store,
        announcer: Announcer,
        fault_board: AlarmBoard,
        on_parted: Callable[[], None],
    ) -> None:
        """`on_parted` is called once a new patient's case has been parted from the last one's."""
        self.run: Run | None = None
        self.writers: tuple[CaseWriter, ...] = ()  # of ended cases too, until they have finished
        self._bed, self._store, self._on_parted = bed, store, on_parted
        self._announcer, self._fault_board = announcer, fault_board
        self._code = ""  # of the open case, or else of the next
        self._watch = PatientWatch()
        self._ended_with_signal = -math.inf  # when a case last did, on the monotonic clock

    @property
    def shown(self) -> OpenCase:
        if (run := self.run) is None:
            return OpenCase(None, None, self._code)
        return OpenCase(run.id, run.about["started"], self._code, self._watch.question)

    @property
    def trouble(self) -> str | None:
        """Why a case cannot be written."""
        return next((writer.trouble for writer in self.writers if writer.trouble), None)

    @property
    def is_in_doubt(self) -> bool:
        return self._watch.doubt is not None

    @property
    def is_carried_on(self) -> bool:
        return self.run is not None and self._watch.is_carried_on(self.run.now)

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
        just_ended = time.monotonic() - self._ended_with_signal < _CARRIED_ON_WITHIN_S
        self._watch = PatientWatch(source, carried_on=just_ended)
        run.configure(settings)
        for change in self._announcer.raised:
            run.recorder.alarm(0.0, change)
        return run

    def resume(self, case: Case, present: float, settings: Settings) -> None:
        """Go on with a case that a crash or a stop left, with its windows and its alarms."""
        run = self._open(case.path, case.about | {"ended": None, "stopped": False}, settings)
        run.refill(case, present)
        run.configure(settings)
        self._restore(case, run)
        for recorded in case.ended_by_the_stop() if case.about.get("stopped") else ():
            if recorded.id not in faults.TITLES:
                alarm = replace(recorded.restored(), last_known=recorded.priority != "low")
                run.engine.alarms.raise_again(alarm, run.now)
        self.announce_alarms()

    def end_abandoned(self, case: Case, settings: Settings) -> None:
        """End a case that is not resumed, and its alarms with it."""
        run = self._open(case.path, case.about, settings)
        run.engine = Engine(settings, start=case.last_tick)
        run.recall_channels(case)
        self._restore(case, run)
        self.end(CASE_ENDED)

    def end(self, why: str) -> None:
        """Close the open case, if there is one. Its alarms are cleared, and say why."""
        if run := self.run:
            stopped = why == MONITOR_STOPPED  # then a restart takes it up again
            if self._watch.question and not stopped:
                self._part("", _UNANSWERED)
            if self._watch.sees_patient:
                self._ended_with_signal = time.monotonic()
            run.engine.alarms.clear_all(why, run.now)
            self.announce_alarms()
            self._announcer.pause_audio(False)  # it was meant for this patient's alarms
            run.close(stopped=stopped)
            log.info("%s: case %s ended", self._bed, run.id)
        self.run, self._code, self._watch = None, "", PatientWatch()

    def name(self, code: str) -> None:
        """Give a study code to the open case or, without one, to the next.

        If a case was ended with the leads on, and those have come off since, the code is the next
        patient's, and so it begins their case.
        """
        watch = self._watch
        has_left = watch.doubt or (watch.last_sign_s > -math.inf and not watch.sees_patient)
        if code and not self._code and self.is_carried_on and has_left:
            if not watch.doubt:
                self._set_aside()
            self._part(code, "named as the next patient")
            if not watch.sees_patient:  # they are still to come, however long that takes
                self._watch = PatientWatch(self.running().about["source"])
            return
        self._code = code
        if self.run:
            self.run.describe(code=code)

    def answer(self, same: bool, code: str) -> None:
        """Take the answer to "same patient?". A new patient's case gets this study code."""
        if not self._watch.question:
            raise NoQuestion("nobody is asked whether this is the same patient")
        if same:
            self.running().direct("take_back")
            self.running().describe(doubt=None)
            self._watch.settle()
            self.note("action", "confirmed as the same patient")
        else:
            self._part(code, "confirmed as a new patient")

    def note_device(self, role: str, stream: Stream) -> None:
        """Note where a role's samples come from, and ask if that is another device."""
        run, watch = self.running(), self._watch
        if question := watch.change_of_device(role, stream):
            if watch.question or not watch.doubt:
                self._set_aside()
            watch.ask(question, run.now)
            watch.change_of_device(role, stream)  # the first that this question holds for
            self._record_doubt()
            run.describe(player=stream.run)
        if watch.devices != run.about.get("devices"):
            run.describe(devices=dict(watch.devices))

    def retire(self, role: str) -> None:
        """Stop using a role's channel. Staff chose that, so its successor raises no question."""
        self.running().retire(role)
        self._watch.devices.pop(role, None)

    def advance(self, deadline: float) -> Iterator[Tick]:
        """Yield the ticks that are due, each once its alarms are announced."""
        run, watch = self.running(), self._watch
        run.skip_unwatched()
        if watch.has_broken_off(run.now):
            self._set_aside()
        for tick in run.advance(deadline):
            self.announce_alarms(tick.changes)
            if watch.follow(tick, run.engine.alarms.unresolved, run.engine.history.stages.values()):
                self._record_doubt()
            elif watch.has_broken_off(run.now):
                self._set_aside()
            self._sound_again()
            yield tick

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
                change = self._announcer.announce(alarm, run.epoch + alarm.time)
                run.recorder.alarm(alarm.time, change)
        for text in self._announcer.take_notes():
            self.note("action", text)

    def _set_aside(self) -> None:
        """Use no history from before now, until staff say that the patient is the same."""
        if self._watch.question:
            self._part("", _UNANSWERED)
        run = self.running()
        run.direct("set_aside")
        self._watch.doubt = Doubt(
            cut_s=int(run.now),
            code=self._code,
            inherited=run.engine.alarms.unresolved,
            acknowledged=acknowledged(run.engine.alarms.raised),
        )

    def _sound_again(self) -> None:
        """Undo an acknowledgement from before the break, once new signal bears its alarm out."""
        run, doubt = self.running(), self._watch.doubt
        if doubt and doubt.question:
            for alarm in run.engine.alarms.raised:
                if alarm.id in doubt.acknowledged and not alarm.last_known:
                    doubt.acknowledged.remove(alarm.id)
                    run.direct("sound_again", id=alarm.id)
            self.announce_alarms()

    def _record_doubt(self) -> None:
        """Record the question that has just been asked, so that it outlasts a restart."""
        run, doubt = self.running(), self._watch.doubt
        if doubt:
            cut_s = doubt.cut_s - run.recorder.origin_s
            run.describe(doubt={"cut_s": cut_s, "question": doubt.question})
            self.note("notice", doubt.question)

    def _part(self, code: str, why: str) -> None:
        """End the case where its patient left, and move what came after into a new one."""
        run, doubt = self.running(), self._watch.doubt
        assert doubt
        for role in run.channels.keys() - run.heard_since(doubt.cut_s):
            self.retire(role)
        for alarm_id in doubt.inherited:
            run.engine.alarms.clear(alarm_id, CASE_ENDED, run.now)
        self._sound_again()
        if run.engine.alarms.standby_until > run.now:
            run.direct("standby", seconds=0)
        self.announce_alarms()
        # A code that was given during the break, or ahead of the change, was meant for the next.
        if not code and (self._code != doubt.code or self.is_carried_on):
            code = self._code
            run.describe(code="" if self.is_carried_on else doubt.code)
        started, self._code = run.epoch + doubt.cut_s, code
        about = run.about | {"started": started, "code": code, "doubt": None, "ended": None}
        run.part(doubt.cut_s, self._store.new_path(self._bed, started), about)
        self._keep_writer(run)
        for change in self._announcer.raised:
            run.recorder.alarm(run.now, change)
        self._watch.settle()
        self.note("action", why)
        if self._announcer.audio_paused_s:  # it was meant for the last patient's alarms
            self._announcer.pause_audio(False)
            self.note("action", "audio resumed")
        self._on_parted()

    def _open(self, path: Path, about: dict[str, Any], settings: Settings) -> Run:
        run = self.run = Run(path, about, settings)
        self._keep_writer(run)
        return run

    def _keep_writer(self, run: Run) -> None:
        unfinished = (writer for writer in self.writers if not writer.join(0))
        self.writers = (*unfinished, run.recorder.writer)
        log.info("%s: recording to %s", self._bed, run.recorder.writer.path)

    def _restore(self, case: Case, run: Run) -> None:
        """Take back a recorded case's code, its alarms, and what was known of its patient."""
        self._code = case.about.get("code", "")
        self._watch = watch_of(case)
        for recorded in case.held():
            run.engine.alarms.restore(recorded.restored())
        for recorded in case.raised():
            board = self._fault_board if recorded.id in faults.TITLES else run.engine.alarms
            board.restore(recorded.restored())
            self._announcer.restore(recorded.published(run.epoch))
