"""Lists the channels that an export holds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.arrays import Samples
from drivers.roles import split_unit
from drivers.source import Source


@dataclass(frozen=True)
class Exported:
    """A channel to be written. One that plays a role is labelled by it, and is in its unit."""

    role: str  # empty if it plays none
    label: str
    unit: str
    rate: float  # 0 when the samples come at no fixed rate
    end: float  # seconds
    read: Callable[[float, float], Samples]


def exported_channels(source: Source) -> list[Exported]:
    """Return the channels that play a role, then the others as the recording has them."""
    channels = [
        Exported(role, role, one.unit, one.rate_hz, source.duration, partial(source.read, role))
        for role, one in source.channels.items()
    ]
    for trace in source.unassigned:
        label, unit = split_unit(trace.label)
        if trace.unit not in ("", unit):  # then what looked like a unit is part of the label
            label, unit = trace.label, trace.unit
        channels.append(Exported("", label.strip(), unit, trace.rate, trace.end, trace.read))
    return channels
