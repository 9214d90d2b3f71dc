"""Recordings that start inside an artefact, and those that truly start without a pulse."""

import numpy as np
import pytest

from monitor.waveforms.means import MEAN
from tests.support.pulse_trains import RATE, beat_times, kinds, pulse_train, span, stages_of
from tests.support.signals import from_arrays, summarised

SECONDS = 50
BEATS = beat_times(SECONDS)
TIMES = np.arange(SECONDS * RATE) / RATE
ECG = np.exp(-(((TIMES[:, None] - BEATS + 0.15) / 0.012) ** 2)).sum(axis=1)
ECG += np.random.default_rng(0).normal(0, 0.01, len(TIMES))
PRESSURE = pulse_train(BEATS, SECONDS)
VELOCITY = pulse_train(BEATS, SECONDS, low=35, height=55, noise=1)


def starting_with(wave, level, height=0.0, seconds=14):
    spoilt = wave.copy()
    spoilt[span(0, seconds)] = pulse_train(BEATS, seconds, low=level, height=height)
    return spoilt


@pytest.mark.parametrize("witness", [{"ecg": ECG}, {"cbfv": VELOCITY}], ids=["ecg", "doppler"])
@pytest.mark.parametrize(("level", "height"), [(185, 0), (135, 4)])
def test_a_pulseless_start_under_a_beating_heart_is_never_shown(witness, level, height):
    found = summarised(from_arrays(RATE, abp=starting_with(PRESSURE, level, height), **witness))
    assert np.nanmax(found.trends["map"]) < PRESSURE.mean() + 5
    assert np.isfinite(found.trends["map"][21:]).all()
    assert not found.alarms
    spans = [span for span in found.artefacts if span.channel == "abp"]
    assert spans[0].start_s == 0
    assert 14 <= max(span.end_s for span in spans) < 19  # pulses are sought once they fill 5 s


@pytest.mark.parametrize(("level", "height"), [(185, 0), (130, 14), (85, 10)])
def test_a_start_that_was_believed_is_judged_again(level, height):
    found = summarised(from_arrays(RATE, abp=starting_with(PRESSURE, level, height)))
    assert found.trends["map"][10] == pytest.approx(level + 0.4 * height, abs=2)
    assert found.summary["map"] == pytest.approx(PRESSURE.mean(), abs=1)
    assert found.summary["quality_abp"] < 75
    assert np.isnan(found.beats["map"][found.beats["time_s"] < 13]).all()
    assert found.artefacts[0].start_s == 0
    assert 13 < found.artefacts[0].end_s < 19


def test_a_start_that_outlasts_the_wait_is_withdrawn_when_the_pulse_comes():
    stage = stages_of(abp=starting_with(PRESSURE, 185, seconds=36), ecg=ECG)["abp"]
    assert stage.artefacts.seconds_within(0, 36) == pytest.approx(36)
    assert stage.means.good(0)[MEAN].max() < 100


@pytest.mark.parametrize("level", [20, 150])
def test_a_doppler_that_starts_without_a_pulse_is_never_shown(level):
    found = summarised(from_arrays(RATE, abp=PRESSURE, cbfv=starting_with(VELOCITY, level)))
    assert np.nanmax(np.abs(found.trends["mcbfv"] - VELOCITY.mean())) < 5
    assert found.artefacts[0][:2] + found.artefacts[0][3:] == ("cbfv", 0, "probe_loss")


def test_a_low_pressure_without_a_pulse_is_shown_at_once_and_alarms():
    found = summarised(from_arrays(RATE, abp=starting_with(PRESSURE, 40, seconds=30), ecg=ECG))
    assert found.trends["map"][3] == pytest.approx(40, abs=1)
    assert [(alarm["id"], alarm["start_s"]) for alarm in found.alarms] == [("map_low", 18)]
    assert all(span.start_s > 29 for span in found.artefacts)


def test_a_stuck_line_that_opens_onto_hypotension_is_never_shown():
    found = summarised(from_arrays(RATE, abp=starting_with(PRESSURE / 2, 185), ecg=ECG))
    assert np.nanmax(found.trends["map"]) < 60
    assert [alarm["id"] for alarm in found.alarms] == ["map_low"]


def test_a_pressure_that_stays_without_a_pulse_is_believed_after_the_wait():
    found = summarised(from_arrays(RATE, abp=pulse_train(BEATS, SECONDS, 75, 0), ecg=ECG))
    assert np.isnan(found.trends["map"][:29]).all()
    assert found.trends["map"][32:] == pytest.approx(75, abs=0.5)
    assert not found.artefacts
    assert not found.alarms


def test_a_pulse_that_returns_to_both_channels_leaves_the_start_standing():
    stages = stages_of(abp=starting_with(PRESSURE, 80), cbfv=starting_with(VELOCITY, 50))
    assert all(stage.artefacts.seconds_within(0, 12) == 0 for stage in stages.values())


def test_a_true_collapse_leaves_the_start_standing():
    share = np.interp(TIMES, (15, 20), (1.5, 0.5))
    assert not kinds(stages_of(abp=pulse_train(BEATS, SECONDS, 70 * share, 45 * share))["abp"])
