"""The Tiecks model: 1 - K / (T² s² + 2 D T s + 1), from relative pressure to relative velocity."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from drivers.arrays import Floats, summing_kernel

CLOSING_PRESSURE = 12.0

# Damping plays no part at grade 0, where the gain is 0.
_TIME_CONSTANT = (2, 2, 2, 2, 2, 1.9, 1.6, 1.2, 0.87, 0.65)
_DAMPING = (1.6, 1.6, 1.5, 1.15, 0.9, 0.75, 0.65, 0.55, 0.52, 0.5)
_GAIN = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.94, 0.96, 0.97, 0.98)


def grades(per_grade: int) -> Floats:
    return np.arange(9 * per_grade + 1) / per_grade


def _parameters(ari: Floats) -> list[Floats]:
    return [np.interp(ari, np.arange(10), row) for row in (_TIME_CONSTANT, _DAMPING, _GAIN)]


@lru_cache(maxsize=512)
def discretised(rate: float, per_grade: int) -> Floats:
    """Rows b0, b1, b2, a1, a2 and a column for each grade. Exact for input in straight pieces."""
    period, damping, gain = _parameters(grades(per_grade))
    system = np.zeros((len(gain), 4, 4))  # tone, its speed, the input, and its change a sample
    system[:, 0, 1], system[:, 2, 3] = 1, rate
    system[:, 1, :3] = np.stack([-1 / period**2, -2 * damping / period, 1 / period**2], axis=1)
    step = expm(system / rate)
    (p, q), (r, s) = step[:, :2, :2].transpose(1, 2, 0)
    new, old = step[:, :2, 3].T, (step[:, :2, 2] - step[:, :2, 3]).T
    a1, a2 = -(p + s), p * s - q * r
    tone = (new[0], old[0] - s * new[0] + q * new[1], q * old[1] - s * old[0])
    return np.array([1 - gain * tone[0], a1 - gain * tone[1], a2 - gain * tone[2], a1, a2])


def frequency_responses(frequencies: Floats) -> NDArray[np.complex128]:
    """With a row for each whole grade."""
    period, damping, gain = (row[:, None] for row in _parameters(grades(1)))
    s = 2j * np.pi * frequencies
    return np.asarray(1 - gain / (period**2 * s**2 + 2 * damping * period * s + 1), np.complex128)


@summing_kernel
def drive(pressure: Floats, model: Floats, first: int, every: int) -> tuple[Floats, Floats]:
    """Each grade's velocity, and its change a sample, at `first` and every so many samples on.

    The model starts at rest at zero. The last sample only serves the change.
    """
    count = model.shape[1]
    rows = (len(pressure) - 2 - first) // every + 1
    velocity, change = np.empty((rows, count)), np.empty((rows, count))
    b0, b1, b2, a1, a2 = model[0], model[1], model[2], model[3], model[4]
    last, before = np.zeros(count), np.zeros(count)
    x1 = x2 = 0.0
    row, due = 0, first + 1
    for i in range(len(pressure)):
        x0 = pressure[i]
        if i == due:
            for k in range(count):
                velocity[row, k], change[row, k] = last[k], before[k]
        for k in range(count):
            before[k] = b0[k] * x0 + b1[k] * x1 + b2[k] * x2 - a1[k] * last[k] - a2[k] * before[k]
        last, before = before, last
        if i == due:
            for k in range(count):
                change[row, k] = (last[k] - change[row, k]) / 2
            row, due = row + 1, due + every
        x1, x2 = x0, x1
    return velocity, change
