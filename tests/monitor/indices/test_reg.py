import numpy as np
import pytest

from monitor.indices.reg import geometry
from monitor.model.reasons import Unavailable
from tests.support.signals import from_arrays, summarised


def cosine_pulses(height, rise, period, seconds=8):
    """Half a cosine up, and a slower one down."""
    since = (np.arange(seconds * 250) / 250 + 0.1) % period
    phase = np.where(since < rise, since / rise, 1 + (since - rise) / (period - rise))
    return height * (1 - np.cos(np.pi * phase)) / 2


def features(height, rise, period):
    steepest, rate = np.pi * height / (2 * rise), 60 / period
    volume = steepest * (416 - 1.56 * rate) / 1000
    return {
        "reg_range": height,
        "reg_time_between_maxima": period,
        "reg_time_between_minima": period,
        "reg_rise_time": rise,
        "reg_slope": height / rise,
        "reg_area": height * period / 2,
        "reg_systolic_area": height * rise / 2,
        "reg_derivative_max": steepest,
        "reg_derivative_range": steepest + np.pi * height / (2 * (period - rise)),
        "reg_cbv_rel": volume,
        "reg_cbf_est": volume * rate / 60,
    }


@pytest.mark.parametrize("shape", [(0.1, 0.2, 0.8), (0.02, 0.3, 1.6), (2.0, 0.12, 0.4)])
def test_geometry_matches_analytic_pulses(shape):
    assert geometry(cosine_pulses(*shape)) == pytest.approx(features(*shape), rel=0.002)


def test_a_gap_makes_no_long_pulse():
    wave = cosine_pulses(0.1, 0.2, 0.8)
    wave[900:1200] = np.nan
    assert geometry(wave) == pytest.approx(features(0.1, 0.2, 0.8), rel=0.002)


def test_one_pulse_is_too_few():
    with pytest.raises(Unavailable, match="too few"):
        geometry(cosine_pulses(0.1, 0.2, 5.0))


@pytest.mark.parametrize("rate", [100, 250, 1000])
def test_a_sine_gives_its_closed_forms_through_the_filters_at_any_rate(rate):
    source = from_arrays(
        rate, reg=80 + 0.05 * np.sin(2 * np.pi * 1.25 * np.arange(60 * rate) / rate)
    )
    trends = summarised(source).trends
    step, height = 2 * np.pi * 1.25 / 250, 0.05 / np.sqrt(1 + (1.25 / 4) ** 4)
    expected = features(2 * height, 0.4, 0.8) | {
        "reg_sd1": height * np.sin(10 * step),
        "reg_sd2": height * np.cos(10 * step),
        "reg_r": np.cos(20 * step),
        "reg_ccm": step**3 / np.pi,
    }
    assert {name: trends[name][-1] for name in expected} == pytest.approx(expected, rel=0.02)


def test_polarity_and_lag_are_settings():
    wave = cosine_pulses(0.1, 0.25, 1.0, seconds=30)
    upright = summarised(from_arrays(250, reg=80 + wave)).summary
    settings = {"polarity": "inverted", "lag_s": 0.04}
    inverted = summarised(from_arrays(250, reg=80 - wave), reg=settings).summary
    assert inverted["reg_rise_time"] == pytest.approx(upright["reg_rise_time"])
    assert inverted["reg_sd1"] == pytest.approx(upright["reg_sd1"] / 2, rel=0.05)


@pytest.mark.parametrize(("rate", "reason"), [(250, "flat"), (5, "too slow")])
def test_a_flat_or_slow_channel_gives_a_reason(rate, reason):
    values = 80 + (rate == 5) * np.sin(np.arange(30 * rate))
    found = summarised(from_arrays(rate, reg=values))
    assert reason in found.reasons["reg_sd1"]
    assert reason in found.reasons["reg_range"]
