"""From stamped samples to an even grid, and from beats to even series."""

import numpy as np

from drivers.arrays import Flags, Floats, kernel

LARGEST_VALUE = 1e9  # in any unit; a larger one counts as missing
LOBES = 4  # of the Lanczos window, on each side
_STEPS = 1024  # of its table, for each lobe
_OFFSETS = np.arange(LOBES * _STEPS + 2) / _STEPS
_LANCZOS = np.sinc(_OFFSETS) * np.sinc(_OFFSETS / LOBES) * (_OFFSETS < LOBES)
# Set by trial.
_LEAST_COVER = 0.75  # of an interval must have values, for it to have a mean
_HOLE_FROM = 0.5  # of an interval's length: a longer pause after it is a hole


@kernel
def unbroken(times: Floats, values: Floats, since: float, until: float, hole: float) -> bool:
    """Whether sound samples fill the time between, with no step over `hole`."""
    previous = since
    for i in range(len(times)):
        if not (0 < times[i] - previous <= hole and abs(values[i]) < LARGEST_VALUE):
            return False
        previous = times[i]
    return until - previous <= hole


@kernel
def onto_grid(
    times: Floats, values: Floats, grid: Floats, period: float, width: float, hole: float
) -> Floats:
    """Return the values at the grid's times, band-limited to half of 1/`width`.

    Near a hole the samples are joined by straight lines. In one of over `hole` seconds the result
    is NaN.
    """
    result = np.full(len(grid), np.nan)
    reach = int(np.ceil(LOBES * width / period - 1e-6))
    j = 0
    for i in range(len(grid)):
        time = grid[i]
        while j < len(times) and times[j] <= time + 1e-7:
            j += 1
        if j == 0:
            continue
        first, last = j - reach, j + reach - 1
        even = first >= 0 and last < len(times)
        if even and abs(times[last] - times[first] - (last - first) * period) < 0.5 * period:
            total = weights = 0.0
            for k in range(first, last + 1):
                place = min(abs(times[k] - time) / width, LOBES) * _STEPS
                step = int(place)
                weight = _LANCZOS[step] + (_LANCZOS[step + 1] - _LANCZOS[step]) * (place - step)
                total += weight * values[k]
                weights += weight
            result[i] = total / weights
        elif abs(time - times[j - 1]) < 1e-7:
            result[i] = values[j - 1]
        elif j < len(times) and times[j] - times[j - 1] <= hole:
            share = (time - times[j - 1]) / (times[j] - times[j - 1])
            result[i] = values[j - 1] + share * (values[j] - values[j - 1])
    return result


@kernel
def interval_means(
    starts: Floats, ends: Floats, values: Floats, wanted_starts: Floats, wanted_ends: Floats
) -> Floats:
    """Return the mean over each wanted interval, of values that hold for intervals too.

    NaN where less than three quarters of the interval has a value.
    """
    result = np.full(len(wanted_starts), np.nan)
    j = 0
    for i in range(len(result)):
        start, end = wanted_starts[i], wanted_ends[i]
        while j > 0 and ends[j - 1] > start:
            j -= 1
        while j < len(ends) and ends[j] <= start:
            j += 1
        total = covered = 0.0
        k = j
        while k < len(ends) and starts[k] < end:
            overlap = min(end, ends[k]) - max(start, starts[k])
            if overlap > 0 and not np.isnan(values[k]):
                total += overlap * values[k]
                covered += overlap
            k += 1
        if covered > 0 and covered >= _LEAST_COVER * (end - start):
            result[i] = total / covered
    return result


@kernel
def each_second(trend: Floats, first: float, count: int) -> Floats:
    """Return a trend's value for each of `count` seconds from `first`, NaN where it has none.

    `trend` has a row of whole seconds and a row of values.
    """
    result = np.full(count, np.nan)
    for i in range(trend.shape[1]):
        if 0 <= trend[0, i] - first < count:
            result[int(trend[0, i] - first)] = trend[1, i]
    return result


@kernel
def even_series(
    starts: Floats, ends: Floats, rows: Floats, grid: Floats, bridge: float
) -> tuple[Floats, Flags]:
    """Return each row's values at the grid's times, and which of those lie in a bridged hole.

    The values are joined by a natural cubic spline through the middles of their intervals.

    A hole of up to `bridge` seconds gets a straight line, where a spline might overshoot. A longer
    one stays NaN. The values must all be present.
    """
    signals, count = rows.shape
    result, bridged = np.full((signals, len(grid)), np.nan), np.zeros(len(grid), np.bool_)
    times, holes = np.empty(count), np.zeros(count)
    for k in range(count):
        times[k] = (starts[k] + ends[k]) / 2
        if k + 1 < count and starts[k + 1] - ends[k] > _HOLE_FROM * (ends[k] - starts[k]):
            holes[k] = starts[k + 1] - ends[k]
    curves, ratios = np.zeros((signals, count)), np.zeros(count)
    for k in range(1, count - 1):
        before, after = times[k] - times[k - 1], times[k + 1] - times[k]
        if holes[k - 1] == 0 and holes[k] == 0 and before > 0 and after > 0:
            share = 1 / (2 * (before + after) - before * ratios[k - 1])
            ratios[k], early, late = after * share, 1 / before, 1 / after
            for n in range(signals):
                bend = (rows[n, k + 1] - rows[n, k]) * late - (rows[n, k] - rows[n, k - 1]) * early
                curves[n, k] = (bend - before * curves[n, k - 1]) * share
    for k in range(count - 2, 0, -1):
        for n in range(signals):
            curves[n, k] -= ratios[k] * curves[n, k + 1]
    i = 0
    for k in range(count - 1):
        span, first = times[k + 1] - times[k], i
        while i < len(grid) and grid[i] <= times[k + 1] + (1e-6 if k == count - 2 else 0):
            i += 1
        for n in range(signals):
            start, slope = rows[n, k], (rows[n, k + 1] - rows[n, k]) / span
            early, late = curves[n, k], (curves[n, k + 1] - curves[n, k]) / span
            for j in range(np.uint64(first), np.uint64(i)):
                gone = grid[j] - times[k]
                if gone >= -1e-6 and (holes[k] <= bridge or min(gone, span - gone) < 1e-6):
                    bow = (gone - span) * (3 * early + late * (gone + span))
                    result[n, j] = start + gone * (slope + bow)
                    bridged[j] = holes[k] > 0 and ends[k] < grid[j] < starts[k + 1]
    return result, bridged
