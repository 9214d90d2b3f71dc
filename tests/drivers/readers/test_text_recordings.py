"""The text reader on whole recordings."""

import numpy as np
import pytest

from drivers.readers import read_recording
from drivers.source import Source


def test_the_four_layouts_of_one_recording_are_equal(data):
    folder = data / "formats/text"
    expected = np.loadtxt(folder / "same_plain.csv", delimiter=",", skiprows=1).T
    paths = sorted(folder.glob("same_*"))
    assert len(paths) == 4
    for path in paths:
        source = Source(read_recording(path))
        assert (list(source.channels), source.warnings) == (["ecg", "abp", "cbfv_left"], [])
        for role, values in zip(source.channels, expected[1:], strict=True):
            np.testing.assert_array_equal(source.read(role, 0, 99), [expected[0], values])


@pytest.mark.parametrize(
    ("name", "rate"),
    [("tfa_sample_data.csv", 10), ("tfa_sample_data_1.csv", 10), ("data1000.csv", 1000)],
)
def test_the_autoregulation_samples_equal_numpys_reading(data, name, rate):
    path = data / "autoregulation" / name
    columns = np.loadtxt(path, delimiter=",", skiprows=1).T[1:]
    for trace, values in zip(read_recording(path).traces, columns, strict=True):
        assert trace.rate == rate
        np.testing.assert_array_equal(trace.read(0, 999), [np.arange(len(values)) / rate, values])


def test_labchart_blocks_lie_at_their_own_times(data):
    path = data / "formats/text/labchart_6blocks.txt"
    lines = path.read_text().splitlines()
    recording = read_recording(path)
    pressure = recording.traces[3]
    times, values = pressure.read(0, np.inf)
    assert (pressure.label, pressure.unit, pressure.rate) == ("Pressure", "cmH2O", 100)
    expected = [float(line.split("\t")[4]) for line in lines if line[:1].isdigit()]
    np.testing.assert_array_equal(values, expected)
    starts = times[1:][np.diff(times) > 0.011]
    assert len(starts) == 5
    assert starts[0] == pytest.approx(22 * 60 + 57.4347, abs=1e-3)  # 15:34:45.691 to 15:57:43.126
    assert len(recording.events) == sum(line.count("#* ") for line in lines)
