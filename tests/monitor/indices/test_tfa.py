import csv

import numpy as np
import pytest
from scipy import signal

from drivers.readers import read_recording
from drivers.source import Source
from monitor.indices.tfa import BANDS, band_values, coherence_limit, transfer
from monitor.model.reasons import Unavailable
from monitor.model.settings import Settings, Tfa
from monitor.offline.analysis import analyse

VARIANTS = {
    "default": {},
    "no_threshold_no_phase_removal": {"coherence_threshold": False, "remove_negative_phase": False},
    "detrend": {"detrend": True},
    "first_2400_samples": {},
}
QUANTITIES = {
    "gain": "Gain_{}",
    "gain_norm": "Gain_{}_norm",
    "phase": "Phase_{}",
    "coherence": "Coh2_{}",
    "power_map": "P_abp_{}",
    "power_mcbfv": "P_cbfv_{}",
}


def noise(rows, count, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, count))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("file", ["tfa_sample_data", "tfa_sample_data_1"])
def test_analysis_matches_carnets_reference(data, file, variant):
    folder, end = data / "autoregulation", 240 if variant == "first_2400_samples" else np.inf
    source, settings = (
        Source(read_recording(folder / f"{file}.csv")),
        Settings(tfa=VARIANTS[variant]),
    )
    summary = analyse(source, settings, end=end, detail="summary").summary
    rows = csv.reader((folder / "expected_tfa.csv").read_text().splitlines())
    expected = {(row[1], row[3]): row[4] for row in rows if (row[0], row[2]) == (file, variant)}
    for side in ("left", "right"):
        for name, quantity in QUANTITIES.items():
            for band in BANDS:
                value = float(expected[side[0].upper(), quantity.format(band)])
                assert summary[f"tfa_{name}_{band}_{side}"] == pytest.approx(value, rel=1e-9)


def test_duartes_preset_matches_scipy():
    x, y = rows = noise(2, 1200).cumsum(axis=1)
    found = transfer(rows, 4.0, Tfa(preset="duarte"))
    x, y, options = x - x.mean(), y - y.mean(), {"fs": 4, "nperseg": 400, "detrend": False}
    response = signal.csd(x, y, **options)[1] / signal.welch(x, **options)[1]
    np.testing.assert_allclose(found.response, response, rtol=1e-9)
    np.testing.assert_allclose(found.coherence, signal.coherence(x, y, **options)[1], rtol=1e-9)
    assert (found.segments, found.coherence_limit) == (5, 0.34)


@pytest.mark.parametrize("segments", [20, 40, 100])
def test_unrelated_signals_pass_the_coherence_limit_one_time_in_twenty(segments):
    count = int(1024 * (1 + 0.4001 * (segments - 1))) + 2
    found = [transfer(noise(2, count, seed), 10.0, Tfa()) for seed in range(20)]
    assert found[0].segments == segments
    share = np.mean([x.coherence[2:-2] > coherence_limit(segments) for x in found])
    assert 0.04 < share < 0.06


def test_segments_avoid_a_long_gap():
    pressure = noise(1, 4000)[0]
    rows = np.array((pressure, 2 * np.roll(pressure, -2)))
    rows[:, 1900:2100] = np.nan
    values = band_values(transfer(rows, 10.0, Tfa()), 50.0, Tfa())
    assert values["tfa_gain_norm_lf"] == pytest.approx(4, rel=0.01)
    assert values["tfa_phase_lf"] == pytest.approx(360 * 0.135 * 0.2, abs=0.5)


def test_too_few_unbroken_segments_give_a_reason():
    rows = noise(2, 3000)
    rows[:, ::1000] = np.nan
    with pytest.raises(Unavailable, match="0 of 3 unbroken segments"):
        transfer(rows, 10.0, Tfa())


def test_each_band_that_cannot_be_measured_says_why():
    pressure, other = noise(2, 3000)
    late = Tfa(hf=(6, 7))
    values = band_values(transfer(np.array((pressure, np.roll(pressure, 9))), 10.0, late), 0, late)
    assert "negative" in values["tfa_phase_vlf"]
    assert "no frequency" in values["tfa_power_map_hf"]
    assert "mean velocity" in values["tfa_gain_norm_lf"]
    strict = Tfa(coherence_limit=0.9)
    values = band_values(transfer(np.array((pressure, other)), 10.0, strict), 50, strict)
    assert "coherence is too low" in values["tfa_gain_lf"]
    assert values["tfa_coherence_lf"] < 0.3
