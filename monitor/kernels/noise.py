"""What a loose fit leaves of the velocity, and the filter that makes it white."""

import numpy as np

from drivers.arrays import Flags, Floats, summing_kernel
from monitor.kernels.evidence import whiten
from monitor.kernels.filters import quantile
from monitor.kernels.spectra import levinson


@summing_kernel
def fitter(rows: Floats, weights: Floats) -> Floats:
    """What turns a series into its least-squares mix of the rows.

    By Gauss-Jordan elimination: for so few rows, a call of LAPACK costs more than the work.
    """
    count, size = rows.shape
    both = np.empty((count, count + size))
    for a in range(count):
        for t in range(size):
            both[a, np.uint64(count + t)] = rows[a, t] * weights[t]
        for b in range(a + 1):
            total = 0.0
            for t in range(size):
                total += rows[a, t] * weights[t] * rows[b, t]
            both[a, b] = both[b, a] = total * (1 + 1e-6) + 1e-18 if a == b else total
    for a in range(count):
        pivot, scale = both[a], 1 / both[a, a]
        for t in range(len(pivot)):
            pivot[t] *= scale
        for b in range(count):
            other, share = both[b], both[b, a]
            for t in range(len(pivot) if b != a else 0):
                other[t] -= share * pivot[t]
    return both[:, count:]


def model(rows: Floats, usable: Flags, order: int, model_error: float) -> tuple[Floats, Floats]:
    """A filter that whitens what the other rows leave of the first; weights that tame outliers.

    `model_error` is the share of the explained power that counts as noise too.
    """
    weights, rough = usable.astype(np.float64), rows[:, 1:] - 0.7 * rows[:, :-1]
    explained = fitter(rough[1:], weights[1:]) @ rough[0] @ rows[1:] * weights
    residual = rows[0] * weights - explained
    taps = levinson(_autocovariance(residual, explained, model_error, order))[0][order]
    surprise = whiten(residual, taps, 1) ** 2
    limit = 27 * quantile(surprise[usable], 0.5) + 1e-30  # 3.5 SD, were the noise normal
    return taps, weights * limit / np.maximum(surprise, limit)


@summing_kernel
def _autocovariance(first: Floats, second: Floats, share: float, lags: int) -> Floats:
    """That of one series, plus a share of another's."""
    result = np.empty(lags + 1)
    for lag in range(lags + 1):
        total, x, y = 0.0, first[lag:], second[lag:]
        for t in range(len(x)):
            total += first[t] * x[t] + share * second[t] * y[t]
        result[lag] = total if lag else total * (1 + 1e-6) + 1e-30
    return result
