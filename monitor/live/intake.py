"""One bed's streams on their way to its engine: roles, units, the case's clock, and its limits.

All of it runs on the thread that polls LSL. What it decides goes to the bed in order.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

import numpy as np

from drivers.arrays import Floats, Samples
from drivers.lsl.dejitter import Piece
from drivers.lsl.inlet import Inlet, Stream
from drivers.lsl.library import liblsl
from drivers.lsl.player import PACING_HZ
from drivers.roles import SIDES
from monitor.live.bed import Bed
from monitor.live.conversion import Conversion
from monitor.live.routing import Router
from monitor.live.timeline import SILENT_S, Timeline
from monitor.model.events import CaseEvent

_SETTLE_S = 1.2  # a new stream waits for its siblings and its rivals to be found
_LONGEST_SETTLE_S = 4.0
_FIRST_SAMPLES_S = 10.0  # the most that has come by then, in real time
_ROUTE_EVERY_S = 0.5
_PACE_S = 30.0
_MOST_MARKERS = 20  # in a second, so that a stream of text cannot fill the case


class Intake:
    def __init__(self, bed: Bed, *, listed: bool, silence_s: float) -> None:
        self.bed, self.router = bed, Router(listed=listed)
        self.conversions: dict[tuple[str, str, str], Conversion] = {}  # by uid, role and unit
        self.trusting: Callable[[], bool] = lambda: False  # while our own player is the source
        self._silence_s = silence_s
        self._timeline: Timeline | None = None
        self._started, self._run = 0.0, ""
        self._paced = (-math.inf, 0.0)
        self._unsettled: dict[str, tuple[float, list[Piece]]] = {}
        self._streams: dict[str, Stream] = {}
        self._routed_at, self._heard = -math.inf, time.monotonic()
        self._endings: deque[tuple[str, Future[Any]]] = deque()
        self._markers: deque[float] = deque([-math.inf], maxlen=_MOST_MARKERS)

    def resume(self, started: float, present: float, run: str) -> None:
        shift = present - liblsl().local_clock()
        self._timeline = Timeline(shift, present, time.monotonic(), self._notify)
        self._started, self._run = started, run

    def end_case(self, next_code: str) -> Future[Any]:
        """From any thread. The next samples begin a new case, with empty windows."""
        done: Future[Any] = Future()
        self._endings.append((next_code, done))
        return done

    def take(
        self,
        inlets: Mapping[str, Inlet],
        arrived: Mapping[str, list[Piece]],
        now: float,
        opening: bool,
    ) -> None:
        while self._endings:
            code, done = self._endings.popleft()
            self._end()
            self.bed.later(self.bed.name_case, code, done=done)
        pieces = self._settled(inlets, arrived, now, opening)
        streams = {uid: inlets[uid].stream for uid in pieces}
        if streams != self._streams or now - self._routed_at > _ROUTE_EVERY_S:
            self._route(
                streams, {uid for uid in streams if now - inlets[uid].heard > SILENT_S}, now
            )
        used = [stream for stream in streams.values() if self._uses(stream)]
        pacing = {stream.uid for stream in used if self._paces(stream)}
        for stream in sorted(used, key=lambda stream: stream.uid not in pacing):
            for stamps, rows in pieces[stream.uid]:
                if not self._timeline and not stream.is_text:
                    self._begin(stream, float(stamps[0]), float(pieces[stream.uid][-1][0][-1]), now)
                if self._timeline:
                    self._timeline.follow(pacing, now)
                    self._deliver(stream, self._timeline.place(stream, stamps, now), rows, now)
        if self._timeline:
            self._timeline.follow(pacing, now)

    def advance(self, now: float) -> None:
        if self._timeline and now - self._heard > self._silence_s:
            self._end()
        if self._timeline:
            target = self._timeline.advance(now, trusting=self.trusting())
            self.bed.later(self.bed.reach, target, target - self._timeline.shift)
            self._check_pace(target, now)

    def _check_pace(self, target: float, now: float) -> None:
        """A driver that was told the wrong rate would make every heart rate wrong."""
        then, reached = self._paced
        if now - then > _PACE_S:
            pace, self._paced = (target - reached) / (now - then), (now, target)
            if pace > 1.3 and not self._run:
                self._notify("signal time runs faster than the clock: check the device's rate")

    def _settled(
        self,
        inlets: Mapping[str, Inlet],
        arrived: Mapping[str, list[Piece]],
        now: float,
        opening: bool,
    ) -> dict[str, list[Piece]]:
        """New streams are held, with their samples, and let in together."""
        pieces = {uid: arrived[uid] for uid in inlets if uid in self._streams}
        waiting = {u: self._unsettled.get(u, (now, [])) for u in inlets if u not in self._streams}
        for uid, (_, held) in waiting.items():
            held.extend(arrived[uid])
        ages = [now - since for since, _ in waiting.values()]
        settled = not opening and (self.trusting() or min(ages, default=0) > _SETTLE_S)
        if settled or max(ages, default=0) > _LONGEST_SETTLE_S:
            pieces, waiting = pieces | {uid: held for uid, (_, held) in waiting.items()}, {}
        self._unsettled = waiting
        return pieces

    def _route(self, streams: dict[str, Stream], silent: set[str], now: float) -> None:
        self._streams, self._routed_at, before = streams, now, set(self.router.routes)
        self.router.update(streams, silent, self.bed.snapshot.settings.channels)
        self.bed.later(self.bed.note_conflict, self.router.conflict)
        routes, units = self.router.routes, self.bed.snapshot.settings.units
        runs = {streams[uid].run for uid in routes}
        if self._timeline and runs and self._run not in runs and not before & routes.keys():
            self._end()  # another replay, or a real patient after a simulated one
        conversions = {}
        for uid, columns in routes.items():
            stream = streams[uid]
            for role, column in columns.items():
                unit = (
                    stream.units[column] if stream.run else units.get(role) or stream.units[column]
                )
                key, label = (uid, role, unit), stream.labels[column]
                conversions[key] = self.conversions.get(key) or Conversion(
                    role, label, unit, stream.rate, self._notify
                )
        self.conversions = conversions

    def _uses(self, stream: Stream) -> bool:
        if stream.uid in self.router.routes:
            return True
        if stream.run:  # its markers and its clock
            return any(self._streams[uid].run == stream.run for uid in self.router.routes)
        return stream.is_text

    def _paces(self, stream: Stream) -> bool:
        """Whether the engine waits for it."""
        roles = self.router.routes.get(stream.uid, {})
        beat_means = not stream.run and stream.rate > 0.9 and roles.keys() & {"abp", *SIDES}
        return not stream.is_text and (stream.rate >= PACING_HZ or bool(beat_means))

    def _begin(self, stream: Stream, first: float, last: float, now: float) -> None:
        """Old stamps are a past that is being sent or, if they come at its pace, another clock."""
        age, span = liblsl().local_clock() - first, last - first
        believed = 0 < age < (3600 if stream.run or span > _FIRST_SAMPLES_S else _FIRST_SAMPLES_S)
        self._started = time.time() - (age if believed else min(span, _FIRST_SAMPLES_S))
        self._timeline, self._run = Timeline(-first, 0.0, now, self._notify), stream.run
        self._heard = now
        self.bed.later(self.bed.begin_case, self._started, stream.kind, stream.run)

    def _end(self) -> None:
        self._timeline = None
        self.router.forget_rivals()
        self.bed.later(self.bed.end_case)

    def _deliver(self, stream: Stream, times: Floats, rows: Floats, now: float) -> None:
        if stream.is_text:
            for moment, text in zip(times.tolist(), rows.tolist(), strict=True):
                if stream.run or now - self._markers[0] > 1 or len(self._markers) < _MOST_MARKERS:
                    self._markers.append(now)
                    self.bed.later(self.bed.mark, CaseEvent(max(moment, 0), "marker", text))
            return
        self._heard = now
        for (uid, role, _), conversion in self.conversions.items():
            if uid == stream.uid:
                column = self.router.routes[uid][role]
                values = conversion.convert(rows[:, column])
                # Our players pad with NaN where a channel has no sample.
                kept = ~np.isnan(values) if stream.run else slice(None)
                samples = Samples(times[kept], values[kept])
                self.bed.later(self.bed.feed, role, stream, stream.labels[column], samples)
                if len(samples.times) and stream.rate >= PACING_HZ:
                    self.bed.scope.add(role, Samples(samples.times + self._started, samples.values))

    def _notify(self, text: str) -> None:
        self.bed.later(self.bed.notice, text)
