"""One case as it is monitored: an engine, and the recording of all that goes in and comes out."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Samples
from monitor.cases.erasing import erase_old_codes
from monitor.cases.format import UNASSIGNED
from monitor.cases.reader import Case
from monitor.cases.recorder import Recorder
from monitor.engine.engine import Engine, Tick
from monitor.model.directives import Directive, Kind, Unassigned, channels_in_use
from monitor.model.settings import Settings
from monitor.model.state import Span
from monitor.model.version import VERSION

_REFILL_MARGIN_S = 400
_LONGEST_BACKLOG_S = 900  # beyond it the present matters more than the seconds in between
_SEND_EVERY_S = 0.35
_SPANS_S = 45  # as far back as a stage amends


class Run:
    """Feeds one case's engine, and records it."""

    def __init__(self, path: Path, about: dict[str, Any], settings: Settings) -> None:
        self.id, self.about = path.stem, about
        self.started: float = about["started"]
        self.engine = Engine(settings)
        self.recorder = Recorder(path)
        self.recorder.about(**about)
        self.channels: dict[str, dict[str, Any]] = {}
        self.target = 0.0
        self._resumed_at = 0.0
        self._fed: dict[str, float] = {}
        self._unassigned: set[Unassigned] = set()
        self._sent = time.monotonic()

    @property
    def now(self) -> float:
        return max(self.engine.now, self._resumed_at)

    def refill(self, case: Case, present: float) -> None:
        """Go on with a case after a crash. The windows fill again before the first new tick."""
        last, windows = case.last_tick, self.engine.settings.windows
        longest = max(windows.ari_longest_s, 2 * windows.tfa_s, 2 * windows.beats)
        self.engine = Engine(self.engine.settings, start=max(last - longest - _REFILL_MARGIN_S, 0))
        self.channels = channels_in_use(case.directives())
        for role, last_sample_s in case.retirements().items():
            self.engine.retire(role, last_sample_s)
            self._fed[role] = last_sample_s
        for role, channel in self.channels.items():
            self.engine.add_channel(role, channel["rate_hz"])
            self.engine.feed(role, case.read(role, self.engine.now, math.inf))
            self._fed[role] = case.end_of(role)
        self.engine.recall(lambda names, seconds: case.trends(names, last - seconds, last))
        for directive in case.directives():
            if directive.kind == "standby":
                self.engine.alarms.standby_until = directive.time + directive.details["seconds"]
        self._resumed_at = last
        self.direct("skip", until=math.floor(present))
        self._resumed_at = math.floor(present)

    def direct(self, kind: Kind, /, **details: Any) -> None:
        """Have the engine obey a directive, and record it."""
        directive = Directive(self.now, kind, details)
        self.engine.obey(directive)
        self.recorder.directive(directive)

    def configure(self, settings: Settings) -> None:
        self.direct("settings", values=settings.model_dump(mode="json"), version=VERSION)

    def describe(self, **facts: Any) -> None:
        self.about = self.about | facts
        self.recorder.about(**facts)
        if "code" in facts:
            self.recorder.writer.call(erase_old_codes)

    def feed(self, role: str, label: str, rate: float, samples: Samples) -> None:
        """Record a role's samples, and give the engine those that have come in time."""
        channel = {"role": role, "label": label, "rate_hz": rate}
        if self.channels.get(role) != channel:
            self.channels = self.channels | {role: channel}
            self.direct("channel", **channel)
        samples = self._recorded(role, samples, self.now - TIME_TOLERANCE)
        if len(samples.times):
            self.engine.feed(role, samples)

    def keep(self, channel: Unassigned, samples: Samples) -> None:
        """Record a channel that has no role. No tick waits for it, so it cannot be late."""
        if channel not in self._unassigned:
            self._unassigned.add(channel)
            self.direct("unassigned", **channel._asdict())
        self._recorded(UNASSIGNED + channel.name, samples, 0.0)

    def retire(self, role: str) -> None:
        self.channels = {r: channel for r, channel in self.channels.items() if r != role}
        self.direct("retire", role=role, last_sample_s=float(max(self._fed.get(role, 0.0), 0.0)))

    def _recorded(self, role: str, samples: Samples, since: float) -> Samples:
        """Record samples, and return those that are in order and not from before `since`."""
        times, values = samples
        before = np.maximum.accumulate(np.append(self._fed.get(role, -math.inf), times))
        timely = (times > before[:-1]) & (times >= since)
        if not timely.all():
            self.recorder.samples(role, Samples(times[~timely], values[~timely]), late=True)
            samples = Samples(times[timely], values[timely])
        if len(samples.times):
            self._fed[role] = samples.times[-1]
            self.recorder.samples(role, samples, late=False)
        return samples

    def send_samples(self, every_s: float = _SEND_EVERY_S) -> None:
        """Hand the gathered samples to the writer, if so long has passed."""
        if time.monotonic() - self._sent >= every_s:
            self._sent = time.monotonic()
            self.recorder.send_samples()

    def advance(self, deadline: float) -> Iterator[Tick]:
        """Toward `target`, until the monotonic clock reaches `deadline`."""
        if self.target - self.now > _LONGEST_BACKLOG_S + 1:
            self.direct("skip", until=math.floor(self.target) - 1)
            self._resumed_at = math.floor(self.target) - 1
        while self.engine.now + 1 <= self.target + TIME_TOLERANCE:
            for tick in self.engine.advance(self.engine.now + 1):
                self._record(tick)
                yield tick
            if time.monotonic() > deadline:
                break

    def spans(self) -> list[Span]:
        """Return the recent artefacts of every channel."""
        since = self.engine.now - _SPANS_S
        return [
            (role, float(span.start), float(span.end), span.kind)
            for role, stage in self.engine.history.stages.items()
            for span in stage.artefacts.since(since)
        ]

    def close(self) -> None:
        """Record the end of the case. The writer finishes by itself."""
        self.recorder.send_samples()
        self.recorder.about(ended=self.started + self.now)
        self.recorder.writer.close()

    def _record(self, tick: Tick) -> None:
        self.send_samples(every_s=0)  # a crash must not leave a tick without what it rests on
        self.recorder.tick(tick)
        self.recorder.artefacts(self.spans())
