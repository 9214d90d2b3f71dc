"""Samples that came too late for the engine are in exports, and not in an analysis."""

import numpy as np
import pyedflib
import pytest

from drivers.arrays import Samples
from drivers.lsl.inlet import Stream
from monitor.offline import revision
from monitor.offline.opening import opened
from tests.monitor.cases.recorded import finish, open_bed
from willis.commands.export import export

RATE = 100
TIMES = np.arange(30 * RATE) / RATE
PRESSURE = 90 + 20 * np.sin(2 * np.pi * TIMES) + TIMES / 10


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    bed = open_bed(tmp_path_factory.mktemp("late"))

    def send(start, end, shift_s=0.0, error=0.0):
        part = slice(start * RATE, end * RATE)
        samples = Samples(TIMES[part] + shift_s, PRESSURE[part] + error)
        bed.feed("abp", Stream("", "", "", "", RATE, False), "ABP", samples)

    def reach(second):
        bed.reach(second, 0)
        bed.step(60, ready=True)

    send(0, 8)
    reach(16)
    send(12, 16)  # late, and out of order
    send(6, 12)  # partly sent before
    send(13, 15, shift_s=0.003, error=50)  # sent again, with other stamps
    send(16, 24)
    reach(30)
    send(27, 30)  # the end of the case is late too
    send(24, 27)
    return finish(bed)


def test_the_command_exports_every_sample_once_and_in_order(path, tmp_path):
    export(path, tmp_path / "out.csv")
    times, values = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    np.testing.assert_allclose(times, TIMES)
    np.testing.assert_allclose(values, PRESSURE)


def test_the_page_exports_them_too(path, tmp_path):
    revision.export(path, tmp_path / "out.edf", "edf")
    with pyedflib.EdfReader(str(tmp_path / "out.edf")) as edf:
        np.testing.assert_allclose(edf.readSignal(0), PRESSURE, atol=0.01)


def test_an_analysis_repeats_what_the_engine_saw(path):
    with opened(path, {}) as recording:
        assert len(recording.source.read("abp", 0, 30).times) == 16 * RATE
        live = recording.case.trends(["map"], 0, 30)[1][0]
        np.testing.assert_allclose(recording.analyse().trends["map"], live)
