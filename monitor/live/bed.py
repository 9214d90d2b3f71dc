"""One bed: its case, its alarms, and what it shows.

Its methods run on the engine's thread. Other threads ask through `later`, and read `snapshot`.
"""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from drivers.arrays import Samples
from drivers.errors import InputError
from drivers.lsl.inlet import Stream
from drivers.roles import ROLES
from monitor.cases.reader import Case
from monitor.cases.store import Store
from monitor.cases.writer import CaseWriter
from monitor.engine.engine import Engine, Tick
from monitor.engine.snapshot import Snapshot, blanked
from monitor.live.announcer import FAULTS, Announcer, Listener
from monitor.live.run import Run
from monitor.live.scope import Scope
from monitor.model.alarms import Alarm
from monitor.model.events import CaseEvent
from monitor.model.settings import Settings

_SHOW_EVERY_S = 0.9
_TELL_EVERY_S = 2.5  # without a new tick too, or the central view would take the bed for lost
_OLD_AFTER_S = 8.0  # a slow stream can hold a tick back for six
_BEHIND_S = 20.0
_NOTICE_S = 120.0
_SPECTRA = 600

log = logging.getLogger(__name__)


class NoCase(InputError):
    """Something was asked of a case, and none is open."""


class Bed:
    def __init__(
        self, name: str, settings: Settings, store: Store, listeners: Sequence[Listener] = ()
    ) -> None:
        self.id, self.settings, self.store = name, settings, store
        self.scope = Scope()
        self.spectra: deque[tuple[float, dict[str, Any]]] = deque(maxlen=_SPECTRA)
        self.conflict = ""
        self.run: Run | None = None
        self.writers: list[CaseWriter] = []  # of ended cases too, until they have finished
        self.reached_stamp = -math.inf  # on the streams' clock
        self.unwatched_s = 0  # of the next case: they fill its windows, and get no ticks
        self.ticks = 0
        self._announcer = Announcer(name, listeners)
        self._inbox: deque[tuple[Callable[..., Any], tuple[Any, ...], Future[Any] | None]] = deque()
        self._tick: Tick | None = None
        self._ticked = self._failed = self._told = -math.inf
        self._target_stamp = -math.inf
        self._code = ""
        self._notices: dict[str, float] = {}
        self._ready = False
        self.snapshot = self._snapshot()

    def later(
        self, action: Callable[..., Any], *given: Any, done: Future[Any] | None = None
    ) -> None:
        self._inbox.append((action, given, done))

    def step(self, seconds: float, *, ready: bool) -> bool:
        """Work for about so long. True if there is more to do. Until `ready`, only record."""
        self._ready, answers = ready, []
        for _ in range(len(self._inbox)):
            action, given, done = self._inbox.popleft()
            if done is None:
                self._guarded(action, *given)
            elif done.set_running_or_notify_cancel():
                try:
                    answers.append((done, action(*given)))
                except Exception as error:
                    done.set_exception(error)
        self._guarded(self._advance, time.monotonic() + seconds)
        if answers or time.monotonic() - self.snapshot.made > _SHOW_EVERY_S:
            self._guarded(self._show)
        for done, answer in answers:
            done.set_result(answer)
        return bool(ready and self.run and self.run.target - self.run.engine.now >= 1)

    def begin_case(self, started: float, source: str, player: str) -> None:
        about = {"bed": self.id, "started": started, "source": source, "player": player}
        run = self._open(self.store.new_path(self.id, started), about | {"code": self._code})
        run.configure(self.settings)
        if self.unwatched_s:
            run.direct("skip", until=self.unwatched_s)
            self.unwatched_s = 0
        for alarm in self._announcer.raised:
            run.recorder.alarm(0.0, alarm)

    def resume_case(self, case: Case, present: float) -> None:
        run = self._open(case.path, case.about)
        self._code = case.about.get("code", "")
        run.refill(case, present)
        run.configure(self.settings)
        for recorded in case.raised():
            self._announcer.restore(recorded, run.started, run.engine.alarms)
        self.notice(f"restarted after {max(present - case.last_tick, 0):.0f} s without monitoring")

    def end_abandoned(self, case: Case) -> None:
        """A case that a crash left open, and that is not resumed: its alarms end with it."""
        run = self._open(case.path, case.about)
        run.engine = Engine(self.settings, start=case.last_tick)
        for recorded in case.raised():
            self._announcer.restore(recorded, run.started, run.engine.alarms)
        self.end_case()

    def end_case(self, why: str = "case ended") -> None:
        if run := self.run:
            run.engine.alarms.clear_all(why, run.now)
            self._announce(run.engine.alarms.take_changes())
            run.close()
            log.info("%s: case %s ended", self.id, run.id)
        self.run, self._tick, self._code = None, None, ""
        self._notices.clear()
        self.spectra.clear()

    def shut_down(self) -> None:
        self._announcer.faults.clear_all("monitor stopped", time.monotonic())
        self._announce([])
        self.end_case("monitor stopped")

    def name_case(self, code: str) -> None:
        self._code = code
        if self.run:
            self.run.describe(code=code)

    def feed(self, role: str, stream: Stream, label: str, samples: Samples) -> None:
        run = self._running()
        if stream.kind != "live" and run.about["source"] == "live":
            run.describe(source=stream.kind)
        run.feed(role, label, stream.rate, samples)

    def reach(self, target: float, stamp: float) -> None:
        self._running().target, self._target_stamp = target, stamp

    def mark(self, event: CaseEvent) -> None:
        self._running().recorder.event(event)

    def mark_now(self, kind: str, text: str, value: float | None, moment: float | None) -> float:
        """Gives the Unix time that the event got."""
        run = self._running()
        present = max(run.target, run.now)
        seconds = present if moment is None else moment - run.started
        if not 0 <= seconds <= present + 5:
            raise InputError("that time lies outside the case")
        self.mark(CaseEvent(seconds, kind, text, value))
        return run.started + seconds

    def notice(self, text: str) -> None:
        now = time.monotonic()
        self._notices = {old: at for old, at in self._notices.items() if now - at < _NOTICE_S}
        if text not in self._notices and len(self._notices) < 20:
            log.warning("%s: %s", self.id, text)
            self._notices[text] = now
            self._log("notice", text)

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        if self.run:
            self.run.configure(settings)
        self._log("action", "settings changed")

    def acknowledge(self, alarm_id: str | None) -> None:
        """With None, every alarm that is on."""
        for name in [alarm["id"] for alarm in self._announcer.raised]:
            if alarm_id in (None, name) and name in FAULTS:
                self._announcer.faults.acknowledge(name, time.monotonic())
            elif alarm_id in (None, name):
                self._running().direct("acknowledge", id=name)

    def pause_audio(self, paused: bool) -> None:
        self._announcer.pause_audio(paused)
        self._log("action", "audio paused" if paused else "audio resumed")

    def standby(self, seconds: float) -> None:
        self._running().direct("standby", seconds=seconds)
        self._log("action", f"standby for {seconds:g} s" if seconds else "standby ended")

    def _running(self) -> Run:
        if self.run is None:
            raise NoCase("no case is open: one begins with the first samples")
        return self.run

    def _open(self, path: Path, about: dict[str, Any]) -> Run:
        run = self.run = Run(path, about, self.settings)
        self.writers = [w for w in self.writers if not w.join(0)] + [run.recorder.writer]
        log.info("%s: recording to %s", self.id, path)
        return run

    def _log(self, kind: str, text: str) -> None:
        if self.run:
            self.mark(CaseEvent(self.run.now, kind, text))

    def _guarded(self, action: Callable[..., Any], *given: Any) -> None:
        try:
            action(*given)
        except Exception:  # one failing bed stops no other
            if time.monotonic() - self._failed > 10:
                log.exception("%s failed", self.id)
            self._failed = time.monotonic()

    def _advance(self, deadline: float) -> None:
        if run := self.run:
            run.send_samples()
            for tick in run.advance(deadline) if self._ready else ():
                self._tick, self._ticked, self.ticks = tick, time.monotonic(), self.ticks + 1
                if "eeg_bands" in tick.plots:
                    self.spectra.append((run.started + tick.time, tick.plots["eeg_bands"]))
                self._announce(tick.changes)
                self._show(fresh=True)
            self.reached_stamp = self._target_stamp - (run.target - run.now)

    def _announce(self, changes: list[Alarm]) -> None:
        run, announcer = self.run, self._announcer
        faults = announcer.announce(announcer.faults.take_changes(), None)
        if run:
            for change in faults:
                run.recorder.alarm(run.now, change)
            for alarm, change in zip(
                changes, announcer.announce(changes, run.started), strict=True
            ):
                run.recorder.alarm(alarm.time, change)

    def _show(self, *, fresh: bool = False) -> None:
        listeners, run = self._announcer.listeners, self.run
        behind = self._ready and run and run.target - run.now > _BEHIND_S
        failed = time.monotonic() - self._failed < 10
        causes = {
            "recording_failed": next((w.trouble for w in self.writers if w.trouble), None),
            "broker_absent": next((one.trouble for one in listeners if one.trouble), None),
            "stream_conflict": self.conflict,
            "monitor_behind": "the machine cannot keep up" if behind else None,
            "monitor_fault": "see the log" if failed else None,
        }
        self._announcer.check(causes)
        self._announce(run.engine.alarms.take_changes() if run else [])
        self.snapshot = self._snapshot()
        if fresh or not self._current() or self.snapshot.made - self._told > _TELL_EVERY_S:
            self._told = self.snapshot.made
            for listener in listeners:
                listener.result(self.id, self.snapshot.result)

    def _current(self) -> Tick | None:
        """The last tick, unless it is too old to be taken for the patient's present state."""
        run = self.run
        if run is None or time.monotonic() - self._ticked > _OLD_AFTER_S:
            return None
        late = min(run.target, time.time() - run.started) - run.now
        return None if run.about["source"] == "live" and late > _OLD_AFTER_S else self._tick

    def _snapshot(self) -> Snapshot:
        run, tick, now = self.run, self._tick, time.monotonic()
        verdicts = tick.verdicts if tick else {}
        notices = [text for text, at in self._notices.items() if now - at < _NOTICE_S]
        result: dict[str, Any] = {
            "time": run.started + tick.time if run and tick else time.time(),
            "values": tick.values if tick else {},
            "reasons": tick.reasons if tick else {},
            "verdicts": {side: verdict.word for side, verdict in verdicts.items()},
            "verdict_reasons": {side: verdict.reason for side, verdict in verdicts.items()},
            "alarms": self._announcer.raised,
            "warnings": (tick.warnings if tick else []) + notices,
            "source": run.about["source"] if run else "live",
        }
        state = "monitoring"
        if not self._current():
            state = "starting" if not self._ready else "collecting" if run else "waiting"
            reason = {"starting": "starting up", "waiting": "no signal: waiting for a stream"}
            result = blanked(result, reason.get(state, "catching up with the signal"))
        status = {"state": state, "audio_paused_s": self._announcer.audio_paused_s}
        return Snapshot(
            result, status | self._case_status(), tick.plots if tick and self._current() else {}
        )

    def _case_status(self) -> dict[str, Any]:
        run = self.run
        case = {"id": run.id, "started": run.started} if run else {"id": None, "started": None}
        status = {
            "case": case | {"code": self._code},
            "limits": self.settings.alarms.model_dump(),
            "standby_s": max(run.engine.alarms.standby_until - run.now, 0) if run else 0,
            "behind_s": max(run.target - run.now - 1, 0) if run else 0,
        }
        if run is None:
            return status | {"channels": {}, "artefacts": []}
        channels = {role: c | {"unit": ROLES[role].unit} for role, c in run.channels.items()}
        spans = [[role, run.started + a, run.started + b, kind] for role, a, b, kind in run.spans()]
        return status | {"channels": channels, "artefacts": spans}
