"""The feet of pulses in a pressure or velocity wave, and the measures of each pulse."""

import numpy as np

from drivers.arrays import Floats, kernel
from monitor.kernels.filters import quantile

RATE = 250
RISE_SPAN = 32  # samples: an upstroke takes about 0.13 s
LOOK_AHEAD = 50
WINDOW = 10 * RATE
_BLOCK = 625  # long enough to hold a beat at 25 a minute
_REFRACTORY = 50


@kernel
def typical_rise(wave: Floats) -> float:
    """The middle one of the steepest upstrokes of the last few blocks: one spike cannot move it."""
    steepest = np.full(len(wave) // _BLOCK, np.nan)
    for block in range(len(steepest)):
        end = len(wave) - block * _BLOCK
        best, present = 0.0, 0
        for i in range(max(end - _BLOCK, RISE_SPAN), end, 2):
            rise = wave[i] - wave[i - RISE_SPAN]
            present += not np.isnan(rise)
            if rise > best:
                best = rise
        if present > _BLOCK // 4:
            steepest[block] = best
    return quantile(steepest, 0.45)


@kernel
def find_feet(wave: Floats, start: int, end: int, typical: float, last: Floats) -> Floats:
    """Feet of upstrokes that end from `start` up to `end`, by the intersecting tangent.

    `last` holds the position, rise and foot level of the upstroke before, and is kept up to date.
    """
    feet = np.empty((end - start) // _REFRACTORY + 1)
    count = 0
    for i in range(start, end):
        rise = wave[i] - wave[i - RISE_SPAN]
        since = i - last[0]
        if not rise > 0.3 * typical or since < _REFRACTORY:
            continue
        highest = True
        for j in range(i - 25, i + LOOK_AHEAD - 5):
            if wave[j] - wave[j - RISE_SPAN] > rise:
                highest = False
                break
        if not highest:
            continue
        steep, low = i, wave[i]
        for j in range(i - RISE_SPAN, i):
            if wave[j + 2] - wave[j - 2] > wave[steep + 2] - wave[steep - 2]:
                steep = j
        for j in range(steep - 30, steep):
            low = min(low, wave[j])
        # The hump after the dicrotic notch comes early, is weaker, and starts from higher up.
        before = min(last[1], typical)
        raised = low - last[2] > 0.15 * before
        if since < 0.5 * RATE and rise < (0.85 if raised else 0.55) * before:
            continue
        if since < 0.75 * RATE and raised and rise < 0.55 * before:
            continue
        slope = (wave[steep + 2] - wave[steep - 2]) / 4
        foot = steep - min((wave[steep] - low) / slope, 30.0)
        if not np.isnan(foot):
            last[0], last[1], last[2] = i, rise, low
            feet[count] = foot
            count += 1
    return feet[:count]


@kernel
def likeness(wave: Floats, before: float, start: float, end: float) -> float:
    """The correlation of a pulse with the one before it, as it is or stretched to its length."""
    old, new, last = int(before + 0.5), int(start + 0.5), int(end + 0.5)
    count, best = min(new - old, last - new), np.nan
    if old < 0 or count < 2:
        return best
    for old_step, new_step in ((1.0, 1.0), ((new - old) / count, (last - new) / count)):
        x = y = xx = yy = xy = 0.0
        for i in range(count):
            a, b = wave[old + int(i * old_step)], wave[new + int(i * new_step)]
            x, y, xx, yy, xy = x + a, y + b, xx + a * a, yy + b * b, xy + a * b
        found = (count * xy - x * y) / np.sqrt((count * xx - x * x) * (count * yy - y * y))
        best = best if best > found else found
    return best


@kernel
def measure(wave: Floats, start: float, end: float) -> Floats:
    """From one position to another: mean, high, low, roughness, and the longest level stretch.

    Roughness is the distance travelled over twice the height, so 1 for a single hump. Of the level
    stretch, its seconds and its height above the low as a share of the pulse.
    """
    first, last = int(start + 0.5), int(end + 0.5)
    total = wave[last] * (end + 0.5 - last) - wave[first] * (start + 0.5 - first)
    high = low = wave[first]
    travelled = 0.0
    for i in range(first, last):
        total += wave[i]
        high, low = max(high, wave[i]), min(low, wave[i])
        if (i - first) % 4 == 0 and i + 4 <= last:
            travelled += abs(wave[i + 4] - wave[i])
    height = high - low + 1e-9
    longest, level, anchor = 0, low, first
    for i in range(first, last):
        if abs(wave[i] - wave[anchor]) > max(0.02 * height, 0.7):
            anchor = i
        elif i - anchor > longest:
            longest, level = i - anchor, wave[anchor]
    result = np.empty(6)
    result[0], result[1], result[2] = total / (end - start), high, low
    result[3], result[4], result[5] = (
        travelled / (2 * height),
        longest / RATE,
        (level - low) / height,
    )
    return result
