"""How well each grade of the model explains the velocity, when the grade may have changed.

Within a segment of time, whitened velocity is `gain * model + lead * model's slope + noise`. The
lead stands for a small residual delay. Both have normal priors and are integrated out. When the
grade changes they mostly do not, so each segment takes its priors from all that came before it.
"""

import numpy as np

from drivers.arrays import Floats, Integers, kernel, summing_kernel

LEAST_GAIN = 0.15
UNCOUPLED_PRIOR = 0.1


@summing_kernel
def whiten(values: Floats, taps: Floats, spacing: int) -> Floats:
    """Runs a short filter whose taps lie `spacing` samples apart."""
    result = np.zeros(len(values))
    for lag in range(len(taps)):
        tap, later = taps[lag], result[lag * spacing :]
        for i in range(len(later)):
            later[i] += tap * values[i]
    return result


@summing_kernel
def running_sums(
    velocity: Floats, model: Floats, slope: Floats, weights: Floats, edges: Integers
) -> tuple[Floats, Floats]:
    """Weighted products from the newest row back to each edge: for the grades, and for velocity."""
    count, rows = model.shape[1], len(velocity)
    sums, own = np.zeros((len(edges), 5, count)), np.zeros((len(edges), 2))
    mm, ms, ss = np.zeros(count), np.zeros(count), np.zeros(count)
    vm, vs = np.zeros(count), np.zeros(count)
    size = power = 0.0
    for edge in range(1, len(edges)):
        for row in range(rows - edges[edge], rows - edges[edge - 1]):
            weight = weights[row]
            v = velocity[row] * weight
            size += weight > 0
            power += v * velocity[row]
            for k in range(count):
                m, s = model[row, k], slope[row, k]
                mm[k] += weight * m * m
                ms[k] += weight * m * s
                ss[k] += weight * s * s
                vm[k] += v * m
                vs[k] += v * s
        own[edge, 0], own[edge, 1] = size, power
        for k in range(count):
            sums[edge, 0, k], sums[edge, 1, k], sums[edge, 2, k] = mm[k], ms[k], ss[k]
            sums[edge, 3, k], sums[edge, 4, k] = vm[k], vs[k]
    return sums, own


@kernel
def _noise(products: Floats, size: float, power: float) -> float:
    """The variance that the best grade leaves, with gain and lead free."""
    least = power
    for k in range(products.shape[1]):
        mm, ms, ss = products[0, k], products[1, k], products[2, k]
        vm, vs, determinant = products[3, k], products[4, k], mm * ss - ms * ms
        if vm > 0 and determinant > 0:
            least = min(least, power - (ss * vm**2 - 2 * ms * vm * vs + mm * vs**2) / determinant)
    return max(least, 1e-4 * power) / (size - 3)


@kernel
def _segment(
    products: Floats, size: float, power: float, prior: Floats, chances: Floats, fits: Floats
) -> float:
    """The log evidence of one segment. `chances` gets each grade's share, then that of no link.

    `prior` is the mean and variance of the gain, then of the delay; `fits` gets them by grade.
    """
    count = products.shape[1]
    if size < 8 or power <= 0:
        for k in range(count + 1):
            chances[k] = 0.0
        return -np.inf
    noise = _noise(products, size, power)
    best = chances[count] = -power / (2 * noise)
    for k in range(count):
        gain_pull = noise / prior[1]
        mm, vm = products[0, k] + gain_pull, products[3, k] + gain_pull * prior[0]
        rough_gain = max(vm / mm, 0.3)
        lead_pull, lead_mean = noise / (prior[3] * rough_gain**2), prior[2] * rough_gain
        ms, ss = products[1, k], products[2, k] + lead_pull
        vs, determinant = products[4, k] + lead_pull * lead_mean, mm * ss - ms * ms
        gain = max((ss * vm - ms * vs) / determinant, LEAST_GAIN)
        lead = (vs - gain * ms) / ss
        misfit = power + gain_pull * prior[0] ** 2 + lead_pull * lead_mean**2
        chances[k] = -(misfit + gain * (gain * mm - 2 * vm) - ss * lead**2) / (2 * noise)
        best = max(best, chances[k])
        fits[0, k], fits[1, k] = gain, noise * ss / determinant
        fits[2, k], fits[3, k] = lead / rough_gain, noise * mm / determinant / rough_gain**2
        fits[4, k] = np.sqrt(gain_pull * lead_pull / determinant)
    total = chances[count] = UNCOUPLED_PRIOR * np.exp(chances[count] - best)
    for k in range(count):
        share = np.exp(chances[k] - best) if chances[k] > best - 40 else 0.0
        chances[k] = (1 - UNCOUPLED_PRIOR) / count * fits[4, k] * share
        total += chances[k]
    for k in range(count + 1):
        chances[k] /= total
    # The last term is the price of a noise level of the segment's own.
    return best + np.log(total) - size / 2 * np.log(noise) - np.log(size / 2) / 2


@kernel
def _hand_on(chances: Floats, fits: Floats, drift: Floats, prior: Floats) -> None:
    """Turns a prior into what one segment has learnt, widened by how far each part may drift."""
    for part in (0, 2):
        mean = chances[-1] * prior[part]
        square = chances[-1] * (prior[part] ** 2 + prior[part + 1])
        for k in range(fits.shape[1]):
            mean += chances[k] * fits[part, k]
            square += chances[k] * (fits[part, k] ** 2 + fits[part + 1, k])
        prior[part], prior[part + 1] = mean, square - mean**2 + drift[part // 2] ** 2


@kernel
def latest_grade(
    sums: Floats, own: Floats, log_change: Floats, first_prior: Floats, drift: Floats
) -> tuple[Floats, Floats]:
    """The present state, summed over every way to cut the past at the edges.

    For a present segment that reaches back to each edge, gives a row with each grade's chance and
    then that of no link; and the chance that it does reach just that far.
    `log_change` is the log prior odds of a change at each edge.
    """
    edges, count = len(own), sums.shape[2]
    chances, fits = np.zeros((edges, count + 1)), np.zeros((5, count))
    products, priors = np.empty((5, count)), np.empty((edges, 4))
    older, reach = np.zeros(edges), np.zeros(edges)
    for edge in range(edges):
        for part in range(4):
            priors[edge, part] = first_prior[part]
    for near in range(edges - 2, -1, -1):
        best = -np.inf
        for far in range(near + 1, edges):
            for row in range(5):
                for k in range(count):
                    products[row, k] = sums[far, row, k] - sums[near, row, k]
            size, power = own[far, 0] - own[near, 0], own[far, 1] - own[near, 1]
            reach[far] = older[far] + _segment(
                products, size, power, priors[far], chances[far], fits
            )
            best = max(best, reach[far])
        if best > -np.inf:
            _hand_on(chances[-1], fits, drift, priors[near])
        total = 0.0
        for far in range(near + 1, edges):
            reach[far] = np.exp(reach[far] - best) if best > -np.inf else 0.0
            total += reach[far]
        older[near] = best + np.log(total) + log_change[near]
    return chances[1:], reach[1:] / total
