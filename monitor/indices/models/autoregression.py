"""Least-squares autoregressive models of beat series that may have gaps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers.arrays import Floats
from monitor.model.reasons import Unavailable
from monitor.series.resampling import detrended

HIGHEST_ORDER = 14
_ROWS_PER_COEFFICIENT = 3
# Of the variance. AIC would buy orders to explain even rounding, with poles that nothing excites.
_NEGLIGIBLE = 1e-3


def lagged(rows: Floats, order: int, *, without_trend: bool = False) -> Floats:
    """Return a line for each time with a whole past: every signal now, at lag 1, 2 and so on.

    Two series that were detrended apart differ by a ramp, which a model would take for a pole at
    zero frequency. `without_trend` removes it, as a constant and a slope among the regressors do.
    """
    if rows.shape[1] <= order:
        raise Unavailable("too few beats", "poor_signal")
    windows = sliding_window_view(rows, order + 1, axis=1)[:, :, ::-1]
    lines = windows.transpose(1, 2, 0).reshape(windows.shape[1], -1)
    whole = ~np.isnan(lines.sum(axis=1))
    if np.count_nonzero(whole) < _ROWS_PER_COEFFICIENT * lines.shape[1]:
        raise Unavailable("too few unbroken beats", "too_many_gaps")
    if without_trend:
        lines = detrended(np.where(whole, lines.T, np.nan)).T
    return lines[whole]


def fits(regressors: Floats, targets: Floats, sizes: range) -> Iterator[tuple[Floats, Floats]]:
    """Coefficients and residual covariance for each number of first regressors, best AIC first."""
    count, outputs = targets.shape
    both = np.hstack((regressors, targets))
    gram = both.T @ both
    # Noise-free data fit exactly at a low order, and make every higher one singular.
    gram.flat[:: len(gram) + 1] *= 1 + 1e-10
    try:
        factor = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        raise Unavailable("the model is singular", "no_fit") from None
    pieces = factor[-outputs:].T[:, :, None] * factor[-outputs:].T[:, None, :]
    covariances = np.cumsum(pieces[::-1], axis=0)[::-1][sizes] / count
    floor = np.diag(_NEGLIGIBLE * gram.diagonal()[-outputs:] / count)
    scores = count * np.linalg.slogdet(covariances + floor)[1] + 2 * outputs * np.array(sizes)
    for k in scores.argsort().tolist():
        size = sizes[k]
        yield np.linalg.solve(factor[:size, :size].T, factor[-outputs:, :size].T), covariances[k]


@dataclass(frozen=True)
class Bivariate:
    """Each of two signals from the past of both."""

    coefficients: Floats  # [lag - 1, to, from]
    covariance: Floats

    @classmethod
    def fit(cls, rows: Floats, lowest: int, highest: int) -> "Bivariate":
        """Fit a model whose order lies between two limits."""
        lines = lagged(rows, highest)
        sizes = range(2 * lowest, 2 * highest + 1, 2)
        found, covariance = next(fits(lines[:, 2:], lines[:, :2], sizes))
        return cls(found.reshape(-1, 2, 2).transpose(0, 2, 1), covariance)

    def spectra(self, points: int) -> NDArray[np.complex128]:
        """Return the spectral matrix at `points` / 2 + 1 frequencies up to half a cycle a beat."""
        polynomial = np.concatenate(([np.eye(2)], -self.coefficients))
        (a, b), (c, d) = np.fft.rfft(polynomial, points, axis=0).transpose(1, 2, 0)
        determinant = a * d - b * c
        angles = np.unwrap(np.angle(determinant))
        if abs(angles[-1] - angles[0]) > 1:  # it winds round a root
            raise Unavailable("the model is unstable", "no_fit")
        response = np.array(((d, -b), (-c, a))) / determinant
        shaped = np.einsum("ikf,kl->ilf", response, self.covariance)
        return np.einsum("ilf,jlf->ijf", shaped, response.conj())
