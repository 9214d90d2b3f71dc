"""Pressure and velocity waves that owe nothing to the simulator, and what becomes of them."""

import numpy as np

from drivers.simulator.patient import Patient
from drivers.simulator.scenario import Scenario
from tests.support.signals import from_arrays
from tests.support.waveform_trials import PAIR, filled

RATE = 250


def beat_times(seconds, per_minute=70, spread=0.03, seed=0):
    count = int(seconds * per_minute / 60 * 1.3) + 5
    return np.cumsum(60 / per_minute * np.random.default_rng(seed).normal(1, spread, count)) - 2


def pulse_train(beats, seconds, low=70.0, height=45.0, hump=0.2, noise=0.2, rate=RATE):
    """A quick rise, a run-off and a second hump for each beat. `low` and `height` may vary."""
    times = np.arange(round(seconds * rate)) / rate
    beat = (beats.searchsorted(times, side="right") - 1).clip(0, len(beats) - 2)
    length, since = np.diff(beats)[beat], (times - beats[beat]).clip(0)
    phase = since / np.sqrt(np.median(np.diff(beats)).clip(max=1.2))
    shape = np.sin(np.pi / 2 * (phase / 0.12).clip(max=1)) ** 2 * np.exp(-((phase / 0.3) ** 2))
    shape += hump * np.exp(-(((phase - 0.45) / 0.07) ** 2))
    shape += 0.3 * (phase / 0.3).clip(max=1) * (1 - since / length)
    return low + height * shape + noise * np.random.default_rng(1).standard_normal(len(times))


def simulated_pair(seconds, **scenario):
    """The simulated pressure and left velocity, as arrays to spoil."""
    recording = Patient(Scenario(roles=PAIR, **scenario)).recording(seconds)
    times = np.arange(0, seconds, 30)
    pieces = [[trace.read(t, t + 30).values for trace in recording.traces] for t in times]
    return np.concatenate(pieces, axis=1)


def span(start, end):
    return slice(round(start * RATE), round(end * RATE))


def stages_of(rate=RATE, **signals):
    return filled(from_arrays(rate, **signals)).history.stages


def kinds(stage):
    return {artefact.kind for artefact in stage.artefacts.spans}
