"""What is on the network, measured for a few seconds."""

import time
from dataclasses import dataclass

import numpy as np

from drivers.arrays import Floats
from drivers.lsl.inlet import Stream
from drivers.lsl.receiver import Receiver


@dataclass(frozen=True)
class Surveyed:
    """A stream with its measured timing, or with the `trouble` that prevented measuring."""

    stream: Stream
    true_rate: float | None = None
    jitter_s: float | None = None
    gaps: int = 0
    trouble: str = ""


def survey(seconds: float) -> list[Surveyed]:
    """Listen to every stream for some seconds, and measure its rate, jitter and gaps."""
    receiver = Receiver(lambda _: True, 30)
    stamps: dict[str, list[Floats]] = {}
    try:
        end = time.monotonic() + 2 + seconds  # finding and opening take the first part
        while time.monotonic() < end:
            for uid in receiver.poll():
                stamps.setdefault(uid, []).append(receiver.inlets[uid].raw_stamps)
            time.sleep(0.05)
        found = [_measured(receiver, uid, stamps.get(uid, [])) for uid in receiver.seen]
    finally:
        receiver.close()
    return sorted(found, key=lambda surveyed: surveyed.stream.name)


def _measured(receiver: Receiver, uid: str, pulls: list[Floats]) -> Surveyed:
    inlet = receiver.inlets.get(uid)
    if inlet is None:
        return Surveyed(receiver.seen[uid], trouble=receiver.refused.get(uid, "does not answer"))
    stamps = np.concatenate([np.empty(0), *pulls])
    if len(stamps) < 3 or stamps[-1] <= stamps[0]:
        return Surveyed(inlet.stream, trouble="" if len(stamps) else "silent")
    # A gap leaves every later stamp late; jitter does not.
    period = 1 / inlet.stream.rate if inlet.stream.rate else float(np.median(np.diff(stamps)))
    counts = np.arange(len(stamps))
    floor = np.minimum.accumulate((stamps - period * counts)[::-1])[::-1]
    breaks = np.flatnonzero(np.diff(floor) > max(0.75 * period, 0.05)) + 1
    if not inlet.stream.rate:
        breaks = breaks[:0]
    longest = max(np.split(stamps, breaks), key=len)
    if len(longest) < 3:
        return Surveyed(inlet.stream, gaps=len(breaks))
    counts = counts[: len(longest)]
    line = np.polynomial.Polynomial.fit(counts, longest - longest[0], 1)
    jitter = float(np.std(longest - longest[0] - line(counts)))
    return Surveyed(inlet.stream, 1 / float(line.deriv()(0)), jitter, len(breaks))
