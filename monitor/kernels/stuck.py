"""Samples that no living patient makes: one value held, or a stretch played again."""

import numpy as np

from drivers.arrays import Floats, kernel


@kernel
def held_runs(times: Floats, values: Floats, least: float, held: Floats) -> Floats:
    """Rows of start and end for each value held `least` seconds. `held` is the value and since when."""
    found = np.empty((len(values), 2))
    count = 0
    for i in range(len(values)):
        if values[i] != held[0]:
            held[0], held[1] = values[i], times[i]
        elif times[i] - held[1] >= least and (i + 1 == len(values) or values[i + 1] != held[0]):
            found[count, 0], found[count, 1] = held[1], times[i]
            count += 1
    return found[:count]


@kernel
def repeats(values: Floats, span: int) -> bool:
    """Whether the last `span` samples vary, and are a copy of some earlier ones."""
    end = len(values)
    low = high = values[-1]
    changes = 0
    for i in range(end - span, end):
        low, high = min(low, values[i]), max(high, values[i])
        changes += values[i] != values[i - 1]
    if changes < span // 8:
        return False
    for lag in range(2, end - span + 1):
        i = end - 1
        while i >= end - span and abs(values[i] - values[i - lag]) <= 1e-5 * (high - low):
            i -= 1
        if i < end - span:
            return True
    return False
