import numpy as np
import pytest
from scipy import signal

from monitor.engine.engine import Engine
from monitor.model.settings import Settings
from tests.support.anaesthetics import SUPPRESSED_SPAN, trends
from tests.support.signals import from_arrays, summarised

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


def background(seconds, rate, size, seed=0):
    white = np.random.default_rng(seed).standard_normal(seconds * rate)
    wave = signal.sosfilt(signal.butter(1, (1, 12), "band", fs=rate, output="sos"), white)
    return size * wave / wave.std()


def log_shares(frequencies, density):
    powers = np.array(
        [density[(frequencies >= a) & (frequencies < b)].sum() for a, b in BANDS.values()]
    )
    return np.log(powers / powers.sum())


def test_one_window_matches_scipys_periodogram():
    source, engine = from_arrays(256, eeg=background(10, 256, 15)), Engine(Settings())
    engine.add_channel("eeg", 256)
    engine.feed("eeg", source.read("eeg", 0, 10))
    *_, tick = engine.advance(10)
    end = engine.history.stages["eeg"].ring.written
    sections, raw = (
        signal.butter(2, (0.1, 50), "band", fs=256, output="sos"),
        background(10, 256, 15),
    )
    wave = signal.sosfilt(sections, raw, zi=signal.sosfilt_zi(sections) * raw[0])[0]
    frequencies, density = signal.periodogram(wave[end - 512 : end], 256, "hann")
    found = [tick.values[f"eeg_{band}"] for band in BANDS]
    np.testing.assert_allclose(found, log_shares(frequencies, density), rtol=1e-6)
    decibels = 10 * np.log10(density[1:81])
    np.testing.assert_allclose(tick.plots["eeg_bands"]["decibels"], decibels, atol=0.01)
    share = density[1:60].cumsum() / density[1:60].sum()
    assert tick.values["eeg_spectral_edge"] == frequencies[1:60][share >= 0.95][0]


@pytest.mark.parametrize("rate", [125, 1024])
def test_tones_have_their_share_of_power_at_any_rate(rate):
    times, sizes = np.arange(20 * rate) / rate, np.array([30, 10, 20, 5])
    wave = sizes @ np.sin(2 * np.pi * np.outer([2, 6, 10, 20], times))
    summary = summarised(from_arrays(rate, eeg=wave)).summary
    found = [summary[f"eeg_{band}"] for band in BANDS]
    np.testing.assert_allclose(found, np.log(sizes**2 / (sizes @ sizes)), atol=0.04)


@pytest.mark.parametrize(("share", "hum"), [(0, 0), (0.3, 0), (0.7, 0), (0.7, 30), (1, 0)])
def test_suppression_ratio_is_the_planted_share(share, hum):
    times = np.arange(80 * 256) / 256
    wave = np.where(times % 10 < 10 * share, background(80, 256, 0.8), background(80, 256, 25, 1))
    found = summarised(from_arrays(256, eeg=wave + hum * np.sin(2 * np.pi * 50 * times)))
    assert found.trends["eeg_bsr"][-1] == pytest.approx(100 * share, abs=5)


def test_real_burst_suppression_is_seen(data):
    start, end = SUPPRESSED_SPAN
    assert np.mean(trends(data, 21, start - 70, end)["eeg_bsr"][70:] > 10) > 0.7


@pytest.mark.parametrize("span", [(0, 450), (5500, 5950)])
def test_quiet_awake_eeg_is_not_suppression(data, span):
    ratio = trends(data, 23, *span)["eeg_bsr"]
    assert np.mean(ratio < 5) > 0.9
    assert np.nanmax(ratio) < 5


def test_slow_eeg_gives_a_reason():
    assert "too slow" in summarised(from_arrays(50, eeg=background(9, 50, 9))).reasons["eeg_alpha"]
