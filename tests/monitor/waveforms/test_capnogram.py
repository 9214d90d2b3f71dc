import numpy as np
import pytest

from tests.signals import from_arrays, summarised


def capnogram(levels, per_minute, rate):
    """A breath for each level, whose plateau climbs to it."""
    breaths = np.arange(round(len(levels) * 60 / per_minute * rate)) / rate * per_minute / 60
    shape = np.interp(breaths % 1, (0, 0.35, 0.45, 0.93, 1), (0, 0, 0.88, 1, 0))
    noise = 0.05 * np.random.default_rng(0).standard_normal(len(shape))
    return np.asarray(levels)[breaths.astype(int)] * shape + noise


@pytest.mark.parametrize("role", ["co2", "etco2"])
@pytest.mark.parametrize(("per_minute", "rate"), [(6, 25), (15, 100), (50, 250)])
def test_each_breath_gives_its_end_tidal_value(role, per_minute, rate):
    levels = np.repeat([38.0, 44, 31], per_minute)
    found = summarised(from_arrays(rate, **{role: capnogram(levels, per_minute, rate)}))
    assert found.trends["etco2"][[55, 115, 175]] == pytest.approx([38, 44, 31], abs=0.4)
    assert np.nanmin(found.trends["etco2"]) > 30.5


def test_apnoea_gives_no_frozen_value():
    levels = np.repeat([38.0, 0, 40], 15)
    trend = summarised(from_arrays(50, co2=capnogram(levels, 15, 50))).trends["etco2"]
    assert np.isnan(trend[92:122]).all()
    assert trend[135] == pytest.approx(40, abs=0.4)


def test_an_impossible_spike_is_no_breath():
    wave = capnogram(np.full(15, 38.0), 15, 25)
    wave[790] = 500
    trend = summarised(from_arrays(25, co2=wave)).trends["etco2"]
    np.testing.assert_allclose(trend[10:], 38, atol=0.4)


@pytest.mark.parametrize("role", ["co2", "etco2"])
def test_a_channel_without_breaths_is_end_tidal_already(role):
    values = 38 + np.sin(np.arange(600) / 100)
    trend = summarised(from_arrays(10, **{role: values})).trends["etco2"]
    np.testing.assert_allclose(trend[20:], values.reshape(60, 10).mean(axis=1)[20:])
