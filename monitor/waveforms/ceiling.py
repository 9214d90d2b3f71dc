"""Find the level at which a CO2 signal is clipped, in a capnogram or in an end-tidal trace.

A level top proves nothing alone: under steady ventilation a monitor that rounds to whole mmHg
draws one too. So each test asks for further signs. The limits were set by trial, and checked
on simulated faults only.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from drivers.arrays import Floats
from monitor.waveforms.means import MeansStage

_SAME_MMHG = 0.25  # a converter's noise; a living plateau climbs by 1 mmHg or more
_ABOVE_MMHG = 0.5  # a value this far above a ceiling disproves it
_LOW_MMHG = 30.0  # end-tidal CO2 is usually 35 to 45
_FINE_STEP_MMHG = 0.4  # monitors round to 1 mmHg, 0.1 kPa or 0.1%, which are all coarser
_EXPIRING_ABOVE = 0.6  # of the breath's peak
_TOP_QUANTILE = 0.75  # of the expiration; its peak may be noise
_PLATEAU_ABOVE = 0.95  # of the top
# The time to rise from 75 to 95% of the top, over that from 25 to 75%. It is 0.4 for a straight
# rise that is cut off, 0.84 for a logistic one and 1.5 for an exponential one.
_SHARP_SHOULDER = 0.7
_BREATHS_TO_PROVE = 3
_STANDS_S = 60.0  # after the signal last touched it
_TRACE_S, _TRACE_SHARE = 120.0, 0.7  # a trace is clipped if it spends this share at its top
_TRACE_VALUES = 8  # a rounded numeric shows fewer different values while it is that steady


class Breath(NamedTuple):
    """One breath, in seconds, with its highest CO2 in mmHg."""

    start: float
    end: float
    peak: float


class Ceiling:
    """The level that clips the signal, once it is known."""

    def __init__(self, stage: MeansStage) -> None:
        self._stage = stage
        self._level, self._touched = np.inf, -np.inf
        self._highest = 0.0  # of all the values so far

    def _covers(self, start: float, end: float, value: float) -> bool:
        """Flag a value under a known ceiling. The few that stay below it are no fair sample."""
        self._highest = max(self._highest, value)
        if value > self._level + _ABOVE_MMHG or start > self._touched + _STANDS_S:
            self._level, self._touched = np.inf, -np.inf
            return False
        if value > self._level - _SAME_MMHG:
            self._touched = end
        self._stage.flag(start, end, "clipping")
        return True

    def _prove(self, start: float, end: float, level: float) -> None:
        """Set the ceiling. If the signal has never been above it, it was there from the start."""
        self._level, self._touched = level, end
        if self._highest <= level + _ABOVE_MMHG:
            start = self._stage.first_seen
        self._stage.withdraw(start, end, "clipping")


class BreathCeiling(Ceiling):
    """Flags a capnogram as clipped when breaths in a row look cut off at the same level."""

    def __init__(self, stage: MeansStage) -> None:
        super().__init__(stage)
        self._suspects: list[Breath] = []
        self._suspected_level = np.nan
        self._step = np.inf  # the smallest difference between two values so far

    def passed(self, breath: Breath, wave: Floats) -> list[Breath]:
        """Return the breaths that can now be believed. A suspect one waits for those after it."""
        top = float(np.quantile(wave[wave > _EXPIRING_ABOVE * breath.peak], _TOP_QUANTILE))
        self._step = np.diff(np.unique(wave)).min(initial=self._step)
        plateau = wave[wave >= _PLATEAU_ABOVE * top]
        level = float(np.median(plateau))
        if self._covers(breath.start, breath.end, level):
            return []
        cut_off = _is_level(plateau) and self._has_further_signs(wave, level)
        believed: list[Breath] = []
        if not cut_off or not abs(level - self._suspected_level) < _SAME_MMHG:
            believed, self._suspects, self._suspected_level = self._suspects, [], level
        if not cut_off:
            return [*believed, breath]
        self._suspects.append(breath)
        if len(self._suspects) == _BREATHS_TO_PROVE:
            self._prove(self._suspects[0].start, breath.end, level)
            self._suspects = []
        return believed

    def forget(self) -> None:
        """Drop the breaths that still wait, since none has come to settle the doubt."""
        self._suspects = []

    def _has_further_signs(self, wave: Floats, level: float) -> bool:
        """Return whether two hold of: a sharp shoulder, no rounding to blame, and a low level."""
        quarter, three_quarters, nearly = (_reaches(wave, s * level) for s in (0.25, 0.75, 0.95))
        sharp = nearly - three_quarters <= _SHARP_SHOULDER * (three_quarters - quarter)
        return [sharp, self._step < _FINE_STEP_MMHG, level < _LOW_MMHG].count(True) >= 2


def _is_level(plateau: Floats) -> bool:
    if len(plateau) < 3:
        return False
    return bool(np.ptp([np.median(third) for third in np.array_split(plateau, 3)]) < _SAME_MMHG)


def _reaches(wave: Floats, level: float) -> float:
    """Return the position, between samples, at which a breath first rises through a level."""
    lowest = int(wave[: wave.argmax() + 1].argmin())
    after = lowest + int((wave[lowest:] >= level).argmax())
    if after == lowest:
        return lowest
    return float(after - (wave[after] - level) / (wave[after] - wave[after - 1]))


class TraceCeiling(Ceiling):
    """Flags an end-tidal trace as clipped when it keeps to a low top without being rounded."""

    def __init__(self, stage: MeansStage) -> None:
        super().__init__(stage)
        self._rows: deque[tuple[float, float]] = deque()  # start and value, since it was last high

    def judge(self, start: float, end: float, value: float) -> None:
        """Take the next row, and flag it if it lies under a ceiling or proves one."""
        if self._covers(start, end, value) or value >= _LOW_MMHG:
            self._rows.clear()
            return
        self._rows.append((start, value))
        if end - self._rows[0][0] < _TRACE_S:
            return
        values = np.array([value for _, value in self._rows])
        level = float(np.median(values))
        at_top = np.mean(np.abs(values - level) < _SAME_MMHG / 2) >= _TRACE_SHARE
        unrounded = len(np.unique(values)) >= _TRACE_VALUES
        if at_top and unrounded and values.max() <= level + _ABOVE_MMHG:
            self._prove(self._rows[0][0], end, level)
        self._rows.popleft()
