import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from tests.support.signals import from_arrays, summarised

RATE = 256
TIMES = np.arange(90 * RATE) / RATE
WHITE = np.random.default_rng(0).standard_normal(len(TIMES))
CLEAN = 50 * sosfilt(butter(1, (1, 12), "band", fs=RATE, output="sos"), WHITE)
FAULTS = {
    "flat": 0 * TIMES,
    "diathermy": CLEAN + 200 * WHITE,
    "clipping": (20 * CLEAN).clip(-125, 125),
    "movement": CLEAN + 700 * np.sin(2 * np.pi * 2.1 * TIMES),
    "noise": 500 * np.sin(2 * np.pi * 60 * TIMES) + 0.3 * WHITE,
}


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_named_and_is_neither_spectrum_nor_suppression(kind):
    found = summarised(from_arrays(RATE, eeg=np.where(abs(TIMES - 56) < 6, FAULTS[kind], CLEAN)))
    assert kind in {span.kind for span in found.artefacts}
    assert all(48 < span.start_s < span.end_s < 65 for span in found.artefacts)
    assert np.isnan(found.trends["eeg_alpha"][51:62]).all()
    assert np.isfinite(found.trends["eeg_alpha"][67:]).all()
    assert (found.trends["eeg_bsr"][35:] == 0).all()


def test_a_dead_line_is_no_suppression():
    found = summarised(from_arrays(RATE, eeg=0 * TIMES))
    assert found.summary["eeg_bsr"] is None
    assert "flat" in found.reasons["eeg_bsr"]


def test_a_test_tone_is_not_clipping():
    tone = (60 * np.sin(2 * np.pi * 16 * TIMES[: 10 * RATE])).round(3)
    assert summarised(from_arrays(RATE, eeg=tone)).artefacts == []
