"""What the engine is told of a channel whose samples come too late to be used."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from drivers.arrays import Samples, joined
from monitor.live.delivery import Lag

_MEAN_OVER_S = 4.0  # some beats
_POSSIBLE = (0.5, 250.0)  # of a vital sign; devices send zero or less for "no reading"
_TELL_EVERY_S = 2.0
_LEAST_HOLD_S = 6.0
_RESTATE_S, _RESTATE_SHARE = 3.0, 0.25  # a smaller change of the lag would only rewrite its alarm


@dataclass
class _Late:
    lag_s: int  # as it is stated; 0 once the channel is in time again
    newest: Samples
    hold_s: float = 0.0  # until the next delivery is overdue
    told: float = -math.inf
    has_news: bool = True


class Lateness:
    """Gathers late deliveries into the details of `late` directives.

    Late samples are not shown, but their mean is passed on, so that a low pressure still alarms.
    """

    def __init__(self) -> None:
        self._channels: dict[str, _Late] = {}

    def note(self, role: str, samples: Samples, lag: Lag | None) -> None:
        """Take a role's newest samples, which came in time unless they have a lag."""
        if lag and len(samples.times):
            self._note_late(role, samples, lag)
        elif role in self._channels and not lag:
            self._channels[role].lag_s = 0

    def _note_late(self, role: str, samples: Samples, lag: Lag) -> None:
        late = self._channels.setdefault(role, _Late(round(lag.seconds), samples))
        if abs(lag.seconds - late.lag_s) > max(_RESTATE_S, _RESTATE_SHARE * late.lag_s):
            late.lag_s = round(lag.seconds)
        if late.newest.times[-1] < samples.times[0]:
            samples = joined([late.newest, samples])
        late.newest = samples.between(samples.times[-1] - _MEAN_OVER_S, np.inf)
        late.hold_s, late.has_news = max(lag.patience_s + _TELL_EVERY_S, _LEAST_HOLD_S), True

    def take_news(self, now: float) -> Iterator[dict[str, Any]]:
        """Yield what the engine should be told before its next second."""
        for role, late in list(self._channels.items()):
            if not late.lag_s:
                del self._channels[role]
                yield {"role": role, "lag_s": 0, "for_s": 0, "mean": None}
            elif late.has_news and now - late.told >= _TELL_EVERY_S:
                late.told, late.has_news = now, False
                mean = _mean(late.newest)
                yield {"role": role, "lag_s": late.lag_s, "for_s": late.hold_s, "mean": mean}


def _mean(samples: Samples) -> float | None:
    known = samples.values[np.isfinite(samples.values)]
    lowest, highest = _POSSIBLE
    return float(known.mean()) if len(known) and lowest < known.mean() < highest else None
