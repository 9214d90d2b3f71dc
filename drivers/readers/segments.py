"""Traces that are evenly sampled between their gaps."""

import bisect
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Floats, Samples, joined
from drivers.recording import Trace, even_trace

Fetch = Callable[[int, int], Floats]


class Segment(NamedTuple):
    """An unbroken run of `length` samples, from `start` in seconds."""

    start: float
    rate: float
    length: int
    fetch: Fetch
    first: int = 0  # the index by which `fetch` knows this segment's first sample

    @property
    def end(self) -> float:
        return self.start + self.length / self.rate

    def read(self, start: float, end: float) -> Samples:
        def fetch(first: int, last: int) -> Floats:
            return self.fetch(self.first + first, self.first + last)

        return even_trace("", "", self.rate, self.length, fetch, self.start).read(start, end)


def segmented_trace(label: str, unit: str, segments: Iterable[Segment]) -> Trace:
    """Join segments into one trace, with gaps between them.

    Where segments overlap, the earlier one is kept, so that time never runs back.
    """
    kept: list[Segment] = []
    for start, rate, length, fetch, first in sorted(segments, key=lambda segment: segment.start):
        covered = max(round((kept[-1].end - start) * rate), 0) if kept else 0
        if length > covered:
            start += covered / rate
            kept.append(Segment(start, rate, length - covered, fetch, first + covered))
    starts, ends = (np.array([getattr(s, edge) for s in kept]) for edge in ("start", "end"))

    def read(start: float, end: float) -> Samples:
        due = kept[ends.searchsorted(start - TIME_TOLERANCE) : starts.searchsorted(end)]
        return joined([segment.read(start, end) for segment in due])

    if not kept:
        return Trace(label, unit, 0.0, 0.0, read)
    longest = max(kept, key=lambda segment: segment.end - segment.start)
    return Trace(label, unit, longest.rate, kept[-1].end, read)


def readable_count(count: int, read: Callable[[int, int], object]) -> int:
    """How many of the `count` samples that were promised a cut-off file still has."""

    def fails(index: int) -> bool:
        try:
            read(index, index + 1)
        except (OSError, RuntimeError, ValueError):
            return True
        return False

    return (
        bisect.bisect_left(range(count), True, key=fails) if count and fails(count - 1) else count
    )
