"""From the Fourier transforms of segments to a transfer function and its band means."""

import numpy as np
from numpy.typing import NDArray

from drivers.arrays import Floats, Integers, kernel
from monitor.kernels.filters import mean

Complexes = NDArray[np.complex128]


@kernel
def windowed(rows: Floats, starts: Integers, window: Floats) -> Floats:
    """Cut each row, less its mean, into tapered segments: [signal, segment, sample]."""
    segments = np.empty((len(rows), len(starts), len(window)))
    for k in range(len(rows)):
        level = mean(rows[k])
        for n in range(len(starts)):
            part = rows[k, starts[n] :]
            for i in range(len(window)):
                segments[k, n, i] = (part[i] - level) * window[i]
    return segments


@kernel
def averaged_spectra(transforms: Complexes, smoothing: bool) -> tuple[Complexes, Floats, Floats]:
    """Return the response, squared coherence and both powers, summed over segments.

    `transforms` is by [signal, segment, bin]. `smoothing` also averages over three bins.
    """
    bins = transforms.shape[2]
    sums = np.zeros((3, bins), dtype=np.complex128)
    for segment in range(transforms.shape[1]):
        for k in range(bins):
            x, y = transforms[0, segment, k], transforms[1, segment, k]
            sums[0, k] += x.real**2 + x.imag**2
            sums[1, k] += y.real**2 + y.imag**2
            sums[2, k] += x.conjugate() * y
    response, coherence = np.empty(bins, dtype=np.complex128), np.empty(bins)
    powers = np.empty((2, bins))
    for k in range(bins):
        below = above = k
        if smoothing and k > 0:  # bin 1 stands in for bin 0, which holds what is left of the mean
            below, above = max(k - 1, 1), min(k + 1, bins - 1)
        xx = (sums[0, below] + 2 * sums[0, k] + sums[0, above]).real + 1e-300
        yy = (sums[1, below] + 2 * sums[1, k] + sums[1, above]).real + 1e-300
        xy = sums[2, below] + 2 * sums[2, k] + sums[2, above]
        response[k] = complex(xy.real / xx, xy.imag / xx)
        coherence[k] = (xy.real**2 + xy.imag**2) / xx / yy
        powers[0, k], powers[1, k] = xx / 4, yy / 4
    return response, coherence, powers


@kernel
def band_means(
    response: Complexes, coherence: Floats, powers: Floats, first: int, end: int, limit: float,
    wrapped_below: float,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """Return a band's mean gain, phase in degrees and coherence, and the sum of each power.

    Bins with a coherence under `limit` are left out of gain and phase.

    Negative phase is left out below the bin `wrapped_below`. A mean of no bins is NaN.
    """
    gain = phase = total = inward = outward = gains = phases = bins = 0.0
    for k in range(first, min(end, len(response))):
        total, bins = total + coherence[k], bins + 1
        inward, outward = inward + powers[0, k], outward + powers[1, k]
        if coherence[k] >= limit:
            gain, gains = gain + abs(response[k]), gains + 1
            angle = np.degrees(np.arctan2(response[k].imag, response[k].real))
            if angle >= 0 or k >= wrapped_below:
                phase, phases = phase + angle, phases + 1
    return gain / gains, phase / phases, total / bins, inward, outward


@kernel
def levinson(covariance: Floats) -> tuple[Floats, Floats]:
    """Return the autoregressive polynomial and the residual variance at every order."""
    polynomials, noises = np.zeros((len(covariance), len(covariance))), covariance.copy()
    polynomials[0, 0] = 1
    for order in range(1, len(covariance)):
        before, mixed = polynomials[order - 1], 0.0
        for k in range(order):
            mixed += before[k] * covariance[order - k]
        reflection = mixed / noises[order - 1]
        for k in range(order + 1):
            polynomials[order, k] = before[k] - reflection * before[order - k]
        noises[order] = noises[order - 1] * (1 - reflection**2)
    return polynomials, noises
