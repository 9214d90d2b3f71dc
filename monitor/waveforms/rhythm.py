"""Learns how often a numeric comes, since devices declare a wrong rate, or none.

The limits here come from no paper: they were set by trial.
"""

from collections import deque

LONGEST_INTERVAL_S = 330.0  # 5 min, and a tenth for jitter
_REMEMBERED, _FEWEST = 12, 4  # intervals
# A numeric is overdue after the shorter of these two. So one reading may be lost, up to a minute.
_OVERDUE_INTERVALS = 3
_OVERDUE_SHARE, _OVERDUE_SPARE_S = 1.5, 35.0


class Rhythm:
    """Follows the intervals between one channel's readings."""

    def __init__(self, declared_s: float) -> None:
        self.typical_s = declared_s  # between two readings
        self.overdue_s = LONGEST_INTERVAL_S  # a single reading may be of any rhythm
        self._intervals: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def known(self) -> bool:
        return bool(self._intervals)

    def note(self, interval_s: float) -> None:
        """Take the time from one reading to the next.

        One long interval is an outage, and must not slow the notice of the next outage. But while
        it is the newest it may be the start of a slower rhythm, and then it counts.
        """
        self._intervals.append(min(interval_s, LONGEST_INTERVAL_S))
        ordered = sorted(self._intervals)
        self.typical_s = ordered[(len(ordered) - 1) // 2]
        longest = max(ordered[-1 if len(ordered) < _FEWEST else -2], self._intervals[-1])
        self.overdue_s = min(
            _OVERDUE_INTERVALS * longest, _OVERDUE_SHARE * longest + _OVERDUE_SPARE_S
        )
