"""The rheoencephalogram, filtered as González and colleagues do, and screened for movement."""

from collections import deque
from statistics import median

import numpy as np
from scipy.signal import butter, cheby2

from drivers.arrays import Floats
from monitor.kernels.filters import extremes, fresh_state, run_filter
from monitor.model.settings import Settings
from monitor.waveforms.ring import RingBuffer
from monitor.waveforms.stage import WaveformStage

RATE = 250
FILTER = np.vstack(
    [cheby2(4, 40, 0.1, "high", fs=RATE, output="sos"), butter(2, 4, fs=RATE, output="sos")]
)
_MOVEMENT = 4.0  # times the usual swing


class RegStage(WaveformStage):
    flat_seconds = 2.0

    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self.filtered = RingBuffer(self.ring.capacity)
        self._state = fresh_state(FILTER)
        self._swings: deque[float] = deque(maxlen=60)

    def advance(self, even: Floats) -> None:
        sign = -1 if self.settings.reg.polarity == "inverted" else 1
        if np.isnan(self._state[0, 0]) and len(even):
            # Primed on one sample, the filter would ring with that sample's share of the pulse.
            run_filter(FILTER, sign * even.mean(keepdims=True), self._state)
        self.filtered.written = self.ring.written - len(even)
        self.filtered.append(run_filter(FILTER, sign * even, self._state))
        high, low = extremes(self.filtered.last(2 * RATE))
        swing = high - low
        if swing > 0 and not self.lost():
            if len(self._swings) > 5 and swing > _MOVEMENT * median(self._swings):
                self.flag(self.now - 1.5, self.now, "movement")
                if self.settings.screening:  # a jump would go on ringing for half a minute
                    self._state = fresh_state(FILTER)
            self._swings.append(swing)
