"""The shape of each REG pulse."""

import numpy as np

from drivers.arrays import Floats, kernel

RATE = 250  # Hz, as in `pulses`. Numba's cache would miss a change in another file
_MINIMUM_WITHIN = 0.3 * RATE  # samples before the foot; set on simulated signals


@kernel
def pulse_shapes(wave: Floats, feet: Floats) -> Floats:
    """Return a row of measures for each whole pulse, in ohms and seconds.

    Range; time from the maximum before; time between the minima; time from minimum to maximum;
    slope; area; systolic area; greatest derivative; range of the derivative.
    """
    minima = np.empty(len(feet), dtype=np.int64)
    for k in range(len(feet)):
        i = int(feet[k])
        while i > feet[k] - _MINIMUM_WITHIN and i > 0 and wave[i - 1] < wave[i]:
            i -= 1
        while wave[i + 1] < wave[i]:
            i += 1
        minima[k] = i
    shapes = np.full((max(len(feet) - 1, 0), 9), np.nan)
    previous_top = np.nan
    for k in range(len(shapes)):
        start, end = minima[k], minima[k + 1]
        top, area, systolic, steepest, falling = start, 0.0, 0.0, 0.0, 0.0
        for i in range(start, end):
            area += (wave[i] + wave[i + 1]) / 2 - wave[start]
            steepest = max(steepest, wave[i + 1] - wave[i])
            falling = min(falling, wave[i + 1] - wave[i])
            if wave[i + 1] > wave[top]:
                top, systolic = i + 1, area
        if np.isnan(area) or not start < top < end:
            previous_top = np.nan
            continue
        height, rise = wave[top] - wave[start], (top - start) / RATE
        row = shapes[k]
        row[0], row[1], row[2] = height, (top - previous_top) / RATE, (end - start) / RATE
        row[3], row[4], row[5], row[6] = rise, height / rise, area / RATE, systolic / RATE
        row[7], row[8] = steepest * RATE, (steepest - falling) * RATE
        previous_top = top
    return shapes
