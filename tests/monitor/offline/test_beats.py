import numpy as np

from tests.support.pulse_trains import beat_times, pulse_train
from tests.support.signals import from_arrays, summarised


def test_each_r_wave_gets_the_means_of_its_own_pulse():
    beats, times = beat_times(120), np.arange(120 * 250) / 250
    feet = beats + 0.2
    ecg = np.exp(-0.5 * ((times - beats[beats.searchsorted(times - 0.3)]) / 0.01) ** 2)
    pressure = pulse_train(feet, 120, low=70 + 8 * np.sin(times))
    velocity = pulse_train(feet, 120, low=40 + 6 * np.cos(times))
    pressure[60 * 250 : 64 * 250] = np.nan
    table = summarised(from_arrays(250, ecg=ecg, abp=pressure, cbfv=velocity)).beats
    own = np.abs(table["time_s"][:, None] - beats).argmin(axis=1)
    np.testing.assert_allclose(table["interval_s"][1:], np.diff(beats[own]), atol=0.001)
    for name, wave in (("map", pressure), ("mcbfv", velocity)):
        means = np.array([wave[(times >= feet[k]) & (times < feet[k + 1])].mean() for k in own])
        given = np.isfinite(table[name])
        assert given.mean() > 0.88
        np.testing.assert_allclose(table[name][given], means[given], atol=0.4)
