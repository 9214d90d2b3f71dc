"""Finds samples that no living patient makes: one value held, or a stretch played again."""

import numpy as np

from drivers.arrays import Floats, kernel

# These limits come from no paper: they were set by trial.
_TOP_PART = 0.2  # of a pulse's height
_CHANGES_EVERY = 8  # samples, at least; a steadier signal repeats by chance
_COPY_WITHIN = 1e-5  # of the range, for rounding


@kernel
def held_runs(times: Floats, values: Floats, least: float, held: Floats) -> Floats:
    """Return the start and end of each run of one value that lasts `least` seconds or more.

    `held` is the last value and since when it has stood, and is kept up to date.
    """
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
def zero_fills(values: Floats, first: int, jump: float) -> Floats:
    """Return the first and last index of each run of zeros that a leap begins or ends.

    A leap is a step of over `jump`. Runs that end before `first` are left out.
    """
    found = np.empty((len(values), 2))
    count, start = 0, -1
    for i in range(len(values)):
        if values[i] != 0:
            start = -1
            continue
        start = i if start < 0 else start
        following = values[i + 1] if i + 1 < len(values) else np.nan
        leaps = abs(values[max(start - 1, 0)]) > jump or abs(following) > jump
        if following != 0 and i + 1 >= first and leaps:
            found[count, 0], found[count, 1] = start, i
            count += 1
    return found[:count]


@kernel
def holds(times: Floats, values: Floats, start: float, end: float) -> tuple[float, float, float]:
    """Return how flat a pulse's top is, and the longest that its raw samples hold one value.

    The first is the share of the time in the top fifth that is spent at the very top. Of the hold,
    its seconds and its height as a share of the pulse.
    """
    first = last = len(times)
    while first and times[first - 1] >= start:
        first -= 1
        last = first if times[first] >= end else last
    high, low = -np.inf, np.inf
    for i in range(first, last):
        high, low = max(high, values[i]), min(low, values[i])
    top = near = longest = level = 0.0
    anchor = first
    for i in range(first, last):
        near += values[i] >= high - _TOP_PART * (high - low)
        if values[i] != values[anchor]:
            anchor = i
        elif i > anchor:
            top += values[i] == high
            if times[i] - times[anchor] > longest:
                longest, level = times[i] - times[anchor], values[i]
    return top / max(near, 1.0), longest, (level - low) / (high - low + 1e-9)


@kernel
def repeats(values: Floats, span: int) -> bool:
    """Whether the last `span` samples vary, and are a copy of some earlier ones."""
    end = len(values)
    low = high = values[-1]
    changes = 0
    for i in range(end - span, end):
        low, high = min(low, values[i]), max(high, values[i])
        changes += values[i] != values[i - 1]
    if changes < span // _CHANGES_EVERY:
        return False
    for lag in range(2, end - span + 1):
        i = end - 1
        while i >= end - span and abs(values[i] - values[i - lag]) <= _COPY_WITHIN * (high - low):
            i -= 1
        if i < end - span:
            return True
    return False
