"""Publishing samples. Labels and units are the whole contract with the monitor."""

from collections.abc import Mapping, Sequence

from drivers.arrays import Floats
from drivers.lsl.library import liblsl

BUFFER_S = 30


class Outlet:
    """A stream of numbers or, without labels, of text markers. A rate of 0 is an irregular one."""

    def __init__(
        self,
        name: str,
        labels: Sequence[str],
        units: Sequence[str],
        rate: float,
        *,
        source_id: str,
        about: Mapping[str, str] | None = None,
        buffer_s: int = BUFFER_S,
    ) -> None:
        pylsl = liblsl()
        kind, form = ("Physiology", "double64") if labels else ("Markers", "string")
        info = pylsl.StreamInfo(name, kind, len(labels) or 1, rate, form, source_id)
        channels = info.desc().append_child("channels")
        for label, unit in zip(labels, units, strict=True):
            channel = channels.append_child("channel")
            channel.append_child_value("label", label).append_child_value("unit", unit)
        if about:
            node = info.desc().append_child("willis")
            for key, value in about.items():
                node.append_child_value(key, value)
        self._outlet = pylsl.StreamOutlet(info, max_buffered=buffer_s)

    @property
    def watched(self) -> bool:
        """Whether any program has the stream open."""
        return bool(self._outlet.have_consumers())

    def push(self, stamps: Floats, rows: Floats) -> None:
        """Send a row for each sample, stamped on the LSL clock. A missing value is NaN."""
        if len(stamps):
            # A stamp of exactly zero would mean "now".
            self._outlet.push_chunk(rows, (stamps + 1e-9 * (stamps == 0)).tolist())

    def mark(self, stamp: float, text: str) -> None:
        """Send a text marker."""
        self._outlet.push_sample([text], stamp)

    def close(self) -> None:
        del self._outlet
