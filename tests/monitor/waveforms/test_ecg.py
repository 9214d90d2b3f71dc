import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from tests.support.labelled_beats import stage_by_second, streamed, tally
from tests.support.pulse_trains import pulse_train
from tests.support.signals import from_arrays, summarised

# Each wave as seconds from the R wave, width and millivolts.
P_WAVE, SPIKE = (-0.16, 0.025, 0.15), (-0.06, 0.002, 3)
QRS = ((-0.025, 0.008, -0.1), (0, 0.01, 1), (0.028, 0.009, -0.25))
NORMAL = (P_WAVE, *QRS, (0.27, 0.05, 0.3))
BROAD = ((0, 0.035, -1.5), (0.3, 0.07, 0.6))
PACED = (SPIKE, (0, 0.03, -1), (0.3, 0.06, 0.4))
SHAPES = {
    "broad": BROAD,
    "paced": PACED,
    "paced twice": ((-0.24, 0.002, 3), (-0.2, 0.025, 0.12), *PACED),
    "tall T": (P_WAVE, *QRS, (0.28, 0.04, 1.0)),
    "low voltage": (P_WAVE, (0, 0.01, 0.25), (0.028, 0.009, -0.1), (0.27, 0.05, 0.3)),
}
TIMES = np.arange(60 * 250) / 250
WHITE = np.random.default_rng(1).standard_normal(len(TIMES))


def rhythm(per_minute, seconds=60):
    beats = np.cumsum(60 / per_minute * np.random.default_rng(0).normal(1, 0.02, 300))
    return beats[beats < seconds - 0.5]


def drawn(beats, shape=NORMAL, seconds=60, rate=250, noise=0.01):
    times = np.arange(seconds * rate) / rate
    ecg = 0.2 * np.sin(1.5 * times) + noise * np.random.default_rng(2).standard_normal(len(times))
    squeeze = min(np.sqrt(np.median(np.diff(beats))), 1.2)  # P and T close in as the rate rises
    for beat in beats:
        near = slice(max(int((beat - 0.6) * rate), 0), int((beat + 0.9) * rate))
        for centre, width, height in shape:
            scale = squeeze if abs(centre) > 0.1 and width > 0.01 else 1
            ecg[near] += height * np.exp(
                -0.5 * ((times[near] - beat) / scale - centre) ** 2 / width**2
            )
    return ecg


def errors(ecg, beats, rate=250):
    """How many beats are extra, and how many are missed."""
    return tally(streamed(ecg, rate), beats)[1:].tolist()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("per_minute", [25, 60, 120, 180, 240])
def test_every_beat_is_found_at_any_rate_and_either_polarity(per_minute, sign):
    beats = rhythm(per_minute)
    assert errors(sign * drawn(beats), beats) == [0, 0]


@pytest.mark.parametrize("rate", [125, 360, 1000])
def test_r_waves_are_placed_between_samples(rate):
    beats = rhythm(70)
    offsets = streamed(drawn(beats, rate=rate), rate) - beats
    assert abs(offsets.mean()) < 0.002
    assert offsets.std() < 0.0004


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("per_minute", [40, 110])
def test_odd_complexes_count_once(shape, per_minute):
    beats = rhythm(per_minute)
    assert errors(drawn(beats, SHAPES[shape], rate=500), beats, 500) == [0, 0]


def test_bigeminy_fibrillation_and_pauses_are_beats():
    sinus, random = rhythm(35), np.random.default_rng(0)
    early = sinus[:-1] + 0.5
    assert errors(drawn(sinus) + drawn(early, BROAD), np.sort([*sinus, *early])) == [0, 0]
    for intervals in (0.3 + random.gamma(2, 0.15, 80), np.tile([0.8, 0.8, 0.8, 0.8, 5.5], 6)):
        assert errors(drawn(intervals.cumsum(), noise=0.02), intervals.cumsum()) == [0, 0]


def test_a_beat_is_known_within_a_second():
    beats = rhythm(47)
    for stage in stage_by_second(drawn(beats), 250):
        if stage.now > beats[1] + 1:  # the very first waits for the second
            assert len(stage.beats) >= np.count_nonzero(beats < stage.now - 0.7)


def low_passed(hertz, values):
    return sosfilt(butter(2, hertz, fs=250, output="sos"), values)


NOT_HEARTS = {
    "white": 0.1 * WHITE,
    "drift": 0.01 * WHITE.cumsum(),
    "slow": low_passed(10, WHITE),
    "bursts": 0.1 * WHITE * np.exp(8 * low_passed(1, WHITE[::-1])),
    "50 Hz": np.sin(2 * np.pi * 50.1 * TIMES) + 0.01 * WHITE,
    "60 Hz": np.sin(2 * np.pi * 60 * TIMES),
    "swelling hum": np.sin(2 * np.pi * 50 * TIMES) * (1 + 0.5 * np.sin(7 * TIMES)),
}


@pytest.mark.parametrize("kind", NOT_HEARTS)
def test_noise_or_hum_gives_no_beats_and_a_reason(kind):
    found = summarised(from_arrays(250, ecg=NOT_HEARTS[kind]))
    assert found.beats["time_s"].size == 0
    assert "ECG" in found.reasons["hr"]


@pytest.mark.parametrize("hertz", [50, 60])
def test_beats_are_found_under_hum_three_times_their_size(hertz):
    beats = rhythm(70)
    found = streamed(drawn(beats) + 3 * np.sin(2 * np.pi * hertz * TIMES), 250)
    np.testing.assert_allclose(found, beats, atol=0.003)


@pytest.mark.parametrize("left", [P_WAVE, SPIKE])
def test_p_waves_or_pacing_spikes_alone_are_no_heartbeat(left):
    beats = rhythm(70)
    before, after = beats[beats < 20], beats[beats > 20]
    assert errors(drawn(before, (*NORMAL, left)) + drawn(after, (left,)), before) == [0, 0]


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_all_beats_on_both_sides_of_a_flat_run(filler):
    beats = rhythm(70)
    ecg = np.where(abs(TIMES - 30) < 10, filler, drawn(beats))
    found = summarised(from_arrays(250, ecg=ecg))
    assert tally(found.beats["time_s"], beats[abs(beats - 30) > 10])[1:].tolist() == [0, 0]
    assert np.nanmax(found.beats["interval_s"]) < 1
    assert np.isnan(found.trends["hr"][26:40]).all()


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_change_of_gain_costs_at_most_three_seconds(gain):
    beats = rhythm(70)
    found = streamed(drawn(beats) * np.where(TIMES > 30, gain, 1), 250)
    assert not tally(found[abs(found - 31.2) > 1.8], beats[abs(beats - 31.2) > 1.8])[1:].any()


@pytest.mark.parametrize("fault", ["white", "50 Hz", "flat"])
def test_the_pulse_takes_over_and_gives_back(fault):
    beats = rhythm(70)
    ecg = np.where(abs(TIMES - 30) < 10, NOT_HEARTS.get(fault, 0), drawn(beats))
    pressure = pulse_train(np.concatenate(([-1], beats + 0.2, [61])), 60)
    found = summarised(from_arrays(250, ecg=ecg, abp=pressure))
    np.testing.assert_allclose(found.trends["hr"][8:], 70, atol=3)
    times = found.beats["time_s"]
    assert abs(len(times) - len(beats)) <= 1
    late = times - beats[np.abs(times[:, None] - beats).argmin(axis=1)]
    assert np.abs(late[abs(times - 30) > 12]).max() < 0.003
    assert late[abs(times - 30) < 8] == pytest.approx(0.2, abs=0.04)
