"""What a bed shows at one moment. It is made by the engine's thread and read by any other."""

import json
import math
import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from drivers.arrays import Samples
from monitor.indices import catalogue

STALLED_AFTER_S = 5.0
_SHOWN_HZ = 300.0
_NAMES = [entry.name for entry in catalogue.STANDARD.entries()]


@dataclass(frozen=True)
class Snapshot:
    result: dict[str, Any]  # the `latest` object
    status: dict[str, Any]  # what only a page needs
    plots: dict[str, Any] = field(default_factory=dict)
    made: float = field(default_factory=time.monotonic)

    @property
    def stalled(self) -> bool:
        return time.monotonic() - self.made > STALLED_AFTER_S

    @property
    def latest(self) -> dict[str, Any]:
        """Never a frozen value."""
        return blanked(self.result, "the monitor has stalled") if self.stalled else self.result

    @cached_property
    def message(self) -> str:
        """Encoded once, for every page."""
        whole = {"type": "tick", **self.result, **self.status, "plots": plain(self.plots)}
        return json.dumps(whole, separators=(",", ":"))


def blanked(result: dict[str, Any], reason: str) -> dict[str, Any]:
    names, sides = result.get("values") or _NAMES, result.get("verdicts", {})
    return result | {
        "values": dict.fromkeys(names),
        "reasons": dict.fromkeys(names, reason),
        "verdicts": dict.fromkeys(sides, "undetermined"),
        "verdict_reasons": dict.fromkeys(sides, reason),
    }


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


def drawn(samples: Samples, seconds: float) -> dict[str, Any]:
    """The last seconds for a screen: a start, then milliseconds after it, with their values."""
    times, values = samples.between(samples.times[-1] - seconds, np.inf)
    kept = np.append(True, np.diff(np.floor(times * _SHOWN_HZ)) > 0)
    times, values = times[kept], values[kept]
    rounded = np.round(np.where(np.abs(values) < 1e9, values, np.nan), 4).tolist()
    return {
        "start": float(times[0]),
        "ms": np.round((times - times[0]) * 1000).astype(int).tolist(),
        "values": [value if value == value else None for value in rounded],
    }
