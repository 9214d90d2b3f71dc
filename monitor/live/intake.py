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
from monitor.live.channels import MOST_UNASSIGNED, Channels
from monitor.live.routing import Router
from monitor.live.terms import Outdated, Terms
from monitor.live.timeline import SILENT_S, Timeline
from monitor.model.directives import Unassigned
from monitor.model.events import CaseEvent

_SETTLE_S = 1.2  # a new stream waits for its siblings and its rivals to be found
_LONGEST_SETTLE_S = 4.0
_FIRST_SAMPLES_S = 10.0  # the most that has come by then, in real time
_ROUTE_EVERY_S = 0.5
_PACE_S = 30.0
_MOST_MARKERS = 20  # in a second, so that a stream of text cannot fill the case


class Intake:
    """Brings one bed's samples into their roles, units and case time."""

    def __init__(self, bed: Bed, *, listed: bool, silence_s: float) -> None:
        self.bed, self.router = bed, Router(listed=listed)
        self.channels = Channels()
        self.trusting: Callable[[], bool] = lambda: False  # while our own player is the source
        self._silence_s = silence_s
        self._timeline: Timeline | None = None
        self._started, self._run = 0.0, ""
        self._paced = (-math.inf, 0.0)
        self._unsettled: dict[str, tuple[float, list[Piece]]] = {}
        self._streams: dict[str, Stream] = {}
        self._routed_at, self._heard = -math.inf, time.monotonic()
        self._endings: deque[tuple[Terms, str, Future[Any]]] = deque()
        self._ending: Future[Any] | None = None  # the last one that was passed on to the bed
        self._markers: deque[float] = deque([-math.inf], maxlen=_MOST_MARKERS)

    def resume(self, started: float, present: float, run: str) -> None:
        """Go on with the clock of a case that a crash left open."""
        shift = present - liblsl().local_clock()
        self._timeline = Timeline(shift, present, time.monotonic(), self._notify)
        self._started, self._run = started, run

    def end_case(self, terms: Terms, next_code: str) -> Future[Any]:
        """End the case, from any thread. The next samples begin a new one, with empty windows."""
        done: Future[Any] = Future()
        self._endings.append((terms, next_code, done))
        return done

    def take(
        self,
        inlets: Mapping[str, Inlet],
        arrived: Mapping[str, list[Piece]],
        now: float,
        opening: bool,
    ) -> None:
        """Hand the bed what has arrived.

        `opening` says that another of its streams is on its way.
        """
        # One at a time, so that the terms of a second are checked against the result of the first.
        if self._endings and (self._ending is None or self._ending.done()):
            self._end_as_asked(*self._endings.popleft())
        pieces = self._settled(inlets, arrived, now, opening)
        streams = {uid: inlets[uid].stream for uid in pieces}
        if streams != self._streams or now - self._routed_at > _ROUTE_EVERY_S:
            self._route(
                streams, {uid for uid in streams if now - inlets[uid].heard > SILENT_S}, now
            )
        for uid, stream in streams.items():
            if pieces[uid] and not stream.is_text:
                self.channels.note(stream, pieces[uid][-1][1])
        used = [stream for stream in streams.values() if self._uses(stream)]
        pacing = {stream.uid for stream in used if self._paces(stream)}
        for stream in sorted(used, key=lambda stream: stream.uid not in pacing):
            for stamps, rows in pieces[stream.uid]:
                if not self._timeline and self._begins_case(stream):
                    self._begin(stream, float(stamps[0]), float(pieces[stream.uid][-1][0][-1]), now)
                if self._timeline:
                    self._timeline.follow(pacing, now)
                    self._deliver(stream, self._timeline.place(stream, stamps, now), rows, now)
        if self._timeline:
            self._timeline.follow(pacing, now)

    def advance(self, now: float) -> None:
        """Tell the bed how far its engine may go, or end a case that has long been silent."""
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
        settings = self.bed.snapshot.settings
        self.router.update(streams, silent, settings)
        self.bed.later(self.bed.note_conflict, self.router.conflict)
        routes = self.router.routes
        runs = {streams[uid].run for uid in routes}
        if self._timeline and runs and self._run not in runs and not before & routes.keys():
            self._end()  # another replay, or a real patient after a simulated one
        left_out = self.channels.left_out
        for role in self.channels.update(streams, self.router, settings):
            self.bed.later(self.bed.retire, role)
        self.bed.later(self.bed.note_questions, self.channels.questions)
        if self.channels.left_out > left_out:
            self._notify(f"only {MOST_UNASSIGNED} channels without a role are recorded")

    def _uses(self, stream: Stream) -> bool:
        if stream.uid in self.router.routes or stream.uid in self.channels.unassigned:
            return True
        if stream.run:  # its markers and its clock
            return any(self._streams[uid].run == stream.run for uid in self.router.routes)
        return stream.is_text

    def _begins_case(self, stream: Stream) -> bool:
        """Return whether a stream can open a case. Markers and unknown channels cannot."""
        return not stream.is_text and (stream.uid in self.router.routes or bool(stream.run))

    def _paces(self, stream: Stream) -> bool:
        """Return whether the engine waits for a stream."""
        roles = self.router.routes.get(stream.uid, {})
        beat_means = not stream.run and stream.rate > 0.9 and roles.keys() & {"abp", *SIDES}
        return self._begins_case(stream) and (stream.rate >= PACING_HZ or bool(beat_means))

    def _begin(self, stream: Stream, first: float, last: float, now: float) -> None:
        """Old stamps are a past that is being sent or, if they come at its pace, another clock."""
        age, span = liblsl().local_clock() - first, last - first
        believed = 0 < age < (3600 if stream.run or span > _FIRST_SAMPLES_S else _FIRST_SAMPLES_S)
        self._started = time.time() - (age if believed else min(span, _FIRST_SAMPLES_S))
        self._timeline, self._run = Timeline(-first, 0.0, now, self._notify), stream.run
        self._heard = now
        self.bed.later(self.bed.begin_case, self._started, stream.kind, stream.run)

    def _end_as_asked(self, terms: Terms, next_code: str, done: Future[Any]) -> None:
        if done.cancelled():
            return
        try:
            terms.check(self.bed.snapshot.state.case.id)
        except Outdated as refusal:
            done.set_exception(refusal)
            return
        self._end()
        self.bed.later(self.bed.name_case, next_code, done=done)
        self._ending = done

    def _end(self) -> None:
        self._timeline = None
        self.router.forget_rivals()
        self.channels.forget_case()
        self.bed.later(self.bed.end_case)

    def _deliver(self, stream: Stream, times: Floats, rows: Floats, now: float) -> None:
        if stream.is_text:
            for moment, text in zip(times.tolist(), rows.tolist(), strict=True):
                if stream.run or now - self._markers[0] > 1 or len(self._markers) < _MOST_MARKERS:
                    self._markers.append(now)
                    self.bed.later(self.bed.mark, CaseEvent(max(moment, 0), "marker", text))
            return
        if stream.uid in self.router.routes or stream.run:
            self._heard = now
        for name, column in self.channels.unassigned.get(stream.uid, {}).items():
            label, unit = stream.labels[column], stream.units[column]
            channel = Unassigned(name, label, unit, stream.rate)
            self.bed.later(self.bed.keep, channel, Samples(times, rows[:, column]))
        for role, column in self.router.routes.get(stream.uid, {}).items():
            values = self.channels.assigned[role].conversion.convert(rows[:, column])
            # Our players pad with NaN where a channel has no sample.
            kept = ~np.isnan(values) if stream.run else slice(None)
            samples = Samples(times[kept], values[kept])
            self.bed.later(self.bed.feed, role, stream, stream.labels[column], samples)
            if len(samples.times) and stream.rate >= PACING_HZ:
                self.bed.scope.add(role, Samples(samples.times + self._started, samples.values))

    def _notify(self, text: str) -> None:
        self.bed.later(self.bed.notice, text)
