import numpy as np
import pytest
from scipy import signal

from drivers.readers import read_recording
from drivers.source import Source
from monitor.indices.wiener import fit
from monitor.model.reasons import Unavailable
from tests.support.signals import from_arrays, summarised

PRESSURE_TAPS = np.array([1.2, -0.3, -0.25, -0.2, -0.12, -0.06, -0.03, 0, 0, 0])
CO2_TAPS = np.array([0.3, 1.2, 0.9, 0.4, 0.2])


def planted(rate, seconds, co2_acts=True, noise=0.0):
    """Pressure and velocity in %, and CO2 in mmHg, all about zero."""
    random = np.random.default_rng(0)

    def waves(highest, size):
        white = random.standard_normal(seconds * rate)
        wave = signal.sosfilt(signal.butter(4, highest, fs=rate, output="sos"), white)
        return size * wave / wave.std()

    def through(taps, step, values):
        return signal.lfilter(np.kron(taps, np.arange(step * rate) == 0), 1, values)

    pressure, co2 = waves(0.25, 3), waves(0.05, 1)
    velocity = through(PRESSURE_TAPS, 1, pressure) + co2_acts * through(CO2_TAPS, 5, co2)
    return pressure, velocity + waves(0.4, noise), co2


def expected_band(low, high):
    response = signal.freqz(PRESSURE_TAPS, worN=np.linspace(low, high, 200), fs=1)[1]
    return np.abs(response).mean(), np.angle(response, deg=True).mean()


def test_planted_taps_are_recovered_exactly():
    found = fit(*planted(1, 300))
    np.testing.assert_allclose(found.pressure_taps, PRESSURE_TAPS, atol=1e-6)
    np.testing.assert_allclose(found.co2_taps, CO2_TAPS, atol=1e-6)


def test_a_tenth_missing_in_blocks_costs_no_accuracy():
    pressure, velocity, co2 = planted(1, 600)
    pressure[100:120] = velocity[250:270] = co2[400:420] = np.nan
    found = fit(pressure, velocity, co2)
    np.testing.assert_allclose(found.pressure_taps, PRESSURE_TAPS, atol=1e-6)
    np.testing.assert_allclose(found.co2_taps, CO2_TAPS, atol=1e-6)


@pytest.mark.parametrize("missing", ["nothing", "samples", "seconds", "blocks"])
def test_analysis_recovers_both_responses_with_a_tenth_missing(missing):
    pressure, velocity, co2 = planted(10, 600, noise=0.5)
    length = {"nothing": 6000, "samples": 1, "seconds": 10, "blocks": 100}[missing]
    count = 6000 // length
    lost = np.repeat(np.random.default_rng(1).permutation(count) < count // 10, length)
    signals = {"abp": 90 + 0.9 * pressure, "cbfv": 60 + 0.6 * velocity, "etco2": 38 + co2}
    source = from_arrays(10, **{role: np.where(lost, np.nan, x) for role, x in signals.items()})
    found = summarised(source).summary
    for band, edges in (("vlf", (0.02, 0.07)), ("lf", (0.07, 0.2))):
        gain, phase = expected_band(*edges)
        assert found[f"wiener_co2_gain_{band}"] == pytest.approx(gain, rel=0.05)
        assert found[f"wiener_co2_phase_{band}"] == pytest.approx(phase, abs=3)
    assert found["wiener_co2_reactivity"] == pytest.approx(CO2_TAPS.sum(), rel=0.05)
    assert found["wiener_co2_error"] < 0.5 * found["wiener_error"]


def test_idle_co2_explains_nothing():
    pressure, velocity, co2 = planted(1, 600, co2_acts=False, noise=1)
    both = fit(pressure, velocity, co2)
    assert both.error == pytest.approx(fit(pressure, velocity).error, rel=0.02)
    assert abs(both.co2_taps.sum()) < 0.2


def test_real_gain_and_phase_have_the_papers_sign_and_units(data):
    found = summarised(Source(read_recording(data / "autoregulation/tfa_sample_data.csv"))).summary
    assert found["wiener_gain_lf_left"] == pytest.approx(1.35, abs=0.34)  # its mean and SD
    assert found["wiener_phase_lf_left"] == pytest.approx(35.2, abs=11.6)
    assert found["wiener_co2_error_left"] < found["wiener_error_left"]


def test_constant_co2_leaves_the_first_model_standing():
    pressure, velocity, _ = planted(10, 300)
    source = from_arrays(10, abp=90 + pressure, cbfv=60 + velocity, etco2=np.full(3000, 38.0))
    found = summarised(source)
    assert found.summary["wiener_error"] > 0
    assert found.reasons["wiener_co2_error"] == "no changing CO2 signal"


def test_one_tone_is_singular_and_a_short_series_too_little():
    tone = np.sin(np.arange(300.0))
    with pytest.raises(Unavailable, match="singular"):
        fit(tone, tone)
    with pytest.raises(Unavailable, match="too little"):
        fit(*planted(1, 60))
