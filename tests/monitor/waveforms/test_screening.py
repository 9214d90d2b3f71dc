import numpy as np
import pytest

from drivers.simulator.faults import FAULTS, spoil
from monitor.model.settings import Settings
from monitor.waveforms.means import MEAN
from tests.support import labelled_pressure
from tests.support.pulse_trains import RATE, beat_times, kinds, pulse_train, span, stages_of
from tests.support.signals import from_arrays, simulated
from tests.support.waveform_trials import filled, last_tick

SECONDS = 80
BEATS = beat_times(SECONDS)
TIMES = np.arange(SECONDS * RATE) / RATE


@pytest.fixture
def waves():
    velocity = pulse_train(BEATS, SECONDS, low=35, height=55, noise=1)
    return {"abp": pulse_train(BEATS, SECONDS), "cbfv_left": velocity}


def assert_only_good_means_remain(stage, clean):
    means = stage.means.good(0)[MEAN]
    assert len(means) > 45
    assert np.abs(means - clean).max() < 3.5


def test_the_labelled_icu_artefacts_are_caught_and_clean_time_is_kept(data):
    caught, lost = labelled_pressure.icu_shares(data)
    assert caught >= 0.95
    assert lost <= 0.03


def test_all_nine_cuff_recalibrations_are_caught(data):
    shares, other_seconds = labelled_pressure.recalibrations(data)
    assert len(shares) == 9
    assert min(shares) > 0.9
    assert other_seconds < 5


@pytest.mark.parametrize("kind", [kind for kind in FAULTS if kind != "diathermy"])
def test_a_fault_becomes_a_gap_of_its_kind_on_its_channel_alone(kind, waves):
    role, seconds = FAULTS[kind]
    clean, where = waves[role].mean(), span(30.3, 30.3 + seconds)
    waves[role][where] = spoil(kind, waves[role][where], np.random.default_rng(0))
    stages = stages_of(**waves)
    # Without a step that passes for a foot, a cuff's plateaus cannot be told from a damped line.
    assert {kind, "damped" if kind == "recalibration" else kind} & kinds(stages[role])
    assert stages[role].artefacts.seconds_within(30.3, 30.3 + seconds) > 0.9 * seconds
    assert stages[role].artefacts.seconds_within(0, SECONDS) < seconds + 4
    assert_only_good_means_remain(stages[role], clean)
    assert not any(kinds(stages[other]) for other in stages if other != role)


@pytest.mark.parametrize("role", ["abp", "cbfv_left"])
@pytest.mark.parametrize("seconds", [0.1, 0.5, 2, 6])
def test_a_gap_filled_with_zeros_is_an_artefact(role, seconds, waves):
    clean = waves[role].mean()
    waves[role][span(30.3, 30.3 + seconds)] = 0
    stage = stages_of(**waves)[role]
    assert stage.artefacts.seconds_within(30.3, 30.3 + seconds) == pytest.approx(seconds)
    assert_only_good_means_remain(stage, clean)


@pytest.mark.parametrize("role", ["abp", "cbfv_left"])
@pytest.mark.parametrize("start", [30.1, 30.4, 30.7])
@pytest.mark.parametrize(("samples", "seconds"), [(1, 1.2), (1, 5), (25, 3), (200, 6)])
def test_repeated_samples_are_an_artefact(role, start, samples, seconds, waves):
    where = span(start, start + seconds)
    last = waves[role][where.start - samples : where.start]
    waves[role][where] = np.resize(last, where.stop - where.start)
    stage = stages_of(**waves)[role]
    assert stage.artefacts.seconds_within(start, start + seconds) > 0.9 * seconds
    assert stage.artefacts.seconds_within(start + seconds + 3, SECONDS) == 0


@pytest.mark.parametrize(("role", "ceiling"), [("abp", 100), ("cbfv_left", 72)])
def test_clipped_pulses_are_an_artefact(role, ceiling, waves):
    waves[role][span(30, 50)] = waves[role][span(30, 50)].clip(max=ceiling)
    stage = stages_of(**waves)[role]
    assert kinds(stage) == {"clipping"}
    assert 18 < stage.artefacts.seconds_within(0, SECONDS) < 22


@pytest.mark.parametrize("level", [60, 150])
def test_diathermy_on_the_doppler_is_an_artefact(level, waves):
    clean = waves["cbfv_left"].mean()
    hiss = np.random.default_rng(0).uniform(0.2, 1.8, 20 * 50).repeat(5)
    waves["cbfv_left"][span(30, 50)] = level * hiss
    stage = stages_of(**waves)["cbfv_left"]
    assert stage.artefacts.seconds_within(30, 50) > 18
    assert np.median(stage.means.good(52)[MEAN]) == pytest.approx(clean, abs=1)


@pytest.mark.parametrize("seconds", [0.6, 1.2, 1.8])
def test_a_probe_loss_as_short_as_a_pause_of_the_heart_is_an_artefact(seconds, waves):
    clean, where = waves["cbfv_left"].mean(), span(30.3, 30.3 + seconds)
    waves["cbfv_left"][where] = np.random.default_rng(0).uniform(4, 5, where.stop - where.start)
    stage = stages_of(**waves)["cbfv_left"]
    assert stage.artefacts.seconds_within(30.3, 30.3 + seconds) > 0.9 * seconds
    assert_only_good_means_remain(stage, clean)


@pytest.mark.parametrize("level", [0, 240])
def test_brief_doppler_dropouts_and_spikes_are_filtered_out_and_cost_no_beat(level, waves):
    clean = waves["cbfv_left"].mean()
    waves["cbfv_left"][(np.arange(len(TIMES)) % 311) < 3] = level
    stage = stages_of(**waves)["cbfv_left"]
    assert not kinds(stage)
    assert_only_good_means_remain(stage, clean)


@pytest.mark.parametrize("per_minute", [26, 45, 120, 180, 235])
@pytest.mark.parametrize("rate", [100, 250, 1000])
def test_any_heart_rate_is_counted_and_is_no_artefact(per_minute, rate):
    pressure = pulse_train(beat_times(40, per_minute, spread=0.01), 40, rate=rate)
    source = from_arrays(rate, abp=pressure.round())
    assert last_tick(source).values["hr"] == pytest.approx(per_minute, rel=0.03)
    assert not kinds(filled(source).history.stages["abp"])


def test_one_huge_spike_does_not_double_the_rate_of_a_pulse_with_a_strong_second_hump():
    pressure = pulse_train(BEATS, 50, hump=0.5)
    pressure[span(30, 30.1)] += 900
    assert last_tick(from_arrays(RATE, abp=pressure)).values["hr"] == pytest.approx(70, abs=3)


def test_atrial_fibrillation_is_no_artefact():
    source = simulated(200, rhythm="fibrillation", roles=("ecg", "abp", "cbfv_left"))
    stages = filled(source).history.stages
    assert not kinds(stages["abp"]) | kinds(stages["cbfv_left"])


def test_weak_premature_beats_with_their_pauses_are_no_artefact():
    beats = BEATS.copy()
    beats[10::3] -= 0.3
    weak = np.isin(beats.searchsorted(TIMES) - 1, np.arange(10, len(beats), 3))
    pressure = pulse_train(beats, SECONDS, height=np.where(weak, 14, 45))
    assert not kinds(stages_of(abp=pressure)["abp"])


@pytest.mark.parametrize("fall_s", [3, 20])
def test_true_hypotension_is_no_artefact(fall_s):
    share = np.interp(TIMES, (30, 30 + fall_s), (1, 0.35))
    source = from_arrays(
        RATE,
        abp=pulse_train(BEATS, SECONDS, low=70 * share, height=45 * share),
        cbfv_left=pulse_train(BEATS, SECONDS, low=35 * share**2, height=55 * share, noise=1),
    )
    assert not any(kinds(stage) for stage in filled(source).history.stages.values())
    assert last_tick(source).values["map"] == pytest.approx(30, abs=2)


def test_pressure_is_shown_when_the_circulation_stops():
    low, height = 20 + 50 * np.exp(-(TIMES - 30).clip(0) / 3), 45 * (BEATS[37] > TIMES)
    pressure = pulse_train(BEATS, SECONDS, low, height)[span(0, 41)]
    values = last_tick(from_arrays(RATE, abp=pressure)).values
    assert 20 < values["map"] < 35
    assert values["sbp"] is None


def test_on_bypass_both_signals_lose_their_pulse_and_go_on():
    share = np.interp(TIMES, (20, 30), (1, 0))
    source = from_arrays(
        RATE,
        abp=pulse_train(BEATS, SECONDS, height=45 * share),
        cbfv_left=pulse_train(BEATS, SECONDS, low=35, height=55 * share, noise=1),
    )
    values = last_tick(source).values
    assert (values["map"], values["mcbfv_left"]) == pytest.approx((70, 35), abs=0.5)


def test_a_lasting_new_level_is_accepted_within_seconds(waves):
    waves["cbfv_left"][span(30, SECONDS)] *= 1.9
    assert stages_of(**waves)["cbfv_left"].artefacts.seconds_within(0, SECONDS) < 10


def test_screening_can_be_turned_off(waves):
    waves["abp"][span(30, 32)] += 200
    stage = filled(from_arrays(RATE, **waves), Settings(screening=False)).history.stages["abp"]
    assert not kinds(stage)
    assert stage.means.good(0)[MEAN].max() > 200


@pytest.mark.parametrize(("role", "leap"), [("abp", 60), ("abp", -45), ("cbfv", 70)])
def test_in_beat_means_a_spike_is_an_artefact_and_a_step_is_not(role, leap):
    means = np.random.default_rng(0).normal(85, 2, 900)
    means[200:220] += leap
    means[600:] += leap
    (spike,) = stages_of(10, **{role: means})[role].artefacts.spans
    assert spike.kind == "spike"
    assert (spike.start, spike.end) == pytest.approx((20, 22), abs=0.5)
