"""Real recordings that are given a known ARI. Nothing here comes from the estimator."""

import numpy as np
from scipy.signal import butter, lsim, sosfiltfilt

RATE = 5.0
CLOSING_PRESSURE_MMHG = 12.0
# Time constant, damping and gain of Tiecks and colleagues, 1995.
GRADES = {1: (2, 1.6, 0.2), 2: (2, 1.5, 0.4), 6: (1.6, 0.65, 0.94), 7: (1.2, 0.55, 0.96)}
_LAGS = np.arange(round(-1 * RATE), round(15 * RATE) + 1)
_BELOW_BREATHING = butter(4, 0.125, fs=RATE, output="sos")


def planted(pressure, velocity, grade):
    """Return the velocity that this person would have at another grade. NaN gaps stay.

    Slow waves are the model's answer to the real pressure, plus the real noise from half a
    recording away. Breathing waves stay the person's own, whatever a ventilator did to them.
    """
    present, places = np.isfinite(pressure + velocity), np.arange(len(pressure))
    pressure, velocity = (
        np.interp(places, places[present], x[present]) for x in (pressure, velocity)
    )
    lagged = (pressure - pressure.mean())[(places[:, None] - _LAGS).clip(0, places[-1])]
    lagged = np.column_stack((lagged, np.ones(len(places))))
    noise = velocity - lagged @ np.linalg.lstsq(lagged, velocity)[0]

    period, damping, gain = GRADES[grade]
    change = (pressure - pressure.mean()) / (pressure.mean() - CLOSING_PRESSURE_MMHG)
    vessels = ([gain], [period**2, 2 * damping * period, 1])
    tone = gain * change[0] + lsim(vessels, change - change[0], places / RATE)[1]
    wanted = velocity.mean() * (1 + change - tone) + np.roll(noise, len(noise) // 2)
    return np.where(present, velocity + sosfiltfilt(_BELOW_BREATHING, wanted - velocity), np.nan)
