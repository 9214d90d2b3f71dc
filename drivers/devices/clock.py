"""True stamps for a device that counts its samples but has no clock to share."""

import math

import numpy as np

from drivers.arrays import Floats
from drivers.devices.driver import Publisher
from drivers.lsl.dejitter import Dejitter
from drivers.lsl.library import liblsl


class DeviceClock:
    """Times follow the count of samples, steered by the earliest that they are seen to arrive."""

    def __init__(self, rate: float, width: int) -> None:
        self._rate, self._none = rate, np.empty((0, width))
        self._dejitter = Dejitter(rate, counted=True)
        self._heard = math.nan
        self._broken = False

    def publish(self, publisher: Publisher, rows: Floats) -> None:
        """Call it after every read, with rows or without."""
        now = liblsl().local_clock()
        if len(rows):
            if self._broken:
                self._dejitter.skip(max(now - self._heard - len(rows) / self._rate, 0.1))
            self._heard, self._broken = now, False
        arrivals = now - np.arange(len(rows))[::-1] / self._rate
        for piece in self._dejitter.take(arrivals, rows if len(rows) else self._none, now):
            publisher.push(*piece)

    def break_off(self, publisher: Publisher) -> None:
        """What comes next does not follow on from what came before."""
        for piece in self._dejitter.take(np.empty(0), self._none, math.inf):
            publisher.push(*piece)
        self._broken = self._heard == self._heard
