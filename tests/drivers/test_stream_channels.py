"""Streams as other programs describe them, live and in XDF files."""

import struct

import numpy as np
import pytest

import willis
from drivers.lsl.inlet import Inlet
from drivers.lsl.library import liblsl
from drivers.source import assign_roles
from drivers.stream_channels import stream_channel
from tests.support.running import wait_for

RATE = 250
FORMATS = {"int16": "<i2", "float32": "<f4"}


def amplifier(channel_format, unit):
    """Describes two EEG channels whose counts are 0.1 µV, with pylsl alone."""
    info = liblsl().StreamInfo("amplifier", "EEG", 2, RATE, channel_format, "amplifier")
    channels = info.desc().append_child("channels")
    for label in ("Ch1", "Ch2"):
        channel = channels.append_child("channel")
        for key, value in (("label", label), ("unit", unit), ("scaling_factor", "0.1")):
            channel.append_child_value(key, value)
    return info


def burst_suppression(seconds):
    """In µV: bursts of 3 s, and 7 s within 2 µV of zero."""
    times = np.arange(seconds * RATE) / RATE
    waves = np.sin(2 * np.pi * 9 * times) + np.sin(2 * np.pi * 5.3 * times)
    return np.where(times % 10 < 3, 30, 1) * waves


def write_xdf(path, info, rows):
    def chunk(tag, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, 1) + body

    samples = (struct.pack("<Bd", 8, 9 + i / RATE) + row.tobytes() for i, row in enumerate(rows))
    body = struct.pack("<BI", 4, len(rows)) + b"".join(samples)
    path.write_bytes(b"XDF:" + chunk(2, info.as_xml().encode()) + chunk(3, body))


@pytest.mark.parametrize(
    ("channel_format", "unit", "counts"), [("int16", "microvolts", 10), ("float32", "-6", 1)]
)
def test_burst_suppression_in_an_amplifiers_xdf_file(tmp_path, channel_format, unit, counts):
    rows = np.column_stack([counts * burst_suppression(90)] * 2).astype(FORMATS[channel_format])
    write_xdf(tmp_path / "eeg.xdf", amplifier(channel_format, unit), rows)
    assert willis.analyze(tmp_path / "eeg.xdf").summary["eeg_bsr"] == pytest.approx(70, abs=5)


@pytest.mark.parametrize(("channel_format", "microvolts"), [("int16", 25), ("float32", 250)])
def test_a_live_amplifier_is_scaled_only_if_it_sends_integers(channel_format, microvolts):
    outlet = liblsl().StreamOutlet(amplifier(channel_format, "-6"))
    (found,) = liblsl().resolve_byprop("uid", outlet.get_info().uid(), timeout=10)
    inlet = Inlet(found, 5)
    outlet.push_chunk(np.full((5, 2), 250, FORMATS[channel_format]))
    values = wait_for(lambda: inlet._pull_raw()[1].tolist())
    stream = inlet.stream
    inlet.close()
    assert values[0] == [microvolts, microvolts]
    assert (stream.labels, stream.units) == (("EEG Ch1", "EEG Ch2"), ("µV", "µV"))
    assert assign_roles(stream.labels, {}, units=stream.units)[0] == {"eeg": 0}
    assert assign_roles(stream.labels, {"ecg": "Ch2"})[0] == {"eeg": 0, "ecg": 1}


@pytest.mark.parametrize("factor", ["", "0", "nan", "high"])
def test_what_says_nothing_changes_nothing(factor):
    channel = stream_channel("Ch1", "0", factor, stream_type="Physio", holds_integers=True)
    assert channel == ("Ch1", "", 1)
