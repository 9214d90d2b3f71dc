"""From the stamps of several streams to the time of one case, and how far that may advance.

Streams that share a clock share one shift, so they stay aligned. A stream whose clock leaps is put
back at the present, which leaves one gap. `now` is always a monotonic clock's reading.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivers.arrays import Floats
from drivers.lsl.inlet import Stream

SILENT_S = 2.0  # a stream unheard for this long is silent, and the others do not wait for it
_LONGEST_WAIT_S = 6.0  # for a stream that is heard, but is behind the others
_IDLE_LAG_S = 1.0  # behind the clock while nothing is heard, so that a returning stream is in time
_LEAP_S = 3.0
_LATE_FOR_S = 2.0
_BACKLOG_S = 900.0  # a new stream may begin with this much of its past


@dataclass
class _Track:
    heard: float
    shift: float | None = None
    front: float = -math.inf  # in case time: everything before it has come
    patience: float = SILENT_S
    late_since: float = math.inf


class Timeline:
    """Puts the stamps of a bed's streams on its case's clock."""

    def __init__(
        self, shift: float, present: float, now: float, notify: Callable[[str], None]
    ) -> None:
        self.reached = present
        self._shifts = deque([shift], maxlen=8)  # the newest first
        self._runs: dict[str, float] = {}
        self._tracks: dict[str, _Track] = {}
        self._fronts = deque([(now, present)])  # when the leading stream came how far
        self._notify = notify

    @property
    def shift(self) -> float:
        return self._shifts[0]

    def present(self, now: float) -> float:
        then, front = self._fronts[-1]
        return max(front + max(now - then, 0), self.reached)

    def follow(self, uids: set[str], now: float) -> None:
        """Wait for these streams from now on."""
        self._tracks = {uid: self._tracks.get(uid) or _Track(now) for uid in uids}

    def place(self, stream: Stream, stamps: Floats, now: float) -> Floats:
        """Return the case times of rising stamps."""
        track = self._tracks.get(stream.uid)
        if track is None:
            return self._place_aside(stream, stamps, now)
        first, period = float(stamps[0]), 1 / stream.rate
        if stream.run in self._runs:
            track.shift = self._runs[stream.run]
        elif track.shift is None or abs(first + track.shift - track.front) > 1 + period:
            track.shift = self._shift_for(stream, track, stamps, now)
        if stamps[-1] + track.shift >= self.reached:
            track.late_since = math.inf
        elif now - track.late_since > _LATE_FOR_S:
            track.shift, track.late_since = (
                self._shift_to_present(stream, track, stamps, now),
                math.inf,
            )
        else:
            track.late_since = min(track.late_since, now)
        if stream.run:
            self._runs[stream.run] = track.shift
        times = stamps + track.shift
        if now > track.heard:  # a source that sends seldom is given longer
            track.patience = min(max(1.5 * (now - track.heard), SILENT_S), _LONGEST_WAIT_S)
        # Evened stamps are steered, so the next may come a little before its period is over.
        track.heard, track.front = now, float(times[-1]) + period * (1 if stream.run else 0.75)
        if track.front > self._fronts[-1][1]:
            self._fronts.append((now, track.front))
        return times

    def advance(self, now: float, *, trusting: bool = False) -> float:
        """Return how far the engine may go. `trusting` waits for every stream, however long."""
        while len(self._fronts) > 1 and now - self._fronts[1][0] > _LONGEST_WAIT_S:
            self._fronts.popleft()
        tracks = self._tracks.values()
        heard = [track.front for track in tracks if trusting or now - track.heard < track.patience]
        if trusting:
            target = min(heard, default=self.reached)
        elif heard:
            then, overdue = self._fronts[0]
            target = max(min(heard), overdue if now - then > _LONGEST_WAIT_S else -math.inf)
        else:
            target = self.present(now) - _IDLE_LAG_S
        self.reached = max(self.reached, target)
        return self.reached

    def _shift_for(self, stream: Stream, track: _Track, stamps: Floats, now: float) -> float:
        """A shift already in use if it puts these stamps at about the present."""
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
        """Numerics and markers hold nothing up. One that is late counts from when it came."""
        if stream.run:
            return stamps + self._runs.get(stream.run, self.shift)
        present = self.present(now)
        shift = min(self._shifts, key=lambda shift: abs(stamps[-1] + shift - present))
        times = stamps + shift
        if not self.reached - _BACKLOG_S < times[-1] < present + 30:
            times = times - times[-1] + present
        if not stream.is_text and times[-1] < self.reached:
            times = np.append(times[:-1], self.reached)
        return times
