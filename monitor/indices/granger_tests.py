"""The plain Granger test, and a test of the same question whose p-values can be believed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from drivers.arrays import Flags, Floats, Integers
from monitor.kernels import granger

_WHITENING_ORDER = 20
_LARGEST_SURPRISE = 3.0  # in SD


@dataclass(frozen=True)
class Granger:
    """Matrices indexed [cause, effect]. A pair that was not tested has NaN, and order 0."""

    strength: Floats
    p_value: Floats
    order: Integers


def _standardised(rows: Floats) -> Floats:
    """With mean 0 and SD 1. A constant row becomes NaN."""
    present = rows == rows
    count = np.maximum(present.sum(axis=1, keepdims=True), 1)
    level = np.where(present, rows, 0).sum(axis=1, keepdims=True) / count
    spread = np.sqrt((np.where(present, rows - level, 0) ** 2).sum(axis=1, keepdims=True) / count)
    return (rows - level) / np.where(spread > 1e-9 * np.abs(level), spread, np.nan)


def plain(rows: Floats, wanted: Flags, max_lag: int) -> Granger:
    """The nested F test for each wanted pair of rows."""
    order, ratio, size = granger.pairwise(_standardised(rows), wanted, max_lag)
    ratio, freedom = np.maximum(ratio, 1), size - 2 * order - 1
    p_value = fdtrc(order, freedom, (ratio - 1) * freedom / order)
    return Granger(np.log(ratio), p_value, np.nan_to_num(order).astype(np.int64))


def calibrated(rows: Floats, max_lag: int) -> Floats:
    """P-values for "the cause's innovations say nothing of the effect's later ones".

    Series that are averages over overlapping windows leave coloured residuals, and the F test then
    finds links between strangers. Whitened, their cross-correlations have a known null (Haugh).
    """
    white = np.array([granger.innovations(row, _WHITENING_ORDER) for row in _standardised(rows)])
    # One jolt in two series at once is a single coincidence, however large.
    for _ in range(2):
        white = _standardised(white).clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
    present = (white == white).astype(np.float64)
    white, size = np.nan_to_num(_standardised(white)), np.maximum(present @ present.T, 1)
    lags = np.arange(1, max_lag + 1)
    chi_square = (
        np.cumsum([(white[:, :-lag] @ white[:, lag:].T) ** 2 for lag in lags], axis=0) / size
    )
    reaches = np.unique(np.minimum((1, 3, max_lag), max_lag))
    least = chdtrc(reaches[:, None, None], chi_square[reaches - 1]).min(axis=0)
    return np.minimum(least * len(reaches), 1)


def discoveries(p_values: Floats, rate: float) -> Flags:
    """Benjamini and Hochberg's step-up rule. scipy's own costs more than the tests that it judges."""
    ranked = np.sort(p_values)
    passing = ranked[ranked <= rate * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)]
    return p_values <= (passing[-1] if len(passing) else -1)
