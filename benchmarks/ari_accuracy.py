"""ARI from 300 s against the truth, and the delay sweep: python -m benchmarks.ari_accuracy"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks import slow_trials, waveform_trials
from benchmarks.slow_trials import believed, slow_series
from benchmarks.waveform_trials import DATA, PAIR, filled, simulated
from drivers.readers import read_recording
from drivers.simulator.scenario import CONDITIONS, Scenario
from drivers.source import Source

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


def main() -> None:
    print("Mean absolute error (bias), coverage, share with a value:", *CONDITIONS, sep=" | ")
    for title, changes in ({"slow series": {}} | slow_trials.AWKWARD).items():
        print(title, *(score(slow_cases(name, 100, **changes)) for name in CONDITIONS), sep=" | ")
    for title, changes in ({"waveforms": {}} | waveform_trials.AWKWARD).items():
        each = 6 if changes else 20
        scores = (score(waveform_cases(name, each, **changes)) for name in CONDITIONS)
        print(title, *scores, sep=" | ", flush=True)
    for name in CONDITIONS:
        errors = [delay_errors(name, seed, np.linspace(-2, 2, 10)) for seed in range(3)]
        print("Worst error of delay {:.3f} s and of ARI {:.2f}:".format(*np.max(errors, 0)), name)
    for name in ("tfa_sample_data", "tfa_sample_data_1", "data1000"):
        values = (
            filled(Source(read_recording(DATA / "autoregulation" / f"{name}.csv"))).finish().values
        )
        for side in ("_left", "_right", ""):
            found = [values.get(index + side) for index in ("ari", "ari_low", "ari_high")]
            if None not in found:
                print(name + side, "{:.1f} ({:.1f} to {:.1f})".format(*found))


if __name__ == "__main__":
    main()
