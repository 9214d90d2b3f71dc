"""Bringing a live channel into its role's unit."""

from collections.abc import Callable

import numpy as np

from drivers.arrays import Floats
from drivers.roles import ROLES, split_unit
from drivers.units import evident_unit, factor_for, is_unstated

_FIRST_LOOK_S, _LAST_LOOK_S = 2, 20


class Conversion:
    """A channel with no unit takes its role's, unless its first seconds plainly say otherwise."""

    def __init__(
        self, role: str, label: str, unit: str, rate: float, notify: Callable[[str], None]
    ) -> None:
        self._role, self._label, self._notify = role, label, notify
        self.unit = unit or split_unit(label)[1]
        self._stated = not is_unstated(self.unit)
        self._factor = factor_for(role, self.unit)
        self._per_second = max(rate, 1.0)
        self._glimpse: list[Floats] = []
        self._count, self._next_look = 0, _FIRST_LOOK_S
        self._evident: str | None = None
        self._doubtful = False
        if self._factor is None:
            title = ROLES[role].title
            notify(f"{label!r} is in {self.unit!r}, which is no unit of {title}: set its unit")

    def convert(self, values: Floats) -> Floats:
        if self._factor is None:
            return np.full(len(values), np.nan)
        if self._next_look <= _LAST_LOOK_S:
            self._look(values[np.isfinite(values) & (values != 0)])
        if self._doubtful:
            return np.full(len(values), np.nan)
        with np.errstate(over="ignore"):
            return values * self._factor

    def _look(self, values: Floats) -> None:
        if not len(values):
            return
        self._glimpse.append(values)
        self._count += len(values)
        self._doubtful = False
        if self._count < self._next_look * self._per_second:
            # Too little to name another unit by, but 12 kPa must not be shown as 12 mmHg.
            if self._next_look == _FIRST_LOOK_S and not self._stated:
                self._doubtful = bool(evident_unit(self._role, np.concatenate(self._glimpse)))
            return
        self._next_look = int(self._count / self._per_second) + 1
        evident = evident_unit(self._role, np.concatenate(self._glimpse))
        if self._next_look > _LAST_LOOK_S:
            self._glimpse.clear()
        if not self._stated:
            self.unit, self._factor = evident or "", factor_for(self._role, evident or "")
        if evident and evident != self._evident and (not self._stated or self._factor == 1):
            said = f"says {self.unit}" if self._stated else "has no unit"
            taken = "" if self._stated else ", and are taken so"
            self._notify(f"{self._label!r} {said}; its values look like {evident}{taken}")
        self._evident = evident
