"""Pressure and velocity of a known grade, without noise."""

import numpy as np
from scipy.signal import butter, lsim, sosfilt

from drivers.arrays import Floats

RATE = 10
PUBLISHED = [
    *(f"{name}_{by}" for name in ("tdm", "nonpm_sr", "pm_ir", "pm_sr") for by in ("nmspe", "rho")),
    "duarte",
]
# Time constant, damping and gain of each grade (Tiecks and others, 1995).
_TIECKS = (
    (2, 1.6, 0), (2, 1.6, 0.2), (2, 1.5, 0.4), (2, 1.15, 0.6), (2, 0.9, 0.8),
    (1.9, 0.75, 0.9), (1.6, 0.65, 0.94), (1.2, 0.55, 0.96), (0.87, 0.52, 0.97), (0.65, 0.5, 0.98),
)  # fmt: skip


def noise_free(grade: int, seed: int, seconds: int = 300) -> tuple[Floats, Floats]:
    """Random slow waves of pressure, and the velocity that scipy's solver makes of them."""
    white = np.random.default_rng(seed).standard_normal((seconds + 60) * RATE)
    shaping = np.vstack([butter(n, hz, fs=RATE, output="sos") for n, hz in ((1, 0.08), (4, 0.45))])
    swing = 25 * sosfilt(shaping, white)
    period, damping, gain = _TIECKS[grade]
    system = [period**2, 2 * damping * period, 1 - gain], [period**2, 2 * damping * period, 1]
    flow = lsim(system, swing / (90 - 12), np.arange(len(swing)) / RATE)[1]
    return 90 + swing[60 * RATE :], 60 * (1 + flow[60 * RATE :])
