"""What a driver is, and the loop that publishes it and reconnects it."""

import logging
import math
import socket
import time
from collections import Counter
from collections.abc import Sequence
from typing import NoReturn, Protocol

import numpy as np

from drivers.arrays import Floats
from drivers.devices.columns import Column
from drivers.lsl.outlet import Outlet

SILENT_S = 3.0  # a device that says nothing for so long is connected afresh
_RETRY_S = 1.0
_REPORT_EVERY_S = 10.0
_BUFFER_S = 120

log = logging.getLogger(__name__)


class DeviceLost(Exception):
    """The connection to a device has failed. The message is the cause, in plain words."""


class DeviceSink:
    """Sends a driver's samples out as LSL streams, and logs its faults."""

    def __init__(self, name: str, streams: Sequence[Sequence[Column]], rate: float) -> None:
        self.counts: Counter[str] = Counter()
        self._name, self._streams, self._outlets = name, streams, []
        for columns in streams:
            title = name if len(streams) == 1 else f"{name} {columns[0].label}"
            labels, units = [c.label for c in columns], [c.unit for c in columns]
            source_id = f"{title}@{socket.gethostname()}"
            outlet = Outlet(title, labels, units, rate, source_id=source_id, buffer_s=_BUFFER_S)
            self._outlets.append(outlet)
        self._trouble: str | None = "starting"
        self._reported, self._reported_at = Counter[str](), -math.inf

    def push(self, stamps: Floats, raw: Floats, stream: int = 0) -> None:
        """Calibrate and send a row of raw values for each stamp on the LSL clock."""
        scales, offsets = np.array([(c.scale, c.offset) for c in self._streams[stream]]).T
        with np.errstate(over="ignore"):
            self._outlets[stream].push(stamps, raw * scales + offsets)
        self.report(None)

    def count(self, fault: str, times: int = 1) -> None:
        """Count a fault, such as a garbled line. The totals are logged now and then."""
        self.counts[fault] += times
        self._report_counts()

    def report(self, trouble: str | None) -> None:
        """Say what is wrong with the connection, or None if it works. Changes are logged."""
        if trouble and trouble != self._trouble:
            self.counts["interruptions"] += 1
            log.warning("%s: %s; trying again every second", self._name, trouble)
        elif self._trouble and not trouble:
            log.info("%s: connected", self._name)
        self._trouble = trouble
        self._report_counts()

    def close(self) -> None:
        self._reported_at = -math.inf
        self._report_counts()
        for outlet in self._outlets:
            outlet.close()

    def _report_counts(self) -> None:
        if self.counts != self._reported and time.monotonic() - self._reported_at > _REPORT_EVERY_S:
            self._reported, self._reported_at = self.counts.copy(), time.monotonic()
            totals = ", ".join(f"{fault} {times}" for fault, times in self.counts.items())
            log.warning("%s so far: %s", self._name, totals)


class Driver(Protocol):
    """What a device's driver offers: the channels of each stream, their rate, and `run`."""

    streams: list[list[Column]]
    rate: float  # 0 for numerics, which come when they come

    def run(self, sink: DeviceSink) -> None:
        """Connect once, and push samples until that fails with `DeviceLost`."""


def acquire(driver: Driver, name: str) -> NoReturn:
    """Run a driver for ever, and connect again whenever its device is lost.

    The streams outlast each connection, so the monitor sees a gap and not a new device.
    """
    sink = DeviceSink(name, driver.streams, driver.rate)
    try:
        while True:
            try:
                driver.run(sink)
            except DeviceLost as cause:
                sink.report(str(cause))
            time.sleep(_RETRY_S)
    finally:
        sink.close()
