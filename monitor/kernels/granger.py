"""Pairwise Granger causality from lagged sums of products.

Pairs are worked on in batches, with the pair as the last axis, so that one factorisation's
steps run side by side in vector instructions.
"""

from functools import lru_cache

import numpy as np

from drivers.arrays import Flags, Floats, Integers, kernel, summing_kernel

_BATCH = 48
_MOST_PAIRS = 240  # in memory at once
_VECTOR = 16  # a batch is padded to a multiple of this, or its last lanes would run one by one
_STRETCH = 64  # is searched for the edge of a run only if a count shows that it has one
_at = np.uint64  # an index that cannot be negative needs no test for it
_DEPENDENT = 1e-11  # of its sum of squares: with less left, a regressor adds only rounding


@summing_kernel
def _shared_runs(x: Floats, y: Floats, edges: Integers) -> None:
    """`edges` gets the number of runs in which both series have values, then each start and end."""
    count, inside = 0, False
    for first in range(0, len(x), _STRETCH):
        end, present = min(first + _STRETCH, len(x)), 0
        for t in range(_at(first), _at(end)):
            present += x[t] + y[t] == x[t] + y[t]
        for t in range(first, first if present == inside * (end - first) else end):
            if (x[t] + y[t] == x[t] + y[t]) != inside:
                count, inside = count + 1, not inside
                edges[count] = t
    edges[0], edges[count + 1] = (count + 1) // 2, len(x)


@summing_kernel
def _totals(x: Floats, y: Floats, edges: Integers, spare: Floats, totals: Floats) -> None:
    """Within the runs, `totals[u, v, d]` gets the sum of u[t] v[t - d], `totals[u, 2, 0]` of u[t].

    Each run is copied between zeros, so that every sum is made of whole vectors.
    """
    lags = totals.shape[2]
    for u in range(2):
        for v in range(3):
            for d in range(lags):
                totals[u, v, d] = 0.0
    for run in range(edges[0]):
        start, size = edges[2 * run + 1], edges[2 * run + 2] - edges[2 * run + 1]
        padded, sum_x, sum_y = size + -size % _VECTOR, 0.0, 0.0
        for t in range(size):
            spare[0, t], spare[1, t] = x[_at(start + t)], y[_at(start + t)]
            sum_x, sum_y = sum_x + spare[0, t], sum_y + spare[1, t]
        for t in range(size, padded + lags):
            spare[0, t] = spare[1, t] = 0.0
        totals[0, 2, 0] += sum_x
        totals[1, 2, 0] += sum_y
        for d in range(lags):
            xx = xy = yx = yy = 0.0
            for t in range(padded):
                now_x, now_y = spare[0, _at(t + d)], spare[1, _at(t + d)]
                xx, xy = xx + now_x * spare[0, t], xy + now_x * spare[1, t]
                yx, yy = yx + now_y * spare[0, t], yy + now_y * spare[1, t]
            totals[0, 0, d] += xx
            totals[0, 1, d] += xy
            totals[1, 0, d] += yx
            totals[1, 1, d] += yy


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
def _factorise(gram: Floats, filled: int) -> None:
    """Cholesky in place, but for the last two columns. NaN from a dependent regressor on."""
    lanes = gram.shape[2]
    left, scale = np.empty(lanes), np.empty(lanes)
    for a in range(len(gram)):
        for b in range(a + 1):
            for lane in range(filled, lanes):  # what memory held could be slow to compute with
                gram[a, b, lane] = a == b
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
def _orders(
    series: Floats, pairs: Integers, edges: Integers, totals: Floats, places: Integers,
    orders: Integers,
) -> None:  # fmt: skip
    """Makes each pair's runs and totals, and finds the order with either series as the effect."""
    lags = places.shape[1] - 1
    size, counts = 2 * lags + 3, np.empty(len(pairs), dtype=np.int64)
    gram = np.empty((size, size, len(pairs) + -len(pairs) % _VECTOR))
    spare = np.empty((2, series.shape[1] + _VECTOR + lags))
    for n in range(len(pairs)):
        x, y = series[pairs[n, 0]], series[pairs[n, 1]]
        _shared_runs(x, y, edges[n])
        _totals(x, y, edges[n], spare, totals[n])
        counts[n] = _fill(series, pairs[n], edges[n], totals[n], lags, places, gram, n)
    _factorise(gram, len(pairs))
    for n in range(len(pairs)):
        for side in range(2):
            orders[n, side] = _best_order(gram, size - 2 + side, n, counts[n])


@kernel
def _test(
    series: Floats, pairs: Integers, edges: Integers, totals: Floats, places: Integers,
    orders: Integers, result: Floats,
) -> None:  # fmt: skip
    """Tests of one order are made together, so that a low order has a small matrix."""
    waiting = np.empty(orders.size, dtype=np.int64)
    for order in range(1, len(places)):
        count, size = 0, 2 * order + 3
        for test in range(orders.size):
            waiting[count] = test
            count += orders[test // 2, test % 2] == order
        gram = np.empty((size, size, count + -count % _VECTOR))
        for lane in range(count):
            n, side = waiting[lane] // 2, waiting[lane] % 2
            rows = _fill(
                series, pairs[n], edges[n], totals[n], order, places[order, side], gram, lane
            )
            result[2, pairs[n, 1 - side], pairs[n, side]] = rows
        _factorise(gram, count)
        for lane in range(count):
            n, side = waiting[lane] // 2, waiting[lane] % 2
            restricted, gained = gram[size - 2, size - 2, lane], 0.0
            for k in range(order + 1):
                restricted -= gram[size - 2, k, lane] ** 2
            for k in range(order + 1, size - 2):
                gained += gram[size - 2, k, lane] ** 2
            result[0, pairs[n, 1 - side], pairs[n, side]] = order
            result[1, pairs[n, 1 - side], pairs[n, side]] = gained / (restricted - gained)


@lru_cache(maxsize=8)
def _places(max_lag: int) -> tuple[Integers, Integers]:
    """Each regressor's row: lag by lag; and for each order and side, the effect's lags first.

    The constant comes first and the present values last.
    """
    lags = np.arange(1, max_lag + 1)
    by_lag = np.array(((2 * max_lag + 1, *(2 * lags - 1)), (2 * max_lag + 2, *(2 * lags))))
    by_series = np.empty((max_lag + 1, 2, *by_lag.shape), dtype=np.int64)
    for order in range(max_lag + 1):
        effect, cause = (2 * order + 1, *lags), (2 * order + 2, *(order + lags))
        by_series[order] = (effect, cause), (cause, effect)
    return by_lag, by_series


def pairwise(series: Floats, wanted: Flags, max_lag: int) -> Floats:
    """Test each wanted pair for Granger causality.

    The result has three tables by [cause, effect]: the order, the variance gained over that left,
    and the sample size.

    The order has the least BIC on the sample common to all orders. The test then uses every row
    that this order allows. `series` has a row for each variable, with NaN for gaps.
    """
    result, (by_lag, by_series) = np.full((3, *wanted.shape), np.nan), _places(max_lag)
    first, second = (wanted | wanted.T).nonzero()
    every_pair = np.array((first, second)).T[first < second].copy()
    series = np.concatenate((series, np.ones((1, series.shape[1]))))
    for start in range(0, len(every_pair), _MOST_PAIRS):
        pairs = every_pair[start : start + _MOST_PAIRS]
        edges = np.empty((len(pairs), series.shape[1] + 3), dtype=np.int64)
        totals, orders = np.empty((len(pairs), 2, 3, max_lag + 1)), np.empty_like(pairs)
        for n in range(0, len(pairs), _BATCH):
            batch = slice(n, n + _BATCH)
            _orders(series, pairs[batch], edges[batch], totals[batch], by_lag, orders[batch])
        orders *= wanted[pairs[:, ::-1], pairs]
        _test(series, pairs, edges, totals, by_series, orders, result)
    return result
