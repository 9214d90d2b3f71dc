"""Data for charts and sweeps, and how it is cut down to what a screen can show."""

import math
from typing import Any, TypedDict

import numpy as np

from drivers.arrays import Samples

Plot = dict[str, Any]  # what a method gives its own chart; only that chart knows the keys

_SHOWN_HZ = 300.0


class Wave(TypedDict):
    """A stretch of one waveform."""

    start: float
    ms: list[int]  # from `start` to each value
    values: list[float | None]


def plain(thing: Any) -> Any:
    """Plot data as JSON can hold it, with arrays cut to the digits that a chart can show."""
    if isinstance(thing, dict):
        return {key: plain(value) for key, value in thing.items()}
    if isinstance(thing, np.ndarray) and thing.dtype.kind == "f":
        finite = np.isfinite(thing)
        largest = np.abs(thing[finite]).max(initial=1e-12)
        rounded = np.round(np.where(finite, thing, 0), 4 - math.floor(math.log10(largest)))
        return (rounded if finite.all() else np.where(finite, rounded, np.array(None))).tolist()
    if isinstance(thing, np.ndarray | np.generic):
        return plain(thing.tolist())
    if isinstance(thing, list | tuple):
        return [plain(item) for item in thing]
    return None if isinstance(thing, float) and not math.isfinite(thing) else thing


def drawn(samples: Samples, seconds: float) -> Wave:
    """Return the last seconds for a screen: a start, milliseconds after it, and their values."""
    times, values = samples.between(samples.times[-1] - seconds, np.inf)
    kept = np.append(True, np.diff(np.floor(times * _SHOWN_HZ)) > 0)
    times, values = times[kept], values[kept]
    rounded = np.round(np.where(np.abs(values) < 1e9, values, np.nan), 4).tolist()
    return {
        "start": float(times[0]),
        "ms": np.round((times - times[0]) * 1000).astype(int).tolist(),
        "values": [value if value == value else None for value in rounded],
    }
