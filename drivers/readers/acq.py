"""BIOPAC AcqKnowledge's `.acq`. The whole file is held in memory."""

import contextlib
import struct
from pathlib import Path
from typing import Any

import numpy as np

from drivers.arrays import Floats
from drivers.readers.libraries import library, quietly
from drivers.readers.privacy import PRIVATE_FIELD, without_identity
from drivers.recording import Event, Recording, Trace, check_channel_count, even_trace

_SALVAGED_BYTES = 1024  # at a time; at most about this much is lost before a cut


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file's first bytes are those of an AcqKnowledge file.

    There is no magic number: a revision and the header's length, in either byte order.
    """
    if len(head) < 12:
        return False
    readings = (struct.unpack_from(order + "ii", head, 2) for order in "<>")
    return any(30 <= revision < 1000 and 100 < length < 1 << 20 for revision, length in readings)


def read(path: Path) -> Recording:
    """Read the channels, and the markers as events."""
    bioread = library("bioread", "acq")
    recording = Recording([])
    with path.open("rb") as file, quietly("bioread"):
        reader = bioread.reader.Reader.read_headers(file)
        content = reader.datafile
        check_channel_count(len(content.channels))
        if file.seek(0, 2) < reader.data_start_offset + reader.data_length:
            stored = _salvaged(reader)
            recording.warnings.append("the file is cut off; what is readable is used")
        else:
            file.seek(0)
            content = bioread.reader.Reader.read(file).datafile
            stored = [channel.raw_data for channel in content.channels]
            if content.event_markers is None:
                recording.warnings.append(
                    "the file is cut off after its samples; no marker is read"
                )
    recording.traces += map(_trace, content.channels, stored)
    end = max(trace.end for trace in recording.traces)
    markers = [
        Event(marker.sample_index / content.samples_per_second, marker.text or "")
        for marker in content.event_markers or ()
    ]
    if all(0 <= marker.time <= end for marker in markers):
        recording.events += markers
    else:  # they count from some other start, so those that fall inside are wrong too
        recording.warnings.append("the markers' times do not fit the samples; they are left out")
    fields = PRIVATE_FIELD.finditer(content.journal or "")
    return without_identity(recording, [field["value"] for field in fields])


def _salvaged(reader: Any) -> list[np.ndarray]:
    parts = [[np.empty(0, channel.dtype)] for channel in reader.datafile.channels]
    with contextlib.suppress(ValueError):  # the cut
        for buffers in reader.stream(target_chunk_size=_SALVAGED_BYTES):
            for own, buffer in zip(parts, buffers, strict=True):
                own.append(buffer.buffer)
    return [np.concatenate(own) for own in parts]


def _trace(channel: Any, stored: np.ndarray) -> Trace:
    scaled = stored.dtype.kind != "f"
    gain, offset = (channel.raw_scale_factor, channel.raw_offset) if scaled else (1.0, 0.0)

    def fetch(first: int, last: int) -> Floats:
        return stored[first:last].astype(float) * gain + offset

    return even_trace(channel.name, channel.units, channel.samples_per_second, len(stored), fetch)
