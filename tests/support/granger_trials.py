"""Signals with no link between them, or with a planted one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.arrays import Floats, Samples
from drivers.simulator.patient import CHANNELS, Patient
from drivers.simulator.scenario import Scenario
from monitor.engine.engine import Engine, Tick
from monitor.indices import granger
from monitor.indices.catalogue import STANDARD, Catalogue
from monitor.model.settings import Settings
from monitor.offline.detail import thinned

WINDOW_S = 400
_ROLES = ("ecg", "abp", "cbfv_left", "cbfv_right", "reg", "eeg")
_PLANTED_LAG_S = 3.0
Signals = dict[str, Samples]


def strangers(seed: int, seconds: float, condition: str = "rest", artefacts: float = 0) -> Signals:
    """Each channel from a patient of its own."""
    signals = {}
    for number, role in enumerate(_ROLES):
        hourly = artefacts if role in ("abp", "cbfv_left", "eeg") else 0
        scenario = Scenario(condition, 10 * seed + number, roles=(role,), artefacts_per_hour=hourly)
        signals[role] = Patient(scenario).recording(seconds).traces[0].read(0, seconds)
    return signals


def with_planted_link(signals: Signals) -> Signals:
    """The EEG gets a 10 Hz rhythm whose size follows the pressure of some seconds before."""
    pressure, eeg = signals["abp"], signals["eeg"]
    taper = np.hanning(2 * CHANNELS["abp"][2])
    slow = np.convolve(pressure.values - pressure.values.mean(), taper / taper.sum(), "same")
    drive = np.interp(eeg.times - _PLANTED_LAG_S, pressure.times, slow / slow.std())
    rhythm: Floats = 10 * np.exp(0.4 * drive) * np.sin(2 * np.pi * 10 * eeg.times)
    return signals | {"eeg": Samples(eeg.times, eeg.values + rhythm)}


def windows(signals: Signals, every: int, preset: str = "calibrated") -> Iterator[Tick]:
    """Every so many seconds, once the window is full."""
    network = replace(granger.METHODS[0], step_s=every)
    methods = [
        *(x for x in thinned(STANDARD, "summary").methods if x.name != network.name),
        network,
    ]
    engine = Engine(
        Settings.model_validate({"granger": {"preset": preset}}),
        catalogue=Catalogue(tuple(methods)),
    )
    for role, samples in signals.items():
        engine.add_channel(role, CHANNELS[role][2])
        engine.feed(role, samples)
    for tick in engine.advance(signals["abp"].times[-1] + 0.1):
        if tick.time >= WINDOW_S and tick.time % every == 0:
            assert tick.values["granger_links"] is not None, tick.reasons["granger_links"]
            yield tick
