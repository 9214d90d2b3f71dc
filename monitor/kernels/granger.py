"""Pairwise Granger causality from lagged sums of products.

Pairs are worked on in batches, with the pair as the last axis, so that one factorisation's
steps run side by side in vector instructions.
"""

import numpy as np

from drivers.arrays import Flags, Floats, Integers, kernel, summing_kernel

_BATCH = 80
_VECTOR = 16  # a batch is padded to a multiple of this, or its last lanes would run one by one
_at = np.uint64  # an index that cannot be negative needs no test for it
_DEPENDENT = 1e-11  # of its sum of squares: with less left, a regressor adds only rounding


@summing_kernel
def _totals(series: Floats, pair: Integers, edges: Integers, totals: Floats) -> None:
    """Finds the runs that two series share, and sums over them.

    `edges` gets their number, then each start and end. `totals[u, v, d]` gets the sum of
    u[t] v[t - d] within the runs, and `totals[u, 2, 0]` that of u[t].
    """
    x, y = series[pair[0]], series[pair[1]]
    count, inside = 0, False
    for t in range(len(x)):
        if (x[t] == x[t] and y[t] == y[t]) != inside:
            count, inside = count + 1, not inside
            edges[count] = t
    edges[0], edges[count + 1] = (count + 1) // 2, len(x)
    for d in range(totals.shape[2]):
        xx = xy = yx = yy = sum_x = sum_y = 0.0
        for run in range(edges[0]):
            start, end = edges[2 * run + 1], edges[2 * run + 2]
            for step in range(end - start - d):
                now, then = _at(start + d + step), _at(start + step)
                xx, xy = xx + x[now] * x[then], xy + x[now] * y[then]
                yx, yy = yx + y[now] * x[then], yy + y[now] * y[then]
                sum_x, sum_y = sum_x + x[now], sum_y + y[now]
        totals[0, 0, d], totals[0, 1, d], totals[0, 2, d] = xx, xy, sum_x
        totals[1, 0, d], totals[1, 1, d], totals[1, 2, d] = yx, yy, sum_y


@kernel
def _fill(
    series: Floats, pair: Integers, edges: Integers, totals: Floats, order: int, places: Integers,
    gram: Floats, lane: int,
) -> int:  # fmt: skip
    """The products of a constant and both series' lags, over the times that have `order` lags.

    Gives their number. The last series is the constant, and `places[u, lag]` is a regressor's
    row. Each step down a diagonal moves every run by one, so only the runs' ends are touched.
    """
    rows, steps = 0, np.empty(order + 1)
    for run in range(edges[0]):
        rows += max(edges[2 * run + 2] - edges[2 * run + 1] - order, 0)
    gram[0, 0, lane] = rows
    for u in range(2):
        for v in range(3):
            x, y = series[pair[u]], series[pair[v] if v < 2 else -1]
            for d in range(1 if u > v else 0, order + 1 if v < 2 else 1):
                total = totals[u, v, d]
                for i in range(order - d):
                    steps[i] = 0.0
                for run in range(edges[0]):
                    start, end = edges[2 * run + 1], edges[2 * run + 2]
                    head = min(start + order, end) - 1
                    for i in range(head - start - d + 1):
                        product = x[_at(head - i)] * y[_at(head - i - d)]
                        total -= product
                        steps[i] += product - x[_at(end - 1 - i)] * y[_at(end - 1 - i - d)]
                for i in range(order - d + 1):
                    a, b = places[u, i], places[v, _at(i + d)] if v < 2 else 0
                    gram[_at(max(a, b)), _at(min(a, b)), _at(lane)] = total
                    total += steps[i]
    return rows


@summing_kernel
def _factorise(gram: Floats) -> None:
    """Cholesky in place, but for the last two columns. NaN from a dependent regressor on."""
    lanes = gram.shape[2]
    left, scale = np.empty(lanes), np.empty(lanes)
    for b in range(len(gram) - 2):
        for a in range(b, len(gram)):
            for lane in range(lanes):
                left[lane] = gram[_at(a), _at(b), lane]
            x, y = gram[a], gram[b]
            for k in range(0, b - 1, 2):  # two at a time: `left` is stored half as often
                for lane in range(lanes):
                    left[lane] -= (
                        x[_at(k), lane] * y[_at(k), lane]
                        + x[_at(k + 1), lane] * y[_at(k + 1), lane]
                    )
            for lane in range(lanes if b % 2 else 0):
                left[lane] -= x[_at(b - 1), lane] * y[_at(b - 1), lane]
            if a == b:
                for lane in range(lanes):
                    free = left[lane] > _DEPENDENT * gram[b, b, lane]
                    scale[lane] = 1 / np.sqrt(left[lane]) if free else np.nan
            for lane in range(lanes):
                gram[_at(a), _at(b), lane] = left[lane] * scale[lane]


@kernel
def _best_order(factor: Floats, target: int, lane: int, rows: int) -> int:
    """By BIC, or 0. Regressors join lag by lag, so one factorisation serves every order."""
    left = whole = factor[target, target, lane] - factor[target, 0, lane] ** 2
    best, least, penalty, step = 0, np.inf, 1.0, rows ** (2 / max(rows, 1))
    for order in range(1, (len(factor) - 1) // 2):
        left -= factor[target, 2 * order - 1, lane] ** 2 + factor[target, 2 * order, lane] ** 2
        penalty *= step  # BIC is the sample size times the logarithm of this product
        if left * penalty < least and left > _DEPENDENT * whole:
            best, least = order, left * penalty
    return best if rows >= len(factor) else 0


@kernel
def _blank(gram: Floats) -> None:
    """Rows that are not filled afterwards then explain nothing."""
    for a in range(len(gram)):
        for b in range(a + 1):
            for lane in range(gram.shape[2]):
                gram[a, b, lane] = a == b


@kernel
def _batch(
    series: Floats, pairs: Integers, wanted: Flags, places: Integers, result: Floats
) -> None:
    lags = places.shape[2] - 1
    size, lanes = 2 * lags + 3, len(pairs) + -len(pairs) % _VECTOR
    edges = np.empty((lanes, series.shape[1] + 3), dtype=np.int64)
    totals, counts = np.empty((lanes, 2, 3, lags + 1)), np.empty(lanes, dtype=np.int64)
    common, own = np.empty((size, size, lanes)), np.empty((size, size, lanes))
    _blank(common)
    for n in range(len(pairs)):
        _totals(series, pairs[n], edges[n], totals[n])
        counts[n] = _fill(series, pairs[n], edges[n], totals[n], lags, places[2], common, n)
    _factorise(common)
    for side in range(2):
        _blank(own)
        for n in range(len(pairs)):
            cause, effect = pairs[n, 1 - side], pairs[n, side]
            order = _best_order(common, size - 2 + side, n, counts[n])
            if order and wanted[cause, effect]:
                rows = _fill(series, pairs[n], edges[n], totals[n], order, places[side], own, n)
                result[0, cause, effect], result[2, cause, effect] = order, rows
        _factorise(own)
        for n in range(len(pairs)):
            cause, effect = pairs[n, 1 - side], pairs[n, side]
            restricted, gained = own[size - 2, size - 2, n], 0.0
            for k in range(lags + 1):
                restricted -= own[size - 2, k, n] ** 2
            for k in range(lags + 1, size - 2):
                gained += own[size - 2, k, n] ** 2
            if result[0, cause, effect] > 0:
                result[1, cause, effect] = gained / (restricted - gained)


def pairwise(series: Floats, wanted: Flags, max_lag: int) -> Floats:
    """By [cause, effect]: the order, the variance gained over that left, and the sample size.

    The order has the least BIC on the sample common to all orders. The test then uses every row
    that this order allows. `series` has a row for each variable, with NaN for gaps.
    """
    result = np.full((3, *wanted.shape), np.nan)
    pairs = np.ascontiguousarray(np.argwhere(np.triu(wanted | wanted.T, 1)))
    # Rows for a test of the first series, of the second, and of both at every order. The
    # constant comes first and the present values last.
    lags, present = np.arange(1, max_lag + 1), 2 * max_lag + 1
    effect, cause = (present, *lags), (present + 1, *(max_lag + lags))
    by_lag = (present, *(2 * lags - 1)), (present + 1, *(2 * lags))
    places = np.array([(effect, cause), (cause, effect), by_lag])
    series = np.vstack((series, np.ones(series.shape[1])))
    for first in range(0, len(pairs), _BATCH):
        _batch(series, pairs[first : first + _BATCH], wanted, places, result)
    return result
