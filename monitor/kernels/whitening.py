"""Rows of series with gaps, brought to unit variance, and stripped of their own past."""

import numpy as np

from drivers.arrays import Floats, kernel, summing_kernel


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
    """With mean 0 and SD 1, then cut off at ±`limit`. A constant row becomes NaN."""
    result = rows.copy()
    for k in range(len(result)):
        _standardise(result[k], limit)
    return result


@summing_kernel
def innovations(rows: Floats, order: int) -> Floats:
    """What each row's own past cannot predict, by Burg's lattice. NaN after each gap."""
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
