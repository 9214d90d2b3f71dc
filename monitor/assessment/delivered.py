"""Reads pressure as the device delivered it, before any screening.

Screening cannot tell an arrest from a line that is open to air, and blanks both. What tells them
apart is time: work on a line is soon over. So the alarms also watch the mean of each raw second.
"""

import numpy as np

from drivers.arrays import Floats
from monitor.series.history import History
from monitor.waveforms.stage import Stage

# A zeroing of under 20 s touches 21 seconds at most. Two more allow for a low second by chance.
FALLEN_AFTER_S = 23
_PARTS = 3  # of that time, each of which must be mostly low
_LEVEL_OVER_S = 5
_LAG_BEGAN_WITHIN_S = 60
_BRIDGED_S = 10.0  # of a wave's gap, through which its last level stands


def newest_map(history: History) -> float | None:
    """Return the MAP that is shown, or else the newest one that came too late for that."""
    if (shown := history.values["map"]) is not None:
        return shown
    lagging = (stage.late for role, stage in history.stages.items() if role in ("abp", "map"))
    return next((late.mean for late in lagging if late and late.mean is not None), None)


def level(stage: Stage) -> float | None:
    """Return the typical level of the last seconds, or None if nothing is delivered."""
    levels = _levels(stage, _LEVEL_OVER_S)
    known = levels[~np.isnan(levels)]
    return float(np.median(known)) if len(known) else None


def has_fallen(stage: Stage, limit: float) -> bool:
    """Return whether the level has been below a limit for longer than work on the line lasts.

    Single seconds may be above it, as with a slow pulse, deep breaths or a short flush.
    """
    newest = stage.seconds.last(1)
    if not newest.size or newest[2, 0] >= limit * newest[1, 0]:
        return False
    low = _levels(stage, FALLEN_AFTER_S) < limit
    return bool(low[0] and low[-1]) and all(p.mean() >= 0.5 for p in np.array_split(low, _PARTS))


def low_before_lag(stage: Stage, limit: float) -> int:
    """Return for how many seconds a channel had been below a limit when it began to lag."""
    _, counts, sums, _, _ = stage.seconds.since(stage.now - _LAG_BEGAN_WITHIN_S)
    return int(np.cumprod((sums < limit * counts)[::-1]).sum()) if stage.late else 0


def _levels(stage: Stage, seconds: int) -> Floats:
    """Return the mean of each of the last seconds. A numeric's reading stands until the next.

    All is NaN once the channel has stopped, and so is the time before it first had a pressure.
    """
    wanted, hold_s = stage.now - np.arange(seconds, 0, -1), max(stage.patience, _BRIDGED_S)
    since = max(wanted[0] - hold_s, stage.first_above_zero)
    starts, counts, sums, _, _ = stage.seconds.since(since)
    if not len(starts) or stage.now - stage.last_seen > stage.patience:
        return np.full(seconds, np.nan)
    rows = starts.searchsorted(wanted, side="right") - 1
    return np.where((rows >= 0) & (wanted - starts[rows] <= hold_s), (sums / counts)[rows], np.nan)
