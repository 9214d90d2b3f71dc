"""Pairwise Granger causality from lagged sums of products, and the whitening of series."""

import numpy as np

from drivers.arrays import Flags, Floats, kernel, summing_kernel


@summing_kernel
def _add_products(x: Floats, y: Floats, start: int, end: int, lags: int, products: Floats) -> None:
    """Adds the sum of x[t - i] y[t - j] over an unbroken run of t, for all i and j.

    Only the first row and column are summed. Each step down a diagonal moves the run by one.
    """
    for offset in range(-lags, lags + 1):
        i, j = max(offset, 0), max(-offset, 0)
        a, b = x[start - i : end - i], y[start - j : end - j]
        total = 0.0
        for t in range(len(a)):
            total += a[t] * b[t]
        products[i, j] += total
        while max(i, j) < lags:
            total += x[start - i - 1] * y[start - j - 1] - x[end - i - 1] * y[end - j - 1]
            i, j = i + 1, j + 1
            products[i, j] += total


@kernel
def _gram(x: Floats, y: Floats, lags: int, blocks: Floats) -> int:
    """Centred products xx, xy and yy over the times that have all their lags. Gives their number."""
    blocks[:] = 0
    sums = np.zeros((2, lags + 1))
    count = start = 0
    for end in range(len(x) + 1):
        if end < len(x) and not np.isnan(x[end] + y[end]):
            continue
        first, start = start + lags, end + 1
        if end > first:
            count += end - first
            _add_products(x, x, first, end, lags, blocks[0])
            _add_products(x, y, first, end, lags, blocks[1])
            _add_products(y, y, first, end, lags, blocks[2])
            a = b = 0.0
            for t in range(first, end):
                a, b = a + x[t], b + y[t]
            for lag in range(lags + 1):
                sums[0, lag], sums[1, lag] = sums[0, lag] + a, sums[1, lag] + b
                a, b = (
                    a + x[first - lag - 1] - x[end - lag - 1],
                    b + y[first - lag - 1] - y[end - lag - 1],
                )
    for i in range(lags + 1):
        for j in range(lags + 1):
            blocks[0, i, j] -= sums[0, i] * sums[0, j] / count
            blocks[1, i, j] -= sums[0, i] * sums[1, j] / count
            blocks[2, i, j] -= sums[1, i] * sums[1, j] / count
    return count


@kernel
def _residuals(
    blocks: Floats, effect: int, lags: int, both: int, work: Floats, left: Floats
) -> None:
    """The effect's unexplained sum of squares as regressors join: `left[k]` is with the first k.

    They join lag by lag, the effect's own and, if `both` is 2, the other's. One Cholesky
    factorisation therefore serves every order. NaN from where the regressors are dependent.
    """
    size = lags * both
    for a in range(size + 1):
        i, u = (0, effect) if a == size else (a // both + 1, (effect + a % both) % 2)
        for b in range(a + 1):
            j, v = (0, effect) if b == size else (b // both + 1, (effect + b % both) % 2)
            total = own = blocks[u + v, i, j] if u <= v else blocks[1, j, i]
            for k in range(b):
                total -= work[a, k] * work[b, k]
            if b < a:
                work[a, b] = total / work[b, b]
            else:
                work[a, a] = np.sqrt(total) if total > 1e-11 * own else np.nan
    left[0] = blocks[2 * effect, 0, 0]
    for k in range(size):
        left[k + 1] = left[k] - work[size, k] ** 2


@kernel
def pairwise(series: Floats, wanted: Flags, max_lag: int) -> Floats:
    """By [cause, effect]: the order, the restricted over the full variance, and the sample size.

    The order has the least BIC on the sample common to all orders. The test then uses every row
    that this order allows. `series` has a row for each variable, with NaN for gaps.
    """
    count = len(series)
    result = np.full((3, count, count), np.nan)
    common = np.empty((3, max_lag + 1, max_lag + 1))
    own = np.empty((3, max_lag + 1, max_lag + 1))
    work, left = np.empty((2 * max_lag + 1, 2 * max_lag + 1)), np.empty(2 * max_lag + 1)
    for first in range(count):
        for second in range(first + 1, count):
            if not (wanted[first, second] or wanted[second, first]):
                continue
            x, y = series[first], series[second]
            rows = _gram(x, y, max_lag, common)
            for side in range(2):
                cause, effect = (second, first) if side == 0 else (first, second)
                if not wanted[cause, effect] or rows < 2 * max_lag + 3:
                    continue
                _residuals(common, side, max_lag, 2, work, left)
                order, least = 0, np.inf
                for lags in range(1, max_lag + 1):
                    score = rows * np.log(left[2 * lags]) + 2 * lags * np.log(rows)
                    if score < least and left[2 * lags] > 1e-11 * left[0]:
                        order, least = lags, score
                if order:
                    result[2, cause, effect] = _gram(x, y, order, own)
                    _residuals(own, side, order, 2, work, left)
                    full = left[2 * order]
                    _residuals(own, side, order, 1, work, left)
                    result[0, cause, effect], result[1, cause, effect] = order, left[order] / full
    return result


@summing_kernel
def innovations(values: Floats, order: int) -> Floats:
    """What a series' own past cannot predict, by Burg's lattice. NaN after each gap."""
    forward, backward = values.copy(), values.copy()
    for stage in range(1, order + 1):
        ahead, behind = forward[stage:], backward[: len(values) - stage]
        mixed = power = 0.0
        for t in range(len(ahead)):
            product = ahead[t] * behind[t]
            there = product == product
            mixed += product if there else 0.0
            power += ahead[t] ** 2 + behind[t] ** 2 if there else 0.0
        reflection = 2 * mixed / (power + 1e-300)
        for t in range(len(ahead)):
            ahead[t], behind[t] = (
                ahead[t] - reflection * behind[t],
                behind[t] - reflection * ahead[t],
            )
        forward[stage - 1] = np.nan
    return forward
