import numpy as np
import pytest
from scipy.signal import sosfreqz

from monitor.waveforms.reg import FILTER
from tests.support.signals import from_arrays, summarised


def test_filter_has_the_papers_edges():
    stopped, passed, edge = np.abs(sosfreqz(FILTER, [0.1, 1, 4], fs=250)[1])
    assert (stopped, passed, edge) == pytest.approx((0.01, 1, 0.5**0.5), rel=0.005)


@pytest.mark.parametrize("jump", [1, 30])
def test_movement_gives_no_wrong_pulse_range(jump):
    times = np.arange(120 * 250) / 250
    wave = 80 + 0.05 * np.sin(2 * np.pi * 1.2 * times) + jump * (times > 40.3)
    wave += 0.0005 * np.random.default_rng(0).standard_normal(len(times))
    found = summarised(from_arrays(250, reg=wave))
    ranges, spreads = found.trends["reg_range"], found.trends["reg_sd2"]
    assert "movement" in {span.kind for span in found.artefacts}
    assert np.nanmax(np.abs(ranges / 0.1 - 1)) < 0.2
    assert np.nanmax(spreads) < 1.5 * spreads[30]
    assert ranges[-1] == pytest.approx(0.1, rel=0.02)
