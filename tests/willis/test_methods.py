import numpy as np
import pytest
from scipy.signal import resample_poly

from drivers.errors import InputError
from tests.support.noise_free import PUBLISHED, RATE, noise_free
from tests.support.signals import from_arrays, summarised
from willis.methods import ari, granger, poincare, tfa

PRESSURE, CLEAN = noise_free(6, seed=0)
VELOCITY = CLEAN + 0.5 * np.random.default_rng(0).standard_normal(len(CLEAN))


def test_tfa_matches_carnet_from_lists(data):
    sample = np.loadtxt(data / "autoregulation/tfa_sample_data.csv", delimiter=",", skiprows=1)
    pair = sample[:, 1].tolist(), sample[:, 2].tolist()
    found = tfa(*pair, 10)
    expected = pytest.approx((0.957862945829, 52.9657724425, 0.573036097578, 1.47516260136))
    assert (found.gain_lf, found.phase_vlf, found.coherence_hf, found.gain_norm_lf) == expected
    assert found.reasons == {}
    band = (found.frequency >= 0.2) & (found.frequency < 0.5)
    assert found.coherence[band].mean() == pytest.approx(found.coherence_hf)
    everything = tfa(*pair, 10, coherence_threshold=False, remove_negative_phase=False)
    assert everything.phase_vlf == pytest.approx(46.4608791323)
    assert tfa(*pair, 10, preset="duarte").frequency[1] == pytest.approx(0.01)


def test_arrays_give_the_numbers_of_an_analysis():
    velocity = VELOCITY.copy()
    velocity[1000:1020] = np.nan
    summary = summarised(from_arrays(RATE, abp=PRESSURE, cbfv=velocity)).summary
    found = ari(PRESSURE, velocity, RATE)
    assert found.low < found.value == pytest.approx(summary["ari"], abs=0.01)
    assert found.value == pytest.approx(6, abs=0.5)
    assert found.p_impaired < 0.01
    assert tfa(PRESSURE, velocity, RATE).gain_lf == pytest.approx(summary["tfa_gain_lf"], 1e-3)
    for method in PUBLISHED:
        assert ari(PRESSURE, velocity, RATE, method=method).value == summary[f"ari_{method}"]
    assert ari(PRESSURE, velocity, RATE, method="tdm").fit == pytest.approx(
        summary["rho_tdm"], 1e-3
    )


@pytest.mark.parametrize("rate", [1, 4, 100])
def test_the_rate_does_not_matter(rate):
    pair = [resample_poly(x, rate, RATE, padtype="mean") for x in (PRESSURE, VELOCITY)]
    assert ari(*pair, rate).value == pytest.approx(ari(PRESSURE, VELOCITY, RATE).value, abs=0.3)
    assert tfa(*pair, rate).gain_lf == pytest.approx(
        tfa(PRESSURE, VELOCITY, RATE).gain_lf, rel=0.03
    )


@pytest.mark.parametrize(
    ("velocity", "reason"),
    [
        (VELOCITY[:0], "too few"),
        (VELOCITY[:3], "too few"),
        (VELOCITY[:600], "too little good signal"),
        (np.full(3000, np.inf), "too few"),
        (np.full(3000, 50), "constant"),
        (np.where(np.arange(3000) % 80 < 25, np.nan, VELOCITY), "too many gaps"),
    ],
)
def test_unusable_signals_give_none_and_a_reason(velocity, reason):
    pair = PRESSURE[: len(velocity)], velocity
    for method in (None, "tdm", "pm_sr", "duarte"):
        found = ari(*pair, RATE, method=method)
        assert found.value is found.p_impaired is None
        assert reason in found.reason
    spectra = tfa(*pair, RATE)
    assert spectra.gain_lf is None
    assert reason in spectra.reasons["gain_lf"]


def test_poincare_of_a_sine():
    found = poincare(np.sin(2 * np.pi * np.arange(2020) / 200).tolist())
    assert (found.sd_ratio, found.r) == pytest.approx((np.tan(np.pi / 10), np.cos(np.pi / 5)))
    assert found.reason is None


def test_poincare_of_too_little():
    assert "too few points" in poincare([1, 2, 3]).reason
    flat = poincare([0.1] * 100)
    assert (flat.sd1, flat.sd2, flat.r, flat.ccm) == (0, 0, None, None)
    assert flat.reason


def test_granger_is_indexed_by_cause_then_effect():
    series = np.random.default_rng(0).standard_normal((400, 3))
    series[:, 1] += np.roll(series[:, 0], 2)
    series[:, 2], series[50, 0] = 5, np.nan
    found = granger(series.tolist())
    assert found.order[0, 1] == 2
    assert found.strength[0, 1] == pytest.approx(np.log(2), abs=0.15)
    assert found.p_value[0, 1] < 1e-20 < 0.01 < found.p_value[1, 0]
    assert set(found.reasons) == {(0, 2), (2, 0), (1, 2), (2, 1)}
    assert "too few samples" in granger(series[:20]).reasons[0, 1]
    assert "too few samples" in granger(series[:0]).reasons[0, 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tfa(PRESSURE, VELOCITY[1:], 10), "3000 samples and cbfv 2999"),
        (lambda: tfa(PRESSURE, VELOCITY, 0), "fs is 0"),
        (lambda: tfa(PRESSURE, VELOCITY, 10, detrent=True), "detrent.*the options are"),
        (lambda: tfa(PRESSURE, VELOCITY, 10, segment_s=1), "segment_s=1.*20"),
        (lambda: ari(PRESSURE, VELOCITY, float("nan")), "fs is nan"),
        (lambda: ari(PRESSURE, VELOCITY, "10"), "fs is '10'"),
        (lambda: ari(["high"], [1], 10), "abp must be an array of real numbers"),
        (lambda: ari(PRESSURE, VELOCITY, 10, method="best"), "choose from.*tdm_rho"),
        (lambda: poincare([[1, 2], [3, 4]]), "one series"),
        (lambda: poincare(PRESSURE + 1j), "real numbers"),
        (lambda: poincare(PRESSURE, lag=0), "lag is 0"),
        (lambda: poincare(PRESSURE, lag=0.08), "whole number"),
        (lambda: granger(PRESSURE), "samples by variables"),
        (lambda: granger([PRESSURE, VELOCITY]), "2 samples of 3000 variables"),
        (lambda: granger([[1, 2], [3]]), "real numbers"),
        (lambda: granger(np.ones((50, 2)), max_lag=-1), "max_lag is -1"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
