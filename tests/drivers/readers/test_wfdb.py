import shutil

import numpy as np
import pytest

from drivers.readers import read_recording
from drivers.readers import wfdb as reader
from drivers.readers.libraries import library, quietly

wfdb = library("wfdb", "wfdb")  # a plain import warns

RAMP = np.arange(100.0)


def write(folder, name, gain=10, unit="mV", form="16"):
    options = {"fmt": [form], "adc_gain": [gain], "baseline": [0], "write_dir": str(folder)}
    with quietly("wfdb"):
        wfdb.wrsamp(name, 100, [unit], ["II"], RAMP[:, None], **options)
    return folder / f"{name}.hea"


def test_every_record_equals_the_librarys_reading(data, monkeypatch):
    monkeypatch.setattr(reader, "_SAMPLES_AT_ONCE", 100_003)
    headers = sorted(data.glob("**/*.hea"))
    assert len(headers) >= 27
    for path in headers:
        peer = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        traces = read_recording(path).traces
        assert [trace.label for trace in traces] == peer.sig_name
        for trace, values, each in zip(traces, peer.e_p_signal, peer.samps_per_frame, strict=True):
            assert trace.rate == peer.fs * each
            own = np.append(trace.read(0, 3.21).values, trace.read(3.21, np.inf).values)
            assert np.array_equal(own, values, equal_nan=True), path.name


@pytest.mark.parametrize(("form", "kept"), [("16", 99), ("212", 98)])
def test_a_file_one_byte_short_gives_what_is_there(tmp_path, form, kept):
    header, samples = write(tmp_path, "short", form=form), tmp_path / "short.dat"
    samples.write_bytes(samples.read_bytes()[:-1])
    recording = read_recording(header)
    np.testing.assert_array_equal(recording.traces[0].read(0, 9).values, RAMP[:kept])
    assert "cut off" in recording.warnings[0]


def test_a_cut_off_or_missing_file_costs_only_its_own_signals(data, tmp_path):
    shutil.copy(data / "icu/mixedsignals.hea", tmp_path)
    shutil.copy(data / "icu/mixedsignals_e.dat", tmp_path)
    content = (data / "icu/mixedsignals_p.dat").read_bytes()
    (tmp_path / "mixedsignals_p.dat").write_bytes(content[: len(content) // 2])
    whole, cut = (
        read_recording(folder / "mixedsignals.hea") for folder in (data / "icu", tmp_path)
    )
    assert cut.traces[0].end == whole.traces[0].end
    end = cut.traces[3].end
    assert 60 < end < 130
    np.testing.assert_array_equal(cut.traces[3].read(0, 999), whole.traces[3].read(0, end))
    assert len(cut.warnings) == 2


def test_segments_keep_their_own_gains_units_and_gaps(tmp_path):
    write(tmp_path, "a", gain=10)
    write(tmp_path, "b", gain=200, unit="uV")
    (tmp_path / "all.hea").write_text("all/3 1 100 400\na 100\n~ 200\nb 100\n")
    times, values = read_recording(tmp_path / "all.hea").traces[0].read(0, 9)
    np.testing.assert_allclose(times, np.r_[0:100, 300:400] / 100)
    np.testing.assert_allclose(values, np.append(RAMP, RAMP / 1000))


def test_the_samples_file_opens_its_record_even_with_no_stated_length(tmp_path):
    folder = tmp_path / "case [1] *"
    folder.mkdir()
    header = write(folder, "a")
    header.write_text(header.read_text().replace("a 1 100 100", "a 1 100"))
    np.testing.assert_array_equal(
        read_recording(folder / "a.dat").traces[0].read(0, 9).values, RAMP
    )


def test_rhythm_notes_are_events(data):
    (event,) = read_recording(data / "ecg/100.hea").events
    assert (event.time, event.text) == (18 / 360, "(N")
