import numpy as np
import pytest

from monitor.kernels import pulses, r_wave_trust, r_waves, reg_geometry
from monitor.waveforms.stage import WaveformStage
from tests.support.labelled_beats import f1, labelled_records, scored, streamed, tally


@pytest.mark.parametrize(("lead", "floor"), [(0, 99.5), (1, 94.5)])
def test_streaming_f1_on_hard_arrhythmia_records(data, lead, floor):
    counts = np.array([scored(streamed, record) for record in labelled_records(data, lead)])
    assert len(counts) == 12
    assert f1(counts.sum(axis=0)) >= floor


def test_scoring_counts_a_double_mark_as_an_extra_beat():
    assert tally(np.array([1.0, 1.1, 3.2]), np.array([1.0, 2.0, 3.0])).tolist() == [1, 2, 2]


def test_kernels_that_share_a_ring_agree_on_its_rate():
    kernels = (pulses, r_wave_trust, r_waves, reg_geometry)
    assert {kernel.RATE for kernel in kernels} == {WaveformStage.grid_rate}
