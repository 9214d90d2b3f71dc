"""Removes from series with gaps what their own past predicts, and tests how the rest is related."""

import math

import numpy as np

from drivers.arrays import Flags, Floats, kernel, summing_kernel


@summing_kernel
def _standardise(values: Floats, limit: float) -> None:
    count = total = squares = 0.0
    for t in range(len(values)):
        there = values[t] == values[t]
        count, total = count + there, total + (values[t] if there else 0.0)
    level = total / count
    for t in range(len(values)):
        squares += (values[t] - level) ** 2 if values[t] == values[t] else 0.0
    spread = np.sqrt(squares / count)
    scale = 1 / spread if spread > 1e-9 * abs(level) else np.nan
    for t in range(len(values)):
        score = (values[t] - level) * scale
        values[t] = limit if score > limit else -limit if score < -limit else score


@kernel
def standardised(rows: Floats, limit: float) -> Floats:
    """Return the rows with mean 0 and SD 1, cut off at ±`limit`. A constant row becomes NaN."""
    result = rows.copy()
    for k in range(len(result)):
        _standardise(result[k], limit)
    return result


@summing_kernel
def innovations(rows: Floats, order: int) -> Floats:
    """Return what each row's own past cannot predict, by Burg's lattice. NaN after each gap."""
    forward, backward = rows.copy(), rows.copy()
    size = rows.shape[1]
    for k in range(len(rows)):
        for stage in range(1, min(order, size) + 1):
            ahead, behind = forward[k][stage:], backward[k][: size - stage]
            mixed = power = 0.0
            for t in range(len(ahead)):
                product = ahead[t] * behind[t]
                there = product == product
                mixed += product if there else 0.0
                power += ahead[t] ** 2 + behind[t] ** 2 if there else 0.0
            reflection = 2 * mixed / (power + 1e-300)
            for t in range(len(ahead)):
                a, b = ahead[t], behind[t]
                ahead[t], behind[t] = a - reflection * b, b - reflection * a
            forward[k, stage - 1] = np.nan
    return forward


@kernel
def chi_square_tail(value: float, freedom: int) -> float:
    """Return the chance that a chi-square variable exceeds this value.

    This is `scipy.special.chdtrc`, which a kernel cannot call. Whole degrees have a finite series.
    """
    half, shape = value / 2, 1 - freedom % 2 / 2
    tail = math.erfc(np.sqrt(half)) if freedom % 2 else np.exp(-half)
    term = np.exp(-half) * (np.sqrt(4 * half / np.pi) if freedom % 2 else half)
    while 2 * shape < freedom:
        tail, shape = tail + term, shape + 1
        term *= half / shape
    return tail


@summing_kernel
def _lagged_products(early: Floats, late: Floats, result: Floats) -> None:
    """Sums of early[t] late[t + lag], from lag 1 on. Four at a time share each load of `early`."""
    for lag in range(0, len(result), 4):
        a = b = c = d = 0.0
        later = late[lag:]
        for t in range(len(late) - len(result) - 1):
            a, b = a + early[t] * later[t + 1], b + early[t] * later[t + 2]
            c, d = c + early[t] * later[t + 3], d + early[t] * later[t + 4]
        result[lag], result[lag + 1], result[lag + 2], result[lag + 3] = a, b, c, d


@kernel
def _padded(white: Floats, lags: int) -> tuple[Floats, Floats]:
    """The rows with zeros after them, up to whole vectors, and room for the products of a pair."""
    products, size = np.empty(lags + -lags % 4), white.shape[1]
    padded = np.zeros((len(white), size + -size % 16 + len(products) + 1))
    for k in range(len(white)):
        for t in range(size):
            padded[k, t] = white[k, t]
    return padded, products


@kernel
def portmanteau(white: Floats, variance: Floats, wanted: Flags, max_lag: int) -> Floats:
    """Return the p-value of the cross-correlations of each wanted pair, by [cause, effect].

    The rows are white, and their gaps are 0.

    `variance` is that of a pair's sum of products when the two are unrelated. A quick effect would
    drown among ten lags, so the first one and the first three are tested too, and the least p-value
    is multiplied by the number of tests.
    """
    result, (padded, products) = np.ones(wanted.shape), _padded(white, max_lag)
    for cause in range(len(white)):
        for effect in range(len(white)):
            if wanted[cause, effect]:
                _lagged_products(padded[cause], padded[effect], products)
                total, least, tests = 0.0, 1.0, 0
                for lag in range(1, max_lag + 1):
                    total += products[lag - 1] ** 2 / max(variance[cause, effect], 1.0)
                    if lag == 1 or lag == 3 or lag == max_lag:
                        least, tests = min(least, chi_square_tail(total, lag)), tests + 1
                result[cause, effect] = min(least * tests, 1.0)
    return result


@summing_kernel
def autocorrelations(white: Floats, lags: int) -> Floats:
    """Return each row's autocorrelations from lag 1 on. Gaps must be 0."""
    result, (padded, products) = np.empty((len(white), lags)), _padded(white, lags)
    for k in range(len(white)):
        _lagged_products(padded[k], padded[k], products)
        power = 1e-300
        for t in range(white.shape[1]):
            power += white[k, t] ** 2
        for lag in range(lags):
            result[k, lag] = products[lag] / power
    return result
