"""`ari` and `tfa` on waveforms, and on beat means that must not pass for them."""

import numpy as np
import pytest

from monitor.offline.arrays import prepared
from tests.support.pulse_trains import RATE, beat_times, pulse_train, simulated_pair, span
from tests.support.signals import from_arrays, summarised
from willis.methods import ari, tfa

PRESSURE, VELOCITY = simulated_pair(270, ari_left=3)
LATE = np.concatenate((np.full(round(1.07 * RATE), np.nan), PRESSURE))[: len(PRESSURE)]


def means_by_beat(wave, beat=200):
    return wave[: len(wave) // beat * beat].reshape(-1, beat).mean(axis=1).repeat(beat)


def assert_refused(pressure, velocity, rate, words):
    for method in (None, "tdm"):
        found = ari(pressure, velocity, rate, method=method)
        assert found.value is found.p_impaired is None
        assert words in found.reason
    spectra = tfa(pressure, velocity, rate)
    assert spectra.phase_lf is None
    assert words in spectra.reasons["phase_lf"]


@pytest.mark.parametrize("every", [2, 12])
def test_late_waveforms_with_faults_give_the_numbers_of_an_analysis(every):
    pressure, velocity = LATE.copy(), VELOCITY.copy()
    pressure[span(4, 6)] += 200
    velocity[span(100, 101)] = np.nan
    given = pressure[::every], velocity[::every], RATE / every
    source = from_arrays(given[2], abp=given[0], cbfv=given[1])
    summary = summarised(source, tfa={"preset": "duarte"}).summary
    found = ari(*given)
    assert found.value == pytest.approx(3, abs=1)
    assert (found.value, found.low) == pytest.approx((summary["ari"], summary["ari_low"]))
    assert ari(*given, method="pm_ir").fit == pytest.approx(summary["rho_pm_ir"])
    assert tfa(*given, preset="duarte").phase_lf == pytest.approx(summary["tfa_phase_lf"])


def test_the_pulses_of_two_patients_give_the_reason():
    stranger = pulse_train(beat_times(130, 83), 130, low=35, height=55, noise=1)
    assert_refused(PRESSURE[span(0, 130)], stranger, RATE, "do not match")


def test_a_paced_heart_gives_the_reason():
    beats = beat_times(130, 60, spread=0)
    pressure = pulse_train(beats + 0.4, 130, low=means_by_beat(PRESSURE[span(0, 130)], 250))
    assert_refused(pressure, pulse_train(beats, 130, 35, 55, noise=1), RATE, "too regular")


def test_a_waveform_beside_beat_means_gives_a_reason():
    pressure, velocity = PRESSURE[span(0, 128)], VELOCITY[span(0, 128)]
    assert_refused(pressure, means_by_beat(velocity), RATE, "only one")
    assert "only one" in ari(means_by_beat(pressure), velocity, RATE).reason


@pytest.mark.parametrize("rate", [2, 5, 10])
def test_a_pulse_that_is_sampled_too_slowly_gives_a_reason(rate):
    assert_refused(LATE[:: RATE // rate], VELOCITY[:: RATE // rate], rate, "too slow")


@pytest.mark.parametrize("shape", ["steps", "lines", "noisy", "centred"])
def test_fast_beat_means_are_taken_as_they_are(shape):
    random = np.random.default_rng(0)
    beats, times = beat_times(130, 100, spread=0.2), np.arange(13_000) / 100
    rows = random.normal((90, 60), (6, 5), (len(beats), 2)).T  # as in atrial fibrillation
    if shape == "steps":
        rows = rows[:, beats.searchsorted(times)]
    else:
        rows = np.array([np.interp(times, beats, row) for row in rows])
    rows += random.normal(0, 4 * (shape == "noisy"), rows.shape)
    rows -= (shape == "centred") * rows.mean(axis=1, keepdims=True)
    found = prepared(*rows, 100)
    assert found.whole is None
    np.testing.assert_allclose(found.pair.rows, rows.reshape(2, -1, 10).mean(axis=2), atol=1e-9)
