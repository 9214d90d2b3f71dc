"""Bring a live channel into its role's unit, and ask when that cannot be done with certainty."""

from collections import deque
from typing import NamedTuple

import numpy as np

from drivers.arrays import Floats
from drivers.calibration import Calibration
from drivers.lsl.inlet import Stream
from drivers.roles import ROLES, SIDES, for_role, split_unit
from drivers.units import evident_unit, factor_for, is_unstated
from monitor.live.claims import choices_for
from monitor.model.settings import Settings

_FIRST_LOOK_S, _LAST_LOOK_S = 2, 20  # of values, by which the unit is judged
_CONVERTER_VOLTS = 5.0  # analogue outputs give about 1 V for 100 mmHg or 100 cm/s
_LIKELY_IN_VOLTS = ("abp", "map", *SIDES)
# Units that leave no doubt, being a thousand times off or more. No level is shown of an ECG.
_BEYOND_DOUBT = (("ecg", "V"), ("ecg", "µV"), ("eeg", "V"))


class Scale(NamedTuple):
    """What a channel's numbers mean: a unit, which may be unstated, or a calibration."""

    unit: str
    calibration: Calibration | None = None
    chosen: bool = False  # by the user, who is then not asked again


def scale_of(stream: Stream, column: int, role: str, settings: Settings) -> Scale:
    """Return the scale chosen for this very channel; else that of its role; else the stream's."""
    choice = choices_for(stream, settings.inputs)[column]
    options = [(choice.calibration, choice.unit)]
    if not stream.run:  # our own players send each role in its unit
        options.append((for_role(settings.calibrations, role), for_role(settings.units, role)))
    for points, unit in options:
        if points or unit:
            return Scale(unit or "", Calibration(*points) if points else None, chosen=True)
    return Scale(stream.units[column] or split_unit(stream.labels[column])[1])


class Conversion:
    """Values without a unit are taken as they come, and a doubt about them becomes a question.

    A guess could hide danger: a true MAP of 15 mmHg looks just like a healthy one in kPa.
    """

    def __init__(self, role: str, label: str, scale: Scale, rate: float) -> None:
        self.scale = scale
        self.question = ""  # for the user; empty while there is no doubt
        self._role, self._label = role, label
        self._factor = factor_for(role, scale.unit)
        self._per_second = max(rate, 1.0)
        self._glimpse: deque[Floats] = deque()  # of the last `_LAST_LOOK_S`
        self._count, self._next_look_s = 0, _FIRST_LOOK_S
        self._looking = not scale.chosen and self._factor == 1
        if self._factor is None and scale.calibration is None:
            title = ROLES[role].title
            self.question = f"{label!r} is in {scale.unit!r}, no unit of {title}: calibrate it"

    def convert(self, values: Floats) -> Floats:
        """Return the values in the role's unit, or NaN if they cannot be brought into it."""
        if self._looking:
            self._look(values[np.isfinite(values) & (values != 0)])
        return self._converted(values)

    def value_of(self, raw: float) -> float:
        return float(self._converted(np.array([raw]))[0])

    def converts_as(self, scale: Scale) -> bool:
        """Return whether another scale gives the same values, as when a unit is only confirmed."""
        if scale.calibration or self.scale.calibration:
            return scale.calibration == self.scale.calibration
        return scale == self.scale or factor_for(self._role, scale.unit) == self._factor

    def _converted(self, values: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            if self.scale.calibration:
                return self.scale.calibration.applied(values)
            return values * (np.nan if self._factor is None else self._factor)

    def _look(self, values: Floats) -> None:
        """Judge the values each second at first, and then for as long as there is a question."""
        self._count += len(values)
        if len(values):
            self._glimpse.append(values)
        if self._count < self._next_look_s * self._per_second:
            return
        self._next_look_s = int(self._count / self._per_second) + 1
        recent = np.concatenate(self._glimpse)[-round(_LAST_LOOK_S * self._per_second) :]
        self._glimpse = deque([recent])
        self.question = self._question_about(recent)
        self._looking = bool(self.question) or self._next_look_s <= _LAST_LOOK_S

    def _question_about(self, values: Floats) -> str:
        evident = evident_unit(self._role, values)
        if not is_unstated(self.scale.unit):
            doubt = f"{self._label!r} says {self.scale.unit}, but looks like {evident}"
            return f"{doubt}: check its unit" if evident else ""
        is_sure = (self._role, evident) in _BEYOND_DOUBT
        self._factor = factor_for(self._role, evident if evident and is_sure else "")
        options = [evident] if evident and not is_sure else []
        if self._role in _LIKELY_IN_VOLTS and np.quantile(np.abs(values), 0.99) < _CONVERTER_VOLTS:
            options.append("volts")
        if not options:
            return ""
        return (
            f"{self._label!r} has no unit and may be in {' or '.join(options)}. It is taken as "
            f"{ROLES[self._role].unit} until you give its unit or calibrate it"
        )
