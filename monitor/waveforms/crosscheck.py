"""A pulse that goes from one channel alone is a fault; from all of them, it is the heart."""

from collections.abc import Mapping

import numpy as np

from monitor.waveforms.ecg import EcgStage
from monitor.waveforms.means import PulseStage
from monitor.waveforms.stage import Stage

_RECENT_S = 3.5


def compare_pulses(stages: Mapping[str, Stage], now: float) -> None:
    """Tells each pulsing channel what the others know of the heart."""
    pulsing = [s for s in stages.values() if isinstance(s, PulseStage) and s.role != "icp"]
    ecg = stages.get("ecg")
    beats = ecg.beats.since(now - _RECENT_S) if isinstance(ecg, EcgStage) else np.empty((2, 0))
    count = beats.shape[1]
    period = (beats[0, -1] - beats[0, 0]) / (count - 1) if count > 1 else np.nan
    for stage in pulsing:
        stage.heart_period = period
        others = [other for other in pulsing if other is not stage and not other.lost()]
        if any(now - other.last_pulse < _RECENT_S for other in others):
            stage.doubt_seconds = np.inf
        elif any(other.last_pulse > -np.inf for other in others):
            stage.doubt_seconds = 0
        elif ecg and not ecg.lost():
            stage.doubt_seconds = 30 if count else 0
        else:
            stage.doubt_seconds = 15
