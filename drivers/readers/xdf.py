"""XDF, as LabRecorder writes LSL streams. The whole file is held in memory."""

import gzip
import io
import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf

from drivers.arrays import Floats, Samples
from drivers.readers.gzipped import unzipped
from drivers.readers.libraries import quietly
from drivers.readers.privacy import PRIVATE_KEY, without_identity
from drivers.recording import Event, Recording, Trace, check_channel_count, stamped_trace
from drivers.roles import role_of
from drivers.stream_channels import StreamChannel, stream_channel

_MAGIC = b"XDF:"
_LARGEST_JITTER_S = 1.0


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(_MAGIC) or unzipped(head).startswith(_MAGIC)


def read(path: Path) -> Recording:
    """Read the streams of numbers as traces, and those of markers as events."""
    recording = Recording([])
    with path.open("rb") as file, quietly("pyxdf") as errors:
        whole = _whole_chunks(file, recording.warnings)
        # pyxdf's own smoothing would spread a gap of up to 500 samples over the whole stream.
        streams, _ = pyxdf.load_xdf(whole, dejitter_timestamps=False)
    if errors:
        recording.warnings.append("the file is damaged; what is readable is used")
    identity = [text for stream in streams for text in _identity(stream["info"])]
    if empty := sum(not len(stream["time_stamps"]) for stream in streams):
        recording.warnings.append(f"streams that are empty are left out: {empty}")
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    signals = [stream for stream in streams if not _holds_markers(stream)]
    check_channel_count(sum(stream["time_series"].shape[1] for stream in signals))
    for stream in signals:
        _set_times(stream, recording.warnings)
    origin = min((stream["time_stamps"][0] for stream in signals or streams), default=0.0)
    for stream in streams:
        times = stream.pop("time_stamps") - origin
        if _holds_markers(stream):
            texts = (" ".join(map(str, sample)) for sample in stream["time_series"])
            recording.events += itertools.starmap(Event, zip(times, texts, strict=True))
            continue
        for channel, values in zip(_channels(stream), stream["time_series"].T, strict=True):
            trace = stamped_trace(channel.label, channel.unit, stream["rate"], times, values)
            recording.traces.append(_scaled(trace, channel.scale))
    return without_identity(recording, identity)


def _whole_chunks(file: BinaryIO, warnings: list[str]) -> BinaryIO:
    """The file without a last, unfinished chunk, which pyxdf would fill up with stale samples."""
    zipped = file.read(4) != _MAGIC
    file.seek(0)
    if zipped:
        copy = io.BytesIO()
        with gzip.open(file) as source:
            try:
                while block := source.read1():
                    copy.write(block)
            except EOFError:
                pass  # noticed below, as an unfinished chunk
        file = copy
    size, position = file.seek(0, io.SEEK_END), len(_MAGIC)
    while position < size:
        file.seek(position)
        width = file.read(1)[0]
        if width not in (1, 4, 8):  # damage, past which pyxdf finds its own way
            break
        end = position + 1 + width + int.from_bytes(file.read(width), "little")
        if end > size:
            warnings.append("the file is cut off; its whole chunks are used")
            file.seek(0)
            return io.BytesIO(file.read(position))
        position = end
    file.seek(0)
    return file


def _text(node: Any, *names: str) -> str:
    for name in names:
        node = node[name][0] if isinstance(node, dict) and node.get(name) else None
    return node.strip() if isinstance(node, str) else ""


def _identity(node: Any, private: bool = False) -> list[str]:
    """Every text under an element such as `subject`. Streams and makers have names too."""
    if not isinstance(node, dict):
        return [node] if private and isinstance(node, str) else []
    return [
        text
        for key, children in node.items()
        if isinstance(children, list)
        for child in children
        for text in _identity(
            child, private or (key != "name" and bool(PRIVATE_KEY.fullmatch(key)))
        )
    ]


def _holds_markers(stream: dict[str, Any]) -> bool:
    info = stream["info"]
    marker = _text(info, "type").lower().startswith("marker") and not _nominal_rate(stream)
    return marker or _text(info, "channel_format") == "string"


def _nominal_rate(stream: dict[str, Any]) -> float:
    return max(float(_text(stream["info"], "nominal_srate") or 0), 0.0)


def _scaled(trace: Trace, scale: float) -> Trace:
    """Scale the samples as they are read, so that memory holds only the small integers."""

    def read(start: float, end: float) -> Samples:
        times, values = trace.read(start, end)
        return Samples(times, values * scale)

    return trace if scale == 1 else replace(trace, read=read)


def _channels(stream: dict[str, Any]) -> list[StreamChannel]:
    info, count = stream["info"], stream["time_series"].shape[1]
    try:
        described = info["desc"][0]["channels"][0]["channel"]
    except (IndexError, KeyError, TypeError):
        described = []
    described = [*described, *[None] * count][:count]
    return [
        stream_channel(
            label,
            _text(about, "unit"),
            _text(about, "scaling_factor"),
            stream_type=_text(info, "type"),
            holds_integers=_text(info, "channel_format").startswith("int"),
        )
        for label, about in zip(_labels(info, described), described, strict=True)
    ]


def _labels(info: dict[str, Any], described: list[Any]) -> list[str]:
    """Return the channels' labels, with the stream's type or name if none of them names a role."""
    labels = [_text(channel, "label") or _text(channel, "name") for channel in described]
    name, kind = _text(info, "name"), _text(info, "type")
    if not any(map(role_of, labels)):
        prefix = next((text for text in (kind, name) if role_of(text)), "")
        if len(labels) == 1 and (prefix or not labels[0]):
            labels = [prefix or name]
        elif prefix or not any(labels):
            labels = [f"{prefix or name} {label or i}" for i, label in enumerate(labels, 1)]
    return labels


def _set_times(stream: dict[str, Any], warnings: list[str]) -> None:
    times, rate = stream["time_stamps"], _nominal_rate(stream)
    if rate and len(times) > 2:
        times, rate = _smoothed(times, rate)
    kept = times > np.fmax.accumulate(np.append(-np.inf, times[:-1]))
    if not kept.all():
        warnings.append(f"samples whose time runs backwards are left out: {np.sum(~kept)}")
        times, stream["time_series"] = times[kept], stream["time_series"][kept]
    stream["time_stamps"], stream["rate"] = times, rate


def _smoothed(stamps: Floats, nominal: float) -> tuple[Floats, float]:
    """A line through each stretch between gaps, and the true rate."""
    steps = np.abs(np.diff(stamps))
    jitter = min(2 * np.percentile(steps, 99.9, method="lower"), _LARGEST_JITTER_S)
    gaps = np.flatnonzero(steps > max(jitter, 1.75 / nominal)) + 1
    times, seconds, count = stamps.copy(), 0.0, 0
    for stretch in np.split(times, gaps):
        if len(stretch) > 1:
            position = np.arange(len(stretch)) - (len(stretch) - 1) / 2
            period = position @ (stretch - stretch[0]) / (position @ position)
            stretch[:] = stretch.mean() + position * period
            seconds, count = seconds + period * (len(stretch) - 1), count + len(stretch) - 1
    return times, float(f"{count / seconds:.9g}") if seconds > 0 else 0.0
