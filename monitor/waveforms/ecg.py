"""R waves as they come, and whether the ECG is worth believing."""

from collections import deque

import numpy as np
from scipy.signal import butter

from drivers.arrays import Floats
from monitor.kernels import r_waves
from monitor.kernels.filters import fresh_state, run_filter
from monitor.ring import RingBuffer
from monitor.settings import Settings
from monitor.table import Table
from monitor.waveforms.stage import WaveformStage

QRS_BAND = butter(2, (9, 30), "band", fs=r_waves.RATE, output="sos")
LONGEST_BEAT_S = 2.6

# In pure noise the largest bumps stand 1.8 times above the quiet level; a QRS, 4 to 40 times.
_CLEAR, _FAINT = 2.9, 1.5
_SHAPE = np.arange(-20, 21)


class EcgStage(WaveformStage):
    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self.beats = Table(2, keep_seconds)  # time, and the interval that ends there
        self._band = RingBuffer(self.ring.capacity)
        self._state = fresh_state(QRS_BAND)
        self._memory = r_waves.fresh_memory()
        self._searched = 0
        self._recent: deque[tuple[float, float, Floats]] = deque(maxlen=5)
        self._previous = -np.inf
        self._last_accepted = 0.0

    def advance(self, even: Floats) -> None:
        self._band.written = self.ring.written - len(even)
        self._band.append(run_filter(QRS_BAND, even, self._state))
        end = self.ring.written - r_waves.LOOK_AHEAD
        start = max(self._searched, end - 10 * r_waves.RATE)
        origin = start - r_waves.LOOK_BACK - 1
        ecg, band = (ring.last(ring.written - origin) for ring in (self.ring, self._band))
        if end > start:
            energy = r_waves.envelope(band)
            found = r_waves.find_r_waves(
                ecg, energy, start - origin, end - origin, origin, self._memory
            )
            self._searched = end
            for position, clarity in found.T.tolist():
                shape = np.diff(ecg[_SHAPE + round(position) - origin][::2])
                self._judge(position / r_waves.RATE, clarity, shape)

    def finish(self) -> None:
        silence = np.full(r_waves.LOOK_AHEAD, np.nan)
        self.ring.append(silence)
        self.advance(silence)

    def trouble(self) -> str:
        if self.now - self._last_accepted > 4 and not self.artefacts.since(self.now - 4):
            return "no heartbeat can be seen in the ECG"
        return super().trouble()

    def _judge(self, time: float, clarity: float, shape: Floats) -> None:
        if time < self._previous + 0.12 or np.isnan(shape[9:11]).any():
            return
        previous, self._previous = self._previous, time
        if time - previous > LONGEST_BEAT_S:
            self._recent.clear()
        self._recent.append((time, clarity, shape))
        if not self._is_heartbeat():
            self.artefacts.mark(max(previous + 0.1, time - 1), time + 0.1, "noise")
            return
        spoilt = any(span.start < time for span in self.artefacts.since(previous))
        if not any(span.start < time for span in self.artefacts.since(time)):
            known = time - previous <= LONGEST_BEAT_S and not spoilt
            self.beats.add(time, time - previous if known else np.nan)
            self._last_accepted = time

    def _is_heartbeat(self) -> bool:
        """Beats stand clear of the noise, or, in a fast broad rhythm, all have one shape."""
        clarities = sorted(clarity for _, clarity, _ in self._recent)
        typical = clarities[(len(clarities) - 1) // 2]
        if typical > _CLEAR or self._recent[-1][1] > 3 * _CLEAR:
            return True
        if len(clarities) < 4 or typical < _FAINT:
            return False
        shapes = np.array([shape for _, _, shape in self._recent])
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12
        intervals = np.diff([time for time, _, _ in self._recent])
        steady = np.ptp(intervals) < 0.2 * intervals.mean()
        return bool(steady and (shapes[:-1] @ shapes[-1]).min() > 0.8)
