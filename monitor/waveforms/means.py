"""Pressure, velocity and ICP as a series of means: one for each pulse, or for each slow sample."""

import numpy as np
from scipy.signal import butter

from drivers.arrays import Floats, Samples, runs
from drivers.roles import OXIMETERS, SIDES
from monitor.kernels import pulses, stuck
from monitor.kernels.filters import (
    extremes,
    fresh_state,
    mean,
    quantile,
    run_filter,
    running_median,
)
from monitor.model.reasons import Reason
from monitor.model.settings import Settings
from monitor.waveforms.artefacts import Artefacts
from monitor.waveforms.ecg import LONGEST_BEAT_S
from monitor.waveforms.first_seconds import FirstSeconds, Heart
from monitor.waveforms.ring import RingBuffer
from monitor.waveforms.screening import Holds, Pulse, Screen
from monitor.waveforms.stage import Stage, WaveformStage
from monitor.waveforms.table import Table

# Columns of a table of means. Without a pulse, high and low are NaN.
START, END, MEAN, HIGH, LOW = range(5)

_SMOOTHING = butter(2, 20, fs=pulses.RATE, output="sos")
_MEDIAN_ORDER = 9
_MEDIAN_REMOVES_S = _MEDIAN_ORDER / 2 / pulses.RATE  # a shorter spike or dropout leaves no trace
_SMOOTHING_DELAY = 2.8  # samples, at the frequencies of an upstroke
_LEAP = 8.0  # mmHg or cm/s from one sample to the next
_EXCURSION_S = 20  # a slow channel that stays away for longer is believed
_PULSELESS_BLOCK = 50  # samples
_NEAR_ALARM_MMHG = 5.0  # a MAP this close to the low alarm's limit is never held back
NOISE_MMHG = 1.5  # from trough to peak, of a transducer that is open to air
_RSO2_LEAP = 20.0  # points; the brain's oxygen cannot go that far and back within seconds
_LONGEST_BEAT = LONGEST_BEAT_S * pulses.RATE


class Means:
    """The table, kept in step with artefacts that are found after their rows were written."""

    def __init__(self, artefacts: Artefacts, keep_seconds: float) -> None:
        self.table = Table(5, keep_seconds)
        self._artefacts = artefacts

    def amend(self, since: float) -> None:
        if self._artefacts.since(since):
            rows = self.table.since(since)
            rows[MEAN:, self._artefacts.touch(rows[START], rows[END])] = np.nan

    def good(self, since: float) -> Floats:
        rows = self.table.since(since)
        return rows.compress(rows[MEAN] == rows[MEAN], axis=1)

    def last_good(self) -> float:
        rows = self.table.last(64)
        ends = rows[END][rows[MEAN] == rows[MEAN]]
        return float(ends[-1]) if len(ends) else -np.inf


class MeansStage(Stage):
    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self.means = Means(self.artefacts, keep_seconds)
        self.withdrawn = Artefacts(keep_seconds)  # the artefacts that were at first believed

    def withdraw(self, start: float, end: float, kind: str) -> None:
        """Flag a span whose values have already been shown, however long ago it began."""
        if self.settings.screening:
            known = [span.end for span in self.withdrawn.since(start) if span.start <= start]
            self.artefacts.mark(start, end, kind)
            self.withdrawn.mark(start, end, kind)
            self.means.amend(max(known, default=start) - LONGEST_BEAT_S)


class PulseStage(WaveformStage, MeansStage):
    """Cuts a waveform from diastole to diastole; where it has no pulse, into short blocks."""

    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self.last_pulse = -np.inf
        # These are set by `crosscheck`. The first is how long a lost pulse is blamed on the sensor.
        self.doubt_seconds, self.heart_period = 0.0, np.nan
        self.heart: Heart = "unknown"
        self._first_seconds = FirstSeconds()
        self._velocity = role.startswith("cbfv")
        self._smooth = RingBuffer(self.ring.capacity)
        self._state = fresh_state(_SMOOTHING)
        self._delay = _SMOOTHING_DELAY + (_MEDIAN_ORDER // 2 if self._velocity else 0)
        self._screen = Screen(role)
        self._upstroke = np.array([-np.inf, 0.0, 0.0])
        self._searched = 0
        self._edge, self._edge_is_foot = 0.0, False
        self._foot_before = -1.0
        self._last_fault = -np.inf
        self._rise = self._good_rise = 0.0

    def advance(self, even: Floats) -> None:
        self._notice_zeros()
        if self._velocity:
            even = running_median(self.ring.last(len(even) + _MEDIAN_ORDER - 1), _MEDIAN_ORDER)
        self._smooth.written = self.ring.written - len(even)
        self._smooth.append(run_filter(_SMOOTHING, even, self._state))
        if self.now - self.first_seen > 2.5:
            self._cut()
        self.means.amend(self.now - 12)

    def finish(self) -> None:
        self._release()

    def trouble(self) -> Reason:
        if self._first_seconds.waited_long():
            return self.poor(
                f"{self.title} has no pulse although the heart beats: check the sensor"
            )
        return super().trouble()

    def add_row(self, part: Pulse, *, is_pulse: bool) -> None:
        """Write down a pulse, or a block without one."""
        high, low = (part.high, part.low) if is_pulse else (np.nan, np.nan)
        self.means.table.add(part.start, part.end, part.mean, high, low)

    def _notice_zeros(self) -> None:
        times, values = self._raw
        if not values.all():
            first = int(times.searchsorted(self.now - 1))
            # Flow may truly stop in diastole, but it gets there by steps that shrink with the rate.
            jump = max(_LEAP, 600 * self.period)
            for start, end in times[stuck.zero_fills(values, first, jump).astype(int)].tolist():
                if not (self._velocity and end + self.period - start < _MEDIAN_REMOVES_S):
                    self.flag(start - 0.02, end + self.period + 0.02, "zeros")

    def _cut(self) -> None:
        wave = self._smooth.last(pulses.WINDOW)
        origin, end = self._smooth.written - len(wave), len(wave) - pulses.LOOK_AHEAD
        self._edge = max(self._edge, origin + 100.0)
        typical, level = pulses.typical_rise(wave), mean(np.abs(wave[-600::20]))
        floor = max((0.15 if self._velocity else 0.07) * level, 0.5) if level == level else np.inf
        # A pulse that comes back is known by its old size, before it has filled the window.
        self._rise = typical = typical if typical > floor else self._good_rise
        if typical > floor:
            self._upstroke[0] -= origin
            start = max(self._searched - origin, round(self._edge) - origin, 100)
            for foot in pulses.find_feet(wave, start, end, typical, self._upstroke).tolist():
                self._reach(foot + origin, wave, origin, is_foot=True)
            self._upstroke[0] += origin
            self._searched = end + origin
        settled = end + origin - 70  # no foot can still be found before this
        if not self._edge_is_foot or settled - self._edge > _LONGEST_BEAT:
            self._reach(settled, wave, origin, is_foot=False)

    def _reach(self, position: float, wave: Floats, origin: int, *, is_foot: bool) -> None:
        if position < self._edge + (25 if self._edge_is_foot else 0):
            return
        if is_foot and self._edge_is_foot and position - self._edge <= _LONGEST_BEAT:
            edges = (edge - origin for edge in (self._foot_before, self._edge, position))
            likeness = pulses.likeness(wave, *edges)
            self._add_pulse(self._measured(self._edge, position, wave, origin), likeness)
            self._foot_before, self._edge = self._edge, position
        else:
            self._foot_before = -1.0
        while position - self._edge >= _PULSELESS_BLOCK:
            block = self._measured(self._edge, self._edge + _PULSELESS_BLOCK, wave, origin)
            self._add_block(block, before_pulse=is_foot)
            self._edge += _PULSELESS_BLOCK
        self._edge_is_foot = is_foot
        if is_foot:
            self._edge = position

    def _measured(self, start: float, end: float, wave: Floats, origin: int) -> Pulse:
        measures = pulses.measure(wave, start - origin, end - origin).tolist()
        return Pulse(*((edge - self._delay) / pulses.RATE for edge in (start, end)), *measures)

    def _add_pulse(self, pulse: Pulse, likeness: float) -> None:
        if pulse.mean != pulse.mean:
            return
        holds = Holds(*stuck.holds(*self._raw, pulse.start, pulse.end))
        kind = self._screen.judge(pulse, holds, likeness) if self.settings.screening else None
        if kind:
            self._fault(pulse, kind)
        else:
            self.last_pulse, self._good_rise = pulse.end, self._rise
        self._reject_held_back(pulse.start)
        self.add_row(pulse, is_pulse=True)
        if not kind and self.role != "icp" and self._first_seconds.is_due(pulse):
            self._review_start()

    def _review_start(self) -> None:
        """Judge the first seconds again, now that the normal pulse is known."""
        rows = self.means.good(-np.inf)
        if end := self._first_seconds.spoilt_until(rows):
            level = float(np.median(rows[MEAN, rows[START] < end]))
            self.withdraw(self.first_seen, end, self._screen.pulseless(level))

    def _add_block(self, block: Pulse, *, before_pulse: bool) -> None:
        if block.mean != block.mean:
            return
        doubted = block.start - max(self.last_pulse, self._last_fault) < self.doubt_seconds
        # No collapse is believed while another channel pulses, or just after work on the line.
        if self.doubt_seconds < np.inf and self._last_fault < self.last_pulse:
            doubted = doubted and not self._screen.collapsed(block.mean, self.heart_period)
        if kind := self._screen.impossible(block.mean, block.high, block.low):
            self._fault(block, kind)
        elif doubted and self.last_pulse > -np.inf and not self._after_gap(block):
            self._spoil(block, block.end + 0.1, self._screen.pulseless(block.mean))
        elif block.height > 0.6 * abs(block.mean) and self._velocity and not before_pulse:
            self._fault(block, "noise")
        # Part of a pulse has not the mean of a whole one.
        partial = self.last_pulse == -np.inf and block.height > max(0.2 * block.mean, NOISE_MMHG)
        if not (before_pulse or partial or self._holds_back(block)):
            self._release()
            self.add_row(block, is_pulse=False)

    def _holds_back(self, block: Pulse) -> bool:
        """Keep back a doubtful start without a pulse, but never a pressure that should alarm."""
        if self.last_pulse > -np.inf or self.role in ("map", "icp") or not self.settings.screening:
            return False
        low = not self._velocity and block.mean < self.settings.alarms.map_low + _NEAR_ALARM_MMHG
        if low and self._first_seconds.fell_to(block):
            self._reject_held_back(block.start)
        return self._first_seconds.hold_back(block, self.heart, urgent=low)

    def _reject_held_back(self, end: float) -> None:
        """Drop the blocks that were held back: they are an artefact, or part of a first pulse."""
        is_artefact, blocks = self._first_seconds.waited_long(), self._first_seconds.release()
        if is_artefact:
            start = max(self.first_seen, self.means.last_good())
            self.flag(start, end, self._screen.pulseless(blocks[0].mean))

    def _release(self) -> None:
        """Believe the blocks that were held back."""
        if blocks := self._first_seconds.release():
            for block in blocks:
                self.add_row(block, is_pulse=False)
            self.means.amend(blocks[0].start)

    def _after_gap(self, block: Pulse) -> bool:
        return any(span.kind == "gap" for span in self.artefacts.since(block.start - 1))

    def _fault(self, pulse: Pulse, kind: str) -> None:
        self._last_fault = pulse.end
        self._spoil(pulse, pulse.end, kind)

    def _spoil(self, pulse: Pulse, end: float, kind: str) -> None:
        self.flag(self._screen.onset(pulse), end, kind)
        if kind != "settling":
            self._screen.disturbed(end)


class SlowStage(MeansStage):
    """A channel of means or of numerics. Its samples pass through as they are."""

    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self._screen = Screen(role)
        self._previous = -np.inf
        if role == "abp" or role.startswith("cbfv"):
            self.flat_seconds = 8.0 if rate >= 4 else 30.0
        if role.startswith("ce_") and not rate:  # a pump may speak only when something changes
            self.patience = self.hole = np.inf

    def process(self, samples: Samples) -> None:
        times, values = samples
        if len(times):
            halves = self.period / 2
            if not self.rate:
                halves = np.diff(times, prepend=self._previous).clip(max=2.0) / 2
            self._previous = times[-1]
            self.means.table.extend((times - halves, times + halves, values, np.nan, np.nan))
            self.screen(samples)
        if self.role in ("abp", "map", *OXIMETERS, *SIDES) and self.rate >= 0.9:
            self._notice_excursions()
        self.means.amend(self.now - 40 - self.period)

    def screen(self, samples: Samples) -> None:
        """Flag the impossible ones among the samples that have just entered the table."""
        if any(map(self._fault, extremes(samples.values))):
            for start, end, value in self.means.table.last(len(samples.times))[:3].T.tolist():
                if kind := self._fault(value):
                    self.flag(start, end, kind)

    def _notice_excursions(self) -> None:
        """A leap away and a leap back. A step or a slope stays, as it may be true."""
        rows = self.means.table.since(self.now - 4 * _EXCURSION_S)
        starts, ends, values = rows[START], rows[END], rows[MEAN]
        level, velocity = quantile(values, 0.5), self.role in SIDES
        up, down = (max(0.7 * level, 15), 0.5 * level) if velocity else (35, 35)
        if self.role in OXIMETERS:
            up = down = _RSO2_LEAP
        odd = (values > level + up) | (values < level - down)
        if not odd.any():
            return
        margin = round(self.rate)  # a spline through beats spreads a leap over a second
        for first, end in runs(odd):
            if first < margin or not len(values) - margin >= end > len(values) - 3 * margin:
                continue
            seconds, low = ends[end - 1] - starts[first], values[first] < level
            outside = np.abs(values[[first - margin, end + margin - 1]] - level)
            if (outside > 0.5 * (down if low else up)).any() or seconds > _EXCURSION_S:
                continue
            if not (velocity and low):
                self.flag(starts[first] - 0.3, ends[end - 1] + 0.3, "spike")
            elif seconds > 2.5:  # a weak beat may halve velocity
                self.flag(starts[first] - 0.3, ends[end - 1] + 0.3, "probe_loss")

    def _fault(self, value: float) -> str | None:
        if self.role in _NUMERIC_RANGES:
            low, high = _NUMERIC_RANGES[self.role]
            return None if low <= value <= high else "out_of_range"
        return self._screen.impossible(value, value, value)


# Devices send zero or less for "no reading".
_NUMERIC_RANGES = {
    "hr": (10, 300),
    "bis": (0.5, 100),
    "qcon": (0.5, 100),
    "ce_propofol": (0, 100),
    "ce_remifentanil": (0, 100),
}
