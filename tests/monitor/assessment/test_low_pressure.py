"""Dying patients sound a high alarm, and short work on the line does not."""

import numpy as np
import pytest

from drivers.readers import read_recording
from drivers.recording import Recording, stamped_trace
from drivers.source import Source
from monitor.model.settings import Settings
from tests.support.high_alarms import episodes, pressure_ticks
from tests.support.pulse_trains import beat_times, pulse_train

LOW, LOST = "map_low", "pressure_lost_or_arrest"
RATE, SECONDS, FALL = 100, 80, 15.3
TIMES = np.arange(SECONDS * RATE) / RATE
BEATS = beat_times(SECONDS)
NOISE = np.random.default_rng(0).normal(0, 0.2, len(TIMES))
PULSE = pulse_train(BEATS, SECONDS, low=0, height=1, noise=0, rate=RATE)
PULSE -= PULSE.mean()
NORMAL = 85 + 45 * PULSE + NOISE
COMPRESSIONS = np.sin(2 * np.pi * 1.83 * TIMES).clip(0)
R_WAVES = np.exp(-((np.abs(TIMES[:, None] - BEATS).min(axis=1) / 0.015) ** 2)) + NOISE / 20


def becomes(after, before=NORMAL, start=FALL, end=np.inf):
    return np.where((start <= TIMES) & (end > TIMES), after, before)


def alarms(settings=None, **signals):
    """Each keyword is a role, with a wave, or with a numeric's interval and the wave it reads."""
    traces = []
    for role, signal in signals.items():
        rate, step = (0, signal[0] * RATE) if isinstance(signal, tuple) else (RATE, 1)
        values = signal[1] if isinstance(signal, tuple) else signal
        traces.append(stamped_trace(role, "", rate, TIMES[::step], values[::step]))
    source = Source(Recording(traces, units_are_sure=True), {role: role for role in signals})
    return episodes(pressure_ticks(source, settings))


COLLAPSES = {
    "asystole": {"abp": becomes(8 + NOISE), "ecg": becomes(NOISE / 20, R_WAVES)},
    "electrical activity without a pulse": {"abp": becomes(8 + NOISE), "ecg": R_WAVES},
    "CPR at 80/4": {"abp": becomes(4 + 76 * COMPRESSIONS + NOISE)},
    "CPR at 110/0, with pauses": {"abp": becomes(110 * COMPRESSIONS * (TIMES % 22 < 17) + NOISE)},
    "ECMO": {"abp": becomes(50 + NOISE), "cbfv": becomes(35 + 12 * PULSE, 55 + 50 * PULSE) + NOISE},
    "clipped": {"abp": becomes(np.minimum(50 + 60 * PULSE + NOISE, 60))},
    "repeated": {"abp": becomes(np.tile(NORMAL[:RATE] - 40, SECONDS))},
    "flat": {"abp": becomes(0)},
    "out of range": {"abp": becomes(NORMAL - 140)},
    "with gaps": {"abp": becomes(np.where(TIMES % 7 < 3, np.nan, 8 + NOISE))},
    "a numeric of 8": {"map": (1, becomes(8, 85))},
    "a numeric of 15": {"map": (2, becomes(15, 85))},
    "beside an old normal reading": {"abp": becomes(NOISE), "map": (35, becomes(85, 85))},
    "a numeric of 8 beside a stuck wave": {"abp": becomes(85), "map": (1, becomes(8, 85))},
}


@pytest.mark.parametrize("name", COLLAPSES)
def test_a_collapse_sounds_within_24_s_and_no_alarm_ends_while_it_lasts(name):
    found = alarms(**COLLAPSES[name])
    assert FALL < found[0][1] <= np.ceil(FALL) + 24
    assert all(last >= SECONDS - 2 for _, _, last in found)


@pytest.mark.parametrize("screening", [True, False])
@pytest.mark.parametrize("pressure", [110 * COMPRESSIONS + NOISE, 8 + 0 * NOISE])
def test_a_recording_that_begins_in_an_arrest_sounds(pressure, screening):
    (_, first, last), *_ = alarms(Settings(screening=screening), abp=pressure)
    assert (first <= 24, last) == (True, SECONDS)


def test_a_low_pressure_that_is_flushed_again_and_again_sounds():
    ((name, first, last),) = alarms(abp=np.where(TIMES % 18 > 8, 300 + NOISE, NORMAL - 40))
    assert (name, first <= 30, last) == (LOW, True, SECONDS)


def test_an_arrest_sounds_anew_while_map_low_is_on():
    low, lost = alarms(abp=8 + (45 + 30 * PULSE) * np.exp(-(TIMES - 25).clip(0) / 4) + NOISE)
    assert (low[0], low[2], lost[0], lost[2]) == (LOW, SECONDS, LOST, SECONDS)


def test_the_alarm_outlasts_a_flush_and_silence_and_ends_when_pressure_is_back():
    pressure = becomes(NOISE, start=5, end=65)
    pressure = becomes(np.nan, becomes(300, pressure, 32, 44), 48, 60)
    ((name, first, last),) = alarms(abp=pressure)
    assert (name, first) == (LOST, 28)
    assert 65 < last < 78


def test_a_low_pressure_whose_pulse_is_back_is_left_to_map_low():
    lost, low = alarms(abp=becomes(NOISE, NORMAL - 35 * (TIMES > 20), 8, 35))
    assert (lost[0], low[0], low[2]) == (LOST, LOW, SECONDS)
    assert low[1] < lost[2] < SECONDS


HARMLESS = {
    "zeroing": {"abp": becomes(NOISE, NORMAL - 20, end=FALL + 19.9)},
    "zeroing of a numeric": {"map": (1, becomes(0, 65, end=FALL + 19.9))},
    "flush": {"abp": becomes(300 + NOISE, end=FALL + 19.9)},
    "the stream stops": {"abp": becomes(np.nan)},
    "no patient yet": {"abp": becomes(NORMAL, NOISE, start=50.7)},
    "an open line beside a current numeric": {"abp": becomes(NOISE), "map": (1, becomes(85, 85))},
    "a flush beside a numeric with no reading": {
        "abp": becomes(300, start=50, end=65),
        "map": (1, becomes(0, 85)),
    },
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_plainly_no_collapse_raises_no_high_alarm(name):
    assert alarms(**HARMLESS[name]) == []


def test_a_real_zeroing_of_19_s_raises_no_high_alarm(data):
    source = Source(read_recording(data / "icu" / "v131l.hea"))
    source.duration = 120
    assert np.median(source.read("abp", 63, 81).values) < 1
    assert episodes(pressure_ticks(source)) == []
