"""How well each response explains the velocity, when the response may have changed.

Within a stretch of time, whitened velocity is `gain * response + departures + noise`, and perhaps
the slow waves of a common cause. All their weights have normal priors and are integrated out.
The input is sums of products of these columns, in this order: whatever has a standard normal
prior, the common cause, the shapes that mix to each response, and velocity.
"""

import numpy as np

from drivers.arrays import Floats, kernel, summing_kernel

GAIN, GAIN_SD = 1.0, 0.35  # relative velocity for relative pressure, in quick waves
_LEAST_GAIN = 0.15  # with less, or with the wrong sign, velocity does not follow pressure
_NEGLIGIBLE = -20.0  # log evidence beside the best


@summing_kernel
def _integrate_out(products: Floats, count: int) -> float:
    """Take the first columns out of the rest, in place, and return their log evidence.

    This is Gaussian elimination, with a standard normal prior for each column.
    """
    size, explained, spread = len(products), 0.0, 1.0
    source = np.empty(size)
    for pivot in range(count):
        for column in range(size):
            source[column] = products[pivot, column]
        precision = source[pivot] + 1
        explained, spread = explained + source[size - 1] ** 2 / precision, spread * precision
        for row in range(pivot + 1, size - 1):
            share = source[row] / precision
            for column in range(size):
                products[row, column] -= share * source[column]
    return (explained - np.log(spread)) / 2


@kernel
def _over_gains(power: float, match: float) -> tuple[float, float]:
    """Return a response's log fit at its best gain, and the share of gains that fit as well.

    `power` and `match` are its sums of products with itself and with the velocity.
    """
    precision = power + 1 / GAIN_SD**2
    pulled = match + GAIN / GAIN_SD**2
    gain = max(pulled / precision, _LEAST_GAIN)
    fit = gain * (pulled - gain * precision / 2) - (GAIN / GAIN_SD) ** 2 / 2
    return fit, 1 / (GAIN_SD * np.sqrt(precision))


@summing_kernel
def _response_sums(products: Floats, mixes: Floats) -> Floats:
    """Return each response's sum of products with itself, the velocity and the common cause."""
    shapes, count = mixes.shape
    velocity = len(products) - 1
    first = velocity - shapes
    sums = np.zeros((3, count))
    for a in range(shapes):
        for b in range(a, shapes):
            product = products[first + a, first + b] * (1 if a == b else 2)
            for k in range(count):
                sums[0, k] += product * mixes[a, k] * mixes[b, k]
        match, overlap = products[first + a, velocity], products[first - 1, first + a]
        for k in range(count):
            sums[1, k] += match * mixes[a, k]
            sums[2, k] += overlap * mixes[a, k]
    return sums


@kernel
def _stretch(
    products: Floats, mixes: Floats, priors: Floats, causes: Floats, chances: Floats
) -> float:
    """Return the log evidence of one stretch, and put each hypothesis's share into `chances`.

    The hypotheses are the columns of `mixes`, and last that velocity does not follow pressure.
    Each row of `causes` is a kind of common cause: its chance, and the mean and SD of its weight.
    """
    count, velocity = mixes.shape[1], len(products) - 1
    common = velocity - len(mixes) - 1
    shared = _integrate_out(products, common)
    sums = _response_sums(products, mixes)
    fits, widths = np.empty((len(causes), count)), np.empty((len(causes), count))
    for cause in range(len(causes)):
        chance, size, spread = causes[cause, 0], causes[cause, 1], causes[cause, 2]
        own = products[common, common]
        left = products[common, velocity] - size * own  # by a cause of just the expected size
        variance = spread**2 / (1 + own * spread**2)
        base = size * (left + size * own / 2) + variance * left**2 / 2
        base += np.log(chance) - np.log1p(own * spread**2) / 2
        for k in range(count):
            overlap = sums[2, k]
            power = sums[0, k] - variance * overlap**2
            match = sums[1, k] - overlap * (size + variance * left)
            fit, widths[cause, k] = _over_gains(power, match)
            fits[cause, k] = base + fit
    best = -shared  # the evidence for no link is 0
    for cause in range(len(causes)):
        for k in range(count):
            best = max(best, fits[cause, k])
    total = chances[count] = priors[count] * np.exp(-shared - best)
    for k in range(count):
        chances[k] = 0.0
        for cause in range(len(causes)):
            if fits[cause, k] - best > _NEGLIGIBLE:
                chances[k] += priors[k] * widths[cause, k] * np.exp(fits[cause, k] - best)
        total += chances[k]
    for k in range(count + 1):
        chances[k] /= total
    return shared + best + np.log(total)


@kernel
def hypotheses(sums: Floats, mixes: Floats, priors: Floats, causes: Floats) -> Floats:
    """Return a row with each hypothesis's chance, for each matrix of products."""
    chances = np.empty((len(sums), len(priors)))
    for k in range(len(sums)):
        _stretch(sums[k].copy(), mixes, priors, causes, chances[k])
    return chances


@kernel
def reaches(
    sums: Floats, log_change: Floats, mixes: Floats, priors: Floats, causes: Floats
) -> Floats:
    """Return the chance that the present state began at each edge but the newest.

    `sums` holds the products from the newest row back to each edge, and `log_change` the log prior
    odds of a change there. The evidence is summed over every way to cut the past at the edges.
    """
    edges, size = len(sums), sums.shape[1]
    chances, products = np.empty(len(priors)), np.empty((size, size))
    older, reach = np.zeros(edges), np.zeros(edges)  # `older`: log evidence of all before an edge
    total = 1.0
    for near in range(edges - 2, -1, -1):
        best = -np.inf
        for far in range(near + 1, edges):
            for row in range(size):
                for column in range(size):
                    products[row, column] = sums[far, row, column] - sums[near, row, column]
            reach[far] = older[far] + _stretch(products, mixes, priors, causes, chances)
            best = max(best, reach[far])
        total = 0.0
        for far in range(near + 1, edges):
            reach[far] = np.exp(reach[far] - best)
            total += reach[far]
        older[near] = best + np.log(total) + log_change[near]
    return reach[1:] / total
