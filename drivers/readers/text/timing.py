"""Recovering a sampling rate from time stamps that were rounded when they were written."""

import math
from typing import NamedTuple

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Flags, Floats

_JITTER_S = 0.01  # no more than this is put down to a computer's clock
_FASTEST_BEATS_HZ = 4.5


class Timing(NamedTuple):
    rate: float  # 0 when there is no fixed rate
    times: Floats
    even: bool = False


def timing_of(stamps: Floats, rounding: float, declared: float | None = None) -> Timing:
    """Even times if the stamps allow them, with every gap kept. Otherwise the stamps themselves.

    `stamps` never decrease, and were written to the nearest `rounding` seconds.
    """
    steps = np.diff(stamps)
    forward = steps[steps > TIME_TOLERANCE]
    if not len(forward):
        return Timing(0.0, stamps)
    typical = float(np.median(forward))
    if len(forward) < 0.98 * len(steps):  # a clock that is coarser than the samples
        rounding = max(rounding, typical)
    allowance = max(min(0.75 * typical, _JITTER_S), min(rounding, typical) * 0.75)
    # Frequent long steps come from rounding or jitter, unless they lie exactly on a grid.
    attempts = [(1.5, allowance)]
    if np.mean(forward > 1.5 * typical) > 0.02:
        attempts = [(2.5, allowance), (1.5, min(allowance, 0.1 * typical))]
    for longest, allowed in attempts:
        if timing := _even(stamps, steps > longest * typical, allowed, declared):
            return timing
    rate = float(1 / steps[steps < 2.5 * typical].mean())
    return Timing(rate if rate > _FASTEST_BEATS_HZ else 0.0, _spread(stamps, 1 / rate))


def rounding_of(values: Floats) -> float:
    """The last decimal place that the values use."""
    values = values[:: len(values) // 997 + 1].tolist() + values[:50].tolist()
    for places in range(12):
        if all(round(value, places) == value for value in values):
            return 10.0**-places
    return 0.0


def _even(stamps: Floats, gaps: Flags, allowed: float, declared: float | None) -> Timing | None:
    """A line through each stretch between gaps, all with one slope."""
    firsts = np.append(0, np.flatnonzero(gaps) + 1)
    counts = np.diff(firsts, append=len(stamps))
    if counts.mean() < 2:
        return None
    position = np.arange(len(stamps)) - np.repeat(firsts + (counts - 1) / 2, counts)
    middles = np.add.reduceat(stamps - np.repeat(stamps[firsts], counts), firsts) / counts
    middles += stamps[firsts]
    centred = stamps - np.repeat(middles, counts)
    period = float(np.sum(position * centred) / np.sum(position * position))
    scatter = float(np.abs(centred - position * period).max())
    if period <= 0 or scatter > allowed:
        return None
    rate = _roundest(period, (scatter / 2 + TIME_TOLERANCE) / counts.max(), declared)
    starts = middles - (counts - 1) / 2 / rate
    starts -= starts[0]
    # Stretches that share one grid, as far as the stamps can tell, are put exactly on it.
    slots = np.round(starts * rate)
    slots = np.where(
        np.abs(slots / rate - starts) <= scatter + TIME_TOLERANCE, slots, starts * rate
    )
    if (np.diff(slots) < counts[:-1] - 0.5).any():
        return None
    numbers = np.arange(len(stamps)) + np.repeat(slots - firsts, counts)
    return Timing(rate, stamps[0] + numbers / rate, even=True)


def _roundest(period: float, doubt: float, declared: float | None) -> float:
    """The simplest rate whose period is within `doubt` of this one."""
    candidates = [declared or 0.0, float(round(1 / period))]
    for digits in range(1, 8):
        places = digits - 1 - math.floor(math.log10(period))
        candidates += [1 / round(period, places), round(1 / period, digits)]
    fitting = (rate for rate in candidates if rate and abs(1 / rate - period) <= doubt)
    return next(fitting, 1 / period)


def _spread(stamps: Floats, period: float) -> Floats:
    """Samples that share a stamp are spaced out, and still come before the next stamp."""
    firsts = np.flatnonzero(np.diff(stamps, prepend=-np.inf) > 0)
    if len(firsts) == len(stamps):
        return stamps
    counts = np.diff(firsts, append=len(stamps))
    spacing = np.minimum(np.diff(stamps[firsts], append=np.inf) / counts, period)
    rank = np.arange(len(stamps)) - np.repeat(firsts, counts)
    return stamps + rank * np.repeat(spacing, counts)
