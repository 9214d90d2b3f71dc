"""Putting the samples that came late back among those that came in time, for exports."""

from collections.abc import Iterable

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Floats, Samples, joined

_WIDEST_DOUBLE_S = 0.05  # slow readings come at uneven times, and are no doubles for that


def merged(timely: Samples, late: Iterable[Samples], rate: float) -> Samples:
    """Return all the samples in order of time. Of two for one moment, the first to come is kept.

    A sample that is sent again may get a slightly different time, so half a period counts as none.
    """
    near = min(0.5 / rate, _WIDEST_DOUBLE_S) if rate else TIME_TOLERANCE
    kept = timely
    for chunk in late:
        steps_back = np.flatnonzero(np.diff(chunk.times) <= TIME_TOLERANCE) + 1
        for times, values in zip(*(np.split(column, steps_back) for column in chunk), strict=True):
            new = _distances(times, kept.times) > near
            both = joined([kept, Samples(times[new], values[new])])
            order = both.times.argsort(kind="stable")
            kept = Samples(both.times[order], both.values[order])
    return kept


def _distances(times: Floats, known: Floats) -> Floats:
    """Return how far each time is from the nearest of the known ones, which are in order."""
    padded = np.concatenate([[-np.inf], known, [np.inf]])
    after = padded.searchsorted(times).clip(1, len(padded) - 1)
    return np.minimum(times - padded[after - 1], padded[after] - times)
