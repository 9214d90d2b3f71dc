"""Faults of ICP, rSO2 and end-tidal CO2, and the true extremes that must not pass for them."""

import numpy as np
import pytest

from drivers.readers import read_recording
from drivers.source import Source
from monitor.model.settings import Settings
from monitor.waveforms.means import MEAN
from tests.support.pulse_trains import RATE, beat_times, kinds, pulse_train, span, stages_of
from tests.support.signals import from_arrays, summarised
from tests.support.waveform_trials import filled

CHANNELS = [
    ("etco2", 73, 0.2),
    ("etco2", 38, 1),
    ("etco2", 73, 10),
    ("co2", 73, 100),
    ("rso2", 65, 0.5),
    ("icp", 14, 1),
    ("icp", 14, 5),
]


def wandering(level, rate, seconds=300):
    times = np.arange(round(seconds * rate)) / rate
    return times, level + np.sin(times / 7) + 0.5 * np.sin(times / 2.3)


@pytest.mark.parametrize(("role", "level", "rate"), CHANNELS)
@pytest.mark.parametrize(("slope_s", "noise"), [(0.01, 0), (4, 0.15)])
def test_a_dropout_and_its_slopes_are_an_artefact(role, level, rate, slope_s, noise):
    times, values = wandering(level, rate)
    values *= np.interp(times, (100 - slope_s, 100, 200, 200 + slope_s), (1, 0, 0, 1))
    values += noise * np.random.default_rng(0).standard_normal(len(values))
    stage = stages_of(rate, **{role: values})[role]
    assert kinds(stage) == {"dropout"}
    assert 99 < stage.artefacts.seconds_within(0, 300) < 116
    assert stage.means.good(0)[MEAN].min() > 0.75 * level


@pytest.mark.parametrize(("role", "level", "rate"), CHANNELS[1:])
def test_a_stuck_value_is_an_artefact_from_its_start(role, level, rate):
    times, values = wandering(level, rate)
    values[(times >= 100) & (times < 200)] = level + 0.437
    stage = stages_of(rate, **{role: values})[role]
    assert kinds(stage) == {"flat"}
    assert stage.artefacts.seconds_within(0, 300) == pytest.approx(100, abs=2)
    assert level + 0.437 not in stage.means.good(0)[MEAN]


@pytest.mark.parametrize(
    ("role", "level", "rate"),
    [("etco2", 22, 1), ("etco2", 38.253, 10), ("rso2", 15, 1), ("icp", 60, 1), ("icp", 7.36, 1)],
)
def test_a_numeric_may_hold_its_number_for_many_minutes(role, level, rate):
    assert not kinds(stages_of(rate, **{role: np.full(900 * rate, level)})[role])


def test_beat_means_of_icp_that_are_pinned_at_a_round_number_are_an_artefact():
    times, values = wandering(20, 5)
    values += np.interp(times, (60, 100, 200, 240), (0, 35, 35, 0))
    stage = stages_of(5, icp=values.clip(max=40))["icp"]
    assert stage.artefacts.seconds_within(100, 200) == pytest.approx(100)


@pytest.mark.parametrize(("role", "rate"), [("etco2", 1), ("co2", 20)])
@pytest.mark.parametrize(("true", "noise"), [(38, 0.05), (22.9, 0)])
def test_an_end_tidal_trace_that_is_clipped_gives_no_summary(role, rate, true, noise):
    values = wandering(true, rate, 200)[1].clip(max=22)
    values += noise * np.random.default_rng(0).standard_normal(len(values))
    found = summarised(from_arrays(rate, **{role: values}))
    assert found.summary["etco2"] is None
    assert "clipped" in found.reasons["etco2"]


@pytest.mark.parametrize(
    ("role", "levels"),
    [("icp", (15, 80, 12)), ("icp", (4, 0, -3)), ("rso2", (65, 15, 90)), ("etco2", (38, 12, 95))],
)
def test_true_extremes_are_no_artefact(role, levels):
    times, waves = wandering(0, 1)
    values = np.interp(times, (60, 90, 200, 230), np.repeat(levels, (1, 2, 1))) + waves
    assert not kinds(stages_of(1, **{role: values.round()})[role])


@pytest.mark.parametrize(
    ("role", "value", "kind"),
    [("icp", 320, "out_of_range"), ("rso2", 127, "out_of_range"), ("rso2", 15, "spike")],
)
def test_an_impossible_value_or_leap_is_an_artefact(role, value, kind):
    values = wandering(55, 1)[1]
    values[100:105] = value
    stage = stages_of(1, **{role: values})[role]
    assert kind in kinds(stage)
    assert stage.means.good(0)[MEAN] == pytest.approx(55, abs=2)


def test_an_icp_wave_that_is_open_to_air_or_clipped_is_an_artefact():
    wave = pulse_train(beat_times(100), 100, low=25, height=10, noise=0.05)
    wave[span(20, 40)] = np.random.default_rng(0).normal(0.2, 0.05, 20 * RATE)
    wave[span(60, 80)] = wave[span(60, 80)].clip(max=30)
    stage = stages_of(icp=wave)["icp"]
    assert kinds(stage) == {"dropout", "clipping"}
    assert stage.artefacts.seconds_within(20, 40) > 19
    assert stage.artefacts.seconds_within(60, 80) > 18
    assert stage.artefacts.seconds_within(0, 100) < 44


@pytest.mark.parametrize(("low", "height", "step"), [(55, 20, 0.25), (20, 5, 1), (-1, 3, 0.1)])
def test_a_high_low_or_coarsely_rounded_icp_wave_is_no_artefact(low, height, step):
    wave = pulse_train(beat_times(40), 40, low=low, height=height, noise=0.02)
    rounded = (wave / step).round() * step
    assert not kinds(stages_of(icp=rounded)["icp"])
    interpolated = np.interp(
        np.arange(0, len(wave) / 4, 0.2501), np.arange(len(wave) / 4), rounded[::4]
    )
    assert not kinds(stages_of(icp=interpolated)["icp"])


def test_screening_of_levels_can_be_turned_off():
    source = from_arrays(1, rso2=np.repeat([65.437, 0], 100))
    assert not kinds(filled(source, Settings(screening=False)).history.stages["rso2"])


@pytest.mark.parametrize("name", ["head_injury/p09.csv", "co2_steps/c09.csv"])
def test_real_low_icp_and_real_steps_of_co2_are_no_artefact(data, name):
    stages = filled(Source(read_recording(data / "cohorts" / name))).history.stages
    screened = stages.keys() & {"icp", "etco2", "rso2"}
    assert screened
    assert not any(kinds(stages[role]) for role in screened)
