"""Likely R waves, judged by their energy in the QRS band against recent beats and the rhythm."""

import numpy as np
from scipy.signal import butter

from drivers.arrays import Floats, kernel
from monitor.kernels.filters import quantile

RATE = 250
LOOK_AHEAD = 150  # samples
LOOK_BACK = 625
ENERGY_SPAN = 23
_REFRACTORY = 50
_REMEMBERED = 8
_BASELINE_POINTS = 18
_FAINTEST = 0.004  # mV in the QRS band: that of a complex of 0.015 mV

# Three taps with a null at each mains frequency.
_NULLS = [
    np.array([1, -2 * c, 1]) / (2 - 2 * c) for c in np.cos(np.array([100, 120]) * np.pi / RATE)
]
QRS_BAND = np.vstack(
    [butter(2, (9, 32), "band", fs=RATE, output="sos"), *([*taps, 1, 0, 0] for taps in _NULLS)]
)
_SMOOTHING = np.convolve(np.convolve(*_NULLS), [0.25, 0.5, 0.25])

# Rows of the detector's memory: for each of the last beats, its sample, height and interval.
_POSITION, _HEIGHT, _INTERVAL = 0, 1, 2


def fresh_memory() -> Floats:
    return np.full((3, _REMEMBERED), np.nan)


@kernel
def envelope(band: Floats) -> Floats:
    """The root of the mean square over a QRS complex, centred. A missing sample counts as zero."""
    result = np.zeros(len(band))
    total = 0.0
    entering, leaving, sums = band[ENERGY_SPAN:], band, result[ENERGY_SPAN // 2 + 1 :]
    for i in range(min(ENERGY_SPAN, len(band))):
        total += band[i] ** 2 if band[i] == band[i] else 0.0
    for i in range(len(entering)):
        new, old = entering[i] ** 2, leaving[i] ** 2
        total += (new if new == new else 0.0) - (old if old == old else 0.0)
        sums[i] = total
    for i in range(len(result)):
        result[i] = np.sqrt(max(result[i], 0.0) * (1 / ENERGY_SPAN))
    return result


@kernel
def _highest(values: Floats, start: int, end: int) -> int:
    part = values[start:end]
    best, most = 0, part[0]
    for i in range(len(part)):
        if part[i] > most:
            best, most = i, part[i]
    return start + best


@kernel
def _lowest(values: Floats) -> float:
    least = values[0]
    for i in range(0, len(values), 4):
        least = min(least, values[i])
    return least


@kernel
def _next_peak(energy: Floats, start: int, end: int) -> int:
    """The first sample from `start` that is the highest for a refractory period on each side."""
    i = start
    while i < end:
        best = _highest(energy, i, i + _REFRACTORY)
        if best != i:
            i = best
        elif energy[i] > _FAINTEST and _highest(energy, i - _REFRACTORY + 5, i + 1) == i:
            break
        else:
            i += _REFRACTORY
    return i


@kernel
def _smoothed(ecg: Floats, at: int) -> float:
    """Without hum, and without delay."""
    total = 0.0
    for k in range(len(_SMOOTHING)):
        total += _SMOOTHING[k] * ecg[np.uint64(at + k - len(_SMOOTHING) // 2)]
    return total


@kernel
def _summit(ecg: Floats, near: int, wave: Floats) -> tuple[float, float]:
    """The largest deflection of either sign, placed between samples by a parabola, and its size."""
    first = near - 26
    for i in range(_BASELINE_POINTS):
        wave[i] = _smoothed(ecg, near - 42 + 4 * i)
    baseline = quantile(wave[:_BASELINE_POINTS], 0.5)
    for i in range(len(wave)):
        wave[i] = _smoothed(ecg, first + i)
    up = down = len(wave) // 2
    for i in range(1, len(wave) - 1):
        if wave[i] > wave[up]:
            up = i
        if wave[i] < wave[down]:
            down = i
    # Leaning to the upward wave stops the mark from hopping between an R and an S of one size.
    peak = up if 2 * (wave[up] - baseline) >= baseline - wave[down] else down
    bend = wave[peak - 1] - 2 * wave[peak] + wave[peak + 1]
    shift = (wave[peak - 1] - wave[peak + 1]) / (2 * bend)
    return first + peak + (shift if abs(shift) <= 1 else 0.0), wave[up] - wave[down]


@kernel
def _is_lone_spike(ecg: Floats, at: int) -> bool:
    """Whether nothing is left without the 24 ms around `at`, as when pacing does not capture."""
    level = (ecg[at - 5] + ecg[at - 7]) / 2
    limit = min(0.1 * abs(ecg[at] - level), 0.15)
    for k in range(4, 30):
        beside = (ecg[at + k] + ecg[at + k + 1]) / 2
        if not abs(beside - level) < limit:
            return False
    return abs(ecg[at - 2] + ecg[at + 2] - 2 * level) < 0.3 * abs(ecg[at] - level)


@kernel
def find_r_waves(
    ecg: Floats, energy: Floats, start: int, end: int, origin: int, memory: Floats
) -> Floats:
    """Beats whose energy peaks from `start` up to `end`: rows of position and of clarity.

    `origin` numbers the first sample. Clarity is the height over the quiet level around it.
    """
    found = np.empty((2, (end - start) // (_REFRACTORY - 10) + 1))
    around, wave = np.empty(30), np.empty(37)
    usual, count, i = quantile(memory[_HEIGHT], 0.3), 0, start - 1
    while True:
        i = _next_peak(energy, i + 1, end)
        if i >= end:
            return found[:, :count].copy()
        height, since = energy[i], origin + i - memory[_POSITION, -1]
        if since < _REFRACTORY or (height < 0.1 * usual and since < 3 * RATE):
            continue
        if height < 0.15 * memory[_HEIGHT, -1] and since < 100:
            continue
        for k in range(len(around)):
            at = i - 450 + 20 * k + k * k % 7  # unevenly, so that no rhythm keeps step
            around[k] = energy[at] if ecg[at] == ecg[at] else np.nan
        quiet = quantile(around, 0.3)
        if _is_beat(energy, i, since, quiet, usual, memory):
            summit, size = _summit(ecg, i, wave)
            # P waves go on when the ventricles stand still: they are small and smooth.
            p_wave = height < 0.25 * usual and size < 0.35 and height < 0.24 * size
            cut = np.isnan(
                ecg[i - 22] + ecg[i - 6] + ecg[i + 4]
            )  # the filter jolts at a gap's edge
            if not (cut or p_wave or _is_lone_spike(ecg, round(summit))):
                _remember(memory, origin + i, height, since, usual)
                # Noise that has just begun is not yet in the quiet level, but it never lets up.
                floor = max(quiet, _lowest(energy[i : i + LOOK_AHEAD - ENERGY_SPAN]))
                found[0, count], found[1, count] = origin + summit, height / (floor + 1e-9)
                usual, count = quantile(memory[_HEIGHT], 0.3), count + 1
        i += _REFRACTORY - 10


@kernel
def _remember(memory: Floats, position: int, height: float, since: float, usual: float) -> None:
    lost = not since < 3 * RATE
    for k in range(_REMEMBERED - 1):
        for row in range(3):
            memory[row, k] = memory[row, k + 1]
        if lost and not height > 0.5 * usual:  # the lead has changed
            memory[_HEIGHT, k] = np.nan
    memory[_POSITION, -1], memory[_HEIGHT, -1] = position, height
    memory[_INTERVAL, -1] = np.nan if lost else since


@kernel
def _is_beat(
    energy: Floats, i: int, since: float, quiet: float, usual: float, memory: Floats
) -> bool:
    height = energy[i]
    ahead = _highest(energy, i + _REFRACTORY, i + LOOK_AHEAD - ENERGY_SPAN // 2)
    if not since < 3 * RATE:  # at the start, or after losing the beat: take the largest around
        largest = max(energy[_highest(energy, i - LOOK_BACK, i)], energy[ahead])
        # In a pause the largest is noise. Taking it would lower the threshold for what follows.
        clarity = 3.0 if since < 7 * RATE else 1.2
        return height > 0.5 * usual or (height > 0.6 * largest and height > clarity * quiet)
    interval = quantile(memory[_INTERVAL], 0.5)
    if np.isnan(interval):
        interval = 0.8 * RATE
    share = (height - quiet) / max(usual - quiet, 0.2 * usual)
    phase = since / interval
    if since < 0.38 * RATE and phase < 0.7 and height < 0.6 * memory[_HEIGHT, -1]:
        return False  # a T wave
    unlike = max(abs(height / memory[_HEIGHT, -1] - 1), abs(height / energy[ahead] - 1))
    if share > 0.8 and unlike < 0.12:
        return True  # as large as both neighbours: without this a fast rate can stay halved
    next_phase = (since + ahead - i) / interval
    if phase < 0.85 and 0.8 < next_phase < 1.2 and energy[ahead] > 0.5 * usual:
        # The rhythm goes on undisturbed, so this is noise, unless it is plainly a beat too.
        return share > 0.45 and height > 6 * quiet and min(since, ahead - i) > 0.28 * RATE
    if ahead - i < 0.3 * RATE and height < 0.55 * energy[ahead]:
        return False  # a P wave or a pacing spike
    if phase < 0.8:
        return share > 0.3
    if energy[ahead] > 2 * height and next_phase < 1.5:
        return share > 0.4
    return share > 0.25 or (share > 0.1 and height > 3 * quiet)
