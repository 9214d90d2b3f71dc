"""Reads what an LSL stream says about its channels, live or in an XDF file."""

import math
import re
from typing import NamedTuple

from drivers.roles import role_of

# pylsl and MNE-LSL may give a unit as a power of ten. They mean volts, and 0 when there is none.
_POWERS_OF_TEN = {"0": "", "-3": "mV", "-6": "µV", "-9": "nV"}
_ONLY_A_NUMBER = re.compile(r"(ch|chan|channel)?[ _-]?\d+", re.IGNORECASE)


class StreamChannel(NamedTuple):
    """One channel of a stream. A sample times `scale` is in `unit`."""

    label: str
    unit: str
    scale: float


def stream_channel(
    label: str, unit: str, scaling_factor: str, *, stream_type: str, holds_integers: bool
) -> StreamChannel:
    """Interpret the texts in a channel's description.

    A label that is only a number takes the stream's type if that gives it a role: `Ch1` of an
    `EEG` stream becomes `EEG Ch1`. `scaling_factor` counts on integer streams only, because some
    programs fill it in although their floats are already scaled.
    """
    unit, typed = _POWERS_OF_TEN.get(unit.strip(), unit), f"{stream_type} {label}"
    if _ONLY_A_NUMBER.fullmatch(label) and role_of(stream_type) and role_of(typed):
        label = typed
    return StreamChannel(label, unit, _scale(scaling_factor) if holds_integers else 1.0)


def label_as_sent(label: str) -> str:
    """Return `Ch1` for `EEG Ch1`, so that the user can choose the channel by either name."""
    stream_type, _, sent = label.partition(" ")
    return sent if _ONLY_A_NUMBER.fullmatch(sent) and role_of(stream_type) else label


def _scale(text: str) -> float:
    """Return the factor, or 1 if it is absent or unusable."""
    try:
        scale = float(text.replace(",", "."))
    except ValueError:
        return 1.0
    return scale if scale and math.isfinite(scale) else 1.0
