import numpy as np
import pytest

from drivers.readers import read_recording
from drivers.source import Source
from monitor.model.settings import Settings
from monitor.waveforms.alignment import estimate
from tests.support.ari_trials import delay_errors
from tests.support.pulse_trains import RATE, beat_times, simulated_pair, span
from tests.support.signals import from_arrays, simulated
from tests.support.waveform_trials import PAIR, filled, last_tick, ticks


def jittered(beats, seed, missing=0.1):
    random = np.random.default_rng(seed)
    return (beats + random.normal(0, 0.006, len(beats)))[random.random(len(beats)) > missing]


@pytest.mark.parametrize("per_minute", [45, 70, 150])
def test_the_sequence_of_upstrokes_gives_any_delay_within_reach(per_minute):
    beats = beat_times(120, per_minute)
    for delay in np.linspace(-2.4, 2.4, 25):
        found = estimate(jittered(beats, 1) + delay, jittered(beats, 2))
        assert found == ("found", pytest.approx(delay, abs=0.01))


@pytest.mark.parametrize("missing", [(0.6, 0), (0, 0.6)])
def test_pulses_that_one_channel_lacks_are_no_mismatch(missing):
    beats = beat_times(120)
    found = estimate(jittered(beats, 1, missing[0]) + 1.05, jittered(beats, 2, missing[1]))
    assert found == ("found", pytest.approx(1.05, abs=0.01))


@pytest.mark.parametrize(("seconds", "reach"), [(30, 2.5), (60, 10)])
def test_the_upstrokes_of_two_hearts_are_never_given_a_delay(seconds, reach):
    for seed in range(1, 100):
        assert estimate(beat_times(seconds, seed=seed), beat_times(seconds), reach).state != "found"


@pytest.mark.parametrize("condition", ["rest", "propofol"])
def test_a_delay_is_found_and_leaves_ari_as_it_was(condition):
    delay, change = delay_errors(condition, 1, (-2, 1.05, 2))
    assert delay <= 0.05
    assert change <= 0.5


@pytest.mark.parametrize(("condition", "delay"), [("rest", 2.8), ("rest", -7), ("propofol", 5.5)])
def test_a_long_delay_is_not_taken_for_one_a_beat_or_a_breath_shorter(condition, delay):
    pressure, velocity = simulated_pair(220, condition=condition, ari_left=1)
    late = pressure[span(10 - delay, 210 - delay)]
    seen = list(ticks(from_arrays(RATE, abp=late, cbfv_left=velocity[span(10, 210)]), after=100))
    assert [tick.values["delay_left"] for tick in seen] == pytest.approx([delay] * 100, abs=0.05)
    assert "intact" not in {tick.verdicts["left"].word for tick in seen}


@pytest.mark.parametrize("delay", [-1.5, 1.02, -3])
def test_a_delay_put_into_a_real_recording_is_found(data, delay):
    source = Source(read_recording(data / "autoregulation" / "data1000.csv"))
    pressure, velocity = (source.read(role, 0, 336).values[::4] for role in ("abp", "cbfv"))
    plain, late = (
        filled(
            from_arrays(RATE, abp=pressure[span(2 - lag, 330 - lag)], cbfv=velocity[span(2, 330)])
        )
        .finish()
        .values
        for lag in (0, delay)
    )
    assert late["delay"] - plain["delay"] == pytest.approx(delay, abs=0.05)
    assert late["ari"] == pytest.approx(plain["ari"], abs=0.5)


@pytest.mark.parametrize("delay", [0, 0.6])
def test_a_paced_rhythm_is_reported_as_ambiguous(delay):
    tick = last_tick(simulated(200, rhythm="paced", pressure_delay=delay, roles=PAIR))
    assert tick.values["delay_left"] is None
    assert tick.verdicts["left"].word == "undetermined"
    assert "too regular" in tick.verdicts["left"].reason
    assert (tick.values["ari_left"] is None) == bool(delay)


def test_a_setting_overrides_the_estimate():
    source = simulated(300, rhythm="paced", pressure_delay=1.05, ari_left=1, roles=PAIR)
    tick = last_tick(source, Settings(delays={"abp": 1.05}))
    assert tick.values["delay_left"] == 1.05
    assert tick.verdicts["left"].word == "impaired"


@pytest.mark.parametrize("delay", [0.4, 0.88])  # the second is one beat
def test_a_delay_that_sets_in_later_is_followed_and_hides_no_impairment(delay):
    before, velocity = simulated_pair(420, ari_left=1)
    pressure = simulated_pair(420, ari_left=1, pressure_delay=delay)[0]
    pressure[span(0, 300)] = before[span(0, 300)]
    later = list(ticks(from_arrays(RATE, abp=pressure, cbfv_left=velocity), after=290))
    assert later[-1].values["delay_left"] == pytest.approx(delay, abs=0.05)
    assert later[-1].verdicts["left"].word == "impaired"
    assert "intact" not in {tick.verdicts["left"].word for tick in later}
