"""Two-point calibration: from a converter's volts or counts to a role's unit."""

import math
from typing import NamedTuple

from drivers.arrays import Floats

Point = tuple[float, float]  # a raw value, and the true one that it stands for


class Calibration(NamedTuple):
    """The straight line through two points, which turns raw values into true ones."""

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
        """Return the true values for these raw ones."""
        return self.first[1] + self.slope * (raw - self.first[0])


def parse_calibration(text: str) -> Calibration:
    """Read `RAW=TRUE,RAW=TRUE`, or raise a ValueError that says what is wrong with it."""
    points = text.split(",")
    if len(points) > 2 and text.count("=") == 2:
        raise ValueError("write decimals with a point, since the comma separates the two points")
    try:
        (raw, true), (other_raw, other_true) = (map(float, point.split("=")) for point in points)
    except ValueError:
        raise ValueError("give two points, each RAW=TRUE in numbers with a decimal point") from None
    if not all(map(math.isfinite, (raw, true, other_raw, other_true))):
        raise ValueError("all four numbers must be finite")
    return Calibration((raw, true), (other_raw, other_true)).checked()
