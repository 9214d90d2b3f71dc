"""Stamps the samples of a device that counts them but has no clock to share."""

import math

import numpy as np

from drivers.arrays import Floats
from drivers.devices.driver import DeviceSink
from drivers.lsl.dejitter import Dejitter
from drivers.lsl.library import liblsl

_SHORTEST_BREAK_S = 0.1  # long enough for the monitor to see a gap


class DeviceClock:
    """Gives a device's samples their times, and sends them on.

    Times follow the count of samples, steered by the earliest that they are seen to arrive.
    """

    def __init__(self, rate: float, width: int) -> None:
        self._rate, self._none = rate, np.empty((0, width))
        self._dejitter = Dejitter(rate, counted=True)
        self._heard = math.nan
        self._broken = False

    def publish(self, sink: DeviceSink, rows: Floats) -> None:
        """Stamp the rows and push those that are due. Call it after every read, even of none."""
        now = liblsl().local_clock()
        if len(rows):
            if self._broken:
                self._dejitter.skip(
                    max(now - self._heard - len(rows) / self._rate, _SHORTEST_BREAK_S)
                )
            self._heard, self._broken = now, False
        arrivals = now - np.arange(len(rows))[::-1] / self._rate
        for piece in self._dejitter.take(arrivals, rows if len(rows) else self._none, now):
            sink.push(*piece)

    def break_off(self, sink: DeviceSink) -> None:
        """Push what is held, and leave a gap before the samples that come next."""
        for piece in self._dejitter.take(np.empty(0), self._none, math.inf):
            sink.push(*piece)
        self._broken = not math.isnan(self._heard)
