"""End-tidal CO2, breath by breath. A channel that shows no breaths is end-tidal already."""

from collections import deque

import numpy as np

from drivers.arrays import Floats, Samples
from monitor.model.reasons import Reason
from monitor.model.settings import Settings
from monitor.waveforms.ceiling import Breath, BreathCeiling
from monitor.waveforms.levels import LEAST_CO2_MMHG, MOST_CO2_MMHG, LevelScreen
from monitor.waveforms.means import MeansStage

# These limits come from no paper: they were set by trial.
LONGEST_BREATH_S = 15
_SHORTEST_BREATH_S = 0.6
_SEARCH_RATE_HZ = 25  # faster signals are thinned to about this
# Shares of the highest recent value.
_EXPIRING_ABOVE, _INSPIRING_BELOW, _SWINGS_BELOW = 0.6, 0.35, 0.4
_BREATHS_OF_A_CAPNOGRAM = 3  # in a row; fewer may be the dropouts of an end-tidal trace
_STUCK_WITHIN_MMHG = 0.5
_IMPOSSIBLE_BELOW_MMHG = -20.0  # further than a baseline drifts


class CapnogramStage(MeansStage):
    """Writes the end-tidal value of each breath, or of each second if there are no breaths."""

    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self._extremes: deque[tuple[float, float]] = deque(maxlen=LONGEST_BREATH_S)  # by second
        self._levels, self._ceiling = LevelScreen(self), BreathCeiling(self)
        self._is_trace = False
        self._peak = 0.0  # of the expiration in progress; 0 during inspiration
        self._breath_start = -np.inf
        self._stride = max(round(rate / _SEARCH_RATE_HZ), 1)
        # The samples of the breath in progress.
        self._wave: deque[float] = deque(maxlen=round(LONGEST_BREATH_S * rate / self._stride) + 1)
        self._breaths_in_a_row = 0
        self._written_until = -np.inf  # the end of the last row
        self._last_expiring = -np.inf
        self._stuck_at = np.nan

    def process(self, samples: Samples) -> None:
        possible = (samples.values > _IMPOSSIBLE_BELOW_MMHG) & (samples.values < MOST_CO2_MMHG)
        times, values = samples.times[possible], samples.values[possible]
        if 2 * len(values) < len(possible):
            self.flag(self.now - 1, self.now, "out_of_range")
        elif len(values):
            self._take_second(times, values)
        self.means.amend(self.now - 2 * LONGEST_BREATH_S)

    def trouble(self) -> Reason:
        return self.main_artefact(LONGEST_BREATH_S) or self.poor("no breaths in the CO2 signal")

    def _take_second(self, times: Floats, values: Floats) -> None:
        self._extremes.append((values.min(), values.max()))
        low, high = min(pair[0] for pair in self._extremes), max(pair[1] for pair in self._extremes)
        if high >= LEAST_CO2_MMHG and low < _SWINGS_BELOW * high:
            self._stuck_at = np.nan
            self._breathe(times[:: self._stride].tolist(), values[:: self._stride].tolist(), high)
        elif high >= LEAST_CO2_MMHG and not self._is_trace:
            self._notice_trace(float(values.mean()), high - low)
        if self._is_trace:
            self._add_second(values)
        else:
            self._notice_silence(times, values)

    def _notice_trace(self, level: float, spread: float) -> None:
        """Take a signal without inspirations as end-tidal, unless it is a capnogram that stuck."""
        if self._breaths_in_a_row >= _BREATHS_OF_A_CAPNOGRAM and spread < _STUCK_WITHIN_MMHG:
            self._stuck_at, self._breaths_in_a_row = level, 0
        if abs(level - self._stuck_at) < _STUCK_WITHIN_MMHG:
            self.flag(self._breath_start, self.now, "flat")
        elif len(self._extremes) == LONGEST_BREATH_S:
            self._is_trace, self._breaths_in_a_row = True, 0
        elif self.role == "etco2":
            self._add_row(self.now - 1, self.now, level)  # believe the label until the shape tells

    def _notice_silence(self, times: Floats, values: Floats) -> None:
        """Flag a stretch without CO2 that is longer than any breath."""
        expiring = times[values >= LEAST_CO2_MMHG]
        start = max(self._last_expiring, self.first_seen)
        end = expiring.item(0) if len(expiring) else self.now
        if end - start > LONGEST_BREATH_S and values[0] < LEAST_CO2_MMHG:
            self.flag(start + self.period, end, "no_breaths")
            self._ceiling.forget()
        if len(expiring):
            self._last_expiring = expiring.item(-1)

    def _breathe(self, times: list[float], values: list[float], high: float) -> None:
        """Follow expiration and inspiration through these samples, and add each breath."""
        for time, value in zip(times, values, strict=True):
            self._wave.append(value)
            if value > _EXPIRING_ABOVE * high:
                self._peak = max(self._peak, value)
            elif self._peak and value < _INSPIRING_BELOW * high:
                if _SHORTEST_BREATH_S < time - self._breath_start < LONGEST_BREATH_S:
                    self._add_breath(Breath(self._breath_start, time, self._peak))
                elif self._is_trace:
                    self._breaths_in_a_row = 0
                self._breath_start, self._peak = time, 0.0
                self._wave.clear()

    def _add_breath(self, breath: Breath) -> None:
        self._breaths_in_a_row += 1
        if self._breaths_in_a_row >= _BREATHS_OF_A_CAPNOGRAM and self._is_trace:
            self._is_trace, self._last_expiring = False, breath.end
        if self._is_trace:
            return
        believed = [breath]
        if self.settings.screening:
            believed = self._ceiling.passed(breath, np.array(self._wave))
        for start, end, peak in believed:
            self._add_row(start, end, peak)

    def _add_second(self, values: Floats) -> None:
        """Add a second of an end-tidal trace. Any dropout in it spoils its mean."""
        lowest, highest = float(values.min()), float(values.max())
        level = lowest if lowest < LEAST_CO2_MMHG or lowest == highest else float(values.mean())
        if level >= LEAST_CO2_MMHG:
            self._add_row(self.now - 1, self.now, level)
        self._levels.judge(self.now - 1, self.now, level)

    def _add_row(self, start: float, end: float, value: float) -> None:
        if end > self._written_until:
            self.means.table.add(max(start, self._written_until), end, value, np.nan, np.nan)
            self._written_until = end
