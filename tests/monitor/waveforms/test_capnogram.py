import numpy as np
import pytest
from scipy.signal import lfilter

from tests.support.pulse_trains import kinds, stages_of
from tests.support.signals import from_arrays, summarised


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


@pytest.mark.parametrize(
    ("role", "rate", "noise", "step"),
    [("co2", 200, 0.05, 0.001), ("etco2", 20, 0.1, 0.01), ("co2", 62, 0, 1), ("etco2", 5, 0, 0.1)],
)
def test_a_clipped_capnogram_never_gives_a_number(role, rate, noise, step):
    random = np.random.default_rng(0)
    wave = capnogram(random.normal(38, 1.5, 15), 15, rate).clip(max=22)
    wave = (random.normal(wave, noise) / step).round() * step
    found = summarised(from_arrays(rate, **{role: wave}))
    assert np.isnan(found.trends["etco2"]).all()
    assert "clipped" in found.reasons["etco2"]
    assert "artefact (clipped signal)" in found.warnings[0]


def test_a_clipped_capnogram_gives_no_reactivity():
    random = np.random.default_rng(0)
    wave = random.normal(capnogram(random.normal(38, 1.5, 65), 15, 10).clip(max=22), 0.1)
    pressure, velocity = random.normal((90, 60), 1, (len(wave), 2)).T
    found = summarised(from_arrays(10, abp=pressure, cbfv=velocity, co2=wave))
    assert found.summary["wiener_error"] is not None
    assert found.summary["wiener_co2_reactivity"] is None


def test_the_numbers_return_when_the_clipping_ends():
    wave = capnogram(np.full(30, 38.0), 15, 25)
    wave[1000:2000] = wave[1000:2000].clip(max=26)
    found = summarised(from_arrays(25, co2=wave))
    assert [span.kind for span in found.artefacts] == ["clipping"]
    assert np.nanmin(found.trends["etco2"]) > 37.5
    assert found.trends["etco2"][90] == pytest.approx(38, abs=0.4)


@pytest.mark.parametrize("level", [22, 38, 73])
@pytest.mark.parametrize("rate", [25, 125])
def test_a_rounded_capnogram_with_a_level_plateau_is_no_artefact(level, rate):
    expiring, lag = np.arange(60 * rate) / rate % 5 > 1.7, np.exp(-1 / (0.1 * rate))
    wave = lfilter([1 - lag], [1, -lag], level * expiring).round()
    found = summarised(from_arrays(rate, co2=wave))
    assert not found.artefacts
    assert found.summary["etco2"] == level


@pytest.mark.parametrize(("role", "rate"), [("co2", 100), ("etco2", 10)])
def test_a_long_dropout_is_an_artefact_and_the_hypercapnia_around_it_stands(role, rate):
    levels = np.repeat([73.0, 0, 73], (15, 10, 15))
    found = summarised(from_arrays(rate, **{role: capnogram(levels, 15, rate)}))
    ((_, start, end, kind),) = found.artefacts
    assert (start, end, kind) == (pytest.approx(60, abs=1), pytest.approx(101, abs=1), "no_breaths")
    assert found.summary["etco2"] == pytest.approx(73, abs=1)
    assert found.warnings[0].startswith("26% of the")


def test_a_capnogram_that_sticks_is_not_taken_for_an_end_tidal_trace():
    wave = capnogram(np.full(30, 38.0), 15, 25)
    wave[1040:] = 27
    stage = stages_of(25, co2=wave)["co2"]
    assert kinds(stage) == {"flat"}
    assert stage.means.last_good() < 42
