"""R waves from a band-passed ECG, judged by their energy against recent beats and the rhythm."""

import numpy as np

from drivers.arrays import Floats, kernel
from monitor.kernels.filters import quantile

RATE = 250
LOOK_AHEAD = 150  # samples
LOOK_BACK = 625
ENERGY_SPAN = 23
_REFRACTORY = 50
_REMEMBERED = 8

# Rows of the detector's memory: for each of the last beats, its sample, height and interval.
_POSITION, _HEIGHT, _INTERVAL = 0, 1, 2


def fresh_memory() -> Floats:
    return np.full((3, _REMEMBERED), np.nan)


@kernel
def envelope(band: Floats) -> Floats:
    """The root of the mean square over a QRS complex, centred. A missing sample counts as zero."""
    result = np.zeros(len(band))
    total = 0.0
    for i in range(len(band)):
        if not np.isnan(band[i]):
            total += band[i] ** 2
        if i >= ENERGY_SPAN and not np.isnan(band[i - ENERGY_SPAN]):
            total -= band[i - ENERGY_SPAN] ** 2
        if i >= ENERGY_SPAN // 2:
            result[i - ENERGY_SPAN // 2] = np.sqrt(max(total, 0.0) / ENERGY_SPAN)
    return result


@kernel
def _highest(values: Floats, start: int, end: int) -> int:
    best = start
    for i in range(start + 1, end):
        if values[i] > values[best]:
            best = i
    return best


@kernel
def _summit(ecg: Floats, near: int) -> float:
    """The largest deflection of either sign, placed between samples by a parabola."""
    baseline = quantile(ecg[near - 40 : near + 30 : 2].copy(), 0.5)
    up = down = near
    for i in range(near - 20, near + 12):
        if ecg[i] > ecg[up]:
            up = i
        if ecg[i] < ecg[down]:
            down = i
    # Leaning to the upward wave stops the mark from hopping between an R and an S of one size.
    peak = up if 2 * (ecg[up] - baseline) >= baseline - ecg[down] else down
    bend = ecg[peak - 1] - 2 * ecg[peak] + ecg[peak + 1]
    shift = (ecg[peak - 1] - ecg[peak + 1]) / (2 * bend)
    return peak + (shift if abs(shift) <= 1 else 0.0)


@kernel
def find_r_waves(
    ecg: Floats, energy: Floats, start: int, end: int, origin: int, memory: Floats
) -> Floats:
    """Beats whose energy peaks from `start` up to `end`: rows of position and of clarity.

    `origin` numbers the first sample. Clarity is the height over the quiet level around it.
    """
    found = np.empty((2, (end - start) // _REFRACTORY + 1))
    count = 0
    around = np.empty(60)
    i = start - 1
    while i < end - 1:
        i += 1
        height = energy[i]
        if height < 0.004 or energy[i - 1] >= height or energy[i + 1] > height:
            continue
        if height < 0.15 * memory[_HEIGHT, -1] and origin + i - memory[_POSITION, -1] < 100:
            continue
        if _highest(energy, i, i + _REFRACTORY) != i:
            continue
        since = origin + i - memory[_POSITION, -1]
        behind = _highest(energy, i - _REFRACTORY + 5, i + 1)
        if since < _REFRACTORY or behind != i:
            continue
        for k in range(len(around)):
            around[k] = energy[i - 450 + 10 * k]
        quiet = quantile(around, 0.3)
        if _is_beat(energy, i, since, quiet, memory):
            for row in range(3):
                for k in range(_REMEMBERED - 1):
                    memory[row, k] = memory[row, k + 1]
            memory[_POSITION, -1], memory[_HEIGHT, -1] = origin + i, height
            memory[_INTERVAL, -1] = since if since < 3 * RATE else np.nan
            found[0, count], found[1, count] = origin + _summit(ecg, i), height / (quiet + 1e-9)
            count += 1
        i += _REFRACTORY - 10
    return found[:, :count]


@kernel
def _is_beat(energy: Floats, i: int, since: float, quiet: float, memory: Floats) -> bool:
    height = energy[i]
    ahead = _highest(energy, i + _REFRACTORY, i + LOOK_AHEAD - ENERGY_SPAN // 2)
    if not since < 3 * RATE:  # at the start, or after losing the beat: take the largest around
        largest = max(energy[_highest(energy, i - LOOK_BACK, i)], energy[ahead])
        usual = quantile(memory[_HEIGHT], 0.3)
        if height > 0.5 * usual or (height > 0.6 * largest and height > 1.5 * quiet):
            if not height > 0.5 * usual:
                memory[_HEIGHT, :] = np.nan
            return True
        return False
    usual, interval = quantile(memory[_HEIGHT], 0.3), quantile(memory[_INTERVAL], 0.5)
    if np.isnan(interval):
        interval = 0.8 * RATE
    share = (height - quiet) / max(usual - quiet, 0.2 * usual)
    phase = since / interval
    if since < 0.38 * RATE and phase < 0.7 and height < 0.6 * memory[_HEIGHT, -1]:
        return False  # a T wave
    next_phase = (since + ahead - i) / interval
    if phase < 0.85 and 0.8 < next_phase < 1.2 and energy[ahead] > 0.5 * usual:
        # The rhythm goes on undisturbed, so this is noise, unless it is plainly a beat too.
        return share > 0.6 and height > 6 * quiet and min(since, ahead - i) > 0.28 * RATE
    if ahead - i < 0.3 * RATE and height < 0.55 * energy[ahead]:
        return False  # a P wave or a pacing spike
    if phase < 0.8:
        return share > 0.3
    if energy[ahead] > 2 * height and next_phase < 1.5:
        return share > 0.4
    return share > 0.25 or (share > 0.1 and height > 3 * quiet)
