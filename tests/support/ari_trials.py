"""ARI against the truth of simulated patients."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from drivers.simulator.scenario import Scenario
from tests.support.slow_trials import believed, slow_series
from tests.support.waveform_trials import PAIR, filled, simulated

GRADES = range(1, 9)
SECONDS = 300
# The truth, and then ARI with the ends of its interval if there is one.
Case = tuple[float, tuple[float, ...] | None]


class Score(NamedTuple):
    error: float
    bias: float
    coverage: float
    answered: float

    def __str__(self) -> str:
        return f"{self.error:.2f} ({self.bias:+.2f}), {self.coverage:.0%}, {self.answered:.0%}"


def score(cases: Iterable[Case]) -> Score:
    every = list(cases)
    truth, value, low, high = np.array([(truth, *found) for truth, found in every if found]).T
    covered = (low <= truth) & (truth <= high)
    errors = value - truth
    return Score(np.abs(errors).mean(), errors.mean(), covered.mean(), len(truth) / len(every))


def slow_cases(condition: str, each: int, **changes: Any) -> Iterator[Case]:
    for grade in GRADES:
        slow = slow_series(Scenario(condition, grade, ari_left=grade, **changes), SECONDS * each)
        for window in range(1, each + 1):
            found = believed(slow.window(SECONDS * window, SECONDS), may_change=False)
            yield grade, found and (found.value, found.low, found.high)


def fitted(scenario: Scenario) -> dict[str, Any]:
    """The summary of a recording of the scenario."""
    return filled(simulated(scenario, SECONDS)).finish().values


def waveform_cases(condition: str, each: int, **changes: Any) -> Iterator[Case]:
    for seed, grade in enumerate(list(GRADES) * each, start=100):
        values = fitted(Scenario(condition, seed, ari_left=grade, roles=PAIR, **changes))
        found = tuple(values[f"{name}_left"] for name in ("ari", "ari_low", "ari_high"))
        yield grade, None if None in found else found


def delay_errors(condition: str, seed: int, delays: Iterable[float]) -> tuple[float, float]:
    """The worst error of the delay, and the worst change of ARI from its undelayed value."""
    undelayed, *others = (
        (delay, fitted(Scenario(condition, seed, 2 + seed % 6, pressure_delay=delay, roles=PAIR)))
        for delay in (0.0, *delays)
    )
    ari = undelayed[1]["ari_left"]
    errors = [(found["delay_left"] - delay, found["ari_left"] - ari) for delay, found in others]
    return tuple(np.abs(errors).max(axis=0))
