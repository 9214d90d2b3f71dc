"""How a stream delivers its samples: steadily or in bursts, in time or late.

Every time here is on LSL's clock. The limits come from no paper: they were set by trial.
"""

import math
from typing import NamedTuple

SILENT_S = 2.0  # a steady stream that is unheard for this long is silent
LONGEST_LAG_S = 6.0  # a stream that is later than this is not waited for, and gives no numbers
OWN_CLOCK_S = 60.0  # stamps that are older than this from the start are of another clock
LONGEST_BURST_S = 15.0  # waiting for longer bursts would leave every number too old

_TIMELY_AGAIN_S = 5.0
_CATCHING_UP_S = 2.0  # a waveform may take this long to send its backlog
_PAUSE_S = 1.0  # a shorter silence is part of a steady flow
_STEADY_AFTER_S = 2.0  # of flow, after which the last pause was no habit
_PAUSE_MARGIN = 1.2
_LONGEST_PAUSE_S = 360.0  # numerics may be five minutes apart
_STEP_BACK_S = 1.0  # stamps that go back by more are a clock that was set
_DRIFT = 0.0005  # seconds a second that a device's clock may lose; a crystal loses a fifth of it


class Lag(NamedTuple):
    """Says of samples that they came too late to be used."""

    seconds: float
    patience_s: float  # within which the next should come


class Delivery:
    """Learns one stream's rhythm, and measures its lag."""

    def __init__(self, *, waveform: bool) -> None:
        self.age_s = 0.0  # of the newest sample, when it came
        self.lagging = False
        self._grace_s = _CATCHING_UP_S if waveform else 0.0
        self._heard = self._newest = -math.inf
        self._own_clock_s = 0.0  # how old its stamps look when they are in time
        self._late_since = math.inf
        self._pause_s = 0.0  # the silence before the latest run of deliveries
        self._run_began = self._run_first_stamp = -math.inf
        self._long_bursts = 0  # in a row
        self._deliveries = 0

    @property
    def lag_s(self) -> float:
        """How late its samples are. In bursts too long to wait for, the oldest counts."""
        return self.age_s + (self._pause_s if self._long_bursts > 1 else 0.0)  # one is a stall

    @property
    def lag(self) -> Lag | None:
        """What goes with its newest samples, if those came too late."""
        unknown = self._deliveries == 1 and not self._grace_s  # the rhythm of a new numeric
        patience_s = _LONGEST_PAUSE_S if unknown else self.patience_s
        return Lag(self.lag_s, patience_s) if self.lagging else None

    @property
    def burst_s(self) -> float:
        """The length of the bursts in which it sends its past, or 0."""
        filled = self._newest - self._run_first_stamp > self._pause_s / 2
        return self._pause_s if filled and self._pause_s <= LONGEST_BURST_S else 0.0

    @property
    def wait_s(self) -> float:
        """For how long the engine should wait for its next samples."""
        return _with_margin(self.burst_s)

    @property
    def patience_s(self) -> float:
        """For how long it may be unheard without being silent."""
        return _with_margin(self._pause_s)

    def note(self, first: float, last: float, now: float) -> None:
        """Take the first and the last stamp of samples that have just come."""
        self._note_rhythm(first, last, now)
        self._note_lag(last, now)
        self._heard, self._newest = now, last
        self._deliveries += 1

    def _note_rhythm(self, first: float, last: float, now: float) -> None:
        pause = last - first if self._heard == -math.inf else now - self._heard
        if pause > _PAUSE_S:
            is_long_burst = pause > LONGEST_BURST_S and last - first > pause / 2
            self._long_bursts = self._long_bursts + 1 if is_long_burst else 0
            self._pause_s = min(pause, _LONGEST_PAUSE_S)
            self._run_began, self._run_first_stamp = now, first
        elif now - self._run_began > _STEADY_AFTER_S:
            self._pause_s, self._long_bursts = 0.0, 0

    def _note_lag(self, last: float, now: float) -> None:
        age = now - last
        if self._heard == -math.inf:
            self._own_clock_s = age if age > OWN_CLOCK_S else 0.0
        elif last < self._newest - _STEP_BACK_S:
            self._own_clock_s = age
        elif self.age_s < _PAUSE_S:
            self._own_clock_s += _DRIFT * (now - self._heard)
        self._own_clock_s = min(self._own_clock_s, age)
        self.age_s = age - self._own_clock_s
        if self.lag_s > (_TIMELY_AGAIN_S if self.lagging else LONGEST_LAG_S):
            self._late_since = min(self._late_since, now)
            self.lagging |= self._long_bursts > 1 or now - self._late_since >= self._grace_s
        else:
            self._late_since, self.lagging = math.inf, False


def _with_margin(pause_s: float) -> float:
    return _PAUSE_MARGIN * pause_s + SILENT_S
