"""Descriptors of the plot of a signal against itself a little later."""

import numpy as np

from drivers.arrays import Floats, summing_kernel


@summing_kernel
def describe(values: Floats, lag: int) -> tuple[float, float, float, float, float, float]:
    """Return SD1, SD2, their ratio, the ellipse's area, R and CCM, without the NaN points."""
    x, y = values[:-lag], values[lag:]
    origin = 0.0
    for value in values:  # sums of squares lose digits far from zero
        if value == value:
            origin = value
            break
    count = along = across = along2 = across2 = mixed = 0.0
    for i in range(len(x)):
        a, b = x[i] + y[i] - 2 * origin, x[i] - y[i]
        there = a == a
        a, b = (a if there else 0.0), (b if there else 0.0)
        count += there
        along, across = along + a, across + b
        along2, across2, mixed = along2 + a * a, across2 + b * b, mixed + a * b
    area = triangles = 0.0
    for i in range(len(x) - 2):
        double = (x[i + 1] - x[i]) * (y[i + 2] - y[i]) - (x[i + 2] - x[i]) * (y[i + 1] - y[i])
        there = double == double
        area += abs(double) if there else 0.0
        triangles += there
    long, short = along2 - along**2 / count, across2 - across**2 / count
    mixed -= along * across / count
    sd1, sd2 = np.sqrt(max(short, 0) / (2 * count - 2)), np.sqrt(max(long, 0) / (2 * count - 2))
    r = (long - short) / np.sqrt((long + short) ** 2 - 4 * mixed**2)
    ellipse = np.pi * sd1 * sd2
    return sd1, sd2, sd1 / sd2, ellipse, r, area / (2 * triangles) / ellipse
