"""From the Fourier transforms of segments to a transfer function and its band means."""

import numpy as np
from numpy.typing import NDArray

from drivers.arrays import Floats, kernel

Complexes = NDArray[np.complex128]


@kernel
def averaged_spectra(transforms: Complexes, smoothing: bool) -> tuple[Complexes, Floats]:
    """Response and squared coherence, from transforms by signal (input, output), segment and bin."""
    bins = transforms.shape[2]
    sums = np.zeros((3, bins), dtype=np.complex128)
    for segment in range(transforms.shape[1]):
        for k in range(bins):
            x, y = transforms[0, segment, k], transforms[1, segment, k]
            sums[0, k] += x.real**2 + x.imag**2
            sums[1, k] += y.real**2 + y.imag**2
            sums[2, k] += x.conjugate() * y
    response, coherence = np.empty(bins, dtype=np.complex128), np.empty(bins)
    for k in range(bins):
        below = above = k
        if smoothing and k > 0:  # bin 1 stands in for bin 0, which holds what is left of the mean
            below, above = max(k - 1, 1), min(k + 1, bins - 1)
        xx = (sums[0, below] + 2 * sums[0, k] + sums[0, above]).real + 1e-300
        yy = (sums[1, below] + 2 * sums[1, k] + sums[1, above]).real + 1e-300
        xy = sums[2, below] + 2 * sums[2, k] + sums[2, above]
        response[k] = complex(xy.real / xx, xy.imag / xx)
        coherence[k] = (xy.real**2 + xy.imag**2) / xx / yy
    return response, coherence


@kernel
def band_means(
    frequencies: Floats,
    response: Complexes,
    coherence: Floats,
    low: float,
    high: float,
    limit: float,
    wrapped_below: float,
) -> tuple[float, float, float]:
    """Mean gain, phase in degrees and coherence. NaN where no bin qualifies."""
    gain = phase = total = 0.0
    gains = phases = bins = 0.0
    for k in range(len(frequencies)):
        if low <= frequencies[k] + 1e-12 < high:
            total, bins = total + coherence[k], bins + 1
            if coherence[k] >= limit:
                gain, gains = gain + abs(response[k]), gains + 1
                angle = np.degrees(np.arctan2(response[k].imag, response[k].real))
                if angle >= 0 or frequencies[k] >= wrapped_below:
                    phase, phases = phase + angle, phases + 1
    return gain / gains, phase / phases, total / bins
