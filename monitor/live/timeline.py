"""From the stamps of several streams to the time of one case, and how far that may advance.

Streams that share a clock share one shift, so they stay aligned. A stream whose clock leaps is put
back at the present, which leaves one gap. One that lags keeps its true times, and is not waited
for. `now` is always a monotonic clock's reading.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from drivers.arrays import Floats
from drivers.lsl.inlet import Stream
from monitor.live.delivery import LONGEST_LAG_S, SILENT_S, Delivery

_IDLE_LAG_S = 1.0  # behind the clock while nothing is heard, so that a returning stream is in time
_LEAP_S = 3.0
_LATE_FOR_S = 2.0
_BACKLOG_S = 900.0  # a new stream may begin with this much of its past
_FRONTS_KEPT_S = 25.0  # more than any stream is waited for
_NUMERIC_AHEAD_S = 5.0  # a numeric that is stamped later than this is of another clock


@dataclass
class _Track:
    heard: float
    shift: float | None = None
    front: float = -math.inf  # in case time: everything before it has come
    late_since: float = math.inf


class Timeline:
    """Puts the stamps of a bed's streams on its case's clock."""

    def __init__(
        self,
        shift: float,
        present: float,
        now: float,
        notify: Callable[[str], None],
        lsl_clock: float | None = None,
        age_s: float = 0.0,
    ) -> None:
        """`present` was `age_s` before `now`. `lsl_clock` is LSL's reading at `now`."""
        self.reached = present
        self._shifts = deque([shift], maxlen=8)  # the newest first
        self._runs: dict[str, float] = {}
        self._tracks: dict[str, _Track] = {}
        self._deliveries: dict[str, Delivery] = {}
        self._routed: Container[str] = ()
        self._fronts = deque([(now, present)])  # when the leading stream came how far
        self._leader_lag_s = age_s
        self._lsl_ahead_s = (present - shift if lsl_clock is None else lsl_clock) - now
        self._notify = notify

    @property
    def shift(self) -> float:
        return self._shifts[0]

    @property
    def burst_s(self) -> float:
        """The longest burst that the engine waits for."""
        return max((self.delivery(uid).burst_s for uid in self._tracks), default=0.0)

    def present(self, now: float) -> float:
        """Return the case time of a sample that is taken just now."""
        then, front = self._fronts[-1]
        return max(front + self._leader_lag_s + max(now - then, 0), self.reached)

    def delivery(self, uid: str) -> Delivery:
        """Return what is known of how a stream delivers."""
        if uid not in self._deliveries:
            self._deliveries[uid] = Delivery(waveform=uid in self._tracks)
        return self._deliveries[uid]

    def patience_of(self, uid: str) -> float:
        """Return for how long a stream may be unheard without being silent."""
        return self._deliveries[uid].patience_s if uid in self._deliveries else SILENT_S

    def follow(self, uids: set[str], now: float) -> None:
        """Wait for these streams from now on."""
        self._tracks = {uid: self._tracks.get(uid) or _Track(now) for uid in uids}

    def note_streams(self, uids: Container[str], routed: Container[str]) -> None:
        """Note which streams are there, and which of them have a role."""
        self._routed = routed
        self._deliveries = {uid: each for uid, each in self._deliveries.items() if uid in uids}

    def pass_over(self, seconds: float) -> None:
        """Move on by a time in which the monotonic clock and LSL's stood still."""
        self.reached += seconds
        self._shifts = deque((shift + seconds for shift in self._shifts), self._shifts.maxlen)
        self._runs = {run: shift + seconds for run, shift in self._runs.items()}
        self._fronts = deque((then, front + seconds) for then, front in self._fronts)
        for track in self._tracks.values():
            track.front += seconds
            track.shift = None if track.shift is None else track.shift + seconds

    def place(self, stream: Stream, stamps: Floats, now: float) -> Floats:
        """Return the case times of rising stamps."""
        delivery, track = self.delivery(stream.uid), self._tracks.get(stream.uid)
        if not (stream.run or stream.is_text):  # a player's stamps are not the clock's
            delivery.note(float(stamps[0]), float(stamps[-1]), now + self._lsl_ahead_s)
        if track is None:
            return self._place_aside(stream, stamps, now)
        first, period = float(stamps[0]), 1 / stream.rate
        if stream.run in self._runs:
            track.shift = self._runs[stream.run]
        elif track.shift is None or abs(first + track.shift - track.front) > 1 + period:
            track.shift = self._shift_for(stream, track, stamps, now)
        if stamps[-1] + track.shift + delivery.lag_s >= self.reached or delivery.lagging:
            track.late_since = math.inf
        elif now - track.late_since > _LATE_FOR_S:
            track.shift = self._shift_to_present(stream, track, stamps, now)
            track.late_since = math.inf
        else:
            track.late_since = min(track.late_since, now)
        if stream.run:
            self._runs[stream.run] = track.shift
        times = stamps + track.shift
        # Evened stamps are steered, so the next may come a little before its period is over.
        track.heard, track.front = now, float(times[-1]) + period * (1 if stream.run else 0.75)
        if track.front > self._fronts[-1][1]:
            self._fronts.append((now, track.front))
            self._leader_lag_s = delivery.age_s if delivery.age_s > _IDLE_LAG_S else 0.0
        return times

    def advance(self, now: float, *, trusting: bool = False, at_least: float = -math.inf) -> float:
        """Return how far the engine may go. `trusting` waits for every stream, however long."""
        while len(self._fronts) > 1 and now - self._fronts[1][0] > _FRONTS_KEPT_S:
            self._fronts.popleft()
        if trusting:
            target = min((track.front for track in self._tracks.values()), default=self.reached)
        else:
            target = max(self._awaited(now), at_least)
        self.reached = max(self.reached, target)
        return self.reached

    def _awaited(self, now: float) -> float:
        """Return how far every stream that is worth waiting for has come."""
        fronts = []
        for uid, track in self._tracks.items():
            delivery = self.delivery(uid)
            if now - track.heard < delivery.wait_s and not delivery.lagging:
                overdue = self._front_at(now - max(LONGEST_LAG_S, delivery.wait_s))
                fronts.append(max(track.front, overdue))
        idle = self.present(now) - _IDLE_LAG_S
        # A numeric that is steadily a little late keeps its true times if the engine stays behind.
        ages = [
            each.age_s
            for uid, each in self._deliveries.items()
            if uid in self._routed and uid not in self._tracks and not each.lagging
        ]
        oldest_s = max(ages, default=0.0)
        return min(
            min(fronts, default=idle), idle - oldest_s if oldest_s > _IDLE_LAG_S else math.inf
        )

    def _front_at(self, moment: float) -> float:
        """Return how far the leading stream had come by then."""
        before = bisect_left(self._fronts, (moment, -math.inf))
        return self._fronts[before - 1][1] if before else -math.inf

    def _shift_for(self, stream: Stream, track: _Track, stamps: Floats, now: float) -> float:
        """Return a shift that is in use, if it puts these stamps at about the present."""
        fast = self._fronts[-1][1] - next((f for t, f in self._fronts if now - t < 1), math.inf)
        latest = self.present(now) + _LEAP_S * stream.speed + max(fast, 0)
        earliest = max(self.reached - _LEAP_S, track.front - 1)
        shifts = [*([] if track.shift is None else [track.shift]), *self._shifts]
        for shift in shifts:
            if earliest <= stamps[0] + shift <= latest or (
                shift == track.shift and track.front <= stamps[0] + shift <= latest
            ):
                return shift
        if track.shift is None and earliest - _BACKLOG_S < stamps[0] + self.shift < earliest:
            return self.shift
        return self._shift_to_present(stream, track, stamps, now)

    def _shift_to_present(self, stream: Stream, track: _Track, stamps: Floats, now: float) -> float:
        start = max(self.present(now) - min(stamps[-1] - stamps[0], 1), track.front + 0.1)
        shift = float(start - stamps[0])
        leap = (self.shift if track.shift is None else track.shift) - shift
        self._notify(f"the clock of {stream.name!r} was off by {leap:+.0f} s and has been reset")
        self._shifts.appendleft(shift)
        return shift

    def _place_aside(self, stream: Stream, stamps: Floats, now: float) -> Floats:
        """Place numerics and markers, which hold nothing up.

        A numeric whose second has just passed counts from when it came.
        """
        if stream.run:
            return stamps + self._runs.get(stream.run, self.shift)
        present, delivery = self.present(now), self.delivery(stream.uid)
        taken = present - delivery.age_s
        shift = min(self._shifts, key=lambda shift: abs(stamps[-1] + shift - taken))
        times = stamps + shift
        if not self.reached - _BACKLOG_S < times[-1] < present + _NUMERIC_AHEAD_S:
            times = times - times[-1] + taken
        if not (stream.is_text or delivery.lagging) and times[-1] < self.reached:
            times = np.append(times[:-1], self.reached)
        return times
