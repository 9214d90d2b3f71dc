"""The ways in which velocity may answer pressure, each as a filter on one value a second.

A real brain follows no grade of Tiecks's model exactly. So besides the grades there are two
filters for each band of frequencies, whose mix can shift that band's gain and phase alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from drivers.arrays import Floats
from monitor.kernels import tiecks

GRADES_PER_STEP = 4
GRADES = tiecks.grades(GRADES_PER_STEP)


class Band(NamedTuple):
    """Names a range of frequencies, and how far it may depart from the model."""

    low_hz: float
    high_hz: float
    departure: float  # SD of the true transfer function around the model's, where passive is 1


# The departures were chosen on the real recordings named in docs/verdict.md. They are largest
# where breathing lies, since it also reaches the brain by way of venous pressure and ICP.
BANDS = (
    Band(0.0, 0.015, 0.15),
    Band(0.015, 0.03, 0.1),
    Band(0.03, 0.05, 0.06),
    Band(0.05, 0.08, 0.06),
    Band(0.08, 0.125, 0.08),
    Band(0.125, 0.2, 0.3),
    Band(0.2, 0.3, 0.35),
    Band(0.3, 0.5, 0.8),
)
BREATHING_ABOVE_HZ = 0.125
RESIDUAL_DELAY_S = 0.2  # SD of what alignment leaves, or cannot see in beat means

# A filter reaches this far into the future, for a small delay, and into the past.
AHEAD_S, BEHIND_S = 2, 47
_LAGS = np.arange(BEHIND_S, -AHEAD_S - 1, -1)  # the oldest first, as in a window of the signal
_FREQUENCIES = np.linspace(0, 0.5, 501)
_WAVES = np.exp(-2j * np.pi * np.outer(_FREQUENCIES, _LAGS))
# No short filter can match a phase near half the sampling rate, so the fit hardly tries there.
_FIT_WEIGHTS = np.where(_FREQUENCIES < 0.33, 1.0, 0.02)[:, None]
_TAIL_PENALTY = 5e-4 * (1 + (_LAGS / 8) ** 2)
_BAND_OVERLAP = 1.25  # times the band's width: how quickly its filters die away
_SHAPES = 6  # so many filters mix to every grade, within 0.03


def _filters_with(responses: NDArray[np.complexfloating]) -> Floats:
    """Return the filter that comes closest to each column of frequency responses."""
    waves, wanted = _WAVES * _FIT_WEIGHTS, responses * _FIT_WEIGHTS
    products = (waves.conj().T @ waves).real + np.diag(_TAIL_PENALTY)
    return np.linalg.solve(products, (waves.conj().T @ wanted).real)


def _band_filters(band: Band) -> Floats:
    """Return two filters that ring in the band a quarter cycle apart, scaled to its departure."""
    age = _LAGS.clip(0)
    decay = np.pi * _BAND_OVERLAP * (band.high_hz - band.low_hz)
    envelope = (age + 0.5) * np.exp(-decay * age) * (_LAGS >= 0)
    ringing = envelope * np.exp(1j * np.pi * (band.low_hz + band.high_hz) * age)
    filters = np.column_stack((ringing.real, ringing.imag))
    inside = slice(*_FREQUENCIES.searchsorted((band.low_hz, band.high_hz)))
    power = (np.abs(_WAVES[inside] @ filters) ** 2).sum(axis=1).mean()
    return filters * band.departure / np.sqrt(power)


def _grade_shapes() -> tuple[Floats, Floats]:
    """Return a few filters, and for each grade the mix of them that gives its response."""
    filters = _filters_with(tiecks.frequency_responses(_FREQUENCIES, GRADES_PER_STEP).T)
    shapes = np.linalg.svd(filters, full_matrices=False)[0][:, :_SHAPES]
    return shapes, shapes.T @ filters


def _breathing_only() -> Floats:
    """Return a filter that passes breathing waves as they are, and no slower ones."""
    rising = 1j * _FREQUENCIES / BREATHING_ABOVE_HZ
    return _filters_with((rising**2 / (rising**2 + np.sqrt(2) * rising + 1))[:, None])


_delay = RESIDUAL_DELAY_S * _filters_with(2j * np.pi * _FREQUENCIES[:, None])
_shapes, _mixes = _grade_shapes()
_departures = np.hstack((*map(_band_filters, BANDS), _delay))
_slower_bands = sum(band.low_hz < BREATHING_ABOVE_HZ for band in BANDS)

# A column for each filter: the departures, whose weights have a standard normal prior, and then
# the shapes.
FILTERS = np.hstack((_departures, _shapes, _breathing_only()))
DEPARTURE_COUNT = _departures.shape[1]
BREATHING_DEPARTURES = slice(2 * _slower_bands, DEPARTURE_COUNT)
# A column of the shapes' weights for each grade, and one for sharing nothing but a ventilator.
MIXES = np.ascontiguousarray(block_diag(_mixes, 1.0))
