"""Patients whose pressure wanders across a known lower limit."""

import numpy as np

from drivers.arrays import Floats
from drivers.recording import Recording, stamped_trace
from drivers.simulator.circulation import RATE, Circulation
from drivers.simulator.scenario import CONDITIONS, Scenario
from drivers.source import Source

_SECONDS = 4 * 3600


def means_source(**signals: Floats) -> Source:
    """From one value a second for each role."""
    traces = [
        stamped_trace(role, "", 1, np.arange(len(values), dtype=float), values)
        for role, values in signals.items()
    ]
    return Source(Recording(traces), labels={role: role for role in signals})


def wandering(role: str, lower: float | None, seed: int, seconds: int = _SECONDS) -> Source:
    """MAP goes to a new level between 45 and 105 mmHg every ten minutes."""
    times = np.arange(0, seconds + 600, 600.0)
    shifts = np.random.default_rng(seed).uniform(45, 105, len(times)) - CONDITIONS["rest"].pressure
    course = tuple(zip(times.tolist(), shifts.tolist(), strict=True))
    scenario = Scenario(seed=seed, pressure_shift=course, plateau=(lower, 150) if lower else None)
    slow = Circulation(scenario).draw(seconds)
    means = {name: slow[name].reshape(-1, round(RATE)).mean(axis=1) for name in ("abp", role)}
    return means_source(**means)
