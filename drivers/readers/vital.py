"""Vital Recorder's and VitalDB's `.vital`. The whole file is held in memory."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from drivers.arrays import Floats
from drivers.readers.gzipped import is_whole, unzipped
from drivers.readers.libraries import library, quietly
from drivers.readers.privacy import PRIVATE_KEY, without_identity
from drivers.readers.segments import Segment, segmented_trace
from drivers.recording import Event, Recording, Trace, check_channel_count, stamped_trace

_WAVE, _NUMBER, _TEXT = 1, 2, 5
_LARGEST_VALUE = 4e9  # beyond it, the recorder means "no value"


def recognises(path: Path, head: bytes) -> bool:
    return unzipped(head).startswith(b"VITA")


def read(path: Path) -> Recording:
    """Read the waves and numerics, and the `EVENT` track as events."""
    file = library("vitaldb", "vital").VitalFile()
    with quietly("vitaldb"), contextlib.redirect_stdout(io.StringIO()):
        # An absolute path cannot be taken for a URL.
        complete = file.load_vital(str(path.resolve()))
    recording = Recording([])
    if not (complete and is_whole(path)):
        recording.warnings.append("the file is cut off or damaged; what is readable is used")
    tracks = {label: track for label, track in file.trks.items() if track.recs}
    check_channel_count(len(tracks))
    for track in tracks.values():
        track.recs = sorted((rec for rec in track.recs if rec["dt"] > 0), key=lambda r: r["dt"])
    signals = [track for track in tracks.values() if track.type != _TEXT and track.recs]
    origin = min((track.recs[0]["dt"] for track in signals), default=0.0)
    identity = []
    for label, track in tracks.items():
        if PRIVATE_KEY.fullmatch(track.name.removeprefix("PT_")):
            identity += [str(rec["val"]) for rec in track.recs]
        elif track.type == _TEXT and track.name.upper() == "EVENT":
            recording.events += [Event(rec["dt"] - origin, rec["val"]) for rec in track.recs]
        elif track.type == _WAVE and track.srate > 0 and track.recs:
            recording.traces.append(_wave(label, track, origin))
        elif track.type == _NUMBER:
            times, values = (np.array([r[key] for r in track.recs], float) for key in ("dt", "val"))
            values[~(np.abs(values) < _LARGEST_VALUE)] = np.nan
            recording.traces.append(stamped_trace(label, track.unit, 0.0, times - origin, values))
    return without_identity(recording, identity)


def _wave(label: str, track: Any, origin: float) -> Trace:
    rate, gain, offset = float(f"{track.srate:.7g}"), track.gain, track.offset
    stored = np.concatenate([rec["val"] for rec in track.recs])

    def fetch(first: int, last: int) -> Floats:
        values = stored[first:last].astype(float)
        if stored.dtype.kind != "f":
            limits = np.iinfo(stored.dtype)
            values[values == (limits.min or limits.max)] = np.nan  # fills gaps in packed files
            values = values * gain + offset
        return np.where(np.abs(values) < _LARGEST_VALUE, values, np.nan)

    segments: list[Segment] = []
    first = 0
    for rec in track.recs:
        start, length = rec["dt"] - origin, len(rec["val"])
        if segments and abs(start - segments[-1].end) * rate < 1:
            segments[-1] = segments[-1]._replace(length=segments[-1].length + length)
        else:
            segments.append(Segment(start, rate, length, fetch, first))
        first += length
    return segmented_trace(label, track.unit, segments)
