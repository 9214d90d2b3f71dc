"""Traces that are evenly sampled between their gaps."""

from collections.abc import Callable

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Floats, Integers, Samples, joined
from drivers.recording import Trace, even_trace

Fetch = Callable[[int, int], Floats]


def segmented_trace(
    label: str, unit: str, rate: float, starts: Floats, firsts: Integers, counts: Integers,
    fetch: Fetch,
) -> Trace:  # fmt: skip
    """Each segment has a start time, and the index and count of its samples for `fetch`.

    Where segments overlap, the earlier one is kept, so that time never runs back.
    """
    order = np.argsort(starts, kind="stable")
    starts, firsts, counts = starts[order], firsts[order], counts[order]
    ends = np.maximum.accumulate(starts + counts / rate)
    covered = np.append(-np.inf, ends[:-1])[: len(starts)]
    skipped = np.round((covered - starts).clip(0) * rate).astype(np.int64).clip(0, counts)
    kept = counts > skipped
    starts, ends = (starts + skipped / rate)[kept], ends[kept]
    firsts, counts = (firsts + skipped)[kept], (counts - skipped)[kept]

    def segment(index: int) -> Trace:
        def shifted(first: int, last: int) -> Floats:
            return fetch(int(firsts[index]) + first, int(firsts[index]) + last)

        return even_trace(label, unit, rate, int(counts[index]), shifted, float(starts[index]))

    def read(start: float, end: float) -> Samples:
        due = range(ends.searchsorted(start - TIME_TOLERANCE), starts.searchsorted(end))
        return joined([segment(index).read(start, end) for index in due])

    return Trace(label, unit, rate, float(ends[-1]) if len(ends) else 0.0, read)


def from_memory(values: Floats) -> Fetch:
    return lambda first, last: values[first:last]
