import tracemalloc
from datetime import date

import edfio
import numpy as np
import pyedflib
import pytest

from drivers.errors import InputError
from drivers.readers import read_recording
from drivers.source import Source

RAMP = np.arange(30.0) + 70


def edf_bytes(*labels, notes=(), **options):
    signals = [edfio.EdfSignal(RAMP, 10, label=label) for label in labels]
    annotations = [edfio.EdfAnnotation(time, None, text) for time, text in notes]
    return edfio.Edf(signals, annotations=annotations, **options).to_bytes()


@pytest.fixture
def read(tmp_path):
    def from_bytes(content):
        (tmp_path / "nameless").write_bytes(content)
        return read_recording(tmp_path / "nameless")

    return from_bytes


@pytest.mark.parametrize(
    "name",
    [
        "eeg/anaesthesia_21.edf",
        "eeg/anaesthesia_23.edf",
        "formats/edf/short_psg.edf",
        "formats/edf/short_psg.bdf",
        "formats/edf/test_generator.bdf",
    ],
)
def test_samples_equal_pyedflibs(data, name):
    traces = read_recording(data / name).traces
    with pyedflib.EdfReader(str(data / name)) as peer:
        assert [trace.label for trace in traces] == peer.getSignalLabels()
        for index, trace in enumerate(traces):
            assert trace.rate == peer.getSampleFrequency(index)
            values = np.append(trace.read(0, 12.345).values, trace.read(12.345, np.inf).values)
            np.testing.assert_allclose(values, peer.readSignal(index), rtol=0, atol=1e-9)


def test_annotations_equal_edfios(data):
    path = data / "formats/edf/SC4001EC-Hypnogram.edf"
    expected = [(note.onset, note.text) for note in edfio.read_edf(path).annotations]
    assert [(event.time, event.text) for event in read_recording(path).events] == expected


def test_discontinuous_records_are_never_joined_up(read):
    content = edf_bytes("ABP", notes=[(0, "a note that leaves room")]).replace(b"EDF+C", b"EDF+D")
    times, values = read(content.replace(b"+2\x14\x14\0\0", b"+10\x14\x14\0")).traces[0].read(0, 99)
    np.testing.assert_allclose(times, np.r_[0:20, 100:110] / 10)
    np.testing.assert_allclose(values, RAMP, atol=1e-3)


def test_two_equal_labels_open(read):
    source = Source(read(edf_bytes("ABP", "ABP")))
    assert "the first is used" in source.warnings[0]


def test_a_record_count_of_minus_one_opens(read):
    content = edf_bytes("ABP")
    recording = read(content[:236] + b"-1      " + content[244:])
    assert (recording.traces[0].end, recording.warnings) == (3, [])


def test_an_unused_channel_opens_and_gives_no_numbers(read):
    source = Source(read(edf_bytes("ABP", "ICP").replace(b"99      99      ", b"99      70      ")))
    assert (list(source.channels), source.warnings) == (["abp"], ["'ICP' holds no samples"])


def test_a_cut_off_file_gives_its_whole_records(read):
    recording = read(edf_bytes("ABP")[:-9])
    np.testing.assert_allclose(recording.traces[0].read(0, 9).values, RAMP[:20], atol=1e-3)
    assert "cut off" in recording.warnings[0]
    with pytest.raises(InputError, match="cut off inside its header"):
        read(edf_bytes("ABP")[:300])


def test_notes_may_be_latin_1_and_lose_the_patients_name(read):
    patient = edfio.Patient(name="Ada_Quill", birthdate=date(1951, 3, 17))
    content = edf_bytes("ABP", notes=[(1.5, "Ada, 17.3.1951: 5 ?g")], patient=patient)
    (event,) = read(content.replace(b"5 ?g", b"5 \xb5g")).events
    assert (event.time, event.text) == (1.5, "[removed], [removed]: 5 µg")


def test_a_long_file_is_read_in_pieces(tmp_path):
    signal = edfio.BdfSignal(np.arange(1000.0), 1000, label="EEG")
    header = edfio.Bdf([signal]).to_bytes()[:512]
    with (tmp_path / "long.bdf").open("wb") as file:
        file.write(header[:236] + b"36000   " + header[244:])
        file.truncate(512 + 36_000 * 3000)
    tracemalloc.start()
    samples = read_recording(tmp_path / "long.bdf").traces[0].read(35_990, 36_100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(samples.values) == 10_000
    assert peak < 10e6
