"""Judging each pulse of pressure or velocity. An odd rhythm or a low pressure is no artefact."""

from collections import deque
from typing import NamedTuple

# What has looked wrong for this long, only by comparison with the past, is the new normal.
_NEW_NORMAL_S = 45.0
_NEW_LEVEL = 8  # and so are this many well-formed pulses in a row at another level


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

    @property
    def travel(self) -> float:
        """How far the signal moves up and down in a second."""
        return 2 * self.roughness * self.height / (self.end - self.start)


class Holds(NamedTuple):
    """What a pulse's samples were like before any filter: see `kernels.stuck.holds`."""

    flat_top: float
    seconds: float
    height: float


class Usual(NamedTuple):
    """The medians of the recent good pulses."""

    mean: float
    high: float
    low: float
    height: float
    seconds: float
    travel: float


class Screen:
    """Remembers what this channel's good pulses have been like."""

    def __init__(self, role: str) -> None:
        self._role = role
        self._good: deque[Usual] = deque(maxlen=31)
        self._likenesses = deque([1.0] * 5, maxlen=5)
        self._good_until = self._previous_mean = 0.0
        self._unsettled = 0
        self._usual: Usual | None = None
        self._small_in_a_row = self._leaps_in_a_row = 0

    def judge(self, pulse: Pulse, holds: Holds, likeness: float) -> str | None:
        """The kind of artefact that a pulse is, or None. `likeness` is to the pulse before."""
        if likeness == likeness:
            self._likenesses.append(likeness)
        if pulse.start - self._good_until > _NEW_NORMAL_S or self._leaps_in_a_row >= _NEW_LEVEL:
            self._good.clear()
            self._usual = None
        kind = self.impossible(pulse.mean, pulse.high, pulse.low) or self._misshapen(pulse, holds)
        leap = None
        if kind is None and self._usual and self._role == "abp":
            leap = self._pressure_leap(pulse, self._usual)
            kind = leap or self._slack_line(pulse, self._usual) or self._settling(pulse, likeness)
        elif kind is None and self._usual and self._role.startswith("cbfv"):
            kind = leap = self._velocity_leap(pulse, self._usual)
        self._leaps_in_a_row = self._leaps_in_a_row + 1 if leap else 0
        self._previous_mean = pulse.mean
        if kind is None:
            self._remember(pulse)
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
            return None  # `levels.Dropouts` judges it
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

    def disturbed(self, until: float) -> None:
        """After a long fault of the line, a few pulses must prove themselves."""
        if until - self._good_until > 4:
            self._unsettled = 5

    def onset(self, spoilt: Pulse) -> float:
        """A fault that begins with a leap passes for a foot, and cuts the pulse before it short."""
        follows = self._usual and abs(spoilt.start - self._good_until) < 0.01
        if follows and self._usual and self._good[-1].seconds < 0.9 * self._usual.seconds:
            return spoilt.start - self._good[-1].seconds
        return spoilt.start

    def collapsed(self, mean: float, heart_period: float) -> bool:
        """Whether pressure fell with its pulse, and no ECG shows the heart going on as before."""
        if self._role != "abp" or self._usual is None:
            return False
        return mean < 0.8 * self._usual.mean and not 0.7 < heart_period / self._usual.seconds < 1.4

    def _remember(self, pulse: Pulse) -> None:
        seconds, self._good_until = pulse.end - pulse.start, pulse.end
        self._good.append(
            Usual(pulse.mean, pulse.high, pulse.low, pulse.height, seconds, pulse.travel)
        )
        if len(self._good) >= 5:
            middle = len(self._good) // 2
            self._usual = Usual(*(sorted(row)[middle] for row in zip(*self._good, strict=True)))

    def _misshapen(self, pulse: Pulse, holds: Holds) -> str | None:
        """Diastole may be level, but only at the bottom of the pulse."""
        if self._role == "icp":
            return None
        # Rounding flattens the top of a small pulse too.
        tall = pulse.height > (10 if self._usual and self._usual.height > 25 else 20)
        if holds.flat_top > 0.6 and holds.seconds > 0.05 and tall:
            return "clipping"
        pressure = self._role in ("abp", "map")
        if (
            pressure
            and pulse.level_seconds > 0.3
            and pulse.level_height > 0.25
            and pulse.height > 12
        ):
            flushing = self._usual and pulse.mean > self._usual.high + 20
            return "flush" if flushing else "recalibration"
        if (
            pressure
            and pulse.level_seconds > 0.22
            and pulse.level_height > 0.97
            and pulse.height > 25
        ):
            return "clipping"
        skipped_a_beat = self._usual and holds.seconds > max(self._usual.seconds, 0.6)
        if skipped_a_beat or (holds.seconds > 0.3 and holds.height > 0.25 and pulse.height > 12):
            return "repeated"
        restless = self._usual and pulse.travel > 2.5 * self._usual.travel and pulse.roughness > 1.5
        unlike = sorted(self._likenesses)[2] < 0.6 and self._likenesses[-1] < 0.9
        return "noise" if restless or unlike or pulse.roughness > (3.5 if pressure else 5) else None

    def _pressure_leap(self, pulse: Pulse, usual: Usual) -> str | None:
        last = self._good[-1]
        if pulse.mean > max(usual.high, last.high) + 5 and pulse.mean > last.mean + 25:
            return "blood_draw" if pulse.end - pulse.start > 1.5 else "flush"
        if pulse.high > max(usual.high, last.high) + max(1.2 * usual.height, 50):
            return "flush"
        return None

    def _slack_line(self, pulse: Pulse, usual: Usual) -> str | None:
        long = pulse.end - pulse.start > 1.4 * usual.seconds
        if long and pulse.level_seconds > 0.3 and pulse.level_height > 0.1:
            return "recalibration"
        # A weak heart loses its mean with its pulse. A damped line keeps the mean.
        on_time = 0.9 < (pulse.end - pulse.start) / usual.seconds < 1.1
        least = 0.55 if on_time else 0.4  # early beats are small by nature
        small = pulse.height < least * usual.height and pulse.mean > 0.85 * usual.mean
        self._small_in_a_row = self._small_in_a_row + 1 if small else 0
        return "damped" if self._small_in_a_row >= 2 else None

    def _settling(self, pulse: Pulse, likeness: float) -> str | None:
        steady = likeness > 0.9 and abs(pulse.mean - self._previous_mean) < 4
        self._unsettled = 0 if steady else max(self._unsettled - 1, 0)
        return "settling" if self._unsettled else None

    def _velocity_leap(self, pulse: Pulse, usual: Usual) -> str | None:
        last = self._good[-1]
        if pulse.high > max(usual.high, last.high) + 0.9 * usual.height:
            return "spike"
        # Where diastolic flow is weak it may fade in a pause of the heart, but the mean holds up.
        pause = pulse.end - pulse.start > 1.4 * usual.seconds and pulse.mean > 0.6 * usual.mean
        fading = pause and usual.low < 0.55 * usual.mean
        if not fading and usual.low > 12 and pulse.low < 0.25 * min(usual.low, last.low):
            return "probe_loss"
        return None
