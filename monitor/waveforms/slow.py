"""Takes channels that come as means or numerics, and screens them for impossible values and leaps.

The limits here come from no paper: they were set by trial.
"""

import numpy as np

from drivers.arrays import Samples, runs
from drivers.roles import OXIMETERS, SIDES
from monitor.kernels.filters import extremes, quantile
from monitor.model.settings import Settings
from monitor.waveforms.means import END, MEAN, START, MeansStage
from monitor.waveforms.screening import Screen

# In each role's unit. Devices send zero or less for "no reading".
_NUMERIC_RANGES = {
    "hr": (10, 300),
    "bis": (0.5, 100),
    "qcon": (0.5, 100),
    "ce_propofol": (0, 100),
    "ce_remifentanil": (0, 100),
}

# How long pressure or velocity may hold one value. Slow channels are often rounded or held.
_FLAT_S, _SLOWEST_FLAT_S, _SLOWEST_BELOW_HZ = 8.0, 30.0, 4
_WIDEST_ROW_S = 2.0  # of a sample that comes at no fixed rate

# An excursion is a leap away from the recent median, and back.
_EXCURSIONS_FROM_HZ = 0.9  # a slower channel cannot tell a leap from a slope
_EXCURSION_S = 20  # a channel that stays away for longer is believed
_MEDIAN_OVER_S = 4 * _EXCURSION_S
_AMEND_S = 2 * _EXCURSION_S  # how far back a new artefact is looked for in the table
_PRESSURE_LEAP_MMHG = 35
_RSO2_LEAP = 20.0  # points; the brain's oxygen cannot go that far and back within seconds
_VELOCITY_LEAP_UP, _VELOCITY_LEAP_DOWN = 0.7, 0.5  # of the median
_LEAST_VELOCITY_LEAP_CM_S = 15  # upwards
_BACK_WITHIN = 0.5  # of the leap: a second before and after it, the value is this near the median
_WEAK_BEAT_S = 2.5  # for this long, a weak beat may halve velocity
_MARGIN_S = 0.3  # flagged on each side


class SlowStage(MeansStage):
    """A channel of means or of numerics. Its samples pass through as they are."""

    def __init__(self, role: str, rate: float, settings: Settings, keep_seconds: float) -> None:
        super().__init__(role, rate, settings, keep_seconds)
        self._screen = Screen(role)
        self._previous = -np.inf
        if role == "abp" or role.startswith("cbfv"):
            self.flat_seconds = _FLAT_S if rate >= _SLOWEST_BELOW_HZ else _SLOWEST_FLAT_S
        if role.startswith("ce_") and not rate:  # a pump may speak only when something changes
            self.patience = self.hole = np.inf

    def process(self, samples: Samples) -> None:
        times, values = samples
        if len(times):
            halves = self.period / 2
            if not self.rate:
                halves = np.diff(times, prepend=self._previous).clip(max=_WIDEST_ROW_S) / 2
            self._previous = times[-1]
            self.means.table.extend((times - halves, times + halves, values, np.nan, np.nan))
            self.screen(samples)
        if self.role in ("abp", "map", *OXIMETERS, *SIDES) and self.rate >= _EXCURSIONS_FROM_HZ:
            self._notice_excursions()
        self.means.amend(self.now - _AMEND_S - self.period)

    def screen(self, samples: Samples) -> None:
        """Flag the impossible ones among the samples that have just entered the table."""
        if any(map(self._fault, extremes(samples.values))):
            for start, end, value in self.means.table.last(len(samples.times))[
                : MEAN + 1
            ].T.tolist():
                if kind := self._fault(value):
                    self.flag(start, end, kind)

    def _notice_excursions(self) -> None:
        """Flag a leap away and back. A step or a slope stays, as it may be true."""
        rows = self.means.table.since(self.now - _MEDIAN_OVER_S)
        starts, ends, values = rows[START], rows[END], rows[MEAN]
        level, velocity = quantile(values, 0.5), self.role in SIDES
        if velocity:
            up = max(_VELOCITY_LEAP_UP * level, _LEAST_VELOCITY_LEAP_CM_S)
            down = _VELOCITY_LEAP_DOWN * level
        else:
            up = down = _RSO2_LEAP if self.role in OXIMETERS else _PRESSURE_LEAP_MMHG
        odd = (values > level + up) | (values < level - down)
        if not odd.any():
            return
        margin = round(self.rate)  # a spline through beats spreads a leap over a second
        for first, end in runs(odd):
            if first < margin or not len(values) - margin >= end > len(values) - 3 * margin:
                continue
            seconds, low = ends[end - 1] - starts[first], values[first] < level
            outside = np.abs(values[[first - margin, end + margin - 1]] - level)
            if (outside > _BACK_WITHIN * (down if low else up)).any() or seconds > _EXCURSION_S:
                continue
            if not (velocity and low):
                self.flag(starts[first] - _MARGIN_S, ends[end - 1] + _MARGIN_S, "spike")
            elif seconds > _WEAK_BEAT_S:
                self.flag(starts[first] - _MARGIN_S, ends[end - 1] + _MARGIN_S, "probe_loss")

    def _fault(self, value: float) -> str | None:
        if self.role in _NUMERIC_RANGES:
            low, high = _NUMERIC_RANGES[self.role]
            return None if low <= value <= high else "out_of_range"
        return self._screen.impossible(value, value, value)
