"""Sums of products for a linear fit of one series to filters of another, and the fit's noise."""

import numpy as np

from drivers.arrays import Flags, Floats, Integers, kernel, summing_kernel
from monitor.kernels.filters import mean, quantile

_ROWS_AT_ONCE = 128  # few enough to stay in the processor's cache
_OUTLIER_ABOVE = 27  # times the median square: 3.5 SD, were the noise normal
_LOCAL_REACH = 22  # samples on each side


@kernel
def block_means(values: Floats, size: int) -> Floats:
    """Return the mean of each `size` values in a row; NaN where any is missing."""
    means = np.zeros(len(values) // size)
    for offset in range(size):
        for block in range(len(means)):
            means[block] += values[block * size + offset] * (1 / size)
    return means


@kernel
def steps(values: Floats, missing: Flags, nearby: int) -> Floats:
    """Return each value less the one before. The start and each gap rest at the level nearby.

    To rest at the value next to them would hold its quick swing for long, and pass for a slow wave.
    The two sides of a gap are brought to one level.
    """
    size = len(values)
    result, start = np.zeros(size), 0
    while start < size:
        end = start
        while end < size and not missing[end]:
            end += 1
        if end > start:
            result[start] = values[start] - mean(values[start : min(start + nearby, end)])
            for t in range(start + 1, end):
                result[t] = values[t] - values[t - 1]
            if end < size:
                result[end] = mean(values[max(end - nearby, start) : end]) - values[end - 1]
        start = end + 1
    return result


@kernel
def clear_of(missing: Flags, after: int, before: int) -> Flags:
    """Return which samples lie more than `after` past, and `before` short of, any gap or end."""
    clear = np.zeros(len(missing), np.bool_)
    last_gap = -1
    for t in range(len(missing)):
        if missing[t]:
            last_gap = t
        elif t - last_gap > after + before:
            clear[t - before] = True
    return clear


@kernel
def leaky_sums(rows: Floats, keep: float) -> Floats:
    """Return each row's running sum, which keeps this share of itself at each step."""
    sums = rows.copy()
    for t in range(1, rows.shape[1]):
        for k in range(len(rows)):
            sums[k, t] += keep * sums[k, t - 1]
    return sums


@summing_kernel
def whitened(rows: Floats, taps: Floats) -> Floats:
    """Run each row through a short filter, whose first tap is for the newest sample."""
    result = np.zeros(rows.shape)
    for k in range(len(rows)):
        for lag in range(min(len(taps), rows.shape[1])):
            tap, source, later = taps[lag], rows[k], result[k, lag:]
            for t in range(len(later)):
                later[t] += tap * source[t]
    return result


@summing_kernel
def autocovariance(first: Floats, second: Floats, share: float, lags: int) -> Floats:
    """Return the lagged sums of products of one series, plus a share of another's."""
    result = np.empty(lags + 1)
    for lag in range(lags + 1):
        total, x, y = 0.0, first[lag:], second[lag:]
        for t in range(len(x)):
            total += first[t] * x[t] + share * second[t] * y[t]
        result[lag] = total if lag else total * (1 + 1e-9) + 1e-30
    return result


@kernel
def local_variances(squares: Floats, usable: Flags) -> Floats:
    """Return each sample's variance from the squared noise: higher for outliers and where restless.

    The overall level counts for as much as a full neighbourhood, which keeps the local one steady.
    """
    size = len(squares)
    counted = np.full(size, np.nan)
    for t in range(size):
        if usable[t]:
            counted[t] = squares[t]
    limit = _OUTLIER_ABOVE * quantile(counted, 0.5) + 1e-30
    sums, counts = np.zeros(size + 1), np.zeros(size + 1)
    for t in range(size):
        sums[t + 1] = sums[t] + usable[t] * min(squares[t], limit)
        counts[t + 1] = counts[t] + usable[t]
    width = 2 * _LOCAL_REACH + 1
    overall = sums[size] / counts[size] + 1e-30
    variances = np.empty(size)
    for t in range(size):
        first, end = max(t - _LOCAL_REACH, 0), min(t + _LOCAL_REACH + 1, size)
        local = (sums[end] - sums[first] + width * overall) / (counts[end] - counts[first] + width)
        variances[t] = local * max(squares[t] / limit, 1.0)
    return variances


@kernel
def _padded(values: Floats, taps: int, ahead: int) -> Floats:
    """Return the values with zeros around them, so that sample t's window begins at t."""
    padded = np.zeros(len(values) + taps - 1)
    for t in range(len(values)):
        padded[taps - 1 - ahead + t] = values[t]
    return padded


@summing_kernel
def answer(values: Floats, taps: Floats, ahead: int) -> Floats:
    """Run the values through a filter whose last tap is for the sample so far `ahead`."""
    padded, result = _padded(values, len(taps), ahead), np.zeros(len(values))
    for lag in range(len(taps)):
        tap, source = taps[lag], padded[lag:]
        for t in range(len(result)):
            result[t] += tap * source[t]
    return result


@summing_kernel
def running_products(
    values: Floats, filters: Floats, ahead: int, others: Floats, scales: Floats, ages: Integers,
    every: int,
) -> Floats:  # fmt: skip
    """Return the sums of products of some columns, from the newest sample back to each age.

    The columns are each filter's `answer` to the values, and then the rows of `others`. Each sample
    is multiplied by its scale first. With `every` above 1, only every so many are counted.
    """
    taps, answers = filters.shape
    width, size = answers + len(others), len(values)
    padded = _padded(values, taps, ahead)
    # The other rows ride along at the end of each window, and pass through unchanged.
    mixing = np.zeros((taps + len(others), width))
    for k in range(answers):
        for lag in range(taps):
            mixing[lag, k] = filters[lag, k]
    for k in range(len(others)):
        mixing[taps + k, answers + k] = 1
    sums, total = np.zeros((len(ages), width, width)), np.zeros((width, width))
    windows = np.empty((_ROWS_AT_ONCE, len(mixing)))
    for edge in range(1, len(ages)):
        start, end = size - ages[edge], size - ages[edge - 1]
        while start < end:
            count = min(_ROWS_AT_ONCE, (end - start + every - 1) // every)
            for row in range(count):
                t = start + row * every
                scale, source, window = scales[t], padded[t:], windows[row]
                for lag in range(taps):
                    window[lag] = scale * source[lag]
                for k in range(len(others)):
                    window[taps + k] = scale * others[k, t]
            columns = np.dot(windows[:count], mixing)
            _add(np.dot(columns.T, columns), total)
            start += count * every
        _add(total, sums[edge])
    return sums


@kernel
def _add(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for column in range(len(source)):
            target[row, column] += source[row, column]
