"""The lower limit of autoregulation against a known one: python -m benchmarks.lower_limit"""

import numpy as np

from benchmarks.waveform_trials import ticks
from drivers.arrays import Floats
from drivers.recording import Recording, stamped_trace
from drivers.simulator.circulation import RATE, Circulation
from drivers.simulator.scenario import CONDITIONS, Scenario
from drivers.source import Source

_SECONDS = 4 * 3600
_PATIENTS = 8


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


def _limits(role: str, lower: float | None, seed: int) -> list[float | None]:
    """In terms of MAP, for each second. With ICP the limit is one of CPP, and ICP is near 12."""
    found = (tick.values["lla"] for tick in ticks(wandering(role, lower, seed)))
    return [limit and limit + 12 * (role == "icp") for limit in found]


def main() -> None:
    print("Signal | with a limit | error: mean, worst | within 5 mmHg | time with a false limit")
    for role in ("cbfv_left", "icp", "rso2"):
        truths = np.linspace(58, 78, _PATIENTS).tolist()
        ends = [(_limits(role, truth, seed)[-1], truth) for seed, truth in enumerate(truths, 100)]
        errors = np.array([found - truth for found, truth in ends if found])
        false = [limit is not None for seed in range(3) for limit in _limits(role, None, seed)]
        print(
            f"{role} | {len(errors)} of {_PATIENTS} | {errors.mean():+.1f}, "
            f"{np.abs(errors).max():.1f} | {np.sum(np.abs(errors) <= 5)} | {np.mean(false):.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
