"""End-tidal CO2, breath by breath. A channel that shows no breaths is end-tidal already."""

from collections import deque

import numpy as np

from drivers.arrays import Samples
from monitor.settings import Settings
from monitor.waveforms.means import MeansStage

LONGEST_BREATH_S = 15
_LEAST_MMHG, _MOST_MMHG = 8.0, 150.0


class CapnogramStage(MeansStage):
    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self._extremes: deque[tuple[float, float]] = deque(maxlen=LONGEST_BREATH_S)
        self._peak = 0.0  # of the expiration in progress; 0 during inspiration
        self._breath_start = -np.inf

    def process(self, samples: Samples) -> None:
        possible = samples.values < _MOST_MMHG
        times, values = samples.times[possible], samples.values[possible]
        if not len(values):
            return
        self._extremes.append((values.min(), values.max()))
        low, high = min(pair[0] for pair in self._extremes), max(pair[1] for pair in self._extremes)
        if high < _LEAST_MMHG:
            return
        if low < 0.4 * high:
            stride = max(round(self.rate / 25), 1)
            self._breathe(times[::stride].tolist(), values[::stride].tolist(), high)
        elif self.role == "etco2" or len(self._extremes) == LONGEST_BREATH_S:
            self._add(self.now - 1, self.now, values.mean())
        self.means.amend(self.now - 2 * LONGEST_BREATH_S)

    def trouble(self) -> str:
        return "no breaths in the CO2 signal"

    def _breathe(self, times: list[float], values: list[float], high: float) -> None:
        for time, value in zip(times, values, strict=True):
            if value > 0.6 * high:
                self._peak = max(self._peak, value)
            elif self._peak and value < 0.35 * high:
                if 0.6 < time - self._breath_start < LONGEST_BREATH_S:
                    self._add(self._breath_start, time, self._peak)
                self._breath_start, self._peak = time, 0.0

    def _add(self, start: float, end: float, value: float) -> None:
        self.means.table.add(max(start, self._breath_start), end, value, np.nan, np.nan)
        self._breath_start = end
