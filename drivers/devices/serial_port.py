"""A converter that reads analogue outputs and sends lines of numbers over a serial port."""

import os
import time
from itertools import groupby

import numpy as np
import serial

from drivers.devices.clock import DeviceClock
from drivers.devices.columns import Column
from drivers.devices.driver import SILENT_S, DeviceLost, DeviceSink
from drivers.devices.lines import Lines
from drivers.errors import InputError

_READ_S = 0.02
_LONGEST_LOSS_S = 10


class SerialDriver:
    """Reads a line of numbers for each sample from a serial port."""

    def __init__(
        self, port: str, baud: int, rate: float, columns: list[Column], *, counter: bool
    ) -> None:
        self.streams, self.rate = [columns], rate
        self._port, self._baud, self._counter = port, baud, counter
        self._width = len(columns)
        self._clock = DeviceClock(rate, self._width)

    def run(self, sink: DeviceSink) -> None:
        try:
            with serial.Serial(self._port, self._baud, timeout=_READ_S, exclusive=True) as port:
                self._read(port, sink)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else "it was unplugged"
            raise DeviceLost(f"{self._port} cannot be read ({cause})") from None
        except ValueError as error:
            raise InputError(f"{self._port} cannot be set up ({error}); check --baud") from None
        finally:
            self._clock.break_off(sink)

    def _read(self, port: serial.Serial, sink: DeviceSink) -> None:
        most_lost = round(_LONGEST_LOSS_S * self.rate)
        lines = Lines(self._width, sink.count, counter=self._counter, most_lost=most_lost)
        heard, received = time.monotonic(), 0
        while time.monotonic() - heard < SILENT_S + 3 / self.rate:
            data = port.read(65536)
            taken, received = lines.take(data), received + len(data)
            if any(row and row[0] == row[0] for row in taken):
                heard, received = time.monotonic(), 0
            for broken, rows in groupby(taken, lambda row: row is None):
                if broken:
                    self._clock.break_off(sink)
                else:
                    self._clock.publish(sink, np.array(list(rows)))
            if not taken:
                self._clock.publish(sink, np.empty(0))
        expected = f"{'a counter and ' * self._counter}{self._width} values"
        raise DeviceLost(
            f"no line on {self._port} holds {expected}; check --baud, --channel and --no-counter"
            if received
            else f"nothing comes from {self._port}"
        )
