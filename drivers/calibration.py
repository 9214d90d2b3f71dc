"""Two-point calibration: from a converter's volts or counts to a role's unit."""

import math
from typing import NamedTuple

from drivers.arrays import Floats

Point = tuple[float, float]  # a raw value, and the true one that it stands for


class Calibration(NamedTuple):
    first: Point
    second: Point

    def checked(self) -> "Calibration":
        """Return itself, or raise a ValueError if no line goes through the two points."""
        if self.first[0] == self.second[0] or self.first[1] == self.second[1]:
            raise ValueError("the two points must differ in both their raw and their true values")
        if not math.isfinite(self.slope):
            raise ValueError("the two raw values lie too close together")
        return self

    @property
    def slope(self) -> float:
        return (self.second[1] - self.first[1]) / (self.second[0] - self.first[0])

    def applied(self, raw: Floats) -> Floats:
        return self.first[1] + self.slope * (raw - self.first[0])
