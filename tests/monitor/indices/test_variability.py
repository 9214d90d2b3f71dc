import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.indices.variability import band_powers, coherence, components
from monitor.model.reasons import Unavailable
from tests.support.signals import from_arrays, summarised

BANDS = {"vlf": (0.02, 0.07), "lf": (0.07, 0.15), "hf": (0.15, 0.5)}


def resonance(frequency, variance, count, seed, radius=0.97):
    """An AR(2) process, scaled by the closed form of its variance."""
    a, b = 2 * radius * np.cos(2 * np.pi * frequency), -(radius**2)
    natural = (1 - b) / ((1 + b) * ((1 - b) ** 2 - a**2))
    noise = np.random.default_rng(seed).standard_normal(count)
    return lfilter([np.sqrt(variance / natural)], [1, -a, -b], noise)


@pytest.mark.parametrize("seed", range(5))
def test_components_add_up_to_the_variance(seed):
    values = resonance(0.1, 4, 250, seed) + np.random.default_rng(9).standard_normal(250)
    assert components(values)[1].sum() == pytest.approx(np.mean(values**2), rel=1e-9)


@pytest.mark.parametrize(("rate", "gaps"), [(1.0, False), (1.2, False), (1.0, True)])
def test_band_powers_match_a_known_process(rate, gaps):
    values = 90 + resonance(0.1 / rate, 4, 60_000, 0) + resonance(0.3 / rate, 1.5, 60_000, 1)
    if gaps:
        values[np.arange(60_000) % 2000 < 100] = np.nan
    found = band_powers("x", values, rate, BANDS)
    expected = {"x_mean": 90, "x_variance": 5.5, "x_power_lf": 4, "x_power_hf": 1.5}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.05)
    assert isinstance(found["x_power_vlf"], str) or found["x_power_vlf"] < 0.1


def test_a_band_without_a_pole_has_a_reason():
    found = band_powers("x", resonance(0.1, 4, 250, 0), 1.0, {"hf": (0.6, 0.7)})
    assert "no component" in found["x_power_hf"]


def test_a_series_without_variance_is_singular():
    with pytest.raises(Unavailable, match="singular"):
        components(np.zeros(250))


def test_squared_coherence_matches_the_closed_form():
    x, noise = np.random.default_rng(0).standard_normal((2, 60_000))
    found = coherence(np.array((x, x + np.roll(x, 1) + noise)), 1.0, BANDS)
    for band, edges in BANDS.items():
        passed = 4 * np.cos(np.pi * np.linspace(*edges, 1000)) ** 2
        assert found[f"k2_{band}"] == pytest.approx(np.mean(passed / (passed + 1)), abs=0.015)


def test_heart_period_bands_from_an_ecg():
    random, beats = np.random.default_rng(0), [0.5]
    while beats[-1] < 300:
        swing = np.sin(2 * np.pi * beats[-1] * np.array([0.1, 0.25])) @ (0.04, 0.02)
        beats.append(beats[-1] + 0.9 + swing + 0.002 * random.standard_normal())
    times = np.arange(75_000) / 250
    since = times - np.array(beats)[np.searchsorted(beats, times - 0.3)]
    ecg = np.exp(-0.5 * (since / 0.01) ** 2) + 0.005 * random.standard_normal(len(times))
    summary = summarised(from_arrays(250, ecg=ecg)).summary
    assert summary["hp_mean"] == pytest.approx(900, abs=2)
    assert summary["hp_power_lf"] == pytest.approx(40**2 / 2, rel=0.05)
    assert summary["hp_power_hf"] == pytest.approx(20**2 / 2, rel=0.05)
