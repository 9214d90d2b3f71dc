"""The ICP waveform: cut into pulses as pressure is, and screened for dropouts and clipping."""

import numpy as np

from monitor.kernels import stuck
from monitor.model.settings import Settings
from monitor.waveforms.levels import Dropouts
from monitor.waveforms.pulsatile import NOISE_MMHG, PulseStage
from monitor.waveforms.screening import Holds, Pulse

# Set by trial.
_CLIPPED_SHARE = 0.6  # of the time in the top fifth of a pulse, as for arterial pressure
_CLIPPED_S = 0.1
_AT_TOP = 0.99  # of the pulse's height
_CLIPPED_STEPS = 15  # rounding alone flattens the top of a pulse that has fewer steps


class IntracranialStage(PulseStage):
    """Cuts ICP into pulses, and flags dropouts and clipping.

    The shape of a pulse is not judged further, since coughs and stiff brains truly change it.
    """

    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self._dropouts = Dropouts(self)

    def add_row(self, part: Pulse, *, is_pulse: bool) -> None:
        super().add_row(part, is_pulse=is_pulse)
        self._dropouts.judge(part.start, part.end, part.mean, pulsing=part.height > NOISE_MMHG)
        if self._is_clipped(part):
            self.flag(part.start, part.end, "clipping")

    def _is_clipped(self, part: Pulse) -> bool:
        holds = Holds(*stuck.holds(*self._raw, part.start, part.end))
        if holds.flat_top < _CLIPPED_SHARE or holds.seconds < _CLIPPED_S or holds.height < _AT_TOP:
            return False
        if len(np.unique(self._raw.values)) < _CLIPPED_STEPS:  # as in means that stand for a beat
            return False
        return part.height > max(_CLIPPED_STEPS * self._rounding_step(), NOISE_MMHG)

    def _rounding_step(self) -> float:
        """Return the least difference between values that repeat, which interpolation keeps."""
        values = self._raw.values
        steps = np.diff(np.unique(values[1:][values[1:] == values[:-1]]))
        return float(steps.min()) if len(steps) else 0.0
