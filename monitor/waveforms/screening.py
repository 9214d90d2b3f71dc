"""Judging each pulse of pressure or velocity. An odd rhythm or a low pressure is no artefact."""

from collections import deque
from statistics import median
from typing import NamedTuple

# What has looked wrong for this long, only by comparison with the past, is the new normal.
_NEW_NORMAL_S = 45.0


class Pulse(NamedTuple):
    start: float
    end: float
    mean: float
    high: float
    low: float
    roughness: float
    level_seconds: float
    level_height: float

    @property
    def height(self) -> float:
        return self.high - self.low


class Screen:
    """Remembers what this channel's good pulses have been like."""

    def __init__(self, role: str) -> None:
        self._role = role
        self._good: deque[Pulse] = deque(maxlen=31)
        self._usual: Pulse | None = None
        self._small_in_a_row = 0

    def judge(self, pulse: Pulse) -> str | None:
        """The kind of artefact that a pulse is, or None."""
        if self._good and pulse.start - self._good[-1].end > _NEW_NORMAL_S:
            self._good.clear()
            self._usual = None
        kind = self.impossible(pulse.mean, pulse.high, pulse.low)
        if kind is None and self._role == "abp":
            kind = self._pressure(pulse, self._usual)
        elif kind is None and self._role.startswith("cbfv"):
            kind = self._velocity(pulse, self._usual)
        if kind is None:
            self._good.append(pulse)
            if len(self._good) >= 5:
                self._usual = Pulse(*map(median, zip(*self._good, strict=True)))
        return kind

    def impossible(self, mean: float, high: float, low: float) -> str | None:
        """What can be told from the values alone, with a pulse or without."""
        if self._role in ("abp", "map"):
            if mean > 400 or mean < -30:
                return "out_of_range"
            if mean > 200 or high > 295:
                return "flush"
            return "zeroing" if mean < 10 or (low < 5 and mean < 0.5 * high) else None
        if self._role == "icp":
            return None if -15 < mean < 150 else "out_of_range"
        if mean < -5:
            return "wrong_sign"
        if mean > 300:
            return "out_of_range"
        return "probe_loss" if mean < 5 else None

    def pulseless(self, mean: float) -> str:
        """What it means that the pulse has gone from this channel while the heart still beats."""
        if self._role != "abp":
            return "probe_loss"
        return "blood_draw" if self._usual and mean > self._usual.high else "damped"

    def _pressure(self, pulse: Pulse, usual: Pulse | None) -> str | None:
        # Diastole may be level, but only at the bottom of the pulse.
        if pulse.level_seconds > 0.3 and pulse.level_height > 0.25 and pulse.height > 12:
            if usual and pulse.mean > usual.high + 20:
                return "flush"
            return "recalibration"
        if pulse.level_seconds > 0.16 and pulse.level_height > 0.97 and pulse.height > 25:
            return "clipping"
        if pulse.roughness > 3.5:
            return "noise"
        if usual is None:
            return None
        last, seconds = self._good[-1], pulse.end - pulse.start
        if pulse.mean > max(usual.high, last.high) + 5 and pulse.mean > last.mean + 25:
            return "blood_draw" if seconds > 1.5 else "flush"
        if pulse.high > max(usual.high, last.high) + max(1.2 * usual.height, 50):
            return "flush"
        if pulse.level_seconds > 0.3 and pulse.level_height > 0.1 and seconds > 1.4 * self._beat():
            return "recalibration"
        # A weak heart loses its mean with its pulse. A damped line keeps the mean.
        small = pulse.height < 0.4 * usual.height and pulse.mean > 0.85 * usual.mean
        self._small_in_a_row = self._small_in_a_row + 1 if small else 0
        return "damped" if self._small_in_a_row >= 2 else None

    def _velocity(self, pulse: Pulse, usual: Pulse | None) -> str | None:
        if pulse.roughness > 5:
            return "noise"
        if usual is None:
            return None
        last = self._good[-1]
        if pulse.high > max(usual.high, last.high) + 0.9 * usual.height:
            return "spike"
        short = pulse.end - pulse.start < 1.4 * self._beat()
        if short and usual.low > 12 and pulse.low < 0.25 * min(usual.low, last.low):
            return "probe_loss"
        return None

    def _beat(self) -> float:
        return median(pulse.end - pulse.start for pulse in self._good)
